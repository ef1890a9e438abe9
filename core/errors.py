"""The error and the warning that users see."""

import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from .cautions import folded_warnings


class InputError(ValueError):
    """Data or options that cannot be used. The message names the cause and the remedy.

    It is a `ValueError`.

    Examples
    --------
    >>> try:
    ...     ab.check(ab.datasets.retinopathy(), time1="time1")
    ... except ab.InputError as error:
    ...     print(error)
    There is no keyword 'time1'. Did you mean ...
    """


class ArchibayesWarning(UserWarning):
    """A result that stands, but should be read with care.

    One is given for each cause. Warnings that may follow from that cause are listed in its message.
    A result's `warnings` keeps them all, even if they are silenced here.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=ab.ArchibayesWarning):
    ...     quiet = fit.dependence()
    """


_NOTED = ContextVar[list[str]]("noted")


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """A list that gets each sentence given to `warn` meanwhile, whatever the user has silenced."""
    token = _NOTED.set(given := list[str]())
    try:
        yield given
    finally:
        _NOTED.reset(token)


def warn(sentences: Iterable[str], told: Collection[str] = ()) -> None:
    """One warning a cause, which may be among those `told` before. It points at the user's line."""
    root = Path(__file__).parent.parent
    # Not the root itself: a clone also holds tests and notebooks, which are users' code.
    folders = tuple(str(root / name) for name in ("api", "core", "inference", "postprocess"))
    _NOTED.get([]).extend(sentences := list(sentences))
    for caution in folded_warnings(sentences, told):
        warnings.warn(caution.text(), ArchibayesWarning, stacklevel=2, skip_file_prefixes=folders)
