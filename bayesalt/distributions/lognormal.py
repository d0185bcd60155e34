"""The lognormal family."""

import math

from bayesalt.common.types import Tensor
from bayesalt.distributions.family import Family
from bayesalt.distributions.symbolic import constant, log_normal_cdf, normal_score, pt


class Lognormal(Family):
    """Lognormal life: S(z) = Phi(-ln z / sigma)."""

    shapes = ("sigma",)
    typical = {"sigma": (0.012, 30.0)}
    spread = ("sigma", 1)
    one_peak = True

    def cumulative_hazard(self, z: Tensor, sigma: Tensor) -> Tensor:
        return -log_normal_cdf(-pt.log(z) / sigma)

    def log_density(self, z: Tensor, sigma: Tensor) -> Tensor:
        return -pt.sqr(pt.log(z) / sigma) / 2 - pt.log(z) - pt.log(sigma) - constant(math.log(2 * math.pi) / 2)

    def log_cdf(self, z: Tensor, sigma: Tensor) -> Tensor:
        return log_normal_cdf(pt.log(z) / sigma)

    def inverse_hazard(self, hazard: Tensor, sigma: Tensor) -> Tensor:
        return pt.exp(sigma * normal_score(hazard))

    def log_mean(self, sigma: Tensor) -> Tensor:
        return sigma * sigma / 2
