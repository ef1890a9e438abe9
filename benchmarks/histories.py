"""Held-out predictions given the partner's history, beside those that ignore the partner.

    python benchmarks/histories.py [areds.csv teeth.csv]

A fit to each half of the pairs predicts for the other. Each member that is event-free at a landmark
is given what its partner had shown by then, and is scored on an event within a window. Censoring is
allowed for by inverse weights, from the reverse Kaplan-Meier curve (Graf and others, 1999).
"""

import sys
import warnings
from functools import cache

import numpy as np
import pandas as pd
from derived import sample
from scipy import stats
from study import COLUMNS, show

import archibayes as ab


def teeth(path, rng):
    """Two teeth of each patient, taken at random, with the covariate molar for each."""
    rows = pd.read_csv(path).sample(frac=1, random_state=rng).groupby("patient").head(2)
    rows = rows.assign(member=rows.groupby("patient").cumcount() + 1, time=rows["days"] / 365.25)
    wide = rows.pivot(index="patient", columns="member", values=["time", "event", "molar"]).dropna()
    return wide.set_axis([f"{name}{member}" for name, member in wide.columns], axis=1)


def eyes(path, rng):
    """The fit takes the intervals. For scoring, each event is put at random within its own."""
    data = pd.read_csv(path)
    for k in (1, 2):
        left, right = data[f"left{k}"], data[f"right{k}"]
        data[f"event{k}"] = seen = np.isfinite(right)
        data[f"time{k}"] = left + (right - left).where(seen, 0) * rng.random(len(data))
    return data


def crossed(data, rng, *asked, layout=COLUMNS):
    held = rng.random(len(data)) < 0.5
    halves = [scored(data[~own], data[own], layout, *asked) for own in (held, ~held)]
    return pd.concat(halves, ignore_index=True)


def scored(known, test, layout, covariate, landmark, end):
    """A row for each held-out member at risk: both predictions, the outcome and its weight."""
    options = {"covariates": covariate, "method": "laplace", "draws": 100, "seed": 1, "cores": 1}
    fit = ab.fit(known, **layout, **options)
    for text in fit.warnings:
        print(f"Warning: {text}")
    columns = [name for name in test if name.startswith(covariate)]

    @cache
    def risk(values, member, **history):
        new = dict(zip(columns, values, strict=True))
        found = fit.predict(new, given=3 - member, **history, alive_at=landmark, times=[end])
        return 1 - found.table["survival"].item()

    rows, visits = [], np.linspace(0, landmark, 7)
    for member in (1, 2):
        own = test[test[f"time{member}"] > landmark]
        times, seen = own[f"time{member}"].to_numpy(), own[f"event{member}"].to_numpy() == 1
        followed = stats.ecdf(stats.CensoredData.right_censored(times, seen)).sf
        event = seen & (times <= end)
        weights = (event | (times > end)) / followed.evaluate(np.minimum(times, end) - 1e-9)
        for (pair, row), outcome, weight in zip(own.iterrows(), event, weights, strict=True):
            partner, values = row[f"time{3 - member}"], tuple(row[columns])
            failed = row[f"event{3 - member}"] == 1 and partner <= landmark
            at = np.searchsorted(visits, partner)  # the history is coarsened to six steps
            history = (
                {"happened_at": (visits[at - 1], visits[at])}
                if failed
                else {"not_by": visits[min(at, len(visits)) - 1]}
            )
            given, ignoring = risk(values, member, **history), risk(values, member, not_by=0)
            rows.append((pair, failed, given, ignoring, float(outcome), weight))
    return pd.DataFrame(rows, columns=["pair", "failed", "given", "ignoring", "event", "weight"])


def mean(rows, values):
    """Weighted, with a standard error that keeps each pair together."""
    centre = np.average(values, weights=rows["weight"])
    parts = ((values - centre) * rows["weight"]).groupby(rows["pair"]).sum()
    return f"{centre:.4f} ({np.sqrt(parts @ parts) / rows['weight'].sum():.4f})"


def report(title, rows):
    groups = {"partner failed": rows[rows["failed"]], "partner did not": rows[~rows["failed"]]}
    for name, own in list(groups.items()):
        high = own["given"] > own["given"].median()
        groups |= {f"{name}, lower risks": own[~high], f"{name}, higher risks": own[high]}
    table = [
        {"Group": name, "Members": len(own), "Observed": mean(own, own["event"])}
        | {key: f"{own[key].mean():.4f}" for key in ("given", "ignoring")}
        for name, own in groups.items()
        if len(own)
    ]
    show(f"{title}: the share with an event", table)
    losses = {key: (rows[key] - rows["event"]) ** 2 for key in ("given", "ignoring")}
    losses["gain"] = losses["ignoring"] - losses["given"]
    show(f"{title}: Brier score", [{key: mean(rows, loss) for key, loss in losses.items()}])


if __name__ == "__main__":
    warnings.simplefilter("ignore", ab.ArchibayesWarning)
    rng = np.random.default_rng(0)
    synthetic = sample("crossing", 10_000, rng).drop(columns="x")
    report("Synthetic, from 5 to 10", crossed(synthetic, rng, "treated", 5, 10))
    if sys.argv[1:]:
        layout = {"intervals": ("left1", "right1", "left2", "right2")}
        rows = crossed(eyes(sys.argv[1], rng), rng, "severity", 3, 8, layout=layout)
        report("AREDS, from year 3 to 8", rows)
        report("Teeth, from year 1 to 3", crossed(teeth(sys.argv[2], rng), rng, "molar", 1, 3))
