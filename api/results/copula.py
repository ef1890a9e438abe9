"""The copula that users hand to other programs."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.arguments import Orientation, check_choice, check_count
from ...core.arrays import Floats
from ...core.display import Shown
from ...core.errors import InputError, warn
from ...core.wording import listed
from ...models.copulas.numerics import inside
from ...postprocess.analysis import Analysis
from ...postprocess.checks import doubts
from ...postprocess.kendall.archimedean import Archimedean
from ..keywords import shares_keywords

_FORMAT = "archibayes copula 1"


@dataclass(eq=False, repr=False)
class Copula(Shown):
    """The Archimedean copula of one level, from `Dependence.copula` or `Copula.from_json`.

    `cdf`, `pdf` and `rvs` are always of the ranks u = F(t), in which small means early, and take
    the arguments that statsmodels' `CopulaDistribution` gives them.

    Attributes
    ----------
    orientation : str
        Whether the generator joins the CDFs, u, or the survival functions, 1 - u.
    level : str
        The name of the level.
    draw : int or None
        The posterior draw, or None for the mean of K over all.
    notes : list of str
        What the copula is of, and any doubt about it.
    k_dim : int
        The dimension, which is 2.

    Examples
    --------
    >>> copula = dependence.copula("age > 20")
    >>> copula.tau
    """

    k_dim = 2

    _law: Archimedean
    orientation: Orientation
    level: str
    draw: int | None
    notes: list[str]

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        return self._law.tau

    def cdf(self, u: ArrayLike, args: tuple[()] = ()) -> Floats:
        """Give P(U1 <= u1, U2 <= u2).

        Parameters
        ----------
        u : array
            Two ranks, or rows of two.
        args : tuple
            It must be empty, as this copula has no parameters.

        Returns
        -------
        numpy.ndarray
            A value for each point.

        Examples
        --------
        >>> print(copula.cdf([0.3, 1.0]).round(3))
        0.3
        """
        first, second = _points(u, args)
        if self.orientation == "cdf":
            return self._law.cdf(first, second)
        found = first + second - 1 + self._law.cdf(1 - first, 1 - second)
        return np.asarray(np.clip(found, 0, np.minimum(first, second)))

    @shares_keywords(cdf)
    def pdf(self, u: ArrayLike, args: tuple[()] = ()) -> Floats:
        """Give the density.

        Returns
        -------
        numpy.ndarray
            A value for each point.

        Examples
        --------
        >>> copula.pdf([[0.1, 0.1], [0.1, 0.9]])
        """
        return np.exp(self.logpdf(u, args))

    @shares_keywords(cdf)
    def logpdf(self, u: ArrayLike, args: tuple[()] = ()) -> Floats:
        """Give the log of the density.

        Returns
        -------
        numpy.ndarray
            A value for each point.

        Examples
        --------
        >>> copula.logpdf([0.5, 0.5])
        """
        return self._law.log_density(*self._oriented(_points(u, args)))

    def rvs(
        self, nobs: int = 1, args: tuple[()] = (), rng: Any = None, *, random_state: Any = None
    ) -> Floats:
        """Draw pairs of ranks.

        Parameters
        ----------
        nobs : int
            How many.
        args : tuple
            It must be empty, as this copula has no parameters.
        rng : int or numpy.random.Generator, optional
            The same seed gives the same ranks.
        random_state : int or numpy.random.Generator, optional
            Another name for `rng`.

        Returns
        -------
        numpy.ndarray
            A row a pair.

        Examples
        --------
        >>> copula.rvs(1000, rng=1).shape
        (1000, 2)
        """
        check_count("nobs", nobs, 1)
        _refuse_parameters(args)
        source = np.random.default_rng(random_state if rng is None else rng)
        return self._oriented(self._law.pairs(*inside(source.random((2, nobs)))))

    def generator(self, v: ArrayLike) -> Floats:
        """Give the generator, phi, scaled so that phi(1/2) = 1.

        Parameters
        ----------
        v : float or array
            From 0 to 1.

        Returns
        -------
        numpy.ndarray
            phi(v).

        Examples
        --------
        >>> print(copula.generator(0.5).round(3))
        1.0
        """
        values = _within(v, "v", 1)
        with np.errstate(over="ignore"):
            found = np.exp(self._law.log_phi(values))
        return np.select([values == 0, values == 1], [np.inf, 0.0], found)

    def inverse_generator(self, s: ArrayLike) -> Floats:
        """Give the generator's inverse, psi.

        Parameters
        ----------
        s : float or array
            0 or more.

        Returns
        -------
        numpy.ndarray
            The v with phi(v) = s.

        Examples
        --------
        >>> print(copula.inverse_generator(1.0).round(3))
        0.5
        """
        with np.errstate(divide="ignore"):
            return self._law.psi(np.log(_within(s, "s", np.inf)))

    def to_json(self) -> str:
        """Write K and log phi on a grid nu, as plain JSON that any program can read.

        Returns
        -------
        str
            The text, which `from_json` reads.

        Examples
        --------
        >>> text = copula.to_json()
        """
        law = self._law
        labels = {"format": _FORMAT, "level": self.level, "draw": self.draw, "notes": self.notes}
        curves = {"nu": law.nu, "kendall": law.kendall, "log_phi": law.log_phi(law.nu)}
        lists = {name: values.tolist() for name, values in curves.items()}
        return json.dumps(labels | {"orientation": self.orientation, "tau": self.tau} | lists)

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read a copula.

        Parameters
        ----------
        text : str or bytes
            What `to_json` wrote.

        Returns
        -------
        Copula
            The same copula, which needs no fit.

        Examples
        --------
        >>> ab.Copula.from_json(copula.to_json()).level
        'age > 20'
        """
        try:
            found = json.loads(text)
            known = isinstance(found, Mapping) and found["format"] == _FORMAT
            nu, kendall = (np.array(found[name], float) for name in ("nu", "kendall"))
            labels = found["orientation"], str(found["level"]), found["draw"], list(found["notes"])
        except (ValueError, TypeError, KeyError, RecursionError):
            known = False
        if not known:
            raise InputError("This is not the text that Copula.to_json writes. Give that text.")
        check_choice("orientation", labels[0], "cdf", "survival")
        on_grid = nu.ndim == 1 and nu.shape == kendall.shape and len(nu) > 1
        rising = on_grid and (np.diff([0, *nu, 1]) > 0).all()
        if not (rising and (np.diff([*kendall, 1]) >= 0).all() and (kendall > nu).all()):
            raise InputError(
                "No copula has this K: nu must rise inside (0, 1), and kendall must never fall and "
                "lie in (nu, 1]. Write the text again, with all its digits."
            )
        return cls(Archimedean(nu, kendall), *labels)

    def _oriented(self, ranks: Floats) -> Floats:
        return inside(ranks if self.orientation == "cdf" else 1 - ranks)

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        source = "the mean of K" if self.draw is None else f"draw {self.draw}"
        title = (
            f"Archimedean copula of level {self.level!r}, from {source}: tau {self.tau:.3f}, "
            f"orientation {self.orientation}."
        )
        return " ".join([title, *self.notes]), None, ""


def copula(analysis: Analysis, level: str, draw: int | None) -> Copula:
    names = list(analysis.names)
    if level not in names:
        raise InputError(f"There is no level {level!r}. The levels are {listed(names, most=20)}.")
    kendall = analysis.measures.kendall[:, names.index(level)]
    if draw is not None:
        check_count("draw", draw, 0, len(kendall) - 1)
        draw = int(draw)
    notes = analysis.state.pairs.scope()
    if analysis.within:
        notes.append(
            "It is the dependence at fixed covariates: use it with each row's own margins."
        )
    warn(doubted := doubts(analysis, ["archimedean"]))
    law = Archimedean.of(kendall.mean(axis=0) if draw is None else kendall[draw])
    return Copula(law, analysis.orientation, level, draw, [*notes, *doubted])


def _points(u: ArrayLike, args: tuple[()]) -> Floats:
    """(2, ...)."""
    _refuse_parameters(args)
    if (values := _within(u, "u", 1)).shape[-1:] != (2,):
        raise InputError(f"u has shape {values.shape}. Give two ranks, or rows of two.")
    return np.moveaxis(values, -1, 0)


def _within(values: ArrayLike, name: str, most: float) -> Floats:
    found = np.asarray(values)
    if found.dtype == object:  # as from pandas' nullable columns
        found = np.array(found.tolist())
    if found.dtype.kind not in "iuf" or not ((found >= 0) & (found <= most)).all():
        raise InputError(f"{name} must hold numbers from 0 to {most:g}, with none missing.")
    return found.astype(float)


def _refuse_parameters(args: object) -> None:
    if not isinstance(args, tuple | list) or args:
        raise InputError("This copula has no parameters. Leave out args, and give u as one array.")
