"""The PyMC model of one direction, and its compiled log density."""

import hashlib
import inspect
import math
import threading
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

from ...core.arrays import Floats
from ..ops import Tensor
from ..rows import Block
from ..structure import Structure
from . import elementary
from .printer import kernel_source

type Compiled = Callable[..., tuple[Floats, Floats]]

_COMPILING = threading.Lock()
_COMPILED: dict[object, tuple[Structure, Compiled]] = {}


class CensoredLikelihood(Op):  # type: ignore[misc]
    """(coefficients, placement, *block) -> the block's log-likelihood, and its gradient."""

    __props__ = ("source",)

    def __init__(self, source: str) -> None:
        self.source = source

    def __str__(self) -> str:
        return "CensoredLikelihood"

    def make_node(self, *inputs: Tensor) -> Any:
        return Apply(self, list(map(pt.as_tensor, inputs)), [pt.dscalar(), pt.dvector()])

    def perform(self, node: Any, inputs: Sequence[Floats], outputs: list[list[Floats]]) -> None:
        outputs[0][0], outputs[1][0] = _kernel(self.source)[0](*inputs)

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], seeds: Sequence[Any]) -> Any:
        result = [grad_not_implemented(self, index, value) for index, value in enumerate(inputs)]
        if isinstance(seeds[1].type, DisconnectedType):  # else a second derivative is asked for
            result[0] = outputs[1] * seeds[0]
        return result


@cache
def _kernel(source: str) -> tuple[Any, str]:
    """The numba function, and the key under which PyTensor keeps it on disk."""
    key = hashlib.sha256(
        (source + elementary.__name__ + inspect.getsource(elementary)).encode()
    ).hexdigest()
    names = vars(elementary) | {"np": np, "u": np.uint64, "math": math}
    function = compile_numba_function_src(source, "kernel", global_env=names, cache_key=key)
    options = {"cache": True, "error_model": "numpy", "fastmath": {"contract", "arcp"}}
    return numba.njit(function, **options), key


register_funcify_and_cache_key(CensoredLikelihood)(lambda op, **_: _kernel(op.source))


def pymc_model(
    structure: Structure,
    intervals: bool,
    prior_sd: Tensor,
    placement: Tensor,
    blocks: Sequence[Block],
    labels: Sequence[str] | None = None,
) -> Any:
    """Normal priors on the standardised coefficients, and a censored likelihood for each block."""
    likelihood = CensoredLikelihood(kernel_source(structure, intervals))
    with pm.Model(coords=None if labels is None else {"coefficient": labels}, model=None) as model:
        dims = None if labels is None else "coefficient"
        coefficients = pm.Normal("coefficients", 0.0, prior_sd, dims=dims)
        for number, block in enumerate(blocks, 1):
            pm.Potential(f"block{number}", likelihood(coefficients, placement, *block)[0])
    return model


def compiled_density(structure: Structure, intervals: bool) -> Compiled:
    """(coefficients, prior's share, prior sd, placement, *block) -> log density, gradient.

    The data are inputs, so one graph serves both directions and any rows and covariates.
    """
    # By identity, since a user's family need not be hashable. The entry keeps the ids in use.
    key = structure.model, id(structure.margin_family), id(structure.response_family), intervals
    with _COMPILING:
        if key not in _COMPILED:
            _COMPILED[key] = structure, _compile(structure, intervals)
        return _COMPILED[key][1]


def _compile(structure: Structure, intervals: bool) -> Compiled:
    block = Block(pt.dmatrix(), pt.dmatrix(), pt.dmatrix(), pt.dvector())
    share, prior_sd, placement = pt.dscalar(), pt.dvector(), pt.lmatrix()
    model = pymc_model(structure, intervals, prior_sd, placement, [block])
    model.check_bounds = False  # `Priors` has done it
    prior, likelihood = model.logp(sum=False)
    total = share * prior.sum() + likelihood
    (point,) = model.value_vars
    with model:
        inputs = [point, share, prior_sd, placement, *block]
        function = pm.compile(inputs, [total, pt.grad(total, point)], mode="NUMBA")
    # The bare numba function holds no state, and without the GIL chains run side by side.
    compiled = function.vm.jit_fn
    compiled.targetoptions["nogil"] = True
    return compiled  # type: ignore[no-any-return]
