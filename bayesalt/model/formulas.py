"""The censored likelihood, row by row, in PyTensor. Compiled code and the PyMC model both come from these.

Each formula takes the log scale, the shapes and two log times. Under varying stress it also takes the integrals up to
those times: of 1/scale for cumulative exposure, and of the hazard for hazard switching.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from bayesalt.common.types import Tensor
from bayesalt.distributions.family import Family
from bayesalt.distributions.symbolic import differentiable, log_failing, pt


class Formula(IntEnum):
    """The kinds of row, then the terms of which the integrals are sums, then the anchor of the intercept."""

    EXACT = 0
    SURVIVOR = 1
    INTERVAL = 2
    LEFT = 3
    INTEGRAL = 4
    RATE = 5
    HAZARD = 6
    CUMULATIVE_HAZARD = 7
    ANCHOR = 8


@dataclass(frozen=True)
class Row:
    """What a formula sees. ``exposure`` is "constant", "cumulative" or "hazard"."""

    family: Family
    exposure: str
    log_scale: Tensor
    shapes: Sequence[Tensor]
    log_times: Sequence[Tensor]
    integrals: Sequence[Tensor] = ()

    def value(self, kind: Formula, log_shapes: Sequence[Tensor]) -> Tensor:
        """Build one formula at some log shapes."""
        formula = (ROW_FORMULAS | TERM_FORMULAS)[kind]
        return differentiable(lambda *logs: formula(replace(self, shapes=[*map(pt.exp, logs)])), log_shapes)

    def z(self, end: int) -> Tensor:
        return self.integrals[end] if self.exposure == "cumulative" else pt.exp(self.log_times[end] - self.log_scale)

    def cumulative_hazard(self, end: int) -> Tensor:
        return (
            self.integrals[end]
            if self.exposure == "hazard"
            else self.family.cumulative_hazard(self.z(end), *self.shapes)
        )

    def log_hazard(self) -> Tensor:
        return self.family.log_hazard(self.z(0), *self.shapes) - self.log_scale

    def exact(self) -> Tensor:
        if self.exposure == "hazard":
            return self.log_hazard() - self.cumulative_hazard(0)
        return self.family.log_density(self.z(0), *self.shapes) - self.log_scale

    def interval(self) -> Tensor:
        before = self.cumulative_hazard(0)
        return log_failing(self.cumulative_hazard(1) - before) - before

    def left(self) -> Tensor:
        if self.exposure == "hazard":
            return log_failing(self.cumulative_hazard(1))
        return self.family.log_cdf(self.z(1), *self.shapes)


ROW_FORMULAS: dict[Formula, Callable[[Row], Tensor]] = {
    Formula.EXACT: Row.exact,
    Formula.SURVIVOR: lambda row: -row.cumulative_hazard(0),
    Formula.INTERVAL: Row.interval,
    Formula.LEFT: Row.left,
    Formula.INTEGRAL: lambda row: row.integrals[0],
}
TERM_FORMULAS: dict[Formula, Callable[[Row], Tensor]] = {
    Formula.RATE: lambda row: pt.exp(-row.log_scale),
    Formula.HAZARD: lambda row: pt.exp(row.log_hazard()),
    Formula.CUMULATIVE_HAZARD: lambda row: row.cumulative_hazard(0),
}


def log_quantile(family: Family, hazard: Tensor, log_shapes: Sequence[Tensor]) -> Tensor:
    """Give ln z at a cumulative hazard."""
    return pt.log(family.inverse_hazard(hazard, *map(pt.exp, log_shapes)))
