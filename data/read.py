"""From a table to checked pairs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Floats, Integers
from ..core.cautions import Doubt, kind_of
from ..core.errors import InputError
from ..core.wording import counted, listed
from .assumptions import assumption_warnings
from .clusters import cluster_codes, within_clusters
from .columns.cells import labels, numbers
from .columns.covariates import (
    covariate,
    end_to_end,
    for_members,
    group_labels,
    has_own_order,
    labels_by_code,
)
from .columns.dates import read_date
from .columns.layouts import Recorded, by_member, read_layout
from .columns.members import own_columns
from .columns.rounding import in_unit, undo_rounding
from .columns.rows import note_repeats
from .names import read_names, read_unit
from .options import DataOptions, as_plain, checked, several
from .pairs import Pairs
from .sampling.schemes import read_schemes
from .sampling.weighted import weighted
from .table import Column, Table


def read_pairs(
    table: Table,
    covariates: Sequence[str],
    groups: Sequence[str] = (),
    **options: Unpack[DataOptions],
) -> Pairs:
    """The pairs in a table, with the named covariates. Raises InputError if they cannot be used.

    `groups` are the covariates that are labels of groups, however they are written.
    Takes every data option. Those that describe the file have had their effect in `read_table`.
    """
    return read_rows(table, covariates, groups, options)[0]


def read_rows(
    table: Table, covariates: Sequence[str], groups: Sequence[str], options: DataOptions
) -> tuple[Pairs, Recorded]:
    """The pairs, and the same as they were written. Only pairs to be fitted need events."""
    options, to_fit = checked(options), not table.later
    recorded = read_layout(table.fresh(), options)
    names = read_names(recorded, options, covariates)
    recorded, unit_name = names.applied(recorded), read_unit(recorded, options)
    table = recorded.table
    table.decisions["time column"] = recorded.times[0].name
    if "as_of" in options:
        options["as_of"] = read_date(options["as_of"], "as_of", table.decisions)
    schemes = read_schemes(recorded, options)
    for scheme in schemes:
        recorded = names.applied(scheme.recoded(recorded))
    columns = {name: own_columns(name, recorded) for name in covariates}
    _refuse_reuse([column for own in columns.values() for column in own], recorded, options)
    missing, values = dict(recorded.missing), {}
    for key, own in columns.items():
        each = [group_labels(column) if key in groups else covariate(column) for column in own]
        missing |= {x.name: v.isna().to_numpy() for x, v in zip(own, each, strict=True)}
        values[key] = end_to_end(own, each)
    weights: Floats = np.ones(len(recorded.rows))
    keyword = "sampling_weights" if (sampled := "sampling_weights" in options) else "weights"
    for column in map(table.column, several(options, keyword)):
        weights, missing[column.name] = _weights(column, recorded.rows, sampled)
    if cluster := options.get("cluster"):
        missing[table.column(cluster).name] = np.asarray(labels(table.column(cluster)).codes < 0)

    keep = _complete(table, missing, recorded.rows) & (weights > 0)
    if not keep.any():
        raise InputError(f"Every complete row has a weight of 0. Check `{keyword}=`.")
    counts = np.ones(keep.sum()) if sampled else weights[keep]  # by which the rows are judged
    recorded = recorded.take(keep)
    if to_fit:
        _refuse_uninformative(recorded)
    n = float(counts.sum())
    note_repeats(recorded)
    members = {
        k: for_members(k, columns[k], values[k], recorded.rows, n, k in groups) for k in values
    }
    index = pd.RangeIndex(len(recorded.rows))
    first, second = (pd.DataFrame({k: v[j] for k, v in members.items()}, index) for j in range(2))
    frames = (first, first if first.equals(second) else second)
    pairs = Pairs(recorded.lower, recorded.upper, counts, frames, recorded.names)
    pairs = replace(
        pairs,
        own_order=tuple(name for name, own in columns.items() if any(map(has_own_order, own))),
        member_columns={k: [x.name for x in own] for k, own in columns.items() if len(own) == 2},
        value_labels={k: found for k in groups if (found := labels_by_code(columns[k]))},
        unit=recorded.unit,
        unit_name=unit_name,
        column_names=names.columns,
        origins=recorded.rows,
        open=recorded.open,
        keywords_read=as_plain(options),
        decisions=table.decisions,
    )
    if "intervals" not in options:
        pairs = undo_rounding(pairs, recorded, options)
    for scheme in schemes:
        pairs = scheme.take(keep).applied(pairs, recorded.refuse)
    pairs = in_unit(pairs, recorded)
    if cluster:
        pairs = replace(pairs, clusters=cluster_codes(table.column(cluster), recorded.rows))
    if by_member(options):
        pairs = within_clusters(pairs)
    for scheme in pairs.schemes:
        pairs = scheme.completed(pairs)
    doubts = [text for scheme in pairs.schemes if to_fit for text in scheme.warnings(pairs)]
    if to_fit:
        doubts += assumption_warnings(pairs, "selected" in options)
    notes = tuple(dict.fromkeys([*table.notes, *pairs.notes]))
    read = [Doubt(text, kind_of(text) or "reading") for text in table.warnings]
    pairs = replace(pairs, notes=notes, warnings=tuple(dict.fromkeys([*read, *doubts])))
    return weighted(pairs, weights[keep]) if sampled else pairs, recorded


def _refuse_reuse(covariates: list[Column], recorded: Recorded, options: DataOptions) -> None:
    table = recorded.table
    roles = {column.name: "is part of the outcome" for column in recorded.used}
    if name := options.get("id"):
        roles[table.column(name).name] = "is the id"
    if member := options.get("member"):
        member = table.column(member).name
        roles[member] = "tells the members apart, and each has its own regressions"
    for column in covariates:
        if column.name in roles:
            effect = " For its effect, ask for the effects of 'members'."
            raise InputError(
                f"Column {column} {roles[column.name]}, so it cannot be a covariate. "
                f"Leave it out of `covariates=` and `by=`.{effect if column.name == member else ''}"
            )


def _weights(column: Column, rows: Integers, sampled: bool) -> tuple[Floats, Flags]:
    """The weight of each pair, and the rows of the table that have none."""
    values = numbers(column)
    missing = np.isnan(values)
    bad = np.isinf(values) | (values < 0)
    column.refuse(
        ~missing & (bad | (values != np.round(values))) & (not sampled),
        "is not a count",
        "`weights=` says how many pairs a row stands for: give whole numbers, 0 or more. Give "
        "case-cohort, survey or inverse-probability weights in `sampling_weights=`.",
    )
    column.refuse(bad, "is negative or infinite", "Correct those weights.")
    column.refuse_unequal(values, rows, "Give both rows the pair's weight.")
    if (values == 0).any():
        column.table.notes.append(
            f"A weight of 0 stands for no pair, in {column.table.rows(values == 0)}."
        )
    return values[rows[:, 0]], missing


def _complete(table: Table, missing: dict[str, Flags], rows: Integers) -> Flags:
    """Which pairs have every value, with a warning that counts and names the rest."""
    missing = {name: where for name, where in missing.items() if where.any()}
    keep = np.ones(len(rows), bool)
    for where in missing.values():
        keep &= ~where[rows].any(axis=1)
    detail = "; ".join(f"{listed([name])} in {table.rows(rows)}" for name, rows in missing.items())
    if not keep.any():
        raise InputError(
            f"No pair is complete. Values are missing from {detail}. "
            "Fill them in, or do without that column."
        )
    if missing:
        left_out = len(table.index) - keep.sum() * (1 if rows[0, 0] == rows[0, 1] else 2)
        rows_lost = f"Left out {left_out:,} of {counted(len(table.index), 'row')}"
        table.warnings.append(Doubt(f"{rows_lost} for missing values: {detail}.", "missing"))
    return keep


def _refuse_uninformative(recorded: Recorded) -> None:
    for j, name in enumerate(recorded.names):
        lower, upper = recorded.lower[:, j], recorded.upper[:, j]
        if np.isinf(upper).all():
            raise InputError(
                f"Column {recorded.events[j]} shows no events: {name} is censored in all "
                f"{counted(len(upper), 'row')} used. Check that it is the right column and, if it "
                "has its own codes, give `event_value=`."
            )
        if np.ptp(lower) == 0 and len(np.unique(upper[np.isfinite(upper)])) == 1:
            raise InputError(
                f"Column {recorded.times[j]} gives the same time in every row used "
                f"({counted(len(lower), 'row')}), and dependence needs times that vary. "
                "Check that it is the right column."
            )
