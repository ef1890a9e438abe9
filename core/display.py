"""Tables for spreadsheets, terminals and browsers, in which users' text stays text."""

import io
import re
import sys
from collections.abc import Mapping, Sequence
from html import escape
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
from rich.box import Box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .cautions import as_html, as_lines
from .spelling import with_flags
from .wording import for_stdout

# Controls, and the marks that break a line or reorder it.
_CONTROL = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]",
)
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
MOSTLY_EXTRAPOLATED = 0.5  # the orderable share under which tau is called that
_PHONE = 34  # letters of a table that fit across one
# A rule under the header, in a sign that the code page of every pipe and file has.
_RULE = Box("\n".join(["    ", "    ", " -- ", *["    "] * 5]), ascii=True)
_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")


class _Column(NamedTuple):
    header: str
    cells: list[str]
    numeric: bool

    @property
    def width(self) -> int:
        return max(map(cell_len, [self.header, *self.cells]))

    @property
    def narrowest(self) -> int:
        """Its width if it wraps, and breaks no word. Numbers and their intervals stay whole."""
        words = self.cells if self.numeric else " ".join(self.cells).split()
        return max(map(cell_len, ["", *self.header.split(), *words]))


def terminal_safe(text: str) -> str:
    """Spell out control characters, line breaks included, so that they show and do nothing."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def percent(share: float) -> str:
    """A probability level as it was given: 95%, or 97.5%."""
    return f"{100 * share:g}%"


def time_label(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def unit_note(unit: str | None, note: str = "") -> str:
    """The note under a table of times, which opens with their unit."""
    return f"Times are in {unit}. {note}".strip() if unit else note


def tau_title(within: bool, ci: float | None) -> str:
    """`ci` is None for a point estimate."""
    kind = "Kendall's tau at fixed covariates" if within else "Kendall's tau"
    return f"{kind}, {'by maximum likelihood' if ci is None else f'with {percent(ci)} intervals'}"


def brief(summary: pd.DataFrame) -> pd.DataFrame:
    """The columns of a summary by level that are shown unasked."""
    shown = ["n", "tau_composite", "tau", "sd", "lower", "upper", "orderable", "tau_followup"]
    if summary["orderable"].min() < MOSTLY_EXTRAPOLATED:  # tau_followup is then the one to report
        shown += ["followup_lower", "followup_upper"]
    return summary.filter(["clusters", *shown, "never1", "never2"]).dropna(axis=1)


def format_value(value: object) -> str:
    """One cell: three decimals, more or fewer by its size, and nothing for a missing value."""
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, float | np.floating):
        size = abs(float(value))
        if 0 < size < 0.01 or size >= 1e12:
            return f"{value:#.2g}"
        return f"{value + 0:,.{0 if size >= 1000 else 1 if size >= 100 else 3}f}"
    return terminal_safe(str(value))


def strict(value: Any) -> Any:
    """For JSON: a table as a list of rows, and None for what is not a finite number."""
    if isinstance(value, pd.DataFrame):
        value = value.reset_index(drop=value.index.names == [None]).to_dict("records")
    if isinstance(value, Mapping):
        return {key: strict(part) for key, part in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Series):
        return [strict(part) for part in value]
    if pd.isna(value) or value in (np.inf, -np.inf):
        return None
    return value.item() if isinstance(value, np.generic) else value


def csv_safe(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy with an apostrophe before any text that a spreadsheet would run as a formula."""
    safe = frame.copy(deep=False)
    for position in range(frame.shape[1]):
        values = frame.iloc[:, position]
        if values.dtype.kind not in "biufcmM" and any(map(_is_formula, values.unique())):
            safe.isetitem(position, values.astype(object).map(_neutral))
    safe.index, safe.columns = _safe_labels(frame.index), _safe_labels(frame.columns)
    return safe


def _is_formula(value: object) -> bool:
    return isinstance(value, str) and bool(_FORMULA.match(value) and not _NUMBER.fullmatch(value))


def _neutral(value: object) -> object:
    return f"'{value}" if _is_formula(value) else value


def _safe_labels(labels: pd.Index) -> pd.Index:
    if isinstance(labels, pd.MultiIndex):
        levels = (labels.get_level_values(level) for level in range(labels.nlevels))
        return pd.MultiIndex.from_arrays([_safe_labels(level) for level in levels])
    if labels.dtype.kind not in "biufcmM":
        labels = labels.map(_neutral)
    return labels.rename(_neutral(labels.name))


def html_table(frame: pd.DataFrame, title: str | None = None, *, note: str | None = None) -> str:
    """An escaped table, with a caption above it and a note below."""
    labels, values = _columns(frame)

    def cell(tag: str, column: _Column, text: str, scope: str = "") -> str:
        side = "right" if column.numeric else "left"
        # A phone's report has no room for a header, and shows each value's label beside it.
        scope = f' scope="{scope}"' if scope else f' data-label="{escape(column.header)}"'
        return f'<{tag}{scope} style="text-align:{side}">{escape(text)}</{tag}>'

    head = "".join(cell("th", column, column.header, "col") for column in labels + values)
    rows = (
        "".join(cell("th", column, column.cells[row], "row") for column in labels)
        + "".join(cell("td", column, column.cells[row]) for column in values)
        for row in range(len(frame))
    )
    body = "\n".join(f"<tr>{row}</tr>" for row in rows)
    above = "caption-side:top;text-align:left;color:inherit"  # whatever a notebook's theme says
    caption = f'<caption style="{above}">{escape(title)}</caption>' if title else ""
    columns = labels + values
    wide = len(columns) > 4 or sum(column.narrowest + 1 for column in columns) > _PHONE
    footer = f"<p>{escape(note)}</p>" if note else ""
    # These classes keep Jupyter's MathJax from reading the text between two $ as mathematics.
    return (
        f'<div class="table{" wide" if wide else ""} tex2jax_ignore mathjax_ignore" '
        f'style="overflow-x:auto"><table>{caption}\n'
        f"<thead><tr>{head}</tr></thead>\n<tbody>\n{body}\n</tbody></table>{footer}</div>"
    )


def html_sentence(text: str) -> str:
    return f'<p class="tex2jax_ignore mathjax_ignore">{escape(text)}</p>'


def print_table(
    frame: pd.DataFrame,
    title: str | None = None,
    file: IO[str] | None = None,
    terminal: bool | None = None,
) -> None:
    """Print a table whole. In a narrow terminal, the columns that do not fit follow below."""
    console = Console(
        file=file or sys.stdout, force_terminal=terminal, force_jupyter=False, highlight=False
    )

    def printable(text: str) -> str:
        return text.encode(console.encoding, "backslashreplace").decode(console.encoding)

    def encoded(column: _Column) -> _Column:
        return _Column(printable(column.header), list(map(printable, column.cells)), column.numeric)

    labels, values = (list(map(encoded, part)) for part in _columns(frame))
    groups = [list(labels)]
    for column in values:
        full = console.is_terminal and _width([*groups[-1], column]) > console.width
        if full and len(groups[-1]) > len(labels):
            groups.append(list(labels))
        groups[-1].append(column)
    if title:
        console.print(Text(printable(terminal_safe(title)), style="bold"), soft_wrap=True)
    for group in groups:
        table = Table(box=_RULE, show_edge=False, pad_edge=False)
        for column in group:
            table.add_column(Text(column.header), justify="right" if column.numeric else "left")
        for row in zip(*(column.cells for column in group), strict=True):
            table.add_row(*map(Text, row))
        # Rich shortens cells to fit its width, so give it all that they need.
        console.size = (max(console.width, _width(group)), console.height)
        console.print(table)
        console.print()


def _width(columns: list[_Column]) -> int:
    return sum(max(column.width, 1) + 3 for column in columns) - 3


def _columns(frame: pd.DataFrame) -> tuple[list[_Column], list[_Column]]:
    """The index and the values as text. Bare row numbers and empty columns are left out."""
    index = frame.index
    numbered = index.name is None and pd.api.types.is_integer_dtype(index)
    labels = [
        _Column(_header(name), list(map(_header, index.get_level_values(level))), False)
        for level, name in enumerate([] if numbered else index.names)
    ]
    values = [_column(name, cells) for name, cells in frame.items()]
    return labels, [column for column in values if any(column.cells) or frame.empty]


def _header(name: object) -> str:
    return "" if name is None else terminal_safe(str(name))


def _column(name: object, values: pd.Series) -> _Column:
    cells = [format_value(value) for value in values.astype(object)]
    if values.dtype.kind == "f" and 1 < (known := values.dropna()).abs().max() < 1e12:
        # Counts and recorded times get the decimals that they have, and no more.
        exact = [digits for digits in range(3) if (known.round(digits) == known).all()]
        if exact:
            cells = ["" if pd.isna(value) else f"{value + 0:,.{exact[0]}f}" for value in values]
    numeric = all(not cell or cell.lstrip("-")[:1].isdigit() for cell in cells)
    return _Column(_header(name), cells, numeric)


def text_sections(title: str, sections: Mapping[str, Sequence[str]]) -> str:
    """Lines under headings, for a terminal. Empty sections are left out."""
    parts = [
        "\n  ".join(map(terminal_safe, [heading, *lines]))
        for heading, lines in sections.items()
        if lines
    ]
    return for_stdout("\n\n".join([terminal_safe(title), *parts]))


def html_sections(title: str, sections: Mapping[str, Sequence[str]]) -> str:
    parts = "".join(
        f"<p>{escape(heading)}</p><ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"
        for heading, lines in sections.items()
        if lines
    )
    head = f"<p><strong>{escape(title)}</strong></p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{head}{parts}</div>'


def text_table(frame: pd.DataFrame, title: str | None = None, *, note: str | None = None) -> str:
    """What `print_table` prints, with a note below."""
    # Jupyter asks for colour everywhere, which would put escape codes in a repr.
    print_table(frame, title, text := io.StringIO(), terminal=False)
    lines = [line.rstrip() for line in text.getvalue().rstrip().splitlines()]
    return "\n".join([*lines, *([terminal_safe(note)] if note else [])])


class Shown:
    """A result that reads alike in a terminal and in a notebook."""

    def _shown(self) -> tuple[str, pd.DataFrame | None, str]:
        """A title or sentence, a table, and a note below it."""
        raise NotImplementedError

    def _remarks(self) -> tuple[Sequence[str], Sequence[str]]:
        """Notes that each get a line of their own, and warnings."""
        return (), ()

    def _abridged(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows that are shown unasked."""
        return table

    def _briefly(self) -> tuple[str, pd.DataFrame | None, str]:
        title, table, note = self._shown()
        if table is None or len(few := self._abridged(table)) == len(table):
            return title, table, note
        return title, few, f"These are {len(few):,} of its {len(table):,} rows. {note}".strip()

    def __repr__(self) -> str:
        (title, table, note), (notes, warnings) = self._briefly(), self._remarks()
        note, notes = with_flags(note), list(map(with_flags, notes))
        text = terminal_safe(title) if table is None else text_table(table, title, note=note)
        return for_stdout("\n".join([text, *map(terminal_safe, [*notes, *as_lines(warnings)])]))

    def _repr_html_(self) -> str:
        (title, table, note), (notes, warnings) = self._briefly(), self._remarks()
        html = html_sentence(title) if table is None else html_table(table, title, note=note)
        return "".join([html, *map(html_sentence, notes), as_html(warnings)])


def result_of(found: Any) -> Any:
    """The result itself, or the one behind a DataFrame of estimates."""
    return getattr(found, "_estimates", found)


def print_whole(result: Any, briefly: bool = False) -> None:
    """Every row, and no warnings: those go to standard error when they arise."""
    result = result_of(result)
    title, table, note = result._briefly() if briefly else result._shown()  # noqa: SLF001
    print_table(table, title)
    if note:
        print(for_stdout(terminal_safe(with_flags(note))), end="\n\n")


class Prose(str):
    """Text that a notebook shows as paragraphs, and not as one line in quotes."""

    def _repr_html_(self) -> str:
        return "".join(html_sentence(line) for line in self.splitlines() if line)


def in_own_order(table: pd.DataFrame) -> pd.DataFrame:
    """Labels in their order of appearance count as sorted, so that .loc works without a warning."""
    index = table.index
    factorised = (index.get_level_values(k).factorize() for k in range(index.nlevels))
    codes, levels = zip(*factorised, strict=True)
    return table.set_axis(pd.MultiIndex(levels, codes, names=index.names))
