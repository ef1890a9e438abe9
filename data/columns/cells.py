"""Reading a column's cells as numbers or as labels."""

import re
import unicodedata
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api import types

from ...core.arrays import Flags, Floats
from ...core.errors import InputError
from ...core.wording import folded, listed, quoted, tidy
from ..guesses import CURRENCY, MISSING
from ..table import TEXT, Column, UnreadableColumnError

_CODE = re.compile(r"true|false|\d+(\.0)?", re.IGNORECASE)
_NEIGHBOURS = 100  # the columns on each side that may tell a doubtful decimal mark
_MARK = "decimal mark"
_SIGNS = "".join(x for x in map(chr, range(2**16)) if unicodedata.category(x) == "Sc")
_ASCII = str.maketrans(_SIGNS + "\u2212\u2013\u2014\u2019", "$" * len(_SIGNS) + "---'")
_INFINITE = r"[-+]?(inf|infinity)"


def _pattern(point: str, group: str) -> str:
    # Groups of two are India's lakhs and crores.
    groups = rf"([{group} ']\d{{3}})+|([{group}]\d\d)+[{group}]\d{{3}}"
    whole = rf"(\d+|[1-9]\d{{0,2}}({groups}))"
    return rf"[-+]?({whole}([{point}]\d*)?|[{point}]\d+)(e[-+]?\d+)?|{_INFINITE}"


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def numbers(column: Column, remedy: str = "Correct those cells.", money: bool = False) -> Floats:
    """The column as numbers, NaN where it is missing. Anything else is refused."""
    values, unread = try_numbers(column, money)
    column.refuse(unread, "is not a number", remedy)
    warn_of_labelled(column, values)
    return values


def holds_durations(column: Column) -> bool:
    """Whether the cells carry their own unit."""
    cells = column.cells.cat.categories if _is_category(column.cells) else column.cells
    return types.infer_dtype(cells, skipna=True) in ("timedelta", "timedelta64")


def warn_of_labelled(column: Column, values: Floats) -> None:
    """Among measurements, a value with a label is often a code, such as 999 for unknown."""
    known = column.stored.value_labels
    codes = [float(x) for x in known if isinstance(x, Real) and (values == x).any()]
    if codes:
        meanings = listed([f"{tidy(code)} = {quoted(known[code])}" for code in codes], quote=False)
        column.table.warnings.append(
            f"Column {column} was read as numbers, although its labels say {meanings}, in "
            f"{column.table.rows(np.isin(values, codes))}. Clear a code for a missing value, but "
            "not one for no event, which needs the time at which follow-up ended."
        )


def try_numbers(column: Column, money: bool = False) -> tuple[Floats, Flags]:
    """The numbers, and which cells hold something else. `money` may be as accounts write it."""
    cells, table = column.cells, column.table
    unread = np.zeros(len(cells), bool)
    if holds_durations(column):
        table.notes.append(f"The durations in {column} were read in days.")
        cells = pd.to_timedelta(cells.astype(object) if _is_category(cells) else cells)
        cells = cells / pd.Timedelta(days=1)
    if types.is_numeric_dtype(cells) and not types.is_complex_dtype(cells):
        return cells.to_numpy(float, na_value=np.nan), unread
    values, written = np.full(len(cells), np.nan), np.ones(len(cells), bool)
    if not isinstance(cells.dtype, pd.StringDtype):
        # A cell that is a number already must not meet the rules for decimal commas.
        cells = cells.astype(object)
        written = np.array([not _is_number(cell) for cell in cells], bool)
        values[~written] = cells[~written].astype(float)
    text = cells.where(written).astype(TEXT).fillna("")
    pointed = text.str.contains(".", regex=False).any()
    if not pointed or _has_decimal_points(text, table.decimal):
        with suppress(pa.ArrowInvalid):
            values = np.where(written, _cast(text.mask(text == "")), values)
            table.decisions.update({column.subject(_MARK): "."} if pointed else {})
            return values, unread

    priced, text = money or text.str.contains(f"[{_SIGNS}]").any(), _plain(text, money)
    present = ~text.isin(MISSING).to_numpy(bool)
    fits = {mark: _fits(text, mark) for mark in _NUMBER}
    mark = table.decimal or _decimal_mark(column, text, fits, priced)
    unread = present & ~fits[mark]
    if (unread & (fits["."] | fits[","])).any() and not (present & ~fits["."] & ~fits[","]).any():
        column.refuse(
            unread,
            f"does not have {mark!r} as its decimal mark",
            "Write all its numbers in one way, and check `decimal=` if you gave it.",
        )
    text = text.where(fits[mark])
    bare = text.str.replace(f"[{',' if mark == '.' else '.'} ']", "", regex=True)
    if not unread.any():
        if text.str.contains("[.,]").any():
            table.decisions[column.subject(_MARK)] = mark
        if mark == "," and bare.str.contains(",", regex=False).any():
            table.notes.append(f"Read {column} with decimal commas.")
        if (bare != text).any():
            table.notes.append(f"Read {column} with thousands separators.")
    return np.where(written, _cast(bare.str.replace(",", ".", regex=False)), values), unread


def holds_a_number(text: pd.Series) -> bool:
    """With either decimal mark."""
    return any(_fits(_plain(text.astype(TEXT)), mark).any() for mark in _NUMBER)


def labels(column: Column, verbatim: bool = False) -> pd.Categorical:
    """The column as tidy text, sorted unless it came with an order of its own.

    Unless `verbatim`, the spellings of one flag or whole number are made alike.
    """
    cells = column.cells
    ordered = _is_category(cells)
    if ordered:
        codes, distinct = cells.cat.codes.to_numpy(), cells.cat.categories
    else:
        holds_lists = cells.dtype == object and not all(map(types.is_hashable, cells))
        codes, distinct = pd.factorize(cells.astype(TEXT) if holds_lists else cells)
    # In a DataFrame, the text "NA" is a label: pandas has its own way to say missing.
    missing = ("",) if column.table.typed else MISSING
    texts = [tidy(value) for value in distinct.tolist()]
    # Programs differ in how they write the same flag or code: TRUE and True, 1.0 and 1.
    alike = not ordered and not verbatim
    if alike and all(_CODE.fullmatch(text) or text.lower() in missing for text in texts):
        texts = [text.capitalize().removesuffix(".0") for text in texts]
    kept = [text for text in dict.fromkeys(texts) if text.lower() not in missing]
    names = pd.Index(kept if ordered else sorted(kept), dtype=str)
    return pd.Categorical.from_codes(np.append(names.get_indexer(texts), -1)[codes], names)


def with_value_labels(column: Column) -> Column:
    """The column with its file's labels in place of its codes, and in the codes' order."""
    known = column.stored.value_labels
    if not known:
        return column
    codes, distinct = pd.factorize(column.cells, sort=True)
    texts = [tidy(known.get(code, "")) or tidy(code) for code in distinct]
    uses = Counter(texts)
    names = [
        text if uses[text] == 1 else f"{text} ({tidy(code)})"
        for code, text in zip(distinct, texts, strict=True)
    ]
    cells = pd.Categorical(np.array([*names, None], object)[codes], list(dict.fromkeys(names)))
    return replace(column, cells=pd.Series(cells, column.cells.index))


def _is_category(cells: pd.Series) -> bool:
    return isinstance(cells.dtype, pd.CategoricalDtype)


def _is_number(cell: object) -> bool:
    # NumPy counts a duration among the integers.
    return isinstance(cell, Real | Decimal) and not isinstance(cell, np.timedelta64)


def _has_decimal_points(text: pd.Series, decimal: str | None) -> bool:
    if decimal:
        return decimal == "."
    return bool(text.iloc[:1000].str.fullmatch(r"\d*\.(\d{1,2}|\d{4,})").any())


def _cast(text: pd.Series) -> Floats:
    return np.array(pa.array(text).cast(pa.float64()).to_numpy(zero_copy_only=False))


def _plain(text: pd.Series, money: bool = False) -> pd.Series:
    """Lower-case ASCII where there is such a spelling, without currency signs."""
    odd = text.str.contains("[^ -~]").to_numpy(bool)
    if odd.any():
        text = text.copy()
        text[odd] = [folded(tidy(cell).translate(_ASCII)) for cell in text[odd]]
    text = text.str.strip().str.lower()
    if money:  # a loss stands in brackets, and a dash for zero
        text = text.str.replace(CURRENCY, "$", regex=True)
        text = text.str.replace(r"^(\$?) *\((.*)\) *(\$?)$", r"-\1\2\3", regex=True)
        text = text.str.replace(r"^\$? *-+ *\$?$", "0", regex=True)
    return text.str.replace(r"^(-?)\$ *(-?\d)|(\d) *\$$", r"\1\2\3", regex=True)


def _fits(text: pd.Series, mark: str) -> Flags:
    return np.asarray(text.str.fullmatch(f"({_NUMBER[mark]})"), bool)


def _decimal_mark(column: Column, text: pd.Series, fits: dict[str, Flags], priced: bool) -> str:
    """The mark that reads more of the column; or else that of its neighbours, and of the fit."""
    lead = int(fits["."].sum() - fits[","].sum())
    doubtful = fits["."] & fits[","] & text.str.contains("[.,]").to_numpy(bool)
    if lead or not doubtful.any():
        return "," if lead < 0 else "."
    table, held = column.table, {mark for mark in _NUMBER if mark in text[doubtful].str.cat()}
    shown, fitted = _marks_shown(column), _marks_fitted(column)
    if table.decisions.get("usual point") == table.usual_point:  # the files are of one kind
        shown |= fitted
    if len(shown) != 1 and table.usual_point and "," not in fitted and (priced or held == {"."}):
        shown = {"."}
    # Money has no three decimals, and what writes 3.110 for 3.11 would write 850.000 for 850.
    padded = text[doubtful].str.endswith("0").any() and text.str.fullmatch(r"\d{3}").any()
    if len(shown) == 1 and not ((priced or padded) and shown & held):
        return shown.pop()
    column.refuse(
        doubtful,
        "could have either decimals or thousands",
        "Say which mark is the decimal one, with `decimal='.'` or `decimal=','`.",
    )
    return "."


def _marks_fitted(column: Column) -> set[str]:
    """This column's mark in the fitted table; or else the one given there, or the others'."""
    decisions = column.table.decisions if column.table.later else {}
    if mark := decisions.get(column.subject(_MARK), decisions.get("decimal")):
        return {mark}
    return {mark for subject, mark in decisions.items() if subject.startswith(_MARK)}


def _marks_shown(column: Column) -> set[str]:
    table, shown = column.table, set()
    own = table.names.index(column.name)
    for position in range(max(0, own - _NEIGHBOURS), min(own + _NEIGHBOURS + 1, len(table.names))):
        try:
            cells = table.load(position).cells.iloc[:1000]
        except (InputError, UnreadableColumnError):
            continue
        if table.names[position] and isinstance(cells.dtype, pd.StringDtype):
            text = _plain(cells.astype(TEXT).fillna(""))
            text = text[~text.isin(MISSING)]
            marks = [mark for mark in _NUMBER if _fits(text, mark).all()]
            shown |= set(marks) if len(marks) == 1 else set()
    return shown
