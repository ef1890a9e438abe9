"""Telling the members apart: by their rows, or by the names of their columns."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from ...core.arrays import Flags, Integers
from ...core.errors import InputError
from ...core.wording import counted, folded, listed, quoted, tidy
from ..guesses import words
from ..table import Column, Table
from .cells import labels, with_value_labels
from .recorded import Recorded


def own_columns(name: str, recorded: Recorded) -> list[Column]:
    """A covariate's column or, if there is none, each member's: risk1 and risk2 for risk.

    The members are marked as in the names of their times or flags, or else by 1 and 2.
    """
    table = recorded.table
    if table.has(name) or recorded.times[0] is recorded.times[1]:
        return [table.column(name)]
    by_words = {words(column): column for column in table.columns}
    marks = [_marks(*columns) for columns in (recorded.times, recorded.events)]
    # Numbers that the times do not share cannot be matched with them.
    if not any(map(str.isdigit, "".join(marks[0]))) and f"{words(name)} 3" not in by_words:
        marks.append(("1", "2"))
    for own in marks:
        for form in ("{name} {mark}", "{mark} {name}"):
            wanted = [form.format(name=words(name), mark=mark) for mark in own]
            if set(wanted) <= set(by_words):
                first, second = (table.column(by_words[key]) for key in wanted)
                table.notes.append(
                    f"The covariate {quoted(name)} is {first} for {recorded.names[0]}, and "
                    f"{second} for {recorded.names[1]}."
                )
                return [first, second]
    return [table.column(name)]


def _marks(*columns: Column) -> tuple[str, str]:
    """The words in which two names differ."""
    one, two = (words(column.name).split() for column in columns)
    return " ".join(x for x in one if x not in two), " ".join(x for x in two if x not in one)


def only_members(member: Column, wanted: Sequence[object]) -> Table:
    """The rows of the two members that were named."""
    first, second = (_rows_of(member, value) for value in wanted)
    if (first & second).any():
        raise InputError(f"`members=` names {quoted(wanted[0])} twice. Give two of its values.")
    if others := int((~first & ~second).sum()):
        member.table.notes.append(f"Passed over {counted(others, 'row')} of other {member} values.")
    return member.table.take(first | second)


def _rows_of(member: Column, value: object) -> Flags:
    shown = labels(with_value_labels(member))
    for found in (shown, labels(member)):
        for spelt in (str, folded):
            names = [name for name in found.categories if spelt(name) == spelt(tidy(value))]
            if len(names) == 1:
                return np.asarray(found == names[0])
    raise InputError(
        f"Column {member} has no value {quoted(value)}. "
        f"Give `members=` two of {listed(shown.categories, most=20)}."
    )


def pair_up(
    ids: Column, member: Column | None, wanted: Sequence[object] = ()
) -> tuple[Integers, tuple[str, str], dict[str, Flags]]:
    """The two rows of each id, the members' names, and the rows that lack an id or a member.

    Pairs keep the order in which their ids first appear.
    """
    found = labels(ids)
    missing = {ids.name: np.asarray(found.codes < 0)}
    present = np.flatnonzero(found.codes >= 0)
    if not len(present):
        raise InputError(f"Column {ids} is empty. Give `id=` the column that names each pair.")
    # Value labels name the members, but the codes order them, as they would in a text file.
    roles = None if member is None else _roles(member, wanted)
    pair, codes = pd.factorize(found.codes[present])
    names, sizes = found.categories[codes], np.bincount(pair)
    if (sizes != 2).any():
        kinds = {"one row": sizes == 1, "three or more rows": sizes > 2}
        told = [f"{kind} for {listed(names[odd])}" for kind, odd in kinds.items() if odd.any()]
        raise InputError(
            f"Column {ids} must have two rows for each id, but has {', and '.join(told)} "
            f"({ids.table.rows(np.isin(found.codes, codes[sizes != 2]))}). "
            "For twins, or other members in no order and any number, use `cluster=`. Otherwise "
            "correct those ids. Where a member has no row because it had no event, add a censored "
            "row: removing such ids would bias the result. To choose two of several kinds of row, "
            "give `member=` and `members=`."
        )
    rows = present[np.argsort(pair, kind="stable")].reshape(-1, 2)
    if member is None or roles is None:
        # Nothing shows whether a later table has been sorted since.
        (ids.table.warnings if ids.table.later else ids.table.notes).append(
            f"Member 1 is the first row of each {ids}, and member 2 the second. "
            "If a column tells them apart, give it in `member=`."
        )
        return rows, ("first row", "second row"), missing

    role = np.asarray(roles.codes)
    missing[member.name] = role < 0
    twice = (role[rows[:, 0]] == role[rows[:, 1]]) & (role[rows[:, 0]] >= 0)
    member.refuse(
        member.table.at(rows[twice]),
        f"is the same for both members of id {listed(names[twice])}",
        "Correct it, or give `member=` a column that tells the two apart.",
    )
    shown = labels(with_value_labels(member))
    called = [shown[np.argmax(role == j)] for j in (0, 1)]
    member.table.decisions["members"] = [called, list(roles.categories)]  # by label and by code
    first, second = (f"{member.name} = {name}" for name in called)
    ids.table.notes.append(f"Member 1 is {first}, and member 2 is {second}.")
    return np.where(role[rows[:, :1]] == 1, rows[:, ::-1], rows), (first, second), missing


def _roles(member: Column, wanted: Sequence[object]) -> pd.Categorical:
    """The column, with member 1's value as its first category."""
    roles = labels(member).remove_unused_categories()
    if wanted:
        return roles.reorder_categories([roles[_rows_of(member, x).argmax()] for x in wanted])
    names = list(roles.categories)
    if len(names) != 2:
        common = np.argsort(-np.bincount(roles.codes[roles.codes >= 0]), kind="stable")[:2]
        rare = (roles.codes >= 0) & ~np.isin(roles.codes, common)
        others = f" The rarer ones are in {member.table.rows(rare)}." if rare.any() else ""
        raise InputError(
            f"Column {member} must have two values, one for each member, but has "
            f"{listed(names) or 'none'}.{others} "
            "Correct it, or name the two to use in `members=`."
        )
    for spelling in (fitted := member.table.decisions.get("members", ())):
        with suppress(InputError):
            return _roles(member, spelling)
    if not fitted and (names == ["1", "2"] or isinstance(member.cells.dtype, pd.CategoricalDtype)):
        return roles
    if member.table.later:
        raise InputError(
            f"Column {member} has {listed(names)}, and the fit cannot tell which is its member 1. "
            "Give the two in `members=`, in the fit's order."
        )
    return roles.reorder_categories(list(roles.dropna().unique()))
