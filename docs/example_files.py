"""The files that the manual's examples name. `python docs/example_files.py` writes them out.

The eyes are those of the Diabetic Retinopathy Study. Every other file is synthetic, and the manual
quotes the true values that are set here.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import archibayes as ab

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))
import books


def exponentials(rng, n, tau, size=2):
    """(size, n) unit exponential times with a shared gamma frailty that gives this tau."""
    theta = 2 * tau / (1 - tau)
    return np.log1p(rng.exponential(size=(size, n)) / rng.gamma(1 / theta, size=n)) / theta


def censored(times, end, time, event):
    """The two columns of a time that is followed until `end`."""
    return {time: np.minimum(times, end).round(4), event: (times <= end).astype(int)}


def eyes_wide():
    names = {"time1": "left", "event1": "left lost", "time2": "right", "event2": "right lost"}
    eyes = ab.datasets.retinopathy()
    return eyes.assign(**{new: eyes[old] for old, new in names.items()})


def eyes_long():
    eyes = ab.datasets.retinopathy()
    long = pd.wide_to_long(eyes.assign(id=eyes.index), ["time", "event"], "id", "trt")
    return long.rename(columns={"time": "futime", "event": "status"}).reset_index()


def visits(rng, n=400):
    """Two eyes, examined about every two years for about ten. Tau is 0.4 at a fixed age."""
    age = rng.integers(55, 81, n)
    times = 9 * np.exp((68 - age) / 25) * exponentials(rng, n, 0.4) ** (1 / 1.4)
    seen_at = np.cumsum(rng.uniform(1.5, 2.5, (n, 5)), axis=1).round(1)
    table = {}
    for eye, time in enumerate(times[..., None], 1):
        table[f"left{eye}"] = np.where(seen_at < time, seen_at, 0).max(axis=1)
        table[f"right{eye}"] = np.where(seen_at >= time, seen_at, np.inf).min(axis=1)
    return pd.DataFrame(table).assign(age=age)


def twins(rng, n=1500):
    """Cancer, with a shared gamma frailty, or death without it. Twins are followed equally long."""
    cancer = 100 * (rng.exponential(size=(n, 2)) / rng.gamma(1, size=(n, 1))) ** (1 / 6)
    death = 82 * rng.weibull(7, (n, 2))
    age = np.minimum(np.minimum(cancer, death), rng.uniform(60, 110, (n, 1)))
    status = np.select([age == cancer, age == death], [1, 2])
    return pd.DataFrame(
        {"pair": np.arange(n).repeat(2), "age": age.round(4).ravel(), "status": status.ravel()}
    )


def couples(rng, n=1500):
    """Gompertz lives with tau 0.3, of which those that are both alive at entry are followed."""
    modes, scales = np.array([[85], [89]]), np.array([[10], [8]])
    ages = scales * np.log1p(exponentials(rng, n, 0.3) * np.exp(modes / scales))
    entry = (rng.uniform(58, 85, n) + rng.normal([[0], [-2]], 1.5, (2, n))).round(2)
    table = {"entry1": entry[0], "entry2": entry[1]}
    table |= censored(ages[0], entry[0] + 15, "age1", "died1")
    table |= censored(ages[1], entry[1] + 15, "age2", "died2")
    return pd.DataFrame(table)[(ages > entry).all(axis=0)]


def coverages(rng, n=400):
    """Months until three coverages are paid, with tau 0.3 between any two."""
    times = np.array([[8], [12], [16]]) * exponentials(rng, n, 0.3, size=3)
    table = {}
    for number, name in enumerate(["medical", "income", "care"], 1):
        table |= censored(times[number - 1], 36, name, f"paid{number}")
    return pd.DataFrame(table)


def paid(rng, n=1500):
    """Claims with tau 0.4, of which only those with a payment before they closed are on file."""
    medical, income = np.array([[8], [12]]) * exponentials(rng, n, 0.4)
    closed = rng.uniform(2, 30, n).round(2)
    table = censored(medical, closed, "medical", "paid1")
    table |= censored(income, closed, "income", "paid2")
    return pd.DataFrame(table).assign(closed=closed).query("paid1 + paid2 > 0")


def trial(rng, n=400):
    """Months to relapse and to death, with tau 0.5, and progression-free survival."""
    relapse, death = np.array([[18], [28]]) * exponentials(rng, n, 0.5) ** (1 / 1.3)
    end = rng.uniform(36, 60, n)
    table = censored(relapse, np.minimum(death, end), "relapse", "relapsed")
    table |= censored(death, end, "death", "died")
    return pd.DataFrame(table | censored(np.minimum(relapse, death), end, "pfs", "pfs_event"))


def delays(rng, n=400):
    """Months from accident to report, and from report to settlement, with tau 0.3."""
    report, settle = np.array([[5], [10]]) * exponentials(rng, n, 0.3)
    end = rng.uniform(12, 48, n)
    table = censored(report, end, "to_report", "reported")
    table |= censored(settle, (end - report).clip(0), "to_settle", "settled")
    return pd.DataFrame(table).assign(elapsed=end.round(4))


def payments(rng, n=400):
    """Months to two payments, of which the second never comes in 40% of claims."""
    first, second = exponentials(rng, n, 0.4)
    share = -np.expm1(-second) / 0.6
    income = np.where(share < 1, -5 * np.log1p(-share.clip(max=1 - 1e-12)), np.inf)
    table = censored(6 * first, 60, "medical", "paid1")
    return pd.DataFrame(table | censored(income, 60, "income", "paid2"))


def cows(rng, herds=120, most=8):
    """Days to insemination in herds of 2 to 8 cows. Tau is 0.3, given `heifer`."""
    heifer = rng.integers(2, size=(most, herds))
    days = 80 * np.exp(0.15 * heifer) * exponentials(rng, herds, 0.3, size=most) ** (1 / 2)
    member, herd = np.indices(days.shape)
    kept = member < rng.integers(2, most + 1, herds)
    table = {"herd": herd[kept], "heifer": heifer[kept]} | censored(days[kept], 150, "days", "seen")
    return pd.DataFrame(table).sort_values("herd")


def book(rng, n=2000):
    """Reported claims as they stood at the end of 2024, with what was paid at settlement."""
    data = books.claims(n, rng, "sequential").data
    return data.drop(columns="paid1").rename(columns={"paid2": "paid"})


def extract(rng, n=5000):
    """Claims with a payment by the end of 2024, which close some weeks after their last."""
    data = books.claims(n, rng, "competing", shift=True).data
    return data.rename(columns={"paid1": "medical_paid", "paid2": "income_paid"})


def write_files(folder):
    eyes_wide().to_excel(folder / "eyes.xlsx", index=False)
    eyes_long().to_csv(folder / "eyes.csv", index=False)
    each = visits, couples, coverages, paid, trial, delays, payments, cows, book, extract, twins
    for make in each:
        make(np.random.default_rng(1)).to_csv(folder / f"{make.__name__}.csv", index=False)


if __name__ == "__main__":
    # A folder of their own, since a reader may well have a real couples.csv.
    (folder := Path("archibayes-examples")).mkdir(exist_ok=True)
    write_files(folder)
