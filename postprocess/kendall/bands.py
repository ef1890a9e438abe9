"""Bands of K, lambda and the generator, which only some curves can be."""

import numpy as np

from ...core.arrays import Floats
from ..summary import bands
from .distribution import NU
from .generator import log_generator

_MODEL_ERROR = 1e-3  # about the largest in K, which no number of pairs removes


def generator_bands(kendall: Floats, ci: float) -> dict[str, dict[str, Floats]]:
    """`bands` of K, lambda and log phi, less what no generator can do."""

    def rising(
        found: dict[str, Floats], low: Floats | float, high: Floats | float
    ) -> dict[str, Floats]:
        found = {name: np.clip(values, low, high) for name, values in found.items()}
        lower = np.maximum.accumulate(found["band_lower"])
        upper = np.minimum.accumulate(found["band_upper"][::-1])[::-1]
        return found | {"band_lower": lower, "band_upper": upper}

    def negated(found: dict[str, Floats], origin: Floats | float) -> dict[str, Floats]:
        other = {"lower": "upper", "band_lower": "band_upper"}
        other |= {second: first for first, second in other.items()}
        return {name: origin - found[other.get(name, name)] for name in found}

    own = bands(kendall, ci)
    own["band_lower"] -= _MODEL_ERROR
    own["band_upper"] += _MODEL_ERROR
    own = rising(own, NU, 1.0)
    # phi is convex, 1 at 1/2 and 0 at 1: it crosses the line through those two points at 1/2.
    chord = -np.log(2 * (1 - NU))
    limits = np.where(NU < 0.5, -np.inf, chord), np.where(NU > 0.5, np.inf, chord)
    depth = rising(bands(-log_generator(kendall), ci), *limits)
    return {"kendall": own, "lambda": negated(own, NU), "log_phi": negated(depth, 0.0)}
