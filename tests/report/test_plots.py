import io
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib import pyplot
from numpy.testing import assert_allclose

from archibayes.postprocess.kendall.distribution import NU
from archibayes.postprocess.kendall.generator import log_generator
from archibayes.report import data_plots, plots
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
    figure = dependence(demo, overlay=overlay)
    for axes, curve in zip(figure.axes, ["kendall", "lambda", "log_phi"], strict=False):
        rows = demo.curves[(demo.curves.curve == curve) & (demo.curves.level == "age > 20")]
        assert_allclose(line(axes, "age > 20"), [rows.nu, rows["mean"]])
        for bars, prefix in zip(axes.collections[4:], ["", "band_"], strict=True):
            nu, ends = np.array(bars.get_segments()).T
            assert_allclose(ends[0], np.interp(nu[0], rows.nu, rows[f"{prefix}lower"]))
            assert_allclose(ends[1], np.interp(nu[0], rows.nu, rows[f"{prefix}upper"]))
        places = [x for bars in axes.collections[::2] for (x, _), _ in bars.get_segments()]
        assert np.diff(np.sort(places)).min() > 0.02  # no level's interval hides another's
        assert any((drawn.get_ydata() == np.full(1, 0.25)).all() for drawn in axes.lines[1:3])
    intervals, points = figure.axes[3].collections
    assert_allclose(np.array(intervals.get_segments())[..., 0], demo.summary[["lower", "upper"]])
    assert_allclose(points.get_offsets()[:, 0], demo.summary.tau)
    assert legend(figure)[-3:] == ["nonparametric", "90% pointwise", "90% simultaneous"]
    assert "survival" in figure.legends[0].get_title().get_text()


def test_one_level_is_shaded_within_its_simultaneous_band(demo):
    (axes,) = plots.plot_curve(demo.curves, "kendall", ci=0.95, level="all").axes
    rows = demo.curves.query("curve == 'kendall' and level == 'all'")
    assert_allclose(band(axes), [rows.lower.min(), rows.upper.max()])
    for edge in [rows.band_lower, rows.band_upper]:
        assert any(np.array_equal(drawn.get_ydata(), edge) for drawn in axes.lines)


def test_the_reference_is_independence(demo):
    k = NU - NU * np.log(NU)
    for axes, truth in zip(dependence(demo).axes, [k, NU - k, log_generator(k)], strict=False):
        assert_allclose(np.interp(NU, *line(axes, "independence"))[20:70], truth[20:70], atol=0.01)


def test_point_estimates_promise_no_intervals(make_content):
    figure = dependence(make_content({"all": 0.3}, intervals=False))
    assert legend(figure) == ["all", "independence"]
    assert "%" not in drawn_text(figure)


def test_many_levels_get_their_bands_in_separate_panels(make_content):
    taus = {f"g = {index}": index / 10 for index in range(6)}
    figure = dependence(make_content(taus))
    banded = [axes.get_title("left") for axes in figure.axes if len(axes.collections) == 1]
    assert banded == list(taus)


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
    table = make_content({"all": -0.3}).selection[2]
    figure = plots.plot_selection(table, ci=0.95, orientation="cdf")
    assert legend(figure)[-3:] == ["independence", "Clayton", "Frank"]
    assert_allclose(line(figure.axes[0], "clayton")[1], table.clayton)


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
    assert (len(axes.lines), axes.get_title("left")) == (0, "No evidence of a split")
