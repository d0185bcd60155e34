"""Profile-likelihood intervals."""

import numpy as np

from bayesalt.common.types import Array
from bayesalt.inference.constrained import Held, maximise_held
from bayesalt.inference.diagnosis import shape_places
from bayesalt.inference.interval import Interval, normal_quantile
from bayesalt.inference.mle import Mle, has_ridges, shape_grid
from bayesalt.inference.wald import working_estimate
from bayesalt.model.quantities import Quantity

# A bound further than this from the estimate, in the model's coordinates, is open.
_OPEN = 30.0


class ProfileCurve:
    """The highest log-likelihood at each working value of one quantity."""

    def __init__(self, mle: Mle, quantity: Quantity) -> None:
        mle.require(quantity)
        self.mle, self.quantity = mle, quantity
        self.estimate, self.se = working_estimate(mle, quantity)
        gradient = quantity.jet(mle.point[None]).gradient[0]
        self.unit = float(np.linalg.norm(gradient))
        self.direction = mle.covariance @ gradient / max(self.se**2, 1e-300)

    def at(self, targets: Array, near: Array | None = None) -> Held:
        """Maximise at each target, from the point ``near`` it, from the MLE and from the normal approximation."""
        model, count = self.mle.likelihood.model, len(targets)
        move = (targets - self.estimate)[:, None] * self.direction
        move /= np.maximum(1, np.abs(move).max(axis=1, keepdims=True) / 3)
        here = np.tile(self.mle.point, (count, 1))
        starts = [here if near is None else near, here + move]
        if has_ridges(model):
            for shapes in shape_grid(model):
                starts.append(starts[0].copy())
                starts[-1][:, shape_places(model)] = shapes[shape_places(model)]
        held = maximise_held(self.mle.likelihood, self.quantity, np.tile(targets, len(starts)), np.concatenate(starts))
        best = held.value.reshape(len(starts), count).argmax(axis=0) * count + np.arange(count)
        return Held(held.point[best], held.value[best], held.slope[best])

    def root(self, held: Held) -> Array:
        """Give the unsigned root of the likelihood ratio."""
        return np.asarray(np.sqrt(2 * np.maximum(self.mle.loglik - held.value, 0)))

    def solve(self, roots: Array) -> tuple[Array, Array]:
        """Find where the signed root, positive below the estimate, takes each value, and the maxima there.

        A bound is infinite if the likelihood never falls that far, and NaN if it could not be found.
        """
        side, goal = np.where(roots > 0, -1.0, 1.0), np.maximum(np.abs(roots), 1e-3)
        inside, outside = np.zeros(len(roots)), np.full(len(roots), np.inf)
        distance = np.minimum(goal * self.se, 2 * self.unit)
        near, found = np.tile(self.mle.point, (len(roots), 1)), np.full(len(roots), np.nan)
        if has_ridges(self.mle.likelihood.model) and not self.quantity.of_life:
            # The curve may dip and rise again towards the family's limit, which the data then do not rule out.
            far = self.at(self.estimate + side * 14 * self.unit)
            found = np.where(self.root(far) < goal, side * np.inf, found)
        for _ in range(60):
            if not len(unsolved := np.flatnonzero(np.isnan(found) & (inside < outside * (1 - 1e-7)))):
                break
            tried = distance[unsolved]
            held = self.at(self.estimate + side[unsolved] * tried, near[unsolved])
            root = self.root(held)
            within, close = root < goal[unsolved], np.abs(root - goal[unsolved]) < 1e-4
            inside[unsolved], outside[unsolved] = (
                np.where(within, tried, inside[unsolved]),
                np.where(within, outside[unsolved], tried),
            )
            near[unsolved[within | close]] = held.point[within | close]
            with np.errstate(all="ignore"):
                newton = tried + (goal[unsolved] - root) * root / (-side[unsolved] * held.slope)
            ceiling = np.minimum(outside[unsolved], 2.5 * tried)
            fallback = np.where(np.isinf(outside[unsolved]), ceiling, (inside[unsolved] + outside[unsolved]) / 2)
            distance[unsolved] = np.where((newton > inside[unsolved]) & (newton < ceiling), newton, fallback)
            found[unsolved[close]] = (
                self.estimate + side[unsolved] * np.where(np.abs(newton - tried) < 0.01 * tried, newton, tried)
            )[close]
            found = np.where(np.isnan(found) & (inside > _OPEN * self.unit), side * np.inf, found)
        return found, near


def described(quantity: Quantity, estimate: float, bounds: Array, note: str = "") -> Interval:
    """Make an interval that says which bounds are open or could not be found."""
    sides = zip(("lower", "upper"), bounds, strict=True)
    notes = [
        f"the data set no {side} bound" if np.isinf(b) else f"the {side} bound could not be found"
        for side, b in sides
        if not np.isfinite(b)
    ]
    return Interval.of(quantity, estimate, bounds, note="; ".join(filter(None, [*notes, note])))


def profile(mle: Mle, quantity: Quantity, level: float) -> Interval:
    """Give the values that a likelihood-ratio test does not reject."""
    curve = ProfileCurve(mle, quantity)
    bounds, _ = curve.solve(normal_quantile(level) * np.array([1, -1]))
    return described(quantity, curve.estimate, bounds)


def signed_root(mle: Mle, quantity: Quantity, value: float) -> tuple[float, Array]:
    """Give the signed root of the likelihood ratio at one working value, and the constrained maximum there."""
    curve = ProfileCurve(mle, quantity)
    held = curve.at(np.array([value]))
    return float(np.sign(curve.estimate - value) * curve.root(held)[0]), held.point[0]


def profile_miss(mle: Mle, quantity: Quantity, level: float, truth: float) -> int:
    """Test one working value: +1 if it lies below the interval, -1 if above, else 0."""
    root, critical = signed_root(mle, quantity, truth)[0], normal_quantile(level)
    return int(root > critical) - int(root < -critical)
