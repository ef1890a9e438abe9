"""From the bytes of a text file to its text."""

import codecs
import re
from typing import NamedTuple

from ...core.errors import InputError
from ...core.wording import quoted

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# The commonest come first.
_WINDOWS_PAGES = (1251, 932, 949, 950, 1250, *range(1252, 1258), 874)
_CODE_PAGES = ["gb18030", *(f"cp{page}" for page in _WINDOWS_PAGES)]
_BINARY = re.compile(rb"[\x01-\x08\x0e-\x19]")
_SAMPLE = 1 << 20


class Decoded(NamedTuple):
    text: str  # with plain line ends
    notes: list[str]  # if the encoding had to be inferred
    doubt: str = ""  # if it could not be: the refusal for a column that is not all ASCII


def decode(raw: bytes, encoding: str | None) -> Decoded:
    """The text, in the encoding that was given, marked or inferred."""
    encoding = encoding or _marked(raw)
    if encoding is None and len(_BINARY.findall(raw[:4096])) > len(raw[:4096]) / 50:
        raise InputError(
            "The file is not a table in a known format. Unpack it if it is an archive, "
            "or export it as CSV."
        )
    try:
        found = Decoded(raw.decode(encoding or "utf-8"), [])
    except LookupError:
        raise InputError(
            f"`encoding=` {quoted(encoding)} is unknown. Give one such as utf-8 or cp1252."
        ) from None
    except UnicodeDecodeError as error:
        try:
            found = _inferred(raw, encoding, error.start)
        except InputError as doubt:
            if encoding and codecs.lookup(encoding).name != "utf-8":
                raise
            found = Decoded(raw.decode(errors="replace"), [], str(doubt))
    # Fixed-width exports pad with NUL, and DOS ended files with Ctrl-Z.
    text = found.text.removeprefix("\ufeff").removesuffix("\x1a").replace("\x00", "")
    return found._replace(text=text.replace("\r\n", "\n").replace("\r", "\n"))


def _inferred(raw: bytes, encoding: str | None, fault: int) -> Decoded:
    words = _foreign_words(raw[max(0, fault - _SAMPLE) : fault + _SAMPLE])
    page = None if encoding else _code_page(words)
    text = raw.decode(page, errors="replace") if page else ""
    if not page or "\ufffd" in text:
        line = raw.count(b"\n", 0, fault) + 1
        raise InputError(
            f"Line {line} of the file is not valid {encoding or 'UTF-8'}. Retype that line, "
            "save the file as UTF-8, or give its encoding, as in `encoding='cp1252'`."
        ) from None
    example = quoted(words[0].decode(page, errors="replace"))
    note = (
        f"The file is not UTF-8. It was read as {page}, which gives {example}. "
        "If that looks wrong, give `encoding=`."
    )
    return Decoded(text, [note])


def _marked(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows: digits and separators have every other byte zero.
    even, odd = raw[0:400:2], raw[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _foreign_words(raw: bytes) -> list[bytes]:
    """The distinct cells that are not ASCII: digits would only drown them in a detector."""
    cells = dict.fromkeys(re.split(rb'[,;\t"\r\n]', raw))
    return [cell for cell in cells if not cell.isascii()][:500]


def _code_page(words: list[bytes]) -> str | None:
    from charset_normalizer import from_bytes

    if 2 * sum("\ufffd" not in word.decode(errors="replace") for word in words) >= len(words):
        return None  # damaged UTF-8, which any code page would garble throughout
    sample = b" ".join(words)
    # Detectors cannot tell the Latin pages apart on a few words, and the Western is the usual one.
    latin = re.search(rb"[\x80-\xff]{3}", sample) is None
    if latin and "\ufffd" not in sample.decode("cp1252", errors="replace"):
        return "cp1252"
    # Without a language to recognise, the detector takes a few Chinese words for Korean.
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best and best.coherence >= 0.3:
        return best.encoding
    readings = [
        f"{page} gives {quoted(words[0].decode(page))}"
        for page in _CODE_PAGES[:6]
        if "\ufffd" not in sample.decode(page, errors="replace")
    ]
    if readings:
        raise InputError(
            f"The file is not UTF-8, and its encoding is unclear: {'; '.join(readings)}. "
            "Give the right one in `encoding=`, or save the file as UTF-8."
        )
    return None
