"""Reading data with the columns that formulas and levels name."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Unpack

import numpy as np

from ..core.errors import InputError
from ..core.wording import counted, listed
from ..data.files.opening import Source, read_table
from ..data.formulas.formula import parse_formula
from ..data.levels.curve import At, Curve, checked_curve, parse_at, refuse_both
from ..data.levels.eventless import eventless
from ..data.levels.groupings import By, Grouping, levels_of, parse_by
from ..data.levels.terms import with_levels
from ..data.options import DataOptions
from ..data.overview import Overview, overview
from ..data.pairs import Pairs
from ..data.read import read_pairs
from ..models.design.matrix import Design
from ..models.specification import learn_designs
from .keywords import shares_keywords

type Covariates = str | Sequence[str] | None


class Edited(NamedTuple):
    """Data whose pairs are changed once they are read, as a backtest cuts them back."""

    data: Source
    edit: Callable[[Pairs], Pairs]


class Reading(NamedTuple):
    pairs: Pairs
    designs: dict[str, Design]
    groupings: tuple[Grouping, ...]
    curve: Curve | None
    overview: Overview


@shares_keywords()
def check(
    data: Source, *, covariates: Covariates = None, by: By = None, **options: Unpack[DataOptions]
) -> Overview:
    """Say what would be read from the data, without fitting anything.

    Say where the two times are in one of five ways: `times`, for a row a pair; `id` and `time`, for
    a row a member; `cluster` and `time`, for clusters of any size; `intervals`; or `start` and
    `dates`.

    Parameters
    ----------
    data : DataFrame or path
        A pandas, polars or Arrow table, or a file: CSV, Excel, Parquet, Stata, SPSS, SAS or R.
    times : two str, optional
        With a row a pair, the columns of the two times.
    events : two str, optional
        Their event flags, 1 if seen. Without them nothing is censored.
    covariates : str or list of str, optional
        A formula such as `"s(age) + group + (1 | centre)"`, or a list of columns.
    by : str, dict or list, optional
        The levels to count pairs in: `"group"`, `"age:20,40"`, `{"age": [20]}`, or a list to cross.
    names : two str or dict, optional
        What every result calls the two times. Or, by column, names for times and covariates, as in
        `{"time1": "treated eye", "age": "age at onset"}`. A time also goes by 1 or 2, or by its
        member's value. Levels are then called "age at onset > 20", while `by`, formulas and new
        data still take the columns.
    unit : str, optional
        What every result calls the unit of time, such as "months". It converts nothing. Dates and
        durations give their own.

    Other layouts of the data
    -------------------------
    id : str, optional
        With a row a member, the column that names the pair.
    member : str, optional
        With `id`, the column that tells the two members apart. By default, row order does.
    members : two values, optional
        With `member`, the two of its values to use, in order.
    time : str, optional
        With `id` or `cluster`, the column of the member's time.
    event : str, optional
        With `time`, the column of its event flag.
    intervals : four str, optional
        The columns left, right, left and right, for times known to lie in (left, right]. A right
        end that is blank or infinite means that the event was not seen.
    start : str or two str, optional
        With `dates`, the column of the date of time 0, or one for each time.
    dates : two str, optional
        The columns of the two events' dates, blank where the event was not seen.
    end : str or two str, optional
        The column of the end of follow-up, which censors blank times; or one for each time.
    as_of : str or date, optional
        With `dates`, the day of the extract, which censors the rows that are still open.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read a date such as 01/02/2024, where the column does not settle it.

    What the values mean
    --------------------
    event_value : value or two values, optional
        What marks an event, if not 1 or yes; or one for each event column.
    weights : str, optional
        The column that says how many pairs each row stands for.
    resolution : float or timedelta, optional
        The step to which times were rounded, or 0 if they are exact. By default the data tell.
    count_from : {0, 1}, optional
        Whether a rounded time in the first step is recorded as 0 or as 1.

    How the pairs were sampled
    --------------------------
    entry : str or two str, optional
        For delayed entry (left truncation), the column of the time at which both members had to be
        event-free for the pair to be in the data; or one for each time.
    selected : str or int, optional
        What had to come for a pair to be in the data: "any-event", "both-events", or the event of
        the time that it names (right truncation). "no" says that nothing had to.
    followed : str or two str, optional
        With `selected`, the column of each pair's length of follow-up; or one for each time.
    terminal : str or int, optional
        The time whose event ends follow-up for the other, as death does for relapse.
    composite : bool, optional
        With `terminal`, whether the other time ends at either event, as progression-free survival
        does.
    sequential : bool, optional
        Whether time 2 starts when time 1 ends, as gap times do.
    cure : bool or str, optional
        True if both events may never come, or the time whose event may not.
    competing : value or list, optional
        The event columns' value, or values, for an event that rules this one out, as death does
        cancer. With `dates`, the column of its date, or one for each time. `followed` may say how
        long each would have been followed without it.
    cluster : str, optional
        The column that pairs are nested in, such as a centre. With `time` and no `id`, the one that
        members are nested in.
    sampling_weights : str, optional
        The column of case-cohort, survey or inverse-probability weights. Their scale does not
        matter, and intervals allow for them by a sandwich estimate.

    How the file is written
    -----------------------
    sheet : str, optional
        The sheet of a workbook that has several tables.
    header_row : int, optional
        The row of the columns' names, from 1, if it is not found.
    separator : str, optional
        What parts the cells of a text file, if it is not found: one character, "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark, where the file does not settle it.
    encoding : str, optional
        The text encoding, such as "cp1252", if it is not found.

    Returns
    -------
    Overview
        Counts of pairs and events, with notes on how the data were read, and warnings.

    Raises
    ------
    InputError
        If the data cannot be used. It names the column, the rows and the remedy.

    Examples
    --------
    >>> eyes = ab.datasets.retinopathy()
    >>> columns = {"times": ("time1", "time2"), "events": ("event1", "event2")}
    >>> read = ab.check(eyes, **columns, by="age:20")
    >>> read.n, read.events
    (197, (54, 101))
    """
    return read(data, covariates, by, None, {"scale": None}, options).overview


def read(
    data: Source | Edited,
    covariates: Covariates,
    by: By,
    at: At,
    own: Mapping[str, Covariates],
    options: DataOptions,
) -> Reading:
    """`own` has each parameter's own formula, or None where it takes the covariates."""
    table = read_table(data.data if isinstance(data, Edited) else data, **options)
    groupings, shared = parse_by(by, table.columns), parse_formula(covariates, table.columns)
    curve = parse_at(at, table.columns)
    refuse_both(bool(groupings), curve)
    texts = {name: text for name, text in own.items() if text is not None}
    given = {name: parse_formula(text, table.columns) for name, text in texts.items()}
    pooled = any(curve and curve.covariate in formula.groups for formula in given.values())
    shared = shared.with_column(curve.covariate) if curve and not pooled else shared
    columns = [name for formula in (shared, *given.values()) for name in formula.columns]
    columns += [grouping.column for grouping in groupings]
    formulas = [shared, *given.values()]
    groups = [name for formula in formulas for name in formula.groups]
    if numbers := set(groups) & {name for formula in formulas for name in formula.fixed.columns}:
        raise InputError(
            f"Column {numbers.pop()!r} is both a covariate and a group. Keep one of the two terms."
        )
    pairs = read_pairs(table, list(dict.fromkeys(columns)), groups, **options)
    factors = [factor for formula in formulas for term in formula.terms for factor in term]
    coded = [x.arguments[0] for x in factors if x.kind == "C"]
    pairs.decisions["codes"] = list(dict.fromkeys(x.word for x in coded if x.kind == "column"))
    if isinstance(data, Edited):
        pairs = data.edit(pairs)
    for grouping in groupings:
        if grouping.auto and pairs.covariates[0][grouping.column].dtype != float:
            raise InputError(
                f"Column {grouping.column!r} holds text, so it cannot be cut. Leave out ':auto'."
            )
    curve = curve and checked_curve(curve, pairs)
    # A cut that is still to be found has no levels until the fit.
    levels = levels_of(pairs, [grouping for grouping in groupings if not grouping.auto])
    # A column with a group effect somewhere is pooled, and gets no term for its levels.
    shared = with_levels(shared, [g for g in groupings if g.column not in groups], pairs)
    designs = learn_designs({name: given.get(name, shared) for name in own}, pairs)
    warnings = (*pairs.warnings, *eventless(pairs, levels), *_outliers(designs, pairs))
    pairs = replace(pairs, warnings=warnings)
    return Reading(pairs, designs, groupings, curve, overview(pairs, levels))


def _outliers(designs: Mapping[str, Design], pairs: Pairs) -> list[str]:
    """A few far values, such as 9999 for "unknown", flatten a covariate's effect on the rest."""
    found = {}
    first, second = pairs.covariates
    for design in dict.fromkeys(designs.values()):  # parameters share one unless told otherwise
        for frame in [first] if first.equals(second) else [first, second]:
            numeric = [name for name in design.formula.fixed.columns if frame[name].dtype == float]
            squares = design.matrix(frame) ** 2 if numeric else np.empty(0)
            for name in numeric:
                own = squares[:, design.columns_using(name)[0]]
                far = own > 25
                dominant = pairs.weights[far] @ own[far] > 0.8 * pairs.weights @ own > 0
                if dominant and frame[name].nunique() > 2:
                    found[name] = (
                        f"Nearly all the spread of {name!r} comes from "
                        f"{counted(float(pairs.counts[far].sum()), 'pair')} with "
                        f"{listed(frame[name][far].unique(), quote=False)}, which hides its effect "
                        "on the rest. Blank a code for a missing value, or use a log."
                    )
    return list(found.values())
