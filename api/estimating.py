"""The method that a fit takes, and the way from its estimate to a `Fit`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ..core.cautions import Doubt
from ..core.errors import InputError, warn
from ..core.limits import check_coefficients
from ..core.progress import progress_display
from ..core.workers import Workers
from ..data.pairs import Pairs
from ..inference.directions import Fitted
from ..inference.estimate import Estimate, Progress, estimate, gradient_cost
from ..inference.nonparametric.law import BEYOND_FOLLOW_UP
from ..inference.state import Settings, State
from ..models.specification import Specification
from ..postprocess.censoring.replicates import followed
from ..postprocess.kendall.laplace_gap import confirmed_by_weights
from .fitted import Fit
from .options import FitOptions
from .reading import Reading
from .rows import Origin

_FEW_PAIRS = 2000  # with more, the posterior is mostly near Gaussian, so NUTS is worth less
# The `gradient_cost` up to which NUTS is taken at once, and that beyond which it is never taken.
# At 10,000, a run lasts about four seconds on two cores.
_FEW_PAIRS_COSTS, _MANY_PAIRS_COSTS = (10_000, 150_000), (0, 50_000)
_UNCONFIRMED = Doubt(
    "Importance weights did not confirm the Laplace approximation, so intervals may be off. Use "
    "`method='nuts'`, which takes longer, or a simpler model.",
    "laplace",
)
_NO_MODEL = (
    "The nonparametric estimator takes each level by itself, and uses no model, family, formula "
    "or prior."
)


def check_method(method: str, pairs: Pairs, specification: Specification) -> None:
    if method == "nuts":
        refuse_clusters(pairs, "NUTS")
        check_coefficients(specification.size(0), "for method nuts")
    if method == "mle" and specification.priors.terms:
        raise InputError("Maximum likelihood would ignore your priors. Use method nuts or laplace.")


def chosen_method(
    fitted: Fitted, pairs: Pairs, settings: Settings, cores: int, progress: Progress
) -> tuple[str, Estimate, list[str]]:
    """With its estimate, and a note of why `auto` took it. The machine's speed has no say."""
    how: dict[str, Any] = {"draws": settings.draws, "seed": settings.seed, "cores": cores}
    draw: Callable[..., Estimate] = partial(estimate, fitted, pairs, **how, progress=progress)
    if settings.method != "auto" or pairs.clusters is not None:
        method = "laplace" if settings.method == "auto" else settings.method
        return method, draw(method), []
    cost, method, found, few = gradient_cost(fitted), "laplace", None, pairs.n <= _FEW_PAIRS
    quick, slow = _FEW_PAIRS_COSTS if few else _MANY_PAIRS_COSTS
    sites, why = not fitted.modes[0].density.priors.fixed.all(), "NUTS would be slow on these data"
    if cost <= quick:
        method, why = "nuts", "it is quick on these data"
    elif few and sites and cost <= slow:
        method, why = "nuts", "Laplace's check does not cover groups, smooths or your own priors"
    elif few or cost <= slow:
        found = draw("laplace", thorough=True)
        if confirmed_by_weights(State(pairs, settings, fitted.specification, found, (), ()), few):
            why = "it is faster than NUTS, and importance weights confirm its tau over all pairs"
            why += ", under Normal priors that stand for the true ones" * sites
        elif cost <= slow:
            method, found, why = "nuts", None, "importance weights did not confirm Laplace's fit"
        else:
            found = replace(found, warnings=(*found.warnings, _UNCONFIRMED))
    return method, found or draw(method), [f"Method {method} was chosen, as {why}."]


def refuse_clusters(pairs: Pairs, sampler: str) -> None:
    if pairs.clusters is not None:
        raise InputError(
            f"{sampler} would not allow for the {pairs.sandwich_for}, and give intervals that are "
            "too narrow. Use method laplace."
        )


def nonparametric_fit(reading: Reading, how: FitOptions) -> Fit:
    name = "nonparametric"
    settings = how.settings(reading, model=name, method=name, draws=int(how.draws or 1000))
    with progress_display(how.progress, str(reading.overview)):
        if how.within or reading.curve:
            raise InputError(
                "The nonparametric estimator has no regressions, which within and at need. Use by, "
                "or another method."
            )
        pairs = reading.pairs
        if given := [scheme.keyword for scheme in pairs.schemes] + ["cluster"] * (
            pairs.clusters is not None
        ):
            raise InputError(
                "The nonparametric estimator takes independent pairs that were followed from time "
                f"0, so it cannot allow for {given[0]}. Use another method."
            )
        if followed(pairs) is None:
            raise InputError(
                "The nonparametric estimator takes exact, rounded and right-censored times, and "
                "these are interval-censored. Use another method."
            )
    return finished(State(pairs, settings, None, None, (_NO_MODEL, BEYOND_FOLLOW_UP), ()), how)


def finished(state: State, how: FitOptions, origin: Origin | None = None) -> Fit:
    result = Fit(state, Workers(cores=how.cores), origin)
    warn(result.warnings)
    return result
