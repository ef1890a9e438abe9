"""Whether the margins' formulas miss a step or a bend."""

import pandas as pd

from ..analysis import Analysis
from .contract import Finding

_GAIN = 0.002  # in log-likelihood a pair; a shared term that gains this moves tau by about 0.005


def check(analysis: Analysis) -> Finding:
    state = analysis.state
    if state.specification is None or not state.specification.conditional.is_copula:
        return Finding("skipped", "This check needs the flexible model.")
    specification, terms, gain = state.misfit
    advised = {name: specification.designs[name].formula.text for name in ("scale", "shape")}
    table = pd.DataFrame({"advised": advised}).rename_axis("formula") if terms else None
    if gain < _GAIN:
        sentence = "The margins miss no step or bend in a covariate that is large enough to matter."
        return Finding("pass", sentence, table)
    sentence = (
        f"The margins' formulas lack {' + '.join(terms)}. What both times owe to it passes for "
        f"dependence, so tau may be wrong. Fit again with scale {advised['scale']!r} and shape "
        f"{advised['shape']!r}."
    )
    return Finding("warn", sentence, table)
