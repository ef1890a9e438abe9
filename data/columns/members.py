"""Pairing the rows of a table that has a row for each member."""

import numpy as np
import pandas as pd

from ...core.arrays import Flags, Integers
from ...core.errors import InputError
from ...core.wording import listed
from ..table import Column
from .cells import labels, with_value_labels


def pair_up(
    ids: Column, member: Column | None
) -> tuple[Integers, tuple[str, str], dict[str, Flags]]:
    """The two rows of each id, the members' names, and the rows that lack an id or a member.

    Pairs keep the order in which their ids first appear.
    """
    found = labels(ids)
    missing = {ids.name: np.asarray(found.codes < 0)}
    present = np.flatnonzero(found.codes >= 0)
    if not len(present):
        raise InputError(f"Column {ids} is empty. Give --id the column that names each pair.")
    pair, codes = pd.factorize(found.codes[present])
    names, sizes = found.categories[codes], np.bincount(pair)
    if (sizes != 2).any():
        kinds = {"one row": sizes == 1, "three or more rows": sizes > 2}
        told = [f"{kind} for {listed(names[odd])}" for kind, odd in kinds.items() if odd.any()]
        raise InputError(
            f"Column {ids} must have two rows for each id, but has {', and '.join(told)} "
            f"({ids.table.rows(np.isin(found.codes, codes[sizes != 2]))}). "
            "Correct those ids, or remove their rows. For clusters of any size, use --cluster."
        )
    rows = present[np.argsort(pair, kind="stable")].reshape(-1, 2)
    if member is None:
        ids.table.notes.append(
            f"Member 1 is the first row of each {ids}, and member 2 the second. "
            "If a column tells them apart, give it in --member."
        )
        return rows, ("first row", "second row"), missing

    # Value labels name the members, but the codes order them, as they would in a text file.
    roles = labels(member).remove_unused_categories()
    order = _member_order(member, roles)
    role = np.asarray(roles.reorder_categories(order).codes)
    missing[member.name] = role < 0
    twice = (role[rows[:, 0]] == role[rows[:, 1]]) & (role[rows[:, 0]] >= 0)
    member.refuse(
        np.isin(np.arange(len(role)), rows[twice]),
        f"is the same for both members of id {listed(names[twice])}",
        "Correct it, or give --member a column that tells the two apart.",
    )
    shown = labels(with_value_labels(member))
    first, second = (f"{member.name} = {shown[np.argmax(role == j)]}" for j in (0, 1))
    ids.table.notes.append(f"Member 1 is {first}, and member 2 is {second}.")
    return np.where(role[rows[:, :1]] == 1, rows[:, ::-1], rows), (first, second), missing


def _member_order(member: Column, roles: pd.Categorical) -> list[str]:
    names = list(roles.categories)
    if len(names) != 2:
        common = np.argsort(-np.bincount(roles.codes[roles.codes >= 0]), kind="stable")[:2]
        rare = (roles.codes >= 0) & ~np.isin(roles.codes, common)
        others = f" The rarer ones are in {member.table.rows(rare)}." if rare.any() else ""
        raise InputError(
            f"Column {member} must have two values, one for each member, but has "
            f"{listed(names) or 'none'}.{others} "
            "Correct it, or leave out --member to go by row order."
        )
    if names == ["1", "2"] or isinstance(member.cells.dtype, pd.CategoricalDtype):
        return names
    return list(roles.dropna().unique())
