"""Printed kernels, compiled once and kept on disk. With a warm cache PyTensor is not imported."""

import hashlib
import sys
import threading
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

import numba

from ...core.jit import cache_folder, cached_if_possible, prepare_pytensor
from ...core.output import atomic
from ..families.lookup import is_built_in, unusable
from ..structure import Structure
from . import elementary

_FORMULAS = ("likelihood", "partner", "structure", "printer", "elementary")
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
            _KERNELS[key] = structure, _compile(structure, intervals, key)
        return int(_KERNELS[key][1].address)


def _compile(structure: Structure, intervals: bool, key: object) -> Any:
    own = [f for f in (structure.margin_family, structure.response_family) if not is_built_in(f)]

    @cache
    def source() -> str:
        prepare_pytensor()
        from .printer import kernel_source

        try:
            body = kernel_source(structure, intervals)
        except (AttributeError, NotImplementedError, TypeError, ValueError) as error:
            if own:
                raise unusable(own[0], error) from error
            raise
        return f"import math\nfrom {elementary.__name__} import *\n\n{body}\n"

    # The formulas' own text stands for the printed source, which takes seconds to make.
    files = sorted(Path(__file__).parent.parent.rglob("*.py"))
    texts = [
        file.read_text("utf-8")
        for file in files
        if file.stem in _FORMULAS or file.parent.name == "families"
    ]
    identity = [*texts, __name__, version("pytensor"), source() if own else repr(key)]
    name = "archibayes_kernel_" + hashlib.sha256("".join(identity).encode()).hexdigest()[:32]
    module: Any = sys.modules.setdefault(name, ModuleType(name))  # numba's cache imports it by name
    path = Path(name)
    if folder := cache_folder():
        path = folder / f"{name}.py"
        if not path.exists():
            with atomic(path) as scratch:
                scratch.write_text(source(), "utf-8")
    module.__file__ = str(path)
    exec(compile(path.read_text("utf-8") if folder else source(), path, "exec"), vars(module))
    pointer = numba.types.CPointer(numba.float64)
    signature = numba.void(pointer, pointer, numba.int64)
    options = {"error_model": "numpy", "fastmath": {"contract", "arcp"}}
    return cached_if_possible(partial(numba.cfunc, signature, **options), module.kernel)
