"""Times recorded in whole steps, and the intervals that they stand for."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..durations import in_data_unit
from ..options import DataOptions
from ..pairs import Pairs
from .recorded import Recorded

MANY_TIES = 0.2  # the share of event times that repeat an earlier one


def undo_rounding(pairs: Pairs, recorded: Recorded, options: DataOptions) -> Pairs:
    """Widen rounded times into intervals. `recorded` holds the same pairs, for messages.

    With step r, a time t stands for (t - r, t] when counting from 1 and [t, t + r) from 0.
    Follow-up covers the whole of its last step, so a censored time lies beyond that interval.
    """
    table, times = recorded.table, pairs.lower
    started = True if recorded.unstarted is None else ~recorded.unstarted
    zero = (times == 0) & started
    from_zero = bool(zero.any()) or recorded.rounded_down
    given = 1.0 if "dates" in options else options.get("resolution")
    step: float | None = in_data_unit(given, pairs, "`resolution=`")
    count_from = options.get("count_from")
    inferred = step is None
    if step is None:
        step = _step(pairs, asked=count_from is not None or from_zero)
    if not step and count_from is not None:
        raise InputError(
            "`count_from=` is for rounded times. Give their step in `resolution=`, or leave it out."
        )
    if count_from is None:
        count_from = 0 if step and from_zero else 1
    if count_from == 1:
        remedy = (
            "Counting from 1 has no zero. Give `count_from=0`, or correct those times."
            if step
            else "An exact time must be positive. If times were rounded down, give their step, "
            "as in `resolution=1` or `resolution=0.01`. Otherwise correct those times. If 0 is a "
            "code for no event, give the time at which follow-up ended, with event 0."
        )
        # Time 2 may be waiting for time 1's event. A warning then asks about --sequential.
        zero[:, 1] &= pairs.seen.any(axis=1)
        recorded.refuse(zero, "is zero", remedy)
    if not step:
        for j in range(1 if recorded.times[0] is recorded.times[1] else 2):
            if inferred and (share := _ties(pairs, j)) > 0.5:
                table.notes.append(
                    f"{share:.0%} of the event times in {pairs.names[j]} are repeats. They were "
                    "read as exact; if they were rounded to a step, give it in `resolution=`."
                )
        return pairs

    if "dates" not in options:
        table.notes.append(_note(step, count_from, inferred, "count_from" in options))
    off_grid = np.abs(times / step - np.round(times / step)) > 0.01
    for j, column in enumerate(recorded.times):
        if (rows := recorded.in_column(off_grid, j)).any():
            table.warnings.append(
                f"Column {column} is not a multiple of {step:g} in {column.where(rows)}. "
                "Check `resolution=`."
            )
    end = times + step * (1 - count_from)
    begin = times if count_from == 0 else np.maximum(times - step, 0)
    return replace(
        pairs,
        lower=np.where(pairs.seen, begin, end * started),
        upper=np.where(pairs.seen, end, np.inf),
        resolution=float(step),
        count_from=int(count_from),
    )


def in_unit(pairs: Pairs, recorded: Recorded) -> Pairs:
    """With the counts of a calendar's steps in its unit, where months were written as days."""
    if recorded.calendar is None:
        return pairs
    calendar, length = recorded.calendar, recorded.calendar.length
    ages = calendar.as_of - calendar.origins[recorded.rows[:, 0]] + 1
    schemes = (x if x.times is None else replace(x, times=x.times * length) for x in pairs.schemes)
    return replace(
        pairs,
        lower=pairs.lower * length,
        upper=pairs.upper * length,
        resolution=pairs.resolution * length,
        ages=None if np.isnan(calendar.as_of) else ages * length,
        schemes=tuple(schemes),
    )


def _step(pairs: Pairs, asked: bool) -> float:
    """The step of whole-number times that have zeros or many ties; otherwise 0."""
    times = pairs.lower
    if (times != np.round(times)).any() or times.max() > 2**53:
        return 0.0
    step = float(np.gcd.reduce(times.astype(np.int64), axis=None))
    if asked:
        return step
    for j in range(2):
        events, weights = times[pairs.seen[:, j], j], pairs.weights[pairs.seen[:, j]]
        distinct = np.unique(events)
        crowded = np.isin(events + step, distinct) | np.isin(events - step, distinct)
        # Amounts heaped on 5,000 and 10,000 are tied too, but a step of 1 is not the cause.
        if _ties(pairs, j) >= MANY_TIES and np.average(crowded, weights=weights) >= 0.5:
            return step
    return 0.0


def _ties(pairs: Pairs, j: int) -> float:
    seen = pairs.seen[:, j]
    events: Floats = pairs.lower[seen, j]
    return float(1 - len(np.unique(events)) / pairs.weights[seen].sum())


def _note(step: float, count_from: int, inferred: bool, told: bool) -> str:
    span = f"(t - {step:g}, t]" if count_from else f"[t, t + {step:g})"
    note = f"Times were read as rounded to steps of {step:g}, counting from {count_from}: "
    note += f"t stands for {span}."
    if inferred:
        note += " They are whole numbers with ties or zeros; `resolution=0` reads them as exact."
    if count_from and not told:
        note += " If they were rounded down, give `count_from=0`."
    return note
