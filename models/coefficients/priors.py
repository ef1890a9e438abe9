"""The prior of each of one direction's coefficients.

By default it is Normal on the standardised coefficient. A smooth's wiggles and a group's effects
share a standard deviation that has a prior of its own, and a group's effects on the two times have
a correlation. A term with a user's own prior is sampled
in the user's units, and the other coefficients stay standardised.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...core.arrays import Flags, Floats, Integers
from ...core.errors import InputError
from ...core.wording import listed
from ..priors.distributions import log_density
from ..priors.settings import Prior
from ..specification import Specification
from .units import Block, blocks

_CLOCK_COVARIATE = 0.5  # a covariate's effect on a step, as a share of the step's prior
_MANY_GROUPS = 50
FREEDOM = 3  # of the half-t prior on a standard deviation
LKJ_SHAPE = 2  # of the prior on a correlation r, whose density is 3 (1 - r^2) / 4


class Own(NamedTuple):
    """A coefficient with a user's own prior."""

    block: Block
    parameter: int
    term: int
    prior: Prior

    @property
    def place(self) -> int:
        return int(self.block.places[self.parameter, self.term])

    def variable(self, direction: int) -> str:
        name = self.block.variable(direction, self.block.parameters[self.parameter])
        return f"{name}[{self.block.terms[self.term]}]"


@dataclass(frozen=True, eq=False)
class Pooled:
    """Coefficients that are Normal about 0, with one unknown standard deviation."""

    block: Block
    term: str  # such as "sd(centre)"
    places: Integers
    scale: float  # of the default prior, on the standardised scale
    unit: float  # the user's, over the standardised
    prior: Prior | None  # the user's own, in the user's units

    def variable(self, direction: int) -> str:
        return f"{self.block.regression(direction)}_{self.block.name}_{self.term}".replace("/", "_")

    def log_prior(self, sd: Floats) -> Floats:
        """Of a standardised sd."""
        if self.prior is not None:
            return log_density(self.prior, sd * self.unit) + float(np.log(self.unit))
        constant = np.log(4 / (np.pi * np.sqrt(FREEDOM) * self.scale))  # for 3 degrees of freedom
        return np.asarray(constant - (FREEDOM + 1) / 2 * np.log1p((sd / self.scale) ** 2 / FREEDOM))


class Correlated(NamedTuple):
    """One grouping's effects on the same parameter of the two times."""

    margin: Pooled
    response: Pooled

    @property
    def term(self) -> str:
        return f"cor({self.response.block.part.group})"

    def variable(self, direction: int) -> str:
        return replace(self.response, term=self.term).variable(direction)


def correlation_log_prior(correlation: Floats) -> Floats:
    return np.asarray((LKJ_SHAPE - 1) * np.log1p(-(correlation**2)) + np.log(3 / 4))


@dataclass(frozen=True, eq=False)
class CoefficientPriors:
    sd: Floats  # of the default priors; for pooled coefficients, the scale of their sd's prior
    own: list[Own]
    pooled: list[Pooled]
    blocks: list[Block]

    @cached_property
    def basis(self) -> tuple[Floats, Floats] | None:
        """(A, a), with standardised = A @ sampled + a; None where the two are the same."""
        if not self.own:
            return None
        matrix, offset = np.eye(len(self.sd)), np.zeros(len(self.sd))
        for own in self.own:
            matrix[own.place, own.block.places[own.parameter]] = own.block.matrix[own.term]
            offset[own.place] = own.block.offset[own.term]
        inverse = np.linalg.inv(matrix)
        return inverse, -inverse @ offset

    def standardised(self, sampled: Floats) -> Floats:
        return sampled if self.basis is None else sampled @ self.basis[0].T + self.basis[1]

    def sampled(self, standardised: Floats) -> Floats:
        result = standardised.copy()
        for own in self.own:
            values = own.block.in_user_units(standardised)
            result[..., own.place] = values[..., own.parameter, own.term]
        return result

    @cached_property
    def fixed(self) -> Flags:
        """The coefficients that keep a Normal prior of known width."""
        result = np.ones(len(self.sd), dtype=bool)
        result[[own.place for own in self.own]] = False
        for pooled in self.pooled:
            result[pooled.places] = False
        return result

    @cached_property
    def dependence(self) -> Integers:
        """The places of the dependence's coefficients."""
        places = [b.places.ravel() for b in self.blocks if b.part.design == "dependence"]
        if not places:  # they are slopes, and the last terms of two regressions
            places = [b.places[:, -1] for b in self.blocks if b.part.conditional and b.part.design]
        return np.concatenate(places)

    @cached_property
    def correlated(self) -> list[Correlated]:
        """Shrunk apart, these effects would lose the dependence that their groups cause."""
        by_part = {p.block.part.name: p for p in self.pooled if p.block.part.group}
        return [
            Correlated(by_part[f"margin_{name}"], response)
            for name, response in by_part.items()
            if f"margin_{name}" in by_part
        ]

    @cached_property
    def by_group(self) -> Integers:
        """(groups, effects): the places of the largest grouping, if its groups are many.

        No row is in two of its groups, so the posterior's precision is block-arrow.
        """
        found: dict[str, list[Integers]] = {}
        for block in self.blocks:
            if block.part.group and block.places.size > _MANY_GROUPS:
                found.setdefault(block.part.group, []).append(block.places[0])
        return max(map(np.transpose, found.values()), key=np.size, default=np.empty((0, 0), int))

    def precision(self, sd: Floats, correlations: Floats) -> Any:
        """Of a Gaussian prior with these sds and correlations, as a sparse matrix."""
        rows: list[Integers] = [np.arange(len(sd))]
        diagonal = sd**-2
        columns, values = rows.copy(), [diagonal]
        for (first, second), r in zip(self.correlated, correlations, strict=True):
            diagonal[[first.places, second.places]] /= 1 - r**2
            rows += [first.places, second.places]
            columns += [second.places, first.places]
            values += [-r / (1 - r**2) / (sd[first.places] * sd[second.places])] * 2
        return csr_array((np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))))

    def log_volume(self, sd: Floats, correlations: Floats) -> float:
        """Half the log determinant of the same prior's covariance."""
        sizes = [len(couple.margin.places) for couple in self.correlated]
        return float(np.log(sd).sum() + np.log1p(-(correlations**2)) @ sizes / 2)

    def log_prior(self, sampled: Floats, hyperparameters: Floats) -> Floats:
        """(..., 2): the whole log prior, and that of the dependence without what is pooled."""

        def normal(values: Floats, sd: Floats) -> Floats:
            return np.asarray(-((values / sd) ** 2) / 2 - np.log(sd * (2 * np.pi) ** 0.5))

        terms = normal(sampled, self.sd) * self.fixed
        for own in self.own:
            terms[..., own.place] = log_density(own.prior, sampled[..., own.place])
        whole, dependence = terms.sum(axis=-1), terms[..., self.dependence].sum(axis=-1)
        values, scores = iter(np.moveaxis(hyperparameters, -1, 0)), {}
        for pooled, sd in zip(self.pooled, values, strict=False):
            effects, own_prior = sampled[..., pooled.places], pooled.log_prior(sd)
            whole += own_prior + normal(effects, sd[..., None]).sum(axis=-1)
            dependence += own_prior * (pooled.block.part.design == "dependence")
            scores[pooled] = effects / sd[..., None]
        for couple, r in zip(self.correlated, values, strict=True):
            first, second = (scores[one] for one in couple)
            given = normal(second - r[..., None] * first, np.sqrt(1 - r[..., None] ** 2))
            whole += correlation_log_prior(r) + (given - normal(second, np.ones(1))).sum(axis=-1)
        return np.stack([whole, dependence], axis=-1)


def coefficient_priors(
    specification: Specification, direction: int, names: tuple[str, str]
) -> CoefficientPriors:
    sd, found = default_sd(specification, direction), blocks(specification, direction, names)
    given = {_plain(key): prior for key, prior in specification.priors.terms.items()}
    own, pooled = [], []
    for block, parameter, term, places, keys in _settable(specification, direction, names, found):
        prior = next((given[_plain(key)] for key in keys if _plain(key) in given), None)
        if isinstance(term, str):
            unit = specification.time_scales[(direction + block.part.conditional) % 2].spread
            unit = unit if block.name == "log_scale" else 1.0
            pooled.append(Pooled(block, term, places, float(sd[places[0]]), unit, prior))
        elif prior is not None:
            own.append(Own(block, parameter, term, prior))
    return CoefficientPriors(sd, own, pooled, found)


def check_prior_names(specification: Specification, names: tuple[str, str]) -> None:
    """Refuse a prior for a term that the model does not have."""
    keys = [
        found[-1]
        for k in (0, 1)
        for found in _settable(specification, k, names, blocks(specification, k, names))
    ]
    known = {_plain(key) for each in keys for key in each}
    if unknown := [key for key in specification.priors.terms if _plain(key) not in known]:
        shown = dict.fromkeys(each[1] for each in keys)
        raise InputError(
            f"There is a prior for {unknown[0]!r}, but the model has no such term. It has "
            f"{listed(shown, most=60)}. A parameter's name alone stands for all its slopes, and a "
            f"time's name may come first, as in '{keys[0][0]}'."
        )


def default_sd(specification: Specification, direction: int) -> Floats:
    priors, structure = specification.priors, specification.structure(direction)
    result = np.empty(specification.size(direction))
    clock = priors.clock * specification.clock_prior_scale
    for part in specification.parts(direction).values():
        if (design := specification.design(part)) is None:
            # Burr's own tail is a logarithm, which ranges more widely than the added one.
            family = structure.response_family if part.conditional else structure.margin_family
            result[part.place] = priors.tail * (3 if family.has_tail else 1)
            if specification.clocks and (structure.conditional.symmetric or not part.conditional):
                # The clock can do all that this tail does, and the two would make a curved ridge.
                result[part.place] *= 0.05
            continue
        widths, intercept, slope = {
            "scale": ([1.0], priors.intercept, priors.scale),
            "shape": ([1.0], priors.intercept, priors.shape),
            "dependence": (structure.conditional.prior_sd(priors), 1.0, priors.interaction),
            "clock": ([clock] * part.count, 1.0, _CLOCK_COVARIATE),
        }[part.design or ""]
        if part.group:
            result[part.place] = widths[0] * slope * priors.group
            continue
        columns = np.array([intercept] + [slope] * (len(design.names) - 1))
        columns[[at for each in design.smooths.values() for at in each]] *= priors.smooth
        result[part.place] = np.outer(widths[: part.count], columns).ravel()
    return result


def penalised(specification: Specification, direction: int) -> Flags:
    """What keeps its prior under maximum likelihood, which may have no finite maximum there."""
    result = np.ones(specification.size(direction), dtype=bool)
    free = ["scale", "shape"]
    if not specification.conditional.penalised:
        free.append("dependence")
    for part in specification.parts(direction).values():
        if part.design in free and not part.group and (design := specification.design(part)):
            result[part.place] = False
            result[part.places[0, [at for each in design.smooths.values() for at in each]]] = True
    return result


def _settable(
    specification: Specification, direction: int, names: tuple[str, str], found: list[Block]
) -> Iterator[tuple[Block, int, int | str, Integers, list[str]]]:
    """Each coefficient or sd that can take a prior, and its names, the most particular first."""
    for block in found:
        time = names[(direction + block.part.conditional) % 2]
        design = specification.design(block.part)

        def keys(*labels: str, time: str = time) -> list[str]:
            return [key for label in labels for key in (f"{time} {label}", label)]

        if block.part.group:
            term = f"sd({block.part.group})"
            yield block, 0, term, block.places[0], keys(f"{block.name}: {term}")
            continue
        if block.name == "clock":
            continue
        smooths = design.smooths if design else {}
        for name, columns in smooths.items() if block.name != "form" else ():
            term = f"sd({name})"
            yield block, 0, term, block.places[0, list(columns)], keys(f"{block.name}: {term}")
        wholes = [*(design.blocks if design else ["Intercept"]), block.terms[-1]]
        cells = product(enumerate(block.parameters), enumerate(block.terms))
        for (row, parameter), (at, term) in cells:
            if wholes[at] not in smooths:
                labels = [f"{parameter}: {term}", f"{parameter}: {wholes[at]}"]
                labels += [parameter] if at > 0 else []
                yield block, row, at, block.places[row, [at]], keys(*labels)


def _plain(key: str) -> str:
    return "".join(key.split())
