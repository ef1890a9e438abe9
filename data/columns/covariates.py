"""Reading covariates as numbers or categories, for a fit and for new rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api import types

from ...core.arrays import Integers
from ...core.errors import InputError
from ...core.limits import MAX_CATEGORIES, looks_like_id
from ...core.wording import folded, listed, quoted
from ..guesses import ID_NAME, words
from ..table import Column, Table
from .cells import holds_a_number, labels, numbers, try_numbers, warn_of_labelled, with_value_labels
from .codes import are_codes, remark_on_text

_FEW_VALUES = 10  # a column with more distinct numbers than this is a measurement
_ENOUGH_ROWS = 20  # with fewer, any column may be all different by chance
# Single letters are left out, since F may be a sex.
_TRUTH = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)


def covariate(column: Column) -> pd.Series:
    """The column as float64 if it holds numbers, and otherwise as categorical text."""
    column = with_value_labels(column) if _all_labelled(column) else column
    cells = column.cells
    kind = types.infer_dtype(cells, skipna=True)
    if kind in ("date", "datetime", "datetime64"):
        raise InputError(
            f"Column {column} holds dates, which cannot be a covariate. "
            "Make a column of years, ages or periods from it."
        )
    if kind not in ("categorical", "boolean") and not _all_words(cells):
        values, unread = try_numbers(column)
        if column.table.typed and are_codes(column, values):
            return pd.Series(labels(column, verbatim=True))
        if not unread.any():
            column.refuse(np.isinf(values), "is infinite", "Correct or clear those cells.")
            warn_of_labelled(column, values)
            remark_on_text(column, values)
            return pd.Series(values)
        if np.isfinite(values).sum() > unread.sum():
            if len(np.unique(values[np.isfinite(values)])) > _FEW_VALUES:
                column.refuse(
                    unread,
                    "is not a number",
                    "Correct those cells, with a number for one such as >90. Clear only those "
                    "that are unknown, since their pairs are then left out.",
                )
            column.table.warnings.append(
                f"Column {column} was read as categories, since it is not a number in "
                f"{column.where(unread)}. If it is a measurement, correct or clear those cells."
            )
    found = labels(column)
    _warn_of_lookalikes(column, found)
    return pd.Series(found)


def group_labels(column: Column) -> pd.Series:
    """The column as the names of groups, however they are written."""
    return pd.Series(labels(with_value_labels(column)))


def labels_by_code(columns: Sequence[Column]) -> dict[str, str]:
    """The names that value labels gave to groups."""
    found: dict[str, str] = {}
    for column in columns:
        if column.stored.value_labels:
            names = group_labels(column).set_axis(labels(column))
            found.update(names.dropna().drop_duplicates().items())
    return found


def end_to_end(columns: Sequence[Column], values: Sequence[pd.Series]) -> pd.Series:
    """A covariate's values in one column, or in member 1's and then member 2's."""
    if len(values) == 1 or all(each.dtype == float for each in values):
        return pd.concat(values, ignore_index=True)
    if any(each.dtype == float for each in values):
        raise InputError(
            f"Columns {columns[0]} and {columns[1]} are one covariate, but only one of them holds "
            "numbers. Write both in the same way."
        )
    own = any(map(has_own_order, columns))
    return pd.Series(types.union_categoricals(values, sort_categories=not own))


def for_members(
    name: str, columns: Sequence[Column], values: pd.Series, rows: Integers, n: float, group: bool
) -> tuple[pd.Series, pd.Series]:
    """Each member's values in the n pairs that are kept, refusing constants and ids."""
    column = columns[0] if len(columns) == 1 else replace(columns[0], name=name)
    both = values.iloc[np.append(rows[:, 0], rows[:, 1] + len(values) - len(column.cells))]
    if isinstance(both.dtype, pd.CategoricalDtype):
        both = both.cat.remove_unused_categories()
    first, second = (half.reset_index(drop=True) for half in (both[: len(rows)], both[len(rows) :]))
    for j, member in enumerate((first, second), 1):
        if member.nunique() == 1:
            whose = f" of member {j}" if both.nunique() > 1 else ""
            raise InputError(
                f"Column {column} is constant: it is {quoted(member[0])} in every row{whose} that "
                "is used. Leave it out of `covariates=` and `by=`."
            )
    if not group and _is_id(column.name, first, n):
        raise InputError(
            f"Column {column} looks like an id: it has {first.nunique():,} different values in "
            f"{n:,.0f} pairs. Leave it out of `covariates=` and `by=`, or group its values "
            "in a new column."
        )
    if not group and both.dtype != float and both.nunique() > MAX_CATEGORIES:
        raise InputError(
            f"Column {column} has {both.nunique():,} categories, and the limit is "
            f"{MAX_CATEGORIES}. Merge the rare ones, or pool them with (1 | {column.name})."
        )
    if not first.equals(second):
        column.table.notes.append(
            f"{column} differs within pairs, so in a formula it means each member's own value."
        )
    return first, second


def read_covariates(table: Table, like: pd.DataFrame) -> pd.DataFrame:
    """The covariates of new rows, with the columns, types and categories of a fit's own."""
    table, new = table.fresh(), {}
    for name, known in like.items():
        column = table.column(name)
        if isinstance(known.dtype, pd.CategoricalDtype):
            new[name] = _known_categories(column, known.dtype)
        elif known.isin([0, 1]).all() and try_numbers(column)[1].any():
            new[name] = _known_categories(column, pd.CategoricalDtype(["0", "1"])).astype(float)
        else:
            new[name] = numbers(column)
            column.refuse(np.isinf(new[name]), "is infinite", "Correct those cells.")
            new[name] = np.where(np.isinf(new[name]), np.nan, new[name])
        column.refuse(pd.isna(new[name]), "is missing", "Fill it in, or remove those rows.")
    return pd.DataFrame(new, index=pd.RangeIndex(len(table.index)))


def has_own_order(column: Column) -> bool:
    """Whether the order of the column's categories is its owner's."""
    return isinstance(column.cells.dtype, pd.CategoricalDtype) or _all_labelled(column)


def _all_labelled(column: Column) -> bool:
    known, cells = column.stored.value_labels, column.cells.dropna()
    return bool(known) and (not types.is_numeric_dtype(cells) or cells.isin(list(known)).all())


def _all_words(cells: pd.Series) -> bool:
    """Spares a long column of a few labels the search for numbers."""
    if not isinstance(cells.dtype, pd.StringDtype):
        return False
    distinct = cells.dropna().drop_duplicates()
    return len(distinct) <= 1000 and not holds_a_number(distinct)


def _known_categories(column: Column, dtype: pd.CategoricalDtype) -> pd.Categorical:
    known = list(dtype.categories)
    # A spreadsheet writes TRUE for what a DataFrame called True.
    loose = [folded(name) for name in known]
    places = {key: i for i, key in enumerate(loose) if loose.count(key) == 1}
    if len(places) == 2 and {_TRUTH.get(key) for key in loose} == {False, True}:
        places = {word: [*map(_TRUTH.get, loose)].index(truth) for word, truth in _TRUTH.items()}
    exact = {name: i for i, name in enumerate(known)}
    by_row = np.full(len(column.cells), -2)
    # The fit may know a value by its label, as it was written, or as the code that it spells.
    for found in (labels(with_value_labels(column), verbatim=True), labels(column)):
        codes = [exact.get(name, places.get(folded(name), -2)) for name in found.categories]
        by_row = np.where(by_row == -2, np.array([*codes, -1])[found.codes], by_row)
    column.refuse(
        by_row == -2,
        "has a category that the fit never saw",
        f"Use one of {listed(known, most=20)}.",
    )
    return pd.Categorical.from_codes(np.maximum(by_row, -1), dtype=dtype)


def _is_id(name: str, values: pd.Series, n: float) -> bool:
    distinct = values.nunique()
    if n < _ENOUGH_ROWS:
        return False
    if isinstance(values.dtype, pd.CategoricalDtype):
        return looks_like_id(distinct, n)
    if distinct < 0.9 * n or (values % 1 != 0).any():
        return False
    numbering = distinct == n and values.min() in (0, 1) and values.max() < 1.1 * n
    return bool(numbering or ID_NAME.fullmatch(words(name)))


def _warn_of_lookalikes(column: Column, found: pd.Categorical) -> None:
    """Such labels are not merged, since case can matter: AA, Aa and aa are three genotypes."""
    spellings: dict[str, list[str]] = {}
    for name in found.categories:
        spellings.setdefault(folded(name).rstrip("."), []).append(name)
    for names in [names for names in spellings.values() if len(names) > 1][:3]:
        rarest = min(names, key=lambda name: int((found == name).sum()))
        column.table.warnings.append(
            f"Column {column} has {listed(names)}, which were read as different categories. If "
            f"they are the same, correct {column.where(np.asarray(found == rarest))}."
        )
