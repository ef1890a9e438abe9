"""The error and the warning that users see."""

import warnings
from collections.abc import Collection, Iterable
from pathlib import Path

from .cautions import folded_warnings


class InputError(ValueError):
    """Data or options that cannot be used. The message names the cause and the remedy."""


class ArchibayesWarning(UserWarning):
    """A result that stands, but should be read with care."""


def warn(sentences: Iterable[str], told: Collection[str] = ()) -> None:
    """One warning a cause, which may be among those `told` before. It points at the user's line."""
    root = Path(__file__).parent.parent
    # Not the root itself: a clone also holds tests and notebooks, which are users' code.
    folders = tuple(str(root / name) for name in ("api", "core", "inference", "postprocess"))
    for caution in folded_warnings(sentences, told):
        warnings.warn(caution.text(), ArchibayesWarning, stacklevel=2, skip_file_prefixes=folders)
