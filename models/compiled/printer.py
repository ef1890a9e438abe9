"""The likelihood and its gradient as one loop over rows, printed from PyTensor's scalar graph.

As a tensor graph the likelihood is some 200 operations, each compiled apart and each a pass over
memory. Here PyTensor differentiates the formula for one row and one node, and the result becomes
the body of a single loop that numba vectorises.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pytensor.scalar as ps
from pytensor.gradient import grad
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort

from ..likelihood import Record, log_likelihood
from ..ops import Ops, Tensor
from ..structure import Structure
from .lanes import RECORD, SLOTS, TILE

_SOURCE = {
    "Add": " + ",
    "Mul": " * ",
    "Sub": "{} - {}",
    "TrueDiv": "{} / {}",
    "Neg": "-{}",
    "Sqr": "{0} * {0}",
    "Sqrt": "math.sqrt({})",
    "Exp": "exp({})",
    "Expm1": "expm1({})",
    "Log": "log({})",
    "Log1p": "log1p({})",
    "Softplus": "softplus({})",
    "Sigmoid": "1.0 / (1.0 + exp(-{}))",
    "Erfc": "erfc({})",
    "Pow": "{} ** {}",
    "GT": "{} > {}",
    "GE": "{} >= {}",
    "LT": "{} < {}",
    "LE": "{} <= {}",
    "EQ": "{} == {}",
    "NEQ": "{} != {}",
    "AND": "({} != 0) & ({} != 0)",
    "OR": "({} != 0) | ({} != 0)",
    "Invert": "{} == 0",
    "Abs": "abs({})",
    "Sign": "select({0} > 0, 1.0, select({0} < 0, -1.0, 0.0))",
    "Switch": "select({}, {}, {})",
    "Second": "{1}",
    "Cast": "{}",
    "Identity": "{}",
}


def _log_ndtr(z: Tensor) -> Tensor:
    """Each branch gets only arguments on its own side, or the other's gradient would be NaN."""
    far, near = ps.switch(z < -30, z, -30.0), ps.switch(z < -30, -30.0, z)
    r = 1 / (far * far)
    series = ps.log((1 - r * (1 - 3 * r * (1 - 5 * r))) / (-2.5066282746310002 * far)) - 0.5 / r
    beyond = ps.erfc(ps.switch(near < 0, -near, near) * 0.5**0.5) / 2
    middle = ps.switch(near < 0, ps.log(ps.switch(near < 0, beyond, 1.0)), ps.log1p(-beyond))
    return ps.switch(z < -30, series, middle)


_SCALAR = Ops(
    exp=ps.exp,
    expm1=ps.expm1,
    log=ps.log,
    log1p=ps.log1p,
    sqrt=ps.sqrt,
    abs=abs,
    softplus=ps.softplus,
    log_ndtr=_log_ndtr,
    minimum=lambda a, b: ps.switch(a > b, b, a),
    maximum=lambda a, b: ps.switch(a < b, b, a),
    where=ps.switch,
)


def kernel_source(structure: Structure, intervals: bool) -> str:
    """Source of kernel(tile, rule, count), whose buffer `tiles.py` describes."""
    structure = replace(structure, conditional=structure.conditional.widest())  # absent terms are 0
    predictors = [ps.float64() for _ in range(structure.size)]
    record, node = Record.of([ps.float64() for _ in range(RECORD)]), ps.float64()
    parameters = structure.parameters(predictors)
    margin, conditional = log_likelihood(_SCALAR, structure, parameters, record, node, intervals)
    total = _with_squares(margin + conditional)
    varied = [*predictors, *[record.partner.upper, record.response.upper] * intervals]
    partials = grad(total, varied, disconnected_inputs="ignore")
    program = _Program([*predictors, *record.columns()], node, [total, *partials])
    return "\n".join(_lines(program, structure.size))


def _with_squares(output: Any) -> Any:
    """x * x as sqr(x): PyTensor's scalar product drops a repeated factor from its gradient."""
    copies: dict[Any, Any] = {}
    for step in toposort([output]):
        arguments = [copies.get(variable, variable) for variable in step.inputs]
        square = isinstance(step.op, ps.Mul) and arguments[0] is arguments[1]
        copies[step.out] = ps.sqr(arguments[0]) if square else step.op(*arguments)
    return copies[output]


class _Program:
    """Straight-line code with no repeats, in two parts: once a row, and once a node."""

    def __init__(self, inputs: Sequence[Any], node: Any, outputs: Sequence[Any]) -> None:
        self.inputs = [f"x{index}" for index in range(len(inputs))]
        self.by_row: list[str] = []
        self.by_node: list[str] = []
        names = dict(zip(inputs, self.inputs, strict=True)) | {node: "node"}
        varying, known, needed = {"node"}, dict[str, str](), dict[str, None]()

        def name(variable: Any) -> str:
            constant = isinstance(variable, Constant)
            return f"({float(variable.data)!r})" if constant else names[variable]

        for step in toposort(outputs):
            arguments = [name(variable) for variable in step.inputs]
            if (form := _SOURCE.get(type(step.op).__name__)) is None:
                raise TypeError(f"the operation {step.op} cannot be compiled")
            code = form.format(*arguments) if "{" in form else form.join(arguments)
            if code not in known:
                result = known[code] = f"v{len(known)}"
                if varying.intersection(arguments):
                    varying.add(result)
                    needed.update(dict.fromkeys(arguments))
                (self.by_node if result in varying else self.by_row).append(f"{result} = {code}")
            names[step.out] = known[code]
        self.outputs = [name(variable) for variable in outputs]
        needed.update(dict.fromkeys(self.outputs))
        self.carried = [name for name in needed if name not in varying and name[0] != "("]


def _lines(program: _Program, predictors: int) -> Iterator[str]:
    sums = [f"sum{index}" for index in range(predictors + 2)]
    slots = dict.fromkeys([*program.inputs, *sums, "top", "mass", *program.carried])
    if len(slots) > SLOTS:
        raise TypeError("its formulas are too long")
    at = {name: f"tile[{index * TILE} + i]" for index, name in enumerate(slots)}
    value, *partials = program.outputs

    def loop(depth: int, *body: str) -> Iterator[str]:
        yield "    " * depth + f"for i in range({TILE}):"
        yield from ("    " * (depth + 1) + line for line in body)

    yield "def kernel(tile, rule, count):"
    yield from loop(
        1,
        *(f"{name} = {at[name]}" for name in program.inputs),
        *program.by_row,
        *(f"{at[name]} = {name}" for name in program.carried),
        *(f"{at[name]} = 0.0" for name in (*sums, "mass")),
        f"{at['top']} = -1e300",
    )
    yield "    for j in range(count):"
    yield "        node, log_weight = rule[2 * j], rule[2 * j + 1]"
    # A running log-sum-exp: the sums are kept relative to the largest term so far.
    yield from loop(
        2,
        *(f"{name} = {at[name]}" for name in (*program.carried, "top")),
        *program.by_node,
        f"term = {value} + log_weight",
        "ratio = exp(-abs(term - top))",
        "old = select(term > top, ratio, 1.0)",
        "new = select(term > top, 1.0, ratio)",
        f"{at['top']} = select(term > top, term, top)",
        f"{at['mass']} = {at['mass']} * old + new",
        *(f"{at[s]} = {at[s]} * old + new * {p}" for s, p in zip(sums, partials, strict=False)),
    )
    yield from loop(
        1,
        f"mass = {at['mass']}",
        f"{at['top']} += log(mass)",
        *(f"{at[name]} /= mass" for name in sums),
    )
