"""What events bring: amounts that are known beforehand, or sizes to be learnt."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np

from ..core.arrays import Flags, Floats
from ..core.errors import InputError
from ..core.wording import listed, standard_unit
from ..data.pairs import Pairs
from ..postprocess.forecast.book import Book
from ..postprocess.forecast.cautions import longest_followed
from .results.annuities import basis_of, read_terms
from .rows import Rows

type Amounts = str | float | Sequence[str | float] | None


class Money(NamedTuple):
    keyword: str  # "amounts" or "severity"
    each: tuple[Any, ...]  # a column's name or a number, for each time
    force: float  # of interest, in one unit of time
    basis: str | None  # the interest in words, if any was given

    @classmethod
    def read(
        cls, amounts: Amounts, severity: Amounts, interest: float | None, rows: Rows
    ) -> Self | None:
        if amounts is not None and severity is not None:
            raise InputError(
                "`amounts=` and `severity=` do not go together. In `severity=`, a number stands "
                "for a time whose sum is known."
            )
        keyword, given = ("amounts", amounts) if severity is None else ("severity", severity)
        if given is None:
            if interest is not None:
                raise InputError("`interest=` discounts money. Give `severity=` or `amounts=` too.")
            return None
        each: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
        for at, one in enumerate(each):  # a command's words are all text, and may spell numbers
            if isinstance(one, str) and not (rows.table and rows.table.has(one)):
                with suppress(ValueError):
                    each[at] = float(one)
        if len(each) not in (1, 2) or not all(
            isinstance(x, str) or (isinstance(x, Real) and 0 <= float(x) < np.inf) for x in each
        ):
            raise InputError(
                f"{keyword} needs a column's name or a number, 0 or more, for each time."
            )
        if severity is not None and len(each) == 1 and not rows.pairs.concurrent:
            each = [0, *each]  # a claim is paid at its last event
        terms = read_terms(rows.pairs, 0 if interest is None else interest, None, None)
        force = float(np.log1p(terms.interest) / terms.period)
        basis = None if interest is None else basis_of(terms, rows.pairs)
        found, origins = cls(keyword, (each[0], each[-1]), force, basis), rows.pairs.origins
        wide = origins is None or origins[0, 0] == origins[0, 1]
        if severity is not None and not (found.columns and (each[0] != each[-1] or not wide)):
            raise InputError(
                "`severity=` needs each time's own column of what its event cost, or 0 for a time "
                "that costs nothing. Sums that are all known beforehand go in `amounts=`."
            )
        return found

    @property
    def columns(self) -> list[str]:
        return [one for one in self.each if isinstance(one, str)]

    @property
    def learnt(self) -> Flags:
        return np.array([isinstance(x, str) and self.keyword == "severity" for x in self.each])

    def values(self, rows: Rows, needed: Flags) -> Floats:
        """(rows, 2), of which only the `needed` cells are read."""
        result = np.empty(needed.shape)
        for member, one in enumerate(self.each):
            if isinstance(one, str):
                one = rows.numbers(self.keyword, one, needed & (np.arange(2) == member))[:, member]
            result[:, member] = one
        return result

    def priced(self, book: Book, rows: Rows) -> Book:
        """A size that is to be learnt counts as 1."""
        both = zip(self.each, self.learnt, strict=True)
        each = tuple(1 if learnt else one for one, learnt in both)
        return replace(book, amounts=self._replace(each=each).values(rows, book.running))

    def paid(self, rows: Rows) -> tuple[Book, Floats] | None:
        """The rows, and the sizes to learn from."""
        if not self.learnt.any():
            return None
        came = rows.pairs.ended & self.learnt
        if lacking := np.compress(self.learnt & ~came.any(axis=0), rows.pairs.names).tolist():
            raise InputError(
                f"No row has had the event of {listed(lacking)}, so its size cannot be learnt. "
                "Give the whole book, or a number for that time."
            )
        return Book.all_followed(rows.pairs), np.where(came, self.values(rows, came), np.nan)

    def paid_to_date(self, book: Book) -> list[str]:
        """A warning if a column of known amounts is 0 on every row that waits for its event."""
        nothing = book.running.any(axis=0) & ~book.values[:2].any(axis=1)
        names = [x for x, own in zip(self.each, nothing, strict=True) if own and x in self.columns]
        if not names:
            return []
        return [
            f"Every row still waiting has 0 in {listed(names)}, and so brings nothing. If that is "
            "what has been paid to date, give it in `severity=`, which learns the sizes from it."
        ]

    def yearly_rate(self, fitted: Pairs) -> list[str]:
        """A warning if a rate for each unit of plain times would halve a sum within follow-up."""
        lost = -np.expm1(-self.force * longest_followed(fitted))
        if lost < 0.5 or fitted.unit or standard_unit(fitted.unit_name or "") == "year":
            return []
        return [
            f"The times are plain numbers, so the rate is for one unit of them, and takes "
            f"{lost:.0%} off a sum over the follow-up. If it is a yearly rate, give `interest=` "
            "its equivalent for one unit. If the unit is a year, say so in the fit's `unit=`."
        ]
