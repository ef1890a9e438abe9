"""Whatever the state of the cache, a run ends in a fit, and a seed gives the same draws."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import archibayes as ab

pytestmark = pytest.mark.slow

SCRIPT = """
import hashlib, sys
import archibayes as ab
assert ab.__file__.startswith(sys.argv[1])
columns = {"times": ("time1", "time2"), "events": ("event1", "event2")}
data = ab.datasets.retinopathy()
prior = {"log_scale": ab.Prior("StudentT", nu=4, mu=0, sigma=5)}
# The priors' loops are called from compiled code in the first, and from Python in the second.
kinds = {"smooth": {"covariates": "s(age)"}, "prior": {"covariates": "age", "priors": prior}}
for kind in sys.argv[2:]:
    fit = ab.fit(data, **columns, **kinds[kind], method="nuts", draws=80, seed=1, warp="off")
    tau = fit.dependence().draws["tau"].to_numpy()
    assert 0.15 < tau.mean() < 0.35
    print(kind, hashlib.sha256(tau.tobytes() + fit.summary().to_csv().encode()).hexdigest())
"""


@pytest.fixture(scope="module")
def install(tmp_path_factory):
    left_out = shutil.ignore_patterns(".*", "__pycache__", "tests", "build", "notebooks")
    copy = tmp_path_factory.mktemp("site") / "archibayes"
    return shutil.copytree(Path(ab.__file__).parent, copy, ignore=left_out)


def start(install, home, *kinds, before=""):
    return subprocess.Popen(
        [sys.executable, "-B", "-c", before + SCRIPT, install, *kinds],
        env={"HOME": str(home), "PYTHONPATH": str(install.parent), "PATH": os.environ["PATH"]},
        cwd=install.parent,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def draws(process):
    output, errors = process.communicate()
    assert process.returncode == 0, errors
    return dict(line.split() for line in output.splitlines())


@pytest.fixture(scope="module")
def first(install, tmp_path_factory):
    """A home, and the draws of two first runs at once, which compile in opposite orders."""
    home = tmp_path_factory.mktemp("home")
    runs = start(install, home, "smooth", "prior"), start(install, home, "prior", "smooth")
    return home, [draws(run) for run in runs]


def test_two_first_runs_at_once_and_a_later_one_agree(install, first):
    home, (one, other) = first
    files = {file: file.stat().st_mtime_ns for file in (home / ".cache/archibayes").iterdir()}
    assert one == other == draws(start(install, home, "smooth", "prior"))
    assert files == {f: f.stat().st_mtime_ns for f in (home / ".cache/archibayes").iterdir()}
    assert not list(install.rglob("__pycache__"))


def test_a_half_written_cache(install, first, tmp_path):
    home = shutil.copytree(first[0], tmp_path / "home")
    for file in (home / ".cache/archibayes").iterdir():
        if file.suffix == ".source" or file.name.startswith(("total_and", "_width", "_log_d")):
            file.write_bytes(file.read_bytes()[:100])
    assert draws(start(install, home, "smooth"))["smooth"] == first[1][0]["smooth"]


@pytest.mark.study
def test_no_home_to_write_to_and_no_room_elsewhere(install, first, tmp_path):
    """Root can write anywhere, so a file blocks the home, and files are capped at 0 bytes."""
    (tmp_path / "file").touch()
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    found = draws(start(install, tmp_path / "file" / "home", "smooth", before=full))
    assert found["smooth"] == first[1][0]["smooth"]


def test_nutpie_gets_arviz_only_when_the_user_samples_with_it():
    script = """
import sys
import numpy as np
from archibayes.inference.nuts import import_nutpie
nutpie = import_nutpie()
assert not hasattr(sys.modules["nutpie.sample"].arviz, "__file__")
assert not {"arviz", "matplotlib"} & set(sys.modules)
model = nutpie.compiled_pyfunc.from_pyfunc(
    1, lambda: lambda x: (-x @ x / 2, -x), lambda *_: lambda x: {"x": x},
    [np.dtype(float)], [(1,)], ["x"]
)
trace = nutpie.sample(model, draws=10, tune=20, chains=1, seed=1, progress_bar=False)
assert trace["posterior"]["x"].shape == (1, 10, 1)
assert sys.modules["arviz"].summary
"""
    subprocess.run([sys.executable, "-c", script], check=True)
