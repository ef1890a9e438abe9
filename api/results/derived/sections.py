"""What a result gives to the report, the paragraph and the JSON."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....core.display import percent
from ....postprocess.kendall.bands import interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Section(NamedTuple):
    key: str  # in the JSON
    json: dict[str, Any]
    heading: str
    sentences: Sequence[str]
    table: pd.DataFrame  # for reading
    note: str
    figures: Callable[[str | None], list["Figure"]]  # from the unit of time


def summarised(draws: Floats, ci: float, ratio: bool = False) -> dict[str, Floats]:
    """The mean and interval. A ratio's mean is geometric, so that its inverse is the reverse's."""
    with np.errstate(divide="ignore", invalid="ignore"):
        found = interval(np.log(draws) if ratio else draws, ci)
    return {key: np.exp(found[key]) if ratio else found[key] for key in ("mean", "lower", "upper")}


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """For JSON, which has null for what is not a finite number."""
    known = table.notna() & ~table.isin([np.inf, -np.inf])
    return list(table.astype(object).where(known, None).to_dict("records"))


def estimate(row: Any, mean: str = "mean") -> str:
    """Such as "0.46 (0.34 to 0.61)", to about two figures of the interval's width."""
    width, digits = row["upper"] - row["lower"], 2
    if 0 < width < np.inf:
        digits = int(np.clip(1 - np.floor(np.log10(width)), 0, 6))
    marks = [f"{row['lower']:,.{digits}f} to {row['upper']:,.{digits}f}"] if pd.notna(width) else []
    if row["extrapolated"]:
        marks.append("extrapolated")
    value = f"{row[mean]:,.{digits}f}"
    return f"{value} ({'; '.join(marks)})" if marks else value


def with_intervals(table: pd.DataFrame, ci: float) -> str:
    """The end of a title."""
    return f", with {percent(ci)} intervals" if table["lower"].notna().any() else ""
