"""The gamma family."""

import math

from bayesalt.common.types import Tensor
from bayesalt.distributions.family import Family
from bayesalt.distributions.symbolic import branch, pt

# The continued fractions take over where a tail is below about 1e-70, and there a few terms give all the digits.
_FRACTION_DEPTH = 4


class Gamma(Family):
    """Gamma life: S(z) = Q(shape, z), the regularised upper incomplete gamma function."""

    shapes = ("shape",)
    typical = {"shape": (0.05, 200.0)}

    def cumulative_hazard(self, z: Tensor, shape: Tensor) -> Tensor:
        def far_tail(z: Tensor) -> Tensor:
            # Legendre's continued fraction, for where Q underflows.
            fraction = z + 2 * _FRACTION_DEPTH + 1 - shape
            for i in range(_FRACTION_DEPTH, 0, -1):
                fraction = z + 2 * i - 1 - shape - i * (i - shape) / fraction
            return pt.log(fraction / z) - self.log_density(z, shape)

        def body(z: Tensor) -> Tensor:
            return branch(
                z < shape,
                z,
                lambda x: -pt.log1p(-pt.gammainc(shape, x)),
                (shape, shape),
                lambda x: -pt.log(pt.gammaincc(shape, x)),
            )

        edge = shape + 18 * pt.sqrt(shape) + 150
        return branch(z > edge, z, far_tail, (edge, shape), body)

    def log_density(self, z: Tensor, shape: Tensor) -> Tensor:
        return (shape - 1) * pt.log(z) - z - pt.gammaln(shape)

    def log_cdf(self, z: Tensor, shape: Tensor) -> Tensor:
        def near_tail(z: Tensor) -> Tensor:
            # The continued fraction of the lower function, for where P underflows.
            fraction = shape + 2 * _FRACTION_DEPTH
            for i in range(_FRACTION_DEPTH, 0, -1):
                fraction = shape + 2 * i - 2 - (shape + i - 1) * z / (shape + 2 * i - 1 + i * z / fraction)
            return self.log_density(z, shape) + pt.log(z) - pt.log(fraction)

        def body(z: Tensor) -> Tensor:
            return branch(
                z < shape,
                z,
                lambda x: pt.log(pt.gammainc(shape, x)),
                (shape, shape),
                lambda x: pt.log1p(-pt.gammaincc(shape, x)),
            )

        tiny = (z < shape) & (self.log_density(z, shape) + pt.log(z) < -170)
        return branch(tiny, z, near_tail, (shape / 100, shape), body)

    def inverse_hazard(self, hazard: Tensor, shape: Tensor) -> Tensor:
        early = pt.gammaincinv(shape, -pt.expm1(-hazard))
        return pt.switch(hazard < math.log(2), early, pt.gammainccinv(shape, pt.exp(-hazard)))

    def log_mean(self, shape: Tensor) -> Tensor:
        return pt.log(shape)
