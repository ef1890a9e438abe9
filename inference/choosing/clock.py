"""Whether the data ask for a clock, and for one that depends on covariates.

A richer model is kept if it raises the marginal likelihood enough. A score test, which costs one
pass over the rows, first says whether it is worth fitting. At large n all this is done on a
subsample, and then tried again on every row.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from ...core.numerics.arrow import dense
from ...core.workers import both
from ...data.formulas.expressions import SIZED
from ...data.formulas.formula import Formula
from ...data.pairs import Pairs
from ...models.clock import learn_clocks
from ...models.specification import Specification, learn_designs
from ...models.subsets import merged, thinned
from ..directions import MANY_ROWS, Fitted, find_modes, start
from ..sandwich import sandwich

type Warp = Literal["auto", "on", "off"]

_GAIN = 2.0  # in log marginal likelihood
# The same, a pair. A clock gains this much on sound margins, by bending them to suit the copula.
_LEAST_GAIN = 2.5e-4
_PRIOR_SCALES = (1.0, 0.3)  # of a new clock's steps; the smaller finds a gentle bend sooner
_MOST_COLUMNS = 8  # of the design of a clock that was not asked for


def choose_clock(
    specification: Specification, pairs: Pairs, searching: bool, cores: int = 1
) -> tuple[Fitted, float]:
    """The model at its modes, and what the search gained in log marginal likelihood."""
    rows, gain = merged(pairs), 0.0
    sample = _subsample(specification, rows)
    stages = [rows] if sample is rows else [sample, rows]
    best, fitted_to = find_modes(specification, sample, None, cores), sample
    if searching and pairs.clusters is not None:
        # Pairs of one cluster repeat its evidence, so each counts for less.
        effect = np.mean([sandwich(best, k, pairs).mean_design_effect for k in (0, 1)])
        stages = [replace(data, weights=data.weights / max(effect, 1)) for data in stages]
    if searching:
        for data in stages:
            if data is not fitted_to:
                best, fitted_to = find_modes(best.specification, data, best, cores), data
            while better := _better(best, data, rows, cores):
                best, added = better
                gain += added
    if fitted_to is not rows:
        best = find_modes(best.specification, rows, best, cores)
    return best._replace(modes=both(lambda k: best.modes[k].with_hessian(), cores)), gain


def with_clocks(
    specification: Specification,
    pairs: Pairs,
    formula: Formula,
    stops: tuple[bool, bool] = (False, False),
) -> Specification:
    clocks = specification.clocks or learn_clocks(pairs, specification.time_scales, stops)
    designs = {**specification.designs, **learn_designs({"clock": formula}, pairs)}
    return replace(specification, clocks=clocks, designs=designs)


def _subsample(specification: Specification, pairs: Pairs) -> Pairs:
    grouped = any(design.groups for design in specification.designs.values())
    return pairs if grouped else thinned(pairs, MANY_ROWS, np.random.default_rng(0))


def _better(best: Fitted, sample: Pairs, pairs: Pairs, cores: int) -> tuple[Fitted, float] | None:
    """The first richer model that gains enough on this sample of the pairs, and its gain."""
    needed = max(_GAIN, _LEAST_GAIN * sample.n)
    scales = (1.0,) if best.specification.clocks else _PRIOR_SCALES
    for model in _richer(best, pairs):
        forecasts = np.mean(both(partial(_score_test, model, sample, best, scales), cores), axis=0)
        if forecasts.max() > needed / 2:
            scale = model.clock_prior_scale * scales[forecasts.argmax()]
            other = find_modes(replace(model, clock_prior_scale=scale), sample, best, cores)
            if (gain := other.evidence - best.evidence) > needed:
                return other, gain
    return None


def _richer(best: Fitted, pairs: Pairs) -> Iterator[Specification]:
    """A shared clock, if there is none; and one that follows the covariates that move the scale."""
    specification = best.specification
    if specification.clocks is None:
        yield (specification := with_clocks(specification, pairs, Formula()))
    elif specification.designs["clock"].formula.terms:
        return
    scale, terms = specification.designs["scale"], {}
    effects = np.hypot(*(mode.point[: len(scale.names)] for mode in best.modes)) ** 2
    for term in scale.formula.fixed.terms:
        if len(term) == 1:
            factor = term[0].arguments[0] if term[0].kind in SIZED else term[0]  # its straight line
            own = [at for at, label in enumerate(scale.blocks) if label == term[0].label]
            terms[factor] = effects[own].sum(), 1 if factor is not term[0] else len(own)
    kept, width = [], 1
    for factor, (_, size) in sorted(terms.items(), key=lambda item: -item[1][0]):
        if width + size <= _MOST_COLUMNS:
            kept.append((factor,))
            width += size
    if kept:
        yield with_clocks(specification, pairs, Formula(tuple(kept)))


def _score_test(
    model: Specification, pairs: Pairs, old: Fitted, scales: tuple[float, ...], direction: int
) -> list[float]:
    """The gain under each prior scale, if the log-likelihood were quadratic in what is new."""
    density, point = start(model, direction, pairs, old)
    parts, known = model.parts(direction), int(old.specification.clocks is not None)
    new = np.append(parts["margin_clock"].places[:, known:], parts["clock"].places[:, known:])
    curved = density
    if (few := _subsample(model, pairs)) is not pairs:  # only the score needs every row
        few = replace(few, weights=few.weights * pairs.weights.sum() / few.weights.sum())
        curved = start(model, direction, few, old)[0]
    root = curved.gaussian_at(point, exact=False).root
    # The efficient score and information of the new coefficients, each in units of its prior sd.
    own = dense(root[new]) / density.sd[new, None]
    precision, identity = np.linalg.inv(own @ own.T), np.eye(len(new))
    score, gains = precision @ own @ (density(point)[1] @ root), []
    for scale in scales:
        whole = (precision - identity) * scale**2 + identity
        fit = scale**2 * score @ np.linalg.solve(whole, score)
        gains.append(float(fit - np.linalg.slogdet(whole)[1]) / 2)
    return gains
