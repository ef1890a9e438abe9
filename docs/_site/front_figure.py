"""Draw docs/demo.png, the figure of the README and the front page."""

from pathlib import Path

from matplotlib.figure import Figure

import archibayes as ab
from archibayes.report.plots import plot_curve
from archibayes.report.style import add_legend

MARKS = {
    2: {"label": "both lost", "color": "#1a1a1a", "s": 14},
    1: {"label": "one censored", "color": "#0072B2", "s": 16, "marker": "+"},
    0: {"label": "both censored", "color": "#b0b0b0", "s": 8},
}

eyes = ab.datasets.retinopathy()
fit = ab.fit(eyes, times=("time1", "time2"), events=("event1", "event2"), covariates="age", seed=1)

figure = Figure(figsize=(12, 3.2), layout="constrained")
data, strength, *shapes = figure.subplots(1, 4, width_ratios=(1, 0.8, 1, 1))
for events, mark in MARKS.items():
    rows = eyes[eyes["event1"] + eyes["event2"] == events]
    data.scatter(rows["time1"], rows["time2"], zorder=events, **mark)
data.set(xlabel="treated eye (months)", ylabel="untreated eye (months)", ylim=(-3, 95))
data.legend(loc="upper left", fontsize=8, frameon=False)
data.spines[["top", "right"]].set_visible(False)
data.tick_params(labelsize=9, length=3)

dependence = fit.dependence(by="age:20")
dependence.plot_tau(ax=strength)
levels = dependence.summary().index[1:]
for axes, level in zip(shapes, levels, strict=True):
    plot_curve(dependence.curves(), "lambda", ci=0.95, level=level, ax=axes)
    axes.get_legend().remove()
drawn = [artist for axes in shapes for artist in axes.get_legend_handles_labels()[0]]
add_legend(figure, sorted(drawn, key=lambda artist: -artist.zorder), None, None)

titles = ["In: months to loss of vision", "Out: strength, as tau"]
titles += [f"Out: shape at {level}" for level in levels]
for axes, title in zip(figure.axes, titles, strict=True):
    axes.set_title(title, loc="left", fontsize=10, fontweight="bold")
figure.savefig(Path(__file__).parent.parent / "demo.png", dpi=150)
