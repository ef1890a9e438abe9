"""One direction's law of the two times, given each row's parameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Integers
from .clock import knot_slopes
from .conditionals.contract import Partner
from .margin import Distribution, Parametric
from .ops import NUMPY
from .specification import Specification
from .structure import Parameters, Structure


@dataclass(frozen=True, eq=False)
class RowLaw:
    """Member `direction` is the partner, and has role 0; the response has role 1."""

    specification: Specification
    direction: int
    parameters: Parameters
    clock_rows: Integers | None = None  # each row's place in the steps, where rows share them

    @cached_property
    def structure(self) -> Structure:
        return self.specification.structure(self.direction)

    def log_times(self, u: Floats, p: Floats) -> tuple[Floats, Floats]:
        """Both members' log times at the partner's rank u and the response's conditional rank p."""
        hazard = -np.log1p(-u)
        partner = self.log_time(0, self.parameters.margin.quantile(self.structure.margin, hazard))
        response = self.response_at(hazard, p)
        first, second = np.broadcast_arrays(*(partner, response)[:: 1 - 2 * self.direction])
        return first, second

    def response_at(self, hazard: Floats, p: Floats) -> Floats:
        """The response's log time at conditional rank p, given the partner's cumulative hazard."""
        return self.log_time(1, self.given(hazard).quantile(-np.log1p(-p)))

    def log_probability(self, hazard: Floats, low: float | Floats, high: float | Floats) -> Floats:
        """log P(low < the response <= high), given the partner's cumulative hazard.

        Where the two are one number it is the log density of the response's `reading`.
        """
        if np.ndim(low) == np.ndim(high) == 0 and low == high:
            return self.log_density(hazard, low)
        law, logs = self.given(hazard), np.zeros(np.shape(hazard))
        if np.any(low):
            logs = -law.cumulative_hazard(NUMPY, self.reading(1, low))
        if np.any(bounded := high < np.inf):
            inside = -np.expm1(-law.cumulative_hazard(NUMPY, self.reading(1, high)) - logs)
            logs = logs + np.log(np.where(bounded, np.maximum(inside, 1e-300), 1))
        return np.asarray(logs)

    def log_density(self, hazard: Floats, time: float | Floats) -> Floats:
        law, reading = self.given(hazard), self.reading(1, time)
        return np.asarray(law.log_hazard(NUMPY, reading) - law.cumulative_hazard(NUMPY, reading))

    @property
    def sharpness(self) -> float:
        """About the most times by which knowing the partner narrows the response's law."""
        return self.specification.conditional.sharpness(self.parameters.terms)

    def log_time(self, role: int, reading: Floats) -> Floats:
        """From the clock's reading. A clock that stops is taken to run on, to keep the order."""
        member = (self.direction + role) % 2
        if clocks := self.specification.clocks:
            reading = clocks[member].invert(self.parameters.steps[role], reading, self.clock_rows)
        time_scale = self.specification.time_scales[member]
        return time_scale.centre + time_scale.spread * reading

    def reading(self, role: int, time: float | Floats) -> Floats:
        """Standardised log time, on the member's clock if it has one."""
        member = (self.direction + role) % 2
        x = self.specification.time_scales[member].standardise(np.clip(time, 1e-300, 1e300))
        if not (clocks := self.specification.clocks):
            return x
        return np.asarray(sum(map(np.multiply, clocks[member].basis(x), self._slopes[role])))

    def partner_hazard(self, time: float | Floats) -> Floats:
        margin = Parametric(self.structure.margin, self.parameters.margin)
        return np.asarray(margin.cumulative_hazard(NUMPY, self.reading(0, time)) * (time > 0))

    def given(self, hazard: Floats) -> Distribution:
        """The law of the response's `reading`, where the partner's cumulative hazard is this."""
        hazard, time = np.clip(hazard, 1e-30, 1e30), None
        if not self.specification.conditional.is_copula:
            reading = self.parameters.margin.quantile(self.structure.margin, hazard)
            time = self.specification.time_scales[self.direction].partner_at(reading)
        partner = Partner(-np.expm1(-hazard), hazard, time)
        return self.structure.given(NUMPY, self.parameters, partner)

    @cached_property
    def _slopes(self) -> list[Floats]:
        rows = slice(None) if self.clock_rows is None else self.clock_rows
        return [knot_slopes(steps)[..., rows] for steps in self.parameters.steps]
