"""What a model must say of the response, given its partner. All the rest is common to them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

from ..families import Family
from ..margin import Distribution, Parametric
from ..ops import Ops, Tensor
from ..priors.settings import Priors


class Partner(NamedTuple):
    """Where the other time fell."""

    rank: Tensor  # its margin's CDF there
    hazard: Tensor  # -log(1 - rank), which keeps its precision in the upper tail
    time: Tensor  # standardised; it may be None where the conditional is a copula's


@dataclass(frozen=True)
class Conditional(ABC):
    """Plain data: its fields are saved with a fit, and with `widest` they decide its kernel."""

    name: ClassVar[str]
    # Whether the partner enters by its rank, so that the terms alone decide a copula. The first is
    # then the strength of dependence, and all may follow covariates. Otherwise it enters by its
    # time, and the terms are that time's slopes in the response's log scale and log shape.
    is_copula: ClassVar[bool] = True
    # Whether the fit integrates over a partner that was not seen, or leaves that conditional out.
    every_row: ClassVar[bool] = True
    # Whether the terms keep their priors under maximum likelihood, for want of a finite maximum.
    penalised: ClassVar[bool] = False
    # Whether the two directions are one model, in which the response's regression is its margin.
    symmetric: ClassVar[bool] = False

    @property
    def title(self) -> str:
        """What is fitted, in a few words."""
        return f"{self.name} model"

    @property
    @abstractmethod
    def terms(self) -> tuple[str, ...]:
        """The names of its parameters. Each has a linear predictor, and may be any real number."""

    @abstractmethod
    def prior_sd(self, priors: Priors) -> list[float]:
        """Of each term's Normal prior, which is centred on 0."""

    @abstractmethod
    def given(
        self, ops: Ops, base: Parametric, terms: Sequence[Tensor], partner: Partner
    ) -> Distribution:
        """The response's law, from its own regression `base`, written with the functions of `ops`.

        The clock's gradient needs it to depend on a log time only through its distance from
        `base.law.location`.
        """

    @abstractmethod
    def sharpness(self, terms: Sequence[Tensor]) -> float:
        """About the most times by which knowing the partner narrows the response's law."""

    @abstractmethod
    def regressions(self, family: str, formulas: Mapping[str, str]) -> list[str]:
        """Lines of the printed model. The formulas are scale, shape, dependence and form."""

    def family(self, chosen: Family) -> Family:
        """The family of each regression, from the one that the user chose."""
        return chosen

    def suited(self, complete_pairs: float, grouped: bool) -> Self:
        """For so many pairs with both events, and with or without groups in the dependence."""
        return self

    def widest(self) -> Self:
        """With every term that it can have. One kernel serves all that have the same."""
        return self

    def linked(self, predictors: Sequence[Tensor]) -> list[Tensor]:
        """The terms, from their linear predictors."""
        return list(predictors)
