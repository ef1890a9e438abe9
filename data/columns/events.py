"""Reading event flags."""

import re
from contextlib import suppress

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.wording import folded, listed, quoted, tidy
from ..table import Column
from .cells import MISSING, labels

_WORDS = dict.fromkeys(("true", "t", "yes", "y"), "1") | dict.fromkeys(
    ("false", "f", "no", "n"), "0"
)


def event_flags(column: Column, event_value: str | float | None) -> Floats:
    """1 where the event was seen, 0 where the time is censored, and NaN where it is not told."""
    found = labels(column)
    found = found.remove_unused_categories()
    names = np.array(found.categories, dtype=object)
    meanings = np.array([_meaning(name) for name in names], dtype=object)
    told = np.array([meaning not in MISSING for meaning in meanings], bool)
    if event_value is None:
        seen = meanings == "1"
        odd = told & ~seen & (meanings != "0")
        column.refuse(
            np.append(odd, False)[found.codes],
            "is not 0/1, true/false or yes/no",
            f"It holds {listed(names[told])}. Correct those cells, or say which value means that "
            "the event was seen with --event-value.",
        )
        if re.search(r"(?<![a-z])(is|right)?(cens(or|ur|$|[^a-z])|cnsr)", folded(column.name)):
            raise InputError(
                f"Column {column} may mark censoring rather than events, to judge by its name. "
                "Give --event-value 0 if 1 or yes means censored, and --event-value 1 if it means "
                "that the event was seen."
            )
    else:
        seen = meanings == _meaning(tidy(event_value))
        if not seen.any():
            raise InputError(
                f"Column {column} never has the value {quoted(event_value)}, so it has no events. "
                f"It holds {listed(names[told])}. Give --event-value the one that marks an event."
            )
        others = told & ~seen
        remark = f"In {column}, {quoted(event_value)} is an event"
        remark += f"; read as censored: {listed(names[others])}." if others.any() else "."
        # A third value may be a typing error or a competing event.
        several = len(set(meanings[others])) > 1
        (column.table.warnings if several else column.table.notes).append(remark)
    return np.append(np.where(told, seen, np.nan), np.nan)[np.asarray(found.codes)]


def _meaning(label: str) -> str:
    text = folded(label)
    with suppress(ValueError):
        return tidy(float(text.replace(",", ".")))
    return _WORDS.get(text, text)
