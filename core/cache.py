"""What saves later work. A file that is missing or damaged costs only that work."""

import hashlib
import os
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from weakref import WeakKeyDictionary

_CHECKSUM = hashlib.sha256().digest_size


def remembered[T, R](function: Callable[[T], R]) -> Callable[[T], R]:
    """Each result is found once, whichever threads ask, and kept while its argument lives."""
    found, lock = WeakKeyDictionary[T, R](), threading.Lock()

    @wraps(function)
    def recalled(key: T) -> R:
        with lock:
            return found[key] if key in found else found.setdefault(key, function(key))

    return recalled


def digest(*parts: object) -> str:
    """Of values whose repr is the same in every process."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def read(name: str) -> bytes | None:
    """What was written under this name, if it is there and whole."""
    try:
        stored = (_folder() / name).read_bytes()
    except (OSError, RuntimeError):  # the second means that there is no home
        return None
    checksum, content = stored[:_CHECKSUM], stored[_CHECKSUM:]
    return content if checksum == _checksum(name, content) else None


def write(name: str, content: bytes) -> bool:
    """False if the disk is full or read-only. Processes may write one name together."""
    with suppress(OSError, RuntimeError):
        folder = _folder()
        folder.mkdir(parents=True, exist_ok=True)
        scratch = folder / f"{uuid.uuid4().hex}.partial"
        try:
            scratch.write_bytes(_checksum(name, content) + content)
            scratch.replace(folder / name)
        finally:
            scratch.unlink(missing_ok=True)
        return True
    return False


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "archibayes")
