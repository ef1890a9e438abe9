"""Methods and results, as a paragraph for a paper."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ...core.display import MOSTLY_EXTRAPOLATED, Prose, percent
from ...core.wording import counted, length, listed, share, tail_probability
from ...data.overview import overview
from ...data.pairs import Pairs
from ...inference.state import State
from ...models.coefficients.priors import penalised
from ...models.design.matrix import Design
from ...models.priors.settings import Priors
from ...postprocess.analysis import Analysis
from ...postprocess.checks import check_names, finding
from ...report.content import Section
from . import by_level, named_copula
from .base import MOST_NAMED
from .caveats import caveats
from .references import cited_in
from .split import Split
from .verdict import Verdict

_MOST_WORDS = 220  # before any results that are included
_NAMELESS = re.compile(r"(time|t|left|lower)_?[12]\b", re.I)  # such a name tells a reader nothing
# What the analysis allows for, by the keyword of each way of sampling.
ALLOWED = {
    "entry": "delayed entry",
    "selected": "{selection}",
    "terminal": "{terminal} as a terminal event (see Fine et al., 2001)",
    "composite": "{other} as a composite endpoint",
    "sequential": "successive gap times",
    "cure": "a cured fraction",
    "competing": "competing risks (as in Fine and Gray, 1999)",
    "sampling_weights": "sampling weights",
}
_DRAWN = {
    "nuts": "the posterior by the No-U-Turn sampler (Hoffman and Gelman, 2014)",
    "external": "the posterior by another program",
    "laplace": "a Laplace approximation to the posterior",
    "prior": "the priors alone, so no result is fitted to the data",
}


class _Spare(str):
    """A sentence that a full paragraph can do without, and still mislead nobody."""


def paragraph(
    analysis: Analysis,
    splits: Sequence[Split],
    verdict: Verdict | None,
    warnings: Sequence[str],
    sections: Sequence[Section] = (),
    unit: str | None = None,
) -> Prose:
    state, pairs = analysis.state, analysis.state.pairs
    version, unit = state.settings.versions["archibayes"], unit or pairs.shown_unit
    own = [
        _data(pairs, unit),
        *_model(state),
        *_design(pairs, unit),
        _inference(analysis),
        f"We used archibayes {version}, which builds on Michaelides et al. (2024).",
        *(_cut(split, pairs) for split in splits),
        *_taus(analysis, unit),
        *_differences(analysis, verdict),
        *map(_Spare, named_copula.in_words(state, analysis.ci, "was")),
    ]
    warnings = [*warnings, *(text for section in sections for text in section.warnings)]
    if (splits or verdict) and state.refitted is not state:  # they come from that fit
        warnings += state.refitted.regressions("")[1].warnings
    passed = [name for name in check_names(analysis) if finding(analysis, name).verdict == "pass"]
    doubts = caveats(warnings, passed)
    for spare in [text for text in reversed(own) if isinstance(text, _Spare)]:
        if len(" ".join([*own, *doubts]).split()) > _MOST_WORDS:
            own.remove(spare)
    more = (text for x in sections for text in (x.sentences if x.prose is None else x.prose))
    text = " ".join([*own, *dict.fromkeys(more), *doubts])
    return Prose("\n".join([text, "", "References", *cited_in(text)]))


def _names(pairs: Pairs) -> tuple[str, str]:
    nameless = any(map(_NAMELESS.match, pairs.names))
    return ("the first time", "the second time") if nameless else pairs.names


def _data(pairs: Pairs, unit: str | None) -> str:
    lead = f"We analysed event times{f', in {unit},' if unit else ''} from {pairs.counted}"
    first, second = (counted(events, "event") for events in overview(pairs, []).events)
    if pairs.exchangeable:
        return f"{lead}, with {first}."
    return f"{lead}: {_names(pairs)[0]} ({first}) and {_names(pairs)[1]} ({second})."


def _model(state: State) -> list[str]:
    if (specification := state.specification) is None:
        sources = "Kaplan and Meier, 1958; Beran, 1981"
        return [f"Their joint distribution was estimated nonparametrically ({sources})."]
    names = (family.name for family in specification.families)
    families = dict.fromkeys(x.capitalize() if x in ("weibull", "burr") else x for x in names)
    model = f"Each time was modelled by {' or '.join(families)} regression"
    if specification.clocks:
        model += " on a spline of time (as in Royston and Parmar, 2002)"
    elif state.settings.model == "flexible":
        model += " with a tail parameter"
    if named := named_copula.named_of(state):
        model += f", and the two were joined by a {named.title}"
        model += ", which allows only positive dependence" * (not named.kind.signed)
    elif specification.conditional.is_copula:
        model += ", both alone and given the other, with no copula family assumed"
    else:
        model += ", both alone and with the other as a linear covariate"

    designs = dict(specification.designs)
    dependence = _covariates([designs.pop("dependence")], state.pairs)
    margins = _covariates(designs.values(), state.pairs)
    if margins == dependence:
        varied = f"The margins and the dependence could vary with {margins}."
    elif margins and dependence:
        varied = f"The margins could vary with {margins}, and the dependence with {dependence}."
    else:
        part = "margins" if margins else "dependence"
        varied = f"Only the {part} could vary with {margins or dependence}."
    return [f"{model}.", varied] if margins or dependence else [f"{model}."]


def _covariates(designs: Iterable[Design], pairs: Pairs) -> str:
    found = {
        name: pairs.called(name) + " (random effects)" * (name in design.formula.groups)
        for design in designs
        for name in design.formula.columns
    }
    return listed([found[name] for name in sorted(found)], quote=False, most=4)


def _design(pairs: Pairs, unit: str | None) -> list[str]:
    found = [] if pairs.seen.all() else ["independent right censoring"]
    if pairs.resolution:
        found.append(f"rounding to steps of {length(pairs.resolution, unit)}")
    elif (pairs.seen & (pairs.lower < pairs.upper)).any():
        found.append("interval censoring")
    either = any(one.needed == "either" for one in pairs.truncations())
    selection = "selection on at least one event" if either else "right truncation"
    other, terminal = _names(pairs)[:: 1 if pairs.window().terminal else -1]
    for keyword in pairs.keywords:
        found.append(ALLOWED[keyword].format(selection=selection, terminal=terminal, other=other))
    return [f"We allowed for {listed(found, quote=False, most=len(found))}."] if found else []


def _inference(analysis: Analysis) -> str:
    state, draws = analysis.state, f"{analysis.state.settings.draws:,} draws"
    method, pairs = state.settings.method, state.pairs
    if state.specification is None:
        used = f"{len(analysis.draws):,} draws"
        return f"Intervals came from {used} of the Bayesian bootstrap (Rubin, 1981)."
    if method == "mle":
        kind = "penalised " * bool(penalised(state.specification, 0).any())
        return f"Estimates were by {kind}maximum likelihood, without intervals."
    usual = state.specification.priors == Priors()
    priors = "weakly informative priors" if usual else "priors of our own choice"
    if method == "laplace" and pairs.clusters is not None:
        clusters = " for a composite likelihood over clusters (Varin et al., 2011)" * pairs.nested
        return f"With {priors}, intervals came from a sandwich estimate{clusters}."
    rhat = by_level.diagnostics(analysis, by_level.summary(analysis))["max_rhat"]
    chains = f"; the largest R-hat was {rhat:.3f}" if rhat else ""
    return f"With {priors}, we took {draws} from {_DRAWN[method]}{chains}."


def _cut(split: Split, pairs: Pairs) -> str:
    name = pairs.called(split.covariate)
    size = "> 0.99" if split.p_value > 0.99 else f"= {split.p_value:.2g}"
    if split.cut is None:
        return f"A search found no cut in {name} at which the dependence changed (p {size})."
    return f"The cut in {name} was chosen from the data (p {size}, allowing for the search)."


def _taus(analysis: Analysis, unit: str | None) -> list[str]:
    """The leading tau and, where part of it is extrapolation, that among orderable pairs."""
    state, pairs, lead = analysis.state, analysis.state.pairs, by_level.leading(analysis)
    rows = dict(list(by_level.tidy(analysis).groupby("quantity")))
    followup, orderable = rows["tau_followup"], rows["orderable"]["mean"]
    name = f"Kendall's tau{' at fixed covariates' * analysis.within}"
    credible = state.settings.method != "prior" and pairs.clusters is None
    interval = f"{percent(analysis.ci)} {'credible ' * credible}interval "

    shares = orderable if analysis.curve else orderable[:1]
    part = " to ".join(dict.fromkeys(map(share, (shares.min(), shares.max()))))
    selected = pairs.window().selected
    among = "comparisons of observable" if selected else f"{part} of comparisons between"
    ends = " and ".join(dict.fromkeys(map(length, analysis.horizons[0]))) + f" {unit}" * bool(unit)
    reach = "" if np.ptp(analysis.horizons[: len(shares)], axis=0).any() else f" to {ends}"
    among = f"the {among} pairs that follow-up{reach} could order (Oakes, 2008)"

    how = "Mostly" if lead == "tau" and shares.max() < MOSTLY_EXTRAPOLATED else "Partly"
    marked = f"{how} by extrapolation, " * bool(rows[lead]["extrapolated"].any())
    if lead == "tau_followup":
        found, further = _reported(f"Among {among}, {name}", followup, interval), []
    elif lead == "tau_composite":
        found = _reported(f"{marked}{name} between the endpoints", rows[lead], interval)
        further = _reported(f"Between the underlying events, among {among}, it", followup)[:1]
    else:
        found = _reported(marked + name, rows[lead], interval)
        further = _reported(f"Among {among}, it", followup)[:1] if marked else []
    for k, whose in enumerate([""] if pairs.exchangeable else [f" for {x}" for x in _names(pairs)]):
        if (never := rows.get(f"never{k + 1}")) is not None:
            further += _reported(f"The modelled share that never has an event{whose}", never)[:1]
    return [*found, *map(_Spare, further)]


def _reported(subject: str, rows: pd.DataFrame, interval: str = "") -> list[str]:
    """A sentence on all the pairs, and then one on the levels. Either may be all there is."""
    digits = 3 if rows["sd"].min() < 0.01 else 2

    def estimate(row: pd.Series, label: str) -> str:
        mean, lower, upper = (f"{row[x]:z.{digits}f}" for x in ("mean", "lower", "upper"))
        bounds = f" ({label}{lower} to {upper})" if pd.notna(row["sd"]) else ""
        return mean + bounds + ("" if row["level"] == "all" else f" for {row['level']}")

    def told(levels: pd.DataFrame, label: str) -> str:
        few, ends = len(levels) <= MOST_NAMED, [levels["mean"].argmin(), levels["mean"].argmax()]
        shown = (levels if few else levels.iloc[ends]).iterrows()
        each = [estimate(row, "" if at else label) for at, (_, row) in enumerate(shown)]
        if few:
            return f"was {listed(each, quote=False)}"
        return f"ranged over {len(levels)} levels from {each[0]} to {each[1]}"

    if len(rows) == 1 or rows["level"].iloc[0] != "all":
        return [f"{subject} {told(rows, interval)}."]
    again = "Within each level's follow-up, it" if "tau_followup" in set(rows["quantity"]) else "It"
    overall = f"{subject} {told(rows[:1], interval)} overall."
    return [overall, _Spare(f"{again} {told(rows[1:], '')}.")]


def _differences(analysis: Analysis, verdict: Verdict | None) -> list[_Spare]:
    if by_level.compared(analysis) == "tau":
        return [_verdict(verdict, analysis.state)] if verdict else []
    # The verdict is on whole lifetimes, so it can miss what follow-up shows.
    found = [_verdict(verdict, analysis.state)] if verdict and verdict.strength_differs else []
    if len(analysis.couples) != 1 or len(analysis.draws) == 1:
        return found
    row = by_level.contrasts_of(analysis, "tau_followup").iloc[0]
    subject = f"Over their shared follow-up, tau for {row['second']} less that for {row['first']}"
    bounds = f"{row['lower']:z.2f} to {row['upper']:z.2f}"
    return [_Spare(f"{subject} was {row['mean']:z.2f} ({bounds})."), *found]


def _verdict(verdict: Verdict, state: State) -> _Spare:
    model = "the model" if state.refitted is state else "a model with richer margins"
    text = (
        f"At fixed covariates, {model} gave {'' if verdict.strength_differs else 'no '}evidence "
        "that the levels differed in strength of dependence (tail probability "
        f"{tail_probability(verdict.strength_probability)})"
    )
    if not named_copula.named_of(state):
        text += (
            f", and {'' if verdict.shape_differs else 'no '}evidence that they differed in its "
            f"shape ({tail_probability(verdict.shape_probability)})"
        )
    return _Spare(f"{text}.")
