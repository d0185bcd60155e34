"""The generalized half-logistic family."""

import math

from bayesalt.common.types import Tensor
from bayesalt.distributions.family import Family
from bayesalt.distributions.symbolic import constant, pt


class GeneralizedHalfLogistic(Family):
    """Generalized half-logistic life: S(z) = (2 / (1 + e^z)) ** beta."""

    name = "ghl"
    shapes = ("beta",)
    limits = {("beta", -1): "exponential", ("beta", 1): "exponential"}

    def cumulative_hazard(self, z: Tensor, beta: Tensor) -> Tensor:
        # ln((1 + e^z) / 2), in a form that neither overflows nor loses digits near 0.
        return beta * (z + pt.log1p(pt.expm1(-z) / 2))

    def log_hazard(self, z: Tensor, beta: Tensor) -> Tensor:
        return pt.log(beta) - constant(math.log(2)) - pt.log1p(pt.expm1(-z) / 2)

    def inverse_hazard(self, hazard: Tensor, beta: Tensor) -> Tensor:
        return hazard / beta + pt.log1p(-pt.expm1(-hazard / beta))
