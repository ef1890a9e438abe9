"""What a fit says of the times themselves."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.errors import InputError, warn
from ...data.files.opening import Source
from ...data.levels.groupings import By, Level, levels_of, parse_by
from ...data.options import FILE_OPTIONS, FileOptions
from ...postprocess.law.cautions import weight_warnings
from ..arguments import check_times, list_of_times, read_condition, refuse_competing
from ..keywords import shares_keywords
from ..reading import check
from ..results.base import keeps_warnings
from ..results.effects import Effects, effects
from ..results.lives import two_lives
from ..results.margins import Margins, margins
from ..results.prediction import Prediction, predict
from ..results.states import States, states
from ..subjects import check_two_times, read_members
from .held import HoldsState


class Predicting(HoldsState):
    @shares_keywords(check, only=FILE_OPTIONS)
    @keeps_warnings
    def predict(
        self,
        new: Source | Mapping[str, Any] | None = None,
        *,
        second: Source | Mapping[str, Any] | None = None,
        times: ArrayLike | None = None,
        given: str | int | None = None,
        happened_at: float | tuple[float, float] | None = None,
        not_by: float | None = None,
        alive_at: ArrayLike | None = None,
        ci: float | None = None,
        **options: Unpack[FileOptions],
    ) -> Prediction:
        """Predict survival curves, with bands, for subjects with given covariates.

        Without `given` it is the joint survival, P(T1 > t, T2 > t). Rounded times are taken as
        recorded, so an event "at day 1" is one at any moment of that day. Under a terminal event,
        whatever is known of the other time says that the terminal one had not yet come.

        Parameters
        ----------
        new : DataFrame, path or dict, optional
            A row a subject, or one such as `{"age": 30}`. None gives the average over the
            population, or over the part of it that has the given history.
        second : DataFrame, path or dict, optional
            Member 2's own covariates, where they differ from `new`.
        times : list of float, optional
            The times t; by default 25 over follow-up. For joint survival, rows (t1, t2) give P(T1 >
            t1, T2 > t2).
        given : str or int, optional
            The time that something is known of, by its column, its name, or as 1 or 2. The curve is
            then the other's survival, and one of the next two is needed.
        happened_at : float or two floats, optional
            The given time's event came at this time, or between two visits.
        not_by : float, optional
            The given time's event had not come by this time.
        alive_at : float or two floats, optional
            With `given`, one time, to which the predicted event is known not to have happened;
            `times` still count from the origin. Without it, two times, such as a couple's ages,
            that both are known to have reached, or two for each subject. `times` then count from
            there.
        ci : float, optional
            The probability of the intervals; by default the fit's.

        Returns
        -------
        Prediction or TwoLives
            The second for `alive_at` without `given`: the chances that both, either and each one
            survive, and `annuities`.

        Examples
        --------
        >>> found = fit.predict({"age": 30}, given="time2", happened_at=12, times=[24, 48])
        >>> found.quantity
        'P(time1 > t | time2 = 12)'
        """
        state = self._state
        if alive_at is not None:
            refuse_competing(state.pairs, "`alive_at=`")
        members = read_members(state, new, second, options)
        check_two_times(members, happened_at=happened_at, alive_at=alive_at)
        known = read_condition(state.pairs, given, happened_at, not_by, alive_at)
        if alive_at is not None and known is None:
            return two_lives(state, members, alive_at, times, self._ci(ci))
        return predict(state, members, times, known, self._ci(ci))

    @keeps_warnings
    def effects(
        self,
        column: str,
        values: ArrayLike | None = None,
        *,
        horizon: ArrayLike | None = None,
        alive_at: float | None = None,
        ci: float | None = None,
    ) -> Effects:
        """Give hazard ratios, and differences in survival and in restricted mean survival time.

        The column is set to each value in every row, and the survival curves are averaged over the
        population. So effects need no proportional hazards, and hold under a clock.

        Parameters
        ----------
        column : str
            A covariate; or "members", for member 2 against member 1.
        values : list, optional
            Those to compare, the reference first, as in (40, 60); or write `"age:40,60"`. By
            default a column's categories, or its two numbers. For the members, (2, 1) turns the
            contrast round.
        horizon : float or two floats, optional
            A time, or one for each of the two; by default as far as all the compared levels were
            followed.
        alive_at : float, optional
            Start from this exact time, such as age 65, among the pairs that have had no event by
            then. Other times still count from the origin.
        ci : float, optional
            The probability of the intervals; by default the fit's.

        Returns
        -------
        Effects
            Each other value against the first.

        Examples
        --------
        >>> list(fit.effects("age", (10, 30), horizon=48).table["measure"].unique())
        ['hazard_ratio', 'survival_difference', 'rmst_difference']
        """
        return effects(self._state, column, values, horizon, self._start(alive_at), self._ci(ci))

    @keeps_warnings
    def margins(
        self, by: By = None, *, times: ArrayLike | None = None, ci: float | None = None
    ) -> Margins:
        """Give each time's fitted survival and hazard, with bands, beside nonparametric estimates.

        Parameters
        ----------
        by : str, dict or list, optional
            The levels, as for `Fit.dependence`.
        times : list of float, optional
            As they are recorded; by default about 60 over each level's follow-up. There is no
            hazard at the origin.
        ci : float, optional
            The probability of the intervals; by default the fit's.

        Returns
        -------
        Margins
            A table and a plot.

        Examples
        --------
        >>> fit.margins("age:20", times=[12, 24, 48])
        """
        return margins(self._state, self._workers, *self._levels(by, times), self._ci(ci))

    @shares_keywords(margins, effects)
    @keeps_warnings
    def states(
        self,
        by: By = None,
        *,
        times: ArrayLike | None = None,
        alive_at: float | None = None,
        ci: float | None = None,
    ) -> States:
        """Under `terminal`, give the other event's cumulative incidence and each state's chance.

        Parameters
        ----------
        times : list of float, optional
            By default 25 over follow-up.

        Returns
        -------
        States
            A table and a plot.

        Examples
        --------
        >>> rows = ab.datasets.censored_pairs(200, censoring=0, seed=1)
        >>> rows["event1"] = rows["time1"] < rows["time2"]
        >>> rows["time1"] = rows[["time1", "time2"]].min(axis=1)
        >>> ab.fit(rows, **columns, terminal="time2", seed=1).states(times=[5, 10])
        """
        refuse_competing(self._state.pairs, "A state's chance")
        return states(self._state, *self._levels(by, times), self._start(alive_at), self._ci(ci))

    def _start(self, alive_at: float | None) -> float:
        start = check_times(0 if alive_at is None else alive_at, "alive_at", self._state.pairs)
        if start.ndim or np.isinf(start) or (start and not self._state.pairs.concurrent):
            raise InputError("`alive_at=` takes one finite time, for times that run side by side.")
        if start:
            refuse_competing(self._state.pairs, "`alive_at=`")
        return float(start)

    def _levels(self, by: By, times: ArrayLike | None) -> tuple[list[Level], Floats | None]:
        pairs = self._state.pairs
        levels = levels_of(pairs, parse_by(by, list(pairs.covariates[0].columns)))
        warn(weight_warnings(self._state, levels))
        return levels, None if times is None else list_of_times(times, pairs)
