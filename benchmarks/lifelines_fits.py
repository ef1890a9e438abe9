"""lifelines' four Weibull point fits of the paper's model on a claims file. `speed.py` runs it."""

import json
import sys
import time

import pandas as pd
from lifelines import WeibullAFTFitter

data = pd.get_dummies(pd.read_csv(sys.argv[1]), columns=["cohort"], drop_first=True, dtype=float)
cohorts = list(data.filter(like="cohort"))
start = time.perf_counter()
for own, other in ("12", "21"):
    outcome = [f"time{own}", f"event{own}"]
    WeibullAFTFitter().fit(data[outcome + cohorts], *outcome, ancillary=True)
    rows = data[data[f"event{other}"] == 1]
    rows = rows[outcome + cohorts].assign(partner=rows[f"time{other}"] / 100)
    WeibullAFTFitter().fit(rows, *outcome, ancillary=True)
print(json.dumps({"fit": time.perf_counter() - start}))
