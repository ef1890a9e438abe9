"""The effect of a covariate on each time, or of being member 2 and not member 1."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ...core.arrays import Flags
from ...core.errors import InputError, warn
from ...core.wording import length, quoted
from ...data.pairs import Pairs
from ...inference.state import State
from ...postprocess.checks.covariates import other_member_warnings
from ...postprocess.estimands.effects import MEASURES, Compared, compared, targets_at
from ...postprocess.law.cautions import weight_warnings
from ...postprocess.law.target import Target, everyone
from ..subjects import outside_warnings
from .base import Axes, Block, Drawn, Estimates, Figure, estimate, rows_of
from .compared import read_compared, read_horizon
from .states import among

_MOST_NAMED = 6  # contrasts in a paragraph


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Effects(Drawn, Estimates):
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
        The measures by draw, time, contrast and measure.
    column : str
        What was compared.
    note : str
        How to read them.

    Examples
    --------
    >>> effects = fit.effects("members", (2, 1), horizon=60)
    >>> effects.table["contrast"][0]
    'time1 vs time2'
    """

    _KEY, _PLOTTED, _PANELS = "effects", "curves", ("time", "curve")
    _KEYS, _INDEX = ("time", "contrast", "quantity", "horizon"), ("time", "contrast", "measure")
    _RENAMED: ClassVar = {"quantity": "measure"}

    levels: pd.DataFrame
    curves: pd.DataFrame
    draws: xr.DataArray
    column: str
    note: str
    _label: str

    def _described(self) -> tuple[str, str]:
        return f"Effects of {self._label}", self.note

    def _heading(self) -> str:
        members = self.table["time"].iloc[0] == "both" and self.column == "members"
        return "How do the members differ?" if members else f"What does {self._label} do?"

    def _sentences(self) -> list[str]:
        groups, found = list(self.table.groupby(["time", "contrast"], sort=False)), []
        for (time, contrast), rows in groups[:_MOST_NAMED]:
            ratio, survival, mean = (estimate(row) for _, row in rows.iterrows())
            horizon = length(rows["horizon"].iloc[0], self._unit)
            subject = f"For {contrast}" if time == "both" else f"For {time}, with {contrast}"
            found.append(
                f"{subject}, the average hazard ratio up to {horizon} was {ratio}, the difference "
                f"in survival by then {survival}, and that in the restricted mean survival time "
                f"{mean}{f' {self._unit}' if self._unit else ''}."
            )
        if len(groups) > _MOST_NAMED:
            found.append(f"There were {len(groups) - _MOST_NAMED:,} more such contrasts.")
        return [
            *found,
            f"Effects were standardised over the population's covariates. {self.note} Average "
            "hazard ratios are those of Kalbfleisch and Prentice (1981).",
        ]

    def _draw(self, rows: pd.DataFrame, unit: str | None, ax: Axes | None) -> Figure:
        from ...report.effects import plot_effects

        return plot_effects(rows, ci=self.ci, unit=unit, ax=ax)


def effects(
    state: State,
    column: str,
    values: ArrayLike | None,
    horizon: ArrayLike | None,
    start: float,
    ci: float,
) -> Effects:
    (specification, _), pairs = state.regressions("an effect"), state.pairs
    levels, given = read_compared(pairs, column, values), read_horizon(pairs, horizon)
    warn(weight_warnings(state, [everyone(state)]))

    def compare(targets: list[Target], members: list[int], end: float) -> tuple[Compared, Flags]:
        if end <= start:
            raise InputError(
                f"The horizon, {end:g}, must lie beyond `alive_at=`. Give a later one."
            )
        return compared(targets, members, end, start)

    if isinstance(levels, list):
        if given is not None and given[0] != given[1]:
            raise InputError("The members are compared up to one horizon. Give a single time.")
        target, names = Target.of_level(state, everyone(state)), [pairs.names[k] for k in levels]
        end = float((target.follow_up.end if given is None else given).min())
        found = compare([target], levels, end)
        note = "The intervals allow for the pairing."
        return _tabled({"both": found}, names, "members", pairs, start, ci, note)

    name = levels.covariate
    designs = (design for part, design in specification.designs.items() if part != "dependence")
    if not any(name in design.formula.columns for design in designs):
        raise InputError(
            f"No formula of the times' own laws has {quoted(name)}, so the fit assumes that it has "
            "no effect on them. Refit with it in covariates or in scale."
        )
    warn(other_member_warnings(state))
    warn(outside_warnings(pairs, name, levels.values))
    targets = targets_at(state, name, levels.values)
    ends = np.min([one.follow_up.end for one in targets], axis=0) if given is None else given
    members = (0,) if pairs.exchangeable else (0, 1)
    each = {pairs.names[k]: compare(targets, [k], ends[k]) for k in members}
    note = (
        f"They are causal only if {pairs.called(name)} was randomised, or its confounders are "
        "among the covariates."
    )
    if start:
        note = f"Even if {pairs.called(name)} was randomised, those who reach the start may differ."
    if any(pairs.latent):
        note += (
            f" For {pairs.names[pairs.latent.index(True)]}, survival is one minus the cumulative "
            "incidence, and the hazard ratio is that of the subdistribution."
        )
    return _tabled(each, levels.names, name, pairs, start, ci, note)


def _tabled(
    found: Mapping[str, tuple[Compared, Flags]],
    names: Sequence[str],
    column: str,
    pairs: Pairs,
    start: float,
    ci: float,
    note: str,
) -> Effects:
    """From the comparison of these levels for each time."""
    labels = [f"{other} vs {names[0]}" for other in names[1:]]
    rows, levels, curves, draws = [], [], [], []
    keys: dict[str, Any]
    for time, (one, marks) in found.items():
        times, contrasts = start + one.times - pairs.step_end, one.contrasts()
        if not (np.isfinite(contrasts).all() and (contrasts[:, 0] > 0).all()):
            raise InputError(
                f"The fit has no events by {times[-1]:g} to compare. Give a later horizon, and "
                "values within the data."
            )
        draws.append(contrasts.transpose(2, 0, 1))
        end = {"horizon": times[-1]}
        for at, (level, means) in enumerate(zip(names, one.restricted_means, strict=True)):
            keys = {"time": time, "level": level, "measure": ["survival", "rmst"]}
            both = np.column_stack([one.survival[at, :, -1], means])
            levels.append(Block(keys, both, marks[at, -1], end))
            keys = {"time": time, "curve": "survival", "level": level, "t": times}
            curves.append(Block(keys, one.survival[at], marks[at]))
        for at, label in enumerate(labels, 1):
            either, (steps, ratios) = marks[0] | marks[at], one.hazard_ratios(at)
            for measure, values in zip(MEASURES, contrasts[at - 1], strict=True):
                keys = {"time": time, "contrast": label, "quantity": measure}
                rows.append(Block(keys, values[:, None], either[-1], end, measure == MEASURES[0]))
            middles = (times[steps] + times[steps + 1]) / 2
            keys = {"time": time, "curve": "hazard_ratio", "level": label, "t": middles}
            curves.append(Block(keys, ratios, either[steps + 1], ratio=True))
    coords = {"time": list(found), "contrast": labels, "measure": list(MEASURES)}
    return Effects(
        levels=rows_of(levels, ci).drop(columns="sd"),
        curves=rows_of(curves, ci).drop(columns="sd").query("t >= 0").reset_index(drop=True),
        draws=xr.DataArray(np.stack(draws, axis=1), coords, ("draw", *coords), "effect"),
        column=column,
        note=f"{note}{among(start, pairs)} {pairs.survivors}".strip(),
        ci=ci,
        _rows=rows_of(rows, ci),
        _label=pairs.called(column),
        _unit=pairs.shown_unit,
    )
