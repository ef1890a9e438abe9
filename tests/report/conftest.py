"""Tables like those of a real analysis, built from copulas whose curves are known."""

from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from archibayes.api.results.selection import FamilySelection
from archibayes.models.copulas import ARCHIMEDEAN
from archibayes.postprocess.kendall.distribution import NU
from archibayes.postprocess.kendall.generator import log_generator
from archibayes.report.content import PageContent

DEMO = {"all": 0.24, "age <= 20": 0.2, "age > 20": 0.31}
AWKWARD = ["<script>alert(1)</script>", "=1+1", "$a_b^$", "_Québec"]


def kendall(family, tau):
    copula = ARCHIMEDEAN[family]
    return copula.kendall(copula.parameter(np.asarray(tau)[..., None]), NU)


def described(draws, intervals):
    edges = np.quantile(draws, [0.025, 0.975, 0.005, 0.995], axis=0)
    names = ["lower", "upper", "band_lower", "band_upper"]
    bounds = dict(zip(names, edges if intervals else np.nan * edges, strict=True))
    return {"mean": draws.mean(axis=0), **bounds}


def stacked(parts):
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def summary_row(draws, intervals):
    tau = described(draws, intervals)
    return {
        "n": 197,
        "tau": tau["mean"],
        "sd": draws.std() if intervals else np.nan,
        "lower": tau["lower"],
        "upper": tau["upper"],
        "orderable": 0.49,
        "tau_followup": tau["mean"] + 0.06,
        "followup_lower": tau["lower"] + 0.06,
        "followup_upper": tau["upper"] + 0.06,
        "both_events": 38,
        "horizon1": 63.3,
        "horizon2": 61.8,
    }


def selection_rows(level, tau, lam):
    reach = {name: tau >= copula.min_tau for name, copula in ARCHIMEDEAN.items()}
    families = {name: NU - kendall(name, tau) if reach[name] else np.nan for name in ARCHIMEDEAN}
    return {"level": level, "nu": NU, "fitted": lam["mean"], "simulated": 0.98 * lam["mean"]} | {
        "lower": lam["lower"],
        "upper": lam["upper"],
        **families,
    }


def checks_for(names, summary):
    time = np.linspace(0, 70, 36)
    margins = stacked(
        {"name": name, "time": time, "kaplan_meier": np.round(fitted * 25) / 25, "fitted": fitted}
        | {"lower": fitted**1.25, "upper": fitted**0.8}
        for name, fitted in zip(names, np.exp(-((time / [[190], [80]]) ** 0.8)), strict=True)
    )
    concordance = summary.assign(observed=summary.tau + 0.03, predicted=summary.tau).reset_index()
    checks = [
        ("margins", "pass", "The fitted margins follow the Kaplan-Meier curves.", margins),
        ("concordance", "pass", "The data are as concordant as the model predicts.", concordance),
        ("both_events", "warn", "Few pairs have both events.", summary[["both_events"]]),
        ("prior", "skipped", "This check needs posterior draws.", None),
    ]
    fields = ("name", "verdict", "sentence", "table")
    return [SimpleNamespace(**dict(zip(fields, check, strict=True))) for check in checks]


def build_content(taus=DEMO, *, intervals=True, names=("treated", "untreated")):
    rng = np.random.default_rng(1)
    draws = {level: rng.normal(tau, 0.07, 200) for level, tau in taus.items()}
    ks = {level: kendall("frank", tau) for level, tau in draws.items()}
    rows = {level: summary_row(tau, intervals) for level, tau in draws.items()}
    summary = pd.DataFrame(rows.values(), index=pd.Index(rows, name="level"))
    curves = stacked(
        {"level": level, "curve": curve, "nu": NU, **described(values, intervals)}
        for level, k in ks.items()
        for curve, values in {"kendall": k, "lambda": NU - k, "log_phi": log_generator(k)}.items()
    )
    couples = list(combinations([level for level in taus if level != "all"], 2))
    contrasts = pd.DataFrame(
        {"first": a, "second": b, **described(draws[b] - draws[a], intervals)}
        | {"probability": np.mean(draws[b] > draws[a]) if intervals else np.nan}
        for a, b in couples
    )
    differences = [
        {"contrast": f"{b} minus {a}", "nu": NU, **described(ks[a] - ks[b], intervals)}
        for a, b in couples
    ]
    shares = summary[["tau"]].assign(clayton=0.14, frank=0.52, gumbel=0.23, joe=0.11, best="frank")
    shares["clear"] = False
    selection = stacked(
        selection_rows(level, tau, described(NU - ks[level], intervals))
        for level, tau in taus.items()
    )
    return PageContent(
        names=names,
        ci=0.95,
        orientation="cdf",
        within=False,
        summary=summary,
        curves=curves,
        selection=FamilySelection(shares, selection, "cdf", 0.95, "Frank is closest.")._section(),
        contrasts=(contrasts, stacked(differences)) if couples else None,
        findings=["There is no evidence that the shape of dependence changes with age."],
        checks=checks_for(names, summary),
        data=pd.DataFrame({"pairs": 197, "events": [54, 101]}, pd.Index(names, name="time")),
        notes=[f"Member 1 is {names[0]}."],
        warnings=["2 rows with missing values were left out.", "Few pairs have both events."],
        diagnostics={"max_rhat": 1.004, "min_ess": 1534.2, "divergences": 0} if intervals else {},
        coefficients=pd.DataFrame({"mean": [5.31, 0.00042], "sd": 0.2}, ["Intercept", names[1]]),
        settings={
            "model": "flexible",
            "seed": 1234567,
            "versions": {"numpy": "2.2", "pymc": "6.5"},
        },
    )


@pytest.fixture(scope="session")
def make_content():
    return build_content


@pytest.fixture(scope="session")
def demo():
    return build_content()


@pytest.fixture(scope="session")
def awkward():
    taus = dict(zip(AWKWARD, [-0.2, 0.1, 0.3, 0.6], strict=True))
    return build_content(taus, names=(AWKWARD[0], AWKWARD[2]))
