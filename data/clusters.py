"""Clusters: which rows are not independent, and pairs of a cluster's members."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.arrays import Integers
from ..core.cautions import Doubt
from ..core.errors import InputError
from ..core.wording import counted
from .columns.cells import labels
from .pairs import Pairs
from .table import Column

_NEIGHBOURS = 3  # on either side, in a cluster too large for all its pairs
FEW_CLUSTERS = 50


def cluster_codes(column: Column, rows: Integers) -> Integers:
    """Each pair's cluster, numbered in the order of the labels."""
    found = labels(column)
    codes = np.asarray(found.reorder_categories(sorted(found.categories)).codes, dtype=np.int64)
    column.refuse_unequal(codes, rows, "Both members of a pair must be in one cluster.")
    if (count := len(np.unique(codes[rows[:, 0]]))) < 5:
        raise InputError(
            f"Column {column} has {counted(count, 'cluster')}, too few to tell how clusters vary. "
            "Make it a covariate instead."
        )
    if count < FEW_CLUSTERS:
        column.table.warnings.append(
            Doubt(
                f"There are only {count} clusters in {column}. With under {FEW_CLUSTERS}, how they "
                "vary is poorly known, and the intervals may be too narrow.",
                "few clusters",
            )
        )
    return codes[rows[:, 0]]


def within_clusters(members: Pairs) -> Pairs:
    """From a row a member, with its time twice over, to pairs of members in both orders.

    Members stand on a ring, and each meets a few neighbours, so the pairs grow as the rows do. A
    lone member gets a partner of which nothing is known.
    """
    clusters, origins = members.clusters, members.origins
    assert clusters is not None
    assert origins is not None
    # Sorted by value and then shuffled, the ring owes nothing to the order of the file.
    values = (pd.factorize(column, sort=True)[0] for _, column in members.covariates[0].items())
    timed = (x.times[:, 0] for x in members.schemes if x.times is not None)
    order = np.lexsort([*timed, members.lower[:, 0], members.upper[:, 0], *values, clusters])
    order = order[np.lexsort([np.random.default_rng(0).random(len(order)), clusters[order]])]
    _, starts, index, sizes = np.unique(clusters[order], True, True, True)
    start, size, own = starts[index], sizes[index], np.arange(len(order))
    if sizes.max() == 1:
        raise InputError(
            "Every cluster has one member, so there is no dependence to see. Check `cluster=`."
        )

    met = np.clip(size - 1, 1, 2 * _NEIGHBOURS)
    first = own.repeat(met)
    step = np.arange(len(first)) - (np.cumsum(met) - met).repeat(met) + 1
    # The rest go the other way round.
    step = np.where(step > _NEIGHBOURS, step - 1 - met[first], step)
    second = start[first] + (first - start[first] + step) % size[first]
    lone = np.flatnonzero(size[first] == 1)
    chosen = np.vstack([np.column_stack([first, second]), np.column_stack([first, first])[lone]])
    blank = np.zeros(chosen.shape, dtype=bool)
    blank[lone, 1] = blank[len(first) :, 0] = True
    rows = order[chosen]
    one, two = (members.covariates[0].iloc[each].reset_index(drop=True) for each in rows.T)
    schemes = (
        x if x.times is None else replace(x, times=np.where(blank, np.inf, x.times[rows, 0]))
        for x in members.schemes
    )
    return replace(
        members,
        schemes=tuple(schemes),
        lower=np.where(blank, 0.0, members.lower[rows, 0]),
        upper=np.where(blank, np.inf, members.upper[rows, 0]),
        weights=0.5 / met[chosen[:, 0]],
        covariates=(one, one if one.equals(two) else two),
        clusters=clusters[rows[:, 0]],
        origins=np.where(blank, -1, origins[rows, 0]),
        exchangeable=True,
    )
