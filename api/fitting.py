"""From data and options to a fit."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from typing import Any, Literal, Unpack

import numpy as np
from threadpoolctl import threadpool_limits

from ..core.arguments import (
    Orientation,
    check_choice,
    check_ci,
    check_count,
    cores_or_all,
    seed_or_new,
)
from ..core.errors import InputError, warn
from ..core.progress import progress_display
from ..core.workers import Workers
from ..data.files.opening import Source
from ..data.levels.curve import At
from ..data.levels.groupings import By
from ..data.options import DataOptions
from ..inference.estimate import estimate
from ..inference.nonparametric.law import BEYOND_FOLLOW_UP
from ..inference.specify import specify
from ..inference.state import Settings, State
from ..models.families import Family
from ..models.families.lookup import family_of
from ..models.priors import Priors
from ..models.structure import ModelName
from ..postprocess.censoring.replicates import followed
from .arguments import check_horizon
from .fitted import Fit
from .reading import Covariates, Reading, read
from .results.split import check_searchable

type Method = Literal["auto", "nuts", "laplace", "mle", "nonparametric"]
type Families = str | Family | Sequence[str | Family]

_MOST_FOR_NUTS = 2000  # pairs; from here Laplace gives the same answer several times sooner
_DRAWS = {"nuts": 4000, "laplace": 4000, "mle": 1, "nonparametric": 1000}
_NO_MODEL = (
    "The nonparametric estimator takes each level by itself, and uses no model, family, formula "
    "or prior."
)
_LIBRARIES = ("archibayes", "pymc", "pytensor", "nutpie", "numpy", "scipy", "numba")


def fit(
    data: Source,
    *,
    covariates: Covariates = None,
    by: By = None,
    at: At = None,
    model: ModelName = "flexible",
    method: Method = "auto",
    family: Families = "weibull",
    scale: Covariates = None,
    shape: Covariates = None,
    dependence: Covariates = None,
    priors: Priors | None = None,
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
        data: A DataFrame, or the path of a CSV, TSV, Excel or Parquet file.
        covariates: A formula such as "s(age) + group", or a list of columns.
        by: Levels that will be asked for. Their columns join the covariates, and are checked
            before any sampling.
        at: The same for exact values of one covariate.
        model: "flexible", or "paper" for that of Michaelides, Cossette and Pigeon (2024).
        method: "auto" is NUTS up to 2,000 pairs and Laplace beyond. "mle" gives no intervals.
            "nonparametric" fits no regression, and estimates each level by itself.
        family: "weibull", "lognormal", "loglogistic", "burr", "auto" or a `Family` of your own;
            or two of these, one for each time.
        scale: The formula of log scale, if not `covariates`. "1" makes it constant.
        shape: The same for log shape.
        dependence: The same for the strength and form of the dependence.
        priors: Other priors than the defaults.
        orientation: Whether the copula joins the CDFs or the survival functions, by default.
        ci: The probability of intervals, by default.
        within: Whether to give the dependence at fixed covariates, by default.
        horizon: The end of follow-up for each time, by default.
        draws: Posterior draws over both directions: 4,000, or 1,000 for "nonparametric".
        seed: The same seed gives the same result. Without one, one is drawn and recorded.
        cores: How many cores to use; all by default.
        progress: Show what was read, and progress, on standard error.
        **options: Where the times are and how they are written, such as times=("time1", "time2")
            and events=("event1", "event2").

    Raises:
        InputError: Before any sampling, if the data or options cannot be used.
    """
    check_choice("model", model, "flexible", "paper")
    check_choice("method", method, "auto", "nuts", "laplace", "mle", "nonparametric")
    check_choice("orientation", orientation, "cdf", "survival")
    check_ci(ci)
    if draws is not None:
        check_count("draws", draws, 40, 1_000_000)
    if priors is not None and not isinstance(priors, Priors):
        raise InputError(f"priors is {priors!r}. Give archibayes.Priors(strength=0.5) or the like.")
    seed, cores, families = seed_or_new(seed), cores_or_all(cores), _families(family)
    if model == "paper" and dependence is not None:
        raise InputError(
            "In the paper's model the partner's effect does not change with covariates, so it "
            "takes no dependence formula. Leave it out, or use the flexible model."
        )
    own = {"scale": scale, "shape": shape, "dependence": "1" if model == "paper" else dependence}
    reading = read(data, covariates, by, at, {} if method == "nonparametric" else own, options)
    pairs, curve = reading.pairs, reading.curve
    check_horizon(horizon)
    if any(grouping.auto for grouping in reading.groupings):
        check_searchable("nonparametric" if method == "nonparametric" else model)

    notes: list[str] = []
    if method == "auto":
        method = "nuts" if pairs.n <= _MOST_FOR_NUTS else "laplace"
        size = "at most" if method == "nuts" else "more than"
        notes.append(f"Method {method} was chosen, as there are {size} {_MOST_FOR_NUTS:,} pairs.")
    count = _DRAWS[method] if draws is None or method == "mle" else int(draws)
    settings = Settings(
        model=model,
        method=method,
        draws=count,
        seed=seed,
        ci=float(ci),
        orientation=orientation,
        within=bool(within),
        horizon=None if horizon is None else tuple(map(float, horizon)),
        by=tuple(grouping.text for grouping in reading.groupings),
        at=None if curve is None else {curve.covariate: curve.values},
        versions={name: version(name) for name in _LIBRARIES},
    )

    with progress_display(progress, str(reading.overview)) as report, threadpool_limits(1):
        if method == "nonparametric":
            _check_nonparametric(reading, within)
            settings = replace(settings, model="nonparametric")
            state = State(pairs, settings, None, None, (_NO_MODEL, BEYOND_FOLLOW_UP), ())
        else:
            specification = specify(pairs, reading.designs, model, families, priors, notes)
            found, cautions = estimate(specification, pairs, method, count, seed, cores, report)
            if method == "mle" and draws is not None:
                notes.append("Maximum likelihood gives one estimate, so draws has no effect.")
            if method == "mle" and specification.penalised(0).any():
                notes.append("Tails, smooths and flexible partner terms keep their priors in mle.")
            settings = replace(settings, draws=_pooled(found.coefficients, method))
            state = State(pairs, settings, specification, found, tuple(notes), tuple(cautions))
    result = Fit(state, Workers(cores=cores))
    warn(result.warnings)
    return result


def fit_many(
    datasets: Iterable[Source], *, executor: Executor | None = None, **options: Any
) -> list[Fit]:
    """Fit each data set with the same options, on any `concurrent.futures` executor.

    With a seed, each result is what `fit` gives with that seed, wherever it runs.
    """
    one = partial(fit, **options)
    return list(map(one, datasets) if executor is None else Workers(executor).map(one, datasets))


def _pooled(coefficients: Sequence[np.ndarray], method: str) -> int:
    return 1 if method == "mle" else sum(c.shape[0] * c.shape[1] for c in coefficients)


def _families(family: Families) -> list[Family | None]:
    choices: Any = family.split(",") if isinstance(family, str) else family
    choices = list(choices) if isinstance(choices, list | tuple) else [choices]
    if len(choices) not in (1, 2):
        raise InputError(f"family has {len(choices)} entries. Give one, or one for each time.")
    return [family_of(choice) for choice in (choices[0], choices[-1])]


def _check_nonparametric(reading: Reading, within: bool) -> None:
    if within or reading.curve:
        raise InputError(
            "The nonparametric estimator has no regressions, which within and at need. Use by, "
            "or another method."
        )
    if followed(reading.pairs) is None:
        raise InputError(
            "The nonparametric estimator takes exact, rounded and right-censored times, and these "
            "are interval-censored. Use another method."
        )
