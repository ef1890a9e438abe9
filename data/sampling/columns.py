"""Reading what a scheme's keyword names."""

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.spelling import spelled
from ...core.wording import listed
from ..columns.cells import holds_durations, numbers
from ..columns.layouts import Recorded
from ..options import DataOptions, several


def times_by_member(recorded: Recorded, options: DataOptions, keyword: str) -> Floats:
    """(pairs, 2), from one column or from one for each member. Its blanks count as `missing`."""
    table, names = recorded.table, several(options, keyword)
    result = []
    for member, name in enumerate((names[0], names[-1])):
        column = table.column(name)
        if recorded.calendar is not None:  # the whole steps before that of the date
            values = recorded.calendar.since_start(column, member)
        elif holds_durations(column) != (recorded.unit is not None):
            raise InputError(
                f"Column {column} is not in the times' unit. Give durations for both, or numbers."
            )
        else:
            values = numbers(column)
        if keyword == "entry" and (early := values < 0).any():
            # A register has both old and new cases, but a negative number may be a code.
            (table.warnings if recorded.calendar is None else table.notes).append(
                f"Column {column} is before time 0 in {column.where(early)}. Those were read as "
                "followed from time 0."
            )
            values = np.maximum(values, 0)
        impossible = (values < 0) | np.isinf(values)
        column.refuse(impossible, "is infinite, or before time 0,", "Correct those rows.")
        recorded.missing[column.name] = np.isnan(values)
        result.append(values[recorded.rows[:, member]])
    return np.column_stack(result)


def members_named(
    recorded: Recorded, options: DataOptions, keyword: str, others: str = ""
) -> tuple[bool, bool]:
    named = set()
    for given in map(str, several(options, keyword)):
        if (member := recorded.member(given, [x.name for x in recorded.events])) is None:
            raise InputError(
                f"{spelled(keyword)} is {given!r}. Name one of the times, "
                f"{listed(recorded.names)}, or give {others}1 or 2."
            )
        named.add(member)
    return 0 in named, 1 in named
