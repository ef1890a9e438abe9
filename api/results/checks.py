"""Checks of fit. Each gives a verdict, a sentence and a table."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import pandas as pd

from ...core.display import html_sentence, html_table
from ...core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Check:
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

    def plot(self) -> "Figure":
        """The data beside the fit, for the checks "margins" and "concordance"."""
        from ...report import plots

        drawn = {"margins": plots.plot_margins, "concordance": plots.plot_concordance}
        if self.name not in drawn or self.table is None:
            raise InputError(f"The check {self.name!r} has no plot here. Read its sentence.")
        return drawn[self.name](self.table)

    def _repr_html_(self) -> str:
        return html_sentence(f"{self.name}: {self.verdict}. {self.sentence}")


class Checks(dict[str, Check]):
    """The checks of a fit, by name."""

    def summary(self) -> pd.DataFrame:
        """Each check's verdict and sentence."""
        rows = {name: (check.verdict, check.sentence) for name, check in self.items()}
        return pd.DataFrame.from_dict(rows, "index", columns=["verdict", "sentence"])

    def _repr_html_(self) -> str:
        return html_table(self.summary())
