"""A forecast against what came, and against the chain ladder's.

`waits`, (rows, 2), are from the forecast's date to each event: 0 or less if it had come by then,
and infinite if it has not come since.
"""

import numpy as np

from ...core.arrays import Flags, Floats
from ...data.levels.groupings import Level
from .book import Book
from .forecast import Outlook
from .ladder import Periods, chain_ladder


def came(book: Book, waits: Floats, grid: Floats) -> Flags:
    """(3, grid, rows): whether each event, and the later one, came by then."""
    first, second = waits.T[:, None] <= grid[:, None] * (1 + 1e-9)
    running = book.running.T
    return np.array([first & running[0], second & running[1], first & second & book.open])


def actual_totals(
    book: Book, levels: list[Level], waits: Floats, grid: Floats, force: float
) -> Floats:
    """(levels, quantities, grid)."""
    if book.amounts is not None:
        times = np.where(np.isfinite(waits), waits - book.pairs.resolution / 2, 0)
        book = Book(book.pairs, book.followed, book.amounts * np.exp(-force * times))
    brought = came(book, waits, grid) * (book.values * book.pairs.weights)[:, None]
    return book.with_total(np.array([brought[..., level.rows].sum(axis=-1) for level in levels]))


def laddered(
    book: Book,
    levels: list[Level],
    origins: Floats,
    waits: Floats,
    periods: Periods,
    grid: Floats,
    force: float,
) -> Floats:
    """(levels, quantities, grid), from a triangle each. `origins` are how long ago rows began."""
    events = -np.column_stack([waits, waits.max(axis=1)])
    values = np.ones(events.shape) if book.amounts is None else book.amounts[:, [0, 1, 1]]
    found = np.empty((len(levels), 3, len(grid)))
    for at, quantity in np.ndindex(found.shape[:2]):
        rows = levels[at].rows[events[levels[at].rows, quantity] >= 0]
        began, came = periods.within(origins[rows]), periods.within(events[rows, quantity])
        coming = chain_ladder(began, came, values[rows, quantity] * book.pairs.weights[rows])
        ends = periods.ahead[: len(coming) + 1]
        coming *= np.exp(-force * (ends[:-1] + ends[1:]) / 2)
        found[at, quantity] = np.interp(grid, ends, np.append(0, coming.cumsum()))
    if book.amounts is not None:  # no triangle has what the rows with both events bring
        found[:, 2] = np.nan
    return book.with_total(found)


def log_scores(book: Book, outlook: Outlook, waits: Floats) -> dict[str, Floats]:
    """By horizon, the mean log chance of what each open row brought: one event, both or neither."""
    if not (weights := book.pairs.weights[book.open]).size:
        return dict.fromkeys(("fitted", "independent", "gain", "se"), np.nan * outlook.asked)
    events = came(book, waits, outlook.grid[outlook.asked])[..., book.open]
    chances = np.clip([outlook.by_row[:3], outlook.by_row[3:6]], 0, 1).astype(float)
    first, second, both = chances.swapaxes(0, 1)
    both = both * book.running[book.open].all(axis=1)
    outcomes = [events[0] & events[1], events[0], events[1]]
    chances = np.select(outcomes, [both, first - both, second - both], 1 - first - second + both)
    logs = np.log(np.maximum(chances, np.finfo(np.float32).tiny))
    fitted, independent = np.average(logs, axis=-1, weights=weights)
    gain = fitted - independent
    variance = np.average((logs[0] - logs[1] - gain[:, None]) ** 2, axis=-1, weights=weights)
    error = np.sqrt(variance / weights.sum())
    return {"fitted": fitted, "independent": independent, "gain": gain, "se": error}
