"""The examples and commands of the README and the manual run, and their links lead somewhere."""

import re
import shlex
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from click.testing import CliRunner

import archibayes as ab
import books
from archibayes.api import model
from archibayes.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def write_files(folder):
    """The files that the examples name. All but the eyes are synthetic."""
    rng, eyes, n = np.random.default_rng(0), ab.datasets.retinopathy(), 300
    named = {"left": eyes["time1"], "right": eyes["time2"]}
    named |= {"left lost": eyes["event1"], "right lost": eyes["event2"]}
    eyes.assign(**named).to_excel(folder / "eyes.xlsx", index=False)
    long = pd.wide_to_long(eyes.assign(id=eyes.index), ["time", "event"], "id", "trt")
    long = long.rename(columns={"time": "futime", "event": "status"}).reset_index()

    def shared(size):
        return 10 * rng.exponential(size=(n, size)) / rng.gamma(3, 1 / 3, (n, 1))

    four, days = shared(4), np.ceil(shared(2))
    start = pd.Timestamp("2023-01-01") + pd.to_timedelta(rng.integers(300, size=n), "D")
    dated = {"reported": start, "settled": start + pd.Timedelta(days=400)}
    dated |= {"medical": start + pd.to_timedelta(days[:, 0], "D")}
    dated |= {"income": start + pd.to_timedelta(days[:, 1], "D")}
    names = ["medical", "income", "care", "paid1", "paid2", "paid3"]
    coverages = pd.DataFrame(np.hstack([four[:, :3].clip(max=20), four[:, :3] < 20]), columns=names)
    ages, entry = 90 * (shared(2) / 10) ** 0.1, rng.uniform(55, 70, (n, 2))
    names = ["entry1", "entry2", "age1", "age2", "died1", "died2"]
    couples = pd.DataFrame(np.hstack([entry, ages.clip(max=99), ages < 99]), columns=names)
    cows = {"herd": np.arange(4 * n) // 4, "days": four.ravel(), "seen": 1}
    relapse, death = shared(2).T
    trial = {"relapse": np.minimum(relapse, death), "relapsed": relapse < death}
    tables = {
        "trial": pd.DataFrame(trial).assign(death=death, died=True),
        "book": books.book(n, rng).data.assign(medical_cost=2000, income_cost=5000),
        "eyes": long,
        "claims": pd.DataFrame(dated),
        "coverages": coverages,
        "paid": coverages.query("paid1 + paid2 > 0").assign(closed=20),
        "couples": couples[(ages > entry).all(axis=1)],
        "cows": pd.DataFrame(cows).assign(heifer=rng.integers(2, size=4 * n)),
    }
    for name, frame in tables.items():
        frame.to_csv(folder / f"{name}.csv", index=False)


@pytest.fixture(scope="module")
def after_readme(tmp_path_factory):
    """The names that the README's example leaves. Draws are fewer, to save time."""
    write_files(folder := tmp_path_factory.mktemp("manual"))
    names = {"np": np}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(model, "_DRAWS", 80)
        short = {"tune": 20, "chains": 2, "cores": 1, "nuts": {"max_treedepth": 3}}
        patch.setattr(pm, "sample", partial(pm.sample, 20, **short))
        exec(next(text for kind, text in blocks(PAGES[0]) if kind == "python"), names)
        yield names


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.stem)
def test_a_pages_examples_run(after_readme, page):
    names, ran = dict(after_readme), 0
    for kind, text in blocks(page):
        if kind == "python":
            exec(compile(text, page.name, "exec"), names)
            ran += 1
        for line in re.findall(r"\barchibayes (.*)", text) if kind == "sh" else ():
            result = CliRunner().invoke(main, shlex.split(line, comments=True))
            assert result.exit_code == 0, f"{line}\n{result.output}"
            ran += 1
    assert ran >= len(blocks(page))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_links_and_paths_lead_somewhere(page):
    text = page.read_text()
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    for path in re.findall(r"\b(?:tests|benchmarks)/[\w/]+\.py", text):
        assert (ROOT / path).exists(), path
