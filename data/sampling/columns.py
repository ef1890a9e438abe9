"""Reading what a scheme's keyword names."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.errors import InputError
from ...core.wording import listed
from ..columns.cells import holds_durations, numbers
from ..columns.dates import day_numbers
from ..columns.layouts import Recorded
from ..formulas.formula import match_column
from ..options import DataOptions, flag


def times_by_member(
    recorded: Recorded, options: DataOptions, keyword: str, missing: dict[str, Flags]
) -> Floats:
    """(pairs, 2), from one column or from one for each member."""
    table, names = recorded.times[0].table, cast(dict[str, Sequence[str]], options)[keyword]
    if "time" in options and len(names) > 1:
        raise InputError(f"With a row a member, {flag(keyword)} takes one column.")
    result = []
    for member, name in enumerate((names[0], names[-1])):
        column = table.column(name)
        if "dates" in options:  # whole days before the start of that date
            start = table.column(str(options["start"]))
            origin, days = day_numbers([start, column, *recorded.times], options.get("date_order"))[
                :2
            ]
            values: Floats = days - origin
        elif holds_durations(column) != (recorded.unit is not None):
            raise InputError(
                f"Column {column} is not in the times' unit. Give durations for both, or numbers."
            )
        else:
            values = numbers(column)
        column.refuse(
            (values < 0) | np.isinf(values), "is infinite, or before time 0,", "Correct those rows."
        )
        missing[column.name] = np.isnan(values)
        result.append(values[recorded.rows[:, member]])
    return np.column_stack(result)


def members_named(recorded: Recorded, options: DataOptions, keyword: str) -> tuple[bool, bool]:
    """The time that the keyword names: by its column, its member's label, or 1 or 2."""
    given = str(cast(dict[str, object], options)[keyword])
    spellings = [
        recorded.names,
        [column.name for column in recorded.times],
        [column.name for column in recorded.events],
        [name.removesuffix(")").rpartition(" = ")[2] for name in recorded.names],
        ("1", "2"),
    ]
    for names in spellings:
        if names[0] != names[1] and (found := match_column(given, names)):
            return found == names[0], found == names[1]
    raise InputError(
        f"{flag(keyword)} is {given!r}. Name one of the times, {listed(recorded.names)}, or give 1 "
        "or 2."
    )
