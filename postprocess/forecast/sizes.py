"""What an event costs, learnt from those that have come.

The mean is a quasi-Poisson regression on the covariates and on a broken line in the log of the
delay. Unlike a gamma one, it adds up to what was paid even where its form is wrong. Truncation does
not bias it, as it is given the delay. A size is that mean times a resampled ratio.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ...core.arrays import Floats, Integers
from ...core.errors import InputError
from ..law.points import spaced
from .book import Book
from .hazard import Drawn
from .regression import Regression, poisson

_KNOTS = (0, 0.25, 0.5, 0.75, 0.92, 1)  # quantiles of the delay; beyond the last, the mean is level
_SLOPES = np.array([1, 0.3, 0.3, 0.3, 0.3])  # prior sds of the first slope, and of its changes
_MOST_PAIRS = 4096  # whose ranks are kept: more leave the cache, and add nothing
_FEWEST = 10  # sizes above 0
# Large claims may vary more or less than small ones, so ratios are kept in classes of their mean.
_A_CLASS, _MOST_CLASSES = 1000, 4


@dataclass(frozen=True, eq=False)
class Sizes:
    """A member whose amounts are known has a size of 1."""

    knots: Floats  # (2, knots)
    regression: Regression  # of both members: the intercept, the covariates and the delay
    vague: Floats  # (2, coefficients, coefficients): what their covariance owes to the prior
    cuts: Floats  # (2, classes - 1), between the classes' means
    ratios: Floats  # (2, classes, quantiles)
    ranks: Integers  # (pairs, 2), of the two ratios in the rows that have both

    def means(self, drawn: Drawn, matrix: Floats, delays: Floats) -> Floats:
        """(2, times, draws, rows), at delays that are (2, times, rows)."""
        found, design = [], np.column_stack([np.ones(len(matrix)), matrix])
        width = design.shape[1]
        for member, own in enumerate(np.hsplit(drawn[self.regression], 2)):
            line = own[:, width:] @ _basis(delays[member], self.knots[member]).swapaxes(1, 2)
            # That a level has no sizes widens its interval, and must not raise its mean.
            excess = (design @ self.vague[member, :width, :width] * design).sum(axis=1) / 2
            found.append(own[:, :width] @ design.T - excess + line)
        return np.exp(found)


def fit_sizes(book: Book, matrix: Floats, paid: Floats) -> Sizes:
    """`paid`, (rows, 2), is NaN but where an event came whose size is to be learnt."""
    weights, known = book.pairs.weights, ~np.isnan(paid)
    width = 1 + matrix.shape[1] + len(_SLOPES)
    counts = known.sum(axis=0)
    classes = int(np.clip(counts[counts > 0].min() // _A_CLASS, 1, _MOST_CLASSES))
    knots, cuts = np.tile(1.0 + np.arange(len(_KNOTS)), (2, 1)), np.zeros((2, classes - 1))
    ratios, places = np.ones((2, classes, -(-counts.max() // classes))), np.zeros(paid.shape)
    mean, influence = np.zeros((2, width)), np.zeros((len(paid), 2, width))
    vague, errors = np.zeros((2, width, width)), np.zeros(paid.shape)
    for member in np.flatnonzero(counts):
        rows = np.flatnonzero(known[:, member])
        sizes, own, delays = paid[rows, member], weights[rows], book.elapsed[rows, member]
        if own @ (sizes > 0) < _FEWEST:
            raise InputError(
                f"Fewer than {_FEWEST} events of {book.pairs.names[member]} have a size above 0, "
                "which is too few to learn from. Give the whole book, or a number for that time."
            )
        knots[member] = np.quantile(delays, _KNOTS, weights=own, method="inverted_cdf")
        design = np.column_stack([np.ones(len(rows)), matrix[rows], _basis(delays, knots[member])])
        mean[member], influence[rows, member], vague[member] = _mean_size(design, sizes, own)
        fitted = np.exp(design @ mean[member])
        parts = np.array_split(np.argsort(fitted, kind="stable"), classes)
        cuts[member] = [fitted[part[0]] for part in parts[1:]]
        shares = (np.arange(ratios.shape[2]) + 0.5) / ratios.shape[2]
        for at, part in enumerate(parts):
            ratio, money = sizes[part] / fitted[part], own[part] * fitted[part]
            found = np.quantile(ratio, shares, weights=money, method="inverted_cdf")
            ratios[member, at] = found / found.mean() if found.any() else 1
            places[rows[part], member] = np.searchsorted(found, ratio)
            spread = ratios[member, at].std()
            influence[rows[part], member] *= spread
            errors[rows[part], member] = (ratio - 1) / (spread or 1)
    # A sandwich with each class's variance. Rows' own would be small just where the mean is low.
    flat = influence.reshape(len(paid), -1)
    together = np.clip(errors.prod(axis=1).sum() / (known.all(axis=1).sum() or 1), -1, 1)
    shared = np.kron([[1, together], [together, 1]], np.ones((width, width)))
    variances, axes = np.linalg.eigh(flat.T * weights @ flat * shared + block_diag(*vague))
    joint = Regression(mean.ravel(), axes * np.sqrt(np.maximum(variances, 0)))
    both = places[known.all(axis=1)]
    both = both[np.argsort(both[:, 0], kind="stable")[spaced(len(both), _MOST_PAIRS)]]
    ranks = both.argsort(0, kind="stable").argsort(0) if len(both) else np.zeros((1, 2), int)
    return Sizes(knots, joint, vague, cuts, ratios, ranks)


def _mean_size(design: Floats, sizes: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The coefficients, the influence of each row's ratio, and their covariance from the prior."""
    dispersion = np.average(sizes, weights=weights)
    for _ in range(2):  # a first fit gives the dispersion, which weighs the data against the prior
        own = weights / dispersion
        fit = poisson(design[:, 1:], own * sizes, own, "The sizes in `severity=`")
        means = np.exp(design @ fit.mean)
        dispersion = weights @ ((sizes - means) ** 2 + 1e-4 * means**2) / (weights @ means)
    covariance, information = fit.root @ fit.root.T, design.T * (own * means) @ design
    influence = (own / weights * means)[:, None] * design @ covariance
    return fit.mean, influence, covariance - covariance @ information @ covariance


def _basis(delays: Floats, knots: Floats) -> Floats:
    """(..., slopes): 0 at the median delay, and in units of the spread between the quartiles."""
    logs, at = (np.log(x + knots[2] / 4) for x in (np.minimum(delays, knots[-1]), knots))
    hinges = np.maximum(logs[..., None], np.append(-np.inf, at[1:-1])) - np.maximum(at[2], at[:-1])
    return np.asarray(hinges * _SLOPES / (at[3] - at[1] or 1))
