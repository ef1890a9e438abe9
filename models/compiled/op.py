"""The compiled likelihood as a PyTensor operation. It has first derivatives only."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakValueDictionary

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch import numba_funcify

from ...core.arrays import Floats
from ...data.pairs import Pairs
from ..ops import Tensor
from ..rows import Rows, Rule
from ..specification import Specification
from .fast import FastLikelihood

_ALIVE: "WeakValueDictionary[int, PairLikelihood]" = WeakValueDictionary()


class PairLikelihood(Op):  # type: ignore[misc]
    """(predictors, times) -> each pair's log-likelihood, and its slopes in the predictors.

    `times`, (pairs, 2), replaces those that were seen exactly. The others keep their bounds.
    """

    def __init__(
        self, specification: Specification, direction: int, pairs: Pairs, rule: Rule
    ) -> None:
        self.arguments = specification, direction, pairs, rule
        self.last: tuple[Floats, FastLikelihood] | None = None

    def __str__(self) -> str:
        return "PairLikelihood"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"last": None}  # large, and quickly made again

    def make_node(self, predictors: Tensor, times: Tensor) -> Any:
        inputs = [pt.as_tensor(value).astype("float64") for value in (predictors, times)]
        return Apply(self, inputs, [pt.dvector(), pt.dmatrix()])

    def infer_shape(self, *arguments: Any) -> Any:
        return [arguments[-1][0][:1], arguments[-1][0]]

    def compute(self, predictors: Floats, times: Floats) -> tuple[Floats, Floats]:
        specification, direction, pairs, rule = self.arguments
        if (last := self.last) is None or not np.array_equal(last[0], times):
            exact = pairs.lower == pairs.upper
            lower, upper = (np.where(exact, times, bound) for bound in (pairs.lower, pairs.upper))
            rows = Rows.of(specification, direction, replace(pairs, lower=lower, upper=upper))
            self.last = last = times.copy(), FastLikelihood.of(rows, rule)
        return last[1].at_predictors(predictors)

    def perform(self, node: Any, inputs: Sequence[Floats], outputs: list[list[Floats]]) -> None:
        outputs[0][0], outputs[1][0] = self.compute(*inputs)

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], seeds: Sequence[Any]) -> Any:
        result = [grad_not_implemented(self, index, value) for index, value in enumerate(inputs)]
        if isinstance(seeds[1].type, DisconnectedType):  # else a second derivative is asked for
            result[0] = outputs[1] * seeds[0][:, None]
        return result


def _compute(key: int, predictors: Floats, times: Floats) -> tuple[Floats, Floats]:
    return _ALIVE[key].compute(predictors, times)


@numba_funcify.register(PairLikelihood)  # type: ignore[untyped-decorator]
def _under_numba(op: PairLikelihood, **_: Any) -> Any:
    _ALIVE[key := id(op)] = op

    def call(predictors: Floats, times: Floats) -> tuple[Floats, Floats]:
        with numba.objmode(values="float64[::1]", slopes="float64[:, ::1]"):
            values, slopes = _compute(key, predictors, times)
        return values, slopes

    return numba.njit(call)
