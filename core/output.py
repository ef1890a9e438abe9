"""Writing files so that no input is replaced, and a failed run leaves earlier ones whole."""

import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path

from .errors import InputError

type PathLike = str | os.PathLike[str]

# For its owner alone. Python gives a Windows folder of just 0o700 an access list of its own, and
# files that were moved out of it would keep that, so that no colleague could open them.
_PRIVATE = stat.S_IRWXU | stat.S_ISVTX
# The files of the command that is running: by real path and by inode, whether each is written.
_USED: ContextVar[dict[object, tuple[Path, bool]]] = ContextVar("used")


@contextmanager
def sparing_inputs() -> Iterator[None]:
    """Within it, no file is both read and written, or written twice, by any path or link."""
    token = _USED.set({})
    try:
        yield
    finally:
        _USED.reset(token)


def input_path(path: PathLike) -> Path:
    """The path of a file that is about to be read. Every reader of users' files asks for it."""
    _use(file := Path(path).expanduser(), written=False)
    return file


def _use(path: Path, *, written: bool) -> None:
    if (used := _USED.get(None)) is None:
        return
    keys: list[object] = [os.path.normcase(os.path.realpath(path))]
    with suppress(OSError):
        if not stat.S_ISREG((status := path.stat()).st_mode):
            return
        if status.st_ino:  # some shared drives number no files
            keys.append((status.st_dev, status.st_ino))
    if (earlier := next((used[key] for key in keys if key in used), None)) is None:
        used.update(dict.fromkeys(keys, (path, written)))
        return
    other, other_written = earlier
    if written and other_written:
        raise InputError(f"Two outputs would go to '{path}'. Give each a file of its own.")
    if written or other_written:
        source, output = (other, path) if written else (path, other)
        raise InputError(
            f"Writing '{output}' would replace the input '{source}'. Choose another place for it."
        )


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A new folder, removed afterwards. On Windows, tempfile would retry a refusal for hours."""
    (folder := parent / f".archibayes-{uuid.uuid4().hex[:12]}").mkdir(_PRIVATE)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def staged(folder: PathLike, *names: str) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` together, if the block ends well.

    Enter it before the long work: it fails at once if `folder` cannot take files of these names.
    A file that cannot be replaced, as when it is locked, is refused, and the new one kept.
    """
    target, is_new = Path(folder).expanduser(), False
    try:
        for name in names:
            if (target / name).is_dir():
                raise IsADirectoryError(0, f"{name} is a folder there")
            _use(target / name, written=True)
        absent = not target.exists()
        target.mkdir(parents=True, exist_ok=True)
        is_new = absent
        with scratch_folder(target) as scratch:
            yield scratch
            files = sorted(scratch.iterdir())
            for name in {file.name for file in files} - set(names):
                _use(target / name, written=True)
            if refusals := [text for file in files if (text := _deliver(file, target / file.name))]:
                raise InputError(" ".join(refusals))
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror or error
        message = f"Cannot write to the folder '{target}': {cause}. Choose another place."
        raise InputError(message) from error
    finally:
        if is_new and not any(target.iterdir()):
            target.rmdir()


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A scratch path that replaces `path` if the block ends well."""
    target = Path(path).expanduser()
    if os.path.islink(target) and os.path.isfile(target):  # noqa: PTH113, PTH114, as Path's can raise
        target = target.resolve()  # the link's own folder may be read-only
    with staged(target.parent, target.name) as scratch:
        yield scratch / target.name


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
        with scratch_folder(real.parent) as beside:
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
