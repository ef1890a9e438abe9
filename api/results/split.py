"""Where to cut a covariate."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...core.display import percent
from ...core.errors import InputError
from ...data.levels.groupings import Grouping, format_number, levels_of, parse_by
from ...data.pairs import Pairs
from ...inference.state import State
from ...models.conditionals import CONDITIONALS
from ...postprocess.contrasts.cut_search import search_cut
from .base import Axes, Drawn, Figure

_LEVEL = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Split(Drawn):
    """The outcome of `Fit.find_split`, a search for a change in the strength of dependence.

    Attributes
    ----------
    covariate : str
        The column that was searched.
    cut : float or None
        The best cut, or None if there is no evidence of a change. The next two are likewise.
    lower : float or None
        The lower end of the cut's interval.
    upper : float or None
        Its upper end.
    p_value : float
        The chance of so clear a change at some cut, if there is none.
    sentence : str
        The outcome in words.
    table : pandas.DataFrame
        Each candidate `cut`, its `z` (positive if stronger above it) and its `weight`.

    Examples
    --------
    >>> split = fit.find_split("age")
    >>> split.sentence
    """

    _KEY, _HEADING = "cuts", "Where does the dependence change?"

    covariate: str
    cut: float | None
    lower: float | None
    upper: float | None
    p_value: float
    sentence: str
    table: pd.DataFrame = field(repr=False)
    _label: str

    def _draw(self, rows: pd.DataFrame, unit: str | None, ax: Axes | None) -> Figure:
        from ...report.data_plots import plot_split

        return plot_split(rows, self._label, cut=self.cut, ax=ax)

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        return self.sentence, None, ""


def check_searchable(model: str, pairs: Pairs) -> None:
    if pairs.clusters is not None:
        raise InputError(
            f"The search for a cut cannot allow for the {pairs.sandwich_for}. Give the cut."
        )
    # The paper's slope is per unit of time, so any covariate that moves a margin would change it.
    if model not in CONDITIONALS or not CONDITIONALS[model].is_copula:
        raise InputError(
            f"The search for a cut needs the flexible model's strength of dependence, and the "
            f"{model} model has none. Use the flexible model, or give the cut."
        )


def find_split(state: State, covariate: str, ci: float) -> Split:
    check_searchable(state.settings.model, state.pairs)
    frame = state.pairs.covariates[0]
    name = parse_by({covariate: None}, list(frame.columns))[0].column
    lowest = float(frame[name].min()) if name in frame and frame[name].dtype == float else 0.0
    levels_of(state.pairs, [Grouping(name, (lowest,))])  # it refuses a column that cannot be cut

    cuts, z, p_value, _ = found = search_cut(state, name)
    table = pd.DataFrame({"cut": cuts, "z": z, "weight": found.weights})
    size, label = "> 0.99" if p_value > 0.99 else f"= {p_value:.2g}", state.pairs.called(name)
    chance = f"p {size}, allowing for the search"
    if p_value >= _LEVEL:
        sentence = (
            f"There is no evidence that the strength of dependence changes at a cut of {label} "
            f"({chance}). A change too small for these data to show is not ruled out."
        )
        return Split(name, None, None, None, p_value, sentence + state.refit_note(), table, label)
    best = int(np.abs(z).argmax())
    cut, (lower, upper) = float(cuts[best]), found.interval(ci)
    sentence = (
        f"Dependence changes most at {label} = {format_number(cut)} ({percent(ci)} interval "
        f"{format_number(lower)} to {format_number(upper)}), and is "
        f"{'stronger' if z[best] > 0 else 'weaker'} above it ({chance})."
    )
    return Split(name, cut, lower, upper, p_value, sentence + state.refit_note(), table, label)
