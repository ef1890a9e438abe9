"""The value of annuities on couples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ...core.arguments import check_count
from ...core.display import percent
from ...core.errors import InputError, warn
from ...core.wording import length
from ...core.workers import Workers
from ...data.columns.cells import holds_durations
from ...data.durations import LENGTHS
from ...data.files.opening import Source, read_table
from ...data.pairs import Pairs
from ...data.table import Table
from ...inference.state import State
from ...postprocess.estimands.annuities import ANNUITIES, Terms, Values, book_values
from ...postprocess.estimands.lives import unfollowed
from ..arguments import check_times, refuse_competing
from ..rows import file_options, sizes
from ..subjects import members_in
from .base import Block, Estimates, estimate, rows_of

_KINDS = pd.Index(ANNUITIES, name="annuity")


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
    columns = pd.MultiIndex.from_product([list(each), _KINDS], names=["subject", "annuity"])
    draws = pd.DataFrame(np.hstack([block.draws for block in blocks]), columns=columns)
    draws.index.name = "draw"
    return Annuities(rows=rows, draws=draws, basis=basis_of(terms, pairs), ci=ci, _rows=rows)


def annuities(
    state: State,
    data: Source,
    options: Mapping[str, Any],
    ages: Sequence[str],
    amount: str | None,
    terms: Terms,
    ci: float,
    workers: Workers,
) -> Annuities:
    pairs = state.pairs
    state.regressions("an annuity")
    refuse_competing(pairs, "An annuity")
    if not pairs.concurrent or pairs.window().terminal is not None:
        raise InputError(
            "A book of annuities is on two lives that run side by side, of which neither ends the "
            "other. Use forecast, with amounts."
        )
    if not isinstance(ages, list | tuple) or len(ages) != 2:
        raise InputError("ages needs the names of two columns: each member's age today.")
    table = read_table(data, pairs.decisions, **file_options(options, "annuities"))
    if pairs.unit != "day" and any(holds_durations(table.column(str(name))) for name in ages):
        raise InputError("The ages are durations. Give numbers, in the unit of the data's times.")
    reached = np.column_stack([_filled(table, name) for name in ages])
    amounts = np.ones(len(reached)) if amount is None else _filled(table, amount, money=True)
    if not amounts.any():
        raise InputError(f"Every amount in {amount!r} is 0, so there is nothing to value.")
    rows = np.repeat(np.arange(len(reached))[:, None], 2, axis=1)
    if (outside := unfollowed(pairs, reached)).any():
        text = (
            f"The ages in {table.rows(outside)} lie outside those at which the fitted pairs were "
            "followed, so their values are extrapolation."
        )
        warn([text])
    members = members_in(state, table, rows)
    total, each = book_values(state, members, reached, amounts, terms, workers)
    found, names = valued({0: total}, pairs, terms, ci), [f"{x} (independent)" for x in ANNUITIES]
    by_couple = pd.DataFrame(each, table.index, [*ANNUITIES, *names])
    totals = found.rows.drop(columns=["subject", "period"])
    return replace(found, rows=by_couple, draws=found.draws[0], _rows=totals)


def _filled(table: Table, name: str, money: bool = False) -> Any:
    values = sizes(column := table.column(str(name)), money)
    column.refuse(np.isnan(values), "is missing", "Fill it in. Both members must be alive.")
    return values


def basis_of(terms: Terms, pairs: Pairs) -> str:
    """Such as "5% a year"."""
    rate, period = percent(terms.interest), terms.period
    if pairs.unit is None and pairs.unit_name:
        return f"{rate} a period of {length(period, pairs.unit_name)}"
    if pairs.unit is None:
        return f"{rate} a period of {period:g} in the unit of the data's times"
    names = [name for name, span in LENGTHS.items() if span == period * LENGTHS[pairs.unit]]
    return f"{rate} a {names[0]}" if names else f"{rate} a period of {period:g} {pairs.unit}s"
