"""Fitting every two of several named times."""

from collections.abc import Mapping
from concurrent.futures import Executor
from itertools import combinations
from typing import Any, Unpack

from ...core.arguments import seed_or_new
from ...core.errors import InputError
from ...core.wording import listed
from ...data.columns.events import has_values
from ...data.files.opening import Source, read_table
from ...data.levels.groupings import parse_by
from ...data.options import FILE_OPTIONS
from ..fitted import Fit, state_of, with_warning
from ..fitting import fit, fit_each
from ..keywords import shares_keywords
from ..options import FitKeywords
from .fits import Pairwise

_WHERE = ("times", "dates", "events", "start", "end")
_PER_TIME = (*_WHERE, "event_value", "entry", "followed", "family")
_LAYOUTS_OF_TWO = ("intervals", "id", "member", "members", "time", "event")
_OF_TWO_TIMES = (*_LAYOUTS_OF_TWO, "terminal", "composite", "sequential")
_MOST_TIMES = 12


@shares_keywords(fit, but=_OF_TWO_TIMES)
def fit_pairwise(
    data: Source, *, executor: Executor | None = None, **options: Unpack[FitKeywords]
) -> Pairwise:
    """Fit every two of three or more times, with the keywords of `fit`.

    Parameters
    ----------
    data : DataFrame or path
        A row a subject, with a column for each time.
    executor : concurrent.futures.Executor, optional
        Where to run the fits. By default they run here, in turn.
    times : list of str, optional
        The columns of 3 to 12 times.
    events : list of str, optional
        Their event flags, 1 if seen. Without them nothing is censored.
    dates : list of str, optional
        In place of `times`, the columns of the events' dates.
    names : list of str or dict, optional
        What every result calls each time; or, by column, names for times and covariates.
    entry : str or list of str, optional
        The column of the time at which a row had to be free of every event; or one for each time.
    selected : {"no"}, optional
        Give it if follow-up cannot end before the first event.
    followed : str or list of str, optional
        Under `competing`, the column of how long a row would have been followed; or one for each.
    cure : bool or list of str, optional
        True if every event may never come, or the times whose events may not.
    family : str, Family, or a list of these
        As for `fit`: one for all the times, or one for each.

    Returns
    -------
    Pairwise
        A `Fit` for every two times.

    Examples
    --------
    >>> rows = ab.datasets.censored_pairs(200, censoring=0, seed=1)
    >>> rows["time3"] = ab.datasets.censored_pairs(200, censoring=0, seed=2)["time1"]
    >>> fits = ab.fit_pairwise(rows, times=("time1", "time2", "time3"), seed=1)
    >>> list(fits)
    [('time1', 'time2'), ('time1', 'time3'), ('time2', 'time3')]
    """
    tasks = _tasks(data, dict(options))
    fits = fit_each(tasks, executor, lambda couple: f"{couple[0]!r} and {couple[1]!r}")
    return Pairwise(_doubting_entry(dict(zip(tasks, fits, strict=True))))


def _tasks(
    data: Source, options: dict[str, Any]
) -> dict[tuple[str, str], tuple[Source, dict[str, Any]]]:
    """The data and the keywords of each two times' fit."""
    key = "dates" if options.get("dates") is not None else "times"
    names = options.get(key)
    if not isinstance(names, list | tuple) or not 3 <= len(set(names)) == len(names) <= _MOST_TIMES:
        raise InputError(
            f"Give times, or dates, 3 to {_MOST_TIMES} different column names. For two, use fit."
        )
    if options.get("selected") not in (None, "no") or options.get("terminal") is not None:
        raise InputError(
            "Selection on any of the events, and a terminal event, reach every time, and two of "
            "them alone do not show that. Fit the two times that it concerns, with the keyword: "
            "without it, tau may be biased."
        )
    if isinstance(called := options.get("names"), list | tuple):
        if len(called) != len(names):
            raise InputError(f"Give names a name for each of the {len(names)} times, or by column.")
        called = options["names"] = dict(zip(names, called, strict=True))
    if isinstance(called, Mapping) and {"1", "2"} & set(map(str, called)) - set(names):
        raise InputError("Among several times there is no time 1 or 2. Give names by column.")
    if options.get("sequential") or options.get("composite"):
        raise InputError(
            "sequential and composite say how two times are related, and not which two. Fit the "
            "two times that they concern."
        )
    if "auto" in repr(options.get("by")) and any(g.auto for g in parse_by(options["by"], [])):
        raise InputError("Each two times would find a cut of their own. Give the cut.")
    lists = {k: v for k in _PER_TIME if isinstance(v := options.get(k), list | tuple)}
    several = {k: values for k, values in lists.items() if len(values) > 1 or k == "events"}
    if key == "dates" and isinstance(v := options.get("competing"), list | tuple) and len(v) > 1:
        several["competing"] = v  # columns, where otherwise they are values
    for name, values in several.items():
        if len(values) != len(names):
            raise InputError(
                f"{name} has {len(values)} entries. Give one for each of the {len(names)} times."
            )
    cure = options.get("cure") or []
    cured = list(names) if cure is True else [cure] if isinstance(cure, str) else list(cure)
    if unknown := [name for name in cured if name not in names]:
        raise InputError(
            f"cure names {unknown[0]!r}, which is not one of the times: {listed(names)}."
        )

    tasks, seed, rivals = {}, seed_or_new(options.get("seed")), _rivals(data, options)
    for a, b in combinations(range(len(names)), 2):
        own = [name for name in (names[a], names[b]) if name in cured]
        two: dict[str, Any] = {name: (values[a], values[b]) for name, values in several.items()}
        if rivals:
            held = [value for value, columns in rivals.items() if columns & {*two["events"]}]
            two |= {"competing": held} if held else {"competing": None, "followed": None}
        two |= {"seed": seed, "cure": len(own) == 2 or "".join(own) or None}
        tasks[names[a], names[b]] = data, options | two
    return tasks


def _rivals(data: Source, options: dict[str, Any]) -> dict[Any, set[str]]:
    """The event columns that hold each value in `competing`. If none does, the fits say so."""
    events, given = options.get("events"), options.get("competing")
    if given is None or not isinstance(events, list | tuple) or options.get("dates") is not None:
        return {}
    table = read_table(data, **{key: options.get(key) for key in FILE_OPTIONS})
    return {
        value: {name for name in events if has_values(table.column(name), [value]).any()}
        or {*events}
        for value in (given if isinstance(given, list | tuple) else [given])
    }


def _doubting_entry(fits: dict[tuple[str, str], Fit]) -> dict[tuple[str, str], Fit]:
    """A row entered only if all its times were event-free, and a fit allows for its own two."""
    late = {
        name: None
        for couple, one in fits.items()
        for name, entries in zip(couple, state_of(one).pairs.entries.T, strict=True)
        if entries.any()
    }
    for couple, one in fits.items():
        if others := [name for name in late if name not in couple]:
            text = (
                f"The fit of {couple[0]!r} and {couple[1]!r} cannot allow for entry on "
                f"{listed(others)}. If rows had to be free of that event too, and it depends on "
                "these two, then their margins, joint probabilities, predictions and simulated "
                "times are biased toward long times, and tau may be biased too. They then describe "
                "rows that were free of it at entry, and not the population."
            )
            fits[couple] = with_warning(one, text)
    return fits
