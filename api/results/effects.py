"""The effect of a covariate on each time, or of being member 2 and not member 1."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ...core.arrays import Flags, Floats
from ...core.display import Shown, unit_note
from ...core.errors import InputError, warn
from ...core.wording import length, quoted
from ...data.levels.groupings import Level
from ...data.pairs import Pairs
from ...inference.state import State
from ...postprocess.censoring.horizons import horizon_of, level_horizons, start_of
from ...postprocess.checks.covariates import other_member_warnings
from ...postprocess.estimands.effects import MEASURES, Curves, column_curves, member_curves
from ...postprocess.law.cautions import weight_warnings
from ...postprocess.law.extrapolation import before_entry, beyond, margin_unseen
from ...postprocess.law.points import spaced
from ..subjects import outside_data
from .compared import read_compared, read_horizon
from .sections import Section, estimate, records, summarised, with_intervals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 6  # contrasts in a paragraph
_LEAST_HAZARD = 1e-9  # over a step; with less, a ratio is rounding error


@dataclass(frozen=True, eq=False, repr=False)
class Effects(Shown):
    """Each other level against the first, standardised over the population, from `Fit.effects`.

    Attributes
    ----------
    table : pandas.DataFrame
        Columns `time` (its name, or "both" for the members), `contrast`, `measure`, `mean`,
        `lower`, `upper`, `horizon` and `extrapolated`. The measures are hazard_ratio, averaged up
        to the horizon; survival_difference at the horizon; and rmst_difference, in the restricted
        mean survival time.
    levels : pandas.DataFrame
        The same columns, with `level` for `contrast`: each level's own survival and rmst.
    curves : pandas.DataFrame
        Columns `time`, `curve` (survival or hazard_ratio), `level` (for a ratio, the contrast),
        `t`, `mean`, `lower`, `upper` and `extrapolated`.
    draws : xarray.DataArray
        The measures by draw, time, contrast and measure. Draws are paired within a time.
    column : str
        What was compared.
    ci : float
        The probability of the intervals.
    note : str
        How to read them.

    Examples
    --------
    >>> effects = fit.effects("members", (2, 1), horizon=60)
    >>> effects.table["contrast"][0]
    'time1 vs time2'
    """

    table: pd.DataFrame
    levels: pd.DataFrame
    curves: pd.DataFrame
    draws: xr.DataArray
    column: str
    ci: float
    note: str
    _label: str
    _unit: str | None

    def plot(self, *, unit: str | None = None) -> "Figure":
        """Draw, for each time, the survival curves and the hazard ratio over time.

        Parameters
        ----------
        unit : str, optional
            What to call the unit of time; by default the fit's.

        Returns
        -------
        matplotlib.figure.Figure
            Its `savefig` writes PDF, SVG or PNG.

        Examples
        --------
        >>> effects.plot()
        """
        from ...report.effects import plot_effects

        return plot_effects(self.curves, ci=self.ci, unit=unit or self._unit)

    def to_dict(self) -> dict[str, Any]:
        """Give what `archibayes effects --json` prints.

        Returns
        -------
        dict
            Plain lists, numbers and text.

        Examples
        --------
        >>> effects.to_dict()["rows"][0]["measure"]
        'hazard_ratio'
        """
        tables = {"rows": self.table, "levels": self.levels, "curves": self.curves}
        facts = {"column": self.column, "ci": self.ci, "note": self.note}
        return facts | {name: records(table) for name, table in tables.items()}

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        title = f"Effects of {self._label}{with_intervals(self.table, self.ci)}"
        return (
            title,
            self.table.set_index(["time", "contrast", "measure"]),
            unit_note(self._unit, self.note),
        )


class _Comparison(NamedTuple):
    """For one time."""

    name: str
    levels: Sequence[str]
    curves: Curves
    unseen: Flags  # (levels, times): where a curve is extrapolation


def effects(
    state: State, column: str, values: ArrayLike | None, horizon: ArrayLike | None, ci: float
) -> Effects:
    specification, _ = state.regressions("an effect")
    pairs, every = state.pairs, np.arange(len(state.pairs.weights))
    compared, given = read_compared(pairs, column, values), read_horizon(pairs, horizon)
    warn(weight_warnings(state, [Level("all", every)]))
    starts = start_of(pairs, every)

    def unseen(curves: Curves, members: Sequence[int], ends: Floats) -> Flags:
        each = zip(members, ends, curves.survival.mean(axis=1), strict=True)
        return np.array(
            [
                beyond(curves.times, end)
                | before_entry(starts[member], curves.times, survival)
                | margin_unseen(pairs, member)
                for member, end, survival in each
            ]
        )

    if isinstance(compared, list):
        if given is not None and given[0] != given[1]:
            raise InputError("The members are compared up to one horizon. Give a single time.")
        ends = horizon_of(pairs, every)[compared]
        curves = member_curves(state, compared, float(ends.min() if given is None else given[0]))
        names = [pairs.names[member] for member in compared]
        found = [_Comparison("both", names, curves, unseen(curves, compared, ends))]
        return _tabled(found, "members", pairs, ci, "The intervals allow for the pairing.")

    name, found = compared.covariate, []
    designs = (design for part, design in specification.designs.items() if part != "dependence")
    if not any(name in design.formula.columns for design in designs):
        raise InputError(
            f"No formula of the times' own laws has {quoted(name)}, so the fit assumes that it has "
            "no effect on them. Refit with it in covariates or in scale."
        )
    warn(other_member_warnings(state))
    ends = level_horizons(state, None, [Level("all", every)], compared)[1] + pairs.step_end
    horizons = ends.min(axis=0) if given is None else given
    if compared.numeric:
        warn(outside_data(state, name, np.array(compared.values)))
        ends[[bool(outside_data(state, name, np.array([v]))) for v in compared.values]] = -1.0
    for member in (0,) if pairs.exchangeable else (0, 1):
        curves = column_curves(state, member, name, compared.values, horizons[member])
        flags = unseen(curves, [member] * len(ends), ends[:, member])
        found.append(_Comparison(pairs.names[member], compared.names, curves, flags))
    note = (
        f"They are causal only if {pairs.called(name)} was randomised, or its confounders are "
        "among the covariates."
    )
    if any(pairs.latent):
        note += (
            f" For {pairs.names[pairs.latent.index(True)]}, survival is one minus the cumulative "
            "incidence, and the hazard ratio is that of the subdistribution."
        )
    return _tabled(found, name, pairs, ci, note)


def _tabled(found: list[_Comparison], column: str, pairs: Pairs, ci: float, note: str) -> Effects:
    shift = pairs.step_end  # back to how times are recorded
    rows, levels, curves, draws = [], [], [], []
    for name, names, own, unseen in found:
        times, hazards, contrasts = own.times - shift, own.hazards, own.contrasts()
        if not (np.isfinite(contrasts).all() and (contrasts[:, 0] > 0).all()):
            raise InputError(
                f"The fit has no events by {times[-1]:g} to compare. Give a later horizon, and "
                "values within the data."
            )
        draws.append(contrasts.transpose(2, 0, 1))
        labels = [f"{other} vs {names[0]}" for other in names[1:]]
        for at, (level, means) in enumerate(zip(names, own.restricted_means, strict=True)):
            keys = {"time": name, "level": level}
            ends = {"horizon": times[-1], "extrapolated": unseen[at, -1]}
            for measure, values in (("survival", own.survival[at, :, -1]), ("rmst", means)):
                levels.append(keys | {"measure": measure} | summarised(values, ci) | ends)
            curve = {"time": name, "curve": "survival", "level": level, "t": times}
            more = summarised(own.survival[at], ci) | {"extrapolated": unseen[at]}
            curves.append(pd.DataFrame(curve | more))
        for at, label in enumerate(labels, 1):
            either = unseen[0] | unseen[at]
            ends = {"horizon": times[-1], "extrapolated": either[-1]}
            for measure, values in zip(MEASURES, contrasts[at - 1], strict=True):
                keys = {"time": name, "contrast": label, "measure": measure}
                rows.append(keys | summarised(values, ci, measure == "hazard_ratio") | ends)
            kept = hazards[[0, at]].min(axis=(0, 1)) > _LEAST_HAZARD
            middles = ((times[1:] + times[:-1]) / 2)[kept]
            ratios = summarised(hazards[at][:, kept] / hazards[0][:, kept], ci, ratio=True)
            curve = {"time": name, "curve": "hazard_ratio", "level": label, "t": middles}
            curves.append(pd.DataFrame(curve | ratios | {"extrapolated": either[1:][kept]}))
    count = min(map(len, draws))
    coords = {"time": [one.name for one in found], "contrast": labels, "measure": list(MEASURES)}
    stacked = np.stack([own[spaced(len(own), count)] for own in draws], axis=1)
    numbers = dict.fromkeys(("mean", "lower", "upper"), float)
    return Effects(
        pd.DataFrame(rows).astype(numbers),
        pd.DataFrame(levels).astype(numbers),
        pd.concat(curves).query("t >= 0").reset_index(drop=True),
        xr.DataArray(stacked, coords, ("draw", *coords), "effect"),
        column,
        ci,
        note,
        pairs.called(column),
        pairs.shown_unit,
    )


def section(result: Effects) -> Section:
    groups, sentences = list(result.table.groupby(["time", "contrast"], sort=False)), []
    label, unit = result._label, result._unit  # noqa: SLF001
    for (time, contrast), rows in groups[:_MOST_NAMED]:
        ratio, survival, mean = (estimate(row) for _, row in rows.iterrows())
        horizon = length(rows["horizon"].iloc[0], unit)
        subject = f"For {contrast}" if time == "both" else f"For {time}, with {contrast}"
        sentences.append(
            f"{subject}, the average hazard ratio up to {horizon} was {ratio}, the difference in "
            f"survival by then {survival}, and that in the restricted mean survival time "
            f"{mean}{f' {unit}' if unit else ''}."
        )
    if len(groups) > _MOST_NAMED:
        sentences.append(f"There were {len(groups) - _MOST_NAMED:,} more such contrasts.")
    method = "Effects were standardised over the population's covariates."
    return Section(
        "effects",
        result.to_dict(),
        "How do the members differ?" if time == "both" else f"What does {label} do?",
        [*sentences, f"{method} {result.note}"],
        result.table.set_index(["time", "contrast", "measure"]),
        "The hazard ratio is Kalbfleisch and Prentice's average, which needs no proportional "
        "hazards. The restricted mean is the time free of the event, up to the horizon.",
        lambda unit: _panels(result, unit),
    )


def _panels(result: Effects, unit: str | None) -> list["Figure"]:
    from ...report.effects import plot_effects

    groups = result.curves.groupby(["time", "curve"], sort=False)
    return [plot_effects(rows, ci=result.ci, unit=unit) for _, rows in groups]
