"""The method that a fit takes, and the way from its estimate to a `Fit`."""

from dataclasses import replace
from typing import Literal

from ..core.errors import InputError, warn
from ..core.limits import check_coefficients
from ..core.progress import progress_display
from ..core.workers import Workers
from ..data.pairs import Pairs
from ..inference.estimate import Estimate, Method
from ..inference.nonparametric.law import BEYOND_FOLLOW_UP
from ..inference.state import Settings, State
from ..models.specification import Specification
from ..postprocess.censoring.replicates import followed
from ..postprocess.checks.copula import check_copula
from ..postprocess.kendall.laplace_gap import laplace_warnings
from .fitted import Fit
from .options import FitOptions
from .reading import Reading
from .rows import Origin

_MOST_FOR_NUTS = 2000  # pairs; from here Laplace gives the same answer several times sooner
_NO_MODEL = (
    "The nonparametric estimator takes each level by itself, and uses no model, family, formula "
    "or prior."
)


def chosen_method(
    method: Method | Literal["auto"], pairs: Pairs, specification: Specification
) -> tuple[Method, list[str]]:
    """With a note where the size of the data decided."""
    notes = []
    if method == "auto" and pairs.clusters is not None:
        method = "laplace"
    if method == "auto":
        method = "nuts" if pairs.n <= _MOST_FOR_NUTS else "laplace"
        size = "at most" if method == "nuts" else "more than"
        notes.append(f"Method {method} was chosen, as there are {size} {_MOST_FOR_NUTS:,} pairs.")
    if method == "nuts":
        refuse_clusters(pairs, "NUTS")
        check_coefficients(specification.size(0), "for method nuts")
    if method == "mle" and specification.priors.terms:
        raise InputError("Maximum likelihood would ignore your priors. Use method nuts or laplace.")
    return method, notes


def refuse_clusters(pairs: Pairs, sampler: str) -> None:
    if pairs.clusters is not None:
        raise InputError(
            f"{sampler} would not allow for the {pairs.sandwich_for}, and give intervals that are "
            "too narrow. Use method laplace."
        )


def judged_state(
    pairs: Pairs, settings: Settings, model: Specification, found: Estimate, notes: list[str]
) -> State:
    """With the number of draws that were made, and the doubts that need the whole fit."""
    count = sum(c.shape[0] * c.shape[1] for c in found.coefficients)
    settings = replace(settings, draws=1 if settings.method == "mle" else count)
    state = State(pairs, settings, model, found, tuple(notes), found.warnings)
    if settings.method != "prior" and (doubt := check_copula(state)).verdict == "warn":
        state = replace(state, warnings=(*state.warnings, doubt.sentence))
    return replace(state, warnings=(*state.warnings, *laplace_warnings(state)))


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
        if followed(reading.pairs) is None:
            raise InputError(
                "The nonparametric estimator takes exact, rounded and right-censored times, and "
                "these are interval-censored. Use another method."
            )
    return finished(
        State(reading.pairs, settings, None, None, (_NO_MODEL, BEYOND_FOLLOW_UP), ()), how
    )


def finished(state: State, how: FitOptions, origin: Origin | None = None) -> Fit:
    result = Fit(state, Workers(cores=how.cores), origin)
    warn(result.warnings)
    return result
