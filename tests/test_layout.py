"""The rules of docs/architecture.md that import-linter and ruff cannot see."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
OTHERS = {"benchmarks", "build", "dist", "docs", "notebooks", "tests", "tools"}
TOPS = [f for f in ROOT.glob("[a-z]*/") if f.name not in OTHERS and any(f.rglob("*.py"))]
FOLDERS = {file.parent for top in TOPS for file in top.rglob("*.py")}


def package(folder):
    return ".".join(["archibayes", *folder.relative_to(ROOT).parts])


def test_the_wheel_has_every_folder_and_every_file():
    assert {"archibayes", *map(package, FOLDERS)} == set(SETTINGS["packages"])
    for folder in FOLDERS:
        patterns = ["*.py", *SETTINGS["package-data"].get(package(folder), [])]
        files = [file for file in folder.iterdir() if file.is_file()]
        assert [file for file in files if not any(map(file.match, patterns))] == []


def test_the_root_holds_only_the_public_names():
    assert [file.name for file in ROOT.glob("*.py")] == ["__init__.py"]
