"""The one way from a command to a result, and from that to the terminal and to files."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from .. import Dependence, Fit, load
from ..core.display import print_whole, result_of
from ..core.errors import InputError
from ..core.output import atomic
from .writing import figure_file, print_json, say, write_csv, write_figure

type Options = dict[str, Any]
type Show = Callable[..., None]

LEVEL_OPTIONS = ("by", "at", "within", "orientation", "horizon", "ci", "cores")
_OUTPUTS = ("out", "rows", "plot", "report")


@contextmanager
def answering(options: Options) -> Iterator[Show]:
    """Takes the output flags, and the flags not given, out of the options.

    Files are claimed before any work. The block then shows a result of a fit or of a dependence,
    and others by name.
    """
    as_json, paths = options.pop("as_json"), given({x: options.pop(x, None) for x in _OUTPUTS})
    for name in set(options) - set(given(options)):
        del options[name]

    def show(source: Fit | Dependence, found: Any, unit: str | None = None, **more: Any) -> None:
        result = result_of(found)
        for flag, name in (("out", "table"), ("rows", "rows")):
            if flag in files:
                table = getattr(result, name)
                write_csv(table, files[flag], index=flag == "rows" or any(table.index.names))
        if "plot" in files:
            write_figure(result.plot(unit=unit), files["plot"])
        if "report" in files:
            if isinstance(source, Fit):
                source = dependence_of(source, {x: options.get(x) for x in ("ci", "cores")})
            source.report(files["report"], unit=unit, include=[result, *more.values()])
        if as_json:
            rows = {name: result_of(one).to_dict()["rows"] for name, one in more.items()}
            print_json(result.to_dict() | rows)
        else:
            for one in (result, *more.values()):
                print_whole(one, briefly="out" in files and one is result)

    with ExitStack() as stack:
        claims = {flag: figure_file if flag == "plot" else atomic for flag in paths}
        files = {flag: stack.enter_context(claims[flag](path)) for flag, path in paths.items()}
        yield show
    if paths:
        say(f"Wrote {', '.join(paths.values())}", err=as_json)


def answer(method: str, options: Options, draws: int | None = None) -> None:
    """Show what a method of a saved fit gives, or one of its dependence, with these keywords."""
    with answering(options) as show:
        fitted, unit = one_fit(options.pop("saved")), options.pop("unit", None)
        if hasattr(Dependence, method):
            dependence = dependence_of(fitted, options, draws)
            show(dependence, getattr(dependence, method)(**without_levels(options)), unit)
        else:
            show(fitted, getattr(fitted, method)(**options), unit)


def one_fit(saved: str) -> Fit:
    if not isinstance(found := load(saved), Fit):
        raise InputError(
            f"'{saved}' holds a fit for every two of several times, and this command takes one. "
            "In Python, save one with archibayes.load(path)[first, second].save(other_path)."
        )
    return found


def dependence_of(fitted: Fit, options: Options, draws: int | None = None) -> Dependence:
    """At the levels asked for, or else at those that the fit was made with."""
    levels = given({name: options.get(name) for name in LEVEL_OPTIONS})
    if not {"by", "at"} & set(levels):
        levels |= {name: fitted.settings[name] for name in ("by", "at")}
    return fitted.dependence(draws=draws, progress=True, **levels)


def given(options: Options) -> Options:
    return {name: value for name, value in options.items() if value is not None and value != ()}


def without_levels(options: Options) -> Options:
    return given({name: value for name, value in options.items() if name not in LEVEL_OPTIONS})
