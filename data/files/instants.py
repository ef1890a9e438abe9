"""Dates and durations that a file stores as plain counts."""

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ..table import UnreadableColumnError

DAY = 86_400.0  # seconds


def durations(seconds: Floats) -> pd.Series:
    """To the microsecond, which reaches far beyond any placeholder date."""
    if (np.abs(seconds) > 9e12).any():
        raise UnreadableColumnError(
            "has an infinite or impossible date or duration. Correct or clear those values."
        )
    return pd.Series(np.round(seconds * 1e6).astype("timedelta64[us]"))


def instants(seconds: Floats, origin: str) -> pd.Series:
    """The dates and times so many seconds after the start of the day `origin`."""
    return pd.Series(np.datetime64(origin, "us") + durations(seconds).to_numpy())
