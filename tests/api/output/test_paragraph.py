"""The paragraph is short, is about this very fit, and claims no more than the fit supports."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import archibayes as ab
from archibayes.api.results.base import estimate
from archibayes.api.results.caveats import CAVEATS, caveats
from archibayes.api.results.contents import page_content
from archibayes.api.results.paragraph import ALLOWED
from archibayes.core.cautions import EXPLAINS, Doubt
from archibayes.data.sampling.schemes import SCHEMES
from archibayes.postprocess.checks import CHECKS
from archibayes.report.answer import opening
from designs.populations import Setting, sample
from referee import assert_fit_for_a_paper, assert_plain

EYES = ab.datasets.retinopathy()
NAMES = {"time1": "treated eye", "time2": "untreated eye", "age": "age at onset"}
KINDS = {kind for fillings in CAVEATS.values() for kinds in fillings.values() for kind in kinds}


@pytest.fixture(scope="module")
def fitted(fit):
    return fit(EYES, covariates="age", names=NAMES, unit="months", draws=200)


def quoted(row, mean="tau", prefix="", label=""):
    return f"{row[mean]:.2f} ({label}{row[f'{prefix}lower']:.2f} to {row[f'{prefix}upper']:.2f})"


def test_short_follow_up_gives_tau_beside_that_among_orderable_pairs(fitted):
    result = fitted.dependence("age:20", horizon=(40, 40))
    text, summary = assert_fit_for_a_paper(result), result.summary()
    assert result.checks()["follow-up"].verdict == "warn"
    overall = summary.loc["all"]
    for words in (
        "in months, from 197 pairs: treated eye (54 events) and untreated eye (101 events)",
        f"Among the {summary['orderable'].iloc[0]:.0%} of comparisons",
        f"extrapolation, Kendall's tau was {quoted(overall, label='95% credible interval ')}",
        "follow-up to 40 months could order",
        f"it was {quoted(overall, 'tau_followup', 'followup_')} overall",
        f"{quoted(summary.iloc[2])} for age at onset > 20",
        "no evidence that the levels differed in strength",
        "Weibull regression with a tail parameter",
        "Laplace",
        f"archibayes {ab.__version__}",
    ):
        assert words in text
    assert text.count("Kendall's tau") == 1
    assert "Mostly by extrapolation" in text


@pytest.mark.parametrize("method", ["laplace", "nonparametric"])
def test_the_report_and_the_paragraph_lead_with_the_same_tau(fit, method):
    result = fit(EYES, method=method, by="laser", draws=80).dependence("laser")
    content = page_content(result._analysis, result.summary(), result.curves(), None, None)
    first = (re.search(r"\d\.\d\d \(95%", x)[0] for x in (result.paragraph(), opening(content)[0]))
    tau = result.summary()["tau" if method == "laplace" else "tau_followup"]["all"]
    assert set(first) == {f"{tau:.2f} (95%"}
    assert ("model's extrapolation" in " ".join(opening(content))) == (method == "laplace")


@pytest.mark.parametrize("partly", [True, False])
def test_longer_follow_up_gives_tau_and_says_what_it_rests_on(fit, partly):
    rows = ab.datasets.censored_pairs(300, censoring=0.3 * partly, censoring_kind="end", seed=1)
    result = fit(rows, warp="off", draws=100).dependence(ci=0.9)
    text, row = assert_fit_for_a_paper(result), result.summary().loc["all"]
    assert f"Kendall's tau was {quoted(row, label='90% credible interval ')}." in text
    assert ("Partly by extrapolation" in text) == ("could order" in text) == partly


@pytest.mark.parametrize(
    ("options", "asked", "words"),
    [
        ({"method": "nonparametric", "by": "laser"}, {"by": "laser"}, "Bayesian bootstrap"),
        ({"method": "mle", "covariates": "laser"}, {"by": "laser"}, "without intervals"),
        ({"covariates": "age"}, {"at": {"age": [5, 9, 20, 90]}}, "extrapolation in covariates"),
        ({"covariates": "age"}, {"by": "age:auto", "within": True}, "search found no cut in age"),
        ({"covariates": "age", "dependence": "1"}, {"by": "age:20"}, "constraints on differences"),
        ({"priors": ab.Priors(strength=0.05)}, {}, "priors of our own choice"),
        pytest.param({"model": "paper"}, {}, "linear covariate", marks=pytest.mark.slow),
        pytest.param({"copula": "joe"}, {}, "only positive dependence", marks=pytest.mark.slow),
    ],
)
def test_each_option_is_told(fit, options, asked, words):
    result = fit(EYES, **options, warp="off", draws=80).dependence(**asked)
    assert words in assert_fit_for_a_paper(result)


def test_visits_and_the_priors_alone_are_told(fit):
    visits = {f"left{k}": EYES[f"time{k}"] // 6 * 6 for k in (1, 2)}
    visits |= {f"right{k}": (visits[f"left{k}"] + 6).where(EYES[f"event{k}"] == 1) for k in (1, 2)}
    columns = ("left1", "right1", "left2", "right2")
    model = ab.Model(EYES.assign(**visits), intervals=columns, copula="frank", warp="off")
    text = assert_fit_for_a_paper(model.prior_predictive(draws=80, seed=1))
    assert all(words in text for words in ("interval censoring", "the priors alone"))
    assert not re.search("credible|misfit|left1", text)


@pytest.mark.slow
def test_sampling_is_told_with_its_convergence(eyes_by_age):
    text = assert_fit_for_a_paper(eyes_by_age)
    assert f"R-hat was {eyes_by_age.to_dict()['diagnostics']['max_rhat']:.3f}" in text


def test_every_design_check_and_kind_of_warning_has_its_words():
    assert set(ALLOWED) == {scheme.keyword for scheme in SCHEMES}
    assert {*CHECKS, *EXPLAINS, *(x for own in EXPLAINS.values() for x in own)} - KINDS == {
        "follow-up"
    }


def test_no_warning_goes_unsaid():
    passed = ["margins", "concordance"]
    assert caveats([], passed) == ["Checks of the margins and the concordance showed no misfit."]
    assert caveats([], []) == []
    assert caveats(["It is 0.5 too low. Use `more=`."], passed) == ["It is 0.5 too low."]
    assert caveats([Doubt("a", "margins"), Doubt("It is new.", "new")], []) == [
        "Checks showed misfit in the margins, so estimates may be biased.",
        "It is new.",
    ]
    assert "margins" not in caveats([Doubt("a", "covariates")], passed)[0]


def test_doubts_about_the_data_are_told():
    rows = EYES.assign(age=EYES["age"].mask(EYES.index < 3), active=EYES["event1"])
    columns = {"times": ("time1", "time2"), "events": ("active", "event2")}
    (text,) = caveats(ab.check(rows, **columns, covariates="age", cure=True).warnings, [])
    for words in ("missing data", "ambiguous values", "short follow-up for cure"):
        assert words in text


@pytest.mark.slow
def test_a_full_paragraph_drops_results_and_no_caveat(fit, monkeypatch):
    """A long design with named levels, and every warning that there is."""
    setting = Setting(("selected", "composite"), True, True)
    data, options = sample(setting, 400, np.random.default_rng(0))
    names = {"time1": "progression-free survival", "time2": "overall survival"}
    result = fit(data, **options, names=names, unit="months", draws=80).dependence("fast")
    assert "for fast = True" in assert_fit_for_a_paper(result)
    every = [Doubt(kind, kind) for kind in KINDS]
    monkeypatch.setattr(ab.Dependence, "warnings", every)
    text = assert_fit_for_a_paper(result)
    assert text.endswith(" ".join(caveats(every, [])))
    assert "Kendall's tau between the endpoints" in text


def test_included_results_give_no_advice_and_bring_their_warnings(fitted):
    result = fitted.dependence("age:20", draws=80)
    beyond = fitted.effects("age", (10, 90))
    text = result.paragraph(include=[beyond, result.select_family(20), *result.checks().values()])
    assert_plain(text)
    assert "nearest Archimedean family on the CDFs was unclear overall" in text
    assert "extrapolation in covariates" in text


def test_included_numbers_say_what_they_are(fitted):
    result = fitted.dependence(draws=80)
    text = result.paragraph(include=[result.measures(), fitted.predict({"age": 30}, times=[24])])
    assert "the median time to the first event was" in text
    assert not re.search(r"if the other is \d", text)


def test_no_estimate_is_minus_zero():
    row = pd.Series({"mean": -0.001, "lower": -0.2, "upper": 0.2, "extrapolated": False})
    assert estimate(row) == "0.00 (-0.20 to 0.20)"


@pytest.fixture(scope="module")
def twins(fit):
    """Synthetic twins, of whom only one kind shares a frailty. Most die before the event."""
    rng, n = np.random.default_rng(1), 1200
    alike = np.arange(n) % 2 == 1
    frailty = np.where(alike, rng.gamma(0.3, 1 / 0.3, n), 1.0)[:, None]
    event, death = 4 * rng.exponential(size=(n, 2)) / frailty, rng.exponential(size=(n, 2))
    age = np.minimum(np.minimum(event, death), 3)
    rows = {"pair": np.arange(n).repeat(2), "kind": np.where(alike, "MZ", "DZ").repeat(2)}
    rows |= {"age": age.ravel(), "status": np.select([age == event, age == death], [1, 2]).ravel()}
    layout = {"times": None, "events": None, "cluster": "pair", "time": "age", "event": "status"}
    return fit(pd.DataFrame(rows), **layout, competing=2, by="kind", draws=100, unit="years")


@pytest.mark.slow
def test_levels_are_compared_by_the_tau_that_is_reported(twins, tmp_path):
    dependence = twins.dependence("kind", draws=60)
    row = dependence.contrasts("tau_followup").iloc[0]
    assert row["lower"] > 0
    told = f"{row['mean']:.2f} ({row['lower']:.2f} to {row['upper']:.2f})"
    text = dependence.paragraph()
    assert f"kind = MZ less that for kind = DZ was {told}" in text
    assert "no evidence that the levels differed in strength" not in text
    assert "tau_followup" in dependence.simplifying_assumption().sentence
    dependence.report(tmp_path / "report.html")
    assert f"by {told}" in (tmp_path / "report.html").read_text()
    axes = dependence.plot_tau(of="tau_followup").axes[0]
    assert "orderable" in " ".join(axes.get_title(side) for side in ("left", "center"))
    drawn = axes.collections[-1].get_offsets()[:, 0]
    assert sorted(drawn) == sorted(dependence.summary()["tau_followup"])


@pytest.mark.slow
def test_risks_and_the_concordance_are_told_and_drawn_alone(twins):
    dependence = twins.dependence("kind")
    results = {
        "casewise_concordance": dependence.over_time([1, 2]),
        "cumulative_incidence": twins.margins("kind", times=[1, 2]),
    }
    text = dependence.paragraph(include=list(results.values()))
    for quantity, result in results.items():
        rows = result.tidy().query("quantity == @quantity and level == 'kind = MZ'")
        (first,) = re.findall(rf"For kind = MZ, the {quantity.replace('_', ' ')} was (\S+)", text)
        assert float(first) == pytest.approx(rows["mean"].iloc[0], abs=0.005)
        axes = Figure().add_subplot()
        result.plot(quantity=quantity, ax=axes)
        assert any(np.array_equal(line.get_ydata(), rows["mean"][:2]) for line in axes.lines)
        with pytest.raises(ab.InputError, match=quantity):
            result.plot(quantity="risk")
    assert "In 'status', '1' is an event, and '2' a competing one" in " ".join(twins.notes)


@pytest.mark.slow
def test_the_incidence_before_a_terminal_event_and_the_fits_own_draws_are_told(fit):
    rows = ab.datasets.censored_pairs(300, censoring=0, seed=1)
    rows["event1"] = rows["time1"] < rows["time2"]
    rows["time1"] = rows[["time1", "time2"]].min(axis=1)
    fitted = fit(rows, terminal="time2", names=("relapse", "death"), draws=100)
    states = fitted.states(times=[5])
    text = fitted.dependence(draws=40).paragraph(include=states)
    (told,) = re.findall(r"The cumulative incidence of relapse was (\S+) \(.*?\) at 5\.", text)
    assert float(told) == pytest.approx(states.table["mean"].iloc[0], abs=0.005)
    assert "we took 100 draws" in text
    three = fit(rows.assign(g=[*"abc"] * 100), terminal="time2", by="g", draws=40)
    assert "For g = c, the" in three.dependence().paragraph(include=three.states("g"))
