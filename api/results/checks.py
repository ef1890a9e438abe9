"""Checks of fit. Each gives a verdict, a sentence and a table."""

import textwrap
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from ...core.display import html_table
from ...core.errors import InputError
from ...report.content import Section
from .base import Axes, Drawn, Figure


@dataclass(frozen=True, eq=False, repr=False)
class Check(Drawn):
    """One check of a fit. Those named "margins" and "concordance" have a plot.

    Attributes
    ----------
    name : str
        Which check it is.
    verdict : str
        "pass", "warn", or "skipped" where it does not apply.
    sentence : str
        What was found, and what to do about it.
    table : pandas.DataFrame or None
        The numbers behind it.

    Examples
    --------
    >>> check = dependence.checks()["margins"]
    >>> check.sentence
    """

    _KEY, _HEADING = "further_checks", "A check of the fit"

    name: str
    verdict: Literal["pass", "warn", "skipped"]
    sentence: str
    table: pd.DataFrame | None = field(default=None, repr=False)

    def _draw(self, rows: pd.DataFrame, unit: str | None, ax: Axes | None) -> Figure:
        from ...report import data_plots

        if self.name not in ("margins", "concordance") or self.table is None:
            raise InputError(f"The check {self.name!r} has no plot here. Read its sentence.")
        if self.name == "margins":
            return data_plots.plot_margins(self.table, unit=unit, ax=ax)
        return data_plots.plot_concordance(self.table, ax=ax)

    def _figures(self, unit: str | None) -> list[Figure]:
        return []  # the report draws every check already

    def _section(self) -> Section:
        return super()._section()._replace(prose=())  # the paragraph tells of every check already

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        return f"{self.name}: {self.verdict}. {self.sentence}", None, ""


class Checks(dict[str, Check]):
    """The checks of a fit: a dict of each `Check` by its name.

    Examples
    --------
    >>> checks = dependence.checks()
    >>> [name for name, check in checks.items() if check.verdict == "warn"]
    """

    def summary(self) -> pd.DataFrame:
        """Give the checks as a table.

        Returns
        -------
        pandas.DataFrame
            Each check's `verdict` and `sentence`.

        Examples
        --------
        >>> checks.summary()["verdict"]
        """
        rows = {name: (check.verdict, check.sentence) for name, check in self.items()}
        return pd.DataFrame.from_dict(rows, "index", columns=["verdict", "sentence"])

    def __repr__(self) -> str:
        indented = textwrap.TextWrapper(100, subsequent_indent="    ")
        return "\n".join(indented.fill(repr(check)) for check in self.values())

    def _repr_html_(self) -> str:
        return html_table(self.summary())
