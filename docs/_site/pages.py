"""Read a plain Markdown page as a notebook, and run it.

A `python` fence is a cell. So is an `sh` fence with `archibayes` commands, which alone are run.
Each page has its own kernel, and its own folder with the files of `example_files.py`.

    python docs/_site/pages.py docs/data.md

prints what a page's examples show, and where their figures were written.
"""

import base64
import hashlib
import os
import re
import sys
import tempfile
import time
import tomllib
from functools import cache
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from sphinx.util.console import strip_escape_sequences

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
CACHE = ROOT / "build" / "examples"
FENCE = re.compile(r"^```(python|sh)\n(.*?)\n```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:uv run )?archibayes (.*)", re.MULTILINE)
PRELUDE = f"__import__('sys').path += {[str(HERE), str(HERE.parent)]}; import kernel as _kernel"


def notebook(text):
    """A page's cells. `source_map` lets Sphinx name the line of a fault."""
    if text.startswith("{"):  # a Jupyter notebook
        return nbformat.reads(text, 4)
    cells, starts, end = [], [], 0
    for fence in FENCE.finditer(text):
        language, source = fence.groups()
        if language == "python" or COMMAND.search(source):
            code = new_code_cell(source, metadata={"tags": [language]})
            cells += [new_markdown_cell(text[end : fence.start()]), code]
            starts += [end, fence.start()]
            end = fence.end()
    metadata = {
        "language_info": {"name": "python"},
        "source_map": [text.count("\n", 0, start) for start in [*starts, end]],
    }
    return new_notebook(cells=[*cells, new_markdown_cell(text[end:])], metadata=metadata)


def code_cells(page):
    return [cell for cell in page.cells if cell.cell_type == "code"]


def read(text):
    """The page with the outputs of its last run, if it has had one."""
    page = notebook(text)
    if (file := _cached(page)).exists():
        for cell, ran in zip(code_cells(page), nbformat.read(file, 4).cells, strict=True):
            cell.outputs = ran.outputs
    return page


def is_stale(path):
    """Whether the page's code, the example files or the library have changed since it was run."""
    page = notebook(path.read_text())
    if not code_cells(page):
        return False
    file = _cached(page)
    return not file.exists() or nbformat.read(file, 4).metadata.sources != _sources()


def run(path):
    """Run a page's examples and keep their outputs. Returns the seconds taken."""
    page, start = notebook(path.read_text()), time.monotonic()
    cells = [new_code_cell(source) for source in [PRELUDE, *map(_python, code_cells(page))]]
    ran = new_notebook(cells=cells, metadata={"sources": _sources()})
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(ran, timeout=900, startup_timeout=300, coalesce_streams=True)
        if os.name == "posix":  # kernels that start together can pick the same TCP port
            client.config.KernelManager.update(transport="ipc", ip=f"{folder}/.kernel")
        client.execute(cwd=folder)
    del ran.cells[0]
    CACHE.mkdir(parents=True, exist_ok=True)
    nbformat.write(ran, _cached(page))
    return time.monotonic() - start


def _python(cell):
    if "sh" not in cell.metadata.get("tags", ()):
        return cell.source
    lines = COMMAND.findall(cell.source.replace("\\\n", " "))
    return "\n".join(f"_kernel.command({line!r})" for line in lines)


def _cached(page):
    code = repr([_python(cell) for cell in code_cells(page)])
    return CACHE / f"{hashlib.sha256(code.encode()).hexdigest()[:16]}.ipynb"


@cache
def _sources():
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    folders = [ROOT.joinpath(*name.split(".")[1:]) for name in packages["packages"]]
    files = [file for folder in folders for file in sorted(folder.glob("*.py"))]
    files += [HERE / "kernel.py", HERE.parent / "example_files.py", ROOT / "tests" / "books.py"]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _print_outputs(path):
    for number, cell in enumerate(code_cells(read(path.read_text())), 1):
        print(f"\n--- {path.name}, example {number}\n{cell.source}\n-->")
        for place, output in enumerate(cell.outputs, 1):
            data = output.get("data", {})
            if "image/png" in data:
                figure = CACHE / f"{path.stem}-{number}-{place}.png"
                figure.write_bytes(base64.b64decode(data["image/png"]))
                print(figure)
            else:
                print(output.get("text") or data.get("text/plain"))


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        try:
            if is_stale(path):
                print(f"{path} ran in {run(path):.0f} s")
        except CellExecutionError as error:
            sys.exit(f"{path}: {strip_escape_sequences(str(error))}")
        _print_outputs(path)
