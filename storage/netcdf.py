"""Saved fits: netCDF arrays and one JSON attribute. Nothing in a file is run as code."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Floats
from ..core.cautions import Doubt, kind_of
from ..core.errors import InputError
from ..core.output import PathLike, atomic
from ..data.formulas.formula import parse_formula
from ..inference.diagnostics import Diagnostics
from ..inference.estimate import Estimate
from ..inference.state import Settings, State
from ..models.clock import Clock
from ..models.conditionals import CONDITIONALS
from ..models.families import FAMILIES, Family
from ..models.priors.settings import Priors
from ..models.rows import Rule
from ..models.specification import Specification, learn_designs
from ..models.time_scale import TimeScale
from . import migration
from .pairs import restored_pairs, stored_pairs, tuples

FORMAT_VERSION = 4
_NOT_FINITE = "archibayes_float"


def save(state: State, path: PathLike, posterior: xr.DataTree | None) -> None:
    """`posterior` is for other programs, and `load` passes it by."""
    _write(_tree(state, posterior), path)


def save_several(states: Mapping[tuple[str, str], State], path: PathLike) -> None:
    children = {f"fit{k}": _tree(state, None) for k, state in enumerate(states.values())}
    tree = xr.DataTree(children=children)
    couples = json.dumps(list(states))
    tree.attrs = {"archibayes_format": FORMAT_VERSION, "archibayes_several": couples}
    _write(tree, path)


def _tree(state: State, posterior: xr.DataTree | None) -> xr.DataTree:
    data, of_pairs = stored_pairs(state.pairs)
    header = {
        "settings": asdict(state.settings),
        **of_pairs,
        "notes": state.notes,
        "warnings": state.warnings,
        "warning_kinds": {x: kind_of(x) for x in (*state.pairs.warnings, *state.warnings)},
    }
    tree = xr.DataTree() if posterior is None else posterior
    if (specification := state.specification) and (estimate := state.estimate):
        arrays = xr.Dataset()
        for k in (0, 1):
            arrays[f"coefficients{k}"] = ("chain", "draw", f"term{k}"), estimate.coefficients[k]
            arrays[f"log_prior{k}"] = ("chain", "draw", "part"), estimate.log_prior[k]
            if estimate.hyperparameters[k].size:
                arrays[f"sds{k}"] = ("chain", "draw", f"pooled{k}"), estimate.hyperparameters[k]
            arrays[f"prior_sd{k}"] = f"term{k}", estimate.prior_sd[k]
        for name, values in estimate.statistics.items():
            arrays[name] = ("direction", "chain", "draw"), values
        tree["standardised"] = arrays
        header["model"] = {
            "families": [family.name for family in specification.families],
            "formulas": {name: d.formula.text for name, d in specification.designs.items()},
            "to_user": {name: d.to_user.tolist() for name, d in specification.designs.items()},
            "time_scales": specification.time_scales,
            "priors": asdict(specification.priors),
            "differing": specification.differing,
            "conditional": asdict(specification.conditional),
            "squared_differences": specification.squared_differences,
            "clocks": specification.clocks,
            "clock_prior_scale": specification.clock_prior_scale,
            "rules": estimate.rules,
            "diagnostics": asdict(estimate.diagnostics),
            "statistics": list(estimate.statistics),
        }
    tree["pairs"] = data
    tree.attrs = {"archibayes_format": FORMAT_VERSION, "archibayes": _as_json(header)}
    return tree


def _as_json(header: dict[str, Any]) -> str:
    """JSON has no Infinity or NaN, so each is an object that holds its name."""
    text = json.dumps(header, default=float)
    return json.dumps(json.loads(text, parse_constant=lambda name: {_NOT_FINITE: name}))


def _from_json(text: str) -> Any:
    return json.loads(text, object_hook=lambda x: float(x[_NOT_FINITE]) if _NOT_FINITE in x else x)


def _write(tree: xr.DataTree, path: PathLike) -> None:
    # The checksum turns a damaged array into an error, where it would have been a wrong number.
    packed = {"zlib": True, "complevel": 1, "fletcher32": True}
    encoding = {node.path: dict.fromkeys(node.data_vars, packed) for node in tree.descendants}
    with atomic(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf", encoding=encoding)


def load(path: PathLike, own_families: Sequence[Family]) -> State | dict[tuple[str, str], State]:
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(
            f"There is no file '{file}'. Give the path of a saved fit, such as fit.nc."
        )
    try:
        with xr.open_datatree(file, engine="h5netcdf") as tree:
            found = tree.attrs["archibayes_format"]
            if found > FORMAT_VERSION:
                raise InputError(
                    f"'{file}' was saved by a newer archibayes, in format {found}; this one reads "
                    f"formats up to {FORMAT_VERSION}. Upgrade archibayes to open it."
                )
            if couples := json.loads(tree.attrs.get("archibayes_several", "[]")):
                each = enumerate(couples)
                return {(a, b): _state(tree[f"fit{k}"], own_families) for k, (a, b) in each}
            return _state(tree, own_families)
    except InputError:
        raise
    except Exception as error:  # HDF5, JSON and xarray each fail in ways of their own
        raise InputError(
            f"'{file}' is damaged, or is not a fit saved by archibayes ({type(error).__name__}). "
            "Copy it again, or run the fit again."
        ) from error


def _state(tree: Any, own_families: Sequence[Family]) -> State:
    header = _from_json(tree.attrs["archibayes"])
    pairs = restored_pairs(tree["pairs"], header)
    if tree.attrs["archibayes_format"] == 1 and "model" in header:
        header = migration.from_format_1(header, pairs)
    if tree.attrs["archibayes_format"] <= 2 and "model" in header:
        header = migration.from_format_2(header, pairs)
    if tree.attrs["archibayes_format"] <= 3:
        header, pairs = migration.from_format_3(header), migration.with_decisions(pairs)

    def with_kinds(warnings: Sequence[str]) -> tuple[Doubt, ...]:
        return tuple(Doubt(text, header["warning_kinds"][text]) for text in warnings)

    pairs = replace(pairs, warnings=with_kinds(pairs.warnings))
    settings = Settings(**tuples(header["settings"]))
    texts = tuple(header["notes"]), with_kinds(header["warnings"])
    if "model" not in header:
        return State(pairs, settings, None, None, *texts)

    model, arrays = header["model"], tree["standardised"]
    known = FAMILIES | {family.name: family for family in own_families}
    if missing := set(model["families"]) - set(known):
        raise InputError(
            f"The fit uses the family {missing.pop()!r}, which is not built in. Open it in Python, "
            "with archibayes.load(path, family=YourFamily())."
        )
    columns = list(pairs.covariates[0].columns)
    formulas = {name: parse_formula(text, columns) for name, text in model["formulas"].items()}
    designs = learn_designs(formulas, pairs)
    for name, design in designs.items():
        saved = np.array(model["to_user"][name])
        if not np.allclose(design.to_user, saved, 1e-6, 1e-9 * np.abs(saved).max()):
            raise ValueError("the design does not match the saved rows")
    first, second = (known[name] for name in model["families"])
    time_scales = TimeScale(*model["time_scales"][0]), TimeScale(*model["time_scales"][1])
    clocks = [Clock(tuple(knots), *rest) for knots, *rest in model["clocks"] or ()]
    specification = Specification(
        CONDITIONALS[header["settings"]["model"]](**model["conditional"]),
        (first, second),
        designs,
        time_scales,
        Priors(**model["priors"]),
        differing=tuples(model)["differing"],
        squared_differences=model["squared_differences"],
        clocks=(clocks[0], clocks[1]) if clocks else None,
        clock_prior_scale=model["clock_prior_scale"],
    )

    def both(name: str) -> tuple[Floats, ...]:
        absent = np.empty((arrays.sizes["chain"], arrays.sizes["draw"], 0))
        keys = f"{name}0", f"{name}1"
        return tuple(arrays[key].to_numpy() if key in arrays else absent for key in keys)

    coefficients, prior_sd, log_prior = both("coefficients"), both("prior_sd"), both("log_prior")
    if [draws.shape[-1] for draws in coefficients] != [specification.size(k) for k in (0, 1)]:
        raise ValueError("the draws do not match the model")
    if tree.attrs["archibayes_format"] == 1:
        log_prior = migration.format_1_log_prior(specification, coefficients, prior_sd)
    estimate = Estimate(
        coefficients=coefficients,
        hyperparameters=both("sds"),
        log_prior=log_prior,
        prior_sd=prior_sd,
        rules=tuple(Rule(*rule) for rule in model["rules"]),
        diagnostics=Diagnostics(**model["diagnostics"]),
        statistics={name: arrays[name].to_numpy() for name in model["statistics"]},
    )
    return State(pairs, settings, specification, estimate, *texts)
