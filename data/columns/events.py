"""Reading event flags."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from ...core.arrays import Flags, Floats
from ...core.cautions import Doubt
from ...core.errors import InputError
from ...core.wording import folded, listed, quoted, tidy
from .. import guesses
from ..guesses import MANY, MISSING, words
from ..options import DataOptions, several
from ..table import Column
from .cells import labels, with_value_labels

_WORDS = dict.fromkeys(guesses.YES, "1") | dict.fromkeys(guesses.NO, "0")
_COMPETING = "If a value marks an event that rules this one out, give it in `competing=`."


def read_flags(columns: list[Column], options: DataOptions) -> list[Floats]:
    """For each column, 1 where the event was seen, 0 where not, and NaN where it is not told."""
    values = several(options, "event_value") or (None,)
    if len(values) > max(len(columns), 1):
        raise InputError(
            f"With one event column, `event_value=` takes one value. Recode {columns[0]} so that "
            "one value marks every event."
        )
    rivals = () if "dates" in options else several(options, "competing")
    flags = [_as_fitted(x, values[j % len(values)], rivals) for j, x in enumerate(columns)]
    named = [bool(_suspicion(column.name)) for column in columns]
    if len(values) == 1 and _meaning(tidy(values[0])) == "0" and len(set(named)) > 1:
        columns[0].table.warnings.append(
            f"Only {columns[named.index(True)]} is named for censoring, but 0 was read as the "
            f"event in {columns[named.index(False)]} too. If they differ, give `event_value=` one "
            "for each."
        )
    return flags


def has_values(column: Column, values: Sequence[object]) -> Flags:
    """The rows that hold one of these, as a code or as its label."""
    wanted, rows = {_meaning(tidy(value)) for value in values}, np.zeros(len(column.cells), bool)
    for found in (labels(column), labels(with_value_labels(column))) if wanted else ():
        rows |= found.isin([name for name in found.categories if _meaning(name) in wanted])
    return rows


def _as_fitted(column: Column, event_value: str | float | None, rivals: Sequence[object]) -> Floats:
    """What each value meant in the fit, if that had them all; or else `_flags`, which is noted."""
    subject = column.subject(f"flags for {tidy(event_value)}")
    decisions, shown = column.table.decisions, labels(with_value_labels(column))
    names = [*map(_meaning, shown.categories), ""]  # the last is for code -1
    for known in decisions.get(subject, ()):
        if all(_meaning(name) in known for name in shown.dropna().unique()):
            return np.array([known.get(name) for name in names], float)[np.asarray(shown.codes)]
    flags, decisions[subject] = _flags(column, event_value, has_values(column, rivals)), []
    for found in (shown, labels(column)):  # another format may have the labels or the codes
        rows = zip(*np.unique(found.codes, return_index=True), strict=True)
        decisions[subject].append({_meaning(found[i]) if x >= 0 else "": flags[i] for x, i in rows})
    return flags


def _flags(column: Column, event_value: str | float | None, competed: Flags) -> Floats:
    shown = labels(with_value_labels(column)) if column.stored.value_labels else None
    column = _spelt_as_meant(column, event_value)
    found = labels(column).remove_unused_categories()
    names = np.array(found.categories, dtype=object)
    meanings = np.array([_meaning(name) for name in names], dtype=object)
    told = np.array([meaning not in MISSING for meaning in meanings], bool)
    seen = meanings == ("1" if event_value is None else _meaning(tidy(event_value)))
    rival = np.isin(np.arange(len(names)), found.codes[competed])
    if (seen & rival).any():
        raise InputError(
            f"In {column}, {listed(names[seen & rival])} marks both the event and a competing one. "
            "Give the event's own value in `event_value=`."
        )
    others = told & ~seen & ~rival
    if event_value is None:
        odd = others & (meanings != "0")
        column.refuse(
            np.append(odd, False)[found.codes],
            "is not 0/1, true/false or yes/no",
            f"It holds {listed(names[told])}. Correct those cells, or say which value means that "
            f"the event was seen with `event_value=`. {_COMPETING}",
        )
        _question_name(column)
    elif not seen.any():
        raise InputError(
            f"Column {column} never has the value {quoted(event_value)}, so it has no events. "
            f"It holds {listed(names[told])}. Give `event_value=` the one that marks an event, "
            "or one for each event column."
        )
    if event_value is not None or rival.any():
        event = [*names[seen], 1][0] if event_value is None else event_value
        remark = f"In {column}, {quoted(event)} is an event"
        remark += f", and {listed(names[rival])} a competing one" if rival.any() else ""
        remark += f"; read as censored: {listed(names[others])}." if others.any() else "."
        if len(set(meanings[others])) > 1:  # a typing error, or a competing event
            column.table.warnings.append(Doubt(f"{remark} {_COMPETING}", "competing"))
        else:
            column.table.notes.append(remark)
    flags: Floats = np.append(np.where(told, seen, np.nan), np.nan)[np.asarray(found.codes)]
    if event_value is not None:
        _question_choice(column, found if shown is None else shown, flags)
    blank = np.isnan(flags)
    # Leaving out the blanks of a box that is ticked for an event would leave only the events.
    if blank.sum() >= MANY and seen.any() and not others.any():
        column.check_blanks(blank, "no event")
        column.table.warnings.append(
            f"Column {column} holds only events and blanks, so the blanks were read as censored, "
            f"in {column.table.rows(blank)}."
        )
        return np.where(blank, 0.0, flags)
    return flags


def _suspicion(text: str) -> int:
    """2 if the text speaks of censoring or of no event, 1 if it may, and otherwise 0."""
    rest = guesses.INNOCENT.sub("-", words(text))
    if guesses.NO_EVENT.search(rest):
        return 1 if " or " in rest else 2  # dead or alive
    return int(bool(guesses.MAYBE_NO_EVENT.search(rest)))


def _leaning(label: str) -> int:
    """1 if a value's label speaks of an event, -1 if of none, and 0 if it does not tell."""
    rest = guesses.INNOCENT.sub("-", words(label))
    if _suspicion(label) or guesses.DENIAL.search(rest):
        return -1
    return int(bool(guesses.EVENT.search(rest)))


def _question_choice(column: Column, shown: pd.Categorical, flags: Floats) -> None:
    """One `event_value`, given for the sake of the other column, may turn this one round."""
    event, rest = (shown[flags == flag].dropna().unique() for flag in (1, 0))
    if len(event) and _suspicion(event[0]) == 2 and any(_leaning(x) > 0 for x in rest):
        column.table.warnings.append(
            f"In {column}, {quoted(event[0])} was read as the event, and {listed(rest)} as "
            "censored. If that is the wrong way round, give `event_value=` one for each column."
        )


def _question_name(column: Column) -> None:
    remedy = (
        "Give `event_value=0` if 1 or yes means censored, "
        "and `event_value=1` if it means that the event was seen. Two columns may each have "
        "their own, as in `event_value=(0, 1)`."
    )
    known = {} if column.cells.dtype == "category" else column.stored.value_labels
    zero, one = known.get(0, ""), known.get(1, "")
    if _suspicion(one) == 2 or _leaning(one) < _leaning(zero):
        label, code = (one, 1) if _leaning(one) < 0 else (zero, 0)
        raise InputError(f"Column {column} has the label {quoted(label)} for {code}. {remedy}")
    if one:
        column.table.notes.append(f"In {column}, 1 = {quoted(one)} is an event.")
    if _leaning(one) > _leaning(zero):  # labels know better than a name
        return
    doubt = f"Column {column} may mark censoring rather than events, to judge by its name."
    if _suspicion(column.name) == 2:
        raise InputError(f"{doubt} {remedy}")
    if _suspicion(column.name):
        column.table.warnings.append(f"{doubt} 1 was read as an event. {remedy}")
    # One such as "Status (0 = alive, 1 = dead)" says too much to be judged.
    elif _suspicion(title := column.stored.title) == 2 and not guesses.EVENT.search(words(title)):
        column.table.warnings.append(
            f"Column {column} has the label {quoted(title)}, but 1 was read as an event. {remedy}"
        )


def _spelt_as_meant(column: Column, event_value: str | float | None) -> Column:
    """By its value labels where they are yes and no, or the codes do not tell the event."""
    if not column.stored.value_labels:
        return column
    spelt = with_value_labels(column)
    codes, names = ({_meaning(x) for x in labels(each).categories} for each in (column, spelt))
    if event_value is None:
        return spelt if names <= {"0", "1"} or not codes <= {"0", "1"} else column
    is_word = tidy(event_value)[:1].isalpha()
    wanted = _meaning(tidy(event_value))
    return spelt if (is_word and wanted in names) or wanted not in codes else column


def _meaning(label: str) -> str:
    text = folded(label)
    with suppress(ValueError):
        return tidy(float(text.replace(",", ".")))
    return _WORDS.get(text, text)
