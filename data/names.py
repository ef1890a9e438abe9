"""What the user calls the times, the covariates and the unit of time, in every output."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..core.errors import InputError
from ..core.wording import listed, quoted, standard_unit
from .columns.layouts import Recorded, by_member
from .formulas.expressions import NAME, QUOTED, STRING
from .formulas.formula import match_column
from .options import DataOptions, several

# In a term, what stands in quotes or square brackets is a value, and a word before "(" a function.
_WORDS = re.compile(rf"{STRING}|\[[^\]]*\]|(?P<column>{QUOTED}|(?>{NAME})(?!\())")


@dataclass(frozen=True)
class Names:
    times: dict[int, str]  # by member, those that were given
    columns: dict[str, str]

    def applied(self, recorded: Recorded) -> Recorded:
        first, second = (self.times.get(k, name) for k, name in enumerate(recorded.names))
        return replace(recorded, names=(first, second))


def read_names(recorded: Recorded, options: DataOptions, covariates: Sequence[str]) -> Names:
    given, table = options.get("names") or {}, recorded.table
    times: dict[int, str] = {}
    columns: dict[str, str] = {}
    if not isinstance(given, Mapping):
        times, given = dict(enumerate(given)), {}
    lefts = several(options, "intervals")[::2]
    for key, name in given.items():
        column = match_column(str(key), [*covariates, *table.columns])
        if column not in covariates and (member := recorded.member(key, lefts)) is not None:
            if member in times:
                raise InputError(f"`names=` names {recorded.names[member]} twice. Keep one.")
            times[member] = name
        elif column is not None:
            columns[column] = name
        elif not table.later:  # which need not have every column that was named
            raise InputError(
                f"`names=` has {quoted(key)}, which is neither a time nor a column. The times are "
                f"{listed(recorded.names)}, and the columns {listed(table.columns, most=20)}."
            )
    first, second = (column.name for column in recorded.times)
    if by_member(options) and 0 in times:
        times.setdefault(1, f"another member's {times[0]}")
    elif first != second:
        columns |= {(first, second)[member]: name for member, name in times.items()}
    elif first in columns:  # a row a member, so both times lie in one column
        ends = (name.removeprefix(first) for name in recorded.names)
        times = {k: columns[first] + end for k, end in enumerate(ends)} | times
    found = Names(times, columns)
    shown = [*found.applied(recorded).names, *(columns.get(x, x) for x in covariates)]
    for name in (*times.values(), *columns.values()):
        if shown.count(name) > 1:
            raise InputError(f"With `names=`, two things are called {quoted(name)}. Change one.")
    return found


def read_unit(recorded: Recorded, options: DataOptions) -> str | None:
    """The unit's name, unless the data show that it is another."""
    given = options.get("unit")
    if given and recorded.unit and standard_unit(given) not in (None, recorded.unit):
        recorded.table.warnings.append(
            f"`unit=` is {quoted(given)}, but the data's dates or durations give {recorded.unit}s, "
            f"and it converts nothing. Times are shown in {recorded.unit}s. Leave it out."
        )
        return None
    return given


def in_term(text: str, names: Mapping[str, str]) -> str:
    """A formula, or the name of a coefficient, with the user's names for its columns."""
    return _WORDS.sub(lambda x: names.get((x["column"] or "").strip("`"), x[0]), text)
