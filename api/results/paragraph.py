"""Methods and results, as a paragraph for a paper."""

from collections.abc import Mapping, Sequence
from dataclasses import fields

import pandas as pd

from ...core.cautions import folded_warnings
from ...core.display import Prose, percent
from ...core.wording import counted, length, listed, share
from ...data.names import in_term
from ...data.overview import overview
from ...data.pairs import Pairs
from ...inference.state import State
from ...models.coefficients.priors import penalised
from ...models.priors.settings import Priors
from ...postprocess.analysis import Analysis
from ...report.content import Section
from . import by_level, named_copula
from .references import cited_in

_MOST_NAMED = 6  # levels


def paragraph(
    analysis: Analysis,
    summary: pd.DataFrame,
    findings: Sequence[str],
    warnings: Sequence[str],
    sections: Sequence[Section] = (),
    unit: str | None = None,
) -> Prose:
    state, pairs = analysis.state, analysis.state.pairs
    sentences = [
        *_data(pairs, unit or pairs.shown_unit),
        *_design(pairs),
        f"We used archibayes {state.settings.versions['archibayes']}, which builds on the method "
        "of Michaelides, Cossette and Pigeon (2024).",
        *_model(state),
        _inference(state, by_level.diagnostics(analysis, summary)),
        *_results(analysis, summary),
        *named_copula.in_words(state, analysis.ci),
        *findings,
        *dict.fromkeys(text for section in sections for text in section.sentences),
        _caveats(warnings),
    ]
    text = " ".join(sentences)
    return Prose("\n".join([text, "", "References", *cited_in(text)]))


def _data(pairs: Pairs, unit: str | None) -> list[str]:
    read = overview(pairs, [])
    times = [
        f"{name} ({counted(events, 'event')}, {share(censored)} censored)"
        for name, events, censored in zip(read.names, read.events, read.censored, strict=True)
    ]
    lead = "The time{} was" if pairs.exchangeable else "The two times{} were"
    found = [
        f"We analysed {pairs.counted}.",
        f"{lead.format(f', in {unit},' if unit else '')} "
        f"{listed(times[:1] if pairs.exchangeable else times, quote=False)}.",
    ]
    if pairs.resolution:
        found.append(f"Times were treated as rounded to steps of {length(pairs.resolution, unit)}.")
    elif (vague := pairs.seen & (pairs.lower < pairs.upper)).any():
        events = float((pairs.weights @ pairs.seen).sum())
        part = float((pairs.weights @ vague).sum()) / events
        which = "each event was" if part == 1 else f"{share(part)} of the events were"
        found.append(
            f"The data were interval-censored: {which} known only to lie within an interval, and "
            "the likelihood took that interval as it was."
        )
    return found


def _design(pairs: Pairs) -> list[str]:
    found = pairs.scope()
    if pairs.window().terminal is not None:
        found.append("The data are thus of semi-competing risks (Fine, Jiang and Chappell, 2001).")
    if pairs.truncations() and len(pairs.covariates[0].columns):
        found.append(
            "For the population's covariates, each pair was weighted by the inverse of its chance "
            "of being in the data (Horvitz and Thompson, 1952)."
        )
    if pairs.nested:
        found.append("That is a composite likelihood (Varin, Reid and Firth, 2011).")
    return found


def _caveats(warnings: Sequence[str]) -> str:
    if not warnings:
        return "None of the checks of fit gave a warning."
    texts = [
        f"{one.cause} ({one.lead}. {' '.join(one.consequences)})" if one.consequences else one.cause
        for one in folded_warnings(warnings)
    ]
    return f"Caveats: {' '.join(texts)}"


def _model(state: State) -> list[str]:
    if (specification := state.specification) is None:
        return [
            "In each level, the joint law was estimated by the methods of Kaplan and Meier (1958) "
            "and Beran (1981)."
        ]
    names = (family.name for family in specification.families)
    families = " and ".join(
        dict.fromkeys(n.capitalize() if n in ("weibull", "burr") else n for n in names)
    )
    formulas = {
        name: in_term(design.formula.text, state.pairs.column_names)
        for name, design in specification.designs.items()
        if design.formula.terms
    }
    by_text = {
        text: [name for name in formulas if formulas[name] == text] for text in formulas.values()
    }
    covariates = "; ".join(
        f"{text} in the {listed(own, quote=False)}" for text, own in by_text.items()
    )
    clock = ""
    if specification.clocks:
        clock = " on a monotone spline transformation of time (as in Royston and Parmar, 2002)"
    found = [
        "The joint law was factored both ways into a margin and a conditional, each a censored "
        f"{families} regression{clock}, and "
        f"the two fits were pooled. The conditional {specification.conditional.in_words()}.",
        f"The covariates were {covariates}." if covariates else "There were no covariates.",
    ]
    if named := named_copula.named_of(state):
        found[0] = (
            f"Each time had a censored {families} regression{clock}, and the two were joined by a "
            f"{named.title} (Nelsen, 2006), in one likelihood."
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
        "nuts": f"The posterior was sampled by NUTS (Hoffman and Gelman, 2014; {draws}",
        "external": f"The posterior was sampled outside the package ({draws}",
        "laplace": f"The posterior was approximated by Laplace's method (Gelman et al., 2013; "
        f"{draws}",
        "nonparametric": f"Intervals are from the Bayesian bootstrap (Rubin, 1981; {draws}",
        "prior": f"The results are from the priors alone ({draws}",
        "mle": f"The estimate is by {maximum} (no intervals",
    }[method]
    labels = {
        "max_rhat": "largest R-hat {:.3f}, as in Vehtari et al., 2021",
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
    recorded, pairs = [], analysis.state.pairs
    if "tau_composite" in summary:
        first = summary.iloc[: _MOST_NAMED if len(summary) <= _MOST_NAMED else 1]
        taus = joined(each(first, name="tau_composite", prefix="composite_"))
        recorded = [f"Between {' and '.join(pairs.names)} as recorded, {lead} was {taus}."]
        lead = f"Between {' and '.join(pairs.latent_names)}, it"
    if len(summary) <= _MOST_NAMED:
        shown, found = summary, [f"{lead} was {joined(each(summary))}."]
    else:
        shown, levels = summary.iloc[: analysis.compared.start], summary.iloc[analysis.compared]
        low, high = each(levels.iloc[[levels["tau"].argmin(), levels["tau"].argmax()]])
        overall = "".join(f"was {text}, and " for text in each(shown))
        found = [f"{lead} {overall}ran over {len(levels)} levels from {low} to {high}."]
    if len(shown) and shown["orderable"].min() < 0.95:
        shares = " to ".join(
            dict.fromkeys(map(share, (shown["orderable"].min(), shown["orderable"].max())))
        )
        among = joined(each(shown, name="tau_followup", prefix="followup_"))
        found.append(
            f"Tau compares pairs two at a time, and follow-up could order {shares} of those "
            f"comparisons; among them (Oakes, 2008), tau was {among}."
        )
    for member, name in enumerate(pairs.latent_names, 1):
        if len(shown) and f"never{member}" in shown and shown[f"never{member}"].max() > 0:
            never = joined(each(shown, name=f"never{member}", prefix=f"never{member}_"))
            found.append(f"The share in which the event of {name} never comes was {never}.")
    return [*recorded, *found]
