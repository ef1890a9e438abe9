"""The claims that have begun and are not yet on file, as rows that a forecast can take.

Claims are grouped by their period of starting, and into kinds by their covariates. The fit gives
each group's chance of being on file, so those that are tell how many began. Those that are not get
a row for each history that they may have had, with the covariates of a like row on file.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.errors import InputError
from ...data.pairs import Pairs
from ..law.representative import clusters, pick
from .book import Book
from .grid import periods_for
from .laws import Laws
from .regression import poisson

_KINDS = 12
_ROWS = 2000  # that stand for the claims, beside one for each history
_NEWEST = 200  # rows on file, whose periods are taken to share one mix of kinds
_NEAREST = 20  # rows of a kind, at least, from which a period's covariates are taken
_WALKS = np.geomspace(0.05, 3.2, 7)  # sds, over the whole book, of a random walk in the log volume
# The volume may also jump once: by how much, with what odds, and how many rows must tell of it.
_JUMP_SD, _JUMP_ODDS, _TELLING = 2.0, 0.1, 5
_MOST_UNSEEN = 1000  # claims for each one on file


def unreported(
    laws: Laws, book: Book, features: Floats, rng: np.random.Generator | None
) -> tuple[Book, Integers]:
    """Those rows, and the book's row whose covariates each has."""
    pairs, step = book.pairs, book.pairs.resolution
    assert pairs.ages is not None
    ages = pairs.ages[:, 0]
    edges = periods_for(float(ages.max()), pairs)
    middles, lengths = (edges[:-1] + edges[1:] + step) / 2, np.diff(np.minimum(edges, ages.max()))
    kinds = clusters(features, pairs.weights, _KINDS)
    counts = np.zeros((len(middles), kinds.max() + 1))
    np.add.at(counts, (np.searchsorted(edges, ages - step / 2) - 1, kinds), pairs.weights)

    on_file, unseen, never, bounds = _histories(laws, _typical(book, features, kinds), middles)
    exposures = lengths[:, None, None] * np.maximum(on_file, 1e-100)
    mix = _mix(counts, exposures, rng)
    begun = arrivals(counts.sum(axis=1), (mix * exposures).sum(axis=2), middles, rng)
    periods = np.concatenate([np.full(len(x), period) for period, x in enumerate(unseen)])
    expected = np.concatenate(unseen) * (mix * (begun * lengths[:, None])[..., None])[periods]
    usual = np.median(expected, axis=1)
    if not usual.sum() < _MOST_UNSEEN * pairs.n:
        raise InputError(
            "By the fit, hardly any claims ever come on file, so the data cannot say how many are "
            "unreported. Give a longer history, or leave out `unreported=`."
        )

    cells = np.argwhere(usual > 1e-9 * usual.sum())
    repeats = np.ceil(usual[*cells.T] / usual.sum() * _ROWS).astype(int)
    history, kind = cells.repeat(repeats, axis=0).T
    order = np.lexsort((ages, kinds))
    donors = order[pick(pairs.weights[order], _places(counts, periods[history], kind))]
    weights = usual[history, kind] / repeats.repeat(repeats)
    found = _with_history(book.take(donors), bounds[history, 0], bounds[history, 1], weights)
    # An event that waits for the other to put its claim on file may come to claims that never are.
    waits = np.logical_and(pairs.window().needed[::-1], [True, pairs.concurrent])
    volumes = expected[history, :, kind] / usual[history, kind, None]
    return replace(found, volumes=volumes, hidden=np.outer(never[history, kind], waits)), donors


def _with_history(book: Book, lower: Floats, upper: Floats, weights: Floats) -> Book:
    schemes = tuple(scheme.ended_by(0 * lower) for scheme in book.pairs.schemes)
    pairs = replace(book.pairs, lower=lower, upper=upper, weights=weights, schemes=schemes)
    return Book(pairs, np.ones(lower.shape, bool), book.amounts)


def _typical(book: Book, features: Floats, kinds: Integers) -> Book:
    """A claim of each kind, at its start."""
    found = []
    for kind in range(kinds.max() + 1):
        own = features[rows := np.flatnonzero(kinds == kind)]
        centre = np.average(own, 0, book.pairs.weights[rows])
        found.append(rows[np.square(own - centre).sum(axis=1).argmin()])
    start = np.zeros((len(found), 2))
    return _with_history(book.take(np.array(found)), start, start + np.inf, np.ones(len(found)))


def _histories(laws: Laws, new: Book, ages: Floats) -> tuple[Floats, list[Floats], Floats, Floats]:
    """By age, draw and kind: the chance of being on file, and of each history that is not.

    Then for each history its chance of not being on file at the last age, and its bounds. An event
    that came unseen is put in the middle of its bin.
    """
    pairs, grid = new.pairs, np.append(0.0, ages)
    designs, needed = laws.designs(pairs.covariates), pairs.window().needed
    parts = replace(laws, closing=None).tables(new, designs, grid)
    table = np.concatenate([part for part, _ in parts], axis=2)
    in_bin: Floats = np.ones((len(ages), 1, 1))
    at_age = in_bin
    if closing := laws.closing:
        drawn = {one: x.reshape(laws.count, -1) for one, x in laws.drawn.items()}
        in_bin = closing.staying(drawn, designs.matrix, new, closing.waits(grid))
        in_bin = in_bin.reshape(len(ages), -1, *in_bin.shape[1:]).mean(axis=1)
        at_age = closing.staying(drawn, designs.matrix, new, ages)
    bins = np.indices(table.shape[:2])
    filed = bins[list(needed)].max(axis=0) if any(needed) else bins.min(axis=0)
    coming = np.array([table[filed == at].sum(axis=0) for at in range(len(ages))]) * in_bin
    unseen, never, bounds, step = [], [], [], pairs.resolution
    times = np.ceil((grid[:-1] + grid[1:]) / 2 / step - 1e-9) * step
    whole = np.stack([table, table * (filed == len(ages))[..., None, None]], axis=2)
    for after, age in enumerate(ages, 1):
        chances = [whole[after:, after:].sum(axis=(0, 1))[None]]
        bounds.append(_bounds(pairs, age, None, 0.0))
        for member in (k for k in (0, 1) if needed[1 - k]):  # its event alone puts no claim on file
            chances.append(whole.swapaxes(0, member)[:after, after:].sum(axis=1))
            bounds += [_bounds(pairs, age, member, time) for time in times[:after]]
        each, lost = np.concatenate(chances).swapaxes(0, 1)
        unseen.append(each * at_age[after - 1])
        never.append(np.median(lost / (each + 1e-300), axis=1))
    return coming.cumsum(axis=0), unseen, np.vstack(never), np.array(bounds)


def _bounds(pairs: Pairs, age: float, member: int | None, time: float) -> Floats:
    """Of a claim of this age, with no event or with that member's at that time."""
    found = np.array([[age, age], [np.inf, np.inf]])
    if not pairs.concurrent:
        found[0, 1] = 0 if member is None else age - time + pairs.shared_step
    if member is not None:
        found[:, member] = time - pairs.resolution, time
    return found


def _mix(counts: Floats, exposures: Floats, rng: np.random.Generator | None) -> Floats:
    """(periods, draws, kinds): the kinds' shares, each a gamma posterior around the book's own."""
    expected = exposures * (overall := counts.sum(axis=0) / exposures.sum(axis=0))
    newest = np.searchsorted(counts.sum(axis=1).cumsum(), _NEWEST) + 1
    counts = counts[:, None].copy()
    for each in (counts, expected):
        each[:newest] = each[:newest].sum(axis=0)
    expected *= counts.sum(axis=2, keepdims=True) / expected.sum(axis=2, keepdims=True)
    shapes = np.broadcast_to(counts + 0.5, expected.shape)
    shares = overall * (rng.gamma(shapes) if rng else shapes) / (expected + 0.5)
    return np.asarray(shares / shares.sum(axis=2, keepdims=True))


def arrivals(
    counts: Floats, exposures: Floats, ages: Floats, rng: np.random.Generator | None
) -> Floats:
    """(periods, draws): claims begun in a unit of time, as a log-linear trend and a random walk.

    So a period with few rows on file borrows from its neighbours, as far as the others show it may.
    """
    usual, shares = np.median(exposures, axis=1), ages / ages[-1]
    steps, places = np.sqrt(np.diff(shares, prepend=0)), np.arange(len(ages))
    jumps = places[usual.cumsum() - usual >= _TELLING * usual.sum() / counts.sum()]
    walks = [(sd * steps, 1 / len(_WALKS)) for sd in _WALKS]
    walks += [(0.2 * steps + _JUMP_SD * (places == at), _JUMP_ODDS / len(jumps)) for at in jumps]
    found, evidence = [], []
    for sds, prior in walks:
        design = np.column_stack([np.ones(len(ages)), 2 * shares - 1, np.tri(len(ages)) * sds])
        fit = poisson(design[:, 1:], counts, usual, "The number of new claims")
        # Another draw's exposures move the mode by one Newton step.
        moves = (usual * np.exp(design @ fit.mean))[:, None] * np.log(usual[:, None] / exposures)
        drawn = fit.draws(exposures.shape[1], rng).T + fit.root @ fit.root.T @ design.T @ moves
        found.append(design @ drawn)
        evidence.append(fit.evidence + np.log(prior))
    noise = rng.gumbel(size=(exposures.shape[1], len(found))) if rng else 0
    chosen = np.argmax(noise + np.array([evidence]), axis=1)
    return np.asarray(np.exp(np.take_along_axis(np.array(found), chosen[None, None], 0)[0]))


def _places(counts: Floats, periods: Integers, kinds: Integers) -> Floats:
    """Evenly spread among the rows of each period and kind, which lie in order of kind and age."""
    ends = counts.T.cumsum().reshape(counts.T.shape)
    first, last = (ends[:, -1] - counts.sum(axis=0))[kinds], ends[kinds, -1]
    high = ends[kinds, periods]
    low = high - counts[periods, kinds]
    high = np.minimum(np.maximum(high, low + _NEAREST), last)
    low = np.maximum(np.minimum(low, high - _NEAREST), first)
    return np.asarray(low + (high - low) * ((np.arange(len(kinds)) + 0.5) * (5**0.5 - 1) / 2 % 1))
