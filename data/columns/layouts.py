"""The layouts in which users keep two times, each read into one form."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.spelling import spelled
from ...core.wording import listed
from ..durations import DAY
from ..options import DataOptions, several
from ..table import Column, Table
from .cells import holds_durations, numbers
from .members import only_members, pair_up
from .recorded import Recorded, by_row
from .rows import check_members, without_footnotes, without_summaries
from .times import read_competing, read_dated, read_times

__all__ = ["Recorded", "by_member", "read_layout"]

_TWINS = {"event": "events", "events": "event", "as_of": "end"}  # what is meant in another layout


def read_layout(table: Table, options: DataOptions) -> Recorded:
    """The two times, in whichever layout the options describe.

    Its columns belong to a table without the rows that are no part of any pair.
    """
    chosen = [key for key in _LAYOUTS if key in options]
    if len(chosen) != 1:
        problem = f"{listed([spelled(key) for key in chosen], quote=False)} do not go together."
        raise InputError(
            f"{problem if chosen else 'Say where the two times are.'} Give one of: "
            "`times=('T1', 'T2')` (a row a pair), `id='ID'` with `time='T'` (a row a member), "
            "`intervals=('L1', 'R1', 'L2', 'R2')`, `start='S'` with `dates=('D1', 'D2')`, or "
            "`cluster='C'` with `time='T'`. "
            f"The columns are {listed(table.columns, most=20)}."
        )
    (key,) = chosen
    reader, needed, optional = _LAYOUTS[key]
    if by_member(options):
        reader, needed, optional = _members, (), ("event", "end", *_CODING)
    for other in needed:
        if other not in options:
            raise InputError(f"{spelled(key)} needs {spelled(other)} as well. Name that column.")
    own = needed + optional
    for other in options:
        if other not in own and any(other in a + b for _, a, b in _LAYOUTS.values()):
            takes = listed([spelled(each) for each in own], quote=False, most=9) or "nothing else"
            twin = _TWINS.get(other, "")
            raise InputError(
                f"{spelled(other)} does not go with {spelled(key)}, which takes {takes}."
                + (f" Give {spelled(twin)} instead." if twin in own else "")
            )
    for other in ("end", "entry", "followed"):
        if key == "time" and len(several(options, other)) > 1:
            raise InputError(f"With a row a member, {spelled(other)} takes one column.")
    if "event_value" in options and "events" not in options and "event" not in options:
        raise InputError("`event_value=` needs the event columns. Give `events=`, or `event=`.")
    if options.get("sequential") and key != "dates" and len(several(options, "end")) == 1:
        raise InputError(
            "Under `sequential=True` each time has its own origin, so `end=` needs a column for "
            "each. Or write each censored time itself, with event 0."
        )
    keys = (key, *needed, "events", "event", "member", "end")
    table = without_footnotes(table, [x for each in keys for x in _columns(table, options, each)])
    if "members" in options:
        if "member" not in options:
            raise InputError("`members=` needs `member=` as well. Name the column that holds them.")
        table = only_members(table.column(str(options["member"])), several(options, "members"))
    if key == "dates":
        return reader(table, options)
    recorded = reader(without_summaries(_columns(table, options, key)), options)
    timed = recorded.used if key == "intervals" else recorded.times
    timed = [x for x in (*timed, *_columns(table, options, "end")) if x.cells.notna().any()]
    in_days = all(map(holds_durations, timed))
    if "competing" in options and {"event", "events"} & set(options):
        recorded = replace(recorded, competed=read_competing(recorded, options))
    return replace(recorded, unit=DAY if in_days else None)


def by_member(options: DataOptions) -> bool:
    """Whether a row is a member of a cluster of any size."""
    return "time" in options and "cluster" in options and "id" not in options


def _members(table: Table, options: DataOptions) -> Recorded:
    """Each member as a pair with itself, until `within_clusters` pairs them up."""
    of_pairs = ("weights", "sampling_weights", "entry", "selected", "terminal")
    if other := next((key for key in of_pairs if key in options), None):
        raise InputError(
            f"{spelled(other)} speaks of pairs, and cannot be carried over to the members of a "
            "cluster. Doing without it would bias the result: give pairs instead, with `cluster=` "
            "for what they are nested in."
        )
    (time,), events, ends = (_columns(table, options, key) for key in ("time", "event", "end"))
    lower, upper, missing = read_times([time], events, ends, options)
    check_members(time, table.column(str(options["cluster"])), lower[:, 0], upper[:, 0] < np.inf)
    names = time.name, f"another member's {time.name}"
    twice, flags, used = [0, 0], (events or [time]) * 2, [time, *events, *ends]
    return by_row(lower[:, twice], upper[:, twice], [time] * 2, flags, used, missing, names)


def _wide(table: Table, options: DataOptions) -> Recorded:
    times = _distinct(table, options, "times")
    events, ends = _columns(table, options, "events"), _columns(table, options, "end")
    lower, upper, missing = read_times(times, events, ends, options)
    return by_row(lower, upper, times, events or times, times + events + ends, missing)


def _long(table: Table, options: DataOptions) -> Recorded:
    keys = "time", "id", "event", "member", "end"
    (time,), (ids,), events, members, ends = (_columns(table, options, key) for key in keys)
    member = members[0] if members else None
    rows, (first, second), unpaired = pair_up(ids, member, several(options, "members"))
    lower, upper, missing = read_times([time], events, ends, options)
    event = (events or [time])[0]
    names = f"{time.name} ({first})", f"{time.name} ({second})"
    bounds, used = (lower[rows, 0], upper[rows, 0]), [time, ids, *events, *members, *ends]
    return Recorded(*bounds, rows, names, (time, time), (event, event), used, missing | unpaired)


def _intervals(table: Table, options: DataOptions) -> Recorded:
    columns = _distinct(table, options, "intervals")
    lower, upper, missing = [], [], {}
    for left, right in (columns[:2], columns[2:]):
        remedy = "Correct those cells. Leave the right end blank where the event was not seen."
        low, high = numbers(left, remedy), numbers(right, remedy)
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
            "Give `intervals=` as left, right, left, right. "
            "Leave the right end blank, or write inf, where the event was not seen.",
        )
        lower.append(low)
        upper.append(high)
    names = (f"{columns[0].name} to {columns[1].name}", f"{columns[2].name} to {columns[3].name}")
    ends = columns[1::2]
    bounds = np.column_stack(lower), np.column_stack(upper)
    return by_row(*bounds, ends, ends, columns, missing, names)


def _dates(table: Table, options: DataOptions) -> Recorded:
    dates = _distinct(table, options, "dates")
    return read_dated(dates, _columns(table, options, "events"), options)


def _columns(table: Table, options: DataOptions, key: str) -> list[Column]:
    return [table.column(name) for name in several(options, key)]


def _distinct(table: Table, options: DataOptions, key: str) -> list[Column]:
    columns = _columns(table, options, key)
    names = [column.name for column in columns]
    half = len(names) // 2
    if names[:half] == names[half:]:
        raise InputError(f"{spelled(key)} names {columns[0]} for both times. Give each its own.")
    return columns


_CODING = ("event_value", "resolution", "count_from")
# The option that selects a layout: its reader, the options it needs, and those it may have.
_LAYOUTS: dict[
    str, tuple[Callable[[Table, DataOptions], Recorded], tuple[str, ...], tuple[str, ...]]
] = {
    "times": (_wide, (), ("events", "end", *_CODING)),
    "time": (_long, ("id",), ("member", "members", "event", "end", *_CODING)),
    "intervals": (_intervals, (), ()),
    "dates": (_dates, ("start",), ("end", "as_of", "date_order", "events", "event_value")),
}
