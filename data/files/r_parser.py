"""rdata's parser, made to count rows first and to leave R's compact vectors compact.

Importing this needs rdata.
"""

import io
import re
import struct
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from rdata.parser import DEFAULT_ALTREP_MAP, RObjectType, parse_data
from rdata.parser._xdr import ParserXDR  # noqa: PLC2701

from .sizes import check_rows

_BINARY = re.compile(rb"(RDX[23]\n)?X\n")
_TEXT_HEAD = struct.Struct(">3xBi")  # the type, and the length or -1 for NA


def parse(raw: bytes) -> Any:
    """The tree of objects. A vector's `value` may be any collection."""
    with warnings.catch_warnings(action="ignore"):
        if start := _BINARY.match(raw):
            parser = _Parser(raw, start.end())
            result = parser.parse_all()
            parser.check_complete()
            return result
        extension = ".rda" if raw.startswith(b"RD") else ".rds"
        return parse_data(raw, extension=extension, altrep_constructor_dict=_COMPACT)


class _Parser(ParserXDR):  # type: ignore[misc]
    def __init__(self, raw: bytes, start: int) -> None:
        super().__init__(memoryview(b""), expand_altrep=True, altrep_constructor_dict=_COMPACT)
        self.raw, self.file, self.depth = raw, io.BytesIO(raw), 0
        self.file.seek(start)

    def _length(self) -> int:
        length: int = self.parse_int()
        if self.depth:  # a vector outside any list is no column
            check_rows(length)
        return length

    def _parse_array(self, dtype: Any) -> Any:
        return self._parse_array_values(dtype, self._length())

    def _parse_vector_value(self, *references: Any) -> list[Any]:
        """Equal texts share one object, which otherwise takes 500 bytes for each."""
        length, values, known = self._length(), [], dict[bytes, Any]()
        self.depth += 1
        at = self.file.tell()
        for _ in range(length):
            # An object with no length, such as NULL, may end the file.
            kind, size = _TEXT_HEAD.unpack(self.raw[at : at + 8].ljust(8))
            record = self.raw[at : at + 8 + max(size, 0)] if kind == _CHAR else b""
            if record in known:
                values.append(known[record])
                at += len(record)
                continue
            self.file.seek(at)
            values.append(self.parse_R_object(*references))
            at = self.file.tell()
            if record:
                known[record] = values[-1]
        self.file.seek(at)
        self.depth -= 1
        return values


def _sequence(state: Any, kind: Any) -> tuple[Any, range]:
    """Such as 1:n. Its step is 1 or -1."""
    length, first, step = map(int, state.value)
    return replace(state.info, type=kind), range(first, first + length * step, step)


@dataclass(frozen=True)
class _Texts:
    """as.character of numbers, which R leaves undone until it is needed."""

    state: Any

    def __len__(self) -> int:
        return len(self.state.value[0].value)

    def __iter__(self) -> Iterator[Any]:
        yield from DEFAULT_ALTREP_MAP[b"deferred_string"](self.state)[1]


_CHAR = RObjectType.CHAR.value
_COMPACT = {
    **DEFAULT_ALTREP_MAP,
    b"compact_intseq": lambda state: _sequence(state, RObjectType.INT),
    b"compact_realseq": lambda state: _sequence(state, RObjectType.REAL),
    b"deferred_string": lambda state: (replace(state.info, type=RObjectType.STR), _Texts(state)),
}
