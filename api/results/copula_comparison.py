"""Each named copula beside the free model, as a table, a sentence and curves to plot."""

import pandas as pd

from ...core.arguments import check_count
from ...core.cautions import prefixed
from ...core.errors import InputError, warn
from ...core.progress import progress_display
from ...core.wording import listed
from ...core.workers import Workers
from ...inference.state import State
from ...models.conditionals import Conditional, Named
from ...postprocess.contrasts.copulas import CANDIDATES, Candidate, candidate, clearly_worse, lags
from ...postprocess.kendall.bands import generator_bands
from ...postprocess.kendall.distribution import NU
from ...postprocess.summary import interval

_PLAIN_MARGINS = (
    " With warp off only the free model's margins have a tail parameter, so the fault may lie in "
    "the margins and not in the copula. To tell, compare from a fit with warp left out."
)
_BAND = ("mean", "lower", "upper", "band_lower", "band_upper")


def compare_copulas(state: State, draws: int, workers: Workers, progress: bool) -> pd.DataFrame:
    check_count("draws", draws, 100, 100_000)
    if state.specification is None or not state.specification.conditional.is_copula:
        raise InputError(
            f"The copulas take their margins from this fit, and the {state.settings.model} model "
            "has none that they can use. Fit the default model, or a named copula."
        )
    if state.pairs.clusters is not None:
        raise InputError(
            f"With {state.pairs.sandwich_for}, pairs cannot be left out one at a time, so PSIS-LOO "
            "cannot rank the copulas. Fit each with copula=..., and read its check named 'copula'."
        )
    found = list[Candidate]()
    with progress_display(progress) as report:
        results = iter(workers.map(candidate, [(state, one, draws) for one in CANDIDATES]))
        for done, conditional in enumerate(CANDIDATES):
            report(f"Fitting and scoring the {_title(conditional)}", done / len(CANDIDATES))
            found.append(next(results))

    records, ci = [], state.settings.ci
    for conditional, one, lag in zip(CANDIDATES, found, lags(state, found), strict=True):
        tau = interval(one.tau, ci)
        ends = (float(tau[name]) for name in ("mean", "lower", "upper"))
        records.append((*_key(conditional), *ends, *lag))
        warn(prefixed(f"Under the {_title(conditional)}: ", text) for text in one.warnings)
    columns = ["copula", "orientation", "tau", "lower", "upper", "elpd_diff", "diff_se"]
    table = pd.DataFrame(records, columns=[*columns, "vs_free", "vs_free_se"])
    table = table.sort_values("elpd_diff", ascending=False, ignore_index=True)
    table.index = pd.RangeIndex(1, len(table) + 1, name="rank")
    plain_margins = not (state.settings.searches_clock or state.specification.clocks)
    band = generator_bands(found[0].kendall, ci)["lambda"]
    # pandas copies and compares attrs, so they hold plain lists.
    table.attrs = {
        "sentence": _sentence(table, plain_margins),
        "ci": ci,
        "orientation": state.settings.orientation,
        "free": {name: band[name].tolist() for name in _BAND},
        "lambda": {
            " ".join(_key(conditional)): (NU - one.kendall.mean(axis=0)).tolist()
            for conditional, one in zip(CANDIDATES, found, strict=True)
        },
    }
    return table


def curves(table: pd.DataFrame) -> pd.DataFrame:
    """For each family in the table and each nu: its lambda, and the free model's with its bands."""
    if not isinstance(table, pd.DataFrame) or "lambda" not in table.attrs or "copula" not in table:
        raise InputError("This is not a comparison of copulas. Give what compare_copulas returned.")
    named = table[table["copula"] != "free"]
    if named.empty:
        raise InputError("This comparison has no named copula left to show. Keep one in the table.")
    tables = []
    for name, side in zip(named["copula"], named["orientation"], strict=True):
        keys, own = {"copula": name, "orientation": side}, table.attrs["lambda"][f"{name} {side}"]
        tables.append(pd.DataFrame({**keys, "nu": NU, "lambda": own, **table.attrs["free"]}))
    return pd.concat(tables)


def _key(conditional: Conditional) -> tuple[str, str]:
    if not isinstance(conditional, Named):
        return "free", "either"
    either = conditional.kind.radially_symmetric
    return conditional.copula, "either" if either else conditional.orientation


def _title(conditional: Conditional) -> str:
    return conditional.title if isinstance(conditional, Named) else "free model"


def _sentence(table: pd.DataFrame, plain_margins: bool) -> str:
    named = table[table["copula"] != "free"]
    worse = clearly_worse(named["vs_free"], named["vs_free_se"])

    def families(rows: pd.DataFrame) -> tuple[str, str]:
        """A family's orientation is given only where its two differ. With it comes the verb."""
        names = []
        for name, sides in rows.groupby("copula", sort=False)["orientation"]:
            whole = len(sides) == (named["copula"] == name).sum()
            names.append(name.capitalize() if whole else f"{name.capitalize()} ({sides.iloc[0]})")
        return listed(names, quote=False, most=len(names)), "is" if len(names) == 1 else "are"

    first = families(named.iloc[:1])[0]
    caveat = _PLAIN_MARGINS if plain_margins else ""
    if worse.all():
        return f"No family is as good as the free model. The nearest is {first}.{caveat}"
    if not worse.any():
        return (
            f"Every family is as good as the free model, as far as these data can tell. {first} "
            "ranks first among them."
        )
    good, poor = (" ".join(families(named[rows])) for rows in (~worse, worse))
    return f"{good} as good as the free model, as far as these data can tell; {poor} not.{caveat}"
