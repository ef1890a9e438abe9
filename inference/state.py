"""What a fit holds, as plain data. It is all that is saved, and all that later steps use."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arguments import Orientation, seed_or_new
from ..core.errors import InputError
from ..core.workers import one_blas_thread
from ..data.pairs import Pairs
from ..models.specification import Specification
from .choosing.clock import choose_clock
from .choosing.misfit import Misfit, find_misfit
from .estimate import Estimate, estimate


@dataclass(frozen=True)
class Settings:
    """The choices that a fit was made with."""

    model: str
    method: str  # never "auto"; besides those of `fit`, "external" and "prior"
    draws: int
    seed: int
    ci: float
    orientation: Orientation
    within: bool
    horizon: tuple[float, ...] | None
    # The levels that the commands report unless told otherwise.
    by: tuple[str, ...]
    at: dict[str, list[float | str]] | None
    versions: dict[str, str]
    searches_clock: bool = True  # whether the clocks were left to the data

    @property
    def chained(self) -> bool:
        """Whether the draws come in Markov chains."""
        return self.method in ("nuts", "external")


@dataclass(frozen=True, eq=False)
class State:
    pairs: Pairs
    settings: Settings
    specification: Specification | None  # None for the nonparametric estimator, as is the next
    estimate: Estimate | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def regressions(self, purpose: str) -> tuple[Specification, Estimate]:
        if self.specification is None or self.estimate is None:
            raise InputError(
                f"The nonparametric estimator has no regressions, which {purpose} needs. "
                "Fit again with another method."
            )
        return self.specification, self.estimate

    @cached_property
    def misfit(self) -> Misfit:
        """What the margins' formulas lack."""
        return find_misfit(*self.regressions("this check"), self.pairs, self.rng(None, "misfit"))

    @cached_property
    def refitted(self) -> "State":
        """This fit, or one by Laplace with the terms that its margins lack."""
        if not self.misfit.terms:
            return self
        return replace(self, pairs=self.misfit.pairs).by_laplace(self.misfit.specification, 2000)

    def by_laplace(self, specification: Specification, draws: int, search: bool = False) -> "State":
        """Another model of the same pairs. It keeps its clocks, and with `search` may gain some."""
        with one_blas_thread():
            fitted, _ = choose_clock(specification, self.pairs, search)
            found = estimate(fitted, self.pairs, "laplace", draws=draws, seed=self.settings.seed)
        model, draws = specification.conditional.name, draws + draws % 2
        settings = replace(self.settings, model=model, method="laplace", draws=draws)
        return replace(self, settings=settings, specification=fitted.specification, estimate=found)

    def refit_note(self) -> str:
        """For results that rest on `refitted`: what it added, and its warnings."""
        if not self.misfit.terms:
            return ""
        terms = self.misfit.lacking
        doubts = "".join(
            f" In that fit: {text}" for text in self.refitted.regressions("")[1].warnings
        )
        return f" For this, the margins were fitted again with {terms}, which they lacked.{doubts}"

    def rng(self, seed: int | None, purpose: str) -> np.random.Generator:
        """Without a seed of its own a step follows the fit's, so that a saved fit repeats it."""
        seed = self.settings.seed if seed is None else seed_or_new(seed)
        return np.random.default_rng([seed, *purpose.encode()])
