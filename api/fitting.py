"""From data and options to a fit."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import fields
from typing import Any, Unpack, cast

from ..core.arguments import check_choice, seed_or_new
from ..core.errors import InputError
from ..core.wording import listed
from ..core.workers import Workers
from ..data.files.opening import Source
from ..data.options import DataOptions
from .arguments import read_conditional, read_families, read_priors, refuse_nonparametric
from .estimating import nonparametric_fit
from .fitted import Fit
from .keywords import shares_keywords
from .model import Model
from .options import FitKeywords, FitOptions, FurtherKeywords
from .reading import Covariates, Reading, read


@shares_keywords(Model, Model.fit)
def fit(
    data: Source,
    *,
    times: Sequence[str] | None = None,
    events: Sequence[str] | None = None,
    covariates: Covariates = None,
    names: Sequence[str] | Mapping[Any, str] | None = None,
    unit: str | None = None,
    seed: int | None = None,
    **options: Unpack[FurtherKeywords],
) -> Fit:
    """Fit the joint law of two censored times, given covariates.

    Each time in turn is a margin given the covariates, and the other a conditional given that time
    too. The draws of the two directions are pooled.

    Most fits need only the first six keywords. Say where the two times are in one of five ways:
    `times`, for a row a pair; `id` and `time`, for a row a member; `cluster` and `time`, for
    clusters of any size; `intervals`; or `start` and `dates`. `archibayes.check` shows what would
    be read.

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
    given: dict[str, Any] = {"times": times, "events": events, "names": names, "unit": unit}
    given |= {"covariates": covariates, "seed": seed, **options}
    how = FitOptions(**{x.name: given.pop(x.name) for x in fields(FitOptions) if x.name in given})
    if how.method == "nonparametric":
        return nonparametric_fit(_read_without_model(data, how, given), how)
    return Model(data, orientation=how.orientation, **given).fit(**vars(how))


def _read_without_model(data: Source, how: FitOptions, given: dict[str, Any]) -> Reading:
    """The model's keywords have no effect, but a wrong one is still refused."""
    usual = Model.__init__.__kwdefaults__ or {}
    own = {name: given.pop(name, default) for name, default in usual.items()}
    read_conditional(own["model"], own["copula"], how.orientation)
    refuse_nonparametric(own["copula"], how.method)
    check_choice("warp", own["warp"], "auto", "off")
    read_families(own["family"])
    read_priors(own["priors"])
    return read(data, own["covariates"], own["by"], own["at"], {}, cast(DataOptions, given))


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
    outcomes = zip(tasks, found, strict=True)
    if failed := {label(key): one for key, one in outcomes if isinstance(one, Exception)}:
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
