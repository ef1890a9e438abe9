"""What a file format provides. A new one is a file in this folder, and a line in `opening`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, NamedTuple

from ...core.errors import InputError
from ..options import DataOptions
from ..table import Table


class Format(NamedTuple):
    """`recognises` and `read` get the whole file, already unpacked.

    `read` finds the names and the rows, and leaves the cells to the table's `load`, one column at
    a time. It calls the checks in `sizes` before the work that they guard, and refuses a damaged
    file with an InputError. Names are tidied, and an empty table refused, for it.
    """

    recognises: Callable[[bytes], bool]
    read: Callable[[bytes, DataOptions], Table]


def optional_reader(module: str, kind: str) -> Any:
    """A library of the extra `formats`, which reads files of this kind."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"Reading {kind} files needs {module}. Install it with "
            "pip install 'archibayes[formats]', or export the data as CSV."
        ) from None


def damaged(kind: str) -> InputError:
    """The refusal for a file that its reader cannot get through."""
    return InputError(f"The {kind} file is damaged or cut short. Export it again.")


@contextmanager
def refusing(failures: tuple[type[Exception], ...], refusal: Exception) -> Iterator[None]:
    """Turn a library's failures into this refusal. Other refusals and a lack of memory pass."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except failures:
        raise refusal from None
