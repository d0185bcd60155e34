"""The log-logistic family."""

import math

from bayesalt.common.types import Tensor
from bayesalt.distributions.family import Family
from bayesalt.distributions.symbolic import constant, log_expm1, pt


class Loglogistic(Family):
    """Log-logistic life: S(z) = 1 / (1 + z ** shape)."""

    shapes = ("shape",)
    typical = {"shape": (0.06, 150.0)}
    spread = ("shape", -1)
    one_peak = True

    def cumulative_hazard(self, z: Tensor, shape: Tensor) -> Tensor:
        return pt.softplus(shape * pt.log(z))

    def log_hazard(self, z: Tensor, shape: Tensor) -> Tensor:
        return pt.log(shape) - pt.log(z) + self.log_cdf(z, shape)

    def log_cdf(self, z: Tensor, shape: Tensor) -> Tensor:
        return -pt.softplus(-shape * pt.log(z))

    def inverse_hazard(self, hazard: Tensor, shape: Tensor) -> Tensor:
        return pt.exp(log_expm1(hazard) / shape)

    def log_mean(self, shape: Tensor) -> Tensor:
        angle = constant(math.pi) / shape
        return pt.switch(shape > 1, pt.log(angle / pt.sin(angle)), math.inf)
