"""The transforms that a formula may apply to columns, as trees of plain data.

Python's parser reads a transform, but nothing is compiled or run. Only the nodes named here
become an `Expression`, which `models.factors` interprets.
"""

import ast
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...core.errors import InputError
from ...core.limits import MAX_POWER, MAX_SPLINE_SIZE, MAX_TRANSFORM_TOKENS

NAME = r"[^\W\d][\w.]*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
QUOTED = r"`(?:[^`]|``)+`"
STRING = r"'(?:[^'\\]|\\.)*'" + r'|"(?:[^"\\]|\\.)*"'

ELEMENTWISE = ("log", "log1p", "sqrt", "exp", "abs", "I", "center", "scale")
# Transforms that give several columns: the size's keyword, default, least and most.
SIZED = {
    "poly": ("degree", 2, 1, MAX_POWER),
    "bs": ("df", 4, 3, MAX_SPLINE_SIZE),
    "cr": ("df", 3, 2, MAX_SPLINE_SIZE),
    "s": ("k", 7, 3, MAX_SPLINE_SIZE),
}
TRANSFORMS = (*ELEMENTWISE, "C", *SIZED)
_OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}


@dataclass(frozen=True)
class Expression:
    """A column, a constant, or an operator or transform with its arguments."""

    kind: str  # "column", "number", "string", an operator's sign or a transform's name
    text: str  # canonical, as a formula has it
    arguments: tuple["Expression", ...] = ()
    word: str = ""  # a column's name, or a string's value
    number: float = 0.0  # a number's value, or the size of a basis

    @property
    def columns(self) -> tuple[str, ...]:
        """The data columns used, in order of first use."""
        if self.kind == "column":
            return (self.word,)
        return tuple(dict.fromkeys(name for part in self.arguments for name in part.columns))

    @property
    def label(self) -> str:
        """The name to show in results, where a plain column needs no backticks."""
        return self.word if self.kind == "column" else self.text


def column(name: str) -> Expression:
    """A data column, whatever its name."""
    plain = re.fullmatch(NAME, name)
    return Expression("column", name if plain else f"`{name.replace('`', '``')}`", word=name)


def name_in(token: str) -> str | None:
    """The column that a token names, if it is a name."""
    if re.fullmatch(QUOTED, token):
        return token[1:-1].replace("``", "`")
    return token if re.fullmatch(NAME, token) else None


def parse_transform(tokens: Sequence[str], resolve: Callable[[str], str]) -> Expression:
    """Read one call, such as log(age + 1). `resolve` gives a column's name in the data."""
    if len(tokens) > MAX_TRANSFORM_TOKENS:
        raise InputError(
            f"The transform {tokens[0]}(...) has over {MAX_TRANSFORM_TOKENS} parts, which is "
            "the limit. Compute it as a column of the data instead."
        )
    # Python sees stand-ins for the columns, whose names need not be identifiers.
    columns: dict[str, Expression] = {}
    source = []
    for token, following in zip(tokens, [*tokens[1:], ""], strict=True):
        name = name_in(token)
        if name is not None and following == "(" and token not in TRANSFORMS:
            raise InputError(
                f"A formula cannot call {token}(). The transforms are {', '.join(TRANSFORMS)}. "
                "Compute anything else as a column of the data, and put backticks around a "
                "column's name if it holds brackets."
            )
        if name is not None and following not in ("(", "="):
            token = f"column{len(columns)}"
            columns[token] = column(resolve(name))
        source.append("**" if token == "^" else token)
    try:
        tree = ast.parse(" ".join(source), mode="eval").body
    except (SyntaxError, ValueError):
        raise InputError(
            f"Cannot read {''.join(tokens)} in the formula. Write a transform as in "
            "log(age + 1) or s(age, k=8), with backticks around names that hold spaces."
        ) from None
    called = {id(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and id(node) not in called and node.id in columns:
            node.id = columns[node.id].text
        elif isinstance(node, ast.Attribute) and node.attr in columns:  # for the refusal's wording
            node.attr = columns[node.attr].text
    expression = _convert(tree, {part.text: part for part in columns.values()}, outermost=True)
    if not expression.columns:
        raise InputError(f"{expression.text} uses no column. Remove it from the formula.")
    return expression


def _convert(node: ast.expr, columns: dict[str, Expression], outermost: bool = False) -> Expression:
    text = ast.unparse(node)
    match node:
        case ast.Name(id=name) if name in columns:
            return columns[name]
        case ast.Constant(value=int() | float() as value) if abs(value) < 1e300:
            return Expression("number", text, number=float(value))
        case ast.Constant(value=str() as word):
            return Expression("string", text, word=word)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            factor = -1.0 if isinstance(sign, ast.USub) else 1.0
            inner = _convert(operand, columns)
            if inner.kind == "number":
                return Expression("number", text, number=factor * inner.number)
            return Expression("*", text, (Expression("number", str(factor), number=factor), inner))
        case (
            ast.BinOp(left=left, op=operator, right=right)
            | ast.Compare(left=left, ops=[operator], comparators=[right])
        ) if type(operator) in _OPERATORS:
            first, second = _convert(left, columns), _convert(right, columns)
            if isinstance(operator, ast.Pow) and not second.columns:
                _check_power(second, text)
            return Expression(_OPERATORS[type(operator)], text, (first, second))
        case ast.Call(func=ast.Name(id=name), args=[argument, *_]) if name in TRANSFORMS:
            if name not in ELEMENTWISE and not outermost:
                raise InputError(f"{text} cannot go inside another transform. Use it as a term.")
            return _call(name, _convert(argument, columns), node)
    raise InputError(
        f"A formula cannot hold {text}. Inside a transform, use columns, numbers, + - * / ** and "
        "single comparisons, as in I((age > 20) * (age <= 40))."
    )


def _check_power(exponent: Expression, text: str) -> None:
    size = abs(exponent.number) if exponent.kind == "number" else math.inf
    if size > MAX_POWER:
        raise InputError(
            f"The power in {text} must be a plain number between -{MAX_POWER} and {MAX_POWER}. "
            "Use a smaller one, or a smooth such as s(age)."
        )


def _call(name: str, argument: Expression, node: ast.Call) -> Expression:
    options = [*node.args[1:], *(option.value for option in node.keywords)]
    if name not in SIZED:
        if options:
            raise InputError(f"{name}() takes one argument. Write {name}({argument.text}).")
        return Expression(name, f"{name}({argument.text})", (argument,))
    keyword, size, least, most = SIZED[name]
    match options:
        case []:
            pass
        case [ast.Constant(value=int() as given)] if least <= given <= most and all(
            option.arg == keyword for option in node.keywords
        ):
            size = given
        case _:
            raise InputError(
                f"Cannot use {ast.unparse(node)}: its one option is {keyword}, a whole number "
                f"from {least} to {most}. Write {name}({argument.text}, {keyword}={size})."
            )
    option = "" if name == "s" and size == SIZED[name][1] else f", {keyword}={size}"
    return Expression(name, f"{name}({argument.text}{option})", (argument,), number=size)
