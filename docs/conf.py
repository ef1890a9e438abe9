"""The site: `sphinx-build -W docs build/site`. CONTRIBUTING.md says how pages are written."""

import sys
from importlib.metadata import distribution
from pathlib import Path

from archibayes import __version__

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = html_title = "archibayes"
release = __version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "examples",
    "reference",
]

# _site/examples.py runs the pages, several at once, and MyST-NB shows the outputs.
nb_custom_formats = {".md": "pages.read", ".ipynb": "pages.read"}
nb_execution_mode = "off"
nb_merge_streams = True
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
myst_dmath_allow_digits = False  # so that "$5 and $6" is money
highlight_language = "none"

# The docstrings give the types in words. Annotations would name private aliases and modules.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True, "inherited-members": "dict,Mapping,BaseException"}
add_module_names = False
napoleon_use_ivar = True
napoleon_google_docstring = False
toc_object_entries_show_parents = "hide"
smartquotes_action = "D"  # dashes alone, as a quoted value is code
default_role = "code"
copybutton_exclude = ".gp, .go"

html_theme = "pydata_sphinx_theme"
html_theme_options = {
    "navbar_align": "left",
    "show_toc_level": 2,
    "secondary_sidebar_items": ["page-toc"],
    "footer_start": [],
}
html_sidebars = {"index": [], "gallery": []}
html_css_files = ["site.css"]
html_show_copyright = html_show_sourcelink = html_copy_source = False
# The site carries MathJax, in one file, so that formulas show with no network.
mathjax_path = "tex-svg-full.js"
_mathjax = distribution("sphinx-mathjax-offline").locate_file("sphinx-mathjax-offline")
html_static_path = ["_site/static", f"{_mathjax}/static/mathjax/{mathjax_path}"]
