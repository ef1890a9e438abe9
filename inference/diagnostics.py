"""Whether the computation can be trusted, in numbers and in plain words."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.cautions import Doubt, kind_of
from ..core.wording import counted

MAX_RHAT, MIN_ESS = 1.01, 400
_ANY_RHAT = 1.03  # chance takes the worst of sixty coefficients over `MAX_RHAT`, but not over this
_ANY_ESS = 200  # at which a mean's Monte Carlo error is 0.07 sd
_STRAY = 0.005  # the share of transitions that may diverge, at the likelihood's cliffs
_FEWEST_FOR_PARETO = 100  # draws; PSIS cannot fit the tail of fewer


@dataclass(frozen=True)
class Diagnostics:
    """The worst of the two directions. What does not apply to the method is None."""

    max_rhat: float | None = None
    min_ess: float | None = None
    divergences: int | None = None
    pareto_k: float | None = None
    laplace_efficiency: float | None = None  # the weights' effective sample size, a draw
    resampled_divergences: int | None = None  # those of runs that were then made again
    design_effect: float | None = None  # the most that clusters multiply a variance by

    def worst(self, other: "Diagnostics") -> "Diagnostics":
        joins: dict[str, Any] = {"min_ess": min, "laplace_efficiency": min}
        joins |= {"divergences": sum, "resampled_divergences": sum}
        pairs = {name: (value, getattr(other, name)) for name, value in asdict(self).items()}
        known = {name: pair for name, pair in pairs.items() if None not in pair}
        return Diagnostics(**{name: joins.get(name, max)(pair) for name, pair in known.items()})

    def warnings(self, excused: Collection[str] = ()) -> list[str]:
        found: list[str] = []
        if self.max_rhat is not None and not self.max_rhat <= MAX_RHAT:
            found.append(
                Doubt(
                    f"The chains do not agree well: R-hat is {self.max_rhat:.3f}, and should be at "
                    f"most {MAX_RHAT}. Ask for more draws, or use fewer covariates.",
                    "r-hat",
                )
            )
        if self.min_ess is not None and self.min_ess < MIN_ESS:
            found.append(
                Doubt(
                    f"The effective sample size is only {self.min_ess:.0f}, where {MIN_ESS} is "
                    "wanted, so the ends of the intervals are noisy. Ask for more draws.",
                    "sample size",
                )
            )
        if self.divergences:
            even = " even with small steps" if self.resampled_divergences else ""
            found.append(
                Doubt(
                    f"The sampler had {counted(self.divergences, 'divergence')}{even}, so it may "
                    "have missed part of the posterior. Fit again with another seed, and by "
                    "Laplace. If tau differs by much of its sd, use fewer covariates or tighter "
                    "priors.",
                    "divergences",
                )
            )
        return [text for text in found if kind_of(text) not in excused]


def excuses(found: Diagnostics, strength: Floats, transitions: int) -> frozenset[str]:
    """The kinds of warning that a run of NUTS comes by without harm to tau.

    `strength` is the chains of what decides each level's tau. That gets no leeway.
    """
    rhat, ess = convergence(np.atleast_3d(strength))
    harmless = {
        "r-hat": rhat.max() <= MAX_RHAT and (found.max_rhat or 0) <= _ANY_RHAT,
        "sample size": ess.min() >= MIN_ESS and (found.min_ess or 0) >= _ANY_ESS,
        "divergences": (found.divergences or 0) <= _STRAY * transitions,
    }
    return frozenset(kind for kind in harmless if harmless[kind])


def convergence(draws: Floats) -> tuple[Floats, Floats]:
    """R-hat and bulk effective sample size of each quantity in (chains, draws, quantities)."""
    from arviz_stats.base import array_stats

    axes = {"chain_axis": 0, "draw_axis": 1}
    return array_stats.rhat(draws, **axes), array_stats.ess(draws, **axes)


def nuts_diagnostics(
    draws: Floats, diverging: Floats | None, removed: int | None = None
) -> Diagnostics:
    rhat, ess = convergence(draws)
    left = None if diverging is None else int(diverging.sum())
    return Diagnostics(
        float(rhat.max()) if len(draws) > 1 else None,
        float(ess.min()),
        left,
        resampled_divergences=removed,
    )


def laplace_diagnostics(log_ratios: Floats) -> Diagnostics:
    """Of importance sampling from the Gaussian, with k as in PSIS (Vehtari and others, 2024)."""
    weights, k = np.exp(log_ratios), np.nan
    if len(weights) >= _FEWEST_FOR_PARETO and np.ptp(log_ratios) > 1e-6:
        from arviz_stats.base import array_stats

        k = array_stats.psislw(-log_ratios)[1]  # ArviZ negates its argument
    return Diagnostics(
        pareto_k=float(k) if np.isfinite(k) else None,
        laplace_efficiency=float(weights.mean() ** 2 / (weights**2).mean()),
    )
