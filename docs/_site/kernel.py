"""Imported in a page's kernel before its first example."""

import os
import shlex
import sys
import warnings
from contextlib import redirect_stderr
from pathlib import Path

import pandas as pd
from example_files import write_files

from archibayes.cli import main


def command(line):
    """Run `archibayes LINE` in this process, with both streams in order as a terminal has them."""
    with redirect_stderr(sys.stdout):
        status = main(shlex.split(line, comments=True), "archibayes", standalone_mode=False)
    if status:
        raise RuntimeError(f"archibayes {line} exited with {status}")


def _without_path(message, category, *_):
    return f"{category.__name__}: {message}\n"


warnings.formatwarning = _without_path
# ipykernel sets this, which would put every frame of a progress bar in the page.
os.environ.pop("FORCE_COLOR", None)
pd.set_option("display.precision", 3, "display.max_rows", 24, "display.max_colwidth", None)
write_files(Path())
