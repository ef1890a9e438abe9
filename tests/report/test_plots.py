import base64
import io
import re
from functools import partial
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib import pyplot
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import archibayes as ab
from archibayes.postprocess.kendall.distribution import NU
from archibayes.postprocess.kendall.generator import log_generator
from archibayes.report import data_plots, plots
from archibayes.report.effects import plot_effects
from archibayes.report.rendering import image
from archibayes.report.style import series_styles

TIME = np.linspace(0, 5, 20)


def line(axes, label):
    (found,) = (line for line in axes.lines if line.get_label() == label)
    return found.get_xydata().T


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def band(axes, index=0):
    heights = axes.collections[index].get_paths()[0].vertices[:, 1]
    return heights.min(), heights.max()


def drawn_text(figure):
    svg = io.BytesIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg, format="svg")
    return " ".join(ElementTree.fromstring(svg.getvalue()).itertext())


def dependence(content, **options):
    return plots.plot_dependence(
        content.summary, content.curves, ci=0.9, orientation="survival", **options
    )


def predictions(subjects):
    survival = np.exp(-TIME)
    curve = {"time": TIME, "survival": survival, "lower": survival**2, "upper": survival**0.5}
    return pd.concat(
        pd.DataFrame(curve | {"subject": subject, "extrapolated": False}) for subject in subjects
    )


def test_dependence_draws_the_tables(demo):
    overlay = demo.curves[demo.curves.level == "all"].assign(mean=0.25)
    figure = dependence(demo, overlay=overlay, panels=False)
    for axes, curve in zip(figure.axes, ["kendall", "lambda", "log_phi"], strict=False):
        rows = demo.curves[(demo.curves.curve == curve) & (demo.curves.level == "age > 20")]
        assert_allclose(line(axes, "age > 20"), [rows.nu, rows["mean"]])
        for bars, prefix in zip(axes.collections[4:], ["", "band_"], strict=True):
            nu, ends = np.array(bars.get_segments()).T
            assert_allclose(ends[0], np.interp(nu[0], rows.nu, rows[f"{prefix}lower"]))
            assert_allclose(ends[1], np.interp(nu[0], rows.nu, rows[f"{prefix}upper"]))
        places = [x for bars in axes.collections[::2] for (x, _), _ in bars.get_segments()]
        assert np.diff(np.sort(places)).min() > 0.02  # no level's interval hides another's
        assert (axes.lines[4].get_ydata() == 0.25).all()
    intervals, points = figure.axes[3].collections
    assert_allclose(np.array(intervals.get_segments())[..., 0], demo.summary[["lower", "upper"]])
    assert_allclose(points.get_offsets()[:, 0], demo.summary.tau)
    assert legend(figure)[3:] == [
        "nonparametric",
        "independence",
        "90% pointwise",
        "90% simultaneous",
    ]
    assert "survival" in figure.legends[0].get_title().get_text()


def test_one_level_is_shaded_within_its_simultaneous_band(demo):
    (axes,) = plots.plot_curve(demo.curves, "kendall", ci=0.95, level="all").axes
    rows = demo.curves.query("curve == 'kendall' and level == 'all'")
    assert_allclose(band(axes), [rows.lower.min(), rows.upper.max()])
    assert_allclose(band(axes, 1), [rows.band_lower.min(), rows.band_upper.max()])


def test_the_reference_is_independence(demo):
    k = NU - NU * np.log(NU)
    for axes, truth in zip(dependence(demo).axes, [k, NU - k, log_generator(k)], strict=False):
        assert_allclose(np.interp(NU, *line(axes, "independence"))[20:70], truth[20:70], atol=0.01)


def test_point_estimates_promise_no_intervals(make_content):
    figure = dependence(make_content({"all": 0.3}, intervals=False))
    assert legend(figure) == ["all", "independence"]
    assert "%" not in drawn_text(figure)


@pytest.mark.parametrize("count", [3, 8])
def test_each_level_is_shaded_in_its_own_panels_on_shared_axes(make_content, count):
    content = make_content({f"g = {index}": index / 10 for index in range(count)})
    *panels, _ = dependence(content).axes
    assert len(panels) == 3 * count
    for axes, level in zip(panels[1::3], content.summary.index, strict=True):
        rows = content.curves.query("curve == 'lambda' and level == @level")
        assert (axes.get_title("left"), len(axes.collections)) == (level, 2)
        assert_allclose(band(axes), [rows.lower.min(), rows.upper.max()])
        assert axes is panels[1] or axes.get_shared_y_axes().joined(axes, panels[1])
        widths = {drawn.get_label(): drawn.get_linewidth() for drawn in axes.lines[1:]}
        assert list(widths) == list(content.summary.index)
        assert widths.pop(level) > 2 * max(widths.values())


def test_many_levels_share_a_panel_and_get_bars_that_stand_apart(make_content):
    figure = dependence(make_content({f"g = {index}": index / 20 for index in range(12)}))
    bars = figure.axes[1].collections
    assert (len(figure.axes), len(bars), set(map(type, bars))) == (4, 24, {LineCollection})
    places = [x for each in bars[::2] for (x, _), _ in each.get_segments()]
    assert np.diff(np.sort(places)).min() > 0.02


def one_panel_plots(content):
    margins, concordance = (check.table for check in content.checks[:2])
    backwards = content.curves.query("level == 'all'").iloc[::-1]
    return [
        partial(plots.plot_curve, backwards, "lambda", ci=0.95),
        partial(plots.plot_forest, content.summary, ci=0.95),
        partial(plots.plot_tau_curve, content.summary, [30, 10, 20], "age", ci=0.95),
        partial(plots.plot_differences, content.contrasts[1].iloc[::-1], ci=0.95),
        partial(data_plots.plot_margins, margins.query("name == 'treated'").iloc[::-1]),
        partial(data_plots.plot_concordance, concordance),
        partial(data_plots.plot_prediction, predictions(["_a"]).iloc[::-1], ci=0.95),
    ]


@pytest.mark.parametrize("which", range(7))
def test_a_second_plot_on_one_axes_has_a_new_style_and_both_are_named(demo, which):
    plot, axes = one_panel_plots(demo)[which], Figure().subplots()
    plot(ax=axes)
    plot(ax=np.array([[axes]]))
    legend = axes.get_legend()
    keys = dict(zip((text.get_text() for text in legend.texts), legend.legend_handles, strict=True))
    seconds = [name for name in keys if name.endswith(" (2)")]
    assert seconds
    for name in seconds:
        first, second = keys[name.removesuffix(" (2)")], keys[name]
        if which in (1, 5):  # rows of intervals keep their levels' colours
            assert not np.array_equal(*(key.get_paths()[0].vertices for key in (first, second)))
        else:
            assert first.get_color() != second.get_color()
            assert (np.diff(line(axes, name)[0]) > 0).all()
    shades = {
        str(c.get_facecolor()[0, :3]) for c in axes.collections if isinstance(c, PolyCollection)
    }
    assert len(shades) <= 1


def test_predictions_of_different_things_are_named_in_the_legend():
    axes = Figure().subplots()
    for title in ("P(A)", "P(B)", "P(C)"):
        data_plots.plot_prediction(predictions(["age = 30"]), ci=0.95, title=title, ax=axes)
    names = [text.get_text() for text in axes.get_legend().texts]
    assert names[:3] == ["age = 30: P(A)", "age = 30: P(B)", "age = 30: P(C)"]
    assert "P(" not in axes.get_title("left")


def test_a_ratio_does_not_look_like_a_level():
    curves = predictions(["a", "b", "b vs a"]).rename(columns={"time": "t", "survival": "mean"})
    kinds = np.where(curves["subject"] == "b vs a", "hazard_ratio", "survival")
    figure = plot_effects(curves.assign(level=curves["subject"], curve=kinds, time="x"), ci=0.95)
    assert len({key.get_color() for key in figure.legends[0].legend_handles[:3]}) == 3


def test_the_dependence_names_its_times(demo):
    assert "between $a$ and b" in drawn_text(dependence(demo, names=("$a$", "b")))


def test_an_image_does_not_change_with_the_last_bit_of_its_layout():
    def clips(left):
        figure = Figure()
        figure.add_axes((left, 0.1, 0.8, 0.8)).plot([0, 1])
        svg = base64.b64decode(image(figure, "").source.split(",")[1]).decode()
        return set(re.findall(r'(?:clipPath id="|url\(#)(\w+)', svg))

    assert clips(0.1) == clips(0.1 + 1e-13)
    assert len(clips(0.1)) == 1


def test_a_second_plot_keeps_the_first_in_view():
    axes, table = Figure().subplots(), pd.DataFrame({"cut": [1, 2], "weight": [0.1, 0.9]})
    for each in (table, table / 10):
        data_plots.plot_split(each, "age", cut=None, ax=axes)
    assert axes.get_ylim()[1] > 0.9


def test_axes_that_cannot_hold_the_plot_are_refused(demo):
    with pytest.raises(ab.InputError, match="10 panels"):
        dependence(demo, ax=Figure().subplots())
    for wrong, words in ((Figure().subplots(2), "2 of them"), (Figure(), "a Figure")):
        with pytest.raises(ab.InputError, match=words):
            plots.plot_forest(demo.summary, ci=0.95, ax=wrong)


def test_thirty_levels_have_thirty_styles():
    assert len({str(style) for style in series_styles(["all", *range(29)]).values()}) == 30


def test_a_figure_shows_once_and_leaves_pyplot_alone(demo):
    before = pyplot.get_fignums()
    shown, _ = DisplayFormatter().format(plots.plot_forest(demo.summary, ci=0.95))
    assert set(shown) == {"text/plain", "image/png"}
    assert pyplot.get_fignums() == before


def test_users_text_is_drawn_as_it_is(awkward):
    names = list(awkward.summary.index)
    delays = predictions(names).rename(columns={"subject": "approach", "survival": "density"})
    for figure in [
        plots.plot_forest(awkward.summary, ci=0.95),
        data_plots.plot_delays(delays.assign(name=names[2])),
        data_plots.plot_prediction(predictions(names), ci=0.95, title=names[2], xlabel=names[2]),
    ]:
        text = drawn_text(figure)
        assert [name for name in names if name not in text] == []


def test_the_tau_curve_is_drawn_in_order(demo):
    (axes,) = plots.plot_tau_curve(demo.summary, [30, 10, 20], "age", ci=0.95).axes
    assert_allclose(axes.lines[0].get_xydata().T, [[10, 20, 30], demo.summary.tau.iloc[[1, 2, 0]]])
    (axes,) = plots.plot_tau_curve(demo.summary, list("abc"), "group", ci=0.95).axes
    assert [label.get_text() for label in axes.get_yticklabels()] == list(demo.summary.index)


def test_selection_leaves_out_families_that_cannot_reach_tau(make_content):
    section = make_content({"all": -0.3}).selection
    table, (figure,) = section.figures.__self__.curves, section.figures(None)
    assert legend(figure)[:4] == ["simulated", "Clayton", "Frank", "fitted"]
    assert_allclose(line(figure.axes[0], "Clayton")[1], table.clayton)


def test_only_the_clearest_differences_are_drawn():
    table = pd.concat(
        pd.DataFrame({"contrast": f"c{size}", "nu": [0.2, 0.8], "mean": -size})
        for size in range(14)
    ).assign(band_lower=lambda rows: rows["mean"] - 1, band_upper=lambda rows: rows["mean"] + 1)
    figure = plots.plot_differences(table, ci=0.95)
    assert [axes.get_title("left") for axes in figure.axes] == [f"c{n}" for n in range(2, 14)]
    assert band(figure.axes[0]) == (-3, -1)
    assert figure.legends[0].get_title().get_text() == "The 12 clearest of 14 contrasts"


def test_checks_draw_the_data_beside_the_fit(demo):
    margins, concordance = (check.table for check in demo.checks[:2])
    steps, fitted = data_plots.plot_margins(margins).axes[1].lines
    rows = margins[margins.name == "untreated"]
    assert_allclose([steps.get_ydata(), fitted.get_ydata()], [rows.kaplan_meier, rows.fitted])
    (axes,) = data_plots.plot_concordance(concordance).axes
    assert_allclose(axes.lines[0].get_xdata(), concordance.observed)
    assert_allclose(axes.collections[1].get_offsets()[:, 0], concordance.predicted)


@pytest.mark.parametrize(("subjects", "panels"), [(4, 1), (5, 5)])
def test_many_subjects_get_a_panel_each(subjects, panels):
    figure = data_plots.plot_prediction(
        predictions(range(subjects)), ci=0.95, title="S", xlabel="t"
    )
    assert len(figure.axes) == panels
    assert sum(len(axes.collections) for axes in figure.axes) == subjects


def test_a_split_is_marked_only_if_one_was_found():
    table = pd.DataFrame({"cut": [10, 20, 30], "weight": [0.2, 0.7, 0.1]})
    assert data_plots.plot_split(table, "age", cut=20).axes[0].lines[0].get_xdata()[0] == 20
    (axes,) = data_plots.plot_split(table, "age", cut=None).axes
    assert [drawn.get_label() for drawn in axes.lines] == ["weight"]
    assert axes.get_title("left") == "No evidence of a split"
