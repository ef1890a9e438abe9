"""The censored log-likelihood of one direction, written once for NumPy and PyTensor."""

from collections.abc import Sequence
from typing import NamedTuple

from ..core.arrays import Floats
from .families import Family
from .ops import Ops, Tensor
from .partner import Law, given_rank
from .structure import Parameters, Structure
from .time_scale import TimeScale

_TINY = 1e-100


class Observed(NamedTuple):
    """What is known of a time: standardised log bounds, and flags as 0 or 1.

    An absent bound holds a harmless number. Flags multiply it away, since a branch on an
    infinite bound would put a NaN into the gradient.
    """

    lower: Tensor
    upper: Tensor
    exact: Tensor
    has_lower: Tensor
    has_upper: Tensor  # 0 for exact times too


class Record(NamedTuple):
    """What one row tells a direction."""

    partner: Observed
    response: Observed
    partner_time: Tensor  # standardised; the paper's model alone uses it
    counted: Tensor  # 0 where the paper's model leaves the conditional out

    def columns(self) -> list[Tensor]:
        return [*self.partner, *self.response, self.partner_time, self.counted]

    @classmethod
    def of(cls, columns: Sequence[Tensor]) -> "Record":
        return cls(Observed(*columns[:5]), Observed(*columns[5:10]), *columns[10:])


def log_likelihood(
    ops: Ops,
    structure: Structure,
    parameters: Parameters,
    record: Record,
    node: Tensor,
    intervals: bool,
) -> tuple[Tensor, Tensor]:
    """The margin's term, and the conditional's with the partner at `node` of its interval.

    The node runs from 0 to 1 on the rank scale, so a row's conditional likelihood is the mean
    over nodes. `intervals` is false where every time is exact or right-censored.
    """
    family = structure.conditional
    margin, start, share = censored(
        ops, structure.margin, parameters.margin, record.partner, intervals
    )
    if not structure.flexible:
        law = given_time(parameters, record.partner_time)
        return margin, record.counted * censored(ops, family, law, record.response, intervals)[0]
    reached = share * node
    hazard = start - ops.log1p(-reached) + _TINY
    rank = ops.exp(-start) * reached - ops.expm1(-start) + _TINY
    law = given_rank(ops, family, parameters.base, parameters.terms, rank, hazard)
    return margin, censored(ops, family, law, record.response, intervals)[0]


def given_time(parameters: Parameters, partner_time: Tensor) -> Law:
    """The paper's conditional: log scale and log shape are linear in the partner's time."""
    base, (scale, shape) = parameters.base, parameters.terms
    return Law(
        base.location + scale * partner_time, base.log_shape + shape * partner_time, base.tail
    )


def partner_time_at(family: Family, margin: Law, time_scale: TimeScale, hazard: Floats) -> Floats:
    """The paper's covariate, where the partner's cumulative hazard is `hazard`."""
    return time_scale.as_partner(time_scale.times(margin.quantile(family, hazard).astype(float)))


def censored(
    ops: Ops, family: Family, law: Law, time: Observed, intervals: bool
) -> tuple[Tensor, Tensor, Tensor]:
    """The log-likelihood, the hazard at the lower bound, and P(T <= upper | T > lower)."""
    z = law.standardise(ops, time.lower)
    start = family.cumulative_hazard(ops, z, law.tail)
    event = time.exact * (family.log_hazard(ops, z, law.tail) + law.log_shape)
    if not intervals:
        return event - start, start, 1 - time.exact
    start = start * time.has_lower
    end = family.cumulative_hazard(ops, law.standardise(ops, time.upper), law.tail)
    within = -ops.expm1(-ops.maximum(end - start, _TINY))
    share = time.has_upper * within + (1 - time.has_upper) * (1 - time.exact)
    return event - start + time.has_upper * ops.log(within), start, share
