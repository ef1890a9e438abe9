"""Methods and results, as a paragraph for a paper."""

from collections.abc import Mapping, Sequence
from dataclasses import fields

import pandas as pd

from ...core.display import percent
from ...core.wording import listed
from ...data.overview import overview
from ...inference.state import State
from ...models.coefficients.priors import penalised
from ...models.priors.settings import Priors
from ...postprocess.analysis import Analysis
from . import by_level
from .copulas import parameter

_CITATION = (
    "The method builds on Michaelides, Cossette and Pigeon (2024), Parametric estimation of "
    "conditional Archimedean copula generators for censored data, arXiv:2404.07248."
)
_MOST_NAMED = 6  # levels


def paragraph(
    analysis: Analysis, summary: pd.DataFrame, findings: Sequence[str], warnings: Sequence[str]
) -> str:
    state, pairs = analysis.state, analysis.state.pairs
    read = overview(pairs, [])
    times = [
        f"{name} ({events:,} events, {share:.0%} censored)"
        for name, events, share in zip(read.names, read.events, read.censored, strict=True)
    ]
    sentences = [
        f"We analysed {pairs.counted}, with times "
        f"{listed(times[:1] if pairs.exchangeable else times, quote=False)}, using archibayes "
        f"{state.settings.versions['archibayes']}.",
        *[f"Times were treated as rounded to steps of {pairs.resolution:g}."]
        * bool(pairs.resolution),
        *pairs.scope(),
        *_model(state),
        _inference(state, by_level.diagnostics(analysis, summary)),
        *_results(analysis, summary),
        *parameter.in_words(state, analysis.ci),
        *findings,
        f"Caveats: {' '.join(warnings)}"
        if warnings
        else "None of the checks of fit gave a warning.",
        _CITATION,
    ]
    return " ".join(sentences)


def _model(state: State) -> list[str]:
    if (specification := state.specification) is None:
        return ["In each level, the joint law was estimated by Kaplan-Meier and Beran's estimator."]
    names = (family.name for family in specification.families)
    families = " and ".join(
        dict.fromkeys(n.capitalize() if n in ("weibull", "burr") else n for n in names)
    )
    formulas = {
        name: design.formula.text
        for name, design in specification.designs.items()
        if design.formula.terms
    }
    by_text = {
        text: [name for name in formulas if formulas[name] == text] for text in formulas.values()
    }
    covariates = "; ".join(
        f"{text} in the {listed(own, quote=False)}" for text, own in by_text.items()
    )
    found = [
        "The joint law was factored both ways into a margin and a conditional, each a censored "
        f"{families} regression{' on a learnt monotone clock' * bool(specification.clocks)}, and "
        f"the two fits were pooled. The conditional {specification.conditional.in_words()}.",
        f"The covariates were {covariates}." if covariates else "There were no covariates.",
    ]
    if named := parameter.named_of(state):
        clock = " on a learnt monotone clock" if specification.clocks else ""
        found[0] = (
            f"Each time had a censored {families} regression{clock}, and the two were joined by a "
            f"{named.title}, in one likelihood."
        )
    if state.settings.method == "mle":
        return found
    priors, usual = specification.priors, Priors()
    changed = [
        f"{f.name} {getattr(priors, f.name):g}"
        for f in fields(priors)[:-1]
        if getattr(priors, f.name) != getattr(usual, f.name)
    ]
    changed += [f"{key} ~ {prior}" for key, prior in priors.terms.items()]
    but = f", except for {'; '.join(changed)}" if changed else ""
    return [*found, f"Priors were the package's weakly informative defaults{but}."]


def _inference(state: State, figures: Mapping[str, float | None]) -> str:
    method, draws = state.settings.method, f"{state.settings.draws:,} draws"
    plain = method == "mle" and not penalised(state.regressions("mle")[0], 0).any()
    maximum = "maximum likelihood" if plain else "penalised maximum likelihood"
    how = {
        "nuts": f"The posterior was sampled by NUTS ({draws}",
        "external": f"The posterior was sampled outside the package ({draws}",
        "laplace": f"The posterior was approximated by Laplace's method ({draws}",
        "nonparametric": f"Intervals are from the Bayesian bootstrap ({draws}",
        "prior": f"The results are from the priors alone ({draws}",
        "mle": f"The estimate is by {maximum} (no intervals",
    }[method]
    labels = {
        "max_rhat": "largest R-hat {:.3f}",
        "tau_ess": "effective sample size of tau {:,.0f}",
        "divergences": "{} divergences",
        "resampled_divergences": "{} more removed by sampling again with smaller steps",
        "laplace_efficiency": "importance-sampling efficiency {:.0%}",
    }
    shown = [
        text.format(figures[name])
        for name, text in labels.items()
        if figures[name] is not None and (figures[name] or name == "divergences")
    ]
    return "; ".join([how, *shown, *[f"seed {state.settings.seed}"] * (method != "mle")]) + ")."


def _results(analysis: Analysis, summary: pd.DataFrame) -> list[str]:
    digits = 3 if summary["sd"].min() < 0.01 else 2

    def estimate(row: pd.Series, name: str = "tau", prefix: str = "") -> str:
        bounds = f" ({row[f'{prefix}lower']:.{digits}f} to {row[f'{prefix}upper']:.{digits}f})"
        return f"{row[name]:.{digits}f}{bounds * bool(pd.notna(row['sd']))}"

    def each(rows: pd.DataFrame, **column: str) -> list[str]:
        return [
            f"{estimate(row, **column)} {'overall' if name == 'all' else f'for {name}'}"
            for name, row in rows.iterrows()
        ]

    def joined(parts: list[str]) -> str:
        return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))

    interval = f" ({percent(analysis.ci)} credible interval)" * bool(summary["sd"].notna().all())
    lead = f"Kendall's tau{' at fixed covariates' * analysis.within}{interval}"
    if len(summary) <= _MOST_NAMED:
        shown, found = summary, [f"{lead} was {joined(each(summary))}."]
    else:
        shown, levels = summary.iloc[: analysis.compared.start], summary.iloc[analysis.compared]
        low, high = each(levels.iloc[[levels["tau"].argmin(), levels["tau"].argmax()]])
        overall = "".join(f"was {text}, and " for text in each(shown))
        found = [f"{lead} {overall}ran over {len(levels)} levels from {low} to {high}."]
    if len(shown) and shown["orderable"].min() < 0.95:
        shares = " to ".join(
            dict.fromkeys(f"{s:.0%}" for s in (shown["orderable"].min(), shown["orderable"].max()))
        )
        among = joined(each(shown, name="tau_followup", prefix="followup_"))
        found.append(
            f"Follow-up could order {shares} of all couples of pairs; among those, tau was {among}."
        )
    if len(shown) and "tau_composite" in shown:
        recorded = joined(each(shown, name="tau_composite", prefix="composite_"))
        found.append(f"For the two times as recorded, tau was {recorded}.")
    for member, name in enumerate(analysis.state.pairs.names, 1):
        if len(shown) and f"never{member}" in shown and shown[f"never{member}"].max() > 0:
            never = joined(each(shown, name=f"never{member}", prefix=f"never{member}_"))
            found.append(f"The share in which the event of {name} never comes was {never}.")
    return found
