"""Wald intervals, from the observed information by the delta method.

bounds = estimate ± z sqrt(g' Σ g),   with g the quantity's gradient
"""

import numpy as np

from bayesalt.common.errors import Unavailable
from bayesalt.common.roots import solve_increasing
from bayesalt.common.types import Array
from bayesalt.inference.interval import Interval, normal_quantile, undefined
from bayesalt.inference.mle import Mle
from bayesalt.model.quantity import Quantity


def _errors(mle: Mle, gradients: Array) -> Array:
    return np.sqrt((gradients @ mle.covariance * gradients).sum(axis=1))


def working_estimate(mle: Mle, quantity: Quantity) -> tuple[float, float]:
    """Give the estimate and its standard error on the working scale."""
    jet = quantity.jet(mle.point[None])
    if not np.isfinite(jet.value[0] + jet.gradient.sum()):
        raise undefined(quantity)
    return float(jet.value[0]), float(_errors(mle, jet.gradient)[0])


def studentised_bounds(mle: Mle, quantity: Quantity, critical_values: Array) -> Array:
    """Give the working values that lie ``critical_values`` standard errors below the estimate."""
    return _bounds_about(mle, quantity, *working_estimate(mle, quantity), critical_values)


def _bounds_about(mle: Mle, quantity: Quantity, estimate: float, se: float, critical_values: Array) -> Array:
    bounds = estimate - critical_values * se
    if quantity.smooth or not np.isfinite(bounds).all():
        return np.asarray(bounds)

    def excess(targets: Array) -> Array:
        jet = quantity.gap_jet(np.tile(mle.point, (len(targets), 1)), targets)
        return np.asarray(critical_values * _errors(mle, jet.gradient) - jet.value)

    # A quantity with kinks has no one standard error, so each value is tested by its own.
    low, high = bounds - se, bounds + se
    for reach in se * 2.0 ** np.arange(1, 9):
        low, high = np.where(excess(low) > 0, low - reach, low), np.where(excess(high) < 0, high + reach, high)
    solved = solve_increasing(excess, low, high, 1e-9)
    return np.where(excess(low) > 0, -np.inf, np.where(excess(high) < 0, np.inf, solved))


def require_error(mle: Mle, quantity: Quantity) -> None:
    """Raise unless the estimate has a standard error, which lot_sd = 0 has not."""
    mle.require()
    if mle.is_at_boundary(quantity):
        raise Unavailable(mle.boundary_notice.code, mle.boundary_notice.message)


def wald(mle: Mle, quantity: Quantity, level: float) -> Interval:
    """Give the interval that is symmetric on the working scale."""
    require_error(mle, quantity)
    estimate, se = working_estimate(mle, quantity)
    bounds = _bounds_about(mle, quantity, estimate, se, normal_quantile(level) * np.array([1, -1]))
    return Interval.of(quantity, estimate, bounds, se * quantity.slope(np.array([estimate])).item())


def wald_linear(mle: Mle, quantity: Quantity, level: float) -> Interval:
    """Give the interval that is symmetric on the user's scale, even where it then leaves the possible range."""
    symmetric = wald(mle, quantity, level)
    half = normal_quantile(level) * symmetric.se
    return Interval.between(symmetric.estimate, symmetric.estimate - half, symmetric.estimate + half, symmetric.se)
