"""Spearman's rho, Blomqvist's beta and the tails' dependence beside tau, and their contrasts."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arrays import Flags, Floats
from ...core.errors import InputError
from ...postprocess.analysis import Analysis
from ...postprocess.kendall.distribution import NU
from ...postprocess.kendall.rank_measures import RANK_MEASURES
from ...postprocess.summary import bands, chance_positive
from .base import MOST_NAMED, Block, Estimates, as_table, draws_of, estimate, rows_of

_LEAST_TAIL = 0.01


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Measures(Estimates):
    _KEY, _HEADING = "measures", "Other measures of dependence"
    _KEYS, _INDEX = ("level", "quantity"), ("level", "measure")
    _RENAMED: ClassVar = {"quantity": "measure"}

    tail: float
    draws: xr.DataArray | None = None

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        """From some rows of the table, which have no draws."""
        rows = table.rename(columns={"measure": "quantity"}).assign(sd=np.nan)
        return cls(tail=table.attrs["tail"], ci=table.attrs["ci"], _rows=rows)

    def _described(self) -> tuple[str, str]:
        tail = f"{self.tail:g}"
        note = f"For independent times the correlations are 0, and the tails' chances {tail}."
        if self.table["measure"].str.endswith("_composite").any():
            note += " Those named composite are of the times as recorded; the rest, of the latent."
        return f"Measures of dependence, with tails of {tail}", note

    def _sentences(self) -> list[str]:
        recorded = self.table["measure"].str.endswith("_composite").any()
        words = {
            name + "_composite" * bool(recorded): one.words.format(share=f"{100 * self.tail:g}%")
            for name, one in RANK_MEASURES.items()
        }
        named, found = self.table[self.table["measure"].isin(words)], []
        for level, rows in list(named.groupby("level", sort=False))[: 1 + MOST_NAMED]:
            parts = "; ".join(f"{words[x['measure']]} {estimate(x)}" for _, x in rows.iterrows())
            whose = "Overall" if level == "all" else f"For {level}"
            found.append(f"{whose}, {'for the times as recorded, ' * bool(recorded)}{parts}.")
        return found


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Contrasts(Estimates):
    _KEY, _HEADING = "differences", "How do the levels differ?"
    _KEYS, _INDEX = ("first", "second", "quantity", "nu"), ("first", "second")
    _LEFT_OUT = ("sd", "quantity", "extrapolated")

    of: str
    draws: xr.DataArray

    def _described(self) -> tuple[str, str]:
        return f"Differences in {self.of}, second minus first", ""


def check_tail(tail: object) -> float:
    if not isinstance(tail, Real) or not _LEAST_TAIL <= float(tail) <= 0.5:
        raise InputError(f"tail is {tail!r}. Give a share from {_LEAST_TAIL} to 0.5, such as 0.1.")
    return float(tail)


def measures(
    analysis: Analysis, found: Mapping[str, tuple[Floats, Flags]], tail: float
) -> pd.DataFrame:
    draws, marks = (np.stack(each, axis=-1) for each in zip(*found.values(), strict=True))
    keys = {"level": analysis.names.repeat(len(found)), "quantity": [*found] * len(marks)}
    blocks, ci = [Block(keys, draws.reshape(len(draws), -1), marks.ravel())], analysis.ci
    rows = rows_of(blocks, ci)
    result = Measures(tail=tail, draws=draws_of(blocks, rows), ci=ci, _rows=rows)
    return as_table(result, tail=tail, ci=ci)


def contrasts(analysis: Analysis, of: str, draws: Floats, marks: Flags) -> pd.DataFrame:
    """From draws by level, and for lambda by nu too."""
    first, second = np.array(analysis.couples, dtype=int).reshape(-1, 2).T
    changes, ci = draws[:, second] - draws[:, first], analysis.ci
    marks = marks[first] | marks[second]
    keys = {"first": analysis.names[first], "second": analysis.names[second], "quantity": of}
    if draws.ndim == 2:
        block = Block(keys, changes, marks, {"probability": chance_positive(changes)})
    else:
        found = [bands(change, ci) for change in changes.swapaxes(0, 1)]
        more = {end: np.ravel([x[end] for x in found]) for end in ("band_lower", "band_upper")}
        keys |= {side: np.repeat(keys[side], len(NU)) for side in ("first", "second")}
        labels = [f"({b}) minus ({a})" for a, b in zip(keys["first"], keys["second"], strict=True)]
        keys = {"contrast": labels, **keys, "nu": np.tile(NU, len(first))}
        block = Block(keys, changes.reshape(len(draws), -1), marks.repeat(len(NU)), more)
    rows = rows_of([block], ci)
    return as_table(_Contrasts(of=of, draws=draws_of([block], rows), ci=ci, _rows=rows))
