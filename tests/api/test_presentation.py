"""Results print as something to read, and figures fit a paper."""

import html
import re
from functools import partial

import pytest
from matplotlib.figure import Figure

import archibayes as ab

HOSTILE = "<b>$x$"


@pytest.fixture(scope="module")
def fitted(fit):
    eyes = ab.datasets.retinopathy().rename(columns={"time1": HOSTILE})
    return fit(eyes, times=(HOSTILE, "time2"), covariates="age", draws=200)


@pytest.fixture(scope="module")
def result(fitted):
    return fitted.dependence("age:20")


def test_every_result_reads_in_a_terminal_and_in_a_notebook(fitted, result):
    shown = {
        "flexible model of 197 pairs": fitted,
        "Read 197 pairs": fitted.data,
        "Kendall's tau": result,
        "margins": result.checks(),
        "pass": result.checks()["events"],
        "nearest to each family": result.select_family(20),
        "observed delays": result.predict_delays(2),
        "strength of dependence": result.simplifying_assumption(),
        "cut of age": fitted.find_split("age"),
        "survival": fitted.predict({"age": 10}),
        "either": fitted.predict({"age": 10}, alive_at=(5, 5), times=[1]),
        "hazard": fitted.margins(),
    }
    for words, found in shown.items():
        assert words in repr(found)
        assert not re.match(r"<|\w\w+\(", repr(found))
        assert words in html.unescape(found._repr_html_())
        assert "<b>" not in found._repr_html_()


def test_figures_of_one_panel_take_the_users_axes(fitted, result):
    figure = Figure(figsize=(9, 6))
    drawn = (
        result.plot_tau,
        result.plot_curve,
        result.plot_contrasts,
        result.checks()["concordance"].plot,
        fitted.find_split("age").plot,
        partial(fitted.predict({"age": 10}, times=[1, 9]).plot, unit="months"),
    )
    for plot, axes in zip(drawn, figure.subplots(2, 3).flat, strict=True):
        assert plot(ax=axes) is figure
        assert axes.has_data()
    assert (figure.get_size_inches().tolist(), figure.legends) == ([9, 6], [])
    assert axes.get_xlabel() == "t (months)"
    with pytest.raises(ab.InputError, match="3 panels"):
        result.plot_curve(panels=True, ax=axes)


def test_many_levels_get_a_panel_each_unasked(fitted, result):
    assert len(result.plot_curve().axes) == 1
    assert len(result.plot(panels=True).axes) == 4 + 3
    many = fitted.dependence("age:8,12,20,30", draws=40)
    assert [len(many.plot_curve("kendall", panels=p).axes) for p in (None, False)] == [6, 1]


def test_levels_differ_in_greyscale_and_figures_save_for_print(fitted, result, tmp_path):
    lines = [
        line
        for line in result.plot_curve().axes[0].lines
        if line.get_label() in result.summary().index
    ]
    assert len({str(line._unscaled_dash_pattern) for line in lines}) == 3
    figure = fitted.margins().plot(unit="months")
    assert figure.axes[0].get_xlabel() == f"{HOSTILE} (months)"
    for name, start in (("a.pdf", b"%PDF"), ("a.svg", b"<?xml")):
        figure.savefig(tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)


def test_the_paragraph_is_about_this_very_fit(result):
    text, row = result.paragraph(), result.summary().loc["age > 20"]
    assert f"{row['tau']:.2f} ({row['lower']:.2f} to {row['upper']:.2f}) for age > 20" in text
    for words in (
        "197 pairs",
        "time2 (101 events, 49% censored)",
        "Weibull",
        "Laplace",
        "Priors",
        "arXiv:2404.07248",
        *result.warnings,
    ):
        assert words in text
