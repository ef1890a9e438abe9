"""The results that a report, a paragraph or the JSON is asked to include."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ...core.errors import InputError
from . import effects, measures, over_time, prediction
from .sections import Section

type Result = effects.Effects | over_time.OverTime | prediction.Prediction | pd.DataFrame
type Included = Result | Sequence[Result]


def sections_of(include: Included) -> list[Section]:
    return [*map(_section, include if isinstance(include, list | tuple) else [include])]


def json_of(sections: Sequence[Section]) -> dict[str, list[dict[str, Any]]]:
    """Under each kind's key, a list of those of that kind."""
    return {one.key: [s.json for s in sections if s.key == one.key] for one in sections}


def _section(result: object) -> Section:
    if isinstance(result, effects.Effects):
        return effects.section(result)
    if isinstance(result, over_time.OverTime):
        return over_time.section(result)
    if isinstance(result, prediction.Prediction):
        return prediction.section(result)
    if isinstance(result, pd.DataFrame) and "tail" in result.attrs:
        return measures.section(result)
    raise InputError(
        f"include has a {type(result).__name__}. Give what effects, measures, over_time or predict "
        "returned."
    )
