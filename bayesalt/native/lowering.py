"""Translate a scalar PyTensor graph and its derivatives into LLVM text.

PyTensor's own back ends take seconds to compile and to import, and cannot run without Python. A formula here is a few
hundred scalar operations, so a direct translation is short, and its result loads in a millisecond.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import pytensor
import pytensor.tensor as pt
from llvmlite import ir
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Constant
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import MergeOptimizer, PatternNodeRewriter, WalkingGraphRewriter
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import DimShuffle, Elemwise

from bayesalt.common.errors import InputError
from bayesalt.common.types import Tensor
from bayesalt.native.library import SPECIAL_FUNCTIONS

_DOUBLE = ir.DoubleType()
_C_LIBRARY = {
    **{name: name for name in ("exp", "log", "expm1", "log1p", "sqrt", "pow", "erf", "erfc", "log10", "log2", "exp2")},
    **{name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "floor", "ceil")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "abs": "fabs",
}
_COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}
_ARITHMETIC = {"add": "fadd", "mul": "fmul", "and": "fmul", "sub": "fsub", "truediv": "fdiv"}


def _number(value: float) -> ir.Constant:
    return ir.Constant(_DOUBLE, float(value))


class _Writer:
    """Writes one function ``void name(double *inputs, double *outputs)``. Truth values are 0.0 and 1.0."""

    def __init__(self, module: ir.Module, name: str) -> None:
        self.module = module
        signature = ir.FunctionType(ir.VoidType(), [_DOUBLE.as_pointer()] * 2)
        self.function = ir.Function(module, signature, name)
        self.code = ir.IRBuilder(self.function.append_basic_block())

    def write(self, inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> None:
        def slot(argument: int, index: int) -> Any:
            return self.code.gep(self.function.args[argument], [ir.Constant(ir.IntType(32), index)])

        known = {variable: self.code.load(slot(0, index)) for index, variable in enumerate(inputs)}

        def value(variable: Tensor) -> Any:
            return _number(variable.data) if isinstance(variable, Constant) else known[variable]

        for node in toposort(outputs):
            known[node.outputs[0]] = self.node(node, [value(variable) for variable in node.inputs])
        for index, variable in enumerate(outputs):
            self.code.store(value(variable), slot(1, index))
        self.code.ret_void()

    def node(self, node: Any, arguments: list[Any]) -> Any:
        if isinstance(node.op, ViewOp | DimShuffle):
            return arguments[0]
        name = type(node.op.scalar_op if isinstance(node.op, Elemwise) else node.op).__name__.lower()
        return self.operation(name.removeprefix("scalar"), *arguments)

    def call(self, name: str, *arguments: Any) -> Any:
        if name not in self.module.globals:
            types = [argument.type for argument in arguments]
            declared = ir.Function(self.module, ir.FunctionType(_DOUBLE, types), name)
            # Pure functions: LLVM may merge equal calls and drop unused ones.
            for attribute in ("readnone", "nounwind"):
                declared.attributes.add(attribute)
        return self.code.call(self.module.globals[name], arguments)

    def operation(self, name: str, *arguments: Any) -> Any:
        code, do = self.code, self.operation
        x, *rest = (_number(a) if isinstance(a, int | float) else a for a in arguments)
        if name in _ARITHMETIC:
            for other in rest:
                x = getattr(code, _ARITHMETIC[name])(x, other)
            return x
        if name in _COMPARISONS:
            return code.uitofp(code.fcmp_ordered(_COMPARISONS[name], x, rest[0]), _DOUBLE)
        if name in _C_LIBRARY:
            return self.call(_C_LIBRARY[name], x, *rest)
        if name in SPECIAL_FUNCTIONS:
            return self.call(f"bayesalt_{name}", x, *rest, ir.Constant(ir.IntType(32), 0))
        rules: dict[str, Callable[[], Any]] = {
            "cast": lambda: x,
            "identity": lambda: x,
            "second": lambda: rest[0],
            "neg": lambda: code.fneg(x),
            "sqr": lambda: do("mul", x, x),
            "reciprocal": lambda: do("truediv", 1, x),
            "switch": lambda: code.select(code.fcmp_ordered("!=", x, _number(0)), *rest),
            "invert": lambda: do("sub", 1, x),
            "neq": lambda: do("invert", do("eq", x, *rest)),
            "or": lambda: do("maximum", x, *rest),
            "isnan": lambda: do("neq", x, x),
            "isinf": lambda: do("eq", do("abs", x), math.inf),
            "sign": lambda: do("sub", do("gt", x, 0), do("lt", x, 0)),
            "maximum": lambda: do("switch", do("lt", x, rest[0]), rest[0], x),
            "minimum": lambda: do("switch", do("gt", x, rest[0]), rest[0], x),
            "clip": lambda: do("minimum", do("maximum", x, rest[0]), rest[1]),
            "sigmoid": lambda: do("reciprocal", do("add", 1, do("exp", do("neg", x)))),
            "softplus": lambda: do("add", do("maximum", x, 0), do("log1p", do("exp", do("neg", do("abs", x))))),
            "log1mexp": lambda: do(
                "switch",
                do("lt", x, -math.log(2)),
                do("log1p", do("neg", do("exp", x))),
                do("log", do("neg", do("expm1", x))),
            ),
            # SciPy exports no compiled trigamma; this central difference of digamma is good to ten digits.
            "trigamma": lambda: do(
                "truediv",
                do("sub", do("psi", do("mul", x, 1 + 1e-5)), do("psi", do("mul", x, 1 - 1e-5))),
                do("mul", x, 2e-5),
            ),
            "polygamma": lambda: do("trigamma", rest[0]) if getattr(x, "constant", None) == 1 else _refuse(name),
        }
        return rules[name]() if name in rules else _refuse(name)


def _refuse(name: str) -> Any:
    raise InputError(
        f'the family uses the PyTensor operation "{name}", which cannot be compiled; write it with arithmetic, '
        "exp, log, switch, and the error, gamma and beta functions"
    )


def _simplified(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> list[Tensor]:
    """Merge repeated work, and cancel log(exp(x)), which would overflow far into a tail."""
    graph = FunctionGraph(list(inputs), list(outputs), clone=True, copy_inputs=False)
    WalkingGraphRewriter(PatternNodeRewriter((pt.log, (pt.exp, "x")), "x", allow_multiple_clients=True)).rewrite(graph)
    MergeOptimizer().rewrite(graph)
    return list(graph.outputs)


def _gradient(value: Tensor, variables: Sequence[Tensor]) -> list[Tensor]:
    return list(pytensor.grad(value, list(variables), disconnected_inputs="ignore", return_disconnected="zero"))


def lower(formula: Callable[..., Tensor], variables: int, constants: int, derivatives: bool) -> str:
    """Write the LLVM text of ``formula(*variables, *constants)``.

    The function ``order0`` gives the value. With ``derivatives``, ``order1`` gives the value and the gradient in the
    variables, and ``order2`` adds the Hessian, row by row.
    """
    inputs = [pt.dscalar() for _ in range(variables + constants)]
    free = inputs[:variables]
    orders = [_simplified(inputs, [pt.as_tensor(formula(*inputs)).astype("float64")])]
    if derivatives:
        orders.append(_simplified(inputs, [*orders[0], *_gradient(orders[0][0], free)]))
        lower_half = [_gradient(slope, free[: row + 1]) for row, slope in enumerate(orders[1][1:])]
        hessian = [lower_half[max(i, j)][min(i, j)] for i in range(variables) for j in range(variables)]
        orders.append([*orders[1], *hessian])
    module = ir.Module()
    for order, outputs in enumerate(orders):
        _Writer(module, f"order{order}").write(inputs, outputs)
    # llvmlite's builder has no word for "always returns", which LLVM needs before it drops an unused call.
    return str(module).replace("nounwind readnone", "nounwind willreturn memory(none)")
