"""The dependence, measured in other ways than by tau, and compared between levels."""

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ...core.arguments import check_choice
from ...core.arrays import Flags, Floats
from ...core.errors import InputError
from ...postprocess.contrasts.measures import MEASURES, measured
from ..arguments import check_times
from ..results import by_level, measures, verdict
from ..results.over_time import OverTime, over_time
from ..results.verdict import Verdict
from .held import HoldsAnalysis


class Measuring(HoldsAnalysis):
    def joint_cdf(self, y1: ArrayLike, y2: ArrayLike) -> xr.DataArray:
        """Give P(T1 <= y1, T2 <= y2).

        Under a terminal event, the other event counts only where it comes first.

        Parameters
        ----------
        y1 : float or list of float
            For time 1.
        y2 : float or list of float
            For time 2.

        Returns
        -------
        xarray.DataArray
            By draw and level, and by point if either is a list. Its coordinate `extrapolated` is
            true where follow-up does not reach.

        Examples
        --------
        >>> dependence.joint_cdf(24, 24).mean("draw").to_series()
        """
        pairs = self._analysis.state.pairs
        first, second = check_times(y1, "y1", pairs), check_times(y2, "y2", pairs)
        if max(first.ndim, second.ndim) > 1 or len({first.size, second.size} - {1}) > 1:
            raise InputError("y1 and y2 must be single times, or lists of times of one length.")
        corners, analysis = np.column_stack(np.broadcast_arrays(first, second)), self._analysis
        if pairs.competing is not None and (np.isinf(corners) > pairs.cured).any():
            raise InputError(
                "Under `competing=` the fit cannot tell whether an event ever comes. Give a finite "
                "time, or add `cure=` if follow-up outlasts the events. For one time, use margins."
            )
        values, marks = analysis.joint_cdf(corners + pairs.step_end)
        coords = {"draw": analysis.draws, "level": list(analysis.names)}
        result = xr.DataArray(values, coords, ("draw", "level", "point"), "joint_cdf")
        result.coords.update({"y1": ("point", corners[:, 0]), "y2": ("point", corners[:, 1])})
        result.coords["extrapolated"] = ("level", "point"), marks
        return result if first.ndim or second.ndim else result.squeeze("point")

    def measures(self, tail: float = 0.1) -> pd.DataFrame:
        """Give Spearman's rho, Blomqvist's beta and the dependence in each tail, beside tau.

        They are of the CDFs, whatever the orientation. `lower_tail` is the chance that one time is
        among the shortest of its kind if the other is, and `upper_tail` that for the longest.

        Parameters
        ----------
        tail : float
            The share of times that counts as a tail, from 0.01 to 0.5.

        Returns
        -------
        pandas.DataFrame
            Columns `level`, `measure`, `mean`, `lower`, `upper`, and `extrapolated`, which is true
            where follow-up misses the times that a measure is of. Under `composite`, those of the
            times as recorded follow, such as `tau_composite`.

        Examples
        --------
        >>> list(dependence.measures(tail=0.2)["measure"].unique())
        ['tau', 'spearman', 'blomqvist', 'lower_tail', 'upper_tail']
        """
        return measures.measures(self._analysis, self._measured(tail), float(tail))

    def contrasts(self, of: str = "tau", *, tail: float = 0.1) -> pd.DataFrame:
        """Give each difference between two levels, second minus first.

        Parameters
        ----------
        of : str
            "tau"; "tau_followup", as far as all the levels were followed; "lambda"; or any of the
            `measures`.
        tail : float
            As for `measures`.

        Returns
        -------
        pandas.DataFrame
            Columns `first`, `second`, `mean`, `lower`, `upper`, and `probability`, that of a
            positive difference. For lambda, the mean with pointwise and simultaneous bands at each
            nu.

        Examples
        --------
        >>> dependence.contrasts()[["first", "second"]].to_numpy().tolist()
        [['age <= 20', 'age > 20']]
        """
        analysis = self._analysis
        recorded = [f"{name}_composite" for name in MEASURES if analysis.recorded_tau is not None]
        check_choice("of", of, "tau", "tau_followup", "lambda", *MEASURES[1:], *recorded)
        if of in ("tau", "tau_followup", "lambda"):
            return by_level.contrasts_of(analysis, of)
        return measures.contrasts(analysis, of, *self._measured(tail)[of])

    def over_time(self, points: ArrayLike | None = None) -> OverTime:
        """Give the cross-ratio and the casewise concordance, which show when dependence is strong.

        Parameters
        ----------
        points : array, optional
            Rows of (time 1, time 2), or a list of times on the diagonal. By default 12 along the
            diagonal, where both members' events are seen.

        Returns
        -------
        OverTime
            A table and a plot.

        Examples
        --------
        >>> dependence.over_time([12, 24, 48])
        """
        return over_time(self._analysis, points)

    def simplifying_assumption(self) -> Verdict:
        """Say whether the dependence at fixed covariates differs by level, in strength or in shape.

        Returns
        -------
        Verdict
            With a sentence, and the evidence on each.

        Examples
        --------
        >>> dependence.simplifying_assumption().strength_differs
        False
        """
        return self._verdict

    def _measured(self, tail: float) -> dict[str, tuple[Floats, Flags]]:
        if (tail := measures.check_tail(tail)) not in self._by_tail:
            self._by_tail[tail] = measured(self._analysis, tail)
        return self._by_tail[tail]

    @cached_property
    def _verdict(self) -> Verdict:
        return verdict.simplifying_assumption(self._analysis)
