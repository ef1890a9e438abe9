"""Whether the error of Laplace's approximation matters for tau.

Importance weights are often uneven because of coefficients that tau does not feel, such as a
clock's. So the test is of tau itself: its weighted mean against its plain one.
"""

import numpy as np
from scipy.special import softmax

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
# To be taken in place of NUTS it must be shown near, which is more than not to be shown far.
_NEAR, _NEAR_WIDTH = 0.25, 0.1  # tau's gap and one error, in sd; and the log ratio of the sds
_ANY_WIDTH = 0.2  # the same for the worst coefficient, whose root mean square is taken
_FEWEST_EFFECTIVE = 40  # draws a direction. Fewer cannot show a tail that the Gaussian lacks.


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


def confirmed_by_weights(state: State, coefficients: bool) -> bool:
    """Whether the weights show that tau has the mean and the sd that Laplace gives it.

    A small level or a margin can be off while that tau is right, which the `coefficients` show.
    """
    for draws, ratios in state.regressions("this check")[1].weighed if coefficients else ():
        scores = (draws - draws.mean(axis=0)) / draws.std(axis=0)
        gaps, squares = softmax(ratios) @ np.array([scores, scores**2])
        if (abs(gaps) > _GAP).any() or (abs(np.log(squares)) / 2 > _ANY_WIDTH).any():
            return False
    taus, log_ratios = weighed_tau(state)
    gap, error, sd = weighted_gap(taus, log_ratios)
    weights = [softmax(ratios) for ratios in log_ratios]
    variance = np.cov(np.concatenate(taus), aweights=np.concatenate(weights), ddof=0)
    effective = min(1 / (own @ own) for own in weights)
    near = abs(gap) + error < _NEAR * sd and abs(np.log(variance / sd**2)) / 2 < _NEAR_WIDTH
    return bool(effective >= _FEWEST_EFFECTIVE and near)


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
        weights = softmax(ratios)
        gaps.append(weights @ tau - tau.mean())
        variances.append(tau.var() * ((weights**2).sum() - 1 / len(tau)))
    error, sd = np.sqrt(sum(variances)) / 2, np.concatenate(taus).std()
    return float(np.mean(gaps)), float(error), float(sd)
