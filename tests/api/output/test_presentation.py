"""Results print as something to read, and figures fit a paper."""

import html
import re
from functools import partial

import matplotlib as mpl
import pandas as pd
import pytest
from matplotlib.backends.backend_pdf import PdfPages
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


def test_levels_get_a_panel_each_unasked(fitted, result):
    assert len(result.plot_curve().axes) == 3
    assert len(result.plot(panels=False).axes) == 4
    many = fitted.dependence("age:8,12,20,30", draws=40)
    assert [len(many.plot_curve("kendall", panels=p).axes) for p in (None, False)] == [6, 1]


def test_levels_differ_in_greyscale_and_figures_save_for_print(fitted, result, tmp_path):
    lines = [
        line
        for line in result.plot_curve(panels=False).axes[0].lines
        if line.get_label() in result.summary().index
    ]
    assert len({str(line._unscaled_dash_pattern) for line in lines}) == 3
    figure = fitted.margins().plot(unit="months")
    assert figure.axes[0].get_xlabel() == f"{HOSTILE} (months)"
    for name, start in (("a.pdf", b"%PDF"), ("a.svg", b"<?xml")):
        figure.savefig(tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)


def test_a_pdf_has_truetype_fonts_and_the_users_settings_stay(result, tmp_path):
    before = dict(mpl.rcParams)
    (figure := result.plot_tau()).savefig(tmp_path / "tau.pdf")
    pdf = (tmp_path / "tau.pdf").read_bytes()
    assert b"/Type3" not in pdf
    assert b"/CIDFontType2" in pdf
    assert dict(mpl.rcParams) == before
    with PdfPages(tmp_path / "pages.pdf") as pages:  # its text must suit the fonts that it embeds
        pages.savefig(figure)
    assert b"/Type3" in (tmp_path / "pages.pdf").read_bytes()


def test_margins_at_given_times_are_the_predictions(fitted):
    table = fitted.margins(times=[24, 0, 500]).table.query("name == 'time2'")
    survival, hazard = (table[table["curve"] == curve] for curve in ("survival", "hazard"))
    joint = fitted.predict(times=[[0, 24]]).table["survival"].item()
    assert survival["mean"].iloc[:2].tolist() == pytest.approx([1, joint], abs=0.015)
    assert survival["nonparametric"].iloc[1] == pytest.approx(0.633, abs=0.001)  # R's survfit
    assert survival["extrapolated"].tolist() == [False, False, True]
    assert survival["nonparametric"].isna().tolist() == [False, False, True]
    assert hazard["time"].tolist() == [24, 500]
    with pytest.raises(ab.InputError, match="finite times"):
        fitted.margins(times=[[1, 2]])


def test_margins_at_given_times_under_entry_and_rounding(fit):
    rows = ab.datasets.censored_pairs(600, censoring=0, seed=1)
    times = ["time1", "time2"]
    entered = fit(rows[rows[times].min(axis=1) > 3].assign(at=3), entry="at", draws=100)
    whole = entered.margins().table.query("name == 'time1' and curve == 'survival'").iloc[[20, 50]]
    asked = entered.margins(times=whole["time"]).table.iloc[:2]
    pd.testing.assert_frame_equal(asked, whole.set_axis(asked.index))

    floored = rows.assign(**{name: rows[name] // 2 * 2 for name in times})
    found = fit(floored, resolution=2, count_from=0, draws=100).margins(times=[0, 8]).table.iloc[:2]
    outlasting = [(floored["time1"] > time).mean() for time in (0, 8)]
    assert found["mean"].tolist() == pytest.approx(outlasting, abs=0.03)
    assert found["nonparametric"].tolist() == pytest.approx(outlasting)


def test_one_cause_gives_one_warning_with_the_others_under_it(fit):
    data = ab.datasets.censored_pairs(25, censoring=0.6, seed=1)
    with pytest.warns(ab.ArchibayesWarning, match="^There are only 25 pairs") as caught:
        small = fit(data, draws=100)
    assert len(caught) == 1
    with pytest.warns(ab.ArchibayesWarning, match="(?s)^There are only.*- Fewer than 10"):
        found = small.dependence()
    group, *others = found.to_dict()["warning_groups"]
    assert found.warnings == [group["cause"], *group["consequences"], *(x["cause"] for x in others)]
    assert found.checks()["events"].sentence in group["consequences"]
    assert repr(found.warnings).count("Warning:") == 1 + len(others) < len(found.warnings) - 2
    assert repr(small).count("Warning:") == 1
