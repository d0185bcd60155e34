"""The signed root of the likelihood ratio, calibrated by simulating at the constrained MLE.

A bound is the value at which P(r* ≥ r | the constrained MLE there) is the tail, with r as in `profile`.
"""

from statistics import NormalDist

import numpy as np

from bayesalt.common.errors import Unavailable
from bayesalt.common.types import Array
from bayesalt.inference.bootstrap import Resampler, require_enough
from bayesalt.inference.interval import Interval, normal_quantile, quantiles, tails
from bayesalt.inference.mle import Mle
from bayesalt.inference.profile import ProfileCurve, described, profile_miss
from bayesalt.inference.simulated_roots import simulated_roots
from bayesalt.inference.starts import shape_places
from bayesalt.model.quantity import Quantity

# Simulating again at the new bound is worth it only if the critical value has moved by more than its own noise.
_SETTLED = 0.15
_ROUNDS, _TIED_ROUNDS = 3, 5
_TIE = 2e-3  # roots this close are equal, to the tolerance of the refits
# Calibration lowers a critical value by less than this, so a root further inside needs no simulation.
_LARGEST_SHIFT = 0.98


def _known(roots: Array) -> Array:
    return np.asarray(roots[~np.isnan(roots)])


def _margin(mle: Mle, quantity: Quantity, level: float) -> float:
    """Give what is added to a critical value where some units failed, but too few to settle the quantity.

    Its bound then rests on the stresses at which none failed. How surprising that is depends on a shape that is only
    estimated, and the simulation takes it for known. Halving the tail makes up for that.
    """
    has_fitted_shape = shape_places(mle.likelihood.model) and mle.likelihood.samples.failures.any()
    if mle.describes_life or not has_fitted_shape or mle.determines(quantity):
        return 0.0
    return normal_quantile((1 + level) / 2) - normal_quantile(level)


def _through_ties(curve: ProfileCurve, resampler: Resampler, critical: float, roots: Array, level: float) -> float:
    """Find the critical value where many resamples tie with the data, as those with no failure do.

    No quantile then tells how rare the data are, so the chance of a root as extreme is brought to the tail.
    """
    sign, size, wanted = np.sign(critical), abs(critical), normal_quantile(level)
    for _ in range(_TIED_ROUNDS):
        as_extreme = (np.sum(sign * roots > size - _TIE) + 0.5) / (len(roots) + 1)
        shift = wanted + NormalDist().inv_cdf(as_extreme)
        size += 0.85 * float(np.clip(shift, -1, 1.5))  # the chance falls a little faster than a normal tail
        (bound,), (point,) = curve.solve(np.array([sign * size]))
        if abs(shift) < _SETTLED or not np.isfinite(bound):
            break
        roots = _known(simulated_roots(curve.mle, curve.quantity, point, resampler, sign, level))
    return float(sign * size)


def calibrated_bounds(mle: Mle, quantity: Quantity, level: float, resampler: Resampler) -> tuple[Array, str]:
    """Bound the working values at which the observed root is within the central share of its simulated distribution."""
    curve = ProfileCurve(mle, quantity)
    require_enough(resampler.count, resampler.count, level)
    critical = normal_quantile(level) * np.array([1.0, -1.0])
    bounds, points = curve.solve(critical)
    lost = 0
    for side, probability in enumerate(tails(level)[::-1]):
        earlier = None
        for _ in range(_ROUNDS):
            # A lower bound of 0 may rise, once the roots at 0 are known.
            may_rise = bounds[side] < quantity.floor and curve.at_floor[0] > critical[side] - _LARGEST_SHIFT
            if not np.isfinite(bounds[side]) and not may_rise:
                break
            earlier = simulated_roots(mle, quantity, points[side], resampler, (1, -1)[side], level, earlier)
            roots = _known(earlier)
            if (len(roots) + 1) * (1 - level) / 2 < 1:
                raise Unavailable(
                    "resamples_failed",
                    "Almost no test simulated at a bound has an MLE; use the profile or the posterior.",
                )
            lost = max(lost, resampler.count - len(roots))
            previous, critical[side] = critical[side], quantiles(roots, np.array([probability]))[0]
            if tied := not mle.describes_life and np.mean(np.abs(roots - previous) < _TIE) > (1 - level) / 4:
                critical[side] = _through_ties(curve, resampler, previous, roots, level)
            (bounds[side],), (points[side],) = curve.solve(critical[side : side + 1])
            if tied or np.isinf(bounds[side]) or abs(critical[side] - previous) < _SETTLED:
                break
    if (margin := _margin(mle, quantity, level)) and (closed := np.isfinite(bounds)).any():
        bounds[closed] = curve.solve((critical + margin * np.array([1, -1]))[closed])[0]
    return (
        bounds,
        f"{lost:,} of {resampler.count:,} resamples at a bound had a likelihood with no ceiling" if lost else "",
    )


def calibrated(mle: Mle, quantity: Quantity, level: float, resampler: Resampler) -> Interval:
    """Give the calibrated interval."""
    return described(mle, quantity, *calibrated_bounds(mle, quantity, level, resampler))


def calibrated_miss(mle: Mle, quantity: Quantity, level: float, resampler: Resampler, root: float, point: Array) -> int:
    """Test one value from its `signed_root`: +1 if it lies below the interval, -1 if above, else 0."""
    if abs(root) < normal_quantile(level) - _LARGEST_SHIFT:
        return 0
    roots = np.empty(0)
    if np.isfinite(root):
        roots = _known(simulated_roots(mle, quantity, point, resampler, np.copysign(1, root), level))
    if (len(roots) + 1) * (1 - level) / 2 < 1:
        return profile_miss(root, level)
    low, high = quantiles(roots, tails(level))
    beyond = _margin(mle, quantity, level) + _TIE
    return int(root > high + beyond) - int(root < low - beyond)
