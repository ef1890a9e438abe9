"""The design of the dependence, which belongs to the pair and not to one member.

Where a covariate differs between the members, a term enters twice: by the mean of the two members'
columns, under its usual name, and by their difference. Those make only sums of one function of
each member's value. A smooth is asked to follow more, such as a curve in the members' mean, so its
covariate also enters by the square of the difference.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...data.formulas.formula import Formula
from .matrix import Design

type Frames = tuple[pd.DataFrame, pd.DataFrame]  # each member's covariates, row by row


@dataclass(frozen=True, eq=False)
class PairDesign:
    design: Design
    differing: tuple[str, ...]  # the covariates that the members do not share
    squares: bool = True

    @property
    def formula(self) -> Formula:
        return self.design.formula

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._labelled(self.design.names))

    @property
    def blocks(self) -> list[str]:
        return self._labelled(self.design.blocks)

    @property
    def smooths(self) -> dict[str, tuple[int, ...]]:
        smooths = self.design.smooths
        again = {f"{name} (member 2 minus 1)": self._again(at) for name, at in smooths.items()}
        return smooths | {name: columns for name, columns in again.items() if columns}

    @property
    def to_user(self) -> Floats:
        from scipy.linalg import block_diag

        shared = self.design.to_user
        own, squared = shared[np.ix_(self._own, self._own)] / 2, np.diag(shared)[self._lines] / 2
        return np.asarray(block_diag(shared, own, np.diag(squared**2)))

    def matrix(self, first: Floats, second: Floats) -> Floats:
        """From each member's own matrix."""
        if first is second and not self._own:
            return first
        half, to_user = (second - first) / 2, self.design.to_user
        plain = (np.linalg.inv(to_user) * np.diag(to_user))[:, self._lines]  # scaled, but not mixed
        return np.hstack([(first + second) / 2, half[:, self._own], (half @ plain) ** 2])

    def _labelled(self, labels: Sequence[str]) -> list[str]:
        return [
            *labels,
            *(f"{labels[at]} (member 2 minus 1)" for at in self._own),
            *(f"{labels[at]} (member 2 minus 1, squared)" for at in self._lines),
        ]

    @property
    def _lines(self) -> list[int]:
        """The straight lines of the smooths of covariates that differ."""
        smooths = [term[0] for term in self.formula.terms if term[0].kind == "s" and self.squares]
        lines = {self.design.blocks.index(smooth.arguments[0].label) for smooth in smooths}
        return sorted(lines.intersection(self._own))

    @property
    def _own(self) -> list[int]:
        return sorted({at for name in self.differing for at in self.design.columns_using(name)})

    def _again(self, columns: tuple[int, ...]) -> tuple[int, ...]:
        size = len(self.design.names)
        return tuple(size + place for place, at in enumerate(self._own) if at in columns)


def differing_columns(frames: Frames) -> tuple[str, ...]:
    return tuple(name for name in frames[0] if not frames[0][name].equals(frames[1][name]))
