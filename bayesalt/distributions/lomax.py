"""The Lomax, or generalized Pareto, family."""

import math

from bayesalt.common.types import Tensor
from bayesalt.distributions.family import Family
from bayesalt.distributions.symbolic import pt


class Lomax(Family):
    """Lomax life: S(z) = (1 + z) ** -alpha."""

    shapes = ("alpha",)
    typical = {"alpha": (0.05, 30.0)}
    limits = {("alpha", 1): "exponential"}

    def cumulative_hazard(self, z: Tensor, alpha: Tensor) -> Tensor:
        return alpha * pt.log1p(z)

    def log_hazard(self, z: Tensor, alpha: Tensor) -> Tensor:
        return pt.log(alpha) - pt.log1p(z)

    def inverse_hazard(self, hazard: Tensor, alpha: Tensor) -> Tensor:
        return pt.expm1(hazard / alpha)

    def log_mean(self, alpha: Tensor) -> Tensor:
        return pt.switch(alpha > 1, -pt.log(alpha - 1), math.inf)
