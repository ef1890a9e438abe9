"""Simulation-based calibration of one direction of the flexible model.

    uv run python benchmarks/calibration.py [--sets 200]

Coefficients come from the priors, and 60 censored pairs in 6 groups from the model. The strength
has a Gamma prior and a group effect. If the priors, the likelihood, the quantile functions and NUTS
agree, the truth's rank among the posterior draws is uniform. The standardisation of time is held
fixed here, since a prior may not depend on the data.
"""

import argparse

import numpy as np
import pandas as pd
from scipy.stats import chisquare
from study import run, show

import archibayes as ab
from archibayes.data.formulas.formula import parse_formula
from archibayes.data.pairs import Pairs
from archibayes.data.regions import Window
from archibayes.inference import estimate as methods
from archibayes.inference.directions import start
from archibayes.inference.mode import find_mode
from archibayes.models.coefficients.priors import default_sd
from archibayes.models.conditionals import Flexible
from archibayes.models.design.matrix import Design
from archibayes.models.families import FAMILIES
from archibayes.models.specification import PARAMETERS, Specification
from archibayes.models.time_scale import TimeScale
from archibayes.postprocess.kendall.measure import Stage, measure
from archibayes.postprocess.law.laws import ParametricLaw

PAIRS, GROUPS, DRAWS, BINS = 60, 6, 99, 10
NAMES = ("margin scale", "margin shape", "margin tail", "scale", "shape", "tail", *Flexible().terms)
NAMES += (*(f"group {k + 1}" for k in range(GROUPS)), "new group", "sd(group)", "tau")


def one(case):
    rng, ones = np.random.default_rng(case["seed"]), np.ones(PAIRS)
    frame = pd.DataFrame({"g": pd.Categorical(np.resize(list("abcdef"), PAIRS))})
    designs = {
        name: Design.learn(parse_formula(text, ["g"]), frame, ones)
        for name, text in zip(PARAMETERS, ("1", "1", "(1 | g)"), strict=True)
    }
    priors = ab.Priors(
        intercept=0.5, group=0.7, terms={"strength: Intercept": ab.Prior("Gamma", alpha=3, beta=4)}
    )
    model = Specification(
        Flexible(grouped=True),
        (FAMILIES["weibull"],) * 2,
        designs,
        (TimeScale(0, 1, 1, 1, 1),) * 2,
        priors,
    )

    def law(coefficients):
        return ParametricLaw.at_rows(
            model, (coefficients,) * 2, (frame, frame), np.arange(PAIRS), ones / PAIRS, None
        )

    truth, sd = rng.normal(size=(1, model.size(0))) * default_sd(model, 0), abs(rng.standard_t(3))
    truth[0, 6] = rng.gamma(3, 1 / 4)
    truth[0, -GROUPS - 1 :] *= sd
    logs = np.concatenate(
        law(truth).sample(np.zeros(1, int), rng.random((PAIRS, 3)), np.arange(PAIRS))
    ).T
    times, limits = np.exp(np.clip(logs, -600, 600)), rng.exponential(3, (PAIRS, 2))
    pairs = Pairs(
        np.minimum(times, limits),
        np.where(times <= limits, times, np.inf),
        ones,
        (frame, frame),
        ("a", "b"),
    )
    with np.errstate(all="ignore"):
        found = methods._nuts(find_mode(*start(model, 0, pairs, None)), 75, rng, 1, lambda *_: None)
    kept = np.concatenate([found.sampled, found.hyperparameters], -1).reshape(-1, truth.size + 1)[
        ::3
    ][:DRAWS]
    values = np.vstack([np.append(truth, sd * default_sd(model, 0)[-1]), kept])
    tau = measure(
        [Stage(law(values[:, :-1]), False, Window(np.zeros(2)), "cdf", 1024)],
        np.arange(len(values)),
    ).tau
    values = np.hstack([values, tau])
    return [dict(zip(NAMES, (values[1:] < values[0]).sum(axis=0).tolist(), strict=True))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=200)
    ranks = run("calibration", one, [{"seed": [3, at]} for at in range(parser.parse_args().sets)])
    counts = {
        name: np.bincount(ranks[name] * BINS // (DRAWS + 1), minlength=BINS) for name in NAMES
    }
    rows = [
        {"Quantity": name, "Counts": " ".join(map(str, bins)), "p": f"{chisquare(bins).pvalue:.3f}"}
        for name, bins in counts.items()
    ]
    show("Ranks of the truth, in ten bins", rows)
