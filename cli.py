"""The command line. Commands import what they need, so that --help starts at once."""

import io
import json
import sys
from typing import Any

import click

from .cli_flags import covariate_flags, data_flags, json_flag
from .data.errors import InputError
from .data.wording import printable


class _Commands(click.Group):
    """Turns bad input into a message and exit code 2."""

    def invoke(self, ctx: click.Context) -> Any:
        # A label that the terminal's encoding lacks must not end the run.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {printable(str(error))}", err=True)
            ctx.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="archibayes")
def main() -> None:
    """How strongly, and in what shape, two censored times depend on each other."""


@main.command()
@click.argument("file")
@data_flags
@covariate_flags
@json_flag
def check(file: str, as_json: bool, **options: Any) -> None:
    """Say what would be read from FILE, without fitting.

    FILE is a CSV, TSV, Excel or Parquet file. Say where its two times are with --times, or --id
    and --time, or --intervals, or --start and --dates.
    """
    from .api.check import check

    found = check(file, **options)
    click.echo(json.dumps(found.to_dict()) if as_json else str(found))
