"""What a fit says of a whole book."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ...core.errors import InputError, warn
from ...core.wording import listed
from ...core.workers import Workers
from ...data.columns.cells import holds_durations
from ...data.files.opening import Source, read_table
from ...data.levels.groupings import By
from ...data.options import FILE_OPTIONS, DataOptions, FileOptions, checked
from ...data.table import Table
from ...postprocess.estimands.annuities import ANNUITIES, book_values
from ...postprocess.estimands.lives import unfollowed
from ..arguments import refuse_competing
from ..forecasting import forecast_rows, lacking
from ..horizons import Horizon
from ..keywords import shares_keywords
from ..money import Amounts, Money
from ..reading import check
from ..results.annuities import Annuities, read_terms, valued
from ..results.base import keeps_warnings
from ..results.forecast import Forecast
from ..rows import Rows, sizes
from ..subjects import members_in
from .held import HoldsState


class Reserving(HoldsState):
    @shares_keywords(check, only=DataOptions.__annotations__, but=["names", "unit"])
    def forecast(
        self,
        data: Source | None = None,
        *,
        horizon: Horizon = None,
        open: str | bool | None = None,
        by: By = None,
        severity: Amounts = None,
        amounts: Amounts = None,
        unreported: bool = False,
        interest: float | None = None,
        ci: float | None = None,
        draws: int = 1000,
        seed: int | None = None,
        cores: int | None = None,
        **options: Unpack[DataOptions],
    ) -> Forecast:
        """Say what the rows that are still open will bring, given what each has had so far.

        Rows may close or drop out first, as the closed ones did.
        `data` is read as the fitted table was, so of the data keywords give only those that differ,
        such as a later `as_of`.

        Parameters
        ----------
        data : DataFrame or path, optional
            The book, laid out like the fitted data; by default the fitted rows.
        horizon : float, date, "ultimate" or a list of them, optional
            How far to look ahead. By default about half of the follow-up.
        open : str or True, optional
            A column that is true for the rows still followed, or True if every censored time is.
            With dates, the closing date and `as_of` tell.
        by : str, dict or list, optional
            The levels, as for `dependence`, but by any column.
        severity : two str, optional
            For each time, the column of what its event cost, read where it has come. Sizes are
            learnt from these. Give 0 for a time that costs nothing, or the sum if it is fixed.
        amounts : two str or floats, optional
            A column or a number for each time: what its event will bring, if that is known.
        unreported : bool
            Whether to add the claims that have begun and are not yet on file. It needs `selected`
            and dates.
        interest : float, optional
            The rate at which to discount, such as 0.03: for a year where the data are dates or
            durations, and otherwise for one unit of time.
        ci : float, optional
            The probability of the intervals; by default the fit's.
        draws : int
            How many totals to simulate.
        seed : int, optional
            By default the fit's.
        cores : int, optional
            How many threads to use.

        Returns
        -------
        Forecast
            Counts of events, or amounts, with predictive intervals.

        Examples
        --------
        >>> list(fit.forecast(open=True, horizon=12).table["quantity"])
        ['time1', 'time2', 'both']
        """
        state, origin, ci = self._state, self._origin, self._ci(ci)
        workers = Workers(cores=self._workers.cores if cores is None else cores)
        state.regressions("a forecast")
        if state.pairs.exchangeable:
            raise InputError(
                "A forecast is of pairs, and this fit's rows are members of clusters, whose "
                "histories all bear on each other. Give pairs, with cluster for what they are "
                "nested in."
            )
        if data is None and checked(options):
            raise InputError(f"{listed(options)} would say how to read data. Give that table too.")
        rows = history = (
            Rows.fitted(state, origin) if data is None else Rows.read(state, data, options, open)
        )
        if severity is not None and lacking(rows.pairs, state.pairs) - {"open"}:
            history = Rows.fitted(state, origin)
            if history.table is None:
                raise InputError(
                    "This table lacks the closed rows, from which `severity=` learns too, and the "
                    "fit no longer has its own. Give the whole book."
                )
        found = forecast_rows(
            state,
            rows,
            Money.read(amounts, severity, interest, history),
            history,
            horizon=horizon,
            open_=open,
            by=by,
            unreported=unreported,
            ci=ci,
            draws=draws,
            seed=seed,
            workers=workers,
        )
        warn(found.warnings)
        return found

    @shares_keywords(check, only=FILE_OPTIONS)
    @keeps_warnings
    def annuities(
        self,
        data: Source,
        *,
        ages: tuple[str, str],
        interest: float,
        amount: str | None = None,
        period: float | None = None,
        term: int | None = None,
        ci: float | None = None,
        **options: Unpack[FileOptions],
    ) -> Annuities:
        """Value a book of annuities due, on couples who are both alive at their own ages.

        Parameters
        ----------
        data : DataFrame or path
            A row a couple, with the fit's covariates.
        ages : two str
            The columns of the two members' exact ages today, in the unit of the data.
        interest : float
            The rate for one period, such as 0.05.
        amount : str, optional
            The column of each couple's payment for one period; by default 1.
        period : float, optional
            The time between payments. By default a year where the data are dates or durations, and
            otherwise 1, whatever `unit` calls it.
        term : int, optional
            The most payments; by default for life.
        ci : float, optional
            The probability of the intervals; by default the fit's.

        Returns
        -------
        Annuities
            The joint-life and last-survivor values, in all and for each couple.

        Examples
        --------
        >>> book = eyes.head(3).assign(now1=6, now2=6)
        >>> fit.annuities(book, ages=("now1", "now2"), interest=0.05, period=12, term=4).basis
        '5% a period of 12 months'
        """
        state, pairs = self._state, self._state.pairs
        terms, ci = read_terms(pairs, interest, period, term), self._ci(ci)
        state.regressions("an annuity")
        refuse_competing(pairs, "An annuity")
        if not pairs.concurrent or pairs.window().terminal is not None:
            raise InputError(
                "A book of annuities is on two lives that run side by side, of which neither ends "
                "the other. Use forecast, with amounts."
            )
        if not isinstance(ages, list | tuple) or len(ages) != 2:
            raise InputError("ages needs the names of two columns: each member's age today.")
        if unknown := set(options) - set(FILE_OPTIONS):
            raise InputError(f"annuities has no keyword {unknown.pop()!r}.")
        table = read_table(data, pairs.decisions, **checked(options))
        if pairs.unit != "day" and any(holds_durations(table.column(str(name))) for name in ages):
            raise InputError(
                "The ages are durations. Give numbers, in the unit of the data's times."
            )
        reached = np.column_stack([_filled(table, name) for name in ages])
        amounts = np.ones(len(reached)) if amount is None else _filled(table, amount, money=True)
        if not amounts.any():
            raise InputError(f"Every amount in {amount!r} is 0, so there is nothing to value.")
        rows = np.repeat(np.arange(len(reached))[:, None], 2, axis=1)
        if (outside := unfollowed(pairs, reached)).any():
            text = (
                f"The ages in {table.rows(outside)} lie outside those at which the fitted pairs "
                "were followed, so their values are extrapolation."
            )
            warn([text])
        members = members_in(state, table, rows)
        total, each = book_values(state, members, reached, amounts, terms, self._workers)
        found = valued({0: total}, pairs, terms, ci)
        names = [f"{x} (independent)" for x in ANNUITIES]
        by_couple = pd.DataFrame(each, table.index, [*ANNUITIES, *names])
        totals = found.rows.drop(columns=["subject", "period"])
        return replace(found, rows=by_couple, draws=found.draws[0], _rows=totals)


def _filled(table: Table, name: str, money: bool = False) -> Any:
    values = sizes(column := table.column(str(name)), money)
    column.refuse(np.isnan(values), "is missing", "Fill it in. Both members must be alive.")
    return values
