"""The results beyond tau that a command is asked for."""

from typing import Any

import click
import pandas as pd

from .. import Dependence, Fit
from ..core.display import print_table
from ..core.errors import InputError

KEYWORDS = ("effects", "effects_horizon", "measures", "tail", "over_time", "points")


def taken(options: dict[str, Any]) -> dict[str, Any]:
    """Their flags, out of the options, and checked as far as can be before a fit."""
    found = {name: options.pop(name, None) for name in KEYWORDS}
    if found["effects_horizon"] and not found["effects"]:
        raise InputError("--effects-horizon is for --effects. Name a covariate there, or members.")
    return found | {"points": read_points(found["points"])}


def results(
    fitted: Fit, dependence: Dependence, asked: dict[str, Any], ci: float | None
) -> list[Any]:
    horizon = asked["effects_horizon"] or None
    found: list[Any] = [
        fitted.effects(one, horizon=horizon, ci=ci) for one in asked["effects"] or ()
    ]
    if asked["tail"] is not None:
        found.append(dependence.measures(asked["tail"]))
    elif asked["measures"]:
        found.append(dependence.measures())
    if asked["over_time"] or asked["points"]:
        found.append(dependence.over_time(asked["points"]))
    return found


def show(result: Any) -> None:
    if isinstance(result, pd.DataFrame):
        title = f"Measures of dependence, with tails of {result.attrs['tail']:g}"
        print_table(result.set_index(["level", "measure"]), title)
    else:
        click.echo(repr(result))


def read_points(texts: tuple[str, ...] | None) -> list[list[float]] | None:
    points = [read_numbers(text, "--points", "12,24") for text in texts or ()]
    if any(len(point) > 2 for point in points):
        raise InputError("Each of --points is one time, or two as in 12,24. Part them by spaces.")
    return [[point[0], point[-1]] for point in points] or None


def read_numbers(text: str, flag: str, example: str) -> list[float]:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} is {text!r}. Give numbers, as in {flag} {example}.") from None
