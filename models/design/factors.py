"""A formula's factors as columns of numbers, with what each has to remember of the data."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...core.arrays import Flags, Floats
from ...core.errors import InputError
from ...core.limits import MAX_CATEGORIES, looks_like_id
from ...data.formulas.expressions import Expression
from ...data.levels.groupings import format_number
from .splines import Basis, b_spline, natural_spline, polynomial, smooth

_FUNCTIONS: dict[str, Callable[..., Floats]] = {
    "log": np.log,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "abs": np.abs,
    "I": np.positive,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
_BASES = {"poly": polynomial, "bs": b_spline, "cr": natural_spline, "s": smooth}


@dataclass(frozen=True, eq=False)
class Factor:
    """A number, a basis in a number, or a set of categories."""

    expression: Expression
    moments: dict[str, tuple[float, float]] = field(default_factory=dict)  # of center and scale
    basis: Basis | None = None
    categories: tuple[str, ...] = ()

    @classmethod
    def learn(cls, expression: Expression, frame: pd.DataFrame, weights: Floats) -> "Factor":
        """Find the categories, knots or moments in the data."""
        reader = _Reader(frame, {}, weights)
        if expression.kind == "C" or reader.is_text(expression):
            codes, labels = reader.labels(expression)
            used = np.bincount(codes, weights, len(labels)) > 0
            categories = tuple(label for label, kept in zip(labels, used, strict=True) if kept)
            _check_categories(expression, categories, float(weights.sum()))
            return cls(expression, reader.moments, categories=categories)
        if expression.kind not in _BASES:
            _check_varies(expression, reader.numbers(expression)[weights > 0])
            return cls(expression, reader.moments)
        (argument,), size = expression.arguments, int(expression.number)
        values, index = np.unique(reader.numbers(argument)[weights > 0], return_inverse=True)
        _check_varies(argument, values)
        needed = 3 if expression.kind == "s" else size + 1
        if len(values) < needed:
            raise InputError(
                f"{expression.text} needs {needed} or more different values, and "
                f"{argument.label!r} has {len(values)}. Use {argument.text} or C({argument.text})."
            )
        basis = _BASES[expression.kind](values, np.bincount(index, weights[weights > 0]), size)
        return cls(expression, reader.moments, basis)

    def names(self, reduced: bool) -> list[str]:
        """The columns' names. Reduced categories leave out the first, as the reference."""
        label = self.expression.label
        if self.categories:
            label = _bare(self.expression).label
            return [f"{label}[{category}]" for category in self.categories[reduced:]]
        if self.basis is None:
            return [label]
        return [f"{label}[{index + 1}]" for index in range(self.basis.coefficients.shape[1])]

    def columns(self, frame: pd.DataFrame, reduced: bool) -> Floats:
        """The columns at these rows, in the user's units."""
        reader = _Reader(frame, self.moments)
        if self.basis is not None:
            return self.basis(reader.numbers(self.expression.arguments[0]))
        if not self.categories:
            return reader.numbers(self.expression)[:, None]
        codes, labels = reader.labels(self.expression)
        known = pd.Index(self.categories).get_indexer(labels)[codes]
        if (unknown := known < 0).any():
            raise InputError(
                f"Column {_bare(self.expression).label!r} has {labels[codes[unknown][0]]!r}, a "
                f"category that the fit never saw ({_rows(frame, unknown)}). Use one of "
                f"{', '.join(map(repr, self.categories))}."
            )
        return np.asarray(np.eye(len(self.categories))[known, reduced:])


@dataclass(frozen=True)
class _Reader:
    """Interprets expressions on a frame. Given weights, it also records their moments."""

    frame: pd.DataFrame
    moments: dict[str, tuple[float, float]]
    weights: Floats | None = None

    def column(self, name: str) -> pd.Series:
        if name not in self.frame.columns:
            raise InputError(f"The model uses column {name!r}, which these rows lack. Add it.")
        values = self.frame[name]
        if (missing := values.isna().to_numpy()).any():
            raise InputError(
                f"Column {name!r} has no value in {_rows(self.frame, missing)}. Fill it in, or "
                "leave those rows out."
            )
        return values

    def is_text(self, expression: Expression) -> bool:
        is_column = expression.kind == "column"
        return is_column and not pd.api.types.is_numeric_dtype(self.column(expression.word))

    def labels(self, expression: Expression) -> tuple[np.ndarray, list[str]]:
        """Each row's code, and the text of each code."""
        inner = _bare(expression)
        values = self.column(inner.word) if inner.kind == "column" else self.numbers(inner)
        codes, distinct = pd.factorize(values, sort=True)
        texts = [format_number(x) if isinstance(x, float) else str(x) for x in distinct]
        return codes, texts

    def numbers(self, expression: Expression) -> Floats:
        """The value in each row, which must be finite at every step."""
        with np.errstate(all="ignore"):
            values = np.asarray(self._evaluate(expression), dtype=float)
        if (bad := ~np.isfinite(values)).any():
            # The values find the cell where rows left out earlier have moved the numbering.
            example = self.frame[list(expression.columns)].iloc[bad.argmax()]
            cells = "".join(f"; column {name!r} is {value}" for name, value in example.items())
            raise InputError(
                f"{expression.label} is not a finite number in {_rows(self.frame, bad)} of those "
                f"used{cells}{' in the first of them' if bad.sum() > 1 and cells else ''}. Correct "
                "those values, or use a transform that suits them, such as log1p for zeros."
            )
        return values

    def _evaluate(self, expression: Expression) -> Floats:
        kind, arguments = expression.kind, expression.arguments
        if kind == "number":
            return np.full(len(self.frame), expression.number)
        if kind == "column":
            return self._numeric_column(expression.word)
        if kind in ("==", "!=") and [part.kind for part in arguments].count("string") == 1:
            other, string = sorted(arguments, key=lambda part: part.kind == "string")
            codes, labels = self.labels(other)
            matches = [(label == string.word) == (kind == "==") for label in labels]
            return np.array(matches, dtype=float).take(codes)
        if kind == "string":
            raise InputError(
                f"The text {expression.text} can only be compared with a column, as in "
                "I(group == 'a'). To name a column, use backticks, not quotes."
            )
        values = [self.numbers(argument) for argument in arguments]
        if kind in _FUNCTIONS:
            return _FUNCTIONS[kind](*values)
        if self.weights is not None:
            _check_varies(arguments[0], values[0][self.weights > 0])
            mean = float(np.average(values[0], weights=self.weights))
            sd = float(np.sqrt(np.average((values[0] - mean) ** 2, weights=self.weights)))
            self.moments[expression.text] = (mean, sd if kind == "scale" else 1.0)
        mean, sd = self.moments[expression.text]
        return (values[0] - mean) / sd

    def _numeric_column(self, name: str) -> Floats:
        values = self.column(name)
        if not pd.api.types.is_numeric_dtype(values):
            values = pd.to_numeric(values.astype(object), errors="coerce")
            if (text := values.isna().to_numpy()).any():
                raise InputError(
                    f"Column {name!r} has text in {_rows(self.frame, text)}, where the formula "
                    "needs numbers. Correct those values, or use the column with no transform."
                )
        return np.asarray(values, dtype=float)


def _bare(expression: Expression) -> Expression:
    return expression.arguments[0] if expression.kind == "C" else expression


def _rows(frame: pd.DataFrame, where: Flags) -> str:
    """The rows by their place. A pair's two members share an index, and so count once."""
    labels = np.unique(pd.factorize(frame.index)[0][where]) + 1
    more = f" and {len(labels) - 5:,} more" if len(labels) > 5 else ""
    return f"row{'s' * (len(labels) > 1)} {', '.join(map(str, labels[:5]))}{more}"


def _constant(expression: Expression, value: str) -> InputError:
    return InputError(
        f"Covariate {expression.label!r} is constant: it is {value} in every row, so it can "
        "explain nothing. Remove it from the covariates."
    )


def _check_varies(expression: Expression, values: Floats) -> None:
    if np.ptp(values) <= 1e-13 * np.abs(values).max():
        raise _constant(expression, f"{values[0]:g}")


def _check_categories(expression: Expression, categories: tuple[str, ...], pairs: float) -> None:
    name, count = _bare(expression).label, len(categories)
    if count == 1:
        raise _constant(_bare(expression), repr(categories[0]))
    if looks_like_id(count, pairs):
        raise InputError(
            f"Column {name!r} looks like an id: it has {count:,} different values, such as "
            f"{categories[0]!r}, with hardly any rows to each. Remove it from the covariates. "
            "If it should hold numbers, correct the cells that hold text."
        )
    if count > MAX_CATEGORIES:
        raise InputError(
            f"Column {name!r} has {count:,} categories, and the limit is {MAX_CATEGORIES}. "
            "Merge the rare ones, or remove it from the covariates if it is an id."
        )
