"""The report's opening: the result in a few sentences that claim no more than the intervals do."""

from dataclasses import replace

import pandas as pd

from ..core.display import percent
from ..core.wording import share
from .content import PageContent
from .panels import has_intervals

_OTHER_TAUS = {"composite": "", "followup": ", in the comparisons that follow-up can settle"}


def decimals(value: float) -> str:
    """Two decimals, or three where two would hide which side of zero the value is on."""
    if pd.isna(value):
        return ""
    return f"{value:.3f}" if 0.0005 <= abs(value) < 0.005 else f"{round(value, 2) + 0:.2f}"


def interval(lower: float, upper: float) -> str:
    return "" if pd.isna(lower) else f"{decimals(lower)} to {decimals(upper)}"


def probability(value: float) -> str:
    """A share of draws, which cannot show that something is certain."""
    if pd.isna(value):
        return ""
    return "over 99%" if value > 0.99 else "under 1%" if value < 0.01 else f"{value:.0%}"


def opening(content: PageContent) -> list[str]:
    """Paragraphs on the dependence overall, how levels differ, and what follow-up can show."""
    summary = content.summary
    whole = ", with the comparisons left unsettled too" * (content.leading == "tau_followup")
    overall, by_level, contrasts = _overall(content, whole), _by_level(content), _contrasts(content)
    shared = ""
    if whole and contrasts:  # they are then of the tau that leads
        shared, contrasts = f"Levels are compared as far as all were followed. {contrasts}", ""
    if "all" in summary.index:
        paragraphs = [overall, f"{by_level} {contrasts}", _follow_up(content)]
    else:  # the levels are then the answer
        paragraphs = [f"{overall} {by_level}", contrasts, _follow_up(content)]
    for kind, among in _OTHER_TAUS.items():
        if f"tau_{kind}" in summary and (kind == "composite" or whole):
            names = content.latent_names if among else None
            shown = replace(content, summary=as_tau(summary, kind), latent_names=names)
            compared = shared if kind == "followup" else ""
            paragraphs.insert(0, f"{_overall(shown, among)} {_by_level(shown)} {compared}")
    paragraphs.append(" ".join(content.scope))
    if not has_intervals(summary):
        paragraphs.append(
            "These are point estimates with no intervals, so they do not show whether the "
            "dependence, or a difference between levels, is more than chance."
        )
    return [paragraph.strip() for paragraph in paragraphs if paragraph.strip()]


def _estimate(row: pd.Series, ci: float | None = None) -> str:
    label = f"{percent(ci)} credible interval " if ci else ""
    bounds = interval(row["lower"], row["upper"])
    return decimals(row["tau"]) + (f" ({label}{bounds})" if bounds else "")


def _overall(content: PageContent, among: str) -> str:
    summary, times = content.summary, " and ".join(content.latent_names or content.names)
    fixed = among + ", at fixed covariates" * content.within
    if "all" not in summary.index and len(summary) > 1:
        level = f" with {percent(content.ci)} credible intervals" * has_intervals(summary)
        return f"Kendall's tau between {times} is given{level or ' by level'}{fixed}."
    name = "all" if "all" in summary.index else summary.index[0]
    row = summary.loc[name]
    counted = content.counted or f"{row['n']:,.0f} pairs"
    scope = f"Over all {counted}" if name == "all" else f"For “{name}”"
    text = f"{scope}{fixed}, Kendall's tau between {times} is {_estimate(row, content.ci)}."
    if row["lower"] > 0:
        return f"{text} The dependence is positive: long times tend to go together."
    if row["upper"] < 0:
        return f"{text} The dependence is negative: a long time tends to go with a short one."
    if pd.notna(row["lower"]):
        return f"{text} The interval includes zero, so the data do not establish a dependence."
    return text


def _by_level(content: PageContent) -> str:
    levels = content.summary.drop(index="all", errors="ignore")
    if len(content.summary) == 1:
        return ""
    if len(levels) <= 3:
        each = [f"{_estimate(row)} for “{name}”" for name, row in levels.iterrows()]
        return f"Tau is {', '.join(each[:-1])}{' and ' * (len(each) > 1)}{each[-1]}."
    low, high = (levels.iloc[at] for at in (levels["tau"].argmin(), levels["tau"].argmax()))
    over = f"values of {content.tau_curve[1]}" if content.tau_curve else "levels"
    return (
        f"Over the {len(levels)} {over}, tau runs from {_estimate(low)} for “{low.name}” "
        f"to {_estimate(high)} for “{high.name}”."
    )


def _contrasts(content: PageContent) -> str:
    if content.contrasts is None or not has_intervals(content.contrasts[0]):
        return ""
    table, level = content.contrasts[0], percent(content.ci)
    clear = table[(table["lower"] > 0) | (table["upper"] < 0)]
    if clear.empty and len(table) == 1:
        row = table.iloc[0]
        return (
            f"There is no evidence of a difference between them: tau for “{row['second']}” minus "
            f"tau for “{row['first']}” is {decimals(row['mean'])}, and anything from "
            f"{interval(row['lower'], row['upper'])} is consistent with the data."
        )
    if clear.empty:
        return (
            f"There is no evidence of a difference in tau: the {level} intervals of all "
            f"{len(table)} comparisons include zero. That does not show that the levels are alike."
        )
    row = clear.iloc[clear["mean"].abs().argmax()]
    higher, lower = row[["second", "first"] if row["mean"] > 0 else ["first", "second"]]
    gap = f"{decimals(abs(row['mean']))} ({interval(*sorted(row[['lower', 'upper']].abs()))})"
    if len(table) == 1:
        return f"Tau is higher for “{higher}” than for “{lower}”, by {gap}."
    return (
        f"The {level} interval excludes zero in {len(clear)} of the {len(table)} comparisons, "
        f"which are not adjusted for their number. The largest such gap is {gap}, with tau "
        f"higher for “{higher}” than for “{lower}”."
    )


def _follow_up(content: PageContent) -> str:
    summary, shares = content.summary, content.summary["orderable"].dropna()
    if shares.empty:
        return ""
    if shares.min() >= 0.99:
        return "Follow-up covers nearly the whole distribution, so tau needs little extrapolation."
    lead = "Tau compares pairs two at a time, and follow-up is long enough to settle"
    modelled = content.settings.get("model") != "nonparametric"
    rest = "The rest is the model's extrapolation." if modelled else "The rest count as ties."
    if "all" not in shares.index:
        span = " to ".join(dict.fromkeys(map(share, (shares.min(), shares.max()))))
        return f"{lead} {span} of those comparisons. {rest}"
    among = _estimate(as_tau(summary, "followup").loc["all"])
    return f"{lead} {share(shares['all'])} of those comparisons. Among them, tau is {among}. {rest}"


def as_tau(summary: pd.DataFrame, kind: str) -> pd.DataFrame:
    own = summary[[f"tau_{kind}", f"{kind}_lower", f"{kind}_upper", "n"]]
    return own.set_axis(["tau", "lower", "upper", "n"], axis=1)
