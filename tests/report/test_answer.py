from dataclasses import replace

import pytest

from archibayes.report.answer import decimals, opening, probability


def test_the_opening_gives_tau_the_contrast_and_follow_up(demo):
    overall, levels, follow_up = opening(demo)
    assert "197 pairs" in overall
    assert "treated and untreated is 0.23 (95% credible interval 0.11 to 0.36)" in overall
    assert "0.19 (0.08 to 0.33) for “age <= 20” and 0.31 (0.17 to 0.44) for “age > 20”" in levels
    assert "no evidence of a difference" in levels
    assert "“age > 20” minus tau for “age <= 20” is 0.12" in levels
    assert "anything from -0.09 to 0.32" in levels
    assert "49% of those comparisons. Among them, tau is 0.29 (0.17 to 0.42)" in follow_up


@pytest.mark.parametrize(
    ("taus", "words"),
    [
        ({"all": 0.4}, "dependence is positive"),
        ({"all": -0.4}, "dependence is negative"),
        ({"all": 0.05}, "do not establish a dependence"),
        ({"all": 0.4, "a": 0.2, "b": 0.6}, "higher for “b” than for “a”, by 0.4"),
        ({"all": 0.4, "a": 0.6, "b": 0.2}, "higher for “a” than for “b”, by 0.3"),
        ({"a": 0.3, "b": 0.3, "c": 0.3}, "all 3 comparisons include zero"),
        ({"a": 0.2, "b": 0.7, "c": 0.2}, "2 of the 3 comparisons, which are not adjusted"),
        ({"a": 0.3, "b": 0.1, "c": 0.5, "d": 0.3}, "for “b” to 0.5"),
    ],
)
def test_claims_follow_the_intervals(make_content, taus, words):
    assert words in " ".join(opening(make_content(taus)))


def test_point_estimates_claim_nothing(make_content):
    text = " ".join(opening(make_content(intervals=False)))
    assert "no intervals" in text
    assert [word for word in ["evidence", "positive", "credible", "nan"] if word in text] == []


def test_within_and_full_follow_up_are_said(demo):
    paragraphs = opening(replace(demo, within=True, summary=demo.summary.assign(orderable=1.0)))
    assert "at fixed covariates" in paragraphs[0]
    assert "little extrapolation" in paragraphs[-1]


def test_rounding_hides_neither_a_sign_nor_a_doubt():
    assert [decimals(value) for value in (0.003, -0.003, -1e-9)] == ["0.003", "-0.003", "0.00"]
    assert [probability(value) for value in (0, 0.5, 1)] == ["under 1%", "50%", "over 99%"]
