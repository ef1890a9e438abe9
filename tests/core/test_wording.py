import pytest

from archibayes.core.wording import length, share, tail_probability


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.497, "49.7%"),
        (0.4997, "49.97%"),
        (0.5, "50%"),
        (0.50002, "50%"),
        (0.49, "49%"),
        (0.996, "99.6%"),
        (0, "0%"),
    ],
)
def test_a_share_does_not_pass_for_none_half_or_all(value, text):
    assert share(value) == text


def test_times_have_no_idle_decimals():
    found = [length(748.0, "days"), length(63.333), length(12345.6), length(1.0, "months")]
    assert found == ["748 days", "63.33", "12,346", "1 month"]


def test_a_tail_probability_is_never_certain():
    assert list(map(tail_probability, (0, 0.034, 1))) == ["under 0.005", "0.034", "over 0.99"]
