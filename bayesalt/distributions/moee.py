"""The Marshall-Olkin extended exponential family."""

from bayesalt.common.types import Tensor
from bayesalt.distributions.family import Family
from bayesalt.distributions.symbolic import log_expm1, pt


class MarshallOlkinExponential(Family):
    """Marshall-Olkin extended exponential life: S(z) = alpha / (e^z - 1 + alpha)."""

    name = "moee"
    shapes = ("alpha",)
    typical = {"alpha": (0.02, 50.0)}
    limits = {("alpha", -1): "loglogistic with shape 1"}

    def cumulative_hazard(self, z: Tensor, alpha: Tensor) -> Tensor:
        return pt.softplus(log_expm1(z) - pt.log(alpha))

    def log_hazard(self, z: Tensor, alpha: Tensor) -> Tensor:
        return -pt.log(alpha * pt.exp(-z) - pt.expm1(-z))

    def inverse_hazard(self, hazard: Tensor, alpha: Tensor) -> Tensor:
        return pt.softplus(log_expm1(hazard) + pt.log(alpha))
