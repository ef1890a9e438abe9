"""How far a law's copula lies from the Archimedean one that has the same K."""

import numpy as np
import pandas as pd

from ...core.arguments import Orientation
from ...core.arrays import Floats
from ..analysis import Analysis
from ..kendall.counting import ranks
from ..kendall.distribution import NU, concordance, kendall_distribution, valid_kendall
from ..kendall.generator import log_generator
from ..kendall.measure import Samples, quick_samples
from .contract import Finding, judged

_PLACES = np.arange(25, 66, 4)  # in NU; they are symmetric about 1/2
GRID = NU[_PLACES]
_GAP, _DEVIATIONS = 0.01, 3.5


def archimedean_gaps(samples: Samples) -> dict[Orientation, Floats]:
    """(draws, GRID, GRID) in each orientation: the copula, less the one its generator implies."""
    draws, _, points = samples.first.shape
    first, second = samples.first.reshape(-1, points), samples.second.reshape(-1, points)
    counts, size = concordance(first, second), len(GRID) + 1
    cell = np.searchsorted(GRID, (np.arange(points) + 0.5) / points)
    row, column = cell[ranks(first)], cell[ranks(second)]
    codes = (np.arange(len(first))[:, None] * size + row) * size + column
    masses = np.bincount(codes.ravel(), minlength=len(first) * size**2) / points
    masses = samples.averaged(masses).reshape(draws, size, size)
    sides: dict[Orientation, Floats] = {"cdf": masses, "survival": masses[:, ::-1, ::-1]}
    result: dict[Orientation, Floats] = {}
    for orientation, mass in sides.items():
        kendall = samples.averaged(kendall_distribution(counts, orientation))
        implied = [implied_copula(own) for own in valid_kendall(kendall)]
        result[orientation] = mass.cumsum(axis=1).cumsum(axis=2)[:, :-1, :-1] - implied
    return result


def implied_copula(kendall: Floats) -> Floats:
    """psi(phi(u) + phi(v)) on the grid, for the generator that has this K."""
    log_phi = log_generator(kendall)
    total = np.logaddexp.outer(log_phi[_PLACES], log_phi[_PLACES])
    beyond = NU[0] * np.exp(np.minimum(log_phi[0] - total, 0) * (kendall[0] / NU[0] - 1))
    return np.where(total > log_phi[0], beyond, np.interp(-total, -log_phi, NU))


def sure_gap(gaps: Floats, noise: float, deviations: float) -> float:
    """The largest mean gap that lies so many standard deviations from zero; 0 if none does."""
    mean = np.abs(gaps.mean(axis=0))
    return float((mean * (mean > deviations * np.hypot(gaps.std(axis=0), noise))).max())


def check(analysis: Analysis) -> Finding:
    state, draws = analysis.state, analysis.draws[analysis.spaced(96)]
    if state.estimate is None and analysis.measures.orderable.mean(axis=0).min() < 0.9:
        reason = "The nonparametric estimator has no copula beyond follow-up to check."
        return Finding("skipped", reason)

    def measured(at: int) -> dict[str, float]:
        level, law = analysis.levels[at], analysis.laws[at]
        batches = np.array_split(np.resize(draws, max(len(draws), 8)), 8)
        samples = (quick_samples(law, analysis.within, b, k) for k, b in enumerate(batches))
        found = list(map(archimedean_gaps, samples))
        # A point estimate has no draws to show its noise, which is at most about this.
        both = state.pairs.weights[level.rows] @ state.pairs.seen[level.rows].all(axis=1)
        noise = 0.2 / np.sqrt(max(float(both), 1)) * (len(draws) == 1)
        gaps = {side: np.vstack([one[side] for one in found]) for side in found[0]}
        largest = {f"gap_{side}": np.abs(gap.mean(axis=0)).max() for side, gap in gaps.items()}
        return largest | {side: sure_gap(gaps[side], noise, _DEVIATIONS) > _GAP for side in gaps}

    rows = analysis.workers.on_threads(measured, range(len(analysis.laws)))
    table = pd.DataFrame(rows, analysis.names)
    own, other = analysis.orientation, "cdf" if analysis.orientation == "survival" else "survival"
    failing, remedy = table.index[table[own]], "Use predict and joint_cdf, which do not need it."
    if not table[other].any():
        remedy = f"In the other orientation it is: ask for orientation {other!r}."
    return judged(
        table.drop(columns=[own, other]),
        failing,
        "The fitted copula is near the Archimedean one that its generator gives.",
        f"The copula is not Archimedean in {{}}: its probabilities are up to "
        f"{table[f'gap_{own}'][failing].max():.3f} from those of its own generator. Tau and K "
        f"still hold, but the generator, simulations and the choice of a family do not. {remedy}",
    )
