"""What a result gives to the report, the paragraph and the JSON."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.display import percent
from ...postprocess.summary import interval
from ...report.section import Section

__all__ = ["Section", "estimate", "records", "sentences_of", "summarised", "with_intervals"]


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
    lower, upper, digits = float(row["lower"]), float(row["upper"]), 2
    width = upper - lower
    if 0 < width < np.inf:
        digits = int(np.clip(1 - np.floor(np.log10(width)), 0, 6))

    def number(value: float) -> str:
        return f"{value:,.{digits}f}" if value < np.inf else "never reached"

    marks = [] if np.isnan(lower) else [f"{number(lower)} to {number(upper)}"]
    if row["extrapolated"]:
        marks.append("extrapolated")
    value = number(row[mean])
    return f"{value} ({'; '.join(marks)})" if marks else value


def with_intervals(table: pd.DataFrame, ci: float) -> str:
    """The end of a title."""
    return f", with {percent(ci)} intervals" if table["lower"].notna().any() else ""


def sentences_of(sections: Sequence[Section]) -> list[str]:
    return list(dict.fromkeys(text for section in sections for text in section.sentences))
