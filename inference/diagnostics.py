"""Whether the computation can be trusted, in numbers and in plain words."""

from dataclasses import dataclass
from typing import Any

from ..core.arrays import Floats
from ..core.wording import counted
from .laplace import Accuracy

MAX_RHAT, MIN_ESS = 1.01, 400


@dataclass(frozen=True)
class Diagnostics:
    """The worst of the two directions. What does not apply to the method is None."""

    max_rhat: float | None = None
    min_ess: float | None = None
    divergences: int | None = None
    pareto_k: float | None = None
    laplace_efficiency: float | None = None
    resampled_divergences: int | None = None  # those of chains that were then sampled again
    design_effect: float | None = None  # the most that clusters multiply a variance by

    @classmethod
    def worst(cls, first: "Diagnostics", second: "Diagnostics") -> "Diagnostics":
        def join(name: str, how: Any) -> Any:
            values = [getattr(one, name) for one in (first, second)]
            return None if None in values else how(values)

        return cls(
            join("max_rhat", max),
            join("min_ess", min),
            join("divergences", sum),
            join("pareto_k", max),
            join("laplace_efficiency", min),
            join("resampled_divergences", sum),
            join("design_effect", max),
        )

    def warnings(self) -> list[str]:
        found = []
        if self.max_rhat is not None and self.max_rhat > MAX_RHAT:
            found.append(
                f"The chains do not agree well: R-hat is {self.max_rhat:.3f}, and should be at "
                f"most {MAX_RHAT}. Ask for more draws, or use fewer covariates."
            )
        if self.min_ess is not None and self.min_ess < MIN_ESS:
            found.append(
                f"The effective sample size is only {self.min_ess:.0f}, where {MIN_ESS} is wanted, "
                "so the ends of the intervals are noisy. Ask for more draws."
            )
        if self.divergences:
            found.append(
                f"The sampler had {counted(self.divergences, 'divergence')}"
                f"{' even with small steps' * bool(self.resampled_divergences)}, "
                "so it may have missed part of the posterior. Use fewer covariates or tighter "
                "priors."
            )
        if (share := self.laplace_efficiency) is not None and Accuracy(self.pareto_k, share).poor:
            k = "" if self.pareto_k is None else f"Pareto k is {self.pareto_k:.2f}, and "
            found.append(
                f"The posterior is not close to the Laplace approximation: {k}importance weights "
                f"keep {share:.0%} of the draws. Intervals may be off. Use method 'nuts', "
                "which takes long on many pairs, or a simpler model."
            )
        return found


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


def laplace_diagnostics(accuracy: Accuracy) -> Diagnostics:
    return Diagnostics(pareto_k=accuracy.pareto_k, laplace_efficiency=accuracy.efficiency)
