"""Progress on standard error: a bar on a terminal, and a line a stage anywhere else."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn


@contextmanager
def progress_display(shown: bool, opening: str = "") -> Iterator[Callable[[str, float], None]]:
    """Gives a function that takes a stage's name and the share of it that is done."""
    console, stages = Console(stderr=True, force_jupyter=False), set[str]()
    live = shown and console.is_terminal
    if shown and opening:
        print(opening, end="\n\n", file=sys.stderr)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("", total=1)

    def report(stage: str, done: float) -> None:
        if live:
            bar.update(task, description=stage, completed=min(done, 0.999))
        elif shown and stage not in stages:
            stages.add(stage)
            print(f"{stage}...", file=sys.stderr)

    if live:
        with bar:
            yield report
    else:
        yield report
