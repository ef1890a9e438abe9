"""What the package imports, it declares."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parent.parent
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())


def plain(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def imported():
    for package in SETTINGS["tool"]["setuptools"]["packages"]:
        for file in ROOT.joinpath(*package.split(".")[1:]).glob("*.py"):
            for node in ast.walk(ast.parse(file.read_bytes())):
                if isinstance(node, ast.Import):
                    yield from (alias.name for alias in node.names)
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    yield node.module


def test_every_import_is_a_declared_dependency():
    project, owners = SETTINGS["project"], packages_distributions()
    lists = project["dependencies"], *project["optional-dependencies"].values()
    declared = {plain(requirement) for each in lists for requirement in each}
    modules = {name.partition(".")[0] for name in imported()} - sys.stdlib_module_names
    assert "numpy" in modules
    assert {m for m in modules if declared.isdisjoint(map(plain, owners.get(m, [])))} == set()
