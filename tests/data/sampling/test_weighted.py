"""Sampling weights: their reading, their sandwich, and what is refused with them."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import archibayes as ab
from archibayes.cli.commands import main
from synthetic import COLUMNS

WEIGHTS = {"sampling_weights": "weight", "warp": "off", "covariates": "group"}


@pytest.fixture(scope="module")
def rows(two_groups):
    """A synthetic sample in which each pair of group b stands for nine times as many."""
    data = two_groups(600, {"tau": 0.6}, {"tau": 0.1})
    return data.assign(weight=np.where(data["group"] == "a", 2.5, 22.5))


@pytest.fixture(scope="module")
def weighted(fit, rows):
    return fit(rows, **WEIGHTS)


def test_counts_are_those_of_the_rows(rows):
    assert str(ab.check(rows, **COLUMNS, by="group", sampling_weights="weight")) == str(
        ab.check(rows, **COLUMNS, by="group")
    )


def test_the_population_is_weighted_and_the_scale_does_not_matter(fit, rows, weighted):
    summary = weighted.dependence("group").summary()
    assert summary["n"].tolist() == [600, 300, 300]
    assert "clusters" not in summary
    assert summary["tau"].iloc[0] == pytest.approx([0.1, 0.9] @ summary["tau"].iloc[1:], abs=0.02)
    again = fit(rows.assign(weight=rows["weight"] / 1024), **WEIGHTS)
    pd.testing.assert_frame_equal(again.summary(), weighted.summary())


def test_weights_that_tell_nothing_widen_intervals_as_kish_says(fit, rows):
    weights = np.resize([1.0, 1, 1, 9], len(rows))
    plain = fit(rows, warp="off").dependence().summary()["sd"].item()
    found = fit(rows.assign(weight=weights), sampling_weights="weight", warp="off").dependence()
    expected = np.sqrt(np.mean(weights**2)) / weights.mean()
    assert found.summary()["sd"].item() / plain == pytest.approx(expected, rel=0.2)


def test_it_is_saved(weighted, tmp_path):
    weighted.save(tmp_path / "fit.nc")
    before, after = (one.dependence(draws=50) for one in (weighted, ab.load(tmp_path / "fit.nc")))
    pd.testing.assert_frame_equal(after.summary(), before.summary())
    assert all(words in after.paragraph() for words in ("sampling weights", "sandwich"))
    assert "cluster" not in after.paragraph() + repr(after.checks())


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        (0.5, {"weights": "weight"}, "not a count.*in `sampling_weights=`"),
        (-1.0, {"sampling_weights": "weight"}, "negative or infinite"),
        (0.0, {"sampling_weights": "weight"}, "weight of 0. Check `sampling_weights=`"),
        (1.0, {"sampling_weights": "weight", "weights": "weight"}, "do not go together"),
    ],
)
def test_bad_weights(rows, values, options, words):
    with pytest.raises(ab.InputError, match=words):
        ab.check(rows.assign(weight=values), **COLUMNS, **options)


def test_the_flag_and_one_huge_weight(rows, tmp_path):
    rows.assign(weight=np.append(500, np.ones(599))).to_csv(path := tmp_path / "rows.csv")
    words = [
        "--times",
        "time1",
        "time2",
        "--events",
        "event1",
        "event2",
        "--sampling-weights",
        "weight",
    ]
    output = CliRunner().invoke(main, ["check", str(path), *words]).output
    assert "as much as 5 would" in " ".join(output.split())


def test_what_needs_a_true_likelihood_or_a_whole_book_is_refused(fit, rows, weighted):
    for call in (
        lambda: fit(rows, **WEIGHTS, method="nuts"),
        lambda: fit(rows, sampling_weights="weight", method="nonparametric"),
        lambda: fit(rows, sampling_weights="weight", covariates="(1 | group)"),
        lambda: ab.Model(rows, **COLUMNS, **WEIGHTS).pymc(),
        lambda: ab.compare({"a": weighted, "b": weighted}),
        weighted.compare_copulas,
        lambda: weighted.forecast(open=True, horizon=1),
    ):
        with pytest.raises(ab.InputError, match=r"sampling.weights"):
            call()


@pytest.fixture(scope="module")
def oversampled(fit, rows):
    """Fits in which group a weighs as much as group b, and a hundredth as much."""
    tables = (rows.assign(weight=np.where(rows["group"] == "a", 1, x)) for x in (1, 100))
    return [fit(table, **WEIGHTS) for table in tables]


def test_a_group_of_little_weight_keeps_its_own_margin(oversampled):
    even, uneven = (
        one.margins("group", times=[2, 10, 25]).tidy().query("level == 'group = a'")
        for one in oversampled
    )
    assert len(even) == 12
    assert (abs(uneven["mean"] - even["mean"]) < even["sd"]).all()


def test_follow_up_is_judged_by_the_pairs_that_were_seen(oversampled):
    even, uneven = (
        [
            one.dependence("group", draws=40).summary().loc["group = a", "horizon1"],
            *one.effects("group").table["horizon"],
        ]
        for one in oversampled
    )
    assert uneven == even
