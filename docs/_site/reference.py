"""Sphinx extension: set the docstrings out as a reference."""

from docutils import nodes

import archibayes as ab
from archibayes.api.keywords import FIRST, described, describing

SOURCES = {
    ":func:`~archibayes.fit`": ab.fit,
    ":meth:`archibayes.Fit.dependence`": ab.Fit.dependence,
}
FEW = 8  # no more shared keywords than this are quicker read again than looked up


def link_shared_keywords(app, what, name, member, options, lines):
    """`help` describes every keyword in place. A page does so once, and links to that."""
    if member in SOURCES.values():
        return
    for link, source in SOURCES.items():
        entries, theirs = described(member), described(source)
        # The first parameter stays, so that the list is never empty.
        shared = [x for x in list(entries)[1:] if x in theirs and theirs[x].text == entries[x].text]
        if len(shared) > FEW:
            own = {name: entry for name, entry in entries.items() if name not in shared}
            text = describing("\n".join(lines), own)
            note = f"Keywords that are not described here are as for {link}."
            lines[:] = text.replace(f"\n{FIRST}\n", f"\n{note}\n\n{FIRST}\n").split("\n")
            return


def no_type(app, what, name, member, options, lines):
    """Napoleon takes whatever precedes a colon in a property's first line for its type."""
    if what in {"property", "attribute"} and lines:
        lines[0] = f": {lines[0]}"


def type_before_result(app, doctree):
    """A result's description goes on from its type, as a parameter's does."""
    for fields in doctree.findall(nodes.field_list):
        named = {field[0].astext(): field for field in fields}
        if kind := named.get("Return type"):
            start = [*kind.next_node(nodes.paragraph), nodes.Text(" \N{EN DASH} ")]
            named["Returns"].next_node(nodes.paragraph)[:0] = start
            fields.remove(kind)


def know_headings(app, config):
    """Those under which `fit` groups its keywords."""
    headings = {entry.heading for entry in described(ab.fit).values()} - {FIRST}
    config.napoleon_custom_sections = [(heading, "params_style") for heading in sorted(headings)]


def setup(app):
    app.connect("config-inited", know_headings)
    app.connect("autodoc-process-docstring", link_shared_keywords, priority=300)
    app.connect("autodoc-process-docstring", no_type, priority=400)
    app.connect("doctree-read", type_before_result)
    return {"parallel_read_safe": True}
