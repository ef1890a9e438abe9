"""Rows that are no pairs, and covariates that are spread over columns or hidden in codes."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import archibayes as ab
from archibayes.data.files.opening import read_table
from archibayes.data.read import read_pairs

WIDE = {"times": ("time1", "time2"), "events": ("event1", "event2")}
EYES = ab.datasets.retinopathy()
DATA = EYES[["time1", "time2", "event1", "event2"]].rename(index=str).rename_axis("who")


def read(frame, covariates=(), **options):
    return read_pairs(read_table(frame), covariates, **options or WIDE)


def summary(label, statistic="sum", rows=DATA, digits=9):
    return rows.agg([statistic]).round(digits).set_axis([label]).rename_axis("who")


NOTE = pd.DataFrame(index=pd.Index(["Source: the clinic"], name="who"))
SUMMARIES = {
    "above a note": [DATA, summary("Total"), NOTE],
    "in other words": [DATA, summary("Summe:", digits=0)],
    "unlabelled": [DATA, summary(None)],
    "an unlabelled mean": [DATA, summary(None, "mean")],
    "on top": [summary("All patients"), DATA],
    "statistics": [DATA, summary("Mean", "mean", digits=1), summary("SD", "std")],
    "subtotals": [
        *(DATA[:90], summary("North Total", rows=DATA[:90])),
        *(DATA[90:], summary("South Total", rows=DATA[90:]), summary("Grand Total")),
    ],
}


@pytest.mark.parametrize("kind", SUMMARIES)
def test_summary_rows_are_left_out(kind, tmp_path):
    frame = pd.concat(SUMMARIES[kind]).reset_index()
    frame.to_csv(tmp_path / "a.csv", index=False)
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    for source in (frame, *tmp_path.iterdir()):
        np.testing.assert_array_equal((pairs := read(source)).upper, read(DATA).upper)
        assert any("summary of other rows" in note for note in pairs.notes)


def test_a_total_that_does_not_add_up_is_refused():
    with pytest.raises(ab.InputError, match=r"'who' has 'Total'.*row 190.*Delete"):
        read(pd.concat([DATA[7:], summary("Total")]).reset_index())


@pytest.mark.parametrize(
    "who",
    [[*range(196), "Total"], ["Max", *range(196)], ["Total knee", "Average"] * 98 + ["Total"]],
)
def test_data_may_be_called_total(who, tmp_path):
    frame = np.ceil(DATA / [12, 12, 1, 1]).set_axis(pd.Index(who, name="who"))
    frame.to_csv(path := tmp_path / "a.csv")
    assert read(path).n == 197


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a,b\n1.5,2\n3,4.5\n", {"times": ("a", "b")}),
        ("id,t\nx,1.5\nx,2\ny,3\ny,4.5\nz,5\nz,\n", {"id": "id", "time": "t"}),
        (
            "s,a,b\n01JAN2020,05JAN2020,09JAN2020\n02JAN2020,,\n",
            {"start": "s", "dates": ("a", "b"), "as_of": "2020-12-31"},
        ),
    ],
)
@pytest.mark.parametrize("below", ["", "```", "Total,\n\nSource: the clinic"])
def test_text_below_the_data(text, options, below, tmp_path):
    (path := tmp_path / "a.csv").write_text(text + below)
    pairs = read(path, **options)
    assert pairs.n == 2
    assert any("text below" in note for note in pairs.notes) == bool(below)


def test_repeated_rows_are_noted():
    def noted(frame):
        return [note for note in read(frame).notes if "repeat" in note and "column" in note]

    twice = pd.concat([EYES, EYES[:60]], ignore_index=True)
    assert noted(twice)[0].startswith("60 of 257 rows repeat")
    assert not noted(twice.assign(policy=twice.index))
    assert not noted(EYES)
    assert not noted(np.ceil(DATA / [12, 12, 1, 1]))


def visits(recurrent=False):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"id": np.repeat(range(80), rng.integers(1, 6, 80))})
    frame["gap"] = rng.integers(20, 200, len(frame))
    frame["to"] = frame.groupby("id")["gap"].cumsum()
    last = ~frame["id"].duplicated(keep="last")
    event = ~last if recurrent else last & (frame["id"] % 3 > 0)
    return frame.assign(since=frame["to"] - frame["gap"], event=event, centre=frame["id"] // 8)


@pytest.mark.parametrize(
    ("frame", "cluster"),
    [(visits(), "id"), (visits(True).sample(frac=1, random_state=1), "id"), (visits(), "centre")],
)
def test_start_and_stop_rows_are_no_members(frame, cluster):
    with pytest.raises(ab.InputError, match=r"'since' starts where.*'to'.*last row"):
        read(frame, time="to", event="event", cluster=cluster)


def test_visits_without_a_start_are_warned_of_and_gaps_are_members():
    layout = {"event": "event", "cluster": "id"}
    (warning,) = read(visits().drop(columns="since"), time="to", **layout).warnings
    assert "one subject's visits" in warning
    assert read(visits(True), time="gap", **layout).warnings == ()


RISK = np.random.default_rng(0).integers(6, 13, (2, 197))


@pytest.mark.parametrize(
    ("times", "columns"),
    [
        (("time1", "time2"), ("risk1", "risk2")),
        (("time2", "time1"), ("risk_2", "risk_1")),
        (("t_male", "t_female"), ("Risk male", "Risk female")),
        (("left", "right"), ("leftRisk", "rightRisk")),
        (("left", "right"), ("risk.1", "risk.2")),
    ],
)
def test_a_covariate_of_each_member(times, columns):
    frame = pd.DataFrame(dict(zip(times + columns, [*DATA.to_numpy().T[:2], *RISK], strict=True)))
    pairs = read(frame, ["risk"], times=times)
    np.testing.assert_array_equal([own["risk"] for own in pairs.covariates], RISK)


def test_members_share_their_categories_and_doubtful_columns_are_not_guessed():
    frame = EYES.assign(g1=["b", "c"] * 98 + [None], g2=["a", "b"] * 98 + ["a"])
    first, second = read(frame, ["g"]).covariates
    assert list(first["g"].cat.categories) == list(second["g"].cat.categories) == ["a", "b", "c"]
    assert (len(first), first["g"][0], second["g"][0]) == (196, "b", "a")
    with pytest.raises(ab.InputError, match="only one of them holds numbers"):
        read(frame.assign(g1=RISK[0]), ["g"])
    with pytest.raises(ab.InputError, match="part of the outcome"):
        read(frame, ["event"])
    with pytest.raises(ab.InputError, match="no column 'g'"):
        read(frame.assign(g3="a", x=frame["time1"], y=frame["time2"]), ["g"], times=("x", "y"))


def test_new_subjects_may_be_written_as_the_data_were(tmp_path, recwarn):
    towns = dict(enumerate(["Oslo", "Lund", "Oulu", "Riga", "Cork"], 1))
    frame = EYES.assign(centre=EYES.index % 5 + 1, risk1=RISK[0], risk2=RISK[1])
    pyreadstat.write_dta(frame, path := tmp_path / "a.dta", variable_value_labels={"centre": towns})
    quick = {"method": "laplace", "draws": 100, "seed": 1, "warp": "off", "cores": 1}
    ab.fit(path, **WIDE, scale="risk + (1 | centre)", **quick).save(tmp_path / "fit.nc")
    fit = ab.load(tmp_path / "fit.nc")

    def survival(new, **options):
        return fit.predict(new, times=[30], **options).table["survival"].iloc[0]

    expected = survival({"centre": "Lund", "risk": 7}, second={"risk": 11})
    assert survival({"centre": 2, "risk1": 7, "risk2": 11}) == expected
    assert survival({"centre": "Lund", "risk": 7}) != expected
    assert len(fit.dependence(at={"centre": [2, "Oslo"]}, draws=40).summary()) == 2
    assert not [each for each in recwarn if "never saw" in str(each.message)]
