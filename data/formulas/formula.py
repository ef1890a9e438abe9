"""Covariate formulas, in formulaic's notation, read without running any of them.

    a + b   both          a:b   interaction       a*b   a + b + a:b
    a - b   without b     a/b   a + a:b           (a + b + c)**2   up to two-way interactions
    (1 | g)   an effect for each value of g, partially pooled

formulaic evaluates terms as Python and expands powers without bound, so it never sees a user's
text. The terms are expanded here, with the limits checked at each step.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...core.errors import InputError
from ...core.limits import MAX_FORMULA_DEPTH, MAX_POWER, check_design_columns, check_formula_length
from .expressions import NAME, NUMBER, QUOTED, STRING, Expression, column, name_in, parse_transform

type Term = tuple[Expression, ...]  # the factors of a product; the intercept has none

_TOKEN = re.compile(rf"{QUOTED}|{STRING}|{NAME}|{NUMBER}|\*\*|[<>=!]=|\S", re.DOTALL)
_QUOTING = "Put backticks around a column's name if it holds spaces or symbols: `age at onset`."
_INTERCEPT = "The intercept cannot be removed. Take '0 +' or '- 1' out of the formula."
_GROUPS = "Write a group's effect as (1 | centre), with one column. There are no random slopes."


@dataclass(frozen=True)
class Formula:
    """The terms of a linear predictor, besides the intercept. Main effects come first."""

    terms: tuple[Term, ...] = ()

    @property
    def text(self) -> str:
        """The canonical form, which parses back to this formula."""
        return " + ".join(":".join(part.text for part in term) for term in self.terms) or "1"

    @property
    def columns(self) -> tuple[str, ...]:
        """The data columns used, in order of first use."""
        used = (name for term in self.terms for factor in term for name in factor.columns)
        return tuple(dict.fromkeys(used))

    @property
    def groups(self) -> tuple[str, ...]:
        """The columns whose values each have a partially pooled effect."""
        return tuple(term[0].columns[0] for term in self.terms if term[0].kind == "group")

    @property
    def fixed(self) -> "Formula":
        """Without its group effects."""
        return Formula(tuple(term for term in self.terms if term[0].kind != "group"))

    def with_column(self, name: str) -> "Formula":
        """This formula, with a main effect for the column unless some term uses it."""
        return self if name in self.columns else _formula([*self.terms, (column(name),)])

    def without_column(self, name: str) -> "Formula":
        return Formula(tuple(t for t in self.terms if name not in Formula((t,)).columns))

    def for_each(self, name: str, columns: Sequence[str]) -> "Formula":
        """Each term that uses `name` becomes one term for each of the columns."""

        def renamed(new: str) -> str:
            def replaced(token: re.Match[str]) -> str:
                is_call = token.string.startswith(("(", "="), token.end())  # or an option
                return column(new).text if name_in(token[0]) == name and not is_call else token[0]

            return _TOKEN.sub(replaced, self.text)

        return parse_formula(" + ".join(map(renamed, columns)), [])


def parse_formula(covariates: str | Sequence[str] | None, columns: Sequence[str]) -> Formula:
    """Read a list of column names, one column's name, or a formula.

    Names take their spelling from `columns`. Those missing there are left for the reader to refuse.
    """
    if covariates is None:
        return Formula()
    if not isinstance(covariates, str):
        names = list(covariates) if isinstance(covariates, Iterable) else [covariates]
        if not all(isinstance(name, str) and name for name in names):
            raise InputError(
                f"Cannot use {covariates!r} as covariates. Give a formula such as "
                "'age + group', or a list of column names."
            )
        return _formula((column(match_column(name, columns) or name),) for name in names)
    check_formula_length(covariates)
    if covariates.strip() in ("", "1"):
        return Formula()
    if name := match_column(covariates, columns):
        return _formula([(column(name),)])
    return _formula(_Parser(covariates, columns).parse())


def match_column(name: str, columns: Sequence[str]) -> str | None:
    """The column of this name, or else the only one that differs just in case or outer spaces."""
    known = [str(candidate) for candidate in columns]
    if name in known:
        return name
    wanted = name.strip().casefold()
    close = [candidate for candidate in known if candidate.strip().casefold() == wanted]
    return close[0] if len(close) == 1 else None


def _formula(terms: Iterable[Term]) -> Formula:
    formula = Formula(tuple(sorted(filter(None, _distinct(terms)), key=len)))
    for term in formula.terms:
        for factor in term:
            if factor.kind == "group" and len(term) > 1:
                raise InputError(f"{factor.text} cannot be part of an interaction. Use it alone.")
            if factor.kind == "s" and len(term) > 1:
                raise InputError(
                    f"The smooth {factor.text} cannot be part of an interaction. Use it alone, "
                    f"or let cr({factor.arguments[0].text}, df=3) interact instead."
                )
    check_formula_length(formula.text)  # a saved fit has to parse again
    return formula


def _key(term: Term) -> frozenset[str]:
    return frozenset(factor.text for factor in term)


def _distinct(terms: Iterable[Term]) -> list[Term]:
    found: dict[frozenset[str], Term] = {}
    for term in terms:
        found.setdefault(_key(term), term)
        check_design_columns(len(found), "the formula has too many terms")
    return list(found.values())


def _merged(factors: Iterable[Expression]) -> Term:
    return tuple({factor.text: factor for factor in factors}.values())


class _Parser:
    """Recursive descent: one method for each rank of operator, loosest first."""

    def __init__(self, text: str, columns: Sequence[str]) -> None:
        self.tokens: list[str] = _TOKEN.findall(text)
        self.columns = columns
        self.position = 0
        self.work = 0

    def parse(self) -> list[Term]:
        depth = 0
        for token in self.tokens:
            if token == "~":
                raise InputError(
                    "A formula has no '~' here: the times are given apart. Write only the "
                    "covariates, as in 'age + group'."
                )
            depth += (token == "(") - (token == ")")
            if depth > MAX_FORMULA_DEPTH:
                raise InputError(
                    f"The formula nests brackets over {MAX_FORMULA_DEPTH} deep. Simplify it."
                )
        if depth:
            raise InputError(f"The formula's brackets do not match. {_QUOTING}")
        terms = self.sum()
        if self.position < len(self.tokens):
            raise self.unexpected()
        return terms

    def sum(self) -> list[Term]:
        terms = [] if self.next in ("+", "-") else self.product()
        while sign := self.take("+", "-"):
            other = self.product()
            if sign == "+":
                terms = _distinct([*terms, *other])
            elif () in other:
                raise InputError(_INTERCEPT)
            else:
                removed = {_key(term) for term in other}
                terms = [term for term in terms if _key(term) not in removed]
        return terms

    def product(self) -> list[Term]:
        terms = self.interaction()
        while sign := self.take("*", "/"):
            other = self.interaction()
            if sign == "*":
                terms = _distinct([*terms, *other, *self.cross(terms, other)])
            else:
                parent = _merged(factor for term in terms for factor in term)
                terms = _distinct([*terms, *self.cross([parent], other)])
        return terms

    def interaction(self) -> list[Term]:
        terms = self.power()
        while self.take(":"):
            terms = self.cross(terms, self.power())
        return terms

    def power(self) -> list[Term]:
        terms = base = self.atom()
        if self.take("**", "^"):
            power = self.take(*map(str, range(1, MAX_POWER + 1)))
            if not power:
                raise InputError(
                    f"A power in a formula must be a whole number from 1 to {MAX_POWER}, as in "
                    "(a + b + c)**2. To square a column, write I(age**2)."
                )
            if len(base) == 1 and power != "1":  # it would silently mean the term itself
                raise InputError(
                    "In a formula, a power crosses a sum of terms, as in (a + b + c)**2. "
                    "To square a column, write I(age**2) or poly(age, 2)."
                )
            for _ in range(int(power) - 1):
                terms = self.cross(terms, base)
        return terms

    def atom(self) -> list[Term]:
        if self.take("0"):
            raise InputError(_INTERCEPT)
        if self.take("1"):
            return [()]
        if self.tokens[self.position : self.position + 3] == ["(", "1", "|"]:
            self.position += 3
            name, self.position = name_in(self.next), self.position + 1
            if name is None or not self.take(")"):
                raise InputError(_GROUPS)
            own = column(self.resolve(name))
            return [(Expression("group", f"(1 | {own.text})", (own,)),)]
        if self.take("("):
            terms = self.sum()
            if not self.take(")"):
                raise self.unexpected()
            return terms
        start, name = self.position, name_in(self.next)
        if name is None:
            raise self.unexpected()
        self.position += 1
        if not self.take("("):
            return [(column(self.resolve(name)),)]
        depth = 1
        while depth and self.next:
            depth += (self.next == "(") - (self.next == ")")
            self.position += 1
        return [(parse_transform(self.tokens[start : self.position], self.resolve),)]

    def cross(self, left: list[Term], right: list[Term]) -> list[Term]:
        # Products that collapse into few terms pass the limit on terms, yet take time.
        self.work += len(right) * sum(map(len, left)) + len(left) * sum(map(len, right))
        if self.work > 200_000:
            raise InputError("The formula has too many interactions. Write out those you need.")
        return _distinct(_merged(first + second) for first in left for second in right)

    def resolve(self, name: str) -> str:
        return match_column(name, self.columns) or name

    @property
    def next(self) -> str:
        return self.tokens[self.position] if self.position < len(self.tokens) else ""

    def take(self, *wanted: str) -> str:
        token = self.next if self.next in wanted else ""
        self.position += bool(token)
        return token

    def unexpected(self) -> InputError:
        if self.next == "|":
            return InputError(_GROUPS)
        place = f"at {self.next!r}" if self.next else "at its end"
        return InputError(
            f"Cannot read the formula {place}. Join covariates with +, as in 'age + group'. "
            + _QUOTING
        )
