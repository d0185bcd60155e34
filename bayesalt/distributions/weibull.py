"""The Weibull family."""

from bayesalt.common.types import Tensor
from bayesalt.distributions.family import Family
from bayesalt.distributions.symbolic import log_failing_from_log, pt


class Weibull(Family):
    """Weibull life: S(z) = exp(-z ** shape)."""

    shapes = ("shape",)
    typical = {"shape": (0.04, 100.0)}
    spread = ("shape", -1)
    one_peak = True

    def cumulative_hazard(self, z: Tensor, shape: Tensor) -> Tensor:
        return pt.exp(shape * pt.log(z))

    def log_hazard(self, z: Tensor, shape: Tensor) -> Tensor:
        return pt.log(shape) + (shape - 1) * pt.log(z)

    def log_cdf(self, z: Tensor, shape: Tensor) -> Tensor:
        return log_failing_from_log(shape * pt.log(z))

    def inverse_hazard(self, hazard: Tensor, shape: Tensor) -> Tensor:
        return pt.exp(pt.log(hazard) / shape)

    def log_mean(self, shape: Tensor) -> Tensor:
        return pt.gammaln(1 + 1 / shape)
