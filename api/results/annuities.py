"""The value of annuities on couples."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ...core.arguments import check_count
from ...core.display import percent
from ...core.errors import InputError
from ...core.wording import length
from ...data.durations import LENGTHS
from ...data.pairs import Pairs
from ...postprocess.estimands.annuities import ANNUITIES, Terms, Values
from ..arguments import check_times
from .base import Block, Estimates, estimate, rows_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Annuities(Estimates):
    """What a book's annuities are worth, if paid while both live and if paid while either does.

    Attributes
    ----------
    table : pandas.DataFrame
        For each annuity the total's `value`, `lower`, `upper`, and `independent`, the value if
        each life kept its own survival from today, whatever the other did. The interval is of the
        expected value: it holds the parameters' uncertainty, and not the chance in who dies when.
    rows : pandas.DataFrame
        Each couple's two values, and the same under independence.
    draws : pandas.DataFrame
        The two totals, by posterior draw.
    basis : str
        The interest and the time between payments, in words.

    Examples
    --------
    >>> book = eyes.head(3).assign(now1=6, now2=6)
    >>> fit.annuities(book, ages=("now1", "now2"), interest=0.05, period=12, term=4).rows
    """

    _KEY, _HEADING, _INDEXED = "annuities", "What are the annuities worth?", True
    _KEYS, _INDEX = ("subject", "quantity"), ("subject", "annuity")
    _RENAMED: ClassVar = {"quantity": "annuity", "mean": "value"}
    _LEFT_OUT = ("sd", "extrapolated")

    rows: pd.DataFrame
    draws: pd.DataFrame
    basis: str

    def _described(self) -> tuple[str, str]:
        late = self._rows["extrapolated"].any()
        note = "A part that matters is paid where follow-up does not reach, and is extrapolation."
        return f"Annuities due, at {self.basis}", note * bool(late)

    def _sentences(self) -> list[str]:
        if len(self._rows) > len(ANNUITIES):
            return []
        joint, last = (estimate(row) for _, row in self._rows.iterrows())
        worth = f"{joint} on the joint life, and {last} on the last survivor"
        return [f"At {self.basis}, annuities due were worth {worth}."]


def read_terms(pairs: Pairs, interest: float, period: float | None, term: int | None) -> Terms:
    """With the period in the unit of the data."""
    usual = 1.0 if pairs.unit is None else LENGTHS["year"] / LENGTHS[pairs.unit]
    span, *more = np.ravel(usual if period is None else check_times(period, "period", pairs))
    if not isinstance(interest, Real) or not -0.5 < float(interest) < 1:
        raise InputError("Give interest as a rate, such as 0.05 for 5%.")
    if more or not 0 < span < np.inf:
        raise InputError("Give one positive period, the time between payments.")
    check_count("term", 1 if term is None else term, 1, 100_000)
    return Terms(interest, float(span), term)


def valued(each: Mapping[Any, Values], pairs: Pairs, terms: Terms, ci: float) -> Annuities:
    """From the values of each subject."""
    blocks = []
    for subject, values in each.items():
        keys = {"subject": subject, "quantity": ANNUITIES}
        more = {"independent": values.independent.mean(axis=0), "period": terms.period}
        blocks.append(Block(keys, values.fitted, values.extrapolated, more))
    rows = rows_of(blocks, ci)
    columns = pd.MultiIndex.from_product([list(each), ANNUITIES], names=["subject", "annuity"])
    draws = pd.DataFrame(np.hstack([block.draws for block in blocks]), columns=columns)
    draws.index.name = "draw"
    return Annuities(rows=rows, draws=draws, basis=basis_of(terms, pairs), ci=ci, _rows=rows)


def basis_of(terms: Terms, pairs: Pairs) -> str:
    """Such as "5% a year"."""
    rate, period = percent(terms.interest), terms.period
    if pairs.unit is None and pairs.unit_name:
        return f"{rate} a period of {length(period, pairs.unit_name)}"
    if pairs.unit is None:
        return f"{rate} a period of {period:g} in the unit of the data's times"
    names = [name for name, span in LENGTHS.items() if span == period * LENGTHS[pairs.unit]]
    return f"{rate} a {names[0]}" if names else f"{rate} a period of {period:g} {pairs.unit}s"
