"""A few of a level's rows that can stand for them all.

Rows are judged by their *features*, the parameters that the fit gives them. So neither the order of
the file nor the covariates' units and labels decide which are taken.
"""

import numpy as np

from ...core.arrays import Floats, Integers

_AXES, _BITS = 4, 15


def smooth_order(features: Floats, shares: Floats) -> Integers:
    """An order in which neighbours are alike: Morton's, along the main axes of the features.

    An evenly spaced sample in this order is stratified, and cannot beat time with the design.
    """
    scores = (features - shares @ features) @ _main_axes(features, shares)[1][:, :_AXES]
    scores -= scores.min(axis=0)
    cells = (scores * ((2**_BITS - 1) / (scores.max() or 1))).astype(np.int64)
    keys = np.zeros(len(shares), dtype=np.int64)
    for bit in reversed(range(_BITS)):
        for column in cells.T:
            keys = keys << 1 | column >> bit & 1
    return np.argsort(keys, kind="stable")


def pick(shares: Floats, uniforms: Floats) -> Integers:
    """The row that holds each uniform, where rows are laid end to end by their shares."""
    return np.searchsorted(np.cumsum(shares)[:-1], uniforms, side="right")


def at_most(shares: Floats, most: int, offset: float = 0.5) -> tuple[Integers, Floats]:
    """All the rows, or an evenly spaced sample of them, with the shares that they then carry."""
    if len(shares) <= most:
        return np.arange(len(shares)), shares
    rows, counts = np.unique(pick(shares, (np.arange(most) + offset) / most), return_counts=True)
    return rows, counts / most


def clusters(features: Floats, shares: Floats, most: int) -> Integers:
    """Labels from halving, again and again, the most spread-out cluster across its main axis."""

    def halving(rows: Integers) -> tuple[float, Integers]:
        spreads, axes = _main_axes(features[rows], shares[rows])
        scores = features[rows] @ axes[:, 0]
        return spreads[0], rows[scores > np.average(scores, weights=shares[rows])]

    labels = np.zeros(len(shares), dtype=np.intp)
    options = {0: halving(np.arange(len(shares)))}
    for label in range(1, most):
        widest = max(options, key=lambda old: options[old][0])
        if not options[widest][0] > 1e-14:
            break
        labels[options[widest][1]] = label
        options |= {part: halving(np.flatnonzero(labels == part)) for part in (widest, label)}
    return labels


def _main_axes(features: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Widest first, each with its largest entry positive, so that every machine agrees."""
    centred = features - np.average(features, 0, shares)
    spreads, axes = np.linalg.eigh(centred.T @ (centred * shares[:, None]))
    axes *= np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(axes))])
    return spreads[::-1], axes[:, ::-1]
