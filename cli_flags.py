"""Flags that several commands share. Each arrives under its Python keyword, or as None."""

from collections.abc import Callable
from typing import Any

import click

type Command = Callable[..., Any]
type Decorator = Callable[[Command], Command]


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _flag(name: str, metavar: str, text: str, **settings: Any) -> Decorator:
    return click.option(name, metavar=metavar, help=text, nargs=len(metavar.split()), **settings)


# How a file is written: the DataOptions that `read_table` uses.
file_flags = _together(
    _flag("--sheet", "NAME", "The sheet of a workbook that has several tables."),
    _flag("--header-row", "N", "The row of column names, if it is not found.", type=int),
    _flag("--separator", "MARK", "What parts the cells, if it is not found: ';', tab, space."),
    click.option("--decimal", type=click.Choice([".", ","]), help="Settles what 1.234 means."),
    _flag("--encoding", "NAME", "The text encoding, such as cp1252, if it is not found."),
)

# Every DataOptions keyword.
data_flags = _together(
    _flag("--times", "T1 T2", "A row a pair: the columns of the two times."),
    _flag("--events", "E1 E2", "Their event flags, 1 if seen. Without them nothing is censored."),
    _flag("--id", "COLUMN", "A row a member: the column that names the pair."),
    _flag("--member", "COLUMN", "With --id: what tells the two apart. By default, row order."),
    _flag("--time", "COLUMN", "With --id: the time."),
    _flag("--event", "COLUMN", "With --id: the event flag."),
    _flag("--intervals", "L1 R1 L2 R2", "Times known to lie in (L, R]. R may be blank or inf."),
    _flag("--dates", "D1 D2", "Dates: the columns of the two events, blank if not seen."),
    _flag("--start", "COLUMN", "With --dates: the date from which days are counted."),
    _flag("--end", "COLUMN", "With --dates: the closing date, which censors."),
    _flag("--as-of", "YYYY-MM-DD", "With --dates: the day that censors the cases still open."),
    click.option(
        "--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="Settles 01/02/2024."
    ),
    _flag("--event-value", "VALUE", "The value that marks an event, if not 1, true or yes."),
    _flag("--weights", "COLUMN", "How many pairs each row stands for."),
    _flag("--resolution", "STEP", "The step that times were rounded to; 0 if exact.", type=float),
    _flag("--count-from", "[0|1]", "Whether the first step is recorded as 0 or as 1.", type=int),
    file_flags,
)

covariate_flags = _together(
    _flag("--covariates", "FORMULA", "Covariates, such as 'age + group'."),
    _flag("--by", "COLUMN[:CUT,CUT]", "Levels to report. Repeat it to cross.", multiple=True),
)

json_flag = click.option("--json", "as_json", is_flag=True, help="Print JSON and nothing else.")
