"""Users' text, tidied for use and quoted for messages."""

import re
import sys
import unicodedata
from collections.abc import Collection
from itertools import islice

_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
# Control characters, and the marks that reverse the direction of a line.
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_UNITS = ("second", "minute", "hour", "day", "week", "month", "quarter", "year")
_INVISIBLE = re.compile(r"[\u200b\ufeff]")


def printable(text: str) -> str:
    """Text that cannot steer a terminal. Line breaks are kept."""
    return _CONTROLS.sub(" ", _COLOURS.sub("", text))


def for_stdout(text: str) -> str:
    """The text with escapes for any letters that standard output lacks, as a Windows pipe does."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def tidy(value: object) -> str:
    """A name or label as it looks on screen: one line, single spaces, composed accents."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = str(value)
    if text.isascii() and text.isalnum():
        return text  # a long table has a million ids to get through
    text = _INVISIBLE.sub("", printable(text))
    return unicodedata.normalize("NFC", " ".join(text.split()))


def folded(text: str) -> str:
    """The same for spellings that differ only in case or in the width of their letters."""
    return unicodedata.normalize("NFKC", text).casefold()


def quoted(value: object) -> str:
    text = tidy(value)
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"


def listed(items: Collection[object], *, quote: bool = True, most: int = 5) -> str:
    """The first few items, and how many more there are."""
    shown = [quoted(item) if quote else tidy(item) for item in islice(items, most)]
    if len(items) > most:
        shown.append(f"{len(items) - most:,} more")
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else "".join(shown)


def counted(number: float, noun: str) -> str:
    return f"{round(number):,} {noun}{'' if round(number) == 1 else 's'}"


def standard_unit(name: str) -> str | None:
    """Such as "month" for "Months"; None for a name that is not a usual unit of time."""
    singular = folded(name).removesuffix("s")
    return singular if singular in _UNITS else None


def length(value: float, unit: str | None = None) -> str:
    """A time to four figures, or as a whole number, with its unit: 748 days, or 63.33."""
    number = f"{value:,.0f}" if abs(value) >= 999.95 else f"{value:.4g}"
    if not unit:
        return number
    return f"{number} {standard_unit(unit) or unit if number == '1' else unit}"


def share(value: float) -> str:
    """A whole percentage, with more digits where it would pass for none or all, or reach half."""
    texts = (f"{value:.{digits}%}" for digits in range(4))
    marks = (0, 50) if value < 0.5 else (100,)
    return next((text for text in texts if float(text[:-1]) not in marks), f"{value:.0%}")


def tail_probability(value: float) -> str:
    """Draws cannot show that it is 0 or 1."""
    return "under 0.005" if value < 0.005 else "over 0.99" if value > 0.99 else f"{value:.2g}"


def rows_named(labels: Collection[object]) -> str:
    return f"{'row' if len(labels) == 1 else 'rows'} {listed(labels, quote=False)}"
