"""The sources that a paragraph can cite."""

# By authors and year, as the text names them.
_REFERENCES = {
    ("Beran", 1981): "Beran R (1981). Nonparametric regression with randomly censored survival "
    "data. Technical report, University of California, Berkeley.",
    ("Fine and Gray", 1999): "Fine JP, Gray RJ (1999). A proportional hazards model for the "
    "subdistribution of a competing risk. Journal of the American Statistical Association 94, "
    "496-509.",
    ("Fine et al.", 2001): "Fine JP, Jiang H, Chappell R (2001). On semi-competing risks data. "
    "Biometrika 88, 907-919.",
    ("Hoffman and Gelman", 2014): "Hoffman MD, Gelman A (2014). The No-U-Turn sampler: adaptively "
    "setting path lengths in Hamiltonian Monte Carlo. Journal of Machine Learning Research 15, "
    "1593-1623.",
    ("Kalbfleisch and Prentice", 1981): "Kalbfleisch JD, Prentice RL (1981). Estimation of the "
    "average hazard ratio. Biometrika 68, 105-112.",
    ("Kaplan and Meier", 1958): "Kaplan EL, Meier P (1958). Nonparametric estimation from "
    "incomplete observations. Journal of the American Statistical Association 53, 457-481.",
    ("Michaelides et al.", 2024): "Michaelides M, Cossette H, Pigeon M (2024). "
    "Parametric estimation of conditional Archimedean copula generators for censored data. "
    "arXiv:2404.07248.",
    ("Oakes", 1989): "Oakes D (1989). Bivariate survival models induced by frailties. Journal of "
    "the American Statistical Association 84, 487-493.",
    ("Oakes", 2008): "Oakes D (2008). On consistency of Kendall's tau under censoring. Biometrika "
    "95, 997-1001.",
    ("Royston and Parmar", 2002): "Royston P, Parmar MKB (2002). Flexible parametric "
    "proportional-hazards and proportional-odds models for censored survival data, with "
    "application to prognostic modelling and estimation of treatment effects. Statistics in "
    "Medicine 21, 2175-2197.",
    ("Rubin", 1981): "Rubin DB (1981). The Bayesian bootstrap. Annals of Statistics 9, 130-134.",
    ("Varin et al.", 2011): "Varin C, Reid N, Firth D (2011). An overview of composite "
    "likelihood methods. Statistica Sinica 21, 5-42.",
}


def cited_in(text: str) -> list[str]:
    """The references that the text cites, in alphabetical order."""
    return [
        reference
        for (authors, year), reference in _REFERENCES.items()
        if f"{authors}, {year}" in text or f"{authors} ({year})" in text
    ]
