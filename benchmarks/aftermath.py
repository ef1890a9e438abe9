"""How often the check `aftermath` warns: on sound data, and where survivors follow within days.

    python benchmarks/aftermath.py [couples.csv teeth.csv]

The sound sets are those of false_alarms.py. The others are synthetic lives of 300 to 1,500 pairs,
in years, of whose survivors 15% follow within five days; in half of them one event is terminal.
"""

import sys

import numpy as np
import pandas as pd
from false_alarms import HOW, SETTINGS, SIZES, sample
from study import COLUMNS, run, share, show

import archibayes as ab
from archibayes.api.fitted import state_of
from archibayes.postprocess.checks.aftermath import aftermath


def following(n, terminal, rng):
    times = [10, 14] * rng.weibull(1.4, (n, 2)) / rng.gamma(2, 0.5, (n, 1))
    soon = times.min(axis=1, keepdims=True) + rng.uniform(0, 5 / 365, (n, 1))
    times = np.where(rng.random((n, 1)) < 0.15, np.minimum(times, soon), times)
    ends = rng.uniform(12, 40, (n, 1)).repeat(2, axis=1)
    if terminal:
        ends[:, 0] = np.minimum(ends[:, 0], times[:, 1])
    data = pd.DataFrame(np.minimum(times, ends), columns=COLUMNS["times"])
    data[list(COLUMNS["events"])] = times <= ends
    return data, COLUMNS | ({"terminal": "time2"} if terminal else {})


def one(case):
    index = case["set"]
    rng, n = np.random.default_rng([1, index]), SIZES[index % len(SIZES)]
    sound = case["data"] == "sound"
    data, options = sample(SETTINGS[index], n, rng) if sound else following(n, index % 2, rng)
    found = aftermath(state_of(ab.fit(data, **options, **HOW | {"draws": 60})))
    return [{"warned": found.verdict == "warn", "sentence": found.sentence}]


if __name__ == "__main__":
    cases = [{"data": "sound", "set": index} for index in range(len(SETTINGS))]
    cases += [{"data": "following", "set": index} for index in range(100)]
    sets = run("aftermath", one, cases).groupby("data")["warned"]
    show("Warnings", [{"data": name, "sets": len(own), "%": share(own)} for name, own in sets])
    layouts = (
        COLUMNS | {"entry": ("entry1", "entry2")},
        {"cluster": "patient", "time": "days", "event": "event"},
    )
    for path, layout in zip(sys.argv[1:], layouts, strict=False):
        print(aftermath(state_of(ab.fit(path, **layout, seed=1))).sentence)
