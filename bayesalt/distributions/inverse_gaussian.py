"""The inverse Gaussian family."""

import math

from bayesalt.common.types import Tensor
from bayesalt.distributions.family import Family
from bayesalt.distributions.symbolic import constant, pt


def _near_tail(z: Tensor, shape: Tensor) -> Tensor:
    """Give ln F below z = 1, and ln S above it. The scaled error function keeps e^(2 shape) from overflowing."""
    root, side = pt.sqrt(shape / (2 * z)), pt.switch(z < 1, -1, 1)
    distance = side * root * (z - 1)
    return pt.log((pt.erfcx(distance) - side * pt.erfcx(root * (z + 1))) / 2) - distance * distance


class InverseGaussian(Family):
    """Inverse Gaussian life: z has mean 1 and variance 1 / shape."""

    name = "inverse-gaussian"
    shapes = ("shape",)
    typical = {"shape": (0.01, 2000.0)}
    one_peak = True

    def cumulative_hazard(self, z: Tensor, shape: Tensor) -> Tensor:
        tail = _near_tail(z, shape)
        return -pt.switch(z < 1, pt.log1p(-pt.exp(tail)), tail)

    def log_density(self, z: Tensor, shape: Tensor) -> Tensor:
        return (pt.log(shape) - 3 * pt.log(z) - shape * pt.sqr(z - 1) / z - constant(math.log(2 * math.pi))) / 2

    def log_cdf(self, z: Tensor, shape: Tensor) -> Tensor:
        tail = _near_tail(z, shape)
        return pt.switch(z < 1, tail, pt.log1p(-pt.exp(tail)))

    def log_mean(self, shape: Tensor) -> Tensor:
        return constant(0)
