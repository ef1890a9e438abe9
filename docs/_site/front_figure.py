"""Draw docs/demo.png, the figure of the README and the front page."""

from pathlib import Path

from matplotlib.figure import Figure

import archibayes as ab

MARKS = {
    2: {"label": "both lost", "color": "#1a1a1a", "s": 14},
    1: {"label": "one censored", "color": "#0072B2", "s": 16, "marker": "+"},
    0: {"label": "both censored", "color": "#b0b0b0", "s": 8},
}

eyes = ab.datasets.retinopathy()
fit = ab.fit(eyes, times=("time1", "time2"), events=("event1", "event2"), covariates="age", seed=1)

figure = Figure(figsize=(10.5, 3.5), layout="constrained")
data, strength, shape = figure.subplots(1, 3, width_ratios=(1, 0.8, 1.1))
for events, mark in MARKS.items():
    rows = eyes[eyes["event1"] + eyes["event2"] == events]
    data.scatter(rows["time1"], rows["time2"], zorder=events, **mark)
data.set(xlabel="treated eye (months)", ylabel="untreated eye (months)", ylim=(-3, 95))
data.legend(loc="upper left", fontsize=8, frameon=False)
data.spines[["top", "right"]].set_visible(False)
data.tick_params(labelsize=9, length=3)

fit.dependence(by="age:20").plot_tau(ax=strength)
fit.dependence().plot_curve("lambda", ax=shape)
shape.set_ylim(top=0.1)  # room for the legend

titles = "In: months to loss of vision", "Out: strength, as Kendall's tau", "Out: shape, as lambda"
for axes, title in zip(figure.axes, titles, strict=True):
    axes.set_title(title, loc="left", fontsize=10, fontweight="bold")
figure.savefig(Path(__file__).parent.parent / "demo.png", dpi=150)
