"""Compiling loops with numba."""

from collections.abc import Callable
from typing import cast

import numba


def compiled[F: Callable[..., object]](function: F) -> F:
    """Compile with numba, cached on disk and free of the GIL so that threads run it together."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
