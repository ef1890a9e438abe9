"""A fit's warnings, as a paper gives its caveats."""

import re
from collections.abc import Collection, Iterable

from ...core.cautions import kind_of
from ...core.wording import listed

# Each sentence, with what may fill it, and the kinds of warning that each filling stands for.
CAVEATS = {
    "The data suggest {}, which the model ignores.": {
        "a composite endpoint": {"composite"},
        "ordered events": {"sequential", "ordered"},
        "overlapping times": {"not a gap"},
        "competing risks": {"competing"},
        "selection on events": {"selected"},
        "simultaneous events": {"equal times", "one date"},
        "covariate-dependent censoring": {"censoring"},
    },
    "Checks showed misfit in {}, so estimates may be biased.": {
        "the margins": {"margins"},
        "the effects of covariates": {"covariates"},
        "the dependence": {"concordance", "precision", "copula", "negative", "directions"},
        "the hazard just after an event": {"aftermath"},
    },
    "The results are limited by {}.": {
        "missing data": {"missing"},
        "ambiguous values": {"reading"},
        "short follow-up for cure": {"plateau"},
        "sparse data": {"few pairs", "few events", "no events", "events"},
        "few clusters": {"few clusters"},
        "prior sensitivity": {"prior"},
        "heavy truncation": {"unseen"},
        "extrapolation in covariates": {"outside"},
        "constraints on differences between levels": {"restricted"},
        "poor convergence": {"unsettled", "r-hat", "divergences"},
        "numerical error": {"sample size", "laplace", "too sharp"},
    },
    "The fitted copula was {}.": {"not Archimedean": {"archimedean"}},
}
_WITH_TAU = "follow-up"  # this kind decides which tau is reported, and is told there
_OF_FIT = {"margins": "the margins", "concordance": "the concordance"}  # the checks worth naming


def caveats(warnings: Iterable[str], passed: Collection[str]) -> list[str]:
    """No warning goes unsaid: one that has no words here gives its first sentence."""
    unsaid = {text: kind_of(text) for text in warnings if kind_of(text) != _WITH_TAU}
    if not unsaid:
        checked = listed([_OF_FIT[name] for name in _OF_FIT if name in passed], quote=False)
        return [f"Checks of {checked} showed no misfit."] if checked else []
    found, kinds, known = [], set(unsaid.values()), set[str]()
    for sentence, fillings in CAVEATS.items():
        known.update(*fillings.values())
        if own := [words for words, meant in fillings.items() if meant & kinds]:
            found.append(sentence.format(listed(own, quote=False, most=len(own))))
    return found + [re.split(r"(?<=\.) (?=[A-Z])", x)[0] for x in unsaid if unsaid[x] not in known]
