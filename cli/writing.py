"""What commands print and write."""

import json
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import click
import pandas as pd

from ..core.display import csv_safe, strict
from ..core.errors import InputError
from ..core.output import atomic, sparing_inputs
from ..core.spelling import with_flags
from ..core.wording import printable


def say(text: str, err: bool = False) -> None:
    click.echo(with_flags(printable(text)), err=err)


def print_json(found: dict[str, Any]) -> None:
    click.echo(json.dumps(strict(found), allow_nan=False))


def write_csv(table: pd.DataFrame, path: Path, index: bool) -> None:
    text = csv_safe(table).to_csv(index=index)
    path.write_text(text, csv_encoding(text), newline="")


def csv_encoding(text: str) -> str:
    """The byte-order mark is what makes Excel read accents as UTF-8, so it goes only with them."""
    return "utf-8" if text.isascii() else "utf-8-sig"


def figure_file(path: str) -> Any:
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot is '{path}'. End its name with .png, .pdf or .svg.")
    return atomic(path)


def write_figure(figure: Any, path: Path) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(path, dpi=130)


@contextmanager
def rescue(out: str | None) -> Iterator[list[Any]]:
    """If the block fails, save the fit that it has put in the list, and replace no earlier one."""
    finished: list[Any] = []
    try:
        yield finished
    except BrokenPipeError:
        raise
    except BaseException:
        for fitted in finished:
            try:
                folder = Path(out or tempfile.mkdtemp(prefix="archibayes-")).expanduser()
                names = (f"fit-{number}.nc" if number else "fit.nc" for number in count())
                path = next(folder / name for name in names if not (folder / name).exists())
                with sparing_inputs():  # the failed step had taken this name
                    fitted.save(path)
            except InputError:  # the folder itself may be what failed
                fitted.save(path := Path(tempfile.mkdtemp(prefix="archibayes-"), "fit.nc"))
            say(f"A later step failed, but the fit is finished, and saved as {path}", err=True)
        raise
