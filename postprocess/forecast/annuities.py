"""Annuities due on a book of couples, each at its own ages."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.workers import Workers
from .book import Book
from .laws import Laws
from .totals import few_draws, representatives, worked_out

_ROWS, _PILOT_ROWS = 200, 64  # that are worked out at every draw, and that tell when payments end
_KNOTS, _EVEN = 24, 4  # at most so many bins; the last is this many times as long as the first
_MOST_PAYMENTS, _NEGLIGIBLE = 2400, 1e-5


class Values(NamedTuple):
    """Of the joint life annuity and of the last survivor's, along the first axis."""

    rows: Floats  # (2, rows), for 1 a period
    rows_alone: Floats  # the same under independence
    totals: Floats  # (2, draws), with the rows' weights as their amounts


def annuity_values(
    laws: Laws, book: Book, *, interest: float, period: float, term: int | None, workers: Workers
) -> Values:
    """For rows that are censored at their ages. A large book's draws are by a ratio estimator."""
    weights = book.pairs.weights
    few = few_draws(laws, len(weights))
    payments = _payments(few, book, interest, period, term, workers)
    knots, discounts = _rule(payments, interest)
    grid, every = period * knots, np.arange(len(knots) - 1)

    def values(deaths: Floats, total: float) -> Floats:
        """From the chances by quantity and bin, (3, bins, ...), of so many couples."""
        first, second, both = deaths
        ended = np.array([first + second - both, both])
        return np.asarray(
            total * discounts.sum() - np.einsum("k,sk...->s...", discounts[1:], ended)
        )

    def deaths(given: tuple[bool, bool]) -> Floats:
        """(3, bins, rows), given that these members have reached their ages."""
        own = replace(book, pairs=replace(book.pairs, lower=book.pairs.lower * given))
        return worked_out(few, own, grid, every, workers).chances.astype(float)

    first, second = deaths((True, False))[0], deaths((False, True))[1]
    rows = values(deaths((True, True)), 1.0)
    sample = representatives(laws, book, rows[1], _ROWS) if len(weights) > _ROWS else book

    def by_draw(own: Laws) -> Floats:
        expected = worked_out(own, sample, grid, every[:0], workers).expected
        return values(expected.transpose(1, 2, 0), float(sample.pairs.weights.sum()))

    totals = by_draw(laws) * (rows @ weights / by_draw(few).mean(axis=1))[:, None]
    return Values(rows, values(np.array([first, second, first * second]), 1.0), totals)


def _payments(
    laws: Laws, book: Book, interest: float, period: float, term: int | None, workers: Workers
) -> int:
    """The term, or fewer if by then the youngest couples' payments are worth nothing."""
    most = term or _MOST_PAYMENTS
    ages = book.pairs.lower
    young = np.argsort(ages, axis=0)[: _PILOT_ROWS // 4].ravel()
    pilot = book.take(np.union1d(young, np.linspace(0, len(ages) - 1, _PILOT_ROWS // 2, dtype=int)))
    counts = np.unique(np.geomspace(1, most, 2 * _KNOTS).round())
    every = np.arange(len(counts))
    both = worked_out(laws.few(2), pilot, period * np.append(0, counts), every, workers).chances[2]
    alive = np.maximum(1 - both.min(axis=1).astype(float), 1e-300)
    over = np.log(alive) - counts * np.log1p(interest) < np.log(_NEGLIGIBLE)
    if not over.any() and term is None:
        raise InputError(
            f"The payments have not died away after {_MOST_PAYMENTS:,} periods. Give period in the "
            "unit of the data's times, such as 365.25 for days, or give a term."
        )
    return int(counts[over].min(initial=most))


def _rule(payments: int, interest: float) -> tuple[Floats, Floats]:
    """Some payments' numbers, and weights that add up a curve through them over all, discounted."""
    from scipy.interpolate import CubicSpline

    last = max(payments - 1, 1)
    knots = np.arange(last + 1.0)
    if last > _KNOTS:
        knots = np.unique(np.round((np.geomspace(1, _EVEN, _KNOTS + 1) - 1) / (_EVEN - 1) * last))
    every = np.arange(payments, dtype=float)
    return knots, (1 + interest) ** -every @ CubicSpline(knots, np.eye(len(knots)))(every)
