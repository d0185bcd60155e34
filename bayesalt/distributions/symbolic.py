"""PyTensor, imported on first use, and the stable pieces that several families share."""

import importlib
import math
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

from bayesalt.common.types import Tensor

# PyTensor differentiates these only once in their shapes, and then to about four digits.
_NO_SECOND_DERIVATIVE = ("GammaInc", "BetaInc")


class _LazyTensorModule:
    """Stands for ``pytensor.tensor``, which a fit with a warm cache never needs."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(importlib.import_module("pytensor.tensor"), name)


pt: Any = _LazyTensorModule()


def constant(value: float) -> Tensor:
    """Make a double-precision constant; PyTensor would round some Python floats to single precision."""
    return pt.constant(value, dtype="float64")


def branch(
    condition: Tensor,
    x: Tensor,
    then: Callable[[Tensor], Tensor],
    safe: tuple[Tensor, Tensor],
    otherwise: Callable[[Tensor], Tensor],
) -> Tensor:
    """Choose between two formulas. The one not taken sees its ``safe`` value, so it leaks no NaN into a gradient."""
    return pt.switch(condition, then(pt.switch(condition, x, safe[0])), otherwise(pt.switch(condition, safe[1], x)))


def log_expm1(x: Tensor) -> Tensor:
    """ln(e^x - 1), for any x above 0."""
    return x + pt.log(-pt.expm1(-x))


def log_failing(hazard: Tensor) -> Tensor:
    """ln(1 - e^-hazard): the log chance of failing under a cumulative hazard."""
    return pt.log1mexp(-pt.minimum(hazard, 700.0))


def log_normal_cdf(x: Tensor) -> Tensor:
    """ln Phi(x), accurate in both tails."""
    distance = pt.switch(x < 0, -x, x)
    tail = pt.log(pt.erfcx(distance * constant(math.sqrt(0.5))) / 2) - distance * distance / 2
    return pt.switch(x < 0, tail, pt.log1p(-pt.exp(tail)))


def differenced(formula: Callable[..., Tensor], logs: Sequence[Tensor], step: float = 2e-4) -> Tensor:
    """Give ``formula(*logs)`` two derivatives in ``logs`` by central differences, for where PyTensor has none."""
    from pytensor.gradient import disconnected_grad

    centre = [disconnected_grad(log) for log in logs]
    moved = [(log - fixed) / step for log, fixed in zip(logs, centre, strict=True)]

    def near(moves: dict[int, int]) -> Tensor:
        return formula(*(fixed + moves.get(i, 0) * constant(step) for i, fixed in enumerate(centre)))

    middle = total = near({})
    for i, move in enumerate(moved):
        up, down = near({i: 1}), near({i: -1})
        total = total + move * (up - down) / 2 + move * move * (up - 2 * middle + down) / 2
    for i, j in combinations(range(len(logs)), 2):
        twist = near({i: 1, j: 1}) - near({i: 1, j: -1}) - near({i: -1, j: 1}) + near({i: -1, j: -1})
        total = total + moved[i] * moved[j] * twist / 4
    return total


def differentiable(formula: Callable[..., Tensor], log_shapes: Sequence[Tensor]) -> Tensor:
    """Build ``formula(*log_shapes)``, differencing it in the shapes if PyTensor cannot differentiate it twice."""
    from pytensor.graph.traversal import ancestors

    value = formula(*log_shapes)
    operations = (getattr(node.owner.op, "scalar_op", None) for node in ancestors([value], log_shapes) if node.owner)
    if any(type(operation).__name__.startswith(_NO_SECOND_DERIVATIVE) for operation in operations):
        return differenced(formula, log_shapes)
    return value
