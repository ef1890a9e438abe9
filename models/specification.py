"""A model as plain data, before it is a PyMC graph: families, designs, priors and units."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..data.formulas.formula import Formula
from ..data.pairs import Pairs
from .clock import Clock
from .conditionals import Conditional
from .design.matrix import Design
from .design.pair import Frames, PairDesign
from .families.contract import Family
from .priors.settings import Priors
from .structure import Matrices, Parameters, Part, Structure, linear_predictors
from .time_scale import TimeScale

PARAMETERS = ("scale", "shape", "dependence")


@dataclass(frozen=True, eq=False)
class Specification:
    """Both directions' models. Direction k has time k as its margin, counting from 0."""

    conditional: Conditional
    families: tuple[Family, Family]
    designs: Mapping[str, Design]  # for each of PARAMETERS, and with clocks for "clock"
    time_scales: tuple[TimeScale, TimeScale]
    priors: Priors
    # The covariates that the members do not share. None is format 1, where the dependence
    # followed the response's covariates alone.
    differing: tuple[str, ...] | None = ()
    squared_differences: bool = True  # of `PairDesign`, which formats 1 and 2 lack
    clocks: tuple[Clock, Clock] | None = None
    clock_prior_scale: float = 1.0  # it multiplies the prior sd of the clocks' steps

    @cached_property
    def dependence(self) -> PairDesign:
        differing = self.differing or ()
        return PairDesign(self.designs["dependence"], differing, self.squared_differences)

    def design(self, part: Part) -> Design | PairDesign | None:
        name = part.design or ""
        return self.dependence if name == "dependence" else self.designs.get(name)

    def structure(self, direction: int) -> Structure:
        return Structure(self.conditional, self.families[direction], self.families[1 - direction])

    def parts(self, direction: int) -> dict[str, Part]:
        """The layout of the coefficients. Group effects come last."""
        return self._parts[direction]

    def matrices(self, direction: int, frames: Frames) -> Matrices:
        shared, ones = frames[0].equals(frames[1]), np.ones((len(frames[0]), 1))
        built = cache(lambda design, member: design.matrix(frames[member]))

        def matrix(part: Part) -> Any:
            if part.design is None:
                return ones
            design, member = self.designs[part.design], (direction + part.conditional) % 2
            if part.group:
                return design.indicators(part.group, frames[member])
            if part.design != "dependence" or self.differing is None:
                return built(design, 0 if shared else member)
            return self.dependence.matrix(built(design, 0), built(design, 0 if shared else 1))

        return {name: matrix(part) for name, part in self.parts(direction).items()}

    def parameters(self, direction: int, coefficients: Floats, matrices: Matrices) -> Parameters:
        structure, parts = self.structure(direction), list(self.parts(direction).values())
        predictors = linear_predictors(parts, coefficients, matrices, structure.size)
        return structure.parameters(predictors)

    def last_log_time(self, member: int) -> float:
        """Beyond it the member's event never comes. Infinite unless its clock stops."""
        if not (self.clocks and self.clocks[member].stops):
            return np.inf
        time_scale = self.time_scales[member]
        return time_scale.centre + time_scale.spread * self.clocks[member].knots[-1]

    def times(self, member: int, logs: Floats) -> Floats:
        return np.where(logs > self.last_log_time(member), np.inf, np.exp(np.minimum(logs, 700)))

    def size(self, direction: int, groups: bool = True) -> int:
        """The number of coefficients, or of those before the group effects."""
        parts = self.parts(direction).values()
        return int(max(part.place.stop for part in parts if groups or not part.group))

    @cached_property
    def _parts(self) -> list[dict[str, Part]]:
        return [self._laid_out(self.structure(direction)) for direction in (0, 1)]

    def _laid_out(self, structure: Structure) -> dict[str, Part]:
        parts: dict[str, Part] = {}

        def add(part: Part, width: int) -> None:
            start = max((old.place.stop for old in parts.values()), default=0)
            parts[part.name] = part._replace(place=slice(start, start + part.count * width))

        nowhere = slice(0)
        sides = (False, "margin_", structure.margin), (True, "", structure.response)
        for conditional, prefix, family in sides:
            for at, name in enumerate(("scale", "shape"), 3 * conditional):
                width = len(self.designs[name].names)
                add(Part(prefix + name, name, conditional, at, 1, nowhere), width)
            if family.has_tail:
                add(Part(prefix + "tail", None, conditional, 3 * conditional + 2, 1, nowhere), 1)
        terms = len(self.conditional.terms)
        add(Part("dependence", "dependence", True, 6, terms, nowhere), len(self.dependence.names))
        for conditional, prefix, _ in sides if self.clocks else ():
            steps = len(self.clocks[0].knots) - 1 if self.clocks else 0
            first = structure.size + conditional * steps
            width = len(self.designs["clock"].names)
            add(Part(prefix + "clock", "clock", conditional, first, steps, nowhere), width)
        for part in [part for part in parts.values() if part.design]:
            for name, labels in self.designs[part.design or ""].groups.items():
                # In the dependence a group moves the strength. One more effect serves a new group.
                effects = part._replace(name=f"{part.name} | {name}", count=1, group=name)
                add(effects, len(labels) + 1)
        return parts


def learn_designs(formulas: Mapping[str, Formula], pairs: Pairs) -> dict[str, Design]:
    """One design for each parameter, shared by the two members."""
    first, second = pairs.covariates
    frame, weights = first, pairs.weights
    if not first.equals(second):
        frame, weights = pd.concat([first, second]), np.tile(weights, 2)
    by_text = {formula.text: formula for formula in formulas.values()}
    learnt = {text: Design.learn(formula, frame, weights) for text, formula in by_text.items()}
    return {name: learnt[formula.text] for name, formula in formulas.items()}
