"""The links of the README and the manual lead somewhere. Building the site runs the examples."""

import builtins
import re
from pathlib import Path
from symtable import symtable

import pytest

import archibayes as ab

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_links_and_paths_lead_somewhere(page):
    text = page.read_text()
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        if file.startswith("https://"):
            continue
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    for path in re.findall(r"\b(?:tests|benchmarks)/[\w/]+\.py", text):
        assert (ROOT / path).exists(), path


def test_the_reference_has_every_public_name_and_every_kind_of_result():
    text = "".join(page.read_text() for page in (ROOT / "docs" / "api").glob("*.rst"))
    listed = set(re.findall(r"^\.\. auto\w+:: .*?(\w+)(?:\(\))?$", text, re.MULTILINE))
    # api/methods/ has only the private bases of Fit and Dependence.
    files = [file for file in (ROOT / "api").rglob("*.py") if file.parent.name != "methods"]
    source = "".join(file.read_text() for file in files)
    bases = {"Shown", "Result", "Drawn", "Estimates", "Curves", "Measures"}  # users hold none
    results = set(re.findall(rf"^class ([A-Z]\w*)\((?:{'|'.join(bases)})\b", source, re.M)) - bases
    assert {"Forecast", "Margins"} <= results
    assert {*ab.__all__, *ab.datasets.__all__, *results} - listed == {"datasets"}


def test_each_entry_of_the_gallery_stands_alone():
    """The site runs them in one kernel, where an entry could lean on an earlier one."""
    entries = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/gallery.md").read_text("utf-8"), re.S
    )
    assert entries
    for entry in entries:
        names = symtable(entry, "entry", "exec").get_symbols()
        unset = {x.get_name() for x in names if not (x.is_assigned() or x.is_imported())}
        assert unset <= set(dir(builtins)), entry
