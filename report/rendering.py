"""What every page shares: its template, its style sheet, and figures that need no other file."""

import base64
import io
import warnings
from importlib.resources import files
from typing import NamedTuple

import matplotlib as mpl
from jinja2 import Environment, FunctionLoader, StrictUndefined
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
    return Image("data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode(), alt)


def render(template: str, **values: object) -> str:
    def text(name: str) -> str:
        return (files(__package__) / name).read_text(encoding="utf-8")

    environment = Environment(
        loader=FunctionLoader(text),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["table"] = html_table
    return environment.get_template(template).render(css=text("page.css"), **values)
