"""Progress on standard error: a bar on a terminal, and a line a stage anywhere else."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

_PATIENCE = 3.0  # seconds of a stage, after which its pace tells the time left
_LONG = 10.0  # seconds left, from which it gets a line of its own


@contextmanager
def progress_display(
    shown: bool, opening: str = "", faster: str = ""
) -> Iterator[Callable[[str, float], None]]:
    """Gives a function that takes a stage's name and the share of it that is done.

    A long stage tells its time left, and then `faster`, which is said once.
    """
    console, told = Console(stderr=True, force_jupyter=False), set[str]()
    starts: dict[str, float] = {}
    live = shown and console.is_terminal
    if shown and opening:
        print(opening, end="\n\n", file=sys.stderr)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("", total=1)

    def report(stage: str, done: float) -> None:
        if shown and not live and stage not in starts:
            print(f"{stage}...", file=sys.stderr)
        spent = time.monotonic() - starts.setdefault(stage, time.monotonic())
        left = spent * (1 - done) / done if done and spent > _PATIENCE else 0
        amount = f"{left:.0f} s" if left < 100 else f"{left / 60:.0f} min"
        text = f"{stage}: about {amount} left" if left >= 1 else stage
        bar.update(task, description=text, completed=min(done, 0.999))
        if shown and left > _LONG and stage not in told:
            print(f"{text}. {'' if told else faster}".strip(), file=sys.stderr)
            told.add(stage)

    with bar if live else nullcontext():
        yield report
