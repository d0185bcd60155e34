"""Wald intervals, from the observed information by the delta method."""

import numpy as np

from bayesalt.inference.interval import Interval, normal_quantile, undefined
from bayesalt.inference.mle import Mle
from bayesalt.model.quantities import Quantity


def working_estimate(mle: Mle, quantity: Quantity) -> tuple[float, float]:
    """Give the estimate and its standard error on the working scale."""
    jet = quantity.jet(mle.point[None])
    if not np.isfinite(jet.value[0] + jet.gradient.sum()):
        raise undefined(quantity)
    return float(jet.value[0]), float(np.sqrt(jet.gradient[0] @ mle.covariance @ jet.gradient[0]))


def wald(mle: Mle, quantity: Quantity, level: float) -> Interval:
    """Give the interval that is symmetric on the working scale."""
    mle.require()
    estimate, se = working_estimate(mle, quantity)
    slope = quantity.slope(np.array([estimate])).item()
    return Interval.of(quantity, estimate, estimate + normal_quantile(level) * se * np.array([-1, 1]), se * slope)


def wald_linear(mle: Mle, quantity: Quantity, level: float) -> Interval:
    """Give the interval that is symmetric on the user's scale, even where it then leaves the possible range."""
    found = wald(mle, quantity, level)
    half = normal_quantile(level) * found.se
    return Interval(found.estimate, found.se, found.estimate - half, found.estimate + half)
