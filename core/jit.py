"""Compiling with numba, and keeping the machine code for later runs."""

import atexit
import os
import pickle
import shlex
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult

from .cache import digest, read, write
from .output import scratch_folder

# Left unsaid, numba takes these from whichever caller is compiled first, and a seed's draws would
# depend on that.
_OPTIONS = {"error_model": "numpy", "fastmath": False, "forceinline": False, "_nrt": True}
_TOOLS = sys.version, numba.__version__, llvmlite.__version__, np.__version__


def compiled[F: Callable[..., object]](function: F, **options: Any) -> F:
    """Compile with numba, cached on disk and free of the GIL so that threads run it together."""
    options = _OPTIONS | {"nogil": True, "no_cfunc_wrapper": True} | options
    result = numba.njit(**options)(function)
    result._cache = _MachineCode(function, options)  # noqa: SLF001
    return cast(F, result)


def inner[F: Callable[..., object]](function: F) -> F:
    """The same, for what only compiled code calls: a wrapper for Python would double the work.

    It counts no references, so cannot allocate.
    """
    return compiled(function, _nrt=False, no_cpython_wrapper=True)


def c_function(signature: Any, **options: Any) -> Callable[[Any], Callable[[], Any]]:
    """A decorator. Its result takes no arguments, and gives a `numba.cfunc` compiled once."""
    options = _OPTIONS | options

    def decorate(function: Any) -> Callable[[], Any]:
        kept = _MachineCode(function, options)

        @cache
        def build() -> Any:
            result: Any = CFunc(function, (signature.args, signature.return_type), {}, options)
            result._cache = kept  # noqa: SLF001
            result.compile()
            return result

        return build

    return decorate


class _MachineCode(NullCache):  # type: ignore[misc]
    """One function's cache: a file for each signature, named by all that the code depends on.

    numba's own lies in the package's folder, misses a change in another file, and stops the run
    at a damaged file or a full disk.
    """

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self.name = function.__name__
        flags = {key: sorted(v) if isinstance(v, set) else v for key, v in options.items()}
        # Read now: by the first call, an upgrade may have changed the files.
        sources = _sources(sys.modules[function.__module__])
        self.identity = digest(function.__qualname__, flags, sources, _TOOLS)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if (stored := read(self._file(signature, context.codegen()))) is None:
            return None
        return CompileResult._rebuild(context, *pickle.loads(stored))  # noqa: SLF001

    def save_overload(self, signature: Any, result: Any) -> None:
        if not (result.lifted or result.library.has_dynamic_globals):  # addresses in this process
            parts = result._reduce()  # noqa: SLF001
            write(self._file(signature, result.codegen), serialize.dumps(parts))

    def _file(self, signature: Any, codegen: Any) -> str:
        switches = numba.config.BOUNDSCHECK, repr(numba.config.OPT)
        return (
            f"{self.name}-{digest(self.identity, signature, codegen.magic_tuple(), switches)}.nbc"
        )


@cache
def _sources(module: ModuleType) -> str:
    """A digest of what a module's compiled code can use.

    That is its text and its numbers, the text of each module of the package that it takes a name
    from, and all of this again where that name is compiled code or a module.
    """
    package, parts = module.__name__.partition(".")[0], [module.__name__, _text(module)]
    for name, value in list(vars(module).items()):
        home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
        if _is_numeric(value):
            parts.append(digest(name, pickle.dumps(value)))
        elif str(home).partition(".")[0] == package and home != module.__name__:
            is_code = isinstance(value, ModuleType) or type(value).__module__.startswith("numba")
            parts.append((_sources if is_code else _text)(sys.modules[home]))
    return digest(*parts)


@cache
def _text(module: ModuleType) -> str:
    """A module that was made in memory must have a digest of its text in its name."""
    file = getattr(module, "__file__", None)
    return digest(Path(file).read_bytes()) if file else module.__name__


def _is_numeric(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_numeric, value))
    return isinstance(value, int | float | np.number | np.ndarray)


def prepare_pytensor() -> None:
    """PyTensor cannot be imported without a folder to write to, which by default is in the home."""
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "pytensor" in sys.modules or "compiledir" in flags:
        return
    folder = Path(os.path.expanduser("~/.pytensor"))  # noqa: PTH111, as Path's raises without a home
    try:
        with scratch_folder(folder if folder.exists() else folder.parent):
            return
    except OSError:
        scratch = tempfile.mkdtemp(prefix="archibayes-")
        atexit.register(shutil.rmtree, scratch, ignore_errors=True)
        # PyTensor splits its flags as a POSIX shell would, and a Windows path has backslashes.
        os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={shlex.quote(scratch)},{flags}".rstrip(",")


# PyTensor, and Matplotlib under nutpie, need a temporary folder where the home takes no more. If
# the disks are all full or read-only, Linux still has one in memory.
try:
    tempfile.gettempdir()
except FileNotFoundError:
    if os.access("/dev/shm", os.W_OK):
        tempfile.tempdir = "/dev/shm"
