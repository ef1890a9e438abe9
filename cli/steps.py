"""The commands that fit, compare or simulate, and print and write in ways of their own."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import click
import pandas as pd

from .. import Dependence, Fit, compare, fit, fit_pairwise, load
from ..core.cautions import Caution, as_lines
from ..core.display import brief, csv_safe, print_table, print_whole, tau_title
from ..core.errors import ArchibayesWarning, InputError
from ..core.output import atomic, staged
from ..core.progress import progress_display
from ..core.workers import importing
from .answers import LEVEL_OPTIONS, Options, dependence_of, given, one_fit, without_levels
from .writing import csv_encoding, figure_file, print_json, rescue, say, write_csv, write_figure

_MORE = ("effects", "effects_horizon", "measures", "tail", "over_time", "points")
# Not Dask, though xarray will import it: SciPy fails if it meets `dask.array` half imported.
_FOR_CHECKS = ["scipy.stats", "arviz_stats.base"]
_FOR_FILES = ["matplotlib.figure", "matplotlib.backends.backend_svg", "h5netcdf", "jinja2"]
_FILES = ("fit.nc", "summary.csv", "curves.csv", "dependence.png", "report.html")


def run_fit(
    data: str | pd.DataFrame, out: str | None, as_json: bool, options: Options, lead: str = ""
) -> None:
    """`lead` is printed first, filled in from the summary's first row."""
    asked = _taken(options)
    options = given(options)
    comparing, copulas = options.pop("compare_copulas", False), None
    with rescue(out) as finished:
        with _fitting(out, _FILES) as scratch:
            with importing(_FOR_CHECKS if out is None else _FOR_CHECKS + _FOR_FILES):
                finished.append(fitted := fit(data, progress=True, **options))
                result = dependence_of(fitted, {"cores": options.get("cores")})
            if comparing:
                with warnings.catch_warnings(action="always", category=ArchibayesWarning):
                    copulas = fitted.compare_copulas(progress=True)
            with progress_display(True) as report:
                report("Checking the fit", 0.0)
                more = _more(fitted, result, asked, None)
                cautions = [text for one in (result, *more) for text in one.warnings]
                if scratch is not None:
                    report("Writing the report", 0.5)
                    _write(fitted, result, scratch, copulas=copulas, include=more)
        if as_json:
            ranked = {} if copulas is None else {"comparison": _copulas_json(copulas)}
            print_json(result.to_dict(include=more) | ranked)
        else:
            click.echo(err=True)
            if lead:
                say(lead.format(**result.summary().iloc[0]))
                click.echo()
            _print_result(fitted, result, more)
            if copulas is not None:
                _print_copulas(copulas)
    for line in as_lines(cautions, told=fitted.data.warnings):
        say(line, err=True)
    if out is not None:
        say(f"Wrote {', '.join(_FILES)} to {Path(out)}", err=as_json)


def run_pairwise(file: str, out: str | None, as_json: bool, options: Options) -> None:
    options = given(options)
    for name in ("times", "events", "dates", "entry", "cure", "competing", "followed"):
        if len(options.get(name, ())) == 1:
            options[name] = options[name][0].split(",")
    if "," in options.get("family", ""):
        options["family"] = options["family"].split(",")
    names = ("fit.nc", "summary.csv", "matrix.png", "report.html")
    with rescue(out) as finished, _fitting(out, names) as scratch:
        finished.append(fits := fit_pairwise(file, progress=True, **options))
        found, summary = fits.to_dict(), fits.summary()
        if scratch is not None:
            fits.save(scratch / "fit.nc")
            write_csv(summary, scratch / "summary.csv", index=True)
            write_figure(fits.plot(), scratch / "matrix.png")
            fits.report(scratch / "report.html")
    if as_json:
        print_json(found)
    else:
        first = found["pairs"][0]
        print_table(
            brief(summary),
            tau_title(first["within"], None if first["method"] == "mle" else first["ci"]),
        )
        say((found["one_generator"] or {}).get("sentence", ""))
    for group in found["warning_groups"]:
        say(f"Warning: {Caution(**group).text()}", err=True)
    if out is not None:
        say(f"Wrote {', '.join(names)} to {Path(out)}", err=as_json)


def run_report(saved: str, out: str | None, options: Options) -> None:
    asked, fitted = _taken(options), load(saved)
    path = Path(saved).with_name("report.html") if out is None else Path(out)
    path = path / "report.html" if path.is_dir() else path
    with atomic(path) as scratch:
        if isinstance(fitted, Fit):
            copulas, result = None, dependence_of(fitted, options)
            if options["compare_copulas"]:
                copulas = fitted.compare_copulas(cores=options["cores"], progress=True)
            more = _more(fitted, result, asked, options["ci"])
            result.report(scratch, unit=options["unit"], copulas=copulas, include=more)
        elif wanted := [k for k in ("compare_copulas", *asked) if (options | asked)[k]]:
            flag = f"--{wanted[0].replace('_', '-')}"
            raise InputError(f"'{saved}' holds several fits, and {flag} takes one. Leave it out.")
        else:
            fitted.report(scratch, **given({name: options[name] for name in LEVEL_OPTIONS}))
    say(f"Wrote {path}")


def run_simulate(saved: str, out: str, options: Options) -> None:
    fitted = one_fit(saved)
    with atomic(out) as scratch:
        wanted = max(40, options["draws"] or 100) if options["dim"] == 2 else None
        found = dependence_of(fitted, options, wanted).simulate(**without_levels(options))
        columns = {
            f"{name}{k}": (name, k)
            for name in ("u", "time")
            if name in found
            for k in found["member"].data
        }
        levels, draws = found["level"].data, found["draw"].data.repeat(options["n"])
        with scratch.open("w", encoding=csv_encoding("".join(levels)), newline="") as file:
            for index, level in enumerate(levels):
                table = pd.DataFrame({"level": level, "draw": draws})
                for column, (name, member) in columns.items():
                    table[column] = found[name].isel(level=index).sel(member=member).data.ravel()
                csv_safe(table).to_csv(file, index=False, header=index == 0)
    say(f"Wrote {found['u'].size // options['dim']:,} rows to {out}")
    if options["sampler"] != "kendall":
        say(
            f"RLAPTRANS sampled {found.rlaptrans_share:.0%} of the draws, and the exact pair "
            f"sampler the rest. The largest gap in K to a frailty was {found.max_gap:.3f}."
        )


def run_compare(saved: Sequence[str], as_json: bool) -> None:
    table = compare({path: one_fit(path) for path in saved})
    if as_json:
        print_json({"fits": table})
    else:
        print_table(table, "Expected log predictive density, by PSIS-LOO")


def run_copulas(saved: str, plot: str | None, as_json: bool, options: Options) -> None:
    fitted = one_fit(saved)
    with nullcontext() if plot is None else figure_file(plot) as scratch:
        table = fitted.compare_copulas(progress=True, **given(options))
        if scratch is not None:
            write_figure(fitted.plot_copulas(table), scratch)
    if as_json:
        print_json(_copulas_json(table))
    else:
        _print_copulas(table)


@contextmanager
def _fitting(out: str | None, names: Sequence[str]) -> Iterator[Path | None]:
    """Claims the files, and is quiet: a fit's warnings follow its table, where they are read."""
    quiet = warnings.catch_warnings(action="ignore", category=ArchibayesWarning)
    with nullcontext() if out is None else staged(out, *names) as scratch, quiet:
        yield scratch


def _copulas_json(table: pd.DataFrame) -> dict[str, Any]:
    return {"copulas": table.reset_index(drop=True), "sentence": table.attrs["sentence"]}


def _print_copulas(table: pd.DataFrame) -> None:
    print_table(table.drop(columns=["elpd_diff", "diff_se"]), "Copulas, best first by PSIS-LOO")
    say(table.attrs["sentence"])


def _taken(options: Options) -> Options:
    """The flags that ask for more results, out of the options."""
    found = {name: options.pop(name, None) for name in _MORE}
    if found["effects_horizon"] and not found["effects"]:
        raise InputError("--effects-horizon is for --effects. Name a covariate there, or members.")
    return found


def _more(fitted: Fit, dependence: Dependence, asked: Options, ci: float | None) -> list[Any]:
    horizon, columns = asked["effects_horizon"] or None, asked["effects"] or ()
    found: list[Any] = [fitted.effects(one, horizon=horizon, ci=ci) for one in columns]
    if asked["measures"] or asked["tail"] is not None:
        found.append(dependence.measures(**given({"tail": asked["tail"]})))
    if asked["over_time"] or asked["points"]:
        found.append(dependence.over_time(asked["points"]))
    return found


def _write(fitted: Fit, result: Dependence, folder: Path, **page: Any) -> None:
    fitted.save(folder / "fit.nc")
    write_csv(result.summary(), folder / "summary.csv", index=True)
    write_csv(result.curves(), folder / "curves.csv", index=False)
    write_figure(result.plot(), folder / "dependence.png")
    result.report(folder / "report.html", **page)


def _print_result(fitted: Fit, result: Dependence, more: list[Any]) -> None:
    found = result.to_dict()
    title = repr(result).splitlines()[0]
    model = fitted.copula if found["copula"] else fitted.model
    how = ", ".join(dict.fromkeys((model, fitted.method)))
    print_table(brief(result.summary()), f"{title} ({how})")
    if named := found["copula"]:
        own = pd.DataFrame(named["parameters"]).set_index(["parameter", "term"])
        print_table(
            own.dropna(axis=1), f"The {fitted.copula.capitalize()} copula, at fixed covariates"
        )
        if named["aic"] is not None:
            say(f"Log-likelihood {named['log_likelihood']:,.2f}, AIC {named['aic']:,.2f}")
    numbers = any(isinstance(v[0], float) for v in (fitted.settings["at"] or {}).values())
    if not numbers and 0 < len(contrasts := result.contrasts()) <= 10:
        print_table(contrasts, "Differences in tau, second minus first")
        if found["sampling"] or fitted.model == "nonparametric":  # these hide part of tau
            print_table(result.contrasts("tau_followup"), "The same in tau_followup")
    for finding in filter(None, [*found["splits"], found["simplifying_assumption"]]):
        say(finding["sentence"])
    for one in more:
        click.echo()
        print_whole(one)
    for note in fitted.notes[len(fitted.data.notes) :]:
        say(f"Note: {note}")
    figures = [
        f"{name} {value:.4g}" for name, value in found["diagnostics"].items() if value is not None
    ]
    say(f"Diagnostics: {', '.join([*figures, f'seed {fitted.settings["seed"]}'])}")
