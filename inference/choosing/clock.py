"""Whether the data ask for a clock, and for one that depends on covariates.

Each richer model is first tried by one Newton step from the mode of the last, which costs one pass
over the rows. Only if that promises a gain is it fitted, and it is kept if the marginal likelihood
rises. At large n all this is done on a subsample, and then tried again on every row.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Literal

import numpy as np

from ...data.formulas.expressions import SIZED
from ...data.formulas.formula import Formula
from ...data.pairs import Pairs
from ...models.clock import learn_clocks
from ...models.specification import Specification, learn_designs
from ...models.subsets import thinned
from ..locate import Choice, Located, locate, polished, reconciled, started
from ..mode import quiet_searches

type Warp = Literal["auto", "on", "off"]

_SUBSAMPLE = 20_000
_GAIN = 2.0  # in log marginal likelihood
# The same, a pair. A clock gains this much on sound margins, by bending them to suit the copula.
_LEAST_GAIN = 2.5e-4
_PLIANCIES = (1.0, 0.3)
_MOST_COLUMNS = 8  # of the design of a clock that was not asked for


def choose_clock(specification: Specification, pairs: Pairs, searching: bool, cores: int) -> Choice:
    """`pairs` are merged. Without `searching`, this only finds the modes."""
    grouped = any(design.groups for design in specification.designs.values())
    sample = pairs if grouped else thinned(pairs, _SUBSAMPLE, np.random.default_rng(0))

    with quiet_searches(), ThreadPoolExecutor(min(cores, 2)) as pool:

        def both(function: Callable[[int], Located]) -> tuple[Located, Located]:
            # A wild trial point overflows, and is stepped back from.
            first, second = pool.map(np.errstate(all="ignore")(function), (0, 1))
            return first, second

        def starts(
            model: Specification, data: Pairs, like: Choice | None
        ) -> tuple[Located, Located]:
            return both(lambda k: started(model, k, data, like.located[k] if like else None))

        def fitted(model: Specification, start: tuple[Located, Located], gain: float) -> Choice:
            return Choice(model, both(lambda k: locate(start[k])), gain)

        def bettered(best: Choice, data: Pairs) -> Choice | None:
            if grouped and not all(found.converged for found in best.located):
                return None  # there is no marginal likelihood to compare with
            needed = max(_GAIN, _LEAST_GAIN * float(data.weights.sum()))
            for model in _richer(best, pairs) if searching else ():
                start = starts(model, data, best)
                promised, share = max(
                    (
                        np.mean(
                            [_promise(*two, share) for two in zip(start, best.located, strict=True)]
                        ),
                        share,
                    )
                    for share in (_PLIANCIES if best.specification.clocks is None else [1.0])
                )
                if promised > needed / 2:
                    if share != 1:
                        model = replace(model, clock_prior_scale=share)
                        start = starts(model, data, best)
                    other = fitted(model, start, 0.0)
                    gain = float(
                        np.mean(
                            [
                                a.evidence - b.evidence
                                for a, b in zip(other.located, best.located, strict=True)
                            ]
                        )
                    )
                    if gain > needed:
                        return other._replace(gain=best.gain + gain)
            return None

        best = None
        for data in dict.fromkeys([sample, pairs]):
            model = best.specification if best else specification
            best = fitted(model, starts(model, data, best), best.gain if best else 0.0)
            if data is sample and model.conditional.is_copula:
                with np.errstate(all="ignore"):
                    best = best._replace(located=reconciled(*best.located))
            while better := bettered(best, data):
                best = better
        assert best is not None
        located = best.located
        return best._replace(located=both(lambda k: polished(located[k])))


def with_clocks(
    specification: Specification,
    pairs: Pairs,
    formula: Formula,
    stops: tuple[bool, bool] = (False, False),
) -> Specification:
    clocks = specification.clocks or learn_clocks(pairs, specification.time_scales, stops)
    designs = {**specification.designs, **learn_designs({"clock": formula}, pairs)}
    return replace(specification, clocks=clocks, designs=designs)


def _richer(best: Choice, pairs: Pairs) -> Iterator[Specification]:
    """A shared clock, if there is none; and one that follows the covariates that move the scale."""
    specification = best.specification
    if specification.clocks is None:
        yield with_clocks(specification, pairs, Formula())
    elif specification.designs["clock"].formula.terms:
        return
    scale, effects = (
        specification.designs["scale"],
        np.zeros(len(specification.designs["scale"].names)),
    )
    for found in best.located:
        effects += found.point[found.parts["margin_scale"].place] ** 2
    terms = {}
    for term in scale.formula.terms:
        if len(term) == 1 and term[0].kind != "group":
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


def _promise(start: Located, old: Located, pliancy: float) -> float:
    """The gain in log marginal likelihood, if the log-likelihood were quadratic in what is new."""
    new = np.zeros(len(start.density.sd), dtype=bool)
    for name, part in start.parts.items():
        if part.design == "clock":
            new[part.places[:, int(name in old.parts) :]] = True
    sd, root = start.density.sd[new], start.gaussian.root
    covariance = root[new] @ root.T
    precision = np.linalg.inv(covariance[:, new])
    pull = precision @ covariance @ start.density(start.gaussian.mean)[1]
    scaled = (precision + np.diag((sd * pliancy) ** -2 - sd**-2)) * np.outer(sd, sd) * pliancy**2
    pull = pull * sd * pliancy
    return float(pull @ np.linalg.solve(scaled, pull) - np.linalg.slogdet(scaled)[1]) / 2
