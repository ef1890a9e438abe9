"""Save the fit of today's format, and beside it what it gives. A released format's must stay."""

import json
from pathlib import Path

import pandas as pd

import archibayes as ab
from archibayes.storage.netcdf import FORMAT_VERSION

eyes = ab.datasets.retinopathy()
# A row an eye, so that the fit has to remember which is member 1.
each = [
    eyes.assign(eye=name, time=eyes[f"time{k}"], event=eyes[f"event{k}"])
    for k, name in ((1, "treated"), (2, "other"))
]
columns = {"id": "id", "member": "eye", "time": "time", "event": "event"}
rows = pd.concat(each, ignore_index=True)
fit = ab.fit(rows, **columns, covariates="type + age", unit="months", draws=40, seed=1)
fit.save(path := Path(__file__).with_name(f"format{FORMAT_VERSION}.nc"))
results = {
    "tau": fit.dependence(["type", "age:12"]).summary()["tau"].round(5).to_dict(),
    "log_likelihood": fit.log_likelihood().round(6).to_dict(),
    "coefficients": fit.summary()["mean"].round(8).tolist(),
}
path.with_suffix(".json").write_text(json.dumps(results) + "\n")
