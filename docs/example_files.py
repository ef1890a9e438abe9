"""The files that the manual's examples name. `python docs/example_files.py` writes them here."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import archibayes as ab

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))
import books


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


if __name__ == "__main__":
    write_files(Path())
