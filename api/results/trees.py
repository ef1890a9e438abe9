"""Fits, dependence and predictive draws as the trees that ArviZ and PyMC take."""

from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import Flags, Floats, Integers
from ...core.errors import InputError, warn
from ...core.workers import Workers
from ...inference.state import State
from ...models.clock import CLOCK_MEANING
from ...models.coefficients.free import free_variables, plain_name
from ...models.coefficients.priors import coefficient_priors
from ...postprocess.analysis import Analysis, analyse
from ...postprocess.contrasts.leave_one_out import pooled_pointwise
from ...postprocess.simulation.predictive import posterior_predictive
from .by_level import labelled_draws
from .coefficients import labelled

_SAMPLE = ("chain", "draw")
_MOST_POINTWISE = 5_000_000  # a direction's draws times the pairs: 120 MB in all


def coefficient_tree(state: State) -> xr.DataTree:
    """What a saved fit shows. The two directions are independent, so they stand side by side."""
    specification, estimate = state.regressions("idata")
    posterior, priors = xr.Dataset(), xr.Dataset()
    for direction in (0, 1):
        for block, _, name, terms, values in labelled(state, direction, "idata"):
            coords = {f"{name}_term": list(terms)} if terms is block.terms else {}
            shown = values if coords else values[..., 0]
            posterior[name] = xr.DataArray(shown, coords, (*_SAMPLE, *coords))
            if specification.clocks and block.name == "log_scale":
                posterior[name].attrs["note"] = CLOCK_MEANING
        priors[f"direction{direction + 1}"] = _SAMPLE, estimate.log_prior[direction][..., 0]
    # ArviZ wants one value a draw: energies and steps add up.
    joins: dict[str, Any] = {"diverging": np.any, "step_size": np.min}
    statistics = xr.Dataset()
    for name, values in estimate.statistics.items():
        statistics[name] = _SAMPLE, joins.get(name, np.sum)(values, axis=0)
    groups = {"posterior": posterior, "sample_stats": statistics, "log_prior": priors}
    filled = {name: _numbered(group) for name, group in groups.items() if group.data_vars}
    return xr.DataTree.from_dict(filled)


def posterior_draws(state: State, workers: Workers) -> xr.Dataset:
    """Its posterior, with tau and PyMC's free variables."""
    specification, estimate = state.regressions("idata")
    posterior = coefficient_tree(state)["posterior"].to_dataset()
    shape, (second, direction) = estimate.coefficients[0].shape[:2], _turns(state)
    try:
        taus = np.resize(analyse(state, workers).measures.tau, (2, *shape))
        tau = xr.Dataset({"tau": (_SAMPLE, np.where(second, taus[1], taus[0]))}, direction)
        posterior = tau.merge(posterior)
    except InputError as error:  # the coefficients are then needed to find out why
        warn([f"idata has no tau. {error}"])
    for k in (0, 1):
        priors = coefficient_priors(specification, k, state.pairs.names)
        draws = estimate.coefficients[k], estimate.hyperparameters[k]
        for name, axes, values in free_variables(priors, k, *draws):
            coords = {axis: list(labels) for axis, labels in axes.items()}
            posterior[name] = xr.DataArray(values, coords, (*_SAMPLE, *coords))
    return posterior


def fit_tree(state: State, posterior: xr.Dataset) -> xr.DataTree:
    """With that posterior, and the pointwise log-likelihood."""
    tree, (second, direction) = coefficient_tree(state), _turns(state)
    tree["posterior"], shape = posterior, [posterior.sizes[name] for name in _SAMPLE]
    if reason := _why_no_pointwise(state, shape[0] * shape[1]):
        tree.attrs["note"] = f"idata has no log_likelihood for az.loo or az.compare, as {reason}."
        warn([tree.attrs["note"]])
        return tree
    own, pooled = (values.reshape(2, *shape, -1) for values in pooled_pointwise(state))
    dims = (*_SAMPLE, "row")
    # az.loo takes a tree as it is only if this group has one variable, so the others are coords.
    sides = {f"direction{k + 1}": (dims, own[k]) for k in (0, 1)}
    pair = np.where(second[:, None], pooled[1], pooled[0])
    tree["log_likelihood"] = _numbered(xr.Dataset({"pair": (dims, pair)}, direction | sides))
    return tree


def dependence_tree(analysis: Analysis) -> xr.DataTree:
    """Each of the fit's chains holds both directions' draws, in the order in which they came."""
    draws, places = labelled_draws(analysis), analysis.by_chain
    tree = draws.drop_vars("draw").rename(draw="sample")
    tree = _numbered(tree.isel(sample=xr.DataArray(places, dims=_SAMPLE)))
    group = "prior" if analysis.state.settings.method == "prior" else "posterior"
    return xr.DataTree.from_dict({group: tree})


def predictive_tree(state: State, draws: int, seed: int | None) -> xr.DataTree:
    found = posterior_predictive(state, draws, state.rng(seed, "predictive"))
    names = [plain_name(name) for name in state.pairs.latent_names]
    if len({*names, *_SAMPLE, "pair", "row", "sample", ""}) < 8:  # one is taken
        names = ["time1", "time2"]

    def group(values: Floats | Integers) -> xr.Dataset:
        dims = (*_SAMPLE, "pair")[-(values.ndim - 1) :]
        data = {name: (dims, values[..., member]) for member, name in enumerate(names)}
        return _numbered(xr.Dataset(data, {"row": ("pair", found.rows)}))

    groups = {
        "posterior_predictive": group(found.within_follow_up[None]),
        "predictions": group(found.times[None]),
        "observed_data": group(found.observed.times),
        "constant_data": group(found.observed.seen * 1),
    }
    tree = xr.DataTree.from_dict(groups)
    if found.bias:
        tree.attrs["note"] = (
            f"Kaplan-Meier is biased under {found.bias}, so az.plot_ppc_censored can show a misfit "
            "where there is none. The check 'margins' of fit.dependence().checks() allows for that."
        )
        warn([tree.attrs["note"]])
    return tree


def _turns(state: State) -> tuple[Flags, dict[str, tuple[str, Integers]]]:
    """What is of one direction at a time takes them in turn, so that each chain has both."""
    second = np.arange(state.regressions("")[1].coefficients[0].shape[1]) % 2 == 1
    return second, {"direction": ("draw", (1 + second) * (state.settings.method != "mle"))}


def _why_no_pointwise(state: State, draws: int) -> str | None:
    pairs = state.pairs
    if pairs.clusters is not None:
        return (
            f"with {pairs.sandwich_for}, pairs cannot be left out one at a time. Judge the fit by "
            "fit.dependence().checks()"
        )
    if not state.regressions("")[0].conditional.every_row:
        return (
            "the paper's model leaves out the conditional wherever the partner is censored, and "
            "so has no joint likelihood. Use ab.compare, which scores it on whole pairs"
        )
    if draws * pairs.n > _MOST_POINTWISE:
        most = 2 * int(_MOST_POINTWISE / pairs.n)
        fewer = f", or fit with at most `draws={most // 100 * 100}`" * (most >= 400)
        return (
            f"{pairs.n:,} pairs by {2 * draws:,} draws would take too much memory. Use ab.compare"
            f"{fewer}"
        )
    return None


def _numbered(group: xr.Dataset) -> xr.Dataset:
    sizes = {dim: np.arange(size) for dim, size in group.sizes.items() if dim not in group.coords}
    return group.assign_coords(sizes)
