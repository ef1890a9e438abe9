"""A model as plain data, before it is a PyMC graph: families, designs, priors and units."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Floats
from ..data.formulas.formula import Formula
from ..data.pairs import Pairs
from .design.matrix import Design
from .design.pair import Frames, PairDesign
from .families import Family
from .priors import Priors, prior_sd
from .structure import Matrices, ModelName, Structure

PARAMETERS = ("scale", "shape", "dependence")


class Clock(NamedTuple):
    """How one time is standardised, which takes the unit of time out of the priors."""

    centre: float  # of log time
    spread: float
    mean: float  # of the seen times; these three serve the paper's model
    sd: float
    last: float

    def standardise(self, times: Floats) -> Floats:
        return np.asarray((np.log(times) - self.centre) / self.spread)

    def times(self, standardised: Floats) -> Floats:
        return np.asarray(np.exp(np.minimum(self.centre + self.spread * standardised, 700)))

    def as_partner(self, times: Floats) -> Floats:
        """Held at the last seen event: beyond it the paper's log link would explode."""
        return np.asarray((np.minimum(times, self.last) - self.mean) / self.sd)


@dataclass(frozen=True, eq=False)
class Specification:
    """Both directions' models. Direction k has time k as its margin, counting from 0."""

    model: ModelName
    families: tuple[Family, Family]
    designs: Mapping[str, Design]  # for each of PARAMETERS
    clocks: tuple[Clock, Clock]
    priors: Priors
    # The covariates that the members do not share. None is format 1, where the dependence
    # followed the response's covariates alone.
    differing: tuple[str, ...] | None = ()

    @property
    def dependence(self) -> PairDesign:
        return PairDesign(self.designs["dependence"], self.differing or ())

    def design(self, name: str) -> Design | PairDesign | None:
        """That of a group of coefficients in the layout. Tails have none."""
        own = self.designs.get(name.removeprefix("margin_"))
        return self.dependence if name == "dependence" else own

    def structure(self, direction: int) -> Structure:
        return Structure(self.model, self.families[direction], self.families[1 - direction])

    def matrices(self, direction: int, frames: Frames) -> Matrices:
        shared = frames[0].equals(frames[1])
        built = cache(lambda design, member: design.matrix(frames[member]))
        scale, shape, (first, second) = (
            [built(self.designs[name], 0 if shared else member) for member in (0, 1)]
            for name in PARAMETERS
        )
        if self.differing is None:
            first = second = (second, first)[direction]
        partner, response = direction, 1 - direction
        dependence = self.dependence.matrix(first, second)
        return Matrices(
            scale[partner], shape[partner], scale[response], shape[response], dependence
        )

    def layout(self, direction: int) -> dict[str, slice]:
        designs = self.designs["scale"], self.designs["shape"], self.dependence
        scale, shape, dependence = (np.empty((0, len(design.names))) for design in designs)
        return self.structure(direction).layout(Matrices(scale, shape, scale, shape, dependence))

    def prior_sd(self, direction: int) -> Floats:
        designs = self.designs["scale"], self.designs["shape"], self.dependence
        return prior_sd(self.priors, self.structure(direction), *designs)

    def smooths(self, direction: int) -> list[list[int]]:
        """The wiggly coefficients of each smooth. In the dependence, those of its first term."""
        return [
            [place.start + column for column in columns]
            for name, place in self.layout(direction).items()
            if (design := self.design(name))
            for columns in design.smooths.values()
        ]

    def penalised(self, direction: int) -> Flags:
        """What keeps its prior under maximum likelihood, which may have no finite maximum there."""
        layout = self.layout(direction)
        result = np.zeros(layout["dependence"].stop, dtype=bool)
        result[layout["margin_tail"]] = result[layout["tail"]] = True
        result[layout["dependence"]] = self.model == "flexible"
        result[[column for columns in self.smooths(direction) for column in columns]] = True
        return result


def learn_designs(formulas: Mapping[str, Formula], pairs: Pairs) -> dict[str, Design]:
    """One design for each parameter, shared by the two members."""
    first, second = pairs.covariates
    frame, weights = first, pairs.weights
    if not first.equals(second):
        frame, weights = pd.concat([first, second]), np.tile(weights, 2)
    by_text = {formula.text: formula for formula in formulas.values()}
    learnt = {text: Design.learn(formula, frame, weights) for text, formula in by_text.items()}
    return {name: learnt[formula.text] for name, formula in formulas.items()}


def learn_clock(pairs: Pairs, member: int) -> Clock:
    """Centre and spread come from a Weibull fit, since moments mislead under heavy censoring."""
    from scipy.optimize import minimize_scalar
    from scipy.special import logsumexp

    used = (pairs.times[:, member] > 0) & (pairs.weights > 0)
    times, inverse = np.unique(pairs.times[used, member], return_inverse=True)
    weights = np.bincount(inverse, pairs.weights[used])
    events = np.bincount(inverse, (pairs.weights * pairs.seen[:, member])[used])
    count, logs = events.sum(), np.log(times / times[-1])

    def log_scale(shape: float) -> float:
        return float(logsumexp(shape * logs, b=weights / count) / shape)

    def loss(log_shape: float) -> float:
        shape = np.exp(log_shape)
        profile = count * (log_shape - shape * log_scale(shape)) + shape * events @ logs
        return float(log_shape**2 / 8 - profile)  # the penalty serves a handful of events

    shape = np.exp(minimize_scalar(loss, bounds=(-5, 7), options={"xatol": 1e-8}).x)
    mean = events @ times / count
    sd = np.sqrt(events @ (times / mean - 1) ** 2 / count) * mean
    centre, last = np.log(times[-1]) + log_scale(shape), times[events > 0][-1]
    return Clock(*map(float, (centre, 1 / shape, mean, sd or mean, last)))
