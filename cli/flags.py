"""Flags that several commands share. Each arrives under its Python keyword, or as None."""

from collections.abc import Callable
from typing import Any

import click

from ..core.errors import InputError
from .repeats import Several

type Command = Callable[..., Any]
type Decorator = Callable[[Command], Command]


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def group(heading: str, *options: Decorator) -> Decorator:
    """Flags that --help lists under one heading."""

    def decorate(command: Any) -> Any:
        before = len(getattr(command, "__click_params__", ()))
        command = _together(*options)(command)
        for flag in command.__click_params__[before:]:
            flag.heading = heading
        return command

    return decorate


def _flag(name: str, metavar: str, text: str, **settings: Any) -> Decorator:
    return click.option(name, metavar=metavar, help=text, nargs=len(metavar.split()), **settings)


def _several(name: str, metavar: str, text: str, **settings: Any) -> Decorator:
    return click.option(name, metavar=metavar, help=text, cls=Several, multiple=True, **settings)


def numbers(name: str, metavar: str, text: str) -> Decorator:
    """A flag that takes one number or more, and gives a lone one as it is."""

    def given(_context: Any, _flag: Any, values: tuple[float, ...]) -> Any:
        return values[0] if len(values) == 1 else values or None

    return _several(name, metavar, text, type=float, callback=given)


def _read_numbers(text: str, flag: str, example: str) -> list[float]:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} is {text!r}. Give numbers, as in {flag} {example}.") from None


def number_list(name: str, metavar: str, text: str, example: str) -> Decorator:
    def given(_context: Any, _flag: Any, word: str | None) -> list[float] | None:
        return None if word is None else _read_numbers(word, name, example)

    return _flag(name, metavar, text, callback=given)


def _points(_context: Any, _flag: Any, words: tuple[str, ...]) -> list[list[float]] | None:
    points = [_read_numbers(word, "--points", "12,24") for word in words]
    if any(len(point) > 2 for point in points):
        raise InputError("Each of --points is one time, or two as in 12,24. Part them by spaces.")
    return [[point[0], point[-1]] for point in points] or None


def _time_or_date(_context: Any, _flag: Any, word: str) -> float | str:
    try:
        return float(word)
    except ValueError:
        return word


def _horizons(_context: Any, _flag: Any, words: str | None) -> list[float | str] | None:
    return (
        None if words is None else [_time_or_date(None, None, x.strip()) for x in words.split(",")]
    )


class _Registered(click.Option):
    """Takes a name from a registry, which only --help imports. The API checks the name."""

    def make_metavar(self, ctx: click.Context) -> str:
        from ..models.choices import CHOICES

        return f"[{'|'.join(CHOICES[self.name])}]"


def _choice(name: str, choices: str, text: str) -> Decorator:
    return click.option(name, type=click.Choice(choices.split()), help=text)


def _switch(name: str, text: str) -> Decorator:
    return click.option(name, is_flag=True, default=None, help=text)


def _names(_context: Any, _flag: Any, words: tuple[str, ...]) -> Any:
    if not any("=" in word for word in words):
        return words or None
    found = dict(word.split("=", 1) for word in words if "=" in word)
    if len(found) < len(words):
        raise click.BadParameter("Write each as COLUMN=NAME, and name no column twice.")
    return found


# How a file is written: the DataOptions that `read_table` uses.
file_flags = group(
    "How the file is written",
    _flag("--sheet", "NAME", "The sheet of a workbook that has several tables."),
    _flag("--header-row", "N", "The row of column names, if it is not found.", type=int),
    _flag("--separator", "MARK", "What parts the cells, if it is not found: ';', tab, space."),
    click.option("--decimal", type=click.Choice([".", ","]), help="Settles what 1.234 means."),
    _flag("--encoding", "NAME", "The text encoding, such as cp1252, if it is not found."),
)

_date_flags = _together(
    _several("--start", "COLUMN...", "With --dates: the date of time 0, or one for each time."),
    _several("--end", "COLUMN...", "The end of follow-up, which censors blanks; or one for each."),
    _flag("--as-of", "YYYY-MM-DD", "With --dates: the day that censors the cases still open."),
    _choice("--date-order", "dmy mdy ymd", "Settles 01/02/2024."),
)

_meaning_flags = group(
    "What the values mean",
    _several("--event-value", "VALUE...", "What marks an event, if not 1 or yes; or one for each."),
    _flag("--weights", "COLUMN", "How many pairs each row stands for."),
    _flag("--resolution", "STEP", "The step that times were rounded to; 0 if exact.", type=float),
    _flag("--count-from", "[0|1]", "Whether the first step is recorded as 0 or as 1.", type=int),
)

unit_flag = _flag("--unit", "NAME", "What to call the unit of time, such as months.")
_naming_flags = group(
    "Names in the output",
    _several(
        "--names",
        "[COLUMN=]NAME...",
        "What outputs call the times, in order; or times and covariates, as age='Age at onset'.",
        callback=_names,
    ),
    unit_flag,
)

_WHERE, _SAMPLED = "Where the times are", "How the pairs were sampled"
_layout_flags = group(
    _WHERE,
    _flag("--times", "T1 T2", "A row a pair: the columns of the two times."),
    _flag("--events", "E1 E2", "Their event flags, 1 if seen. Without them nothing is censored."),
    _flag("--id", "COLUMN", "A row a member: the column that names the pair."),
    _flag("--member", "COLUMN", "With --id: what tells the two apart. By default, row order."),
    _flag("--members", "M1 M2", "With --member: the two of its values to use, in order."),
    _flag("--time", "COLUMN", "With --id: the time."),
    _flag("--event", "COLUMN", "With --id: the event flag."),
    _flag("--intervals", "L1 R1 L2 R2", "Times known to lie in (L, R]. R may be blank or inf."),
    _flag("--dates", "D1 D2", "Dates: the columns of the two events, blank if not seen."),
    _date_flags,
)

_weights_flag = _flag("--sampling-weights", "COLUMN", "Case-cohort, survey or such weights.")
_sampling_flags = group(
    _SAMPLED,
    _several(
        "--entry", "COLUMN...", "Both were event-free then, or the pair is not here; or one each."
    ),
    _flag("--selected", "EVENT", "What puts a pair here: any-event, both-events, a time, or no."),
    _several("--followed", "COLUMN...", "Each pair's follow-up, for --selected or --competing."),
    _flag("--terminal", "TIME", "The time whose event ends follow-up for the other."),
    _switch("--composite", "With --terminal: the other time ends at either event, as PFS does."),
    _switch("--sequential", "Time 2 starts when time 1 ends."),
    _weights_flag,
    _several(
        "--cure",
        "[TIME...]",
        "An event may never come: both, or those named.",
        is_flag=False,
        flag_value="both",
    ),
    _several("--competing", "VALUE...", "What marks an event that rules this out, or its date."),
    _flag(
        "--cluster",
        "COLUMN",
        "What pairs are nested in; with --time and no --id, what members are.",
    ),
)

# Every DataOptions keyword.
data_flags = _together(_layout_flags, _meaning_flags, _sampling_flags, _naming_flags, file_flags)
book_flags = _together(_layout_flags, _meaning_flags, _sampling_flags, file_flags)

pairwise_flags = _together(
    group(
        _WHERE,
        _several("--times", "T1,T2,T3", "The columns of the times, parted by commas or by spaces."),
        _several("--events", "E1,E2,E3", "Their event flags."),
        _several("--dates", "D1,D2,D3", "Or the columns of the events' dates."),
        _date_flags,
    ),
    _meaning_flags,
    group(
        _SAMPLED,
        _several("--entry", "COLUMN,...", "When all were event-free: one column, or one for each."),
        _choice(
            "--selected", "any-event no", "Say no if follow-up cannot end before the first event."
        ),
        _several("--cure", "TIME,...", "The times whose events may never come."),
        _several("--competing", "VALUE,...", "What marks an event that rules one out, or dates."),
        _several("--followed", "COLUMN,...", "Each row's follow-up, for --competing."),
        _flag("--cluster", "COLUMN", "What the rows are nested in."),
        _weights_flag,
    ),
    _naming_flags,
    file_flags,
)

covariates_flag = _flag(
    "--covariates",
    "FORMULA",
    "Covariates, such as 's(age) + (1 | centre)'. Repeats add up.",
    multiple=True,
    callback=lambda _context, _flag, formulas: " + ".join(formulas) or None,
)
by_flag = _several("--by", "COLUMN[:CUT,CUT]", "Levels; COLUMN:auto finds a cut. Repeat to cross.")
ci_flag = _flag("--ci", "SHARE", "The probability of intervals, if not 0.95.", type=float)
cores_flag = _flag("--cores", "N", "How many cores to use, if not all.", type=click.IntRange(1))
seed_flag = _flag("--seed", "N", "The same seed gives the same result.", type=int)

model_flags = group(
    "The model",
    covariates_flag,
    click.option("--model", cls=_Registered, help="The model, if not flexible."),
    click.option("--copula", cls=_Registered, help="A copula family, if any."),
    click.option("--family", cls=_Registered, help="If not weibull; or two, as in burr,weibull."),
    _flag("--scale", "FORMULA", "Log scale's own formula, in place of --covariates."),
    _flag("--shape", "FORMULA", "Log shape's own formula; 1 makes it constant."),
    _flag("--dependence", "FORMULA", "The dependence's own formula."),
    _choice(
        "--warp", "auto on off", "A learnt clock for each time; by default where the data ask."
    ),
    _flag("--clock", "FORMULA", "The clocks' own formula, which turns them on."),
)

method_flags = group(
    "How it is fitted",
    _choice(
        "--method",
        "auto nuts laplace mle nonparametric",
        "By default NUTS where it is quick or needed, else Laplace.",
    ),
    _flag("--draws", "N", "Posterior draws, if not 4000.", type=int),
    seed_flag,
)

# The keywords of `Fit.dependence`.
level_flags = group(
    "Levels, and the dependence in them",
    by_flag,
    _flag("--at", "COLUMN[:VALUE,VALUE]", "Exact values of a covariate, for tau as a curve."),
    click.option(
        "--within/--pooled", default=None, help="The dependence at fixed covariates, or not."
    ),
    _choice("--orientation", "cdf survival", "Which functions the copula joins, if not the CDFs."),
    _flag(
        "--horizon",
        "H1 H2",
        "The end of follow-up, if not each level's own.",
        type=click.FloatRange(0, min_open=True),
    ),
    ci_flag,
)

_money_flags = _together(
    _flag("--severity", "C1 C2", "What each time's event cost, to learn from: a column, or 0."),
    _flag("--amounts", "A1 A2", "What each time's event brings, if known: a column, or a number."),
    _switch("--unreported", "Add the claims that have begun and are not yet on file."),
    _flag("--interest", "RATE", "Discount: a year with dates, else a unit of time.", type=float),
)
# The keywords of `Fit.forecast`.
forecast_flags = group(
    "The forecast",
    _flag("--horizon", "T,T,...", "How far ahead: times, dates or 'ultimate'.", callback=_horizons),
    _flag("--open", "COLUMN", "True for the rows still followed. Dates tell by themselves."),
    _switch("--all-open", "Every censored time is still followed."),
    _several("--by", "COLUMN[:CUT,CUT]", "Levels, by any column. Repeat to cross."),
    _money_flags,
    _flag("--draws", "N", "Totals to simulate, if not 1000.", type=int),
    ci_flag,
    seed_flag,
    cores_flag,
)

backtest_flags = group(
    "The backtest",
    _flag("--back", "T|DATE", "How far to go back.", required=True, callback=_time_or_date),
    _flag("--horizon", "T,T,...", "How far ahead from there, if not to today.", callback=_horizons),
    _flag("--elapsed", "COLUMN", "Without dates: the time from each row's start to today."),
    by_flag,
    _money_flags,
    ci_flag,
    cores_flag,
)

annuity_flags = group(
    "Annuities",
    _flag("--interest", "RATE", "The rate for one period, such as 0.05.", type=float),
    _flag("--period", "T", "Between payments; a year with dates, or 1.", type=float),
    _flag("--term", "N", "The most payments, if not for life.", type=int),
)

tail_flag = _flag("--tail", "SHARE", "The size of the measures' tails, if not 0.1.", type=float)
points_flag = _several(
    "--points", "T1,T2...", "Where to measure over time, if not the diagonal.", callback=_points
)
# What `fit` and `report` add when they are asked.
more_flags = group(
    "More results",
    _several(
        "--effects", "COLUMN[:VALUE,VALUE]", "Add a covariate's effects, or those of members."
    ),
    _several("--effects-horizon", "T...", "Up to this time, or one for each.", type=float),
    _switch("--measures", "Add Spearman's rho, Blomqvist's beta and the tails."),
    tail_flag,
    _switch("--over-time", "Add the cross-ratio and the casewise concordance."),
    points_flag,
    _switch("--compare-copulas", "Also fit each named copula, and rank them."),
)

json_flag = click.option("--json", "as_json", is_flag=True, help="Print JSON and nothing else.")
saved = click.argument("saved", metavar="FIT.nc")
rows_flag = _flag("--rows", "FILE.csv", "Write each row's own part here.")
plot_flag = _flag("--plot", "FILE.png", "Draw it; .pdf and .svg work too.")
output_flags = _together(
    _flag("--out", "FILE.csv", "Write the table here."),
    _flag("--report", "FILE.html", "Write the fit's report, with this result."),
    json_flag,
)
times_flag = number_list("--times", "T,T,...", "The times, if not those of follow-up.", "12,24,60")
alive_at_flag = _flag(
    "--alive-at", "T", "Start here, among pairs with no event so far.", type=float
)
curve_flags = _together(by_flag, times_flag, ci_flag, plot_flag, output_flags)
