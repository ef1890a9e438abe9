"""Stata, SPSS and SAS files, read by pyreadstat."""

import io
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core.errors import InputError
from ..options import DataOptions
from ..table import Stored, Table
from .contract import Format, damaged, optional_reader
from .instants import DAY, durations, instants
from .sizes import check_columns, check_rows


@dataclass(frozen=True)
class _Program:
    name: str
    function: str
    origin: str  # the day from which it counts dates
    # By the pattern of a column's display format, the seconds in one unit of its values.
    # pyreadstat knows only some of the formats, and wraps a duration round at 24 hours.
    dates: dict[str, float]
    durations: str = "(?!)"
    transport: bool = False  # for which the reader cannot tell special missing values from blanks

    def read(self, raw: bytes, options: DataOptions) -> Table:
        library = optional_reader("pyreadstat", self.name)

        def parse(**settings: Any) -> tuple[dict[str, Any], Any]:
            settings |= {"encoding": options.get("encoding"), "output_format": "dict"}
            try:
                found: tuple[dict[str, Any], Any] = getattr(library, self.function)(
                    io.BytesIO(raw), disable_datetime_conversion=True, **settings
                )
            except (library.ReadstatError, library.PyreadstatError, ValueError) as error:
                if isinstance(error, UnicodeError) or re.search("encod|character set", str(error)):
                    raise InputError(
                        f"The text in the {self.name} file cannot be decoded. "
                        "Give its encoding, as in `encoding='cp1252'`."
                    ) from None
                raise damaged(self.name) from None
            return found

        about = parse(metadataonly=True)[1]
        names = about.column_names
        check_columns(len(names))
        rows = about.number_rows
        if not rows and names:  # some headers leave the count out
            kinds = about.readstat_variable_types
            name = next((name for name in names if kinds[name] != "string"), names[0])
            rows = len(parse(usecols=[name])[0][name])
        check_rows(rows or 0)

        def load(position: int) -> Stored:
            name = names[position]
            found, own = parse(usecols=[name])
            if len(found[name]) != rows:
                raise damaged(self.name)
            cells, special = pd.Series(list(found[name])), None
            labels = own.variable_value_labels.get(name, {})
            if own.readstat_variable_types[name] != "string":
                cells = self._converted(cells.astype(float), own.original_variable_types[name])
                if self.transport:
                    marks = _first_bytes(raw, about, name, rows)
                    special = cells.isna().to_numpy() & (marks != ord("."))
                elif cells.isna().any():
                    told = pd.notna(parse(usecols=[name], user_missing=True)[0][name])
                    special = np.asarray(cells.isna() & told)
            title = own.column_names_to_labels.get(name) or ""
            return Stored(cells, labels, special=special, title=title)

        return Table(names, pd.RangeIndex(1, (rows or 0) + 1), load, typed=True)

    def _converted(self, cells: pd.Series, display: str | None) -> pd.Series:
        for pattern, seconds in self.dates.items():
            if re.match(pattern, display or "", re.IGNORECASE):
                return instants(cells.to_numpy() * seconds, self.origin)
        if re.match(self.durations, display or "", re.IGNORECASE):
            return durations(cells.to_numpy())
        return cells


def _first_bytes(raw: bytes, about: Any, name: str, rows: int) -> NDArray[np.uint8]:
    """Of a transport file's column. That of a missing number is its mark: a point, _ or A to Z."""
    widths = [about.variable_storage_width[each] for each in about.column_names]
    offset = sum(widths[: about.column_names.index(name)])
    start = raw.index(b"HEADER RECORD*******OBS") + 80 + offset
    return np.frombuffer(raw, np.uint8)[start :: sum(widths)][:rows]


_SAS_DATES = {
    r"DATETIME|DATEAMPM|MDYAMPM|DTDATE|NLDATM|[BEI]S?8601D[TNXZ]": 1.0,
    r"DATE|DDMMYY|MMDDYY|YYMMDD|WEEKDAT|WORDDAT|MONYY|JULIAN|NLDATE|EURDFD[DE]|[BEI]S?8601DA": DAY,
    r"YYMON|YYQ|YYMM|MMYY": DAY,
}
_SAS_DURATIONS = r"(TIME|HHMM|MMSS|HOUR)(?![A-Z])"
_SPSS_DATES = {r"[AEJS]?DATE|YMDHMS|QYR|MOYR|WKYR": 1.0}

_TRANSPORT = _Program("SAS", "read_xport", "1960-01-01", _SAS_DATES, _SAS_DURATIONS, True)


def _read_transport(raw: bytes, options: DataOptions) -> Table:
    """The format has no count of rows, so the reader takes whatever follows the header for data."""
    if len(raw) % 80:
        raise damaged("SAS")
    if raw.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError("The SAS file holds several data sets. Export only the one to read.")
    return _TRANSPORT.read(raw, options)


# Before Stata 13 the signature was a version, a byte order and a 1.
STATA = Format(
    lambda raw: bool(re.match(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", raw)),
    _Program("Stata", "read_dta", "1960-01-01", {r"%-?t?d": DAY, r"%-?tc": 0.001}).read,
)
SPSS = Format(
    lambda raw: raw.startswith((b"$FL2", b"$FL3")),
    _Program("SPSS", "read_sav", "1582-10-14", _SPSS_DATES, r"[DM]?TIME").read,
)
SAS = Format(
    lambda raw: raw[12:20] == b"\xc2\xea\x81\x60\xb3\x14\x11\xcf",
    _Program("SAS", "read_sas7bdat", "1960-01-01", _SAS_DATES, _SAS_DURATIONS).read,
)
SAS_TRANSPORT = Format(lambda raw: raw.startswith(b"HEADER RECORD*******LIB"), _read_transport)
