"""Flags that are repeated, or short of values. Left to itself, click misreads both silently."""

from dataclasses import dataclass, field
from itertools import pairwise
from os.path import exists

import click

from ..core.wording import counted


class Several(click.Option):
    """A flag whose values add up: `--entry a b` is `--entry a --entry b`."""

    def takes(self, word: str) -> bool:
        """A flag of numbers leaves other words to the command."""
        try:
            self.type.convert(word, self, None)
        except click.BadParameter:
            return False
        return True


@dataclass
class _Use:
    flag: click.Option | None
    name: str = ""
    values: list[str] = field(default_factory=list)
    loose: list[int] = field(default_factory=list)  # the positions of the words that follow


def _check_values(use: _Use, after: _Use, ctx: click.Context) -> None:
    """Click would take the next flag for a value that is missing."""
    if use.flag is None or after.flag is None or use.flag.is_flag:
        return
    may_be_bare = isinstance(use.flag.flag_value, str)  # as --cure is
    if len(use.values) < use.flag.nargs and not may_be_bare:
        wanted = use.flag.make_metavar(ctx)
        given = f"{counted(len(use.values), 'value')} before {after.name}"
        raise click.UsageError(f"{use.name} takes {wanted}, but has {given}.", ctx)


class Command(click.Command):
    """Each of its flags accumulates, or is refused if it is repeated with another value."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        uses, first = self._uses(args), dict[click.Option, _Use]()
        for use, after in pairwise(uses):
            _check_values(use, after, ctx)
        for use in uses:
            if use.flag is None or use.flag.multiple:
                continue
            earlier = first.setdefault(use.flag, use)
            if (earlier.name, earlier.values) != (use.name, use.values):
                name = "/".join(use.flag.opts + use.flag.secondary_opts)
                raise click.UsageError(f"{name} is given twice. Give it once.", ctx)

        extra = {
            at: use.name
            for use in uses
            for at in use.loose
            if isinstance(use.flag, Several) and use.flag.takes(args[at])
        }
        if extra and len(extra) == sum(len(use.loose) for use in uses):
            # The command's own file is among them.
            del extra[max(extra, key=lambda at: (exists(args[at]), at))]  # noqa: PTH110
        words = [f"{extra[at]}={word}" if at in extra else word for at, word in enumerate(args)]
        return super().parse_args(ctx, words)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Under the headings that `flags.group` gave them, in the order of their first flags."""
        groups: dict[str, list[tuple[str, str]]] = {}
        for flag in self.get_params(ctx):
            if isinstance(flag, click.Option) and (record := flag.get_help_record(ctx)):
                groups.setdefault(getattr(flag, "heading", "Options"), []).append(record)
        for heading, records in groups.items():
            with formatter.section(heading):
                formatter.write_dl(records)

    def _uses(self, args: list[str]) -> list[_Use]:
        options = [flag for flag in self.params if isinstance(flag, click.Option)]
        flags = {name: flag for flag in options for name in flag.opts + flag.secondary_opts}
        uses = [_Use(None)]
        for at, word in enumerate(args):
            (name, equals, value), last = word.partition("="), uses[-1]
            if word == "--":
                return [*uses, _Use(None, loose=list(range(at + 1, len(args))))]
            if name in flags:
                uses.append(_Use(flags[name], name, [value] if equals else []))
            elif last.flag and not last.flag.is_flag and len(last.values) < last.flag.nargs:
                last.values.append(word)
            elif word.startswith("-") and not word[1:2].isdigit():
                uses.append(_Use(None))  # --help, or a flag that click will refuse
            else:
                last.loose.append(at)
        return uses
