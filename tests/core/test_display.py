import io

import numpy as np
import pandas as pd
import pytest

from archibayes.core.display import csv_safe, format_value, html_table, print_table, terminal_safe

LONG = "[red]region[/red] = a long name :smile: that fills a line, Québec"
TABLE = pd.DataFrame(
    {"n": [12345.0, 7], "tau": [0.1234, -0.5], "sd": np.nan, "upper": [0.987, np.nan]},
    index=pd.Index(["all", LONG], name="level"),
)


def test_csv_safe_neutralises_text_wherever_it_is():
    frame = pd.DataFrame(
        {
            "=head": ["=1+1", " @x", "-3.5"],
            "kind": pd.Categorical(["+a", "b", "\tc"]),
            "mixed": ["-x", -2, None],
            "tau": [-0.5, 1, 2],
        },
        index=pd.MultiIndex.from_arrays([["=a", "b", "c"], [-1, 2, 3]], names=["@level", "draw"]),
    )
    before = frame.copy()
    assert csv_safe(frame).to_csv().splitlines() == [
        "'@level,draw,'=head,kind,mixed,tau",
        "'=a,-1,'=1+1,'+a,'-x,-0.5",
        "b,2,' @x,b,-2,1.0",
        "c,3,-3.5,'\tc,,2.0",
    ]
    pd.testing.assert_frame_equal(frame, before)


def test_terminal_safe_spells_out_controls_only():
    assert terminal_safe("Québec\x1b[2J\n\u202e") == r"Québec\x1b[2J\n\u202e"


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.12345, "0.123"), (-4.2e-5, "-4.2e-05"), (12345.6, "12,346"), (-0.0, "0.000"), (pd.NA, "")],
)
def test_numbers_keep_their_meaning(value, text):
    assert format_value(value) == text


def test_html_table_escapes_every_part():
    frame = pd.DataFrame({"<b>": ["<b>"]}, index=pd.Index(["<b>"], name="<b>"))
    html = html_table(frame, "<b>", note="<b>")
    assert html.count("&lt;b&gt;") == 7


def printed(monkeypatch, *, terminal, encoding="utf-8"):
    monkeypatch.setenv("COLUMNS", "30")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("TTY_COMPATIBLE", str(int(terminal)))
    file = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    print_table(TABLE, "[bold]Tau", file)
    file.seek(0)
    return file.read()


def test_a_piped_table_keeps_each_row_on_one_line(monkeypatch):
    title, header, _, first, second, _ = printed(monkeypatch, terminal=False).splitlines()
    assert title == "[bold]Tau"
    assert header.split() == ["level", "n", "tau", "upper"]
    assert first.split() == ["all", "12,345", "0.123", "0.987"]
    assert second.split() == [*LONG.split(), "7", "-0.500"]


def test_a_narrow_terminal_gets_every_name_and_number_whole(monkeypatch):
    text = printed(monkeypatch, terminal=True)
    assert text.count(LONG) == 3
    assert all(number in text for number in ["12,345", "0.123", "-0.500", "0.987"])


def test_an_ascii_stream_gets_escapes(monkeypatch):
    assert r"Qu\xe9bec" in printed(monkeypatch, terminal=False, encoding="ascii")
