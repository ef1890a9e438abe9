"""What a long stage says of the time left."""

from types import SimpleNamespace

import pytest

from archibayes.core import progress


@pytest.mark.parametrize(
    ("pace", "lines"),
    [
        (0.5, ["One...", "Two..."]),
        (4, ["One...", "One: about 36 s left. Be quick.", "Two...", "Two: about 36 s left."]),
        (40, ["One...", "One: about 6 min left. Be quick.", "Two...", "Two: about 6 min left."]),
    ],
)
def test_a_long_stage_tells_the_time_left_and_the_faster_way_once(monkeypatch, capsys, pace, lines):
    now = [0.0]
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now[0]))
    with progress.progress_display(True, faster="Be quick.") as report:
        for stage in ("One", "Two"):
            for tenth in range(11):
                report(stage, tenth / 10)
                now[0] += pace
    assert capsys.readouterr().err.splitlines() == lines
