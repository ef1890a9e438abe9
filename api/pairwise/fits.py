"""The fits of every two of several times, and their results side by side."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from ...core.cautions import Caution, folded_warnings, prefixed
from ...core.display import Shown, in_own_order
from ...core.errors import InputError
from ...core.output import PathLike, atomic
from ...data.levels.groupings import By
from ...storage.netcdf import save_several
from ..dependence import Dependence, analysis_of, in_brief
from ..fitted import Fit, state_of
from ..keywords import shares_keywords
from ..results.base import Figure
from ..results.verdict import Verdict, one_generator_verdict


def _gathered(texts: Mapping[tuple[str, str], list[str]]) -> dict[str, str]:
    """Each text once, with the fits that have it before it, unless all do."""
    holders: dict[str, list[str]] = {}
    for (first, second), own in texts.items():
        for text in dict.fromkeys(own):
            holders.setdefault(text, []).append(f"{first} and {second}")
    return {
        text: text if len(own) == len(texts) else prefixed(f"{'; '.join(own)}: ", text)
        for text, own in holders.items()
    }


class Pairwise(Shown, Mapping[tuple[str, str], Fit]):
    """The fits of every two times, from `archibayes.fit_pairwise`: `fits["a", "b"]` is a `Fit`.

    Its methods take the keywords of `Fit.dependence`. Levels are those of the fit unless given.

    Examples
    --------
    >>> rows = ab.datasets.censored_pairs(200, censoring=0, seed=1)
    >>> rows["time3"] = ab.datasets.censored_pairs(200, censoring=0, seed=2)["time1"]
    >>> fits = ab.fit_pairwise(rows, times=("time1", "time2", "time3"), seed=1)
    >>> fits["time1", "time3"].n
    200
    """

    def __init__(self, fits: Mapping[tuple[str, str], Fit]) -> None:
        self._fits, self._last = dict(fits), dict[str, dict[tuple[str, str], Dependence]]()

    def __getitem__(self, couple: tuple[str, str]) -> Fit:
        """By their columns or names, in either order. The fit has them as they were first given."""
        couple = next((k for k in self._fits if set(self._called(k)) == set(couple)), couple)
        return self._fits[couple if couple in self._fits else (couple[-1], couple[0])]

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def draws(self) -> xr.Dataset:
        """Every two times' `Dependence.draws`, along the dimension `pair`."""
        each = self.dependence()
        names = pd.Index([" and ".join(self._called(couple)) for couple in each], name="pair")
        return xr.concat([one.draws for one in each.values()], names, join="outer")

    @property
    def warnings(self) -> list[str]:
        """Every doubt about any two times, with whom it concerns. It runs the checks."""
        each = {self._called(couple): one.warnings for couple, one in self.dependence().items()}
        return list(_gathered(each).values())

    @shares_keywords(Fit.dependence)
    def dependence(self, by: By = None, **options: Any) -> dict[tuple[str, str], Dependence]:
        """Give each two times' own dependence.

        Returns
        -------
        dict
            A `Dependence` for each two columns.

        Examples
        --------
        >>> fits.dependence()["time1", "time2"].checks()
        """
        if by is None and "at" not in options:
            settings = next(iter(self.values())).settings
            by, options = settings["by"], options | {"at": settings["at"]}
        if (key := repr((by, options))) not in self._last:
            each = {couple: one.dependence(by, **options) for couple, one in self.items()}
            self._last = {key: each}
        return dict(self._last[key])

    @shares_keywords(dependence)
    def summary(self, by: By = None, **options: Any) -> pd.DataFrame:
        """Give Kendall's tau for every two times.

        Returns
        -------
        pandas.DataFrame
            `Dependence.summary`, indexed by first, second and level.

        Examples
        --------
        >>> fits.summary()[["tau", "lower", "upper"]]
        """
        return self._joined(Dependence.summary, by, options)

    @shares_keywords(dependence)
    def tidy(self, by: By = None, **options: Any) -> pd.DataFrame:
        """Give every two times' estimates, in the one shape that all results share.

        Returns
        -------
        pandas.DataFrame
            `Dependence.tidy`, after the columns `first` and `second`.

        Examples
        --------
        >>> fits.tidy().query("quantity == 'tau'")
        """
        return self._joined(Dependence.tidy, by, options).droplevel(2).reset_index()

    @shares_keywords(dependence)
    def one_generator(self, by: By = None, **options: Any) -> Verdict:
        """Say whether tau, or the shape at equal tau, differs between pairs of times in any level.

        Returns
        -------
        Verdict
            If either differs, one Archimedean copula cannot join all the times.

        Examples
        --------
        >>> fits.one_generator().strength_differs
        True
        """
        analyses = [analysis_of(result) for result in self.dependence(by, **options).values()]
        if analyses[0].state.settings.method in ("mle", "nonparametric"):
            raise InputError(
                "A verdict needs a posterior of the regressions. Use method nuts or laplace."
            )
        if len({tuple(analysis.names) for analysis in analyses}) > 1:
            raise InputError(
                "Missing values leave some times without a level. Drop those rows, or merge levels."
            )
        table = self.summary(by, **options)[["tau", "lower", "upper"]]
        return one_generator_verdict(analyses, table)

    @shares_keywords(dependence)
    def plot(self, by: By = None, **options: Any) -> Figure:
        """Draw a matrix, with tau above its diagonal and lambda below.

        Returns
        -------
        matplotlib.figure.Figure
            Its `savefig` writes PDF, SVG or PNG.

        Examples
        --------
        >>> fits.plot()
        """
        from ...report.matrix import plot_matrix

        return plot_matrix(**self._drawn(by, options))

    @shares_keywords(dependence)
    def report(self, path: PathLike, by: By = None, **options: Any) -> None:
        """Write one self-contained HTML page.

        Parameters
        ----------
        path : str or path
            Of the file.

        Examples
        --------
        >>> fits.report("three.html")
        """
        from ...report.matrix import render_matrix

        found = self.to_dict(by, **options)
        groups = [Caution(x["cause"], tuple(x["consequences"])) for x in found["warning_groups"]]
        verdict = (found["one_generator"] or {}).get("sentence", "")
        drawn = self._drawn(by, options)
        page = render_matrix(**drawn, verdict=verdict, cautions=groups, notes=found["notes"])
        with atomic(path) as scratch:
            scratch.write_text(page, encoding="utf-8")

    @shares_keywords(dependence)
    def to_dict(self, by: By = None, **options: Any) -> dict[str, Any]:
        """Give what `archibayes pairwise --json` prints.

        Returns
        -------
        dict
            Plain lists, numbers and text.

        Examples
        --------
        >>> len(fits.to_dict()["pairs"])
        3
        """
        each = {self._called(k): one.to_dict() for k, one in self.dependence(by, **options).items()}
        judged = None
        if next(iter(self.values())).method not in ("mle", "nonparametric"):
            judged = in_brief(self.one_generator(by, **options))

        notes = _gathered({couple: found["notes"] for couple, found in each.items()})
        warnings = _gathered({couple: found["warnings"] for couple, found in each.items()})
        groups: dict[str, dict[str, None]] = {}
        for found in each.values():
            for cause, consequences in folded_warnings(found["warnings"]):
                own = groups.setdefault(warnings[cause], {})
                own.update(dict.fromkeys(warnings[text] for text in consequences))
        pairs = [{"first": a, "second": b} | found for (a, b), found in each.items()]
        return {
            "pairs": pairs,
            "one_generator": judged,
            "notes": list(notes.values()),
            "warnings": list(warnings.values()),
            "warning_groups": [Caution(k, tuple(own)).as_json() for k, own in groups.items()],
        }

    def save(self, path: PathLike) -> None:
        """Write all the fits as one netCDF file, which `archibayes.load` opens.

        Parameters
        ----------
        path : str or path
            Of the file, which holds the rows that were used.

        Examples
        --------
        >>> fits.save("three.nc")
        """
        save_several({couple: state_of(one) for couple, one in self.items()}, path)

    def _called(self, couple: tuple[str, str]) -> tuple[str, str]:
        pairs = state_of(self._fits[couple]).pairs
        return pairs.called(couple[0]), pairs.called(couple[1])

    def _joined(
        self, table: Callable[[Dependence], pd.DataFrame], by: By, options: dict[str, Any]
    ) -> pd.DataFrame:
        each = self.dependence(by, **options)
        joined = pd.concat({self._called(couple): table(one) for couple, one in each.items()})
        return in_own_order(joined.rename_axis(["first", "second", joined.index.names[2]]))

    def _drawn(self, by: By, options: dict[str, Any]) -> dict[str, Any]:
        first = analysis_of(next(iter(self.dependence(by, **options).values())))
        summary, curves = self.summary(by, **options), self._joined(Dependence.curves, by, options)
        settings = {"ci": first.ci, "orientation": first.orientation}
        return {"summary": summary, "curves": curves} | settings

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        rows = {self._called(k): (one.n, one.method, len(one.warnings)) for k, one in self.items()}
        index = pd.MultiIndex.from_tuples(rows, names=["first", "second"])
        table = pd.DataFrame(rows.values(), index, ["n", "method", "warnings"])
        return f"Fits of {len(self)} pairs of times", table, "summary() gives tau for each."
