"""Simulation-based calibration of one direction of the flexible model, without covariates.

    uv run python benchmarks/calibration.py [--sets 300]

Coefficients come from the prior and 60 censored pairs from the model. If the likelihood, the
quantile functions and NUTS agree, the truth's rank among the posterior draws is uniform. The
standardisation of time is held fixed here, since a prior may not depend on the data.
"""

import argparse

import numpy as np
import pandas as pd
from scipy.stats import chisquare
from study import run, show

from archibayes.data.formulas.formula import Formula
from archibayes.data.pairs import Pairs
from archibayes.inference.laplace import corrected
from archibayes.inference.locate import locate
from archibayes.inference.nuts import sample_nuts
from archibayes.models.design.matrix import Design
from archibayes.models.families import FAMILIES
from archibayes.models.partner import TERMS
from archibayes.models.priors import Priors
from archibayes.models.specification import PARAMETERS, Clock, Specification
from archibayes.postprocess.joint.laws import ParametricLaw
from archibayes.postprocess.kendall.measure import Task, measure

PAIRS, DRAWS, BINS = 60, 99, 10
NAMES = ("margin scale", "margin shape", "margin tail", "scale", "shape", "tail", *TERMS, "tau")


def one(case):
    rng, frame, ones = (
        np.random.default_rng(case["seed"]),
        pd.DataFrame(index=range(PAIRS)),
        np.ones(PAIRS),
    )
    designs = dict.fromkeys(PARAMETERS, Design.learn(Formula(), frame, ones))
    clocks, families = (Clock(0.0, 1.0, 1.0, 1.0, 1.0),) * 2, (FAMILIES["weibull"],) * 2
    model = Specification("flexible", families, designs, clocks, Priors(intercept=0.5))

    def law(coefficients):
        return ParametricLaw.of(model, (coefficients,) * 2, (frame, frame), ones, None)

    truth = rng.normal(size=(1, len(NAMES) - 1)) * model.prior_sd(0)
    logs = np.concatenate(law(truth).sample(np.zeros(1, int), rng.random((PAIRS, 3)))).T
    times, limits = np.exp(np.clip(logs, -600, 600)), rng.exponential(3, (PAIRS, 2))
    lower, upper = np.minimum(times, limits), np.where(times <= limits, times, np.inf)
    found = locate(model, 0, Pairs(lower, upper, ones, (frame, frame), ("a", "b")), rng)
    gaussian = corrected(found.density, found.gaussian, found.prior_sd, rng, 8)
    seed = int(rng.integers(2**31))
    chains, _ = sample_nuts(found.density, gaussian, 100, seed, 1, 0.95, lambda done: None)
    draws = np.vstack([truth, chains.reshape(-1, truth.size)[::4][:DRAWS]])
    task = Task([(1.0, law(draws))], np.arange(len(draws)), 4096, np.zeros(2), "cdf")
    values = np.column_stack([draws, measure(task).tau])
    return [dict(zip(NAMES, (values[1:] < values[0]).sum(axis=0).tolist(), strict=True))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=300)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    cases = [{"seed": [3, index]} for index in range(arguments.sets)]
    ranks = run("calibration", one, cases, arguments.workers)
    counts = {
        name: np.bincount(ranks[name] * BINS // (DRAWS + 1), minlength=BINS) for name in NAMES
    }
    show(
        "Ranks of the truth, in ten bins",
        [
            {
                "Quantity": name,
                "Counts": " ".join(map(str, bins)),
                "p": f"{chisquare(bins).pvalue:.3f}",
            }
            for name, bins in counts.items()
        ],
    )
