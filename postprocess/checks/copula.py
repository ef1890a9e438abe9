"""Whether a named copula suits the data, by Neyman's smooth test. It needs no second fit.

Under the model, the partner's rank and the response's conditional rank are independent and uniform.
So products of their Legendre polynomials have mean 0, and so do those products' expectations given
what was seen of a pair. These are scores, and the test takes out the part that fitting explains.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import chdtrc, logsumexp, softmax

from ...core.arrays import Floats, Integers
from ...core.cautions import Doubt
from ...data.pairs import Pairs
from ...inference.state import State
from ...models.coefficients.priors import default_sd
from ...models.compiled.fast import scores
from ...models.conditionals import Named
from ...models.law import RowLaw
from ...models.margin import TINY
from ...models.ops import NUMPY
from ...models.rows import Rows, gauss_legendre
from ...models.subsets import take
from ..analysis import Analysis
from .contract import Finding

_DEGREE = 3
_MOST_PAIRS = 5000  # a misfit that takes more to see is not a plain one
_PLAIN = 0.001  # the p-value below which a family is plainly wrong
_WEAK = 0.15  # a fitted tau under which a family that must be positive may be at its bound
_NEGATIVE = -2.33  # the normal score of 1%
# This share of each score's variance is added to it. The covariance's smallest axes are too badly
# estimated to trust, and without it the test rejects ten times too often.
_RIDGE = 0.1


def check(analysis: Analysis) -> Finding:
    return check_copula(analysis.state)


def check_copula(state: State) -> Finding:
    named = state.specification and state.specification.conditional
    if not isinstance(named, Named):
        return Finding("skipped", "This check is of a named copula.")
    rows = state.rng(None, "copula").permutation(len(state.pairs.weights))[:_MOST_PAIRS]
    if not named.kind.signed and _negative_score(state, named, rows) < _NEGATIVE:
        text = (
            "The times are negatively dependent, in all pairs or in some, and a fitted "
            f"{named.copula.capitalize()} copula cannot be. So its tau is too high. Use "
            "`copula='free'`, 'frank' or 'gaussian'."
        )
        return Finding("warn", Doubt(text, "negative"))
    total, variance = _efficient_scores(state, rows, independent=False)
    chance = float(chdtrc(len(total), total @ np.linalg.solve(variance, total)))
    if chance >= _PLAIN:
        return Finding("pass", f"The data do not plainly contradict the {named.title}.")
    margins = "" if state.settings.searches_clock else ", or the margins' family is wrong"
    text = (
        f"The data contradict the {named.title}, with p < {_PLAIN}{margins}, so tau and "
        "predictions may be off by more than their intervals. Use the free model, "
        "`copula='free'`, or rank the families with compare_copulas."
    )
    return Finding("warn", Doubt(text, "copula"))


def _negative_score(state: State, named: Named, rows: Integers) -> float:
    """The z of a rank correlation, among the rows whose fitted dependence is weak."""
    strength = _law(state, take(state.pairs, rows, state.pairs.weights[rows])).parameters.terms[0]
    weak = rows[np.broadcast_to(named.tau(strength), rows.shape) < _WEAK]
    if not len(weak):
        return 0.0
    total, variance = _efficient_scores(state, weak, independent=True)
    return float(total[0] / np.sqrt(variance[0, 0]))


def _efficient_scores(state: State, rows: Integers, independent: bool) -> tuple[Floats, Floats]:
    """Their sum and its covariance, at the fit or with its dependence taken away."""
    (specification, estimate), weights = state.regressions("this check"), state.pairs.weights[rows]
    weights = weights * min(1.0, _MOST_PAIRS / float(weights.sum()))
    pairs, rule = take(state.pairs, rows, weights), estimate.rules[0]
    own = _smooth_scores(state, pairs, independent)

    places = np.arange(specification.size(0, groups=False))
    if independent:
        places = np.delete(places, specification.parts(0)["dependence"].place)
    point = estimate.coefficients[0].mean(axis=(0, 1))
    fitted = scores(Rows.of(specification, 0, pairs), rule, point, places.tolist())
    prior = np.diag(default_sd(specification, 0)[places] ** -2)
    slopes = np.linalg.solve((fitted.T * weights) @ fitted + prior, (fitted.T * weights) @ own)
    left = own - fitted @ slopes
    if state.pairs.clusters is None:
        by_unit = left * np.sqrt(weights[:, None])
    else:
        labels = np.unique(state.pairs.clusters[rows], return_inverse=True)[1]
        by_unit = np.column_stack([np.bincount(labels, weights * score) for score in left.T])
    ridge = np.diag(_RIDGE * weights @ own**2 + TINY)
    return weights @ left, by_unit.T @ by_unit + slopes.T @ prior @ slopes + ridge


def _smooth_scores(state: State, pairs: Pairs, independent: bool) -> Floats:
    """(rows, products): their expectations, less those given only that a pair is in the data."""
    nodes = 2 * state.regressions("this check")[1].rules[0].nodes

    def expected(rows: Integers, lower: Floats, upper: Floats, count: int) -> tuple[Floats, Floats]:
        law = _law(state, take(pairs, rows, pairs.weights[rows]))
        if independent:
            law = replace(law, parameters=law.parameters._replace(terms=[np.array([-np.inf])]))
        return _expected_products(law, lower, upper, count)

    lower, upper = pairs.bounds()
    result, exact = np.empty((len(lower), _DEGREE**2)), lower[:, 0] == upper[:, 0]
    for rows, count in ((np.flatnonzero(exact), 1), (np.flatnonzero(~exact), nodes)):
        if len(rows):
            result[rows] = expected(rows, lower[rows], upper[rows], count)[0]
    for truncation in pairs.truncations():
        if len(rows := np.flatnonzero(truncation.times.any(axis=1))):
            bounds = truncation._replace(times=truncation.times[rows]).rectangles(0)
            means, logs = expected(rows.repeat(truncation.pieces), *bounds, nodes)
            shares = softmax(logs.reshape(len(rows), -1), axis=1)
            if truncation.complement:  # the mean over the whole square is 0, which gives the rest's
                shares = -shares / np.expm1(-logs)[:, None]
            result[rows] -= np.einsum("rp,rpk->rk", shares, means.reshape(*shares.shape, -1))
    return result


@np.errstate(over="ignore")
def _expected_products(
    law: RowLaw, lower: Floats, upper: Floats, count: int
) -> tuple[Floats, Floats]:
    """Given that each pair is within its bounds; and the log chance of that, if none is a point."""
    nodes, log_weights = gauss_legendre(count)[..., None]
    start, end = law.partner_hazard(lower[:, 0]), law.partner_hazard(upper[:, 0])
    share = np.where(np.isinf(upper[:, 0]), 1, -np.expm1(start - end))
    partner = start - np.log1p(-share * nodes)

    given, readings = law.given(partner), [law.reading(1, b[:, 1]) for b in (lower, upper)]
    low, high = (given.cumulative_hazard(NUMPY, reading) for reading in readings)
    low, high = low * (lower[:, 1] > 0), np.where(np.isinf(upper[:, 1]), np.inf, high)
    within = np.log(np.maximum(-np.expm1(low - high), TINY))
    exact = lower[:, 1] == upper[:, 1]
    logs = log_weights - low + np.where(exact, given.log_hazard(NUMPY, readings[0]), within)
    total = logsumexp(logs, axis=0)

    def polynomials(survival: Floats) -> Floats:
        return np.asarray(legvander(1 - 2 * survival, _DEGREE)[..., 1:])

    # Two Gauss-Legendre points give a cubic's exact mean over the conditional rank's interval.
    top, bottom = np.exp(-low), np.exp(-high)
    response = np.mean([polynomials(bottom + (top - bottom) * x) for x in gauss_legendre(2)[0]], 0)
    masses, of_partner = np.exp(logs - total), polynomials(np.exp(-partner))
    means = np.einsum("nr,nrj,nrk->rjk", masses, of_partner, response)
    return means.reshape(len(lower), -1), total - start + np.log(np.maximum(share, TINY))


def _law(state: State, pairs: Pairs) -> RowLaw:
    specification, estimate = state.regressions("this check")
    point = estimate.coefficients[0].mean(axis=(0, 1))
    matrices = specification.matrices(0, pairs.covariates)
    return RowLaw(specification, 0, specification.parameters(0, point, matrices))
