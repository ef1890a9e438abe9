"""Checks of fit. Each gives a verdict, a sentence and a table."""

import textwrap
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import pandas as pd

from ...core.display import Shown, html_table
from ...core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Check(Shown):
    """One check of a fit.

    Attributes:
        name: Which check it is.
        verdict: "pass", "warn", or "skipped" where it does not apply.
        sentence: What was found, and what to do about it.
        table: The numbers behind it.
    """

    name: str
    verdict: Literal["pass", "warn", "skipped"]
    sentence: str
    table: pd.DataFrame | None = field(default=None, repr=False)
    _unit: str | None = None

    def plot(self, *, unit: str | None = None, ax: "Axes | None" = None) -> "Figure":
        """The data beside the fit: for "concordance", and "margins", whose axes take `unit`."""
        from ...report import data_plots

        if self.name not in ("margins", "concordance") or self.table is None:
            raise InputError(f"The check {self.name!r} has no plot here. Read its sentence.")
        if self.name == "margins":
            return data_plots.plot_margins(self.table, unit=unit or self._unit, ax=ax)
        return data_plots.plot_concordance(self.table, ax=ax)

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        return f"{self.name}: {self.verdict}. {self.sentence}", None, ""


class Checks(dict[str, Check]):
    """The checks of a fit, by name."""

    def summary(self) -> pd.DataFrame:
        """Each check's verdict and sentence."""
        rows = {name: (check.verdict, check.sentence) for name, check in self.items()}
        return pd.DataFrame.from_dict(rows, "index", columns=["verdict", "sentence"])

    def __repr__(self) -> str:
        return "\n".join(
            textwrap.fill(repr(check), 100, subsequent_indent="    ") for check in self.values()
        )

    def _repr_html_(self) -> str:
        return html_table(self.summary())
