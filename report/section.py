"""What a result beyond tau gives to the report, the paragraph and the JSON."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Section(NamedTuple):
    key: str  # in the JSON
    json: dict[str, Any]
    heading: str
    sentences: Sequence[str]
    table: pd.DataFrame  # for reading
    note: str
    figures: Callable[[str | None], list["Figure"]]  # from the unit of time
