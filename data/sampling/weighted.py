"""Sampling weights: each row stands for a share of the population, and is still one pair."""

from dataclasses import replace
from typing import ClassVar, Self

from ...core.arrays import Floats
from ...core.cautions import Doubt
from ...core.errors import InputError
from ..assumptions import FEW_PAIRS
from ..columns.layouts import Recorded
from ..options import DataOptions
from ..pairs import Pairs
from ..scheme import Scheme


class Weighted(Scheme):
    keyword = "sampling_weights"
    alters_margins = False
    conflicts: ClassVar = {
        "competing": "weights are not built into the follow-up that a pair would have had. Give "
        "the whole cohort."
    }

    @classmethod
    def read(cls, recorded: Recorded, options: DataOptions) -> Self | None:
        if {"weights", "sampling_weights"} <= set(options):
            raise InputError(
                "`weights=` and `sampling_weights=` do not go together: the sandwich needs a row "
                "for each pair. Repeat each row by its count, and leave out `weights=`."
            )
        return cls() if "sampling_weights" in options else None

    def scope(self, names: tuple[str, str]) -> str:
        return "Results describe the population that the sampling weights stand for."


def weighted(pairs: Pairs, weights: Floats) -> Pairs:
    """With weights of mean 1. Without clusters, each pair is one for the sandwich."""
    assert pairs.origins is not None
    weights, warnings = weights / weights.mean(), pairs.warnings
    if (effective := len(weights) ** 2 / (weights @ weights)) < FEW_PAIRS <= len(weights):
        text = (
            f"The sampling weights are so unequal that the pairs tell as much as {effective:.0f} "
            "would, and the intervals may be too narrow. Check the largest weights."
        )
        warnings += (Doubt(text, "few pairs"),)
    clusters = pairs.origins[:, 0] if pairs.clusters is None else pairs.clusters
    return replace(pairs, weights=weights, clusters=clusters, warnings=warnings)
