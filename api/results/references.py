"""The sources that a paragraph can cite."""

# By authors and year, as the text names them.
_REFERENCES = {
    ("Beran", 1981): "Beran R (1981). Nonparametric regression with randomly censored survival "
    "data. Technical report, University of California, Berkeley.",
    ("Fine, Jiang and Chappell", 2001): "Fine JP, Jiang H, Chappell R (2001). On semi-competing "
    "risks data. Biometrika 88, 907-919.",
    ("Gelman et al.", 2013): "Gelman A, Carlin JB, Stern HS, Dunson DB, Vehtari A, Rubin DB "
    "(2013). Bayesian Data Analysis, 3rd edition. CRC Press.",
    ("Hoffman and Gelman", 2014): "Hoffman MD, Gelman A (2014). The No-U-Turn sampler: adaptively "
    "setting path lengths in Hamiltonian Monte Carlo. Journal of Machine Learning Research 15, "
    "1593-1623.",
    ("Horvitz and Thompson", 1952): "Horvitz DG, Thompson DJ (1952). A generalization of sampling "
    "without replacement from a finite universe. Journal of the American Statistical Association "
    "47, 663-685.",
    ("Kalbfleisch and Prentice", 1981): "Kalbfleisch JD, Prentice RL (1981). Estimation of the "
    "average hazard ratio. Biometrika 68, 105-112.",
    ("Kaplan and Meier", 1958): "Kaplan EL, Meier P (1958). Nonparametric estimation from "
    "incomplete observations. Journal of the American Statistical Association 53, 457-481.",
    ("Michaelides, Cossette and Pigeon", 2024): "Michaelides M, Cossette H, Pigeon M (2024). "
    "Parametric estimation of conditional Archimedean copula generators for censored data. "
    "arXiv:2404.07248.",
    ("Nelsen", 2006): "Nelsen RB (2006). An Introduction to Copulas, 2nd edition. Springer.",
    ("Oakes", 1989): "Oakes D (1989). Bivariate survival models induced by frailties. Journal of "
    "the American Statistical Association 84, 487-493.",
    ("Oakes", 2008): "Oakes D (2008). On consistency of Kendall's tau under censoring. Biometrika "
    "95, 997-1001.",
    ("Royston and Parmar", 2002): "Royston P, Parmar MKB (2002). Flexible parametric "
    "proportional-hazards and proportional-odds models for censored survival data, with "
    "application to prognostic modelling and estimation of treatment effects. Statistics in "
    "Medicine 21, 2175-2197.",
    ("Rubin", 1981): "Rubin DB (1981). The Bayesian bootstrap. Annals of Statistics 9, 130-134.",
    ("Varin, Reid and Firth", 2011): "Varin C, Reid N, Firth D (2011). An overview of composite "
    "likelihood methods. Statistica Sinica 21, 5-42.",
    ("Vehtari et al.", 2021): "Vehtari A, Gelman A, Simpson D, Carpenter B, Bürkner P-C (2021). "
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence "
    "of MCMC. Bayesian Analysis 16, 667-718.",
}


def cited_in(text: str) -> list[str]:
    """The references that the text cites, in alphabetical order."""
    return [
        reference
        for (authors, year), reference in _REFERENCES.items()
        if f"{authors}, {year}" in text or f"{authors} ({year})" in text
    ]
