"""Checks of fit. Each gives a verdict, a sentence and a table."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from ..data.errors import InputError
from ..data.wording import listed
from ..report.text import html_sentence, html_table
from .analysis import Analysis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW_BOTH = 10
_SENSITIVE = 0.1
_NO_DRAWS = "This check needs posterior draws from each direction."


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
        from ..report import plots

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


def judged(name: str, table: pd.DataFrame, failing: pd.Index, fine: str, fault: str) -> Check:
    """A warning that names the failing rows at "{}" in `fault`, or else a pass."""
    if len(failing):
        return Check(name, "warn", fault.replace("{}", listed(list(failing))), table)
    return Check(name, "pass", fine, table)


def enough_events(summary: pd.DataFrame, exact_values: bool) -> Check:
    table = summary[["n", "both_events"]]
    if exact_values:  # each stands on all the rows
        table = table.iloc[:1].set_axis(pd.Index(["all"], name="level"))
    return judged(
        "events",
        table,
        table.index[table["both_events"] < _FEW_BOTH],
        f"There are at least {_FEW_BOTH} pairs with both events in {listed(list(table.index))}.",
        f"Fewer than {_FEW_BOTH} pairs have both events in {{}}, so tau there rests mostly on the "
        "model. Merge levels, or do not rely on it.",
    )


def follow_up(summary: pd.DataFrame) -> Check:
    table = summary[["orderable", "tau_followup"]]
    least = table["orderable"].min()
    advice = "needs none" if least >= 0.05 else "means little with so few"
    return judged(
        "follow-up",
        table,
        table.index[table["orderable"] < 0.5],
        "In every level, follow-up is long enough to order at least half of all pairs.",
        "Tau is mostly extrapolation in {}: follow-up is long enough to order as few as "
        f"{np.floor(100 * least):.0f}% of pairs. Tau among orderable pairs {advice}.",
    )


def directions_agree(analysis: Analysis) -> Check:
    sides = [analysis.measures.tau[analysis.directions == direction] for direction in (1, 2)]
    if min(map(len, sides)) < 10:
        return Check("directions", "skipped", _NO_DRAWS)
    first, second = (side.mean(axis=0) for side in sides)
    sd = np.sqrt((sides[0].var(axis=0) + sides[1].var(axis=0)) / 2)
    table = pd.DataFrame({"direction1": first, "direction2": second, "sd": sd}, analysis.names)
    return judged(
        "directions",
        table,
        table.index[np.abs(first - second) > np.maximum(2 * sd, 0.02)],
        "The two directions agree on tau.",
        "The two directions disagree on tau in {}, so at least one of their models is wrong. The "
        "interval spans both. Try the flexible model, another family or other covariates.",
    )


def prior_sensitivity(analysis: Analysis) -> Check:
    """Power-scale the prior on the dependence, and see how far tau's posterior moves."""
    from arviz_stats.base import array_stats

    directions = analysis.directions
    if min((directions == 1).sum(), (directions == 2).sum()) < 100:
        return Check("prior", "skipped", _NO_DRAWS)
    specification, estimate = analysis.state.regressions("this check")
    alphas, sensitivity = (0.99, 1 / 0.99), np.zeros(len(analysis.levels))
    for k, draws in enumerate(estimate.coefficients):
        own = directions == k + 1
        draws = draws.reshape(-1, draws.shape[-1])
        scaled = draws[analysis.draws[own] - k * len(draws)] / estimate.prior_sd[k]
        log_prior = -(scaled[:, specification.layout(k)["dependence"]] ** 2).sum(axis=1) / 2
        weights = [np.exp(array_stats.power_scale_lw(log_prior[None], a, (0, 1))) for a in alphas]
        weights = [weight / weight.sum() for weight in weights]
        for index, tau in enumerate(analysis.measures.tau[own].T):
            sensitivity[index] += array_stats.power_scale_sense(tau[None], *weights, *alphas) / 2
    table = pd.DataFrame({"sensitivity": sensitivity}, analysis.names)
    return judged(
        "prior",
        table,
        table.index[sensitivity > _SENSITIVE],
        "Tau hardly moves when the prior on the dependence is made stronger or weaker.",
        "The prior drives tau in {}: it moves when the prior on the dependence is made stronger "
        "or weaker. Fit again with other priors, and report how much the answer changes.",
    )
