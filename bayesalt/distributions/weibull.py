"""The Weibull family."""

from bayesalt.common.types import Tensor
from bayesalt.distributions.family import Family
from bayesalt.distributions.symbolic import branch, log_failing, pt


class Weibull(Family):
    """Weibull life: S(z) = exp(-z ** shape)."""

    shapes = ("shape",)
    typical = {"shape": (0.04, 100.0)}
    spread = ("shape", -1)

    def cumulative_hazard(self, z: Tensor, shape: Tensor) -> Tensor:
        return pt.exp(shape * pt.log(z))

    def log_hazard(self, z: Tensor, shape: Tensor) -> Tensor:
        return pt.log(shape) + (shape - 1) * pt.log(z)

    def log_cdf(self, z: Tensor, shape: Tensor) -> Tensor:
        # Far down the lower tail F equals the cumulative hazard, whose log outlasts its value.
        log = pt.minimum(shape * pt.log(z), 10.0)
        return branch(log < -40, log, lambda x: x, (0.0, 0.0), lambda x: log_failing(pt.exp(x)))

    def inverse_hazard(self, hazard: Tensor, shape: Tensor) -> Tensor:
        return pt.exp(pt.log(hazard) / shape)

    def log_mean(self, shape: Tensor) -> Tensor:
        return pt.gammaln(1 + 1 / shape)
