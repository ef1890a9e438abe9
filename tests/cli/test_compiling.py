"""What goes on beside a fit: the second process of a first run, and imports."""

import subprocess
import sys

import pytest

from archibayes.cli.compiling import compiling_ahead
from archibayes.core.cache import write


@pytest.fixture
def started(tmp_path, monkeypatch):
    """The processes, which sleep in place of compiling, and the names that they would write."""
    found, start = [], subprocess.Popen

    def sleeping(command, **pipes):
        found.append((start([sys.executable, "-c", "import time; time.sleep(99)"]), command[-1]))
        return found[-1][0]

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(subprocess, "Popen", sleeping)
    return found


def test_it_ends_with_the_command_and_starts_again_until_one_has_finished(started):
    with pytest.raises(KeyboardInterrupt), compiling_ahead(2):
        raise KeyboardInterrupt
    with compiling_ahead(2):
        assert [process.poll() is None for process, _ in started] == [False, True]
        write(started[-1][1], b"done")
    with compiling_ahead(2):
        assert len(started) == 2


def test_none_starts_on_one_core_or_without_a_cache(started, tmp_path):
    with compiling_ahead(1):
        (tmp_path / "cache").touch()
    with compiling_ahead(2):
        assert not started


@pytest.mark.slow
def test_it_compiles_for_the_types_that_a_fit_uses():
    script = """
import archibayes as ab
from archibayes.api.rehearsal import rehearse
from archibayes.postprocess.censoring.replicates import _concordance
from archibayes.postprocess.kendall import counting, generator
loops = counting._sort_keys, counting.count_below, counting.spread_on_grid
loops += _concordance, generator._split_level
rehearse()
assert [len(loop.signatures) for loop in loops] == [1] * 5
columns = {"times": ("time1", "time2"), "events": ("event1", "event2")}
fit = ab.fit(ab.datasets.retinopathy(), **columns, method="laplace", draws=40, seed=1)
found = fit.dependence()
found.checks(), found.select_family(samples=40)
assert [len(loop.signatures) for loop in loops] == [1] * 5
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.slow
def test_no_library_of_arrays_is_imported_beside_the_fit():
    """SciPy looks into those in `sys.modules` without waiting, and fails at one half imported."""
    script = """
import importlib, sys
from archibayes.cli import steps
for name in steps._FOR_CHECKS + steps._FOR_FILES:
    importlib.import_module(name)
assert not {"dask.array", "sparse", "jax", "torch", "cupy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
