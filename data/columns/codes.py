"""Telling codes such as 007 and 250.10 from the numbers that they resemble."""

import re

import numpy as np
import pandas as pd
from pandas.api import types

from ...core.arrays import Floats
from ...core.limits import MAX_CATEGORIES
from ...core.wording import listed
from ..table import Column

_DIGITS = re.compile(r"[0-9]+(\.[0-9]+)?")


def are_codes(column: Column, values: Floats) -> bool:
    """Whether, as numbers, the texts of a typed column would lose a zero or run together."""
    spellings = _spellings(column, values)
    shown = [text for text in spellings if re.match(r"0[0-9]", text)]
    if len(spellings) <= MAX_CATEGORIES:  # with more, 1.5 and 1.50 are a measurement typed by hand
        shown = _merged(spellings) or shown
    if shown:
        column.table.notes.append(
            f"Column {column} was read as categories, since it holds text such as "
            f"{listed(shown[:2])}. If it is a measurement, convert it to numbers."
        )
    return bool(shown)


def remark_on_text(column: Column, values: Floats) -> None:
    """Say so where text that was read as numbers may have been codes."""
    spellings = _spellings(column, values)
    if column.table.typed and spellings:
        column.table.warnings.append(
            f"Column {column} holds text, which was read as numbers. If they are codes, "
            "write C() around its name in the formula. If not, convert it to numbers."
        )
    # A text file has no types to go by, and 7 and 7.0 are what two exports make of one number.
    elif merged := _merged({k: v for k, v in spellings.items() if not k.endswith(".0")}):
        column.table.warnings.append(
            f"Column {column} has {listed(merged)}, which were read as the same number. "
            "If they are different codes, put a letter before every code in the column."
        )


def _spellings(column: Column, values: Floats) -> dict[str, float]:
    """The distinct cells that are text and plain digits, with the numbers that they spell."""
    cells, read = column.cells, np.isfinite(values)
    if not types.is_string_dtype(cells.dtype):
        return {}
    if len(pd.unique(values[read])) > MAX_CATEGORIES and not column.table.typed:
        return {}  # a measurement
    first = ~cells[read].duplicated().to_numpy()
    return {
        cell.strip(): value
        for cell, value in zip(cells[read][first], values[read][first], strict=True)
        if isinstance(cell, str) and _DIGITS.fullmatch(cell.strip())
    }


def _merged(spellings: dict[str, float]) -> list[str]:
    """The first two texts that spell one number."""
    seen: dict[float, str] = {}
    for text, value in spellings.items():
        if seen.setdefault(value, text) != text:
            return [seen[value], text]
    return []
