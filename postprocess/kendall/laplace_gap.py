"""Whether the error of Laplace's approximation matters for tau.

Importance weights are often uneven because of coefficients that tau does not feel, such as a
clock's. So the test is of tau itself: its weighted mean against its plain one.
"""

import numpy as np

from ...core.arrays import Floats
from ...core.cautions import Doubt
from ...inference.state import State
from ..law.laws import ParametricLaw
from .distribution import concordance, kendall_tau
from .measure import POINTS, quick_samples

_ROWS = 1024
_ALL_POINTS = 2**17  # over a direction's draws; the more pairs, the fewer are weighed
_GAP = 0.5  # in posterior sd; a 95% interval that is so far off holds 92%
_ERRORS = 2.5  # Monte Carlo standard errors, so that weights that fall on few draws raise no alarm


def laplace_warnings(state: State) -> list[str]:
    if not state.regressions("this check")[1].weighed:
        return []
    gap, error, sd = weighted_gap(*weighed_tau(state))
    if not abs(gap) > max(_GAP * sd, _ERRORS * error):
        return []
    text = (
        "The posterior is not close to the Laplace approximation: importance weights move tau by "
        f"{gap:+.2g}, which is {abs(gap) / sd:.1f} of its sd. Intervals may be off. Use "
        "`method='nuts'`, which takes long on many pairs, or a simpler model."
    )
    return [Doubt(text, "laplace")]


def weighed_tau(state: State) -> tuple[list[Floats], list[Floats]]:
    """By direction: tau over all the pairs at each weighed draw, and the log importance ratios."""
    (specification, estimate), pairs = state.regressions("this check"), state.pairs
    chances = pairs.weights / pairs.weights.sum()
    chosen = state.rng(None, "gap").choice(len(chances), _ROWS, p=chances)
    coefficients, ratios = zip(*estimate.weighed, strict=True)
    shares = np.full(_ROWS, 1 / _ROWS)
    law = ParametricLaw.at_rows(specification, coefficients, pairs.covariates, chosen, shares, None)
    draws = np.arange(sum(map(len, ratios)))
    points = min(POINTS, _ALL_POINTS >> (len(draws) // 2).bit_length())
    first, second, _ = quick_samples(law, False, draws, size=points)
    tau = kendall_tau(concordance(first[:, 0], second[:, 0]))
    return np.split(tau, [len(ratios[0])]), list(ratios)


def weighted_gap(taus: list[Floats], log_ratios: list[Floats]) -> tuple[float, float, float]:
    """The weighted mean less the plain one, its standard error, and the plain sd."""
    gaps, variances = [], []
    for tau, ratios in zip(taus, log_ratios, strict=True):
        weights = np.exp(ratios) / np.exp(ratios).sum()
        gaps.append(weights @ tau - tau.mean())
        variances.append(tau.var() * ((weights**2).sum() - 1 / len(tau)))
    error, sd = np.sqrt(sum(variances)) / 2, np.concatenate(taus).std()
    return float(np.mean(gaps)), float(error), float(sd)
