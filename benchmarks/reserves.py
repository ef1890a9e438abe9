"""Reserves of synthetic books against what came, beside the chainladder package's methods.

python benchmarks/reserves.py [BOOKS]

Each book has 5,000 claims, as `tests/books.py` makes them, and in every other one the mix shifts.
The chain ladder takes the triangle of amounts by quarter, with no tail. Mack's interval is a
lognormal with his standard error, which he gives for the ultimate alone.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from study import run, share, show

import archibayes as ab

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import books

CLAIMS, HORIZONS = 5000, {"a year": 365, "ultimate": np.inf}
FIT = {"covariates": "injury", "method": "laplace", "draws": 200, "cores": 1}


def made(case):
    rng = np.random.default_rng([case["book"], *case["design"].encode()])
    return books.claims(CLAIMS, rng, case["design"], shift=case["mix"] == "shifts")


def ours(case):
    book = made(case)
    fit = ab.fit(book.data, **book.options, **FIT, seed=case["book"])
    found = fit.forecast(horizon=[365, "ultimate"], severity=book.severity, unreported=True)
    totals = found.table.query("quantity == 'total'")[["mean", "lower", "upper"]]
    warned = any("drifted" in text for text in found.warnings)
    return [
        {"method": "archibayes", "horizon": name, "came": book.came(days).sum(), "drift": warned}
        | row
        for (name, days), row in zip(HORIZONS.items(), totals.to_dict("records"), strict=True)
    ]


def theirs(case):
    import chainladder as cl

    warnings.simplefilter("ignore")
    book = made(case)
    each = zip(book.options["dates"], ("paid1", "paid2"), strict=True)
    payments = pd.concat(
        book.data[["accident", date, paid]].set_axis(["origin", "date", "paid"], axis=1)
        for date, paid in each
    ).dropna()
    quarters = [payments[name].dt.to_period("Q") for name in ("origin", "date")]
    every = pd.period_range("2020Q1", "2024Q4", freq="Q")
    cells = payments.groupby(quarters)["paid"].sum()
    cells = cells.reindex(
        [(a, b) for a in every for b in every if a <= b], fill_value=0
    ).reset_index()
    cells = cells.assign(origin=cells["origin"].dt.start_time, date=cells["date"].dt.start_time)
    triangle = cl.Triangle(cells, "origin", "date", "paid", cumulative=False).incr_to_cum()

    def reserves(model):
        """By sample: in a year, and in all."""
        full = np.nan_to_num(model.full_triangle_.cum_to_incr().values[:, 0, :, : len(every)])
        ahead = np.add.outer(*[np.arange(len(every))] * 2) - len(every) + 1
        return [(full * ((ahead > 0) & (ahead <= most))).sum(axis=(1, 2)) for most in (4, 99)]

    mack = cl.MackChainladder().fit(triangle)
    year, mean = (float(x[0]) for x in reserves(mack))
    spread = np.sqrt(np.log1p((mack.total_mack_std_err_.to_numpy().item() / mean) ** 2))
    lower, upper = mean * np.exp(np.array([-1.96, 1.96]) * spread - spread**2 / 2)
    rows = [("Mack", "a year", year, None, None), ("Mack", "ultimate", mean, lower, upper)]
    samples = cl.BootstrapODPSample(n_sims=1000, random_state=case["book"]).fit_transform(triangle)
    for name, draws in zip(HORIZONS, reserves(cl.Chainladder().fit(samples)), strict=True):
        rows.append(("bootstrap", name, draws.mean(), *np.quantile(draws, [0.025, 0.975])))
    keys = ("method", "horizon", "mean", "lower", "upper")
    return [
        dict(zip(keys, row, strict=True)) | {"came": book.came(HORIZONS[row[1]]).sum()}
        for row in rows
    ]


def summary(found, keys):
    def of(rows):
        errors, size = rows["mean"] - rows["came"], rows["came"].mean() / 100
        held = rows["came"].between(rows["lower"], rows["upper"])
        return {
            "books": len(rows),
            "bias": f"{errors.mean() / size:+.1f} ({errors.sem() / size:.1f})",
            "RMSE": f"{np.sqrt((errors**2).mean()) / size:.1f}",
            "width": f"{(rows['upper'] - rows['lower']).median() / size:.0f}",
            "held": share(held) if rows["lower"].notna().all() else "",
        }

    return [dict(zip(keys, key, strict=True)) | of(rows) for key, rows in found.groupby(keys)]


def main(count=100):
    cases = [
        {"design": design, "mix": ("steady", "shifts")[number % 2], "book": number}
        for number in range(int(count))
        for design in ("competing", "sequential")
    ]
    found = pd.concat([own := run("reserves", ours, cases), run("reserves_ladder", theirs, cases)])
    show("In percent of the mean that came", summary(found, ["design", "horizon", "method"]))
    show("By the mix of claims", summary(found, ["design", "mix", "horizon", "method"]))
    print(f"\nWarned of a drift, where there is none: {share(own['drift'])}%")


if __name__ == "__main__":
    main(*sys.argv[1:])
