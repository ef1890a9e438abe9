"""Which named family each level's dependence is nearest to."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...core.arguments import check_count
from ...core.wording import listed
from ...models.copulas import ARCHIMEDEAN
from ...postprocess.analysis import Analysis
from ...postprocess.checks import doubts
from ...postprocess.kendall.distribution import NU
from ...postprocess.simulation.nearest_family import family_lambda, select_in_levels
from ...postprocess.summary import interval
from ...report.content import Section
from .base import Axes, Drawn, Figure

_CLEAR = 2 / 3  # the share of the samples that makes a winner
_NOTE = (
    "The share of samples simulated from the fit in which each family's lambda came closest. In "
    "the other orientation, Clayton looks like Joe, and Joe like Clayton."
)
_JOINED = {"cdf": "the CDFs", "survival": "the survival functions"}


@dataclass(frozen=True, eq=False, repr=False)
class FamilySelection(Drawn):
    """The share of simulated samples that each family fits best, from `Dependence.select_family`.

    Attributes
    ----------
    shares : pandas.DataFrame
        By level: `clayton`, `frank`, `gumbel` and `joe`; the samples' mean `tau`; the `best`
        family; and whether it is a `clear` winner, with two thirds of the samples.
    curves : pandas.DataFrame
        Lambda as fitted, as simulated, and for each family at that tau.
    orientation : str
        Which functions the copula joins. The families' names depend on it.
    ci : float
        The probability of the simulation envelope.
    sentence : str
        The outcome in words.

    Examples
    --------
    >>> selection = dependence.select_family(100)
    >>> selection.sentence
    """

    _KEY, _HEADING = "selections", "Which copula family is closest?"
    _PLOTTED, _PANELS = "curves", ("level",)

    shares: pd.DataFrame
    curves: pd.DataFrame = field(repr=False)
    orientation: str
    ci: float
    sentence: str

    def _draw(self, rows: pd.DataFrame, unit: str | None, ax: Axes | None) -> Figure:
        from ...report.plots import plot_selection

        return plot_selection(rows, ci=self.ci, orientation=self.orientation, ax=ax)

    def _json(self) -> dict[str, Any]:
        levels = [
            {"level": level, "shares": {name: row.pop(name) for name in ARCHIMEDEAN}, **row}
            for level, row in self.shares.to_dict("index").items()
        ]
        facts = {"orientation": self.orientation, "levels": levels, "sentence": self.sentence}
        return facts | {"warnings": self.warnings}

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        return "Share of samples nearest to each family", self.shares, self.sentence

    def _section(self) -> Section:
        best, tau = self.shares["best"].str.title(), self.shares["tau"].map("{:.2f}".format)
        table = pd.concat([best, self.shares[[*ARCHIMEDEAN]].map("{:.0%}".format), tau], axis=1)
        table = table.rename(columns=str.title).rename_axis("Level")
        nearest = [
            f"{name if clear else 'unclear'} {'overall' if level == 'all' else f'for {level}'}"
            for level, name, clear in zip(best.index, best, self.shares["clear"], strict=True)
        ]
        joined = _JOINED[self.orientation]
        prose = f"The nearest Archimedean family on {joined} was {listed(nearest, quote=False)}."
        section = super()._section()._replace(sentences=[self.sentence], prose=[prose])
        return section._replace(table=table, note=_NOTE)


def family_selection(
    analysis: Analysis, *, samples: int, n: int | None, lower: float, seed: int | None
) -> FamilySelection:
    check_count("samples", samples, 2, 100_000)
    rows, curves = [], []
    for index, found in enumerate(select_in_levels(analysis, samples, n, lower, seed)):
        best, tau = found.best, float(found.tau.mean())
        clear = found.shares[best] >= _CLEAR
        rows.append({**found.shares, "tau": tau, "best": best, "clear": clear})
        envelope = interval(found.lambdas, analysis.ci)
        columns = {
            "level": analysis.names[index],
            "nu": NU,
            "fitted": NU - analysis.measures.kendall[:, index].mean(axis=0),
            "simulated": envelope["mean"],
            "lower": envelope["lower"],
            "upper": envelope["upper"],
        }
        curves.append(pd.DataFrame(columns | {f: family_lambda(f, tau) for f in ARCHIMEDEAN}))
    shares = pd.DataFrame(rows, analysis.names)
    table, sentence = pd.concat(curves, ignore_index=True), _sentence(shares, analysis.orientation)
    sentence = " ".join([sentence, *doubts(analysis, ["archimedean"])])
    return FamilySelection(shares, table, analysis.orientation, analysis.ci, sentence)


def _sentence(shares: pd.DataFrame, orientation: str) -> str:
    sentences = [f"The copula joins {_JOINED[orientation]} (orientation {orientation})."]
    for name, won in shares[shares["clear"]].groupby("best"):
        sentences.append(f"{str(name).title()} is the clear winner in {listed(won.index)}.")
    if not shares["clear"].all():
        sentences.append(
            f"No family is a clear winner in {listed(list(shares.index[~shares['clear']]))}: "
            "there, simulate from the estimated generator."
        )
    return " ".join(sentences)
