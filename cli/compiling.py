"""The first run's compiling, shared with a second process: numba compiles on one thread at a time.

The two meet only in the cache. Neither waits for the other, so no result depends on the second.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from .. import __version__
from ..core.cache import digest, read, write
from ..core.limits import usable_cores


@contextmanager
def compiling_ahead(cores: int | None) -> Iterator[None]:
    """Until one has finished for this installation, and only where the cache can be written."""
    name, nowhere = f"rehearsed-{digest(__version__, sys.version, sys.prefix)}", subprocess.DEVNULL
    with ExitStack() as ending:
        if (cores or usable_cores()) > 1 and not read(name) and write(name, b""):
            command = [sys.executable, "-P", "-m", "archibayes.api.rehearsal", name]
            with suppress(OSError):
                second = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
                ending.enter_context(second)
                ending.callback(second.kill)
        yield
