"""Whether `pm.sample` converges on `Model.pymc` from its own starts, and gives the fit's tau.

Four models of 300 synthetic pairs, with three chains for each direction.
"""

import sys
import time
from pathlib import Path

import numpy as np
from study import run, show

import archibayes as ab

sys.path.append(str(Path(__file__).parent.parent / "tests" / "designs"))
from populations import Setting, sample

MODELS = {  # the design, whether there is a covariate, and further keywords
    "a covariate": ((), True, {"warp": "off"}),
    "a terminal event": (("terminal",), False, {"warp": "off"}),
    "a clock": ((), False, {"warp": "on"}),
    "a named copula": ((), True, {"copula": "clayton", "orientation": "survival", "warp": "off"}),
}


def one(case):
    import pymc as pm

    design, covariate, more = MODELS[case["model"]]
    data, options = sample(Setting(design, False, covariate), 300, np.random.default_rng(1))
    model, start = ab.Model(data, **options, **more), time.perf_counter()
    runs = [
        pm.sample(model=direction, chains=3, cores=1, random_seed=seed, progressbar=False)
        for seed, direction in enumerate(model.pymc)
    ]
    seconds, fit = time.perf_counter() - start, model.from_draws(*runs, seed=1)
    theirs, ours = (
        each.dependence(cores=1).summary().loc["all"] for each in (fit, model.fit(seed=1, cores=1))
    )
    found = {name: fit.diagnostics[name] for name in ("max_rhat", "min_ess", "divergences")}
    found |= {"tau_rhat": theirs["r_hat"], "tau": theirs["tau"], "fit's tau": ours["tau"]}
    return [found | {"gap in sd": (theirs["tau"] - ours["tau"]) / ours["sd"], "seconds": seconds}]


if __name__ == "__main__":
    found = run("pymc_defaults", one, [{"model": name} for name in MODELS])
    show("PyMC's default sampler, start and tuning", found.round(3).to_dict("records"))
