"""A forecast against what came, which is whether each event and the later of them did, by row."""

import numpy as np

from ...core.arrays import Flags, Floats
from ...data.levels.groupings import Level
from .book import Book
from .forecast import Outlook


def actual_totals(book: Book, levels: list[Level], came: Flags) -> Floats:
    """(levels, quantities, grid)."""
    brought = came * (book.values * book.pairs.weights)[:, None]
    return book.with_total(np.array([brought[..., level.rows].sum(axis=-1) for level in levels]))


def log_scores(book: Book, outlook: Outlook, came: Flags) -> dict[str, Floats]:
    """By horizon, the mean log chance of what each open row brought: one event, both or neither."""
    came, weights = came[:, outlook.asked][..., book.open], book.pairs.weights[book.open]
    first, second, both = np.clip(outlook.chances.swapaxes(0, 1), 0, 1).astype(float)
    both = both * book.running[book.open].all(axis=1)
    outcomes = [came[0] & came[1], came[0], came[1]]
    chances = np.select(outcomes, [both, first - both, second - both], 1 - first - second + both)
    logs = np.log(np.maximum(chances, np.finfo(np.float32).tiny))
    fitted, independent = np.average(logs, axis=-1, weights=weights)
    gain = fitted - independent
    variance = np.average((logs[0] - logs[1] - gain[:, None]) ** 2, axis=-1, weights=weights)
    error = np.sqrt(variance / weights.sum())
    return {"fitted": fitted, "independent": independent, "gain": gain, "se": error}
