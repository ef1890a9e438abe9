"""The posterior as a C function for nutpie, so that chains run side by side with no Python.

nutpie's public interface takes a Python function, whose chains cannot share cores. It takes a C
function only in the class that it fills from a PyMC model. So pyproject.toml bounds its version,
and a test holds the two ways together.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from ..core.arrays import Floats
from ..core.jit import c_function
from ..models.compiled.loops import total_and_gradient
from ..models.compiled.tiles import Tiles
from .hierarchy import Hierarchy, add_priors, rescaled_coefficients

_DOUBLES = types.CPointer(types.float64)


def compiled_model(hierarchy: Hierarchy, start: Callable[[int], Floats]) -> Any:
    """In whitened coordinates. The hierarchy must have no prior of the user's."""
    from nutpie.compile_pymc import CompiledPyMCModel

    (mean, root), size = hierarchy.gaussian, len(hierarchy.gaussian.mean)
    normal = np.ascontiguousarray(np.vstack([mean, root.T]))
    arrays = [*hierarchy.density.likelihood.tiles, normal, hierarchy.links, hierarchy.scales]
    table = np.array([(a.ctypes.data, *a.shape, 1, 1)[:4] for a in arrays], dtype=np.int64)
    return CompiledPyMCModel(
        dims={},
        compiled_logp_func=_log_density(),
        compiled_expand_func=_copy(),
        initial_point_func=start,
        shared_data=dict(enumerate(arrays)),  # type: ignore[arg-type,unused-ignore]
        shared_var_keys={},
        user_data=table,
        n_expanded=size,
        shape_info=(["whitened"], [slice(0, size)], [(size,)]),
        logp_func=None,
        expand_func=None,
        _n_dim=size,
        _shapes={"whitened": (size,)},
        _coords={},
    )


@intrinsic  # type: ignore[untyped-decorator]
def _pointer(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(types.int64), generate


@c_function(
    types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr),
    fastmath={"contract", "reassoc"},
)
def _log_density(size: int, point: Any, gradient: Any, value: Any, data: Any) -> int:
    """`data` has the address and the shape of each of `compiled_model`'s arrays."""
    t, real, whole = numba.carray(data, (14, 4), np.int64), np.float64, np.int64
    tiles = Tiles(
        numba.carray(_pointer(t[0, 0]), (t[0, 1], t[0, 2], t[0, 3]), real),
        numba.carray(_pointer(t[1, 0]), (t[1, 1], t[1, 2], t[1, 3]), real),
        numba.carray(_pointer(t[2, 0]), (t[2, 1], t[2, 2], t[2, 3]), real),
        numba.carray(_pointer(t[3, 0]), (t[3, 1], t[3, 2], t[3, 3]), whole),
        numba.carray(_pointer(t[4, 0]), (t[4, 1], t[4, 2]), real),
        numba.carray(_pointer(t[5, 0]), (t[5, 1], t[5, 2]), whole),
        numba.carray(_pointer(t[6, 0]), (t[6, 1], t[6, 2]), whole),
        numba.carray(_pointer(t[7, 0]), (t[7, 1],), real),
        numba.carray(_pointer(t[8, 0]), (t[8, 1], t[8, 2]), whole),
        numba.carray(_pointer(t[9, 0]), (t[9, 1],), whole),
        numba.carray(_pointer(t[10, 0]), (t[10, 1],), whole),
    )
    normal, count = numba.carray(_pointer(t[11, 0]), (t[11, 1], t[11, 2]), real), t[11, 2]
    links = numba.carray(_pointer(t[12, 0]), (t[12, 1], t[12, 2]), real)
    scales = numba.carray(_pointer(t[13, 0]), (t[13, 1],), real)
    values, slopes = normal[0] + numba.carray(point, count) @ normal[1:], np.zeros(count)
    coefficients = rescaled_coefficients(values, links)
    total = total_and_gradient(tiles, coefficients, slopes)
    value[0] = total + add_priors(values, coefficients, links, scales, slopes)
    whitened = np.dot(normal[1:], slopes, numba.carray(gradient, count))
    return 0 if np.isfinite(value[0] + whitened.sum()) else 3  # nutpie takes 3 for a divergence


@c_function(types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr))
def _copy(size: int, expanded: int, point: Any, result: Any, data: Any) -> int:
    for k in range(size):
        result[k] = point[k]
    return 0


C_FUNCTIONS = _log_density, _copy
