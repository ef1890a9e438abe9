"""Printed kernels, compiled once and kept on disk. With a warm cache PyTensor is not imported."""

import sys
import threading
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

import numba

from ...core.cache import digest, read, write
from ...core.jit import c_function, prepare_pytensor
from ...core.numerics import elementary
from ..families.lookup import is_built_in, unusable
from ..structure import Structure

# Printing takes seconds, so the text of all that might be printed stands for the result.
_FORMULAS = digest(*(file.read_bytes() for file in sorted(Path(__file__).parents[1].rglob("*.py"))))
_IMPORTS = f"import math\nfrom math import inf, nan\nfrom {elementary.__name__} import *\n"
_LOCK = threading.Lock()
_KERNELS: dict[object, tuple[Structure, Any]] = {}


def kernel_address(structure: Structure, intervals: bool) -> int:
    """Of the compiled kernel, which lives as long as the process."""
    families = structure.margin_family, structure.response_family
    # A user's family goes by identity, as it need not be hashable. The entry keeps its id in use.
    names = [f.name if is_built_in(f) else id(f) for f in families]
    key = structure.conditional.widest(), *names, intervals
    with _LOCK:
        if key not in _KERNELS:
            _KERNELS[key] = structure, _compile(_source(structure, intervals, key))
        return int(_KERNELS[key][1].address)


def _source(structure: Structure, intervals: bool, key: object) -> str:
    families = structure.margin_family, structure.response_family
    if own := [family for family in families if not is_built_in(family)]:
        try:
            return _print(structure, intervals)
        except (AttributeError, NotImplementedError, TypeError, ValueError) as error:
            raise unusable(own[0], error) from error
    name = f"kernel-{digest(_FORMULAS, version('pytensor'), key)}.source"
    if (stored := read(name)) is None:
        write(name, stored := _print(structure, intervals).encode())
    return stored.decode()


def _print(structure: Structure, intervals: bool) -> str:
    prepare_pytensor()
    from .printer import kernel_source

    return kernel_source(structure, intervals)


@cache
def _compile(source: str) -> Any:
    source = _IMPORTS + source
    name = f"{__name__}_{digest(source)}"
    module = sys.modules[name] = ModuleType(name)  # numba looks it up by name
    exec(compile(source, name, "exec"), vars(module))
    pointer = numba.types.CPointer(numba.float64)
    signature = numba.void(pointer, pointer, numba.int64)
    return c_function(signature, fastmath={"contract", "arcp"})(module.kernel)()
