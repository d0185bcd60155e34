"""The Fréchet family."""

import math

from bayesalt.common.types import Tensor
from bayesalt.distributions.family import Family
from bayesalt.distributions.symbolic import log_failing_from_log, pt


class Frechet(Family):
    """Fréchet life: F(z) = exp(-z ** -shape), so that 1 / z is Weibull."""

    shapes = ("shape",)
    typical = {"shape": (0.04, 100.0)}
    spread = ("shape", -1)
    one_peak = True

    def cumulative_hazard(self, z: Tensor, shape: Tensor) -> Tensor:
        return -log_failing_from_log(-shape * pt.log(z))

    def log_density(self, z: Tensor, shape: Tensor) -> Tensor:
        return pt.log(shape) - (shape + 1) * pt.log(z) + self.log_cdf(z, shape)

    def log_cdf(self, z: Tensor, shape: Tensor) -> Tensor:
        return -pt.exp(-shape * pt.log(z))

    def inverse_hazard(self, hazard: Tensor, shape: Tensor) -> Tensor:
        return pt.exp(-pt.log(-pt.log1mexp(-hazard)) / shape)

    def log_mean(self, shape: Tensor) -> Tensor:
        return pt.switch(shape > 1, pt.gammaln(1 - 1 / shape), math.inf)
