"""Compiling loops with numba, and where compiled code is kept."""

import atexit
import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, cast

import numba

_LAYERS = ("models", "inference", "postprocess")


def compiled[F: Callable[..., object]](function: F, **options: Any) -> F:
    """Compile with numba, cached on disk and free of the GIL so that threads run it together."""
    options = {"nogil": True, "error_model": "numpy"} | options
    return cast(F, cached_if_possible(partial(numba.njit, **options), function))


def cached_if_possible(decorator: Callable[..., Any], function: Any) -> Any:
    # numba names its cache by this. It would not see a change in a callee from another file.
    function.__qualname__ += f"_{_digest(Path(__file__).parents[1])}"
    try:
        return decorator(cache=True)(function)
    except RuntimeError as error:  # no folder can be written to, as in some containers
        if "cannot cache" not in str(error):
            raise
        return decorator(cache=False)(function)


@cache
def _digest(package: Path) -> str:
    """Of the files that hold compiled code."""
    files = sorted(path for layer in _LAYERS for path in (package / layer).rglob("*.py"))
    texts = [text for path in files if re.search(b"numba|@compiled", text := path.read_bytes())]
    return hashlib.sha256(b"".join(texts)).hexdigest()[:12]


def cache_folder() -> Path | None:
    """The user's cache folder for archibayes, if it can be written to."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "archibayes")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder


def prepare_pytensor() -> None:
    """PyTensor cannot be imported without a folder to write to, which by default is in the home."""
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "pytensor" in sys.modules or "compiledir" in flags:
        return
    folder = Path(os.path.expanduser("~/.pytensor"))  # noqa: PTH111, as Path's raises without a home
    if not os.access(folder if folder.exists() else folder.parent, os.W_OK):
        scratch = tempfile.mkdtemp(prefix="archibayes-")
        atexit.register(shutil.rmtree, scratch, ignore_errors=True)
        os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={scratch},{flags}".rstrip(",")
