"""What every page shares: its template, its style sheet, and figures that need no other file."""

import base64
import io
import re
import warnings
from collections.abc import Callable
from typing import NamedTuple

import matplotlib as mpl
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from ..core.display import html_table


class Image(NamedTuple):
    source: str
    alt: str


def image(figure: Figure, alt: str) -> Image:
    """The figure as SVG in a data address. Its text is left to the browser, which has the fonts."""
    svg = io.BytesIO()
    fixed = mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "archibayes"})
    with fixed, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(svg, format="svg", metadata={"Date": None})
    text = svg.getvalue()
    # A clip is named by a hash of its corners, whose last bits vary from one layout to the next.
    for number, name in enumerate(re.findall(rb'<clipPath id="(\w+)"', text)):
        text = text.replace(name, b"clip%d" % number)
    return Image("data:image/svg+xml;base64," + base64.b64encode(text).decode(), alt)


def images_by(
    table: pd.DataFrame, column: str, plot: Callable[[pd.DataFrame], Figure], alt: str
) -> list[Image]:
    """An image a panel, so that they can wrap on a narrow screen."""
    groups = table.groupby(column, sort=False, observed=True)
    return [image(plot(rows), f"{alt} {name}.") for name, rows in groups]


def render(template: str, **values: object) -> str:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["table"] = html_table
    return environment.get_template(template).render(**values)
