"""Sphinx extension: run the pages' examples, side by side, before the pages are read."""

import os
import re
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pages
from docutils import nodes
from nbclient.exceptions import CellExecutionError
from sphinx.util import logging

log = logging.getLogger(__name__)
COLUMNS = re.compile(r"\S {2,}\S|----")
LONG_CELL = re.compile(r"<td(?=[^>]*>[^<]{40})")


def run_stale_pages(app, env, *_):
    """Returns the pages with examples, which Sphinx must read again for their outputs."""
    paths = {name: Path(env.doc2path(name)) for name in sorted(env.found_docs)}
    paths = {name: path for name, path in paths.items() if path.suffix != ".rst"}
    chosen = app.config.run_pages or paths

    def run(name):
        try:
            log.info("ran %s in %.0f s", name, pages.run(paths[name]))
        except CellExecutionError as error:
            log.error("%s", error, location=name)

    stale = [name for name in paths if name in chosen and pages.is_stale(paths[name])]
    # A fit has threads of its own, so more pages than cores gain nothing.
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        list(pool.map(run, stale))
    return [name for name, path in paths.items() if pages.code_cells(pages.read(path.read_text()))]


def mark_commands(app, doctree):
    """MyST-NB highlights every cell in the kernel's language."""
    for cell in doctree.findall(nodes.container):
        if "tag_sh" in cell["classes"]:
            cell.next_node(nodes.literal_block)["language"] = "sh"


def wrap_sentences(app, doctree, _):
    """Let the sentences in an output wrap, and leave the columns of its tables alone."""
    for block in doctree.findall(nodes.literal_block):
        if "output" not in block["classes"]:
            continue
        if not COLUMNS.search(block.astext()):
            block["classes"].append("sentences")
            continue
        lines = block.astext().splitlines()
        lines = [line if COLUMNS.search(line) else textwrap.fill(line, 100) for line in lines]
        block.rawsource = "\n".join(lines)
        block[:] = [nodes.Text(block.rawsource)]
    for raw in doctree.findall(nodes.raw):
        raw[:] = [nodes.Text(LONG_CELL.sub('<td class="sentence"', raw.astext()))]


def describe_figures(app, doctree, _):
    """Give each figure words for a screen reader, and a link to its full size for a phone."""
    for image in doctree.findall(nodes.image):
        image.setdefault("alt", "The figure that the code above draws")
        image["scale"] = 100  # Sphinx links an image that has a scale


def add_thumbnails(app, doctree, name):
    """Start the gallery with a small copy of each entry's figure, which leads to that entry."""
    if name != "gallery":
        return
    page = doctree.next_node(nodes.section)
    entries = [child for child in page if isinstance(child, nodes.section)]
    grid = nodes.paragraph(classes=["thumbnails"])
    for entry in entries:
        if figure := entry.next_node(nodes.image):  # none if the examples were not run
            small = nodes.image(uri=figure["uri"], candidates=figure["candidates"], alt="")
            title = nodes.inline(text=entry[0].astext())
            grid += nodes.reference("", "", small, title, refid=entry["ids"][0])
    page.insert(page.index(entries[0]), grid)


def setup(app):
    app.add_config_value("run_pages", [], "", description="Run only these pages' examples.")
    app.connect("env-get-outdated", run_stale_pages)
    app.connect("doctree-read", mark_commands)
    app.connect("doctree-resolved", wrap_sentences)
    app.connect("doctree-resolved", describe_figures)
    app.connect("doctree-resolved", add_thumbnails)
    return {"parallel_read_safe": True}
