"""What each command does: call the API, then print and write its results."""

import json
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, cast

import click
import pandas as pd

from .. import Dependence, Fit, compare, fit, fit_pairwise, load
from ..core.cautions import Caution, as_lines
from ..core.display import brief, csv_safe, print_table, tau_title, time_label
from ..core.errors import ArchibayesWarning, InputError
from ..core.output import atomic, sparing_inputs, staged
from ..core.progress import progress_display
from ..core.spelling import with_flags
from ..core.wording import printable
from . import beyond_tau

type Options = dict[str, Any]

_FILES = ("fit.nc", "summary.csv", "curves.csv", "dependence.png", "report.html")
_LEVEL_OPTIONS = ("by", "at", "within", "orientation", "horizon", "ci", "cores")


def run_fit(data: str | pd.DataFrame, out: str | None, as_json: bool, options: Options) -> None:
    asked = beyond_tau.taken(options)
    options = _given(options)
    comparing, copulas = options.pop("compare_copulas", False), None
    # The result's own warnings follow its table, where they will be read.
    quiet = warnings.catch_warnings(action="ignore", category=ArchibayesWarning)
    with _rescue(out) as finished:
        with nullcontext() if out is None else staged(out, *_FILES) as scratch, quiet:
            finished.append(fitted := fit(data, progress=True, **options))
            result = _dependence(fitted, {"cores": options.get("cores")})
            if comparing:
                with warnings.catch_warnings(action="always", category=ArchibayesWarning):
                    copulas = fitted.compare_copulas(progress=True)
            with progress_display(True) as report:
                report("Checking the fit", 0.0)
                with warnings.catch_warnings(record=True) as raised:
                    warnings.simplefilter("always", ArchibayesWarning)
                    more = beyond_tau.results(fitted, result, asked, None)
                cautions = [
                    *dict.fromkeys(
                        [*result.warnings, *(cast(Warning, w.message).args[0] for w in raised)]
                    )
                ]
                if scratch is not None:
                    report("Writing the report", 0.5)
                    _write(fitted, result, scratch, copulas=copulas, include=more)
        if as_json:
            ranked = {} if copulas is None else {"comparison": _copulas_json(copulas)}
            click.echo(json.dumps(result.to_dict(include=more) | ranked, allow_nan=False))
        else:
            _print_result(fitted, result, more)
            if copulas is not None:
                _print_copulas(copulas)
    for line in as_lines(cautions, told=fitted.data.warnings):
        _say(line, err=True)
    if out is not None:
        _say(f"Wrote {', '.join(_FILES)} to {Path(out)}", err=as_json)


def run_pairwise(file: str, out: str | None, as_json: bool, options: Options) -> None:
    options = _given(options)
    for name in {"times", "events", "dates", "entry", "cure"} & set(options):
        options[name] = options[name][0].split(",") if len(options[name]) == 1 else options[name]
    if "," in options.get("family", ""):
        options["family"] = options["family"].split(",")
    names = ("fit.nc", "summary.csv", "matrix.png", "report.html")
    quiet = warnings.catch_warnings(action="ignore", category=ArchibayesWarning)
    with (
        _rescue(out) as finished,
        nullcontext() if out is None else staged(out, *names) as scratch,
        quiet,
    ):
        finished.append(fits := fit_pairwise(file, progress=True, **options))
        found, summary = fits.to_dict(), fits.summary()
        if scratch is not None:
            fits.save(scratch / "fit.nc")
            _write_csv(summary, scratch / "summary.csv", index=True)
            _write_figure(fits.plot(), scratch / "matrix.png")
            fits.report(scratch / "report.html")
    if as_json:
        click.echo(json.dumps(found, allow_nan=False))
    else:
        first = found["pairs"][0]
        print_table(
            brief(summary),
            tau_title(first["within"], None if first["method"] == "mle" else first["ci"]),
        )
        _say((found["one_generator"] or {}).get("sentence", ""))
    for group in found["warning_groups"]:
        _say(f"Warning: {Caution(**group).text()}", err=True)
    if out is not None:
        _say(f"Wrote {', '.join(names)} to {Path(out)}", err=as_json)


def run_report(saved: str, out: str | None, options: Options) -> None:
    asked, fitted = beyond_tau.taken(options), load(saved)
    path = Path(saved).with_name("report.html") if out is None else Path(out)
    path = path / "report.html" if path.is_dir() else path
    with atomic(path) as scratch:
        if isinstance(fitted, Fit):
            copulas, result = None, _dependence(fitted, options)
            if options["compare_copulas"]:
                copulas = fitted.compare_copulas(cores=options["cores"], progress=True)
            more = beyond_tau.results(fitted, result, asked, options["ci"])
            result.report(scratch, unit=options["unit"], copulas=copulas, include=more)
        elif wanted := [k for k in ("compare_copulas", *asked) if (options | asked)[k]]:
            flag = f"--{wanted[0].replace('_', '-')}"
            raise InputError(f"'{saved}' holds several fits, and {flag} takes one. Leave it out.")
        else:
            fitted.report(scratch, **_given({name: options[name] for name in _LEVEL_OPTIONS}))
    _say(f"Wrote {path}")


def run_simulate(saved: str, out: str, options: Options) -> None:
    fitted = _one(saved)
    with atomic(out) as scratch:
        wanted = max(40, options["draws"] or 100) if options["dim"] == 2 else None
        found = _dependence(fitted, options, wanted).simulate(**_own(options))
        columns = {
            f"{name}{k}": (name, k)
            for name in ("u", "time")
            if name in found
            for k in found["member"].data
        }
        levels, draws = found["level"].data, found["draw"].data.repeat(options["n"])
        with scratch.open("w", encoding=_csv_encoding("".join(levels)), newline="") as file:
            for index, level in enumerate(levels):
                table = pd.DataFrame({"level": level, "draw": draws})
                for column, (name, member) in columns.items():
                    table[column] = found[name].isel(level=index).sel(member=member).data.ravel()
                csv_safe(table).to_csv(file, index=False, header=index == 0)
    _say(f"Wrote {found['u'].size // options['dim']:,} rows to {out}")
    if options["sampler"] != "kendall":
        _say(
            f"RLAPTRANS sampled {found.rlaptrans_share:.0%} of the draws, and the exact pair "
            f"sampler the rest. The largest gap in K to a frailty was {found.max_gap:.3f}."
        )


def run_select(saved: str, as_json: bool, options: Options) -> None:
    result = _dependence(_one(saved), options, max(40, options["samples"]))
    chosen = result.select_family(**_own(options))
    if as_json:
        click.echo(json.dumps(chosen.to_dict(), allow_nan=False))
    else:
        print_table(chosen.shares, "Share of samples nearest to each family")
        _say(chosen.sentence)


def run_predict(
    saved: str, new: str | None, out: str | None, as_json: bool, options: Options
) -> None:
    if (times := options["times"]) is not None:
        options["times"] = beyond_tau.read_numbers(times, "--times", "12,24,60")
    shares, report, plot = (options.pop(name) for name in ("quantiles", "report", "plot"))
    shares = shares and beyond_tau.read_numbers(shares, "--quantiles", "0.25,0.5")
    terms = _given({name: options.pop(name) for name in ("interest", "period", "term")})
    if terms and not ("interest" in terms and options["alive_at"] and not options["given"]):
        raise InputError("Annuities need both --alive-at and --interest, and no --given.")
    with (
        nullcontext() if out is None else atomic(out) as scratch,
        nullcontext() if report is None else atomic(report) as page,
        nullcontext() if plot is None else _figure(plot) as picture,
    ):
        found = (fitted := _one(saved)).predict(new, **_given(options))
        quantiles = found.quantiles(shares) if shares else None
        if page is not None:
            _dependence(fitted, {"ci": options["ci"]}).report(page, include=[found])
        if picture is not None:
            _write_figure(found.plot(), picture)
        annuities = cast(Any, found).annuities(**terms) if terms else None
        if scratch is not None:
            _write_csv(found.table, scratch, index=False)
    for path in filter(None, (report, plot)):
        _say(f"Wrote {path}", err=True)
    if as_json:
        more = {} if annuities is None else {"annuities": _records(annuities.reset_index())}
        if quantiles is not None:  # JSON has no infinity
            more["quantiles"] = _records(quantiles.replace(float("inf"), float("nan")))
        click.echo(json.dumps(found.to_dict() | more))
        return
    unit = fitted.settings["unit"]
    if out is None:
        print_table(found.table.rename(columns={"time": time_label("time", unit)}), found.quantity)
    else:
        _say(f"Wrote {found.quantity} to {out}")
    if quantiles is not None:
        left = time_label("The time left", unit)
        print_table(quantiles, f"{left}, until the event has come with each probability")
    if annuities is not None:
        print_table(annuities, f"Annuities due, at {annuities.attrs['basis']}")


def run_effects(saved: str, column: str, as_json: bool, options: Options) -> None:
    found = _one(saved).effects(column, **options)
    click.echo(json.dumps(found.to_dict(), allow_nan=False) if as_json else repr(found))


def run_measures(saved: str, as_json: bool, options: Options) -> None:
    result, tail = _dependence(_one(saved), options), _given({"tail": options["tail"]})
    table = result.measures(**tail)
    tables = {"rows": table}
    if (of := options["contrasts"]) is not None:
        tables["contrasts"] = result.contrasts(of, **tail)
    if as_json:
        click.echo(json.dumps(table.attrs | {key: _records(own) for key, own in tables.items()}))
        return
    beyond_tau.show(table)
    if of is not None:
        print_table(tables["contrasts"], f"Differences in {of}, second minus first")


def run_over_time(saved: str, as_json: bool, options: Options) -> None:
    points = beyond_tau.read_points(options["points"])
    found = _dependence(_one(saved), options, 600).over_time(points)
    click.echo(json.dumps(found.to_dict(), allow_nan=False) if as_json else repr(found))


def run_forecast(saved: str, book: str | None, as_json: bool, options: Options) -> None:
    options, fitted = _given(options), _one(saved)
    unit = options.pop("unit", None)
    paths = {name: options.pop(name) for name in ("out", "rows", "report") if name in options}
    if "horizon" in options:
        options["horizon"] = beyond_tau.read_numbers(options["horizon"], "--horizon", "90,365")
    if options.pop("all_open", False) and options.setdefault("open", True) is not True:
        raise InputError("--open and --all-open do not go together. Give one.")
    with ExitStack() as stack:
        files = {name: stack.enter_context(atomic(path)) for name, path in paths.items()}
        found = fitted.forecast(book, **options)
        if "out" in files:
            _write_csv(found.table, files["out"], index=False)
        if "rows" in files:
            _write_csv(found.rows, files["rows"], index=True)
        if "report" in files:
            result = _dependence(fitted, {"cores": options.get("cores")})
            result.report(files["report"], unit=unit, forecast=found)
    if as_json:
        click.echo(json.dumps(found.to_dict(), allow_nan=False))
    else:
        _say(repr(replace(found, warnings=[])))  # they have gone to standard error
    if paths:
        _say(f"Wrote {', '.join(paths.values())}", err=as_json)


def run_compare(saved: Sequence[str], as_json: bool) -> None:
    table = compare({path: _one(path) for path in saved})
    if as_json:
        click.echo(json.dumps({"fits": _records(table.reset_index())}))
    else:
        print_table(table, "Expected log predictive density, by PSIS-LOO")


def run_copulas(saved: str, plot: str | None, as_json: bool, options: Options) -> None:
    fitted = _one(saved)
    with nullcontext() if plot is None else _figure(plot) as scratch:
        table = fitted.compare_copulas(progress=True, **_given(options))
        if scratch is not None:
            _write_figure(fitted.plot_copulas(table), scratch)
    if as_json:
        click.echo(json.dumps(_copulas_json(table), allow_nan=False))
    else:
        _print_copulas(table)


def _copulas_json(table: pd.DataFrame) -> dict[str, Any]:
    return {"copulas": _records(table), "sentence": table.attrs["sentence"]}


def _print_copulas(table: pd.DataFrame) -> None:
    print_table(table.drop(columns=["elpd_diff", "diff_se"]), "Copulas, best first by PSIS-LOO")
    _say(table.attrs["sentence"])


@contextmanager
def _rescue(out: str | None) -> Iterator[list[Any]]:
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
            _say(f"A later step failed, but the fit is finished, and saved as {path}", err=True)
        raise


def _write(fitted: Fit, result: Dependence, folder: Path, **page: Any) -> None:
    fitted.save(folder / "fit.nc")
    _write_csv(result.summary(), folder / "summary.csv", index=True)
    _write_csv(result.curves(), folder / "curves.csv", index=False)
    _write_figure(result.plot(), folder / "dependence.png")
    result.report(folder / "report.html", **page)


def _write_csv(table: pd.DataFrame, path: Path, index: bool) -> None:
    text = csv_safe(table).to_csv(index=index)
    path.write_text(text, _csv_encoding(text), newline="")


def _csv_encoding(text: str) -> str:
    """The byte-order mark is what makes Excel read accents as UTF-8, so it goes only with them."""
    return "utf-8" if text.isascii() else "utf-8-sig"


def _write_figure(figure: Any, path: Path) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(path, dpi=130)


def _print_result(fitted: Fit, result: Dependence, more: list[Any]) -> None:
    click.echo(err=True)
    found = result.to_dict()
    title = tau_title(found["within"], None if fitted.method == "mle" else found["ci"])
    model = fitted.copula if found["copula"] else fitted.model
    how = ", ".join(dict.fromkeys((model, fitted.method)))
    print_table(brief(result.summary()), f"{title} ({how})")
    if named := found["copula"]:
        own = pd.DataFrame(named["parameters"]).set_index(["parameter", "term"])
        print_table(
            own.dropna(axis=1), f"The {fitted.copula.capitalize()} copula, at fixed covariates"
        )
        if named["aic"] is not None:
            _say(f"Log-likelihood {named['log_likelihood']:,.2f}, AIC {named['aic']:,.2f}")
    numbers = any(isinstance(v[0], float) for v in (fitted.settings["at"] or {}).values())
    if not numbers and 0 < len(contrasts := result.contrasts()) <= 10:
        print_table(contrasts, "Differences in tau, second minus first")
    for finding in filter(None, [*found["splits"], found["simplifying_assumption"]]):
        _say(finding["sentence"])
    for one in more:
        click.echo()
        beyond_tau.show(one)
    for note in fitted.notes[len(fitted.data.notes) :]:
        _say(f"Note: {note}")
    figures = [
        f"{name} {value:.4g}" for name, value in found["diagnostics"].items() if value is not None
    ]
    _say(f"Diagnostics: {', '.join([*figures, f'seed {fitted.settings["seed"]}'])}")


def _one(saved: str) -> Fit:
    if not isinstance(found := load(saved), Fit):
        raise InputError(
            f"'{saved}' holds a fit for every two of several times, and this command takes one. "
            "In Python, save one with archibayes.load(path)[first, second].save(other_path)."
        )
    return found


def _dependence(fitted: Fit, options: Options, draws: int | None = None) -> Dependence:
    """At the levels asked for, or else at those that the fit was made with."""
    levels = _given({name: options.get(name) for name in _LEVEL_OPTIONS})
    if not {"by", "at"} & set(levels):
        levels |= {name: fitted.settings[name] for name in ("by", "at")}
    return fitted.dependence(draws=draws, progress=True, **levels)


def _figure(path: str) -> Any:
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot is '{path}'. End its name with .png, .pdf or .svg.")
    return atomic(path)


def _given(options: Options) -> Options:
    return {name: value for name, value in options.items() if value is not None and value != ()}


def _own(options: Options) -> Options:
    return _given({name: value for name, value in options.items() if name not in _LEVEL_OPTIONS})


def _records(table: pd.DataFrame) -> Any:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _say(text: str, err: bool = False) -> None:
    click.echo(with_flags(printable(text)), err=err)
