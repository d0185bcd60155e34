"""The exponential family."""

from bayesalt.common.types import Tensor
from bayesalt.distributions.family import Family
from bayesalt.distributions.symbolic import constant, pt


class Exponential(Family):
    """Exponential life: S(z) = exp(-z)."""

    def cumulative_hazard(self, z: Tensor) -> Tensor:
        return z

    def log_hazard(self, z: Tensor) -> Tensor:
        return pt.zeros_like(z)

    def inverse_hazard(self, hazard: Tensor) -> Tensor:
        return hazard

    def log_mean(self) -> Tensor:
        return constant(0)
