"""Reading event flags."""

import re
from contextlib import suppress

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.wording import folded, listed, quoted, tidy
from ..table import Column
from .cells import MISSING, labels, with_value_labels

_WORDS = dict.fromkeys(("true", "t", "yes", "y"), "1") | dict.fromkeys(
    ("false", "f", "no", "n"), "0"
)
# Words that hold the letters of censoring, and are not about it or deny it.
_INNOCENT = re.compile(r"licens|census|(?<![a-z])((in|re|as|des)cens(e|io)|(un|non|not)[ -]?cens)")
_CENSORING = re.compile(r"cens[ou]r|cnsr|zensi|zensur|(?<![a-z])(is|right)?cens(?![a-z])")
_DOUBTFUL = re.compile(r"cens|cnsd|(?<![a-z])cen(?![a-z])")
_NO_EVENT = re.compile(r"\b(alive|living|surviv\w*|no|not|none|free|ongoing|open|active)\b")


def event_flags(column: Column, event_value: str | float | None) -> Floats:
    """1 where the event was seen, 0 where the time is censored, and NaN where it is not told."""
    column = _spelt_as_meant(column, event_value)
    found = labels(column).remove_unused_categories()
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
        _question_name(column)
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


def warn_of_mixed_coding(columns: list[Column], event_value: str | float | None) -> None:
    """One event value serves both columns, although their names may say that they differ."""
    named = [bool(_suspicion(column.name)) for column in columns]
    if event_value is not None and _meaning(tidy(event_value)) == "0" and len(set(named)) > 1:
        columns[0].table.warnings.append(
            f"Only {columns[named.index(True)]} is named for censoring, but 0 was read as the "
            f"event in {columns[named.index(False)]} too. If they differ, recode one of them."
        )


def _suspicion(text: str) -> int:
    """2 if the text speaks of censoring, 1 if it may, and otherwise 0."""
    words = folded(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text))
    words = _INNOCENT.sub("-", words)
    return 2 if _CENSORING.search(words) else int(bool(_DOUBTFUL.search(words)))


def _question_name(column: Column) -> None:
    remedy = (
        "Give --event-value 0 (in Python, event_value=0) if 1 or yes means censored, "
        "and --event-value 1 if it means that the event was seen."
    )
    label = "" if column.cells.dtype == "category" else column.stored.value_labels.get(1, "")
    if _suspicion(label) == 2 or _NO_EVENT.search(folded(label)):
        raise InputError(f"Column {column} has the label {quoted(label)} for 1. {remedy}")
    if label:
        column.table.notes.append(f"In {column}, 1 = {quoted(label)} is an event.")
    doubt = f"Column {column} may mark censoring rather than events, to judge by its name."
    if _suspicion(column.name) == 2:
        raise InputError(f"{doubt} {remedy}")
    if _suspicion(column.name):
        column.table.warnings.append(f"{doubt} 1 was read as an event. {remedy}")


def _spelt_as_meant(column: Column, event_value: str | float | None) -> Column:
    """By its value labels where they are yes and no, or the codes do not tell the event."""
    if not column.stored.value_labels:
        return column
    spelt = with_value_labels(column)
    codes, words = ({_meaning(x) for x in labels(each).categories} for each in (column, spelt))
    if event_value is None:
        return spelt if words <= {"0", "1"} or not codes <= {"0", "1"} else column
    is_word = tidy(event_value)[:1].isalpha()
    wanted = _meaning(tidy(event_value))
    return spelt if (is_word and wanted in words) or wanted not in codes else column


def _meaning(label: str) -> str:
    text = folded(label)
    with suppress(ValueError):
        return tidy(float(text.replace(",", ".")))
    return _WORDS.get(text, text)
