"""What rests on the Archimedean generator: simulations, the copula, the nearest family."""

from math import prod

import numpy as np
import xarray as xr

from ...core.arguments import Orientation, check_choice, check_count
from ...core.errors import warn
from ...models.copulas.numerics import inside
from ...postprocess.analysis import Analysis
from ...postprocess.checks import doubts, finding
from ...postprocess.simulation.from_draws import simulate_levels
from ...postprocess.simulation.samplers import Sampler
from ..results.base import keeps_warnings
from ..results.copula import Copula, copula
from ..results.delays import Delays, predict_delays
from ..results.selection import FamilySelection, family_selection
from .held import HoldsAnalysis

_MOST_VALUES = 500_000_000  # 4 GB of output
_SPARE_DRAWS = 400  # so that a draw with no frailty has neighbours to give way to


class Simulating(HoldsAnalysis):
    def simulate(
        self,
        n: int,
        draws: int | None = None,
        *,
        dim: int = 2,
        sampler: Sampler = "auto",
        seed: int | None = None,
    ) -> xr.Dataset:
        """Simulate from the generator of each of some draws, in each level.

        Parameters
        ----------
        n : int
            Points for each draw.
        draws : int, optional
            How many posterior draws to use; by default 100.
        dim : int
            The dimension. More than 2 needs a frailty, which is sought in the orientation where the
            copula is nearer to its generator's: `generator_orientation` says which.
        sampler : {"auto", "rlaptrans", "kendall"}
            "rlaptrans" inverts the Laplace transform; "kendall" is exact for any pair; "auto" is
            the first where a frailty is close, and the second elsewhere.
        seed : int, optional
            By default the fit's.

        Returns
        -------
        xarray.Dataset
            Uniforms `u` and, for pairs, `time`, by level, draw, sample and member. `rlaptrans` and
            `gap` say how each draw was sampled, and how far it is from a frailty.

        Examples
        --------
        >>> dependence.simulate(500, draws=4)["time"].shape
        (3, 4, 500, 2)
        """
        analysis = self._analysis
        check_count("n", n, 1)
        check_count("dim", dim, 2)
        check_choice("sampler", sampler, "auto", "rlaptrans", "kendall")
        count = min(100, len(analysis.draws)) if draws is None else draws
        check_count("draws", count, 1)
        size = prod(map(int, (len(analysis.levels), count, n, dim)))
        check_count("The size of the output, levels x draws x n x dim,", size, 1, _MOST_VALUES)
        source = _nearer_to_its_generator(analysis, count) if dim > 2 else analysis
        found = simulate_levels(source, count=count, n=n, dim=dim, sampler=sampler, seed=seed)
        if source.orientation != analysis.orientation:
            found["u"] = inside(1 - found["u"])
        points, by_draw = ("level", "draw", "sample", "member"), ("level", "draw")
        coords = {
            "level": list(analysis.names),
            "draw": np.arange(count),
            "member": np.arange(1, dim + 1),
            "posterior_draw": (by_draw, found.pop("draws")),
        }
        result = xr.Dataset({name: (points[: x.ndim], x) for name, x in found.items()}, coords)
        warn(doubted := doubts(source, ["archimedean"]))
        return result.assign_attrs(
            {"warning": doubted[0]} if doubted else {},
            orientation=analysis.orientation,
            generator_orientation=source.orientation,
            rlaptrans_share=float(result["rlaptrans"].mean()),
            scope=" ".join(analysis.state.pairs.scope()),
            max_gap=float(result["gap"].max()),
        )

    def copula(self, level: str = "all", *, draw: int | None = None) -> Copula:
        """Give a level's Archimedean copula, for use in other programs.

        Parameters
        ----------
        level : str
            Its name, as in `summary`.
        draw : int, optional
            A place among `draws`, from 0. By default the copula is of the mean of K.

        Returns
        -------
        Copula
            With `cdf`, `pdf`, `rvs` and its generator.

        Examples
        --------
        >>> dependence.copula("age > 20").cdf([0.5, 0.5])
        """
        return copula(self._analysis, level, draw)

    @keeps_warnings
    def select_family(
        self,
        samples: int = 1000,
        *,
        n: int | None = None,
        lower: float = 0.0,
        seed: int | None = None,
    ) -> FamilySelection:
        """Give the share of samples, each from its own draw, that each named family fits best.

        Parameters
        ----------
        samples : int
            Samples for each level.
        n : int, optional
            Pairs in a sample; by default the level's own number, up to 5,000.
        lower : float
            The lower limit of the L2 distance between Kendall distributions.
        seed : int, optional
            By default the fit's.

        Returns
        -------
        FamilySelection
            The shares of Clayton, Frank, Gumbel and Joe, by level.

        Examples
        --------
        >>> dependence.select_family(100).shares
        """
        result = family_selection(self._analysis, samples=samples, n=n, lower=lower, seed=seed)
        warn(doubts(self._analysis, ["archimedean"]))
        return result

    @keeps_warnings
    def predict_delays(self, draws: int = 100, *, seed: int | None = None) -> Delays:
        """Simulate delays from the best family and from the generator, pooled and by level.

        Parameters
        ----------
        draws : int
            How many posterior draws to use.
        seed : int, optional
            By default the fit's.

        Returns
        -------
        Delays
            Each approach beside the observed delays.

        Examples
        --------
        >>> dependence.predict_delays(draws=10).table
        """
        result = predict_delays(self._analysis, draws, seed)
        warn(doubts(self._analysis, ["archimedean"]))
        return result


def _nearer_to_its_generator(analysis: Analysis, count: int) -> Analysis:
    """A shared frailty is Archimedean on survival functions, and in general not on CDFs."""
    other: Orientation = "cdf" if analysis.orientation == "survival" else "survival"
    gaps = finding(analysis, "archimedean").table
    if gaps is None or gaps[f"gap_{other}"].sum() >= gaps[f"gap_{analysis.orientation}"].sum():
        return analysis
    return analysis.oriented(other, max(count, _SPARE_DRAWS))
