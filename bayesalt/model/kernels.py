"""A family's functions on arrays. Each shape is given on its link's scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayesalt.common.roots import solve_outwards
from bayesalt.common.types import Array
from bayesalt.distributions.family import Family
from bayesalt.engine.density import apply
from bayesalt.model.formulas import Kind, LogMean, LogQuantile, RowFormula

Shapes = Sequence[Array | float]
_FURTHEST = 700.0  # in ln z


@dataclass(frozen=True)
class Kernels:
    """The compiled formulas of one family."""

    family: Family
    has_quantile_graph: ClassVar[bool] = True  # whether a quantile can be written in PyTensor, as a prior on life needs

    @property
    def invertible(self) -> bool:
        """Whether its quantiles have a formula."""
        return self.family.defines("inverse_hazard")

    @property
    def least_chance(self) -> float:
        """The smallest share, failed or surviving, that is computed to a few digits."""
        return 0.0

    @property
    def is_slow_to_invert(self) -> bool:
        """Whether a search should hold a quantile through the hazard at its target, and never solve for it."""
        return False

    def value(self, kind: Kind, log_scale: Array | float, shapes: Shapes, log_time: Array | float) -> Array:
        """Give one kind of row or term, at constant stress."""
        return apply(RowFormula(self.family, kind), log_scale, *shapes, log_time, log_time)

    def cumulative_hazard(self, log_z: Array | float, shapes: Shapes) -> Array:
        """Give -ln S."""
        return -self.value(Kind.SURVIVOR, 0.0, shapes, log_z)

    def log_quantile(self, hazard: Array | float, shapes: Shapes) -> Array:
        """Give ln z at a cumulative hazard."""
        if self.invertible:
            return apply(LogQuantile(self.family), 0.0, *shapes, hazard, 0.0)
        guess = np.zeros(np.broadcast(hazard, *shapes).shape)
        log_z = solve_outwards(lambda at: np.log(self.cumulative_hazard(at, shapes) / hazard), guess, 2.0, _FURTHEST)
        return np.where(np.isinf(hazard), np.inf, np.where(hazard == 0, -np.inf, log_z))

    def log_mean(self, shapes: Shapes) -> Array:
        """Give the log of the mean of z, for a family that has it in closed form."""
        return apply(LogMean(self.family), 0.0, *shapes)
