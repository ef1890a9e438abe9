"""The fit that users hold."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import permutations
from typing import Any, Literal

import pandas as pd

from ..core.arguments import Orientation, check_choice, check_count
from ..core.cautions import Warnings
from ..core.display import strict
from ..core.errors import warn
from ..core.output import PathLike
from ..core.workers import Workers
from ..data.levels.curve import At, checked_curve, parse_at, refuse_both
from ..data.levels.groupings import By, levels_of, parse_by, with_cuts
from ..data.overview import Overview, overview
from ..inference.state import State
from ..postprocess.analysis import analyse
from ..postprocess.checks import QUICK, doubts
from ..storage import netcdf as storage
from .arguments import check_horizon, check_weight
from .dependence import Dependence, level_warnings
from .keywords import shares_keywords
from .methods.predicting import Predicting
from .methods.regressions import Regressions
from .methods.reserving import Reserving
from .results import coefficients, named_copula, trees
from .results.split import Split, find_split


class Fit(Predicting, Reserving, Regressions):
    """The joint law of two times, fitted by `archibayes.fit` or opened by `archibayes.load`.

    The examples of its methods, and of their results, use this fit.

    Examples
    --------
    >>> eyes = ab.datasets.retinopathy()
    >>> columns = {"times": ("time1", "time2"), "events": ("event1", "event2")}
    >>> fit = ab.fit(eyes, **columns, covariates="age", unit="months", seed=1)
    >>> fit.n, fit.model
    (197, 'flexible')
    """

    @property
    def n(self) -> int:
        """The number of pairs, counting weights; or of members, where each row is a member."""
        return self._state.pairs.size

    @property
    def model(self) -> str:
        """The model, which is flexible, named (a copula family), paper or nonparametric."""
        return self._state.settings.model

    @property
    def copula(self) -> str:
        """The copula's family, or "free" if none was assumed."""
        return named_copula.copula_name(self._state)

    @property
    def method(self) -> str:
        """The method, which is nuts, laplace, mle, nonparametric, or external for your own."""
        return self._state.settings.method

    @property
    def settings(self) -> dict[str, Any]:
        """A dict of what repeats the fit, such as its model, formulas, seed and versions."""
        return coefficients.settings(self._state)

    @property
    def data(self) -> Overview:
        """What was read, as an `Overview`."""
        return overview(self._state.pairs, levels_of(self._state.pairs, ()))

    @property
    def diagnostics(self) -> dict[str, float | None]:
        """How well the sampler or the approximation did. What does not apply is None."""
        return coefficients.diagnostics(self._state)

    @property
    def notes(self) -> list[str]:
        """How the data were read, and what was chosen automatically."""
        return [*self._state.pairs.notes, *self._state.notes, *self._state.pairs.scope()]

    @property
    def warnings(self) -> list[str]:
        """Doubts about the data and the computation, as a list of sentences.

        A cause comes before what may follow from it, and the list shows them folded that way.
        """
        return Warnings([*self._state.pairs.warnings, *self._state.warnings])

    def tidy(self) -> pd.DataFrame:
        """Give the coefficients in the one shape that all results share.

        Returns
        -------
        pandas.DataFrame
            Columns `regression`, `quantity`, `term`, `mean`, `sd`, `lower`, `upper` and
            `extrapolated`.

        Examples
        --------
        >>> fit.tidy().query("term == 'age'")
        """
        rows, pairs = self.summary().reset_index().rename_axis(columns=None), self._state.pairs
        labels = dict(zip(pairs.names, pairs.latent_names, strict=True))
        labels |= {f"{a} | {b}": f"{labels[a]} | {labels[b]}" for a, b in permutations(pairs.names)}
        rows = rows.iloc[:, :7].rename(columns={"parameter": "quantity"})
        return rows.assign(regression=rows["regression"].replace(labels), extrapolated=False)

    def to_dict(self) -> dict[str, Any]:
        """Give the fit's settings, diagnostics, coefficients, notes and warnings, as strict JSON.

        Returns
        -------
        dict
            Plain lists, numbers and text. What does not apply is None.

        Examples
        --------
        >>> fit.to_dict()["settings"]["seed"]
        1
        """
        names = "n", "settings", "diagnostics", "notes", "warnings"
        facts = {name: getattr(self, name) for name in names}
        return dict(strict(facts | {"rows": self.tidy() if self._state.estimate else []}))

    @shares_keywords(Regressions.compare_copulas)
    def dependence(
        self,
        by: By = None,
        *,
        at: At = None,
        within: bool | None = None,
        orientation: Orientation | None = None,
        ci: float | None = None,
        horizon: tuple[float, float] | None = None,
        direction_weight: float | Literal["variance"] = 0.5,
        draws: int | None = None,
        cores: int | None = None,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> Dependence:
        """Take each draw through the joint CDF to K, lambda, tau and the generator, by level.

        Parameters
        ----------
        by : str, dict or list, optional
            `"group"`; cuts, as `{"age": [20]}` or `"age:20"`; `"age:auto"` to search for a cut; or
            a list of these to cross. The level "all" comes first, and alone if this is None.
        at : str or dict, optional
            Exact values of one covariate, as `{"age": [10, 20, 30]}`, in place of `by`; or `"age"`
            for values across its range. The other covariates keep their distribution.
        within : bool, optional
            Give the dependence left at fixed covariates, averaged over the level. Otherwise it
            includes what covariates cause by moving both times.
        orientation : {"cdf", "survival"}, optional
            Which functions the copula joins; by default the fit's. Tau is the same.
        ci : float, optional
            The probability of the intervals; by default the fit's.
        horizon : two floats, optional
            The end of follow-up for each time; by default each level's own.
        direction_weight : float or "variance"
            The share of draws from the direction with time 1 as its margin, or "variance" to weigh
            the two by inverse posterior variance of tau.
        draws : int, optional
            Use only about this many of the draws. Over 50 levels, 1,000 by default.

        Returns
        -------
        Dependence
            With tables, checks, plots and the report.

        Examples
        --------
        >>> list(fit.dependence(by="age:20").summary().index)
        ['all', 'age <= 20', 'age > 20']
        """
        state, settings = self._state, self._state.settings
        workers = Workers(executor, self._workers.cores if cores is None else cores)
        orientation, ci = orientation or settings.orientation, self._ci(ci)
        within = settings.within if within is None else bool(within)
        check_choice("orientation", orientation, "cdf", "survival")
        check_count("draws", 40 if draws is None else draws, 40)
        check_weight(direction_weight, settings.method)
        ends = check_horizon(horizon, state.pairs) or settings.horizon
        if within:
            state.regressions("the within dependence")
        columns = list(state.pairs.covariates[0].columns)
        groupings, curve = parse_by(by, columns), parse_at(at, columns)
        refuse_both(bool(groupings), curve)
        splits = {g.column: find_split(state, g.column, ci) for g in groupings if g.auto}
        analysis = analyse(
            state,
            workers,
            draws,
            settings=replace(settings, within=within, orientation=orientation, ci=ci, horizon=ends),
            groupings=with_cuts(groupings, {name: split.cut for name, split in splits.items()}),
            curve=curve and checked_curve(curve, state.pairs),
            weight=direction_weight,
            progress=progress,
        )
        analysis = replace(analysis, workers=workers.afterwards())
        unsplit = [split.sentence for split in splits.values() if split.cut is None]
        warn([*unsplit, *level_warnings(analysis), *doubts(analysis, QUICK)], self.warnings)
        return Dependence(analysis, list(splits.values()))

    def find_split(self, covariate: str, *, ci: float | None = None) -> Split:
        """Find the cut of a numeric covariate at which the strength of dependence changes most.

        Parameters
        ----------
        covariate : str
            Its column.
        ci : float, optional
            The probability of the intervals; by default the fit's.

        Returns
        -------
        Split
            The cut with its interval, or None if there is no evidence of a change.

        Examples
        --------
        >>> print(fit.find_split("age").cut)
        None
        """
        return find_split(self._state, covariate, self._ci(ci))

    def save(self, path: PathLike) -> None:
        """Write the fit as one netCDF file, which `archibayes.load` opens.

        Parameters
        ----------
        path : str or path
            Of the file. It holds the rows that were used, and replaces an earlier one only when it
            is complete.

        Examples
        --------
        >>> fit.save("eyes.nc")
        """
        state = self._state
        storage.save(state, path, trees.coefficient_tree(state) if state.estimate else None)

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        table = pd.DataFrame({"value": coefficients.description(self._state)})
        named = named_copula.named_of(self._state)
        title = named.title if named else f"{self.model} model"
        note = " ".join(named_copula.in_words(self._state, self._ci(None)))
        return f"Fit: {title} of {self._state.pairs.counted}, by {self.method}", table, note

    def _remarks(self) -> tuple[Sequence[str], Sequence[str]]:
        return [f"Note: {text}" for text in self.notes], self.warnings


def state_of(fit: Fit) -> State:
    """For the functions of this layer that take fits."""
    return fit._state  # noqa: SLF001


def with_warning(fit: Fit, text: str) -> Fit:
    """The same fit with one more doubt, which is given now and saved with it."""
    warn([text])
    state, rest = state_of(fit), (fit._workers, fit._origin)  # noqa: SLF001
    return Fit(replace(state, warnings=(*state.warnings, text)), *rest)
