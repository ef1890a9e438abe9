"""Compiled code that is kept on disk."""

import shutil
import subprocess
import sys
from pathlib import Path

from archibayes.core import jit

CALLEE = "from jit import compiled\n@compiled\ndef inner():\n    return {}\n"
CALLER = "from callee import *\n@compiled\ndef outer():\n    return inner()\n"


def test_an_upgrade_that_changes_only_a_callee_is_not_hidden_by_the_cache(tmp_path):
    for folder in ("core", "models"):
        (tmp_path / folder).mkdir()
    shutil.copy(Path(jit.__file__), tmp_path / "core")
    (tmp_path / "models" / "caller.py").write_text(CALLER)
    script = "import sys; sys.path[:0] = 'core', 'models'; import caller; print(caller.outer())"
    for value in ("1", "22"):
        (tmp_path / "models" / "callee.py").write_text(CALLEE.format(value))
        found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
        assert found.strip() == value
