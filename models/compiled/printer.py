"""The likelihood and its gradient as one loop over rows, printed from PyTensor's scalar graph.

As a tensor graph the likelihood is some 200 operations, each compiled apart and each a pass over
memory. Here PyTensor differentiates the formula for one row and one node, and the result becomes
the body of a single loop that numba vectorises.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import pytensor.scalar as ps
from pytensor.gradient import grad
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort

from ..likelihood import Record, log_likelihood
from ..ops import Ops, Tensor
from ..structure import Parameters, Structure

_TILE = 16  # rows worked on together, in a buffer whose fixed offsets show that none overlap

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
    softplus=ps.softplus,
    log_ndtr=_log_ndtr,
    minimum=lambda a, b: ps.switch(a > b, b, a),
    maximum=lambda a, b: ps.switch(a < b, b, a),
    where=ps.switch,
)


def kernel_source(structure: Structure, intervals: bool) -> str:
    """Source of kernel(coefficients, placement, *block) -> log-likelihood, gradient."""
    predictors = [ps.float64() for _ in range(6 + len(structure.terms))]
    record, node = [ps.float64() for _ in range(12)], ps.float64()
    margin, conditional = log_likelihood(
        _SCALAR, structure, Parameters.of(predictors), Record.of(record), node, intervals
    )
    total = _with_squares(margin + conditional)
    partials = grad(total, predictors, disconnected_inputs="ignore")
    program = _Program([*predictors, *record], node, [total, *partials])
    return "\n".join(_lines(program, len(predictors), len(record)))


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
            return (
                f"({float(variable.data)!r})" if isinstance(variable, Constant) else names[variable]
            )

        for step in toposort(outputs):
            arguments = [name(variable) for variable in step.inputs]
            form = _SOURCE[type(step.op).__name__]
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


def _lines(program: _Program, predictors: int, columns: int) -> Iterator[str]:
    sums = [f"sum{index}" for index in range(predictors)]
    slots = dict.fromkeys([*program.inputs, *program.carried, *sums, "mass", "top"])
    at = {name: f"tile[{index * _TILE} + i]" for index, name in enumerate(slots)}
    value, *partials = program.outputs

    def loop(depth: int, *body: str, count: str = str(_TILE)) -> Iterator[str]:
        yield "    " * depth + f"for i in range({count}):"
        yield from ("    " * (depth + 1) + line for line in body)

    place = f"placement[0, k] * {_TILE} + i"
    column = "design[u(placement[1, k]), u(first + i)]"  # unsigned: no test for a negative index
    yield "def kernel(coefficients, placement, design, record, rule, weights):"
    yield "    total, gradient = 0.0, np.zeros(len(coefficients))"
    yield f"    tile = np.zeros({len(slots) * _TILE})"
    yield f"    for first in range(0, len(weights), {_TILE}):"
    yield f"        count = min({_TILE}, len(weights) - first)"
    yield from loop(2, "tile[i] = 0.0", count=str(predictors * _TILE))
    yield "        for k in range(len(coefficients)):"
    yield from loop(3, f"tile[u({place})] += coefficients[k] * {column}", count="count")
    yield f"        for k in range({columns}):"
    copy = f"tile[(k + {predictors}) * {_TILE} + i] = record[k, first + i]"
    yield from loop(3, copy, count="count")
    yield from loop(
        2,
        *(f"{name} = {at[name]}" for name in program.inputs),
        *program.by_row,
        *(f"{at[name]} = {name}" for name in program.carried),
        *(f"{at[name]} = 0.0" for name in (*sums, "mass")),
        f"{at['top']} = -1e300",
    )
    yield "        for j in range(rule.shape[1]):"
    yield "            node, log_weight = rule[0, j], rule[1, j]"
    # A running log-sum-exp: the sums are kept relative to the largest term so far.
    yield from loop(
        3,
        *(f"{name} = {at[name]}" for name in (*program.carried, "top")),
        *program.by_node,
        f"term = {value} + log_weight",
        "ratio = exp(-abs(term - top))",
        "old = select(term > top, ratio, 1.0)",
        "new = select(term > top, 1.0, ratio)",
        f"{at['top']} = select(term > top, term, top)",
        f"{at['mass']} = {at['mass']} * old + new",
        *(f"{at[s]} = {at[s]} * old + new * {p}" for s, p in zip(sums, partials, strict=True)),
    )
    yield from loop(
        2,
        f"total += weights[first + i] * ({at['top']} + log({at['mass']}))",
        f"{at['mass']} = weights[first + i] / {at['mass']}",
        count="count",
    )
    partial = f"tile[u({list(slots).index('sum0') * _TILE} + {place})]"
    yield "        for k in range(len(coefficients)):"
    yield "            part = 0.0"
    yield from loop(3, f"part += {at['mass']} * {partial} * {column}", count="count")
    yield "            gradient[k] += part"
    yield "    return np.array(total), gradient"
