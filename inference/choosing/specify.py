"""From the choices that a user made, and those left to the data, to a specification."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...core.errors import InputError
from ...core.limits import check_coefficients
from ...data.pairs import Pairs
from ...models.coefficients.priors import check_prior_names, coefficient_priors
from ...models.conditionals import Conditional
from ...models.design.matrix import Design
from ...models.design.pair import differing_columns
from ...models.families import FAMILIES
from ...models.families.contract import Family
from ...models.priors.distributions import prior_quantiles
from ...models.priors.settings import Priors
from ...models.specification import Specification
from ...models.time_scale import learn_time_scale
from .family import family_scores


def specify(
    pairs: Pairs,
    designs: Mapping[str, Design],
    *,
    conditional: Conditional,
    families: Sequence[Family | None],
    priors: Priors,
) -> tuple[Specification, list[str]]:
    """With notes on what was chosen. A family that is None is chosen by BIC."""
    weibull, notes = FAMILIES["weibull"], []
    complete = float(pairs.weights @ pairs.seen.all(axis=1))
    plain = Specification(
        conditional.suited(complete, bool(designs["dependence"].groups)),
        (weibull, weibull),
        designs,
        (learn_time_scale(pairs, 0), learn_time_scale(pairs, 1)),
        priors,
        differing=differing_columns(pairs.covariates),
    )
    if unshared := set(designs["dependence"].groups) & set(plain.differing or ()):
        raise InputError(
            f"Column {unshared.pop()!r} differs between the two members, so a pair's dependence "
            "has no single group. Give the dependence a formula without it."
        )
    chosen = []
    for member, family in enumerate(families):
        if family is None:
            found = family_scores(plain, pairs, member)
            best, *others = sorted(found, key=found.__getitem__)
            behind = ", ".join(f"{name} {found[name]:.1f}" for name in others)
            notes.append(
                f"Family {best} was chosen for {pairs.names[member]}; behind in BIC: {behind}."
            )
            family = FAMILIES[best]
        chosen.append(family)
    result = replace(plain, families=(chosen[0], chosen[1]))
    _check_size(result, pairs)
    check_prior_names(result, pairs.names)
    for prior in priors.terms.values():
        prior_quantiles(prior)  # it refuses one that PyMC cannot use
    for pooled in (p for k in (0, 1) for p in coefficient_priors(result, k, pairs.names).pooled):
        if pooled.prior and prior_quantiles(pooled.prior)[0] < 0:
            raise InputError(
                f"The prior {pooled.prior} of {pooled.term} allows negative values. Use one that "
                "does not, such as HalfNormal."
            )
    return result, notes


def _check_size(specification: Specification, pairs: Pairs) -> None:
    size = max(map(specification.size, (0, 1)))
    check_coefficients(size)
    for priors in (coefficient_priors(specification, k, pairs.names) for k in (0, 1)):
        if priors.own:
            check_coefficients(size, "with a prior of your own on a coefficient")
        check_coefficients(size - priors.by_group.size, "outside its largest grouping")
