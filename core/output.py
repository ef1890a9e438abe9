"""Writing files so that an interrupted or failed run leaves earlier ones whole."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from .errors import InputError

type PathLike = str | os.PathLike[str]


@contextmanager
def staged(folder: PathLike, *names: str) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` together, if the block ends well.

    Enter it before the long work: it fails at once if `folder` cannot take files of these names.
    A file that cannot be replaced, as when it is locked, is refused, and the new one kept.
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
            files = sorted(Path(scratch.name).iterdir())
            if refusals := [text for file in files if (text := _deliver(file, target / file.name))]:
                raise InputError(" ".join(refusals))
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
    if _links_to_file(target):  # its own folder may be read-only
        target = target.resolve()
    with staged(target.parent, target.name) as scratch:
        yield scratch / target.name


def _links_to_file(path: Path) -> bool:
    with suppress(OSError):
        return path.is_symlink() and path.is_file()
    return False


def _deliver(file: Path, place: Path) -> str | None:
    """Put the file in its place. Failing that, keep it under a free name, and say so."""
    try:
        _replace(file, place)
    except BrokenPipeError:
        raise
    except OSError as error:
        names = (place.with_stem(f"{place.stem}-{number}") for number in count(1))
        kept = file.replace(next(name for name in names if not os.path.lexists(name)))
        return (
            f"Cannot replace '{place}': {error.strerror or error}. The new file was saved as "
            f"'{kept}'. If another program has the old one open, close it, and rename the new one."
        )
    return None


def _replace(file: Path, place: Path) -> None:
    if place.exists() and not place.is_file():  # a pipe or a device is written to, never replaced
        with file.open("rb") as source, place.open("wb") as sink:
            shutil.copyfileobj(source, sink)
    elif place.is_symlink():
        # The link may lead to another disk, and only a move within one is atomic.
        real = Path(os.path.realpath(place))
        _inherit(file, real)
        with tempfile.TemporaryDirectory(prefix=".archibayes-", dir=real.parent) as beside:
            copy = Path(shutil.copy(file, beside))
            _inherit(copy, real)
            copy.replace(real)
    else:
        _inherit(file, place)
        file.replace(place)


def _inherit(file: Path, old: Path) -> None:
    """Take the old file's permissions, and its owners as far as this user may."""
    if not old.exists():
        return
    status = old.stat()
    if hasattr(os, "chown"):
        for owners in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(file, *owners)
    # Some shared drives have no permissions to set.
    with suppress(OSError):
        shutil.copymode(old, file)


def _unwritable(folder: Path, error: OSError) -> InputError:
    cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror or error
    return InputError(f"Cannot write to the folder '{folder}': {cause}. Choose another place.")
