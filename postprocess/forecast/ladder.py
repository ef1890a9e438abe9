"""The chain ladder with no tail, for a backtest to set beside the forecast."""

import numpy as np

from ...core.arrays import Floats


def chain_ladder(origins: Floats, events: Floats, values: Floats) -> Floats:
    """What each coming period brings. Origins and events are in periods before today, from 0."""
    origin = np.maximum(np.ceil(origins - 1e-9).astype(int) - 1, 0)
    size = origin.max(initial=0) + 1
    triangle = np.zeros((size, size))
    np.add.at(
        triangle, (origin, np.maximum(origin - np.floor(events + 1e-9).astype(int), 0)), values
    )
    triangle = triangle.cumsum(axis=1)
    before, after = np.tril(triangle, -1).sum(axis=0)[:-1], np.tril(triangle).sum(axis=0)[1:]
    factors = np.divide(after, before, out=np.ones(size - 1), where=before > 0)
    pattern = np.cumprod(np.concatenate([[1.0], factors, np.ones(size)]))
    reached = [
        np.diag(triangle) @ (pattern[k : k + size] / pattern[:size]) for k in range(size + 1)
    ]
    return np.diff(reached)
