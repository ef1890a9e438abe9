"""Compiled code that is kept on disk, in a small package made for each test."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from archibayes.core import jit

FILES = {
    "constants": "SCALE = 1",
    "layout": "from collections import namedtuple\nTwo = namedtuple('Two', 'a b')",
    "callee": """
from .constants import SCALE
from .jit import compiled
@compiled
def inner(x):
    return SCALE * x + 0
@compiled
def rounded(x):
    return (x + 1e17) - 1e17
""",
    "caller": """
from .callee import inner, rounded
from .jit import compiled
from .layout import Two
@compiled
def outer():
    return inner(Two(1, 2).a)
loose = compiled(lambda x: rounded(x), fastmath=True)
""",
    "unrelated": "",
}
ANSWER = "print(outer(), sum(outer.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    (folder := tmp_path / "small").mkdir()
    for name in (
        "jit.py",
        "cache.py",
        "output.py",
        "errors.py",
        "cautions.py",
        "spelling.py",
        "wording.py",
    ):
        shutil.copy(Path(jit.__file__).with_name(name), folder)
    for name, text in FILES.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def run(package, script=ANSWER):
    """By default the answer, and whether it came from the cache."""
    return subprocess.check_output(
        [sys.executable, "-B", "-c", f"from small.caller import *\n{script}"],
        cwd=package.parent,
        env=os.environ | {"XDG_CACHE_HOME": str(package.parent / "cache")},
        text=True,
    ).split()


def edit(file, old, new):
    file.write_text(file.read_text().replace(old, new))


@pytest.mark.slow
def test_code_is_compiled_again_just_when_something_that_it_uses_has_changed(package):
    before = set(package.iterdir())
    assert run(package) == ["1", "0"]
    (package / "unrelated.py").write_text("import numba")
    assert run(package) == ["1", "1"]
    for name, old, new, answer in (
        ("callee", "+ 0", "+ 100", "101"),
        ("constants", "1", "10", "110"),
        ("layout", "a b", "b a", "120"),
    ):
        edit(package / f"{name}.py", old, new)
        assert run(package) == [answer, "0"]
    assert set(package.iterdir()) == before


@pytest.mark.slow
def test_an_upgrade_under_a_running_process_leaves_no_old_code_under_the_new_name(package):
    upgrade = f"open('small/callee.py', 'w').write({FILES['callee'].replace('+ 0', '+ 5')!r})\n"
    assert run(package, upgrade + ANSWER) == ["1", "0"]
    assert run(package) == ["6", "0"]


@pytest.mark.slow
def test_a_damaged_file_is_replaced(package):
    run(package)
    for damage in (
        lambda content: b"",
        lambda content: content[:100],
        lambda content: content[:500] + bytes(500) + content[1000:],
    ):
        for file in (package.parent / "cache" / "archibayes").iterdir():
            file.write_bytes(damage(file.read_bytes()))
        assert run(package) == ["1", "0"]
    assert run(package) == ["1", "1"]


def test_a_full_disk_is_left_with_no_part_of_a_file(package):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n"
    assert run(package, full + ANSWER) == ["1", "0"]
    assert not list((package.parent / "cache" / "archibayes").iterdir())


def test_rounding_does_not_depend_on_which_caller_was_compiled_first(package):
    assert run(package, "loose(1.0); print(rounded(1.0))") == ["0.0"]


@pytest.mark.parametrize("scratch", [r"C:\Users\Ann O'Neil\Temp", "/tmp/a,b#c"])
def test_pytensor_reads_back_the_folder_that_stands_in_for_the_home(scratch, monkeypatch):
    from pytensor.configparser import parse_config_string

    monkeypatch.delitem(sys.modules, "pytensor")
    monkeypatch.setenv("PYTENSOR_FLAGS", "floatX=float64")
    monkeypatch.setattr("os.path.expanduser", lambda _: "/no/such/home/.pytensor")
    monkeypatch.setattr("tempfile.mkdtemp", lambda prefix: scratch)
    monkeypatch.setattr("atexit.register", lambda *_, **__: None)
    jit.prepare_pytensor()
    found = parse_config_string(os.environ["PYTENSOR_FLAGS"])
    assert found == {"base_compiledir": scratch, "floatX": "float64"}
