"""The truncated generalized logistic family."""

from bayesalt.common.types import Tensor
from bayesalt.distributions.family import Family
from bayesalt.distributions.symbolic import log_expm1, pt


class TruncatedGeneralizedLogistic(Family):
    """Truncated generalized logistic life: S(z) = ((1 + alpha2/theta) / (1 + e^z alpha2/theta)) ** theta."""

    name = "tgl"
    shapes = ("alpha2", "theta")
    typical = {"alpha2": (1e-4, 10.0), "theta": (0.1, 40.0)}
    stress_shapes = ("alpha2",)
    limits = {
        ("theta", 1): "Gompertz",
        ("theta", -1): "exponential with a threshold",
        ("alpha2", 1): "exponential",
    }

    def cumulative_hazard(self, z: Tensor, alpha2: Tensor, theta: Tensor) -> Tensor:
        return theta * pt.softplus(log_expm1(z) - pt.softplus(pt.log(theta) - pt.log(alpha2)))

    def log_hazard(self, z: Tensor, alpha2: Tensor, theta: Tensor) -> Tensor:
        return pt.log(theta) - pt.softplus(pt.log(theta) - pt.log(alpha2) - z)

    def inverse_hazard(self, hazard: Tensor, alpha2: Tensor, theta: Tensor) -> Tensor:
        return pt.softplus(log_expm1(hazard / theta) + pt.softplus(pt.log(theta) - pt.log(alpha2)))
