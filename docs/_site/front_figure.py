"""Draw docs/demo.png, the figure of the README and the front page."""

from pathlib import Path

from matplotlib.figure import Figure

import archibayes as ab
from archibayes.report.plots import plot_curve
from archibayes.report.style import add_legend

eyes = ab.datasets.retinopathy()
fit = ab.fit(eyes, times=("time1", "time2"), events=("event1", "event2"), covariates="age", seed=1)
dependence = fit.dependence(by="age:20")

# Few inches, so that the labels can still be read on a phone.
figure = Figure(figsize=(7, 2.4), layout="constrained")
strength, *shapes = figure.subplots(1, 3, width_ratios=(0.8, 1, 1))
dependence.plot_tau(ax=strength)
levels = dependence.summary().index[1:]
for axes, level in zip(shapes, levels, strict=True):
    plot_curve(dependence.curves(), "lambda", ci=0.95, level=level, ax=axes)
    axes.get_legend().remove()
shapes[1].sharey(shapes[0])
shapes[1].label_outer()
drawn = [artist for axes in shapes for artist in axes.get_legend_handles_labels()[0]]
add_legend(figure, sorted(drawn, key=lambda artist: -artist.zorder), None, None)

titles = ["Strength", *(f"Shape at {level}" for level in levels)]
for axes, title in zip(figure.axes, titles, strict=True):
    axes.set_title(title, loc="left", fontsize=10, fontweight="bold")
figure.savefig(Path(__file__).parent.parent / "demo.png", dpi=150)
