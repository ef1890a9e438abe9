"""Unpacking a compressed file, or an archive that holds one table."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, Any

from ...core.errors import InputError
from ...core.wording import listed, quoted
from .r import check_r_start
from .sizes import check_bytes

_START = 1 << 16
_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
# A password gives a RuntimeError, and so does a method of compression that Python lacks.
_FAILURES = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_WORKBOOK_PARTS = {"[content_types].xml", "content.xml", "xl/workbook.xml", "xl/workbook.bin"}
_NOT_DATA = re.compile(
    r"\..*|(read_?me|licen[cs]e).*|thumbs\.db|desktop\.ini|.*\.(pdf|docx?|md|html?|r|do|sas|sps|py)",
    re.IGNORECASE,
)


def unpacked(raw: bytes) -> tuple[bytes, list[str]]:
    """What the file holds, and a note on which member of an archive that is."""
    notes: list[str] = []
    try:
        # The member of an archive may be compressed itself, as R's files are.
        if raw.startswith(b"PK\x03\x04"):
            raw, notes = _member(raw)
        for signature, opener in _STREAMS.items():
            if re.match(signature, raw):
                check_r_start(opener(io.BytesIO(raw)).read(_START))
                return _whole(opener(io.BytesIO(raw))), notes
    except _FAILURES:
        raise InputError(
            "The file cannot be unpacked: it is damaged, cut short or has a password. "
            "Save it again without a password, or unpack it yourself."
        ) from None
    return raw, notes


def _member(raw: bytes) -> tuple[bytes, list[str]]:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        names = [member.filename for member in archive.infolist() if not member.is_dir()]
        if _WORKBOOK_PARTS & {name.lower() for name in names}:
            return raw, []
        tables = [name for name in names if not _NOT_DATA.fullmatch(PurePosixPath(name).name)]
        if len(tables) != 1:
            raise InputError(
                f"The archive must hold one table, but holds {listed(names, most=20) or 'nothing'}"
                ". Unpack it, and give the file to read."
            )
        check_bytes(archive.getinfo(tables[0]).file_size, unpacked=True)
        return _whole(archive.open(tables[0])), [f"Read {quoted(tables[0])} from the archive."]


def _whole(stream: IO[bytes]) -> bytes:
    """The size is measured first, so that a refusal needs no memory."""
    with stream:
        while stream.read(1 << 20):
            check_bytes(stream.tell(), unpacked=True)
        size = stream.tell()
        stream.seek(0)
        return stream.read(size)
