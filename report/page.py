"""The report: one HTML file that needs no network and runs no script."""

from collections.abc import Mapping
from functools import partial
from itertools import starmap

import pandas as pd

from ..core.cautions import folded_warnings
from ..core.display import format_value, percent, time_label
from ..core.wording import length, share
from . import data_plots, plots
from .answer import decimals, interval, opening, probability
from .content import CheckResult, PageContent, Section
from .copulas import copulas_section
from .panels import FEW_LEVELS, has_intervals, panel_levels
from .rendering import Image, image, images_by, render

_DIAGNOSTICS = {
    "max_rhat": "Largest R-hat",
    "min_ess": "Smallest effective sample size",
    "tau_ess": "Effective sample size of tau",
    "divergences": "Divergences",
    "resampled_divergences": "Divergences removed by sampling again",
    "design_effect": "The most that clusters or weights multiply a variance by",
    "pareto_k": "Pareto k of the Laplace approximation",
    "laplace_efficiency": "Share of draws that its importance weights keep",
}
_LONGEST_TABLE = 60  # rows of a table that is there for reference


def render_page(content: PageContent) -> str:
    """The whole report, as HTML."""
    banded = has_intervals(content.curves)
    return render(
        "page.html",
        title=f"Dependence between {content.names[0]} and {content.names[1]}",
        content=content,
        ci=percent(content.ci),
        opening=opening(content),
        cautions=folded_warnings(content.warnings),
        banded=banded,
        tau_table=_tau_table(content),
        follow_up_table=_follow_up_table(content),
        tau_image=_tau_image(content),
        **_curve_images(content),
        contrasts=_contrasts(content),
        selection=content.selection and _section(content.selection, None),
        copulas=content.copulas and copulas_section(*content.copulas),
        never_table=_never_table(content),
        sections=[_section(section, content.unit) for section in content.sections],
        further=[_section(section, content.unit) for section in content.further],
        checks=[(check, *_evidence(check, content.unit)) for check in content.checks],
        diagnostics=_diagnostics(content.diagnostics),
        settings={name.replace("_", " "): _exact(x) for name, x in content.settings.items()},
    )


def _intervals(table: pd.DataFrame, prefix: str = "") -> list[str]:
    return list(map(interval, table[f"{prefix}lower"], table[f"{prefix}upper"]))


def _tau_table(content: PageContent) -> pd.DataFrame:
    summary = content.summary
    counts = summary[["n", "both_events"]].astype(float).round().astype("Int64")
    columns = {
        "Tau": summary["tau"].map(decimals),
        f"{percent(content.ci)} interval": _intervals(summary),
        "Members" if "members" in summary else "Pairs": counts["n"],
        **({"Clusters": summary["clusters"]} if "clusters" in summary else {}),
        "Both events": counts["both_events"],
    }
    if "tau_composite" in summary:
        columns = {
            "Tau as recorded": summary["tau_composite"].map(decimals),
            "Its interval": _intervals(summary, "composite_"),
            "Latent tau": columns.pop("Tau"),
        } | columns
    return pd.DataFrame(columns).rename_axis("Level")


def _follow_up_table(content: PageContent) -> pd.DataFrame | None:
    summary = content.summary
    if summary["orderable"].isna().all():
        return None
    horizons = summary[["horizon1", "horizon2"]].to_numpy().tolist()
    columns = {
        time_label("Followed to", content.unit): [" and ".join(map(length, x)) for x in horizons],
        "Orderable": summary["orderable"].map(share, na_action="ignore"),
        "Tau among them": summary["tau_followup"].map(decimals),
        f"{percent(content.ci)} interval": _intervals(summary, "followup_"),
    }
    return pd.DataFrame(columns).rename_axis("Level")


def _never_table(content: PageContent) -> pd.DataFrame | None:
    summary, columns = content.summary, {}
    for member, name in enumerate(content.latent_names or content.names, 1):
        if f"never{member}" in summary and summary[f"never{member}"].max() > 0:
            bounds = (f" ({text})" * bool(text) for text in _intervals(summary, f"never{member}_"))
            columns[name] = summary[f"never{member}"].map(decimals) + list(bounds)
    return pd.DataFrame(columns).rename_axis("Level") if columns else None


def _section(section: Section, unit: str | None) -> tuple[Section, list[Image]]:
    alt = f"{section.heading} The table has the numbers."
    return section, [image(figure, alt) for figure in section.figures(unit)]


def _tau_image(content: PageContent) -> Image:
    if content.tau_curve is None:
        figure = plots.plot_forest(content.summary, ci=content.ci)
        return image(figure, "Forest plot of Kendall's tau by level. The table has the numbers.")
    values, covariate = content.tau_curve
    figure = plots.plot_tau_curve(content.summary, values, covariate, ci=content.ci)
    return image(figure, f"Kendall's tau against {covariate}. The table has the numbers.")


def _curve_images(content: PageContent) -> dict[str, object]:
    """The first level's three curves, and the others'. Many share a panel, and then get lambda."""
    curves, levels = content.curves, content.summary.index
    if content.tau_curve is not None:
        curves = curves[curves["level"].isin(levels := plots.landmarks(levels))]

    def drawn(curve: str, level: object) -> Image:
        whose = "each level" if level is None else level
        alt = f"{plots.CURVES[curve][0]} for {whose}, beside the curve for independent times."
        return image(plots.plot_curve(curves, curve, ci=content.ci, level=level), alt)

    first, *others = panel_levels(content.curves, levels)
    rest = [(curve, level) for level in others for curve in plots.CURVES]
    if len(levels) > FEW_LEVELS:
        rest = [("lambda", level) for level in levels[: plots.MOST_LEVELS]]
    images = {curve: drawn(curve, first) for curve in plots.CURVES}
    return {"curve_images": images, "level_images": list(starmap(drawn, rest))}


def _contrasts(content: PageContent) -> dict[str, object] | None:
    if content.contrasts is None or content.contrasts[0].empty:
        return None
    table, differences = content.contrasts
    shown = table.reset_index(drop=True)
    if len(table) > _LONGEST_TABLE:
        shown = shown.loc[shown["mean"].abs().nlargest(_LONGEST_TABLE).index]
    columns = {
        "Levels": shown["second"].astype(str) + " minus " + shown["first"].astype(str),
        "Difference": shown["mean"].map(decimals),
        f"{percent(content.ci)} interval": _intervals(shown),
        "Chance it is positive": shown["probability"].map(probability),
    }
    plot = partial(plots.plot_differences, ci=content.ci)
    images = images_by(plots.largest_differences(differences), "contrast", plot, "Lambda for")
    readable = pd.DataFrame(columns).set_index("Levels")
    return {"table": readable, "total": len(table), "images": images}


def _evidence(check: CheckResult, unit: str | None) -> tuple[list[Image], pd.DataFrame | None]:
    """A check's plots, or else its table if that is short enough to read."""
    table = check.table
    if table is None or table.empty or check.name == "aftermath":  # its sentence has the worst row
        return [], None
    if check.name == "margins":
        alt = "Fitted survival beside the nonparametric estimate, for"
        return images_by(table, "name", partial(data_plots.plot_margins, unit=unit), alt), None
    if check.name == "concordance":
        alt = "Observed concordance in each level, beside the range that the model predicts."
        return [image(data_plots.plot_concordance(table), alt)], None
    return [], table if len(table) <= _LONGEST_TABLE else None


def _diagnostics(diagnostics: Mapping[str, object]) -> dict[str, str]:
    shown = {}
    for name, value in diagnostics.items():
        whole = name.endswith("_ess") and isinstance(value, float) and pd.notna(value)
        if text := f"{value:,.0f}" if whole else format_value(value):
            shown[_DIAGNOSTICS.get(name, name.replace("_", " "))] = text
    return shown


def _exact(value: object) -> str:
    """A setting as it would be typed again: a seed gets no commas and no rounding."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_exact(part)}" for name, part in value.items()) or "none"
    if isinstance(value, list | tuple):
        return ", ".join(map(_exact, value)) or "none"
    return "none" if value is None else str(value)
