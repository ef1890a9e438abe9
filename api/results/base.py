"""What all results have in common: a table, JSON, warnings, a plot and a section of the report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, wraps
from itertools import islice
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arguments import check_choice
from ...core.arrays import Flags, Floats
from ...core.cautions import Warnings
from ...core.display import Shown, percent, result_of, strict, unit_note
from ...core.errors import noting_warnings
from ...core.wording import length
from ...postprocess.law.points import spaced
from ...postprocess.summary import interval
from ...report.content import Section
from ..keywords import shares_keywords

if TYPE_CHECKING:
    from matplotlib import axes, figure

# An alias is not evaluated, so Matplotlib is imported only when something is drawn.
type Axes = axes.Axes
type Figure = figure.Figure

NUMBERS = ("mean", "sd", "lower", "upper", "extrapolated")
MOST_NAMED = 3  # levels in a paragraph
_TIMES_SHOWN = 5  # of a curve that is too long to print whole
_MOST_CURVES = 60  # that are printed


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Shown):
    """What a function or method gives back.

    Attributes
    ----------
    warnings : list of str
        Doubts about this result. Those about the fit are in the fit's own.
    """

    _KEY: ClassVar[str]  # of its section in a report, and of its list in that report's JSON
    _HEADING: ClassVar[str]  # of that section

    warnings: list[str] = field(default_factory=Warnings)
    _unit: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """Give the result as strict JSON, which is what its command prints with `--json`.

        Returns
        -------
        dict
            Plain lists, numbers and text. What is missing or infinite is None.

        Examples
        --------
        >>> fit.margins(times=[24]).to_dict()["rows"][0]["curve"]
        'survival'
        """
        return dict(strict(self._json()))

    def _json(self) -> dict[str, Any]:
        public = (one.name for one in fields(self) if one.name[0] != "_" and one.name != "draws")
        return {"rows" if name == "table" else name: getattr(self, name) for name in public}

    def _included_json(self) -> dict[str, Any]:
        """For the JSON of a dependence that includes it."""
        return self._json()

    def _remarks(self) -> tuple[Sequence[str], Sequence[str]]:
        return (), self.warnings

    def _heading(self) -> str:
        return self._HEADING

    def _sentences(self) -> list[str]:
        """For the report and the paragraph. A result with no table is its sentence."""
        title, table, _ = self._shown()
        return [title] if table is None else []

    def _figures(self, unit: str | None) -> list[Figure]:
        return []

    def _section(self) -> Section:
        _, table, note = self._shown()
        return Section(
            self._KEY,
            self._included_json,
            self._heading(),
            self._sentences(),
            table,
            note,
            self._figures,
            self.warnings,
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimates(Result):
    """A result with a row for each estimate, and `draws` behind the rows.

    Attributes
    ----------
    ci : float
        The probability of the intervals.
    """

    _KEYS: ClassVar[tuple[str, ...]]  # the columns that tell rows apart, with "quantity"
    _INDEX: ClassVar[tuple[str, ...]] = ()  # those that tell curves apart, as `table` calls them
    _INDEXED: ClassVar[bool] = False  # whether they are its index
    _RENAMED: ClassVar[Mapping[str, str]] = {}  # what `table` calls some columns
    _LEFT_OUT: ClassVar[tuple[str, ...]] = ("sd",)  # of `table`
    _LONGEST: ClassVar[int] = 12  # rows of one curve that are printed whole

    ci: float
    _rows: pd.DataFrame  # the keys, the NUMBERS and any further columns, in `table`'s order

    @cached_property
    def table(self) -> pd.DataFrame:
        """The estimates, in the columns that this kind of result describes."""
        table = self._rows.drop(columns=list(self._LEFT_OUT)).rename(columns=self._RENAMED)
        return table.set_index(list(table.filter(self._INDEX))) if self._INDEXED else table

    def tidy(self) -> pd.DataFrame:
        """Give the estimates in the one shape that all results share.

        Returns
        -------
        pandas.DataFrame
            The keys that tell rows apart, `quantity` among them; and then `mean`, `sd`, `lower`,
            `upper` and `extrapolated`. A point estimate's sd and interval are empty.

        Examples
        --------
        >>> list(fit.margins(times=[24]).tidy())[:4]
        ['level', 'name', 'quantity', 'time']
        """
        return self._rows.filter([*self._KEYS, *NUMBERS])

    def _described(self) -> tuple[str, str]:
        """Its title, and the note under its table."""
        raise NotImplementedError

    def _json(self) -> dict[str, Any]:
        marks = self._rows["extrapolated"].to_numpy()
        return super()._json() | {"rows": self.table.assign(extrapolated=marks)}

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        (title, note), table = self._described(), self.table
        if self._rows["lower"].notna().any():
            title += f", with {percent(self.ci)} intervals"
        keys = [name for name in self._INDEX if name in table]
        return title, table.set_index(keys) if keys else table, unit_note(self._unit, note)

    def _abridged(self, table: pd.DataFrame) -> pd.DataFrame:
        curves = table.groupby(level=table.index.names, sort=False)
        return pd.concat(
            rows if len(rows) <= self._LONGEST else rows.iloc[spaced(len(rows), _TIMES_SHOWN)]
            for _, rows in islice(curves, _MOST_CURVES)
        )


class Drawn(Result):
    """A result with a plot."""

    def plot(self, *, unit: str | None = None, ax: Axes | None = None) -> Figure:
        """Draw the result.

        Parameters
        ----------
        unit : str, optional
            What to call the unit of time; by default the fit's.
        ax : matplotlib.axes.Axes, optional
            Your own axes to draw on, if the figure has one panel.

        Returns
        -------
        matplotlib.figure.Figure
            Its `savefig` writes PDF, SVG or PNG.

        Examples
        --------
        >>> fit.margins().plot().savefig("margins.pdf")
        """
        return self._draw(self._plotted(), unit or self._unit, ax)

    _PLOTTED: ClassVar[str] = "table"  # the attribute whose rows are drawn
    _PANELS: ClassVar[tuple[str, ...]] = ()  # the columns that tell its panels apart

    def _plotted(self) -> pd.DataFrame:
        return getattr(self, self._PLOTTED)

    def _draw(self, rows: pd.DataFrame, unit: str | None, ax: Axes | None) -> Figure:
        raise NotImplementedError

    def _figures(self, unit: str | None) -> list[Figure]:
        """A figure a panel, so that they can wrap on a narrow screen."""
        rows = self._plotted()
        panels = rows.groupby(list(self._PANELS), sort=False) if self._PANELS else [((), rows)]
        return [self._draw(part, unit, None) for _, part in panels]


class Curves(Drawn, Estimates):
    """Quantities along time, by level."""

    @shares_keywords(Drawn.plot)
    def plot(
        self, *, quantity: str | None = None, unit: str | None = None, ax: Axes | None = None
    ) -> Figure:
        """Draw the curves.

        Parameters
        ----------
        quantity : str, optional
            The one kind of curve to draw, as the table names it; by default all.

        Returns
        -------
        matplotlib.figure.Figure
            Its `savefig` writes PDF, SVG or PNG.

        Examples
        --------
        >>> fit.margins().plot(quantity="survival")
        """
        rows, kinds = self._plotted(), self._RENAMED["quantity"]
        if quantity is not None:
            check_choice("quantity", quantity, *rows[kinds].unique())
            rows = rows[rows[kinds] == quantity]
        return self._draw(rows, unit or self._unit, ax)

    def _told(self, rows: pd.DataFrame, subject: str) -> list[str]:
        """One curve's ends in each of a few levels, or else overall. Of a long one, the last."""
        found, times = [], list(rows.filter(like="time"))
        levels = list(rows.groupby("level", sort=False))
        for level, own in levels if len(levels) <= 1 + MOST_NAMED else levels[:1]:
            parts, ends = [], [0, -1] if len(own) <= self._LONGEST else [-1]
            for _, row in own.sort_values(times).iloc[ends].drop_duplicates().iterrows():
                *others, last = dict.fromkeys(row[times])
                when = " and ".join([*map(length, others), length(last, self._unit)])
                parts.append(f"{estimate(row)} at {when}")
            lead = "The" if level == "all" else f"For {level}, the"
            found.append(f"{lead} {subject} was {', and '.join(parts)}.")
        return found


class Table(pd.DataFrame):  # type: ignore[misc]
    """A DataFrame of estimates with their `tidy()`, `draws` and `warnings`, until it is changed."""

    _metadata = ["_source"]  # noqa: RUF012

    def __getattr__(self, name: str) -> Any:
        if name in ("_estimates", "tidy", "draws", "warnings") and self.equals(self._source.table):
            return self._source if name == "_estimates" else getattr(self._source, name)
        return super().__getattr__(name)


def as_table(result: Estimates, **attrs: Any) -> pd.DataFrame:
    """For the methods that give a DataFrame."""
    table = Table(result.table.copy())
    table._source, table.attrs = result, attrs  # noqa: SLF001
    return table


class Block(NamedTuple):
    """Some rows of a result."""

    keys: Mapping[str, Any]  # each a value, or one for each row
    draws: Floats  # (draws, rows)
    extrapolated: Flags | bool
    more: Mapping[str, Any] = MappingProxyType({})  # further columns
    ratio: bool = False


def rows_of(blocks: Iterable[Block], ci: float) -> pd.DataFrame:
    tables = [
        pd.DataFrame({**keys, **interval(draws, ci, ratio), **more, "extrapolated": extrapolated})
        for keys, draws, extrapolated, more, ratio in blocks
    ]
    return pd.concat(tables, ignore_index=True)


def draws_of(blocks: Sequence[Block], rows: pd.DataFrame) -> xr.DataArray:
    """By draw and row, with the rows' keys as coordinates."""
    keys, count = rows.loc[:, :"mean"].iloc[:, :-1], max(len(block.draws) for block in blocks)
    values = [np.broadcast_to(block.draws, (count, block.draws.shape[1])) for block in blocks]
    coords = {name: ("row", column.to_numpy()) for name, column in keys.items()}
    return xr.DataArray(np.hstack(values), coords, ("draw", "row"))


def estimate(row: Any, mean: str = "mean") -> str:
    """Such as "0.46 (0.34 to 0.61)", to about two figures of the interval's width."""
    lower, upper, digits = float(row["lower"]), float(row["upper"]), 2
    width = upper - lower
    if 0 < width < np.inf:
        digits = int(np.clip(1 - np.floor(np.log10(width)), 0, 6))

    def number(value: float) -> str:
        return f"{value:z,.{digits}f}" if value < np.inf else "never reached"

    marks = [] if np.isnan(lower) else [f"{number(lower)} to {number(upper)}"]
    if row["extrapolated"]:
        marks.append("extrapolated")
    value = number(row[mean])
    return f"{value} ({'; '.join(marks)})" if marks else value


def keeps_warnings[**P, R](method: Callable[P, R]) -> Callable[P, R]:
    """Gives a method's result the warnings that were given while it was made."""

    @wraps(method)
    def keeping(*arguments: P.args, **options: P.kwargs) -> R:
        with noting_warnings() as given:
            found = method(*arguments, **options)
        result_of(found).warnings[:] = Warnings(given)
        return found

    return keeping
