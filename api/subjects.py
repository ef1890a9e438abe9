"""The covariates of new subjects."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.arguments import check_count
from ..core.arrays import Flags, Integers
from ..core.cautions import Doubt
from ..core.errors import InputError, warn
from ..core.spelling import spelled
from ..core.wording import listed
from ..data.columns.cells import labels
from ..data.columns.covariates import group_labels, read_covariates
from ..data.files.opening import Source, read_table
from ..data.formulas.formula import match_column
from ..data.options import FILE_OPTIONS
from ..data.pairs import Pairs
from ..data.table import Column, Table
from ..inference.state import State
from ..models.design.pair import Frames, differing_columns

type Subjects = Source | Mapping[str, Any]

_MOST_SUBJECTS = 10_000
_LONGEST = 72  # letters of a description that every legend and title has room for


def read_members(
    state: State, new: Subjects | None, second: Subjects | None, options: Mapping[str, Any]
) -> Frames | None:
    """Each member's covariates, a row a subject; or None for the population, if none is named."""
    state.regressions("a prediction for one subject")
    if unknown := set(options) - set(FILE_OPTIONS):
        raise InputError(f"predict has no keyword {unknown.pop()!r}. See help(fit.predict).")
    like = state.pairs.covariates[0]
    if new is None and second is None and len(like.columns):
        return None
    if new is None or (isinstance(new, Mapping) and not new):
        if len(like.columns):
            raise InputError(f"Give each subject's covariates: {', '.join(map(repr, like))}.")
        first = other = pd.DataFrame(index=[0])
    else:
        table = _table(state, new, options)
        one, two = _as_member(state, table, 0), _as_member(state, table, 1)
        first = _read(state, one, like)
        own = one is not two and second is None
        other = _read(state, two, like) if own else first
    return first, other if second is None else _second_members(state, first, second, options)


def check_two_times(members: Frames | None, **given: ArrayLike | None) -> None:
    """Two times are of one subject. Beside two subjects they may be a column, with one for each."""
    for keyword, times in given.items():
        if not members or len(members[0]) != 2 or isinstance(times, tuple):
            continue
        if np.asarray(times, object).shape == (2,):
            text = (
                f"{spelled(keyword)} has two times, which would both hold for each of the two "
                "subjects. If that is meant, write them as a tuple. If each subject has its own, "
                "predict for one at a time."
            )
            if not isinstance(times, list):
                raise InputError(text)
            warn([text])


def described(pairs: Pairs, members: Frames | None, more: Sequence[str] = ()) -> list[str]:
    """Each subject in words, by the covariates that tell them apart, and `more` of each."""
    if members is None:
        texts = [f"the population, {text}" for text in more] or ["the population"]
    else:
        first, second = members
        varied = [x for x in first if first[x].nunique() > 1 or second[x].nunique() > 1]
        columns = [
            [
                f"{pairs.called(name)} = {' and '.join(dict.fromkeys(map(_value, both)))}"
                for both in zip(first[name], second[name], strict=True)
            ]
            for name in varied or first
        ]
        rows = zip(*columns, *([more] if more else []), strict=True)
        texts = [", ".join(parts) for parts in rows] or ["the population"] * len(first)
    # The number is the subject's in the tables. It comes first, as a long text is cut short.
    if len(set(texts)) < len(texts) or (len(texts) > 1 and max(map(len, texts)) > _LONGEST):
        return [f"{number}: {text}" for number, text in enumerate(texts, 1)]
    return texts


def _value(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def members_in(state: State, table: Table, rows: Integers, needed: Flags | None = None) -> Frames:
    """Each member's covariates at its rows of a table, (subjects, 2), however many they are.

    They are missing where a subject is not `needed`, and its cells cannot be used.
    """
    like, used = state.pairs.covariates[0], table.at(rows)
    table, places = table.take(used), (np.cumsum(used) - 1)[rows]
    if needed is not None:
        table = replace(table, needed=table.at(places[needed]))
    one, two = _as_member(state, table, 0), _as_member(state, table, 1)
    first = _read(state, one, like, np.inf)
    second = first if one is two else _read(state, two, like, np.inf)
    first, second = first.iloc[places[:, 0]], second.iloc[places[:, 1]]
    return first.reset_index(drop=True), second.reset_index(drop=True)


def _as_member(state: State, table: Table, member: int) -> Table:
    """With that member's own columns, such as risk2, under their covariates' names as well."""
    names, places = list(table.names), list(range(len(table.names)))
    for name, own in state.pairs.member_columns.items():
        if table.has(name) and own[member] in state.pairs.covariates[0]:
            raise InputError(
                f"The fit's formulas name {listed(own)}, which say what {name!r} is for each "
                f"member. Give those two, and leave out {name!r}."
            )
        if not table.has(name) and table.has(own[member]):
            places.append(names.index(table.column(own[member]).name))
            names.append(name)
    if len(names) == len(table.names):
        return table
    return replace(table, names=names, load=lambda at: table.load(places[at]), _loaded={})


def _second_members(
    state: State,
    first: pd.DataFrame,
    second: Subjects,
    options: Mapping[str, Any],
) -> pd.DataFrame:
    """Member 1's covariates, with those that `second` gives in their place."""
    table = _as_member(state, _table(state, second, options), 1)
    differing = differing_columns(state.pairs.covariates)
    given = [name for name in first if match_column(name, table.columns)]
    if not set(given) & set(differing):
        known = f"are {listed(differing)}. Give one of them."
        raise InputError(
            "second is for covariates that differ between the members in the fit's data, which "
            + (known if differing else "none do. Leave it out.")
        )
    own = _read(state, table, state.pairs.covariates[0][given])
    if len(own) not in (1, len(first)):
        raise InputError(
            f"second has {len(own)} rows. Give one, or one for each of the {len(first)} subjects."
        )
    own = own.iloc[np.resize(own.index, len(first))].set_axis(first.index)
    changed = [name for name in given if not own[name].equals(first[name])]
    if shared := [name for name in changed if name not in differing]:
        raise InputError(
            f"In the fit's data both members share {listed(shared)}, so it cannot tell what a "
            "difference would do. Give both the same value."
        )
    return pd.concat([first.drop(columns=given), own], axis=1)[first.columns]


def _table(state: State, new: Subjects, options: Mapping[str, Any]) -> Table:
    if isinstance(new, Mapping):
        if len({len(values) for values in new.values() if np.ndim(values)}) > 1:
            raise InputError("The subjects' covariates are lists of unequal length. Even them up.")
        new = pd.DataFrame(dict(new), index=None if any(map(np.ndim, new.values())) else [0])
    return read_table(new, state.pairs.decisions, **options)


def _read(
    state: State, table: Table, like: pd.DataFrame, most: float = _MOST_SUBJECTS
) -> pd.DataFrame:
    designs = state.regressions("a prediction")[0].designs.values()
    pooled = [name for name in like if any(name in design.groups for design in designs)]
    subjects = read_covariates(table, like.drop(columns=pooled))
    for name in pooled:  # a group that the fit never saw is drawn from the groups' spread
        subjects[name] = found = _groups(state, name, column := table.column(name))
        missing = np.asarray(found.codes < 0)
        column.refuse(missing, "is missing", "Fill it in, with any name for a new group.")
        if new := found.categories.difference(like[name].cat.categories).tolist():
            unknown = f"The fit never saw {name} {listed(new)}"
            warn([f"{unknown}, so the prediction is for a new group like the others."])
    subjects = subjects[like.columns]
    check_count("The number of subjects", len(subjects), 1, most)
    for name in like.select_dtypes(float):
        warn(outside_warnings(state.pairs, name, subjects[name].to_numpy()[table.needed]))
    return subjects


def _groups(state: State, name: str, column: Column) -> pd.Categorical:
    """As the fit knows them, whether by their value labels or by their codes."""
    known, found = state.pairs.covariates[0][name].cat.categories, group_labels(column)
    names = state.pairs.value_labels.get(name, {})
    if not names and not found.isin(known).any():
        return labels(column)
    return pd.Categorical(found.astype(object).map(lambda x: x if x in known else names.get(x, x)))


def outside_warnings(pairs: Pairs, name: str, values: ArrayLike) -> list[str]:
    known = pd.concat(frame[name] for frame in pairs.covariates)
    if known.dtype != float or not (np.clip(values, known.min(), known.max()) != values).any():
        return []
    span = f"{pairs.called(name)} from {known.min():g} to {known.max():g}"
    return [Doubt(f"The data have {span}. Results beyond that are extrapolation.", "outside")]
