"""A data frame saved by R's saveRDS or save, parsed by rdata."""

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.wording import listed, quoted
from ..options import DataOptions
from ..table import Stored, Table, UnreadableColumnError
from .contract import Format, damaged, optional_reader, refusing
from .instants import DAY, durations, instants
from .sizes import check_text

_SIGNATURE = re.compile(rb"(RD[XA][23]\n)?(X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n)")
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": DAY, "weeks": 7 * DAY}


def _read(raw: bytes, options: DataOptions) -> Table:
    """rdata's own conversion takes every column or none, and leaves dates as numbers."""
    library, workspace = optional_reader("rdata", "R"), raw.startswith(b"RD")
    from .r_parser import parse

    with refusing((Exception,), damaged("R")):  # the parser has no error of its own
        parsed = parse(raw)
    encoding = options.get("encoding") or parsed.extra.encoding or "utf-8"
    try:
        encoding = codecs.lookup(encoding).name
    except LookupError:
        if "encoding" in options:
            raise InputError(f"`encoding=` {quoted(encoding)} is unknown. Try cp1252.") from None
        encoding = "ascii"  # R's name for it varies by platform

    def text(char: Any) -> Any:
        found = library.conversion.convert_char(char, default_encoding=encoding)
        if isinstance(found, bytes):
            raise UnreadableColumnError("has text that cannot be decoded. Give `encoding=`.")
        return found

    objects = _Objects(text)
    try:
        found = dict(objects.entries(parsed.object)) if workspace else {"": parsed.object}
        frames = {name: x for name, x in found.items() if "data.frame" in objects.classes(x)}
        if len(frames) != 1:
            raise InputError(
                "The R file must hold one data frame, but holds "
                f"{listed(frames) if frames else 'none'}. Save the one to read with saveRDS."
            )
        (frame,) = frames.values()
        names, count = objects.attribute(frame, "names"), objects.rows(frame)
    except UnreadableColumnError as error:
        raise InputError(f"The R file {error}") from None
    return Table(
        [name or "" for name in names],
        pd.RangeIndex(1, count + 1),
        lambda position: objects.column(frame.value[position], count, names[position]),
        typed=True,
    )


def check_r_start(start: bytes) -> None:
    """Refuse too many rows before the rest is unpacked: a column's length precedes its values."""
    if _SIGNATURE.match(start):
        optional_reader("rdata", "R")
        from .r_parser import parse

        try:
            parse(start)
        except InputError:
            raise
        except Exception:  # it has reached the cut
            return


R = Format(lambda raw: bool(_SIGNATURE.match(raw)), _read)


class _Objects:
    """Looks into the tree that the parser gives."""

    def __init__(self, text: Callable[[Any], Any]) -> None:
        self.text = text

    def entries(self, pairs: Any) -> Iterator[tuple[str, Any]]:
        while pairs is not None and pairs.info.type.name == "LIST":
            yield self.text((pairs.tag.referenced_object or pairs.tag).value), pairs.value[0]
            pairs = pairs.value[1]

    def values(self, vector: Any) -> Any:
        if vector.info.type.name == "STR":
            chars = list(vector.value)
            texts = {key: self.text(char) for key, char in {id(c): c for c in chars}.items()}
            return np.array([texts[id(char)] for char in chars], object)
        return np.ma.filled(np.ma.asarray(vector.value).astype(float), np.nan)

    def attribute(self, vector: Any, name: str) -> Any:
        found = dict(self.entries(vector.attributes)).get(name)
        return [] if found is None else self.values(found)

    def rows(self, frame: Any) -> int:
        if (names := dict(self.entries(frame.attributes)).get("row.names")) is None:
            return 0
        # R writes the usual row names as a missing value and their number.
        if len(names.value) == 2 and pd.isna((two := self.values(names))[0]):
            return abs(int(two[1]))
        return len(names.value)

    def classes(self, vector: Any) -> set[str]:
        return set(self.attribute(vector, "class"))

    def column(self, vector: Any, rows: int, name: str) -> Stored:
        kind, classes = vector.info.type.name, self.classes(vector)
        simple = kind in ("LGL", "INT", "REAL", "STR") and len(vector.value) == rows
        if not simple or classes & {"Period", "Interval"}:
            raise UnreadableColumnError(
                "is a list, a matrix or another compound of R's. "
                "Make plain columns of numbers, text or dates from it."
            )
        if "integer64" in classes:  # whose bits R keeps in a double
            whole = np.asarray(vector.value, float).view(np.int64)
            return Stored(pd.Series(whole, dtype="Int64").mask(whole == np.iinfo(np.int64).min))
        values = self.values(vector)
        if "factor" in classes:
            levels = pd.Series(self.attribute(vector, "levels"))
            size = levels.map(len, na_action="ignore").astype(float).reindex(values - 1).sum()
            check_text(int(size), rows, f"Column {quoted(name)}")
            cells = levels.reindex(values - 1).to_numpy()
            return Stored(pd.Series(pd.Categorical(cells, levels.dropna().unique())))
        if "Date" in classes:
            return Stored(instants(values * DAY, "1970-01-01"))
        if "POSIXct" in classes:
            return self._zoned(instants(values, "1970-01-01"), self.attribute(vector, "tzone"))
        if "difftime" in classes:
            return Stored(durations(values * _SECONDS[self.attribute(vector, "units")[0]]))
        if "Duration" in classes:
            return Stored(durations(values))
        cells = pd.Series(values, dtype="boolean" if kind == "LGL" else None)
        return self._labelled(cells, vector) if "haven_labelled" in classes else Stored(cells)

    def _zoned(self, cells: pd.Series, zones: Any) -> Stored:
        cells = cells.dt.tz_localize("UTC")
        with suppress(KeyError, ValueError):
            if len(zones) and zones[0]:
                return Stored(cells.dt.tz_convert(zones[0]))
        return Stored(
            cells,
            caution="has times with no known time zone, which were read on UTC's calendar. If "
            "they are local times, convert them in R with as.Date(x, tz = ...).",
        )

    def _labelled(self, cells: pd.Series, vector: Any) -> Stored:
        codes, labels = dict(self.entries(vector.attributes)).get("labels"), {}
        if codes is not None and codes.value is not None:
            labels = dict(zip(self.values(codes), self.attribute(codes, "names"), strict=True))
        special = cells.isin(self.attribute(vector, "na_values"))
        if len(span := self.attribute(vector, "na_range")):
            special |= cells.between(*span)
        return Stored(cells.mask(special), labels, special=special.to_numpy(bool))
