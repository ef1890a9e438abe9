"""Names and a unit are given once, and reach every output."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import archibayes as ab
from archibayes.cli import main
from archibayes.data.names import in_term

COLUMNS = {"times": ("time1", "time2"), "events": ("event1", "event2")}
AGE = "<i>onset</i> $a_b^$"
NAMES = {"time1": "treated eye", "time2": "untreated eye", "age": AGE}
EYES = ab.datasets.retinopathy()


@pytest.fixture(scope="module")
def named(fit, tmp_path_factory):
    """It has been saved and opened again."""
    path = tmp_path_factory.mktemp("names") / "fit.nc"
    fit(EYES, covariates="age", names=NAMES, unit="months", draws=100).save(path)
    return ab.load(path)


def test_names_change_no_number_and_arguments_still_take_columns(named, fit):
    plain = fit(EYES, covariates="age", draws=100)
    own, other = (one.dependence("age:20").summary() for one in (named, plain))
    assert list(own.index) == ["all", f"{AGE} <= 20", f"{AGE} > 20"]
    np.testing.assert_array_equal(own, other)
    assert ("treated eye", "log_scale", AGE) in named.summary().index
    for given in ("time1", "treated eye"):
        found = named.predict({"age": 10}, given=given, not_by=6, times=[12])
        assert found.quantity == "P(untreated eye > t | treated eye > 6)"


def test_the_report_has_no_column_name_above_its_settings(named, tmp_path):
    named.dependence(at={"age": [10, 30]}).report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<i>" not in page
    body = page.split("<body>")[1].split('<section id="model">')[0]
    text = html.unescape(re.sub(r"<[^>]*>", " ", body))
    assert not re.search(r"\b(time1|time2|age)\b", text)
    for words in (f"{AGE} = 10", "Followed to (months)", "in months, from 197 pairs: treated"):
        assert words in text


def test_figures_and_tables_take_the_unit(named):
    margins = named.margins(times=[6, 12])
    assert margins.plot().axes[0].get_xlabel() == "treated eye (months)"
    assert margins.plot(unit="mois").axes[0].get_xlabel() == "treated eye (mois)"
    assert "Times are in months." in repr(margins)
    forecast = named.forecast(open=True, by="age:20", horizon=12, draws=40)
    assert forecast.plot(level=f"{AGE} > 20").axes[0].get_xlabel() == "time ahead (months)"
    assert "horizon (months)" in repr(forecast)
    book = named.forecast(EYES, open=True, by="age:20", horizon=12, draws=40)
    pd.testing.assert_frame_equal(book.table.iloc[:, :3], forecast.table.iloc[:, :3])
    with pytest.raises(ab.InputError, match="names and unit from the fit"):
        named.forecast(EYES, open=True, unit="years")
    assert named.find_split("age").plot().axes[0].get_xlabel() == f"cut in {AGE}"
    lives = named.predict({"age": [10, 30]}, alive_at=(5, 6), times=[1, 2])
    title = lives.plot().axes[1].get_title("left").replace("\n", " ")
    assert title == f"{AGE} = 30, having reached 5 and 6 months"


def test_predictions_and_effects_take_them_too(named):
    prediction = named.predict({"age": [10, 30, 30]}, times=[6, 12])
    figure = prediction.plot()
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert legend[:3] == [f"1: {AGE} = 10", f"2: {AGE} = 30", f"3: {AGE} = 30"]
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == (
        "t (months)",
        "probability",
    )
    dependence, effects = named.dependence(), named.effects("age", (10, 30), horizon=48)
    over_time = dependence.over_time([12, 24])
    assert f"Effects of {AGE}" in repr(effects)
    for result in (effects, over_time):
        assert result.plot().axes[0].get_xlabel().endswith("(months)")
    text = dependence.paragraph(include=[effects, over_time, prediction])
    assert not re.search(r"\b(time1|time2|age|subject)\b", text)
    for words in ("up to 48 months", "at 24 months", "Prentice RL (1981)", "Oakes D (1989)"):
        assert words in text


LONG = pd.wide_to_long(EYES.assign(id=EYES.index), ["time", "event"], "id", "eye").reset_index()
LONG["trt"] = 2 - LONG["eye"]
BY_MEMBER = {"id": "id", "member": "trt", "time": "time", "event": "event"}
VISITS = EYES.assign(a=0.0, b=0.0)


@pytest.mark.parametrize(
    ("data", "options", "names", "found"),
    [
        (EYES, COLUMNS, {2: "b"}, ("time1", "b")),
        (LONG, BY_MEMBER, {1: "treated", 0: "not"}, ("treated", "not")),
        (LONG, BY_MEMBER, {"time": "loss"}, ("loss (trt = 1)", "loss (trt = 0)")),
        (LONG, {"cluster": "id", "time": "time"}, {"time": "x"}, ("x", "another member's x")),
        (VISITS, {"intervals": ("a", "time1", "b", "time2")}, {"a": "x", "time2": "y"}, ("x", "y")),
    ],
)
def test_a_time_is_named_in_every_layout(data, options, names, found):
    assert ab.check(data, **options, names=names).names == found


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"names": {"aeg": "Age"}}, "'aeg', which is neither a time nor a column"),
        ({"names": {"time1": "a", 1: "b"}}, "names time1 twice"),
        ({"names": {"time1": "x", "age": "x"}}, "two things are called 'x'"),
        ({"names": ("a", "a")}, "two things are called 'a'"),
        ({"names": {"age": 3}}, "needs a name for each time"),
        ({"unit": 12}, "name of the unit"),
    ],
)
def test_bad_names_are_refused(options, message):
    with pytest.raises(ab.InputError, match=message):
        ab.check(EYES, **COLUMNS, covariates="age", **options)


def test_a_unit_cannot_mislabel_durations():
    days = EYES.assign(**{x: pd.to_timedelta(EYES[x], "D") for x in COLUMNS["times"]})
    (warning,) = ab.check(days, **COLUMNS, unit="months").warnings
    assert "Times are shown in days" in warning
    assert ab.check(days, **COLUMNS, unit="jours").warnings == ()


def test_only_columns_are_renamed_in_a_term():
    names = {"log": "L", "a": "A", "x y": "XY", "ag": "no"}
    assert in_term("log(a):a[a] + log + `x y` + age", names) == "log(A):A[a] + L + XY + age"


def test_the_command_takes_both_forms(tmp_path):
    EYES.to_csv(file := tmp_path / "eyes.csv", index=False)

    def check(*names):
        words = ["--times", "time1", "time2", "--by", "age:20", "--json", "--names", *names]
        return CliRunner().invoke(main, ["check", *words, str(file)])

    assert json.loads(check("a", "b").stdout)["names"] == ["a", "b"]
    found = json.loads(check("time2=b", "age=Age (n=197)").stdout)
    assert (found["names"], found["levels"][2]["level"]) == (["time1", "b"], "Age (n=197) > 20")
    assert "COLUMN=NAME" in check("a", "age=Age").stderr


def test_several_times_are_named_in_order():
    data = EYES.assign(third=EYES["age"] + 0.5)
    quick = {"method": "mle", "warp": "off", "copula": "frank"}
    fits = ab.fit_pairwise(data, times=("time1", "time2", "third"), names=list("abc"), **quick)
    assert [key[:2] for key in fits.summary().index] == [("a", "b"), ("a", "c"), ("b", "c")]
    assert fits["c", "a"] is fits["time1", "third"]
    assert fits["c", "a"].data.names == ("a", "c")
