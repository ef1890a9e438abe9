"""Checks of fit. Each gives a verdict, a sentence and a table."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from ..data.errors import InputError
from ..data.wording import listed
from ..postprocess.archimedean import archimedean_gaps, sure_gap
from ..postprocess.measure import quick_samples
from ..postprocess.replicates import Followed, followed
from ..postprocess.strata import follow_up_gap
from ..report.text import html_sentence, html_table
from .analysis import Analysis, strata_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW_BOTH = 10
_SENSITIVE = 0.1
_GAP, _DEVIATIONS = 0.01, 3.5
_GAIN = 0.002  # in log-likelihood a pair; a shared term that gains this moves tau by about 0.005
_FOLLOW_UP_GAP = 0.03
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


def archimedean(analysis: Analysis) -> Check:
    """The fitted copula against the one that its own generator implies."""
    state, draws = analysis.state, analysis.draws[analysis.spaced(96)]
    if state.estimate is None and analysis.measures.orderable.mean(axis=0).min() < 0.9:
        reason = "The nonparametric estimator has no copula beyond follow-up to check."
        return Check("archimedean", "skipped", reason)
    rows = []
    for level, law in zip(analysis.levels, analysis.laws, strict=True):
        batches = np.array_split(np.resize(draws, max(len(draws), 8)), 8)
        found = [
            archimedean_gaps(quick_samples(law, analysis.within, b, k))
            for k, b in enumerate(batches)
        ]
        # A point estimate has no draws to show its noise, which is at most about this.
        both = state.pairs.weights[level.rows] @ state.pairs.seen[level.rows].all(axis=1)
        noise = 0.2 / np.sqrt(max(both, 1)) * (len(draws) == 1)
        gaps = {side: np.vstack([one[side] for one in found]) for side in found[0]}
        rows.append(
            {f"gap_{side}": np.abs(gap.mean(axis=0)).max() for side, gap in gaps.items()}
            | {side: sure_gap(gap, noise, _DEVIATIONS) > _GAP for side, gap in gaps.items()}
        )
    table = pd.DataFrame(rows, analysis.names)
    own, other = analysis.orientation, "cdf" if analysis.orientation == "survival" else "survival"
    failing, remedy = table.index[table[own]], "Use predict and joint_cdf, which do not need it."
    if not table[other].any():
        remedy = f"In the other orientation it is: ask for orientation {other!r}."
    return judged(
        "archimedean",
        table.drop(columns=[own, other]),
        failing,
        "The fitted copula is near the Archimedean one that its generator gives.",
        f"The copula is not Archimedean in {{}}: its probabilities are up to "
        f"{table[f'gap_{own}'][failing].max():.3f} from those of its own generator. Tau and K still "
        f"hold, but the generator, simulations and the choice of a family do not. {remedy}",
    )


def covariates(analysis: Analysis) -> Check:
    """Whether the margins' formulas miss a step or a bend."""
    state = analysis.state
    if state.settings.model != "flexible":
        return Check("covariates", "skipped", "This check needs the flexible model.")
    specification, terms, gain = state.misfit
    advised = {name: specification.designs[name].formula.text for name in ("scale", "shape")}
    table = pd.DataFrame({"advised": advised}).rename_axis("formula") if terms else None
    if gain < _GAIN:
        sentence = "The margins miss no step or bend in a covariate that is large enough to matter."
        return Check("covariates", "pass", sentence, table)
    sentence = (
        f"The margins' formulas lack {' + '.join(terms)}. What both times owe to it passes for "
        f"dependence, so tau may be wrong. Fit again with scale {advised['scale']!r} and shape "
        f"{advised['shape']!r}."
    )
    return Check("covariates", "warn", sentence, table)


def censoring(analysis: Analysis) -> Check:
    """Kaplan-Meier needs censoring that is unrelated to the covariates within each level."""
    if analysis.state.estimate is not None:
        return Check("censoring", "pass", "The regressions let censoring depend on the covariates.")
    pairs = analysis.state.pairs
    data, causes, rows = followed(pairs), dict[str, None](), []
    assert data is not None
    for level in analysis.levels:
        strata = strata_of(pairs, level.rows)
        own = Followed(data.times[level.rows], data.seen[level.rows])
        gap = follow_up_gap(own, pairs.weights[level.rows], strata.labels)
        rows.append({"strata": strata.labels.max() + 1, "gap": gap})
        causes |= dict.fromkeys(strata.causes if gap > _FOLLOW_UP_GAP else ())
    table = pd.DataFrame(rows, analysis.names)
    return judged(
        "censoring",
        table,
        table.index[table["gap"] > _FOLLOW_UP_GAP],
        "Within each level, censoring does not depend on the covariates that were given.",
        f"Censoring depends on {listed(list(causes))} within {{}}. If the times do too, the "
        "nonparametric tau is biased there. Part the level further with by, or use another method.",
    )
