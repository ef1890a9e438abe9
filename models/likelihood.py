"""The censored log-likelihood of one direction, written once for NumPy and PyTensor."""

from collections.abc import Sequence
from typing import NamedTuple

from .conditionals.contract import Partner
from .margin import TINY, Observed, Parametric, censored
from .ops import Ops, Tensor
from .structure import Parameters, Structure


class Record(NamedTuple):
    """What one row tells a direction."""

    partner: Observed
    response: Observed
    partner_time: Tensor  # standardised; for a conditional that is not a copula's
    counted: Tensor  # 0 where the fit leaves the conditional out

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
    partner_law = Parametric(structure.margin, parameters.margin)
    margin, start, share = censored(ops, partner_law, record.partner, intervals)
    reached = share * node
    partner = Partner(
        rank=ops.exp(-start) * reached - ops.expm1(-start) + TINY,
        hazard=start - ops.log1p(-reached) + TINY,
        time=record.partner_time,
    )
    response = structure.given(ops, parameters, partner)
    return margin, record.counted * censored(ops, response, record.response, intervals)[0]
