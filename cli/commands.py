"""The command line. Commands import what they need, so that --help starts at once."""

import atexit
import gc
import io
import json
import sys
import warnings
from typing import Any

import click

from .. import __version__
from ..core.errors import ArchibayesWarning, InputError
from ..core.output import sparing_inputs
from ..core.spelling import FLAGS, with_flags
from ..core.wording import printable
from . import flags
from .compiling import compiling_ahead
from .repeats import Command


class _Commands(click.Group):
    """Turns bad input into a message and exit code 2, and lets no command replace its input."""

    command_class = Command

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """As a program of its own. Imports make many objects that last, so collect less often."""
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        sys.setswitchinterval(0.0005)  # a thread that imports then holds up no work on arrays
        return super().__call__(*arguments, **options)

    def invoke(self, ctx: click.Context) -> Any:
        # A label that the terminal's encoding lacks must not end the run.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        commands = self.commands.values()
        python = FLAGS.set(frozenset(x for one in commands for p in one.params for x in p.opts))
        try:
            with warnings.catch_warnings(), sparing_inputs():
                warnings.simplefilter("always", ArchibayesWarning)
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {with_flags(printable(str(error)))}", err=True)
            ctx.exit(2)
        finally:
            FLAGS.reset(python)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {with_flags(printable(str(message)))}", err=True)


def _answer(method: str, options: dict[str, Any], draws: int | None = None) -> None:
    from .answers import answer

    answer(method, options, draws)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="archibayes")
def main() -> None:
    """How strongly, and in what shape, two censored times depend on each other."""


@main.command()
@click.option("--out", metavar="DIR", default="archibayes-demo", show_default=True)
@flags.json_flag
@flags.cores_flag
def demo(out: str, as_json: bool, cores: int | None) -> None:
    """Analyse the bundled retinopathy study, by age at onset up to and over 20."""
    click.get_current_context().with_resource(compiling_ahead(cores))
    from .. import datasets
    from .steps import run_fit

    columns = {"times": ("time1", "time2"), "events": ("event1", "event2")}
    names = {"time1": "treated eye", "time2": "untreated eye", "age": "age at onset"}
    options = {"names": names, "unit": "months", "by": "age:20", "seed": 1, "cores": cores}
    lead = (
        "Kendall's tau between the months to loss of vision in the treated eye and in the "
        "untreated eye is {tau:.2f} (95% credible interval {lower:.2f} to {upper:.2f}), in {n:.0f} "
        "patients with diabetic retinopathy. Independent times would have 0.\nFollow-up can order "
        "{orderable:.0%} of the comparisons between patients. Among those, tau is "
        "{tau_followup:.2f}. The rest is extrapolation."
    )
    run_fit(datasets.retinopathy(), out, as_json, columns | options, lead)


@main.command()
@click.argument("file")
@flags.data_flags
@flags.covariates_flag
@flags.by_flag
@flags.json_flag
def check(file: str, as_json: bool, **options: Any) -> None:
    """Say what would be read from FILE, without fitting.

    FILE is a table: CSV, Excel, Parquet, Stata, SPSS, SAS or R. Say where its two times are
    with --times, or --id and --time, or --intervals, or --start and --dates.
    """
    from .. import check

    found = check(file, **{name: value for name, value in options.items() if value != ()})
    click.echo(json.dumps(found.to_dict()) if as_json else str(found))


@main.command()
@click.argument("file")
@flags.data_flags
@flags.model_flags
@flags.method_flags
@flags.level_flags
@flags.more_flags
@flags.cores_flag
@click.option("--out", metavar="DIR", help="Write the fit, tables, plot and report here.")
@flags.json_flag
def fit(file: str, out: str | None, as_json: bool, **options: Any) -> None:
    """Fit the pairs in FILE, and give tau, K and lambda by level.

    \b
    archibayes fit eyes.csv --times time1 time2 --events event1 event2 --by age:20 --out eyes
    """
    click.get_current_context().with_resource(compiling_ahead(options["cores"]))
    from .steps import run_fit

    run_fit(file, out, as_json, options)


@main.command()
@click.argument("file")
@flags.pairwise_flags
@flags.model_flags
@flags.method_flags
@flags.level_flags
@flags.cores_flag
@click.option("--out", metavar="DIR", help="Write the fits, table, plot and report here.")
@flags.json_flag
def pairwise(file: str, out: str | None, as_json: bool, **options: Any) -> None:
    """Fit every two of several times in FILE.

    \b
    archibayes pairwise claims.csv --times medical,income,care --events paid1,paid2,paid3
    """
    from .steps import run_pairwise

    run_pairwise(file, out, as_json, options)


@main.command()
@flags.saved
@flags.level_flags
@flags.more_flags
@flags.cores_flag
@flags.unit_flag
@click.option("--out", metavar="FILE.html", help="By default report.html, beside the fit.")
def report(saved: str, out: str | None, **options: Any) -> None:
    """Write the HTML report of a saved fit."""
    from .steps import run_report

    run_report(saved, out, options)


@main.command()
@flags.saved
@flags.level_flags
@flags.cores_flag
@click.option("--n", type=int, required=True, help="Pairs for each draw.")
@click.option("--draws", type=int, help="Posterior draws to use, if not 100.")
@click.option("--dim", type=int, default=2, help="The dimension, if not 2.")
@click.option("--sampler", type=click.Choice(["auto", "rlaptrans", "kendall"]), default="auto")
@flags.seed_flag
@click.option("--out", metavar="FILE.csv", required=True)
def simulate(saved: str, out: str, **options: Any) -> None:
    """Simulate from each posterior generator of a saved fit."""
    from .steps import run_simulate

    run_simulate(saved, out, options)


@main.command()
@flags.saved
@flags.level_flags
@flags.cores_flag
@click.option("--samples", type=int, default=1000, help="Samples a level, if not 1000.")
@click.option("--n", type=int, help="Pairs in a sample, if not as many as the level has.")
@click.option("--lower", type=float, default=0.0, help="The L2 distance's lower limit, if not 0.")
@flags.seed_flag
@flags.json_flag
def select(**options: Any) -> None:
    """Say which Archimedean family each level is nearest to."""
    _answer("select_family", options, max(40, options["samples"]))


@main.command()
@flags.saved
@click.argument("new", metavar="[NEW.csv]", required=False)
@click.option("--second", metavar="FILE", help="Member 2's own covariates, where they differ.")
@flags.times_flag
@click.option("--given", metavar="TIME", help="The time that is known: its name, or 1 or 2.")
@flags.numbers("--happened-at", "T [T]", "Its event came at T, or between two visits.")
@click.option("--not-by", type=float, metavar="T", help="Its event had not come by T.")
@flags.numbers("--alive-at", "T [T]", "Both were event-free then; with --given, the other was.")
@flags.number_list("--quantiles", "P,P,...", "Add the time left; 0.5 gives its median.", "0.25,0.5")
@flags.annuity_flags
@flags.ci_flag
@flags.file_flags
@flags.plot_flag
@flags.output_flags
def predict(saved: str, quantiles: list[float] | None, **options: Any) -> None:
    """Survival curves for the subjects in NEW.csv, a row each, or for the population.

    It gives P(T1 > t, T2 > t), or with --given, the survival of the other time. With --alive-at
    and --interest it also values annuities.
    """
    from .answers import answering, given, one_fit

    terms = given({name: options.pop(name) for name in ("interest", "period", "term")})
    if terms and not ("interest" in terms and options["alive_at"] and not options["given"]):
        raise InputError("Annuities need both --alive-at and --interest, and no --given.")
    with answering(options) as show:
        found: Any = (fitted := one_fit(saved)).predict(**options)
        more = {"quantiles": found.quantiles(quantiles)} if quantiles else {}
        show(fitted, found, **more | ({"annuities": found.annuities(**terms)} if terms else {}))


@main.command()
@flags.saved
@click.argument("column", metavar="COLUMN[:VALUE,VALUE]")
@flags.numbers("--horizon", "T [T]", "Up to this time, or one for each, if not follow-up's end.")
@flags.alive_at_flag
@flags.ci_flag
@flags.plot_flag
@flags.output_flags
def effects(**options: Any) -> None:
    """Hazard ratios, and differences in survival and in restricted means.

    COLUMN is a covariate, with the values to compare if it is a number; or members, for member 2
    against member 1.
    """
    _answer("effects", options)


@main.command()
@flags.saved
@flags.curve_flags
def margins(**options: Any) -> None:
    """Each time's survival and hazard, beside nonparametric estimates."""
    _answer("margins", options)


@main.command()
@flags.saved
@flags.alive_at_flag
@flags.curve_flags
def states(**options: Any) -> None:
    """Under a terminal event: the cumulative incidence, and each state's chance."""
    _answer("states", options)


@main.command()
@flags.saved
@click.argument("data", metavar="BOOK.csv")
@click.option(
    "--ages", nargs=2, metavar="A1 A2", required=True, help="The columns of today's ages."
)
@click.option("--amount", metavar="COLUMN", help="Each couple's payment for a period, if not 1.")
@flags.annuity_flags
@flags.ci_flag
@flags.file_flags
@flags.rows_flag
@flags.output_flags
def annuities(**options: Any) -> None:
    """Value joint-life and last-survivor annuities due on the couples of BOOK.csv."""
    if options["interest"] is None:
        raise InputError("Give the rate for one period, as in --interest 0.05.")
    _answer("annuities", options)


@main.command()
@flags.saved
@flags.level_flags
@flags.cores_flag
@flags.tail_flag
@click.option("--contrasts", metavar="MEASURE", help="Add its differences between the levels.")
@flags.output_flags
def measures(saved: str, contrasts: str | None, tail: float | None, **options: Any) -> None:
    """Tau, Spearman's rho, Blomqvist's beta and the tails' dependence, by level."""
    from .answers import answering, dependence_of, given, one_fit

    with answering(options) as show:
        found, tails = dependence_of(one_fit(saved), options), given({"tail": tail})
        more = {"contrasts": found.contrasts(contrasts, **tails)} if contrasts else {}
        show(found, found.measures(**tails), **more)


@main.command("over-time")
@flags.saved
@flags.level_flags
@flags.cores_flag
@flags.points_flag
@flags.plot_flag
@flags.output_flags
def over_time(**options: Any) -> None:
    """The cross-ratio and the casewise concordance: is the dependence early or late?"""
    _answer("over_time", options, 600)


@main.command()
@flags.saved
@click.argument("book", metavar="[BOOK.csv]", required=False)
@flags.forecast_flags
@flags.rows_flag
@flags.plot_flag
@flags.output_flags
@flags.unit_flag
@flags.book_flags
def forecast(book: str | None, all_open: bool | None, **options: Any) -> None:
    """Say what the open rows of BOOK.csv, or of the fitted data, will bring.

    BOOK.csv is read as the fitted file was. Give only the flags that differ, such as --as-of.

    \b
    archibayes forecast fit.nc claims.csv --horizon 365,ultimate --severity paid1 paid2
    """
    if all_open and options["open"] is not None:
        raise InputError("--open and --all-open do not go together. Give one.")
    _answer("forecast", options | {"data": book, "open": all_open or options["open"]})


@main.command()
@click.argument("data", metavar="FILE")
@flags.backtest_flags
@flags.data_flags
@flags.model_flags
@flags.method_flags
@flags.rows_flag
@flags.plot_flag
@flags.output_flags
def backtest(**options: Any) -> None:
    """Cut FILE back to an earlier date, fit, forecast, and show what then happened.

    \b
    archibayes backtest claims.csv --start opened --dates paid1 paid2 --as-of 2024-12-31 --back 365
    """
    from .. import backtest
    from .answers import answering

    with answering(options) as show:
        found = backtest(progress=True, **options)
        show(found.fit, found)


@main.command()
@click.argument("saved", metavar="FIT.nc FIT.nc...", nargs=-1, required=True)
@flags.json_flag
def compare(saved: tuple[str, ...], as_json: bool) -> None:
    """Rank saved fits of the same pairs by PSIS-LOO."""
    from .steps import run_compare

    run_compare(saved, as_json)


@main.command()
@flags.saved
@click.option("--draws", type=int, help="Posterior draws for each copula, if not 1000.")
@flags.cores_flag
@click.option("--plot", metavar="FILE.png", help="Draw each family over the free model's band.")
@flags.json_flag
def copulas(saved: str, plot: str | None, as_json: bool, **options: Any) -> None:
    """Fit each named copula to a saved fit's pairs, and say which are good enough."""
    from .steps import run_copulas

    run_copulas(saved, plot, as_json, options)
