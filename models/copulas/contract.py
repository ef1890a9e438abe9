"""What a one-parameter family of copulas must provide."""

from abc import ABC, abstractmethod
from typing import ClassVar

from ...core.arrays import Floats
from ..ops import Ops, Tensor
from .numerics import Rank, Values


class Copula(ABC):
    """An exchangeable C(u, v), for min_tau <= tau < 1 and tau > -1. Every method broadcasts.

    Those that take `ops` are the likelihood's, and hold for any theta that `link` gives. The others
    are for NumPy, and take u, v and p strictly inside (0, 1).
    """

    name: ClassVar[str]
    symbol: ClassVar[str] = "theta"
    min_tau: ClassVar[float]
    # Whether a fit can have a negative tau. Its strength is then about atanh(sin(pi tau / 2)), as
    # in the free model. Otherwise it is about logit(tau).
    signed: ClassVar[bool] = False
    # Whether it is the same copula on the survival functions as on the CDFs.
    radially_symmetric: ClassVar[bool] = False

    @abstractmethod
    def link(self, ops: Ops, strength: Tensor) -> Tensor:
        """Theta, from a strength that may be any real number."""

    @abstractmethod
    def h(self, ops: Ops, theta: Tensor, u: Rank, v: Rank) -> Rank:
        """The h-function, dC/du = P(V <= v | U = u)."""

    @abstractmethod
    def log_density(self, ops: Ops, theta: Tensor, u: Rank, v: Rank) -> Tensor:
        """The log of its derivative in v."""

    @abstractmethod
    def conditional_quantile(self, theta: Values, u: Values, p: Values) -> Floats:
        """The v at which h is p. Uniform u and p give exact pairs (u, v)."""

    @abstractmethod
    def tau(self, theta: Values) -> Floats:
        """Kendall's tau."""

    @abstractmethod
    def parameter(self, tau: Values) -> Floats:
        """The theta that has this Kendall's tau."""


class Archimedean(Copula):
    """C(u, v) is the inverse of a generator phi, at phi(u) + phi(v)."""

    @abstractmethod
    def kendall(self, theta: Values, v: Values) -> Floats:
        """K(v) = P(C(U, V) <= v)."""
