"""From data and options to a fit."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from datetime import date, timedelta
from typing import Any, Literal, Never, Unpack, cast

import numpy as np

from ..core.arguments import (
    Orientation,
    check_choice,
    seed_or_new,
)
from ..core.errors import InputError
from ..core.wording import listed
from ..core.workers import Workers
from ..data.files.opening import Source
from ..data.levels.curve import At
from ..data.levels.groupings import By
from ..inference.choosing.clock import Warp
from ..models.conditionals import ModelName
from ..models.copulas import CopulaName
from ..models.priors.settings import Prior, Priors
from .arguments import Families, read_conditional, read_families, read_priors, refuse_nonparametric
from .fitted import Fit
from .keywords import data_options, shares_keywords
from .model import Model
from .options import FitKeywords, FitMethod, FitOptions, nonparametric_fit
from .reading import Covariates, read


@shares_keywords(Model, Model.fit)
def fit(
    data: Source,
    *,
    times: Sequence[str] | None = None,
    events: Sequence[str] | None = None,
    covariates: Covariates = None,
    by: By = None,
    intervals: Sequence[str] | None = None,
    id: str | None = None,
    member: str | None = None,
    members: Sequence[str | float] | None = None,
    time: str | None = None,
    event: str | None = None,
    start: str | Sequence[str] | None = None,
    dates: Sequence[str] | None = None,
    end: str | Sequence[str] | None = None,
    as_of: str | date | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    names: Sequence[str] | Mapping[Any, str] | None = None,
    unit: str | None = None,
    event_value: str | float | Sequence[str | float] | None = None,
    weights: str | None = None,
    resolution: float | timedelta | np.timedelta64 | None = None,
    count_from: Literal[0, 1] | None = None,
    entry: str | Sequence[str] | None = None,
    selected: str | int | None = None,
    followed: str | Sequence[str] | None = None,
    terminal: str | int | None = None,
    composite: bool | None = None,
    sequential: bool | None = None,
    cure: bool | str | int | Sequence[str | int] | None = None,
    competing: str | float | Sequence[str | float] | None = None,
    cluster: str | None = None,
    sampling_weights: str | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    at: At = None,
    model: ModelName = "flexible",
    copula: CopulaName = "free",
    method: FitMethod = "auto",
    family: Families = "weibull",
    scale: Covariates = None,
    shape: Covariates = None,
    dependence: Covariates = None,
    priors: Priors | Mapping[str, Prior] | None = None,
    warp: Warp = "auto",
    clock: Covariates = None,
    orientation: Orientation = "cdf",
    ci: float = 0.95,
    within: bool = False,
    horizon: tuple[float, float] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    cores: int | None = None,
    progress: bool = False,
    **unknown: Never,
) -> Fit:
    """Fit the joint law of two censored times, given covariates.

    Each time in turn is a margin given the covariates, and the other a conditional given that time
    too. The draws of the two directions are pooled.

    Say where the two times are in one of five ways: `times`, for a row a pair; `id` and `time`, for
    a row a member; `cluster` and `time`, for clusters of any size; `intervals`; or `start` and
    `dates`. `archibayes.check` shows what would be read.

    Parameters
    ----------
    data : DataFrame or path
        A pandas, polars or Arrow table, or a file: CSV, Excel, Parquet, Stata, SPSS, SAS or R.

    Returns
    -------
    Fit
        Its method `dependence` gives Kendall's tau by level.

    Raises
    ------
    InputError
        Before any sampling, if the data or options cannot be used.

    Examples
    --------
    >>> fit = ab.fit(
    ...     ab.datasets.retinopathy(),
    ...     times=("time1", "time2"),
    ...     events=("event1", "event2"),
    ...     covariates="age",
    ...     names={"time1": "treated eye", "time2": "untreated eye", "age": "age at onset"},
    ...     unit="months",
    ...     seed=1,
    ... )
    >>> list(fit.dependence(by="age:20").summary().index)
    ['all', 'age at onset <= 20', 'age at onset > 20']
    """
    options = data_options(locals())
    how = FitOptions(
        method=method,
        draws=draws,
        seed=seed,
        cores=cores,
        progress=progress,
        orientation=orientation,
        ci=ci,
        within=within,
        horizon=horizon,
    )
    if method == "nonparametric":
        read_conditional(model, copula, orientation)
        refuse_nonparametric(copula, method)
        check_choice("warp", warp, "auto", "off")
        read_families(family)
        read_priors(priors)
        return nonparametric_fit(read(data, covariates, by, at, {}, options), how)
    specified = Model(
        data,
        covariates=covariates,
        by=by,
        at=at,
        model=model,
        copula=copula,
        orientation=orientation,
        family=family,
        scale=scale,
        shape=shape,
        dependence=dependence,
        priors=priors,
        warp=warp,
        clock=clock,
        **options,
    )
    return specified.fit(**vars(how))


@shares_keywords(fit)
def fit_many(
    datasets: Iterable[Source], *, executor: Executor | None = None, **options: Unpack[FitKeywords]
) -> list[Fit]:
    """Fit each of several data sets with the same keywords, which are those of `fit`.

    With a seed, each result is what `fit` gives with that seed, wherever it runs.

    Parameters
    ----------
    datasets : iterable of tables or paths
        The data sets.
    executor : concurrent.futures.Executor, optional
        Where to run the fits, such as a process pool or Dask's. By default they run here, in turn.

    Returns
    -------
    list of Fit
        In the order of the data sets.

    Raises
    ------
    InputError
        After all have been tried, if some cannot be used. It names them, and its `fits` holds the
        others, with None in their place.

    Examples
    --------
    >>> sets = [ab.datasets.censored_pairs(200, tau=tau, seed=1) for tau in (0.2, 0.6)]
    >>> fits = ab.fit_many(sets, times=("time1", "time2"), events=("event1", "event2"), seed=1)
    >>> [fit.dependence().summary().loc["all", "tau"] for fit in fits]
    """
    tasks = {number: (data, dict(options)) for number, data in enumerate(datasets, 1)}
    return fit_each(tasks, executor, lambda number: f"data set {number}")


def fit_each[K](
    tasks: Mapping[K, tuple[Source, dict[str, Any]]],
    executor: Executor | None,
    label: Callable[[K], str],
) -> list[Fit]:
    # Seeds are drawn here, since Dask runs tasks that look alike only once.
    seeded = [
        (data, options | {"seed": seed_or_new(None)} if options.get("seed") is None else options)
        for data, options in tasks.values()
    ]
    found = list((map if executor is None else Workers(executor).map)(_attempt, seeded))
    if failed := {
        label(key): one for key, one in zip(tasks, found, strict=True) if isinstance(one, Exception)
    }:
        name, cause = next(iter(failed.items()))
        error: Any = InputError(
            f"Cannot fit {listed(failed, quote=False)}. In {name}: "
            f"{cause if isinstance(cause, InputError) else repr(cause)}"
            + " The other fits are in this error's attribute fits."
            * (len(failed) < len(tasks))
        )
        error.fits = [one if isinstance(one, Fit) else None for one in found]
        raise error from cause
    return cast(list[Fit], found)


def _attempt(task: tuple[Source, dict[str, Any]]) -> Fit | Exception:
    try:
        return fit(task[0], **task[1])
    except Exception as error:  # whatever it is, it must not lose the other fits
        return error
