"""From data and options to a fit."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, Unpack, cast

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
from ..data.options import DataOptions
from ..inference.choosing.clock import Warp
from ..models.conditionals import ModelName
from ..models.copulas import CopulaName
from ..models.priors.settings import Prior, Priors
from .arguments import Families, read_conditional, read_families, read_priors, refuse_nonparametric
from .fitted import Fit
from .model import Model
from .options import FitMethod, FitOptions, nonparametric_fit
from .reading import Covariates, read


def fit(
    data: Source,
    *,
    covariates: Covariates = None,
    by: By = None,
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
    **options: Unpack[DataOptions],
) -> Fit:
    """Fit the joint law of two censored times, given covariates.

    Each time in turn is a margin, T_k | z, and the other a conditional, T_j | T_k, z. The draws of
    the two directions are pooled.

    Args:
        data: A pandas, polars or Arrow table, or the path of a data file such as CSV or Excel.
        covariates: A formula such as "s(age) + group + (1 | centre)", or a list of columns.
        by: Levels that will be asked for. Their columns join the covariates, and are checked
            before any sampling.
        at: The same for exact values of one covariate.
        model: "flexible", or "paper" for that of Michaelides, Cossette and Pigeon (2024).
        copula: "free" assumes no family. Or "clayton", "frank", "gumbel", "joe" or "gaussian".
        method: "auto" is NUTS up to 2,000 pairs and Laplace beyond. "mle" gives no intervals.
            "nonparametric" fits no regression, and estimates each level by itself.
        family: "weibull", "lognormal", "loglogistic", "burr", "auto" or a `Family` of your own;
            or two of these, one for each time.
        scale: The formula of log scale, if not `covariates`. "1" makes it constant.
        shape: The same for log shape.
        dependence: The same for the strength and form of the dependence.
        priors: Other widths than the defaults, or a `Prior` for each of some terms.
        warp: Whether each time gets a learnt clock, which frees its margin from the family: "on",
            "off", or "auto" for where the data ask for it.
        clock: The formula of the clocks, which turns them on. By default the data choose it.
        orientation: Whether the copula joins the CDFs or the survival functions, by default.
            A named copula is fitted in this orientation.
        ci: The probability of intervals, by default.
        within: Whether to give the dependence at fixed covariates, by default.
        horizon: The end of follow-up for each time, by default.
        draws: Posterior draws over both directions: 4,000, or 1,000 for "nonparametric".
        seed: The same seed gives the same result. Without one, one is drawn and recorded.
        cores: How many cores to use; all by default.
        progress: Show what was read, and progress, on standard error.
        **options: Where the times are and how they are written, such as times=("time1", "time2")
            and events=("event1", "event2"); and how the pairs were sampled: entry, selected with
            followed, terminal, cure and cluster.

    Raises:
        InputError: Before any sampling, if the data or options cannot be used.
    """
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


def fit_many(
    datasets: Iterable[Source], *, executor: Executor | None = None, **options: Any
) -> list[Fit]:
    """Fit each data set with the same options, on any `concurrent.futures` executor.

    With a seed, each result is what `fit` gives with that seed, wherever it runs.

    Raises:
        InputError: After all have been tried, if some cannot be used. It names them, and its
            `fits` holds the others, with None in their place.
    """
    tasks = {number: (data, options) for number, data in enumerate(datasets, 1)}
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
