"""Root finding on arrays whose shape must stay fixed, which SciPy's elementwise solver does not keep."""

from collections.abc import Callable, Sequence

import numpy as np

from bayesalt.common.types import Array

_SECANT_STEPS = 12


def solve_increasing(function: Callable[[Array], Array], low: Array, high: Array, tolerance: Array | float) -> Array:
    """Find where an increasing function crosses 0 in each bracket, by the Anderson-Björck method."""
    with np.errstate(all="ignore"):
        far, near = np.array(low, float), np.array(high, float)
        at_far, at_near = function(far), function(near)
        for _ in range(200):
            trial = near - at_near * (near - far) / (at_near - at_far)
            usable = ((trial - near) * (trial - far) <= 0) & np.isfinite(at_far - at_near)
            trial = np.where(usable, trial, (near + far) / 2)
            at_trial = function(trial)
            crossed = np.sign(at_trial) != np.sign(at_near)
            shrink = 1 - at_trial / at_near
            settled = ~(np.abs(trial - near) > tolerance)
            far = np.where(crossed, near, far)
            at_far = np.where(crossed, at_near, at_far * np.where(shrink > 0, shrink, 0.5))
            near, at_near = trial, at_trial
            if settled.all():
                break
    return near


def solve_outwards(function: Callable[[Array], Array], guess: Array, width: float, furthest: float) -> Array:
    """Do the same from a guess, widening a bracket threefold at a time. A root beyond ±``furthest`` is infinite."""
    low, high = np.clip(guess - width, -furthest, furthest), np.clip(guess + width, -furthest, furthest)
    with np.errstate(all="ignore"):
        while True:
            early, late = function(low) > 0, function(high) < 0
            if not ((early & (low > -furthest)) | (late & (high < furthest))).any():
                break
            width *= 3
            low, high = (
                np.where(
                    early, np.maximum(low - width, -furthest), np.where(late, np.minimum(high, furthest - 1), low)
                ),
                np.where(
                    late, np.minimum(high + width, furthest), np.where(early, np.maximum(low, 1 - furthest), high)
                ),
            )
    roots = solve_increasing(lambda x: np.where(early | late, x - low, function(x)), low, high, 1e-12)
    return np.where(early, -np.inf, np.where(late, np.inf, roots))


def solve_each(
    function: Callable[..., Array], guess: Array, arguments: Sequence[Array | float], furthest: float
) -> Array:
    """Do the same for a costly ``function(x, *arguments)`` that acts on each element alone.

    Secant steps find most roots, each of which then drops out. Only the rest are bracketed.
    """
    shape = np.broadcast(guess, *arguments).shape
    guess, *flat = (np.broadcast_to(values, shape).ravel() for values in (guess, *arguments))
    roots, active = np.full(len(guess), np.nan), np.arange(len(guess))
    with np.errstate(all="ignore"):
        here, step, value = guess, np.full(len(guess), -0.1), function(guess, *flat)
        for _ in range(_SECANT_STEPS):
            here, before = here + step, value
            value = function(here, *(values[active] for values in flat))
            step = np.clip(value * step / (before - value), -2, 2)
            converged = (np.abs(value) < 1e-6) & (np.abs(step) < 1e-9)
            roots[active[converged]] = (here + step)[converged]
            going = ~converged & np.isfinite(step)
            active, here, step, value = active[going], here[going], step[going], value[going]
            if not len(active):
                break
    if (rest := np.isnan(roots)).any():
        flat = [values[rest] for values in flat]
        roots[rest] = solve_outwards(lambda x: function(x, *flat), guess[rest], 1.0, furthest)
    return roots.reshape(shape)
