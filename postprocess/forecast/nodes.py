"""Nodes for the integral over the partner's time, placed by its probability and not by the clock.

Each bin of time has its own Gauss-Legendre rule in the fourth root of the partner's cumulative
hazard. That root is nearly Normal with an sd of a quarter, whatever the law of the time.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import roots_sh_legendre

from ...core.arrays import Floats, Integers

_REACH = 20.0  # in cumulative hazard from a bin's start; 2e-9 of its chance lies further
_NODES_A_ROOT = 7.0  # about two for each sd, before any refinement
_rule = cache(roots_sh_legendre)


class Nodes(NamedTuple):
    """In the order of their bins."""

    hazards: Floats  # (nodes, draws, rows)
    log_masses: Floats
    bins: Integers  # of each node
    widths: Floats  # (nodes, 1, 1): each node's share of its bin's length

    @property
    def firsts(self) -> Integers:
        return np.flatnonzero(np.diff(self.bins, prepend=-1))


def nodes_between(edges: Floats, fineness: float, dependent: bool) -> Nodes:
    """From the cumulative hazards at the bins' edges, (bins + 1, draws, rows).

    Each bin's chance is exact. Its nodes are as many as the row for which it is widest needs.
    """
    edges = np.clip(edges, 1e-30, 1e300)
    starts, rises = edges[:-1], np.clip(np.diff(edges, axis=0), 1e-300, _REACH)
    low = np.sqrt(np.sqrt(starts))
    lengths = np.sqrt(np.sqrt(starts + rises)) - low
    wanted = 0.5 + dependent * _NODES_A_ROOT * np.nan_to_num(lengths.max(axis=(1, 2)))
    counts = (fineness * wanted).astype(int) + 1  # so a finer rule has more in every bin
    places, widths = np.concatenate([*map(_rule, counts)], axis=1)[..., None, None]
    bins = np.arange(len(counts)).repeat(counts)
    roots = low[bins] + lengths[bins] * places
    hazards = np.square(np.square(roots))
    masses = widths * hazards / roots * np.exp(np.clip(starts[bins] - hazards, -_REACH, 0))
    masses /= np.add.reduceat(masses, counts.cumsum() - counts)[bins]
    return Nodes(hazards, np.log(masses) + (np.log(-np.expm1(-rises)) - starts)[bins], bins, widths)
