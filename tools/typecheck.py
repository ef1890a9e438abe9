"""Run strict mypy on the source, in a copy named `archibayes`: a clone may have any name."""

import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

root = Path(__file__).resolve().parent.parent
config = root / "pyproject.toml"
packages = tomllib.loads(config.read_text())["tool"]["setuptools"]["packages"]

with tempfile.TemporaryDirectory() as scratch:
    for package in packages:
        parts = package.split(".")
        target = Path(scratch, *parts)
        target.mkdir(parents=True)
        for source in root.joinpath(*parts[1:]).glob("*.py"):
            shutil.copy2(source, target)
    options = ["--config-file", config, "--cache-dir", root / ".mypy_cache"]
    command = [sys.executable, "-m", "mypy", *options, "archibayes"]
    sys.exit(subprocess.run(command, cwd=scratch, check=False).returncode)
