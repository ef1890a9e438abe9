"""What a distribution for a time must provide."""

from typing import Protocol, runtime_checkable

from ...core.arrays import Floats
from ..ops import Ops, Tensor


@runtime_checkable
class Family(Protocol):
    """The law of Z = shape (log T - log scale). Any object with these members is a family.

    Write the first two methods with the functions of `ops` (exp, expm1, log, log1p, sqrt, abs,
    softplus, log_ndtr, minimum, maximum, where), arithmetic, and the comparisons <, <=, > and >=,
    since they run on NumPy arrays and in the compiled likelihood alike. Use closed forms that hold
    far into the tails: the law must have no largest time.

    Attributes
    ----------
    name : str
        What settings and a saved fit call it.
    has_tail : bool
        If true, `tail` is a third parameter that may be any real number, with a prior centred near
        0. Otherwise ignore it.

    Examples
    --------
    >>> import numpy as np
    >>> class Weibull:
    ...     name, has_tail = "my weibull", False
    ...     def cumulative_hazard(self, ops, z, tail):
    ...         return ops.exp(z)
    ...     def log_hazard(self, ops, z, tail):
    ...         return z
    ...     def inverse_hazard(self, hazard, tail):
    ...         return np.log(hazard)
    >>> model = ab.Model(eyes, **columns, family=Weibull())
    """

    name: str
    has_tail: bool

    def cumulative_hazard(self, ops: Ops, z: Tensor, tail: Tensor) -> Tensor:
        """Give the cumulative hazard of Z.

        Parameters
        ----------
        ops : namespace
            The functions to compute with.
        z : array or tensor
            The standardised log time.
        tail : array or tensor
            The third parameter, if there is one.

        Returns
        -------
        array or tensor
            H(z) = -log P(Z > z).

        Examples
        --------
        >>> print(Weibull().cumulative_hazard(np, 0.0, None))
        1.0
        """

    def log_hazard(self, ops: Ops, z: Tensor, tail: Tensor) -> Tensor:
        """Give the log of the hazard of Z.

        Parameters
        ----------
        ops : namespace
            The functions to compute with.
        z : array or tensor
            The standardised log time.
        tail : array or tensor
            The third parameter, if there is one.

        Returns
        -------
        array or tensor
            log H'(z).

        Examples
        --------
        >>> print(Weibull().log_hazard(np, 0.0, None))
        0.0
        """

    def inverse_hazard(self, hazard: Floats, tail: Tensor) -> Floats:
        """Invert the cumulative hazard, on NumPy arrays.

        Parameters
        ----------
        hazard : numpy.ndarray
            Values of H.
        tail : array
            The third parameter, if there is one.

        Returns
        -------
        numpy.ndarray
            The z with H(z) = hazard.

        Examples
        --------
        >>> print(Weibull().inverse_hazard(1.0, None))
        0.0
        """
