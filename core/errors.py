"""The error and the warning that users see."""

import warnings
from collections.abc import Iterable
from pathlib import Path


class InputError(ValueError):
    """Data or options that cannot be used. The message names the cause and the remedy."""


class ArchibayesWarning(UserWarning):
    """A result that stands, but should be read with care."""


def warn(sentences: Iterable[str]) -> None:
    """Each warning points at the user's line, however deep in the library it arose."""
    root = Path(__file__).parent.parent
    # Not the root itself: a clone also holds tests and notebooks, which are users' code.
    folders = tuple(str(root / name) for name in ("api", "core", "inference", "postprocess"))
    for sentence in sentences:
        warnings.warn(sentence, ArchibayesWarning, stacklevel=2, skip_file_prefixes=folders)
