"""A section, ready for the page."""

import pandas as pd

from ..rendering import Image, image
from ..section import Section

_MOST_ROWS = 300


def shown(section: Section, unit: str | None) -> tuple[Section, pd.DataFrame, list[Image]]:
    alt = f"{section.heading} The table has the numbers."
    images = [image(figure, alt) for figure in section.figures(unit)]
    return section, section.table.head(_MOST_ROWS), images
