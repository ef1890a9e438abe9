"""Writing files so that an interrupted or failed run leaves earlier ones whole."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError

type PathLike = str | os.PathLike[str]


@contextmanager
def staged(folder: PathLike, *names: str) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` together, if the block ends well.

    Enter it before the long work: it fails at once if `folder` cannot take files of these names.
    """
    target = Path(folder).expanduser()
    try:
        for name in names:
            if (target / name).is_dir():
                raise IsADirectoryError(0, f"{name} is a folder there")
        is_new = not target.exists()
        target.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".archibayes-", dir=target)
    except OSError as error:
        raise _unwritable(target, error) from None
    try:
        with scratch:
            yield Path(scratch.name)
            for file in sorted(Path(scratch.name).iterdir()):
                file.replace(target / file.name)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _unwritable(target, error) from error
    finally:
        if is_new and not any(target.iterdir()):
            target.rmdir()


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A scratch path that replaces `path` if the block ends well."""
    target = Path(path).expanduser()
    with staged(target.parent, target.name) as scratch:
        yield scratch / target.name


def _unwritable(folder: Path, error: OSError) -> InputError:
    cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror or error
    return InputError(f"Cannot write to the folder '{folder}': {cause}. Choose another place.")
