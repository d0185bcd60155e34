"""Print a formula and its derivatives as a Python function that Numba can compile."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any

import numba
import numpy as np

from bayesalt.engine.expressions import Expression, Operation
from bayesalt.engine.special import NAMES

_NUMPY = (
    "exp exp2 expm1 log log2 log10 log1p sqrt sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arccosh arctanh"
)
_FORMS = {
    **{name: f"np.{name}({{}})" for name in f"{_NUMPY} floor ceil trunc sign isnan isinf abs".split()},
    "add": "{} + {}", "sub": "{} - {}", "mul": "{} * {}", "truediv": "np.divide({}, {})", "neg": "-1.0 * {}",
    "pow": "np.power({}, {})", "sqr": "{0} * {0}", "reciprocal": "np.divide(1.0, {})",
    "lt": "{} < {}", "le": "{} <= {}", "gt": "{} > {}", "ge": "{} >= {}", "eq": "{} == {}", "neq": "{} != {}",
    "switch": "where({}, {}, {})", "maximum": "np.maximum({}, {})", "minimum": "np.minimum({}, {})",
    "clip": "np.minimum(np.maximum({}, {}), {})", "sigmoid": "1 / (1 + np.exp(-{}))",
    "softplus": "softplus({})", "log1mexp": "log1mexp({})", "trigamma": "trigamma({})",
}  # fmt: skip
_COSTLY = {*_NUMPY.split(), "pow", "sigmoid", "softplus", "log1mexp"} - {"sqrt"}
_LOGICAL = {"and": "{} & {}", "or": "{} | {}", "xor": "{} ^ {}", "invert": "not {}", "cast": "{} != 0"}
_SPECIAL = {name: f"special[0][{i}][{j}]" for i, names in enumerate(NAMES) for j, name in enumerate(names)}
_HEAD = '''"""{title}: the value, then the gradient, then the Hessian. Printed from the PyTensor formula."""

import numpy as np

from bayesalt.engine.special import log1mexp, softplus, trigamma, where


def formula(order, count, inputs, outputs, special):
'''

Guard = frozenset[tuple[Expression, bool]]


def _through_pytensor(operation: Operation) -> Callable[..., float]:
    """Let compiled code call an operation that has no printed form. It is slower, and exact."""
    scalar = operation.output.owner.op.scalar_op if operation.name and operation.name != "loop" else None
    function = scalar.impl if scalar else operation.function
    kinds = [np.dtype(variable.dtype).type for variable in operation.inputs]

    def evaluate(arguments: tuple[float, ...]) -> float:
        with np.errstate(all="ignore"):
            return float(function(*(kind(argument) for kind, argument in zip(kinds, arguments, strict=True))))

    def call(*arguments: float) -> float:
        with numba.objmode(value="float64"):
            value = evaluate(arguments)
        return value  # noqa: RET504 - Numba takes only a named value out of the block

    return (lambda *arguments: np.float64(evaluate(arguments))) if numba.config.DISABLE_JIT else numba.njit(call)


def _ordered(outputs: Sequence[Expression], seen: dict[Expression, None]) -> list[Expression]:
    """List the expressions not yet seen, each after its arguments."""
    start, stack = len(seen), list(outputs[::-1])
    while stack:
        waiting = [argument for argument in stack[-1].arguments if argument not in seen]
        if waiting:
            stack += waiting[::-1]
        else:
            seen[stack.pop()] = None
    return list(seen)[start:]


def _guards(outputs: Sequence[Expression], ordered: Sequence[Expression]) -> dict[Expression, Guard]:
    """Find for each expression the branches outside of which nothing needs it."""
    guards: dict[Expression, Guard] = dict.fromkeys(outputs, frozenset())
    for expression in reversed(ordered):
        for place, argument in enumerate(expression.arguments):
            guard = guards[expression]
            if expression.operation == "switch" and place:
                guard |= {(expression.arguments[0], place == 1)}
            guards[argument] = guards.get(argument, guard) & guard
    return guards


def _name(expression: Expression) -> str:
    return expression.operation if isinstance(expression.operation, str) else expression.operation.name


def _early_passes(ordered: Sequence[Expression], guards: dict[Expression, Guard]) -> list[list[Expression]]:
    """Sort the costly calls that every row needs into passes, each of which waits only for those before it.

    A processor overlaps the calls of neighbouring rows, but not those that feed one another.
    """
    depths: dict[Expression, float] = {}
    for expression in ordered:
        depths[expression] = max((depths[argument] for argument in expression.arguments), default=0)
        if _name(expression) in _COSTLY:
            depths[expression] += math.inf if guards[expression] else 1
        elif expression.arguments and _name(expression) not in _FORMS:
            depths[expression] = math.inf
    calls = [expression for expression in ordered if _name(expression) in _COSTLY and math.isfinite(depths[expression])]
    deepest = int(max((depths[call] for call in calls), default=0))
    return [[call for call in calls if depths[call] == depth] for depth in range(1, deepest + 1) if deepest > 1]


def _shared_calls(ordered: Sequence[Expression], variables: int) -> set[Expression]:
    """Find the costly calls that take nothing of the row's own, and so repeat from row to row."""
    shared: set[Expression] = set()
    for expression in ordered:
        is_constant_of_row = expression.operation == "input" and expression.value >= variables
        if not is_constant_of_row and shared.issuperset(expression.arguments):
            shared.add(expression)
    return {expression for expression in shared if _name(expression) in _COSTLY and len(expression.arguments) == 1}


class _Printer:
    def __init__(self, guards: dict[Expression, Guard], shared: set[Expression]) -> None:
        self.guards, self.shared = guards, shared
        self.remembered: dict[str, None] = {}
        self.kept: list[Expression] = []
        self.names: dict[Expression, str] = {}
        self.special: dict[str, str] = {}
        self.foreign: dict[Operation, str] = {}

    def line(self, expression: Expression) -> list[str]:
        if expression.operation == "number":
            value = expression.value
            text = (
                repr(value) if math.isfinite(value) else repr(value).replace("inf", "np.inf").replace("nan", "np.nan")
            )
            self.names[expression] = f"({text})" if value < 0 else text
            return []
        text = f"inputs[row, {int(expression.value)}]" if expression.operation == "input" else self._applied(expression)
        name = self.names.setdefault(expression, f"v{len(self.names)}")
        if expression not in self.shared or self.guards[expression]:
            return [f"{name} = {text}"]
        argument, self.remembered[name] = self.names[expression.arguments[0]], None
        return [f"if {argument} != {name}_of:", f"    {name}_of, {name} = 1.0 * {argument}, {text}"]

    def loop(self, orders: list[list[Expression]], targets: Iterator[str]) -> list[str]:
        """Print a loop over the rows that stores some expressions, each from its own order of derivative on."""
        seen = dict.fromkeys(self.kept)
        body = [f"{self.names[expression]} = kept[{place}, row]" for place, expression in enumerate(self.kept)]
        for order, outputs in enumerate(orders):
            if order and outputs:
                body += [f"if order < {order}:", "    continue"]
            body += [line for expression in _ordered(outputs, seen) for line in self.line(expression)]
            body += [f"{next(targets)} = {self.names[output]}" for output in outputs]
        return ["for row in range(count):", *(f"    {line}" for line in body)]

    def _applied(self, expression: Expression) -> str:
        operation, arguments = expression.operation, [self.names[argument] for argument in expression.arguments]
        name = _name(expression)
        if name == "polygamma" and arguments[0] == "1.0":
            name, arguments = "trigamma", arguments[1:]
        if isinstance(operation, Operation) and operation.output.dtype == "bool" and name in _LOGICAL:
            return _LOGICAL[name].format(*arguments)
        if name == "cast":  # to an integer; other casts were dropped
            return f"np.trunc(1.0 * {arguments[0]})"
        if name in _FORMS and _FORMS[name].replace("{0} * {0}", "{}").count("{}") == len(arguments):
            text = _FORMS[name].format(*arguments)
            return self._where_needed(text, expression) if name in _COSTLY else text
        assert isinstance(operation, Operation)
        if name in _SPECIAL:
            self.special[name] = _SPECIAL[name]
            call = f"{name}({', '.join(arguments)}, np.int32(0))"
        else:
            function = self.foreign.setdefault(operation, f"through_pytensor_{len(self.foreign)}")
            call = f"{function}({', '.join(f'1.0 * {argument}' for argument in arguments)})"
            call += " != 0" if operation.output.dtype == "bool" else ""
        return call if operation.is_discrete else self._where_needed(call, expression)

    def _where_needed(self, call: str, expression: Expression) -> str:
        """Skip a slow call where its branch is not taken."""
        needed = sorted(("" if taken else "not ") + self.names[guard] for guard, taken in self.guards[expression])
        return f"{call} if {' and '.join(needed)} else np.nan" if needed else call


def print_formula(title: str, orders: list[list[Expression]]) -> tuple[str, dict[str, Any]]:
    """Give a module's source, and any functions that it needs from this process."""
    seen: dict[Expression, None] = {}
    stages = [_ordered(outputs, seen) for outputs in orders]
    guards = _guards([output for outputs in orders for output in outputs], list(seen))
    variables = len(orders[1]) if len(orders) > 1 else 0  # the length of the gradient
    printer = _Printer(guards, _shared_calls(list(seen), variables))
    loops = []
    for calls in _early_passes(list(seen), guards):
        by_order = [[expression for expression in stage if expression in calls] for stage in stages]
        loops += printer.loop(by_order, (f"kept[{place}, row]" for place in count(len(printer.kept))))
        printer.kept += [expression for stage in by_order for expression in stage]
    loops += printer.loop(orders, (f"outputs[row, {column}]" for column in count()))
    lines = [f"{name} = {source}" for name, source in printer.special.items()]
    lines += [f"{name} = {name}_of = np.nan" for name in printer.remembered]
    if printer.kept:
        lines.append(f"kept = np.empty(({len(printer.kept)}, count))")
    source = _HEAD.format(title=title) + "".join(f"    {line}\n" for line in lines + loops)
    return source, {name: _through_pytensor(operation) for operation, name in printer.foreign.items()}
