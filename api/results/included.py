"""The results that a report, a paragraph or the JSON is asked to include."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ...core.display import result_of, strict
from ...core.errors import InputError
from ...report.content import Section
from .base import Result
from .checks import Checks
from .measures import Measures

type Included = Result | pd.DataFrame | Sequence[Result | pd.DataFrame]


def sections_of(include: Included) -> list[Section]:
    include = list(include.values()) if isinstance(include, Checks) else include
    return [*map(_section, include if isinstance(include, list | tuple) else [include])]


def json_of(sections: Sequence[Section]) -> dict[str, list[dict[str, Any]]]:
    """Under each kind's key, a list of those of that kind."""
    keys = dict.fromkeys(one.key for one in sections)
    return {key: [strict(one.json()) for one in sections if one.key == key] for key in keys}


def _section(given: object) -> Section:
    if isinstance(result := result_of(given), pd.DataFrame) and "tail" in result.attrs:
        result = Measures.of(result)
    if not isinstance(result, Result):
        raise InputError(
            f"include has a {type(given).__name__}. Give a result, such as what effects, states or "
            "predict returned, whole."
        )
    return result._section()  # noqa: SLF001
