"""The chain ladder with no tail, for a backtest to set beside the forecast."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.wording import length
from ...data.columns.dates import STEPS
from ...data.durations import DAY, LENGTHS
from ...data.pairs import Pairs

_MOST_PERIODS = 24  # of a triangle, unless they are years


class Periods(NamedTuple):
    """A triangle's: months, quarters or years if they can be, counted from the forecast's date."""

    name: str
    back: Floats  # from that date to their edges
    ahead: Floats

    @classmethod
    def of(cls, pairs: Pairs, oldest: float) -> Self:
        step, span = pairs.resolution, max(oldest / _MOST_PERIODS, pairs.resolution)
        if pairs.unit is None:
            span = np.ceil(span / step) * step if step else span
            edges = span * np.arange(_MOST_PERIODS + 2)
            return cls(f"periods of {length(span, pairs.shown_unit)}", edges, edges)
        spans = {name: LENGTHS[name] / LENGTHS[pairs.unit] for name in ("month", "quarter", "year")}
        name = next((name for name, x in spans.items() if x >= span * (1 - 1e-9)), "year")
        counts = np.arange(int(oldest / spans[name]) + 3)
        if pairs.unit != DAY or step != 1 or "as_of" not in pairs.keywords_read:
            return cls(f"{name}s", counts * spans[name], counts * spans[name])
        first = pd.Timestamp(pairs.keywords_read["as_of"][:10]) + pd.Timedelta(days=1)
        back, ahead = (
            np.abs([(first + pd.DateOffset(months=way * k) - first).days for k in counts.tolist()])
            for way in (-STEPS[name], STEPS[name])
        )
        return cls(f"{name}s", back, ahead)

    def within(self, ago: Floats) -> Floats:
        """Those times in periods."""
        return np.asarray(np.interp(ago, self.back, np.arange(len(self.back))))


def chain_ladder(origins: Floats, events: Floats, values: Floats) -> Floats:
    """What each coming period brings. Origins and events are in periods before today, from 0."""
    origin = np.maximum(np.ceil(origins - 1e-9).astype(int) - 1, 0)
    size = origin.max(initial=0) + 1
    triangle = np.zeros((size, size))
    delay = np.maximum(origin - np.floor(events + 1e-9).astype(int), 0)
    np.add.at(triangle, (origin, delay), values)
    triangle = triangle.cumsum(axis=1)
    before, after = np.tril(triangle, -1).sum(axis=0)[:-1], np.tril(triangle).sum(axis=0)[1:]
    factors = np.divide(after, before, out=np.ones(size - 1), where=before > 0)
    pattern = np.cumprod(np.concatenate([[1.0], factors, np.ones(size)]))
    latest = np.diag(triangle)
    reached = [latest @ (pattern[k : k + size] / pattern[:size]) for k in range(size + 1)]
    return np.diff(reached)
