"""The layouts in which users keep two times, each read into one form."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...core.errors import InputError
from ...core.wording import counted, listed
from ..durations import DAY
from ..options import DataOptions, flag
from ..table import Column, Table
from .cells import holds_durations, numbers
from .dates import day_number, day_numbers
from .events import event_flags, warn_of_mixed_coding
from .members import pair_up

type Both[T] = tuple[T, T]


@dataclass(frozen=True, eq=False)
class Recorded:
    """Two times a pair as they were written down, before any rounding is undone."""

    lower: Floats  # (pairs, 2)
    upper: Floats  # (pairs, 2); inf where censored
    rows: Integers  # (pairs, 2), the position in the table of each member's row
    names: Both[str]
    times: Both[Column]  # the columns to name when a time is wrong
    events: Both[Column]  # and when there are no events
    used: list[Column]
    missing: dict[str, Flags]  # by column, the rows of the table that lack a needed value
    unit: str | None = None
    closing: Floats | None = None  # (pairs,): the day on which follow-up ended, if dates tell
    unstarted: Flags | None = None  # (pairs, 2): times that had not begun when follow-up ended
    rounded_down: bool = False  # whether something beside a zero shows that

    def take(self, keep: Flags) -> "Recorded":
        by_pair = ("lower", "upper", "rows", "closing", "unstarted")
        found = {name: getattr(self, name) for name in by_pair}
        return replace(self, **{name: v[keep] for name, v in found.items() if v is not None})


def read_layout(table: Table, options: DataOptions) -> Recorded:
    """The two times, in whichever layout the options describe."""
    chosen = [key for key in _LAYOUTS if key in options]
    if len(chosen) != 1:
        problem = f"{listed([flag(key) for key in chosen], quote=False)} do not go together."
        raise InputError(
            f"{problem if chosen else 'Say where the two times are.'} Give one of: "
            "--times T1 T2 (a row a pair), --id ID --time T (a row a member), "
            "--intervals L1 R1 L2 R2, --start S --dates D1 D2, or --cluster C --time T. "
            f"The columns are {listed(table.columns, most=20)}."
        )
    (key,) = chosen
    reader, needed, optional = _LAYOUTS[key]
    if by_member(options):
        reader, needed, optional = _members, (), ("event", *_CODING)
    for other in needed:
        if other not in options:
            raise InputError(f"{flag(key)} needs {flag(other)} as well. Name that column.")
    own = needed + optional
    for other in options:
        if other not in own and any(other in a + b for _, a, b in _LAYOUTS.values()):
            raise InputError(
                f"{flag(other)} does not go with {flag(key)}. Leave it out"
                + (
                    f"; {flag(key)} takes {listed([flag(k) for k in own], quote=False, most=9)}."
                    if own
                    else "."
                )
            )
    if "event_value" in options and "events" not in options and "event" not in options:
        raise InputError("--event-value needs the event columns. Give --events, or --event.")
    recorded = reader(table, options)
    timed = recorded.used if key == "intervals" else recorded.times
    in_days = key == "dates" or all(holds_durations(x) or x.cells.isna().all() for x in timed)
    return replace(recorded, unit=DAY if in_days else None)


def by_member(options: DataOptions) -> bool:
    """Whether a row is a member of a cluster of any size."""
    return "time" in options and "cluster" in options and "id" not in options


def _members(table: Table, options: DataOptions) -> Recorded:
    """Each member as a pair with itself, until `within_clusters` pairs them up."""
    if other := next(
        (key for key in ("weights", "entry", "selected", "terminal") if key in options), None
    ):
        raise InputError(
            f"{flag(other)} speaks of pairs, and cannot be carried over to the members of a "
            "cluster. Leave it out, or give pairs, with --cluster for what they are nested in."
        )
    time = table.column(str(options["time"]))
    events = [table.column(name) for name in [options.get("event")] if name is not None]
    lower, upper, missing = _censored([time], events, options)
    names = time.name, f"another member's {time.name}"
    return _by_row(
        lower[:, [0, 0]],
        upper[:, [0, 0]],
        [time] * 2,
        (events or [time]) * 2,
        [time, *events],
        missing,
        names,
    )


def _wide(table: Table, options: DataOptions) -> Recorded:
    times = _distinct(table, options, "times")
    events = [table.column(name) for name in options.get("events") or ()]
    lower, upper, missing = _censored(times, events, options)
    return _by_row(lower, upper, times, events or times, times + events, missing)


def _long(table: Table, options: DataOptions) -> Recorded:
    time, ids = table.column(str(options["time"])), table.column(str(options["id"]))
    events = [table.column(name) for name in [options.get("event")] if name is not None]
    members = [table.column(name) for name in [options.get("member")] if name is not None]
    lower, upper, missing = _censored([time], events, options)
    rows, (first, second), unpaired = pair_up(ids, members[0] if members else None)
    event = (events or [time])[0]
    return Recorded(
        lower[rows, 0],
        upper[rows, 0],
        rows,
        (f"{time.name} ({first})", f"{time.name} ({second})"),
        (time, time),
        (event, event),
        [time, ids, *events, *members],
        missing | unpaired,
    )


def _intervals(table: Table, options: DataOptions) -> Recorded:
    columns = _distinct(table, options, "intervals")
    lower, upper, missing = [], [], {}
    for left, right in (columns[:2], columns[2:]):
        low, high = numbers(left), numbers(right)
        missing[left.name] = missing[right.name] = np.isnan(low) & np.isnan(high)
        left.check_blanks(~missing[left.name], "left-censored")
        right.check_blanks(~missing[left.name], "right-censored")
        low = np.where(np.isnan(low) | (low == -np.inf), 0.0, low)
        high = np.where(np.isnan(high), np.inf, high)
        left.refuse(
            (low < 0) | np.isinf(low),
            "is negative or infinite",
            "Give the last time known to be before the event, or 0 or a blank if there is none.",
        )
        right.refuse(
            (high < low) | (high <= 0),
            f"is 0 or less than {left}",
            "Give --intervals as left, right, left, right. "
            "Leave the right end blank, or write inf, where the event was not seen.",
        )
        lower.append(low)
        upper.append(high)
    names = (f"{columns[0].name} to {columns[1].name}", f"{columns[2].name} to {columns[3].name}")
    ends = columns[1::2]
    return _by_row(
        np.column_stack(lower), np.column_stack(upper), ends, ends, columns, missing, names
    )


def _dates(table: Table, options: DataOptions) -> Recorded:
    start, dates = table.column(str(options["start"])), _distinct(table, options, "dates")
    ends = [table.column(name) for name in [options.get("end")] if name is not None]
    origin, *days = day_numbers([start, *dates, *ends], options.get("date_order"))
    for column, values in zip(dates + ends, days, strict=True):
        column.refuse(values < origin, f"is before {start}", "Correct those dates.")
    for column in dates:
        column.check_blanks(~np.isnan(origin), "no event")
    for column in ends:
        column.check_blanks(~np.isnan(origin), "still open")
    closing = days[2] if ends else np.full(len(origin), np.nan)
    if (as_of := options.get("as_of")) is not None:
        closing = np.fmin(closing, day_number(as_of))
        start.refuse(closing < origin, "is after --as-of", "Correct it, or remove those rows.")
    for column, values in zip(dates, days[:2], strict=True):
        # Leaving out the cases that are still open would keep only the short times.
        column.refuse(
            np.isnan(values) & np.isnan(closing) & ~np.isnan(origin),
            "is blank, with no closing date to censor it,",
            "Give the column of closing dates in --end, and for cases still open "
            "the date of the extract in --as-of.",
        )
        if (late := values > closing).any():
            table.warnings.append(
                f"Column {column} is after the closing date in {counted(int(late.sum()), 'row')} "
                f"({column.where(late)}). Those times were censored at the closing date."
            )
    happened = np.column_stack(days[:2])
    lower = np.fmin(happened, closing[:, None]) - origin[:, None]
    upper = np.where(happened - origin[:, None] == lower, lower, np.inf)
    table.notes.append(
        f"Times are whole days, with the day in {start} as day 1. "
        "An event on the closing date counts as seen."
    )
    names = (f"days to {dates[0].name}", f"days to {dates[1].name}")
    used, missing = [start, *dates, *ends], {start.name: np.isnan(origin)}
    recorded = _by_row(lower + 1, upper + 1, dates, dates, used, missing, names)
    return replace(recorded, closing=closing - origin + 1)


def _censored(
    times: list[Column], events: list[Column], options: DataOptions
) -> tuple[Floats, Floats, dict[str, Flags]]:
    values = [numbers(column) for column in times]
    for column, each in zip(times, values, strict=True):
        column.refuse(each < 0, "is negative", "Correct those times, or clear them if unknown.")
        column.refuse(
            np.isinf(each),
            "is infinite",
            "Where the event was not seen, give the time at which follow-up ended, with event 0.",
        )
    flags = [event_flags(column, options.get("event_value")) for column in events]
    warn_of_mixed_coding(events, options.get("event_value"))
    if not events:
        times[0].table.notes.append("No event columns were named, so nothing is censored.")
    lower = np.column_stack(values)
    upper = np.where(np.column_stack(flags) == 0, np.inf, lower) if events else lower.copy()
    pairs = zip(times + events, values + flags, strict=True)
    return lower, upper, {column.name: np.isnan(each) for column, each in pairs}


def _distinct(table: Table, options: DataOptions, key: str) -> list[Column]:
    columns = [table.column(name) for name in cast(dict[str, list[str]], options)[key]]
    names = [column.name for column in columns]
    half = len(names) // 2
    if names[:half] == names[half:]:
        raise InputError(f"{flag(key)} names {columns[0]} for both times. Give each its own.")
    return columns


def _by_row(
    lower: Floats,
    upper: Floats,
    times: list[Column],
    events: list[Column],
    used: list[Column],
    missing: dict[str, Flags],
    names: Both[str] | None = None,
) -> Recorded:
    rows = np.repeat(np.arange(len(lower))[:, None], 2, axis=1)
    names = names or (times[0].name, times[1].name)
    return Recorded(
        lower, upper, rows, names, (times[0], times[1]), (events[0], events[1]), used, missing
    )


_CODING = ("event_value", "resolution", "count_from")
# The option that selects a layout: its reader, the options it needs, and those it may have.
_LAYOUTS: dict[
    str, tuple[Callable[[Table, DataOptions], Recorded], tuple[str, ...], tuple[str, ...]]
] = {
    "times": (_wide, (), ("events", *_CODING)),
    "time": (_long, ("id",), ("member", "event", *_CODING)),
    "intervals": (_intervals, (), ()),
    "dates": (_dates, ("start",), ("end", "as_of", "date_order")),
}
