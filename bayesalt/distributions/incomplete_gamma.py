"""The logs of the regularised incomplete gamma functions, accurate however small they are."""

import math

from bayesalt.common.types import Tensor
from bayesalt.distributions.symbolic import pt

# The continued fractions take over where a tail is below about 1e-70, and there a few terms give all the digits.
_DEPTH = 4
_TINY = -170


def log_kernel(shape: Tensor, log_x: Tensor) -> Tensor:
    """Give the log density of ln x."""
    return shape * log_x - pt.exp(log_x) - pt.gammaln(shape)


def log_gamma_tail(shape: Tensor, log_x: Tensor, upper: Tensor) -> Tensor:
    """Give ln Q(shape, x) where ``upper`` holds, and else ln P. It is for values only, and not to be differentiated."""
    x, kernel = pt.exp(log_x), log_kernel(shape, log_x)
    above, below = x + 2 * _DEPTH + 1 - shape, shape + 2 * _DEPTH
    for i in range(_DEPTH, 0, -1):
        above = x + 2 * i - 1 - shape - i * (i - shape) / above
        below = shape + 2 * i - 2 - (shape + i - 1) * x / (shape + 2 * i - 1 + i * x / below)
    is_low = x < shape
    lower_tail = pt.switch((kernel < _TINY) | (log_x < _TINY), kernel - pt.log(below), pt.log(pt.gammainc(shape, x)))
    upper_tail = pt.switch(
        x > shape + 18 * pt.sqrt(shape) + 150, kernel - pt.log(above), pt.log(pt.gammaincc(shape, x))
    )
    near = pt.switch(is_low, lower_tail, upper_tail)
    return pt.switch(pt.eq(is_low, 1 * upper), pt.log1mexp(near), near)


def log_gamma_quantile(shape: Tensor, log_lower: Tensor, log_upper: Tensor) -> Tensor:
    """Give ln x at which P and Q have these logs."""
    series = (log_lower + pt.gammaln(shape + 1)) / shape  # exact where x is too small to hold
    early = pt.log(pt.gammaincinv(shape, pt.exp(log_lower)))
    late = pt.log(pt.gammainccinv(shape, pt.exp(log_upper)))
    return pt.switch(series < -40, series, pt.switch(log_lower < -math.log(2), early, late))
