"""The value of a book of annuities on couples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import check_count
from ...core.display import Shown, percent
from ...core.errors import InputError, warn
from ...core.wording import counted
from ...core.workers import Workers
from ...data.columns.cells import holds_durations
from ...data.files.opening import Source, read_table
from ...data.table import Table
from ...inference.state import State
from ...postprocess.censoring.horizons import start_of
from ...postprocess.forecast.annuities import annuity_values
from ...postprocess.forecast.book import Book
from ...postprocess.forecast.laws import Laws
from ...postprocess.summary import interval
from ..rows import file_options, sizes
from ..subjects import members_in
from .lives import basis, payment_period

_DRAWS = 400
_KINDS = pd.Index(["joint life", "last survivor"], name="annuity")


@dataclass(frozen=True, eq=False, repr=False)
class Annuities(Shown):
    """What a book's annuities are worth, if paid while both live and if paid while either does.

    Attributes
    ----------
    table : pandas.DataFrame
        For each annuity the total's `value`, `lower`, `upper`, and `independent`, the value with
        the fit's margins and no dependence. The interval is of the expected value: it holds the
        parameters' uncertainty, and not the chance in who dies when.
    rows : pandas.DataFrame
        Each couple's two values, and the same under independence.
    draws : pandas.DataFrame
        The two totals, by posterior draw.
    basis : str
        The interest and the time between payments, in words.
    ci : float
        The probability of the intervals.

    Examples
    --------
    >>> book = eyes.head(3).assign(now1=6, now2=6)
    >>> fit.annuities(book, ages=("now1", "now2"), interest=0.05, period=12, term=4).rows
    """

    table: pd.DataFrame
    rows: pd.DataFrame
    draws: pd.DataFrame
    basis: str
    ci: float

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        title = f"Annuities due on {counted(len(self.rows), 'couple')}, at {self.basis}"
        banded = self.table["lower"].notna().any()
        return f"{title}, with {percent(self.ci)} intervals" if banded else title, self.table, ""


def annuities(
    state: State,
    data: Source,
    options: Mapping[str, Any],
    *,
    ages: Sequence[str],
    amount: str | None,
    interest: float,
    period: float | None,
    term: int | None,
    ci: float,
    workers: Workers,
) -> Annuities:
    pairs, period = state.pairs, payment_period(period, state.pairs)
    state.regressions("an annuity")
    if not pairs.concurrent or pairs.window().terminal is not None:
        raise InputError(
            "A book of annuities is on two lives that run side by side, of which neither ends the "
            "other. Use forecast, with amounts."
        )
    if not isinstance(interest, Real) or not -0.5 < float(interest) < 1 or not 0 < period < np.inf:
        raise InputError("Give interest as a rate, such as 0.05 for 5%, and a positive period.")
    check_count("term", 1 if term is None else term, 1, 100_000)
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
    couples = replace(
        pairs,
        lower=reached,
        upper=np.full(reached.shape, np.inf),
        weights=amounts,
        covariates=members_in(state, table, rows),
        schemes=(),
        resolution=0.0,
    )
    last = np.where(pairs.seen, pairs.upper, pairs.lower).max(axis=0)
    start = start_of(pairs, np.arange(len(pairs.weights)))
    if (outside := ((reached > last) | (reached < start / 2)).any(axis=1)).any():
        warn(
            [
                f"The ages in {table.rows(outside)} lie outside those at which the fitted pairs "
                "were followed, so their values are extrapolation."
            ]
        )
    found = annuity_values(
        Laws.of(state, _DRAWS, None, state.rng(None, "annuities")),
        Book.all_followed(couples),
        interest=interest,
        period=period,
        term=term,
        workers=workers,
    )
    draws = found.totals.T
    if state.settings.method == "mle":  # the estimate is the mixture of its two directions
        draws = draws.mean(axis=0, keepdims=True)
    total = interval(draws, ci)
    columns = {"value": total["mean"], "lower": total["lower"], "upper": total["upper"]}
    names = [*_KINDS, *(f"{kind} (independent)" for kind in _KINDS)]
    each = np.vstack([found.rows, found.rows_alone]) * amounts
    return Annuities(
        table=pd.DataFrame(columns | {"independent": found.rows_alone @ amounts}, _KINDS),
        rows=pd.DataFrame(each.T, table.index, names),
        draws=pd.DataFrame(draws, columns=_KINDS).rename_axis("draw"),
        basis=basis(interest, period, pairs),
        ci=ci,
    )


def _filled(table: Table, name: str, money: bool = False) -> Any:
    values = sizes(column := table.column(str(name)), money)
    column.refuse(np.isnan(values), "is missing", "Fill it in. Both members must be alive.")
    return values
