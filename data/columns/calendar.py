"""A table's dates taken together: their centuries, their placeholders and their common step."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Integers
from ...core.errors import InputError
from ...core.wording import counted, listed
from ..durations import DAY, LENGTHS
from ..guesses import DATES_THAT_SHOW, MANY, PLACEHOLDER_GAP, PLACEHOLDERS
from ..options import DataOptions
from ..table import Column
from .dates import NO_DAY, STEPS, Dates, read_date, read_dates

_EPOCH = date(1970, 1, 1).toordinal()  # NumPy's
_YEAR = 365
_ENOUGH_DATES = 20  # with fewer distinct ones, any may stand apart by chance


@dataclass(frozen=True, eq=False)
class Calendar:
    """Dates as the numbers of the days, months, quarters or years in which they fall."""

    numbers: dict[str, Floats]  # by column and row; NaN where there is no date
    origins: Floats  # (rows, 2), each member's start
    as_of: float  # NaN if it was not given
    step: str
    # That of the coarsest column as it is written. So a guess at the step never changes the unit.
    unit: str
    lead: int  # the months by which a fiscal year starts before January

    @property
    def length(self) -> float:
        """Of one step, in the unit."""
        return LENGTHS[self.step] / LENGTHS[self.unit]

    def number(self, day: date) -> float:
        return float(_numbers(day.toordinal(), self.step, self.lead))

    def since_start(self, column: Column, member: int) -> Floats:
        return self.numbers[column.name] - self.origins[:, member]


def read_calendar(
    starts: Sequence[Column],
    events: Sequence[Column],
    others: Sequence[Column],
    options: DataOptions,
) -> Calendar:
    """`starts` has one column, or one for each member. `others` are closing and entry dates."""
    columns = {column.name: column for column in (*starts, *events, *others)}
    read = {x.column.name: x for x in read_dates([*columns.values()], options.get("date_order"))}
    table, given = starts[0].table, options.get("as_of")
    as_of = np.nan if given is None else read_date(given, "as_of", table.decisions).toordinal()

    first = [read.pop(name) for name in dict.fromkeys(column.name for column in starts)]
    now = date.today().toordinal() if np.isnan(as_of) else as_of
    later = _in_century(list(read.values()), now, share=0.0)
    later = [_without_placeholders(dates, later, as_of) for dates in later]
    # A few mistyped starts must be refused as late, and not take the others back a century.
    latest = np.fmax.reduce(np.concatenate([[as_of, NO_DAY], *(dates.days for dates in later)]))
    first = [_in_century([dates], latest, share=0.9)[0] for dates in first]
    first = [_without_placeholders(dates, [], as_of) for dates in first]
    read = {dates.column.name: dates for dates in first + later}

    written = max((dates.step for dates in read.values()), key=STEPS.__getitem__)
    shown = {column: _step_shown(read[column.name].days) for column in events}
    guess = max([written, *shown.values()], key=STEPS.__getitem__)
    step, unit = table.decisions.setdefault("step and unit", [guess, written])
    if STEPS[written] > STEPS[step]:
        raise InputError(f"These dates are {written}s, and the fit's {step}s. Write them alike.")
    if STEPS[guess] > STEPS[step]:
        table.warnings.append(
            f"These dates seem known to the {guess} only, but were read to the {step}, as the "
            "fit's were."
        )
    elif step == guess != written:
        table.notes.append(
            f"The dates in {listed([x.name for x in events if shown[x] == step])} all fall at one "
            f"place in their {step}, so all dates were read as known to the {step} only. Times "
            f"are still in {unit}s, {LENGTHS[step] / LENGTHS[unit]:g} to a {step}."
        )
    lead = table.decisions["fiscal lead"]
    last, next_ = _numbers([as_of, as_of + 1], step, lead)
    if last == next_:
        table.warnings.append(
            f"`as_of=` falls inside a {step}, which was read as followed to its end. If events "
            f"later in it are not yet recorded, give the last day of the {step} before."
        )
    numbers = {name: _numbers(dates.days, step, lead) for name, dates in read.items()}
    origins = np.column_stack([numbers[starts[0].name], numbers[starts[-1].name]])
    return Calendar(numbers, origins, float(last), step, unit, lead)


def _months(days: ArrayLike) -> Integers:
    """Since January 1970."""
    return (np.asarray(days, np.int64) - _EPOCH).astype("M8[D]").astype("M8[M]").astype(np.int64)


def _first_days(months: Integers) -> Integers:
    return months.astype("M8[M]").astype("M8[D]").astype(np.int64) + _EPOCH


def _years(days: ArrayLike) -> Integers:
    return 1970 + _months(days) // 12


def _numbers(days: ArrayLike, step: str, lead: int = 0) -> Floats:
    days = np.asarray(days, float)
    if step == DAY:
        return days
    return np.where(np.isnan(days), np.nan, (_months(np.nan_to_num(days)) + lead) // STEPS[step])


def _step_shown(days: Floats) -> str:
    """Dates known to the month are mostly stored as its first, its 15th or its last day."""
    distinct = np.unique(days[~np.isnan(days)])
    months = _months(distinct)
    if any(len(np.unique(distinct - _first_days(months + k))) == 1 for k in (0, 1)):
        for step, enough in DATES_THAT_SHOW.items():
            if len(distinct) >= enough and not np.ptp(months % STEPS[step]):
                return step
    return DAY


def _in_century(group: list[Dates], latest: float, share: float) -> list[Dates]:
    """Two-digit years as one run, as late as it can be with that share of them by `latest`."""
    years = _years(np.concatenate([[], *(dates.days[dates.short] for dates in group)]))
    if not len(years):
        return group
    table = group[0].column.table
    spans = [table.decisions.get(dates.column.subject("span"), []) for dates in group]
    fitted, distinct = _years(np.concatenate(spans)), np.unique(years)
    first = distinct[np.diff(distinct, prepend=distinct[-1] - 100).argmax()]
    if len(fitted):  # a later table's are in the hundred years around the fit's
        first = (fitted.min() + fitted.max()) // 2 - 49
    elif np.quantile(first + (years - first) % 100, share, method="lower") > _years(latest):
        first -= 100
    run = first + (years - first) % 100
    names = [dates.column.name for dates in group if dates.short.any()]
    told = f"The two-digit years in {listed(names)} were read as {run.min()} to {run.max()}."
    if (len(fitted) or (run == years).all()) and np.ptp(np.append(run, fitted)) < 90:
        table.notes.append(told)
    else:
        table.warnings.append(f"{told} If that is wrong, write them with four digits.")

    def moved(dates: Dates) -> Dates:
        days, own = dates.days.copy(), dates.days[dates.short]
        shift = first + (_years(own) - first) % 100 - _years(own)
        days[dates.short] += _first_days(_months(own) + 12 * shift) - _first_days(_months(own))
        return dates._replace(days=days)

    return [moved(dates) for dates in group]


def _without_placeholders(dates: Dates, fellows: Sequence[Dates], as_of: float) -> Dates:
    """Blank the usual placeholders that lie far from the column's other dates, or its fellows'."""
    column, days, _, step = dates
    usual = _numbers([date.fromisoformat(day).toordinal() for day in PLACEHOLDERS], step)

    def real(days: Floats) -> Floats:
        return days[(days > NO_DAY) & ~np.isin(_numbers(days, step), usual)]

    rest = own = real(days)
    if not len(own):
        rest = real(np.concatenate([own, *(other.days for other in fellows)]))
    blank, subject = days == NO_DAY, column.subject("span")
    if len(rest := np.append(rest, column.table.decisions.get(subject, []))):
        column.table.decisions[subject] = [int(rest.min()), int(rest.max())]
        beyond = np.maximum(rest.min() - days, days - rest.max())
        blank |= np.isin(_numbers(days, step), usual) & (beyond > PLACEHOLDER_GAP)
    if blank.any():
        column.table.warnings.append(
            f"Column {column} has a placeholder in {counted(int(blank.sum()), 'row')} "
            f"({column.where(blank)}), which was read as a blank: as no event, a case still open, "
            "or an unknown start or entry."
        )
    dates = dates._replace(days=np.where(blank, np.nan, days))
    if not column.table.later:
        _warn_of_heaps(dates, usual, as_of)
    return dates


def _warn_of_heaps(dates: Dates, usual: Floats, as_of: float) -> None:
    """A date that many rows share, if it is a usual placeholder or lies apart from the others."""
    column, days, _, step = dates
    values, counts = np.unique(days[~np.isnan(days)], return_counts=True)
    if len(values) < _ENOUGH_DATES:
        return
    known = np.isin(_numbers(values, step), usual)
    odd = known & (counts > 3 * counts[~known].max())
    far = max(_YEAR, (values[-2] - values[1]) / 4)
    odd[[0, -1]] |= np.diff(values)[[0, -1]] > far
    for value in values[odd & (counts >= MANY) & ~(values >= as_of)]:
        column.table.warnings.append(
            f"Column {column} has one date, unlike its others, in "
            f"{column.where(days == value)}. It was read as true. If it is a placeholder for no "
            "date, clear those cells."
        )
