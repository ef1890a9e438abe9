"""The design of the dependence, which belongs to the pair and not to one member.

Where a covariate differs between the members, a term enters twice: by the mean of the two members'
columns, under its usual name, and by their difference.
"""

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

    @property
    def formula(self) -> Formula:
        return self.design.formula

    @property
    def names(self) -> tuple[str, ...]:
        names = self.design.names
        return (*names, *(f"{names[at]} (member 2 minus 1)" for at in self._own))

    @property
    def blocks(self) -> list[str]:
        blocks = self.design.blocks
        return [*blocks, *(f"{blocks[at]} (member 2 minus 1)" for at in self._own)]

    @property
    def smooths(self) -> dict[str, tuple[int, ...]]:
        smooths = self.design.smooths
        again = {f"{name} (member 2 minus 1)": self._again(at) for name, at in smooths.items()}
        return smooths | {name: columns for name, columns in again.items() if columns}

    @property
    def to_user(self) -> Floats:
        shared, size = self.design.to_user, len(self.design.names)
        result = np.zeros((len(self.names),) * 2)
        result[:size, :size], result[size:, size:] = shared, shared[np.ix_(*[self._own] * 2)] / 2
        return result

    def matrix(self, first: Floats, second: Floats) -> Floats:
        """From each member's own matrix."""
        if first is second and not self._own:
            return first
        return np.hstack([(first + second) / 2, (second - first)[:, self._own] / 2])

    @property
    def _own(self) -> list[int]:
        return sorted({at for name in self.differing for at in self.design.columns_using(name)})

    def _again(self, columns: tuple[int, ...]) -> tuple[int, ...]:
        size = len(self.design.names)
        return tuple(size + place for place, at in enumerate(self._own) if at in columns)


def differing_columns(frames: Frames) -> tuple[str, ...]:
    return tuple(name for name in frames[0] if not frames[0][name].equals(frames[1][name]))
