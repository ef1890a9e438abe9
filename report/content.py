"""What a report is made from: plain tables and sentences."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Section(NamedTuple):
    """What any result gives to the report, the paragraph and the JSON."""

    key: str
    json: Callable[[], dict[str, Any]]
    heading: str
    sentences: Sequence[str]
    table: pd.DataFrame | None
    note: str
    figures: Callable[[str | None], list["Figure"]]  # from the unit of time
    warnings: Sequence[str]
    prose: Sequence[str] | None = None  # for the paragraph, if the sentences give advice


class CheckResult(NamedTuple):
    """A check of fit. Those named "margins" and "concordance" carry their plots' tables."""

    name: str
    verdict: str  # "pass", "warn" or "skipped"
    sentence: str
    table: pd.DataFrame | None


@dataclass(frozen=True, eq=False, kw_only=True)
class PageContent:
    """Everything on the page. Sections with nothing to show are left out."""

    names: tuple[str, str]  # of the two times
    latent_names: tuple[str, str] | None = None  # of those that tau is of, if they are others
    ci: float
    orientation: str
    within: bool
    summary: pd.DataFrame
    leading: str = "tau"  # the summary's column that is given first
    curves: pd.DataFrame
    data: pd.DataFrame  # what was read
    settings: Mapping[str, object]  # the model, seed and versions; a value may be a mapping
    selection: Section | None = None
    assumed: Sequence[str] = ()  # sentences on a named copula
    # The comparison of copulas, and the table for `plot_copulas`.
    copulas: tuple[pd.DataFrame, pd.DataFrame] | None = None
    # Tau in `second` minus tau in `first`, and the table for `plot_differences`.
    contrasts: tuple[pd.DataFrame, pd.DataFrame] | None = None
    tau_curve: tuple[ArrayLike, str] | None = None  # a value for each row of `summary`
    findings: Sequence[str] = ()
    checks: Sequence[CheckResult] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    diagnostics: Mapping[str, object] = field(default_factory=dict)
    coefficients: pd.DataFrame | None = None
    counted: str = ""  # how many pairs, or members and clusters
    scope: Sequence[str] = ()  # how the pairs were sampled, and so what the results describe
    unit: str | None = None  # of time
    paragraph: str = ""
    sections: Sequence[Section] = ()  # of the results that were asked for
    further: Sequence[Section] = ()  # of those that the page gives unasked, after the copula
