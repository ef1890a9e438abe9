"""One direction as a PyMC model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import ScaleTransform

from ..core.arrays import Floats
from ..core.errors import InputError
from ..data.pairs import Pairs
from .coefficients.free import plain_name
from .coefficients.priors import FREEDOM, LKJ_SHAPE, CoefficientPriors, coefficient_priors
from .coefficients.units import Block
from .compiled.op import PairLikelihood
from .law import RowLaw
from .ops import Tensor
from .priors.distributions import distribution
from .priors.settings import Prior
from .rows import Rows, Rule
from .specification import Specification
from .subsets import take

_MOST_PAIRS = 2_000_000  # that weights may stand for, as each pair is an observation of its own
# PyMC starts a chain within 1 of the centre in every unconstrained variable. A whole prior sd from
# there a hazard can reach 1e45, and NUTS never leaves. So 1 stands for this share of an sd.
_STEP = 0.1


def named_model(specification: Specification, direction: int, pairs: Pairs, rule: Rule) -> Any:
    """Variables have the names and units of `Fit.idata`, and the two times are observed."""
    if pairs.n > max(_MOST_PAIRS, len(pairs.weights)):
        raise InputError(
            f"The weights stand for {pairs.n:,} pairs, too many to observe one by one. Use "
            "model.fit()."
        )
    rows = np.arange(len(pairs.weights)).repeat(pairs.weights.astype(int))
    priors = coefficient_priors(specification, direction, pairs.names)
    pairs = take(pairs, rows, np.ones(len(rows)))
    whole = PairLikelihood(specification, direction, pairs, rule)
    margin = PairLikelihood(specification, direction, _partner_alone(pairs, direction), Rule(1))
    structure, order = specification.structure(direction), 1 - 2 * direction

    def law(predictors: Floats) -> RowLaw:
        columns = np.moveaxis(predictors.reshape(-1, *predictors.shape[-2:]), -1, 0)
        return RowLaw(specification, direction, structure.parameters(list(columns)))

    def partner_logp(value: Tensor, predictors: Tensor) -> Tensor:
        return margin(predictors, pt.stack([value, value], 1))[0]

    def response_logp(value: Tensor, predictors: Tensor, partner: Tensor) -> Tensor:
        both = whole(predictors, pt.stack([partner, value][::order], 1))[0]
        return both - partner_logp(partner, predictors)

    def partner_draws(predictors: Floats, rng: np.random.Generator, size: Any) -> Floats:
        own = law(predictors)
        hazard = rng.exponential(size=own.parameters.margin.location.shape)
        logs = own.log_time(0, own.parameters.margin.quantile(structure.margin, hazard))
        return specification.times(direction, logs).reshape(predictors.shape[:-1])

    def response_draws(
        predictors: Floats, partner: Floats, rng: np.random.Generator, size: Any
    ) -> Floats:
        own = law(predictors)
        times = np.reshape(partner, own.parameters.margin.location.shape)
        # A partner whose event never comes has some rank beyond the last that can be seen.
        hazard = own.partner_hazard(times) + np.isinf(times) * rng.exponential(size=times.shape)
        logs = own.response_at(hazard, np.asarray(rng.random(times.shape)))
        return specification.times(1 - direction, logs).reshape(predictors.shape[:-1])

    with pm.Model(coords={"pair": np.arange(len(rows))}, model=None) as model:
        coefficients = pt.zeros(len(priors.sd))
        for block in priors.blocks:
            coefficients = coefficients[block.places].set(_block(model, block, priors, direction))
        predictors = _predictors(specification, direction, pairs, coefficients)
        names = pairs.names if pairs.names[0] != pairs.names[1] else ("time1", "time2")
        first, second = (_variable(name, model) for name in names[::order])
        partner = pm.CustomDist(
            first,
            predictors,
            logp=partner_logp,
            random=partial(_quietly, partner_draws),
            signature="(p)->()",
            observed=pairs.times[:, direction],
            dims="pair",
            class_name="Margin",
        )
        pm.CustomDist(
            second,
            predictors,
            partner,
            logp=response_logp,
            random=partial(_quietly, response_draws),
            signature="(p),()->()",
            observed=pairs.times[:, 1 - direction],
            dims="pair",
            class_name="Conditional",
        )
    return model


def vector_model(
    specification: Specification, direction: int, pairs: Pairs, rule: Rule, prior_sd: Floats
) -> Any:
    """One vector of standardised coefficients, with Normal priors of these widths."""
    labels, terms = [], specification.conditional.terms
    for name, part in specification.parts(direction).items():
        design = specification.design(part)
        columns = design.names if design else ["Intercept"]
        if part.group:
            columns = (*specification.designs[part.design or ""].groups[part.group], "(new)")
        parameters = [name] if part.count == 1 else [f"{name}{k + 1}" for k in range(part.count)]
        parameters = [f"partner_{term}" for term in terms] if name == "dependence" else parameters
        labels += [f"{parameter}: {column}" for parameter in parameters for column in columns]
    with pm.Model(coords={"coefficient": labels}, model=None) as model:
        # It has no transform, since programs evaluate its log density at plain values.
        coefficients = pm.Normal("coefficients", 0.0, prior_sd, dims="coefficient")
        predictors = _predictors(specification, direction, pairs, coefficients)
        values = PairLikelihood(specification, direction, pairs, rule)(predictors, pairs.times)[0]
        jacobian = Rows.of(specification, direction, pairs).jacobian.sum(axis=0)
        pm.Potential("block1", (values - jacobian) @ pairs.weights)
    return model


def _scaled(sd: float = 1.0) -> Any:
    """Samplers move the variable in steps of `_STEP` of this sd. Its law stays as it is."""
    return ScaleTransform(lambda *_: np.float64(1 / (_STEP * sd)))


def _quietly(draws: Callable[..., Floats], *arguments: Any, **keywords: Any) -> Floats:
    """The priors' tails overflow. errstate as a decorator would not pickle."""
    with np.errstate(all="ignore"):
        return draws(*arguments, **keywords)


def _block(model: Any, block: Block, priors: CoefficientPriors, direction: int) -> Tensor:
    """Add a block's variables to the model, and give its standardised coefficients."""
    name, shape, places = block.variable(direction), block.places.shape, block.places
    many, dims = len(block.parameters) > 1, tuple(block.coords(direction))
    model.add_coords(block.coords(direction))
    own = [one for one in priors.own if one.block is block]
    free = ~np.isin(places, [one.place for one in own])

    # Each standard Normal is scaled by its prior's sd, or by its smooth's or group's.
    widths, values = pt.as_tensor(priors.sd[places]), pt.zeros(shape)
    for pooled in (pooled for pooled in priors.pooled if pooled.block is block):
        label = pooled.variable(direction)
        usual = Prior("HalfStudentT", nu=FREEDOM, sigma=pooled.scale * pooled.unit)
        sd = distribution(pooled.prior or usual, label)
        widths = pt.where(np.isin(places, pooled.places), sd / pooled.unit, widths)
    if not own:
        values = pm.Normal(f"{name}_z", dims=dims, transform=_scaled()).reshape(shape)
        for couple in (one for one in priors.correlated if one.response.block is block):
            label = couple.variable(direction)
            r = pm.Deterministic(label, 2 * pm.Beta(f"{label}_beta", LKJ_SHAPE, LKJ_SHAPE) - 1)
            other = model[f"{couple.margin.block.variable(direction)}_z"]
            values = r * other + pt.sqrt(1 - r**2) * values
        values = values * widths
    elif free.any():
        normals = pm.Normal(f"{name}_z", shape=int(free.sum()), transform=_scaled())
        values = values[free].set(normals) * widths
    for one in own:
        scaled = _scaled(priors.sd[one.place] * abs(block.matrix[one.term, one.term]))
        variable = distribution(one.prior, plain_name(one.variable(direction)), transform=scaled)
        values = values[one.parameter, one.term].set(variable)
    if own and priors.basis:
        matrix = priors.basis[0][np.ix_(places.ravel(), places.ravel())]
        offset = priors.basis[1][places]
        values = (matrix @ values.ravel()).reshape(shape) + offset

    if block.part.group:
        effects = pm.Deterministic(name, (values * block.matrix)[0], dims=dims)
        return block.standardised(effects)[None]
    user = values @ block.matrix.T + block.offset
    # What follows starts from the named variable, so that pm.do on it takes effect.
    user = pm.Deterministic(name, user if many else user[0], dims=dims).reshape(shape)
    return (user - block.offset) @ np.linalg.inv(block.matrix).T


def _predictors(
    specification: Specification, direction: int, pairs: Pairs, coefficients: Tensor
) -> Tensor:
    """(pairs, predictors)."""
    matrices = specification.matrices(direction, pairs.covariates)
    parts = specification.parts(direction).values()
    ends = (part.first + part.count for part in parts)
    count = max(specification.structure(direction).size, *ends)
    dense = [part for part in parts if not part.group]
    design = np.hstack([matrices[part.name] for part in dense])
    starts = np.cumsum([0, *(part.places.shape[1] for part in dense)])
    placement = [
        (start + j, p.first + k)
        for p, start in zip(dense, starts, strict=False)
        for k, j in np.ndindex(p.places.shape)
    ]
    columns, targets = np.transpose(placement)
    slopes = pt.zeros((starts[-1], count))[columns, targets].set(coefficients[: len(columns)])
    result = design @ slopes
    for part in (part for part in parts if part.group):
        effects = coefficients[part.place.start + matrices[part.name].indices]
        result = result[:, part.first].inc(effects)
    return result


def _partner_alone(pairs: Pairs, direction: int) -> Pairs:
    """Of the response, all that is known is that it is positive."""
    lower, upper = pairs.lower.copy(), pairs.upper.copy()
    lower[:, 1 - direction], upper[:, 1 - direction] = 0.0, np.inf
    return replace(pairs, lower=lower, upper=upper, schemes=())


def _variable(name: str, model: Any) -> str:
    """A name that PyMC and netCDF take, and that no dimension has."""
    name = plain_name(name)
    return f"{name}_" if name in model.coords or name in ("chain", "draw") else name
