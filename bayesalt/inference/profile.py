"""Profile-likelihood intervals.

r(value) = sign(estimate - value) sqrt(2 (l(MLE) - max l with the quantity at that value)),   bounds at r = ±z

Where some units start failed or never fail, a quantile runs off to 0 or infinity at finite parameters, and no search
can follow it. But B10 = t just when R(t) = 0.9, and that constraint stays smooth, so those ends are tested by it.
"""

from dataclasses import replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from bayesalt.common.errors import Unavailable
from bayesalt.common.types import Array
from bayesalt.distributions.wrapper import innermost
from bayesalt.engine.terms import Jet
from bayesalt.inference.constrained import Held, maximise_held
from bayesalt.inference.interval import Interval, normal_quantile
from bayesalt.inference.mle import Mle
from bayesalt.inference.starts import has_ridges, is_wrapped, only_interior, shape_grid, shape_places
from bayesalt.inference.wald import working_estimate
from bayesalt.model.parameters import Role
from bayesalt.model.quantity import Quantity

# A bound further than this from the estimate, in the model's coordinates, is open.
_OPEN = 30.0
_CLEAR = 8.0  # a distance between two chances on probability paper
_ROUGH_ROOT = 2e-3  # a maximum at a kink gives its root no better, and this moves a tail of 2.5% by 0.01 points
_CORNER_HANDICAP = 2.0  # in log-likelihood; a corner that leads by more than a test would notice is believed


class ProfileCurve:
    """The highest log-likelihood at each working value of one quantity."""

    def __init__(self, mle: Mle, quantity: Quantity) -> None:
        needs_peak = quantity.of_all_modes and not mle.describes_life  # a mode with no MLE takes a share from 0 to 1
        if not mle.bounded or (mle.at_limit and not quantity.of_life) or needs_peak:
            mle.require()
        self.mle, self.quantity = mle, quantity
        self.factor, self._of_others = mle.likelihood.of_mode(quantity.sole_mode, mle.point), 0.0
        if self.factor is not mle.likelihood:
            self._of_others = mle.loglik - float(self.factor.value(mle.point[None])[0])
        self.estimate, self.se = working_estimate(mle, quantity)
        gradient = quantity.jet(mle.point[None]).gradient[0]
        self.unit = float(np.linalg.norm(gradient))
        self.direction = mle.covariance @ gradient / max(self.se**2, 1e-300)
        self.peaked = mle.has_peak_for(quantity)
        if not self.peaked:
            # The search stopped far out on a plateau, so distances are judged from the centre of the data.
            self.central = Jet(
                *(np.nan_to_num(part[0], posinf=0, neginf=0) for part in quantity.jet(0 * mle.point[None]))
            )
            self.unit = float(np.linalg.norm(self.central.gradient)) or self.unit
        self._far: dict[float, float] = {}
        self._at_end: dict[float, float] = {}
        model = mle.likelihood.model
        self._has_several_peaks = has_ridges(model) or (is_wrapped(model) and not only_interior(model))

    def _plateau_starts(self, targets: Array) -> list[Array]:
        """Give starts from the centre, and from the plateau with only the stresses' effects moved."""
        model, gradient = self.mle.likelihood.model, self.central.gradient
        slopes = gradient * np.isin(np.arange(len(gradient)), model.coordinates(Role.SLOPE))
        starts = [np.tile(shapes, (len(targets), 1)) for shapes in shape_grid(model)[:3]]
        if slopes.any():
            origin, longer = np.where(slopes == 0, self.mle.point, 0.0), np.isin(model.free, model.starts)
            # Life in use can be short while every tested life is long, if the effect of stress is steep enough.
            steep = [np.abs(targets - self.central.value)[:, None] * longer * factor for factor in (1, 4)]
            for start in (origin[None], self.mle.point[None], *steep):
                distance = np.nan_to_num(targets - self.quantity(start))
                with np.errstate(over="ignore"):  # such a start is simply the worst
                    starts.append(start + distance[:, None] * slopes / (slopes @ slopes))
        return starts

    def _far_root(self, side: float) -> float:
        """Give the root far out on one side, where a likelihood with no MLE or with ridges may still be high."""
        if side not in self._far:
            start, reach = self.estimate, 14
            if not self.peaked:
                start, reach = side * max(side * self.estimate, side * float(self.central.value)), 8
            self._far[side] = float(self.root(self.at(np.array([start + side * reach * self.unit])))[0])
        return self._far[side]

    def at(self, targets: Array, near: Array | None = None) -> Held:
        """Maximise at each target, from the point ``near`` it, from the MLE and from the normal approximation."""
        model, count = self.mle.likelihood.model, len(targets)
        move = (targets - self.estimate)[:, None] * self.direction
        move /= np.maximum(1, np.abs(move).max(axis=1, keepdims=True) / 3)
        here = np.tile(self.mle.point, (count, 1))
        starts = [here if near is None else near, here + move]
        if not self.peaked:
            starts += self._plateau_starts(targets)
        of_several = len(model.parts) > 1 and self.quantity.sole_mode is None
        for intercept in model.coordinates(Role.INTERCEPT) if of_several else ():
            starts.append(here.copy())  # any mode may be the one that comes first
            starts[-1][:, intercept] -= 1.5
        for spread in model.coordinates(Role.LOT_SD):
            starts.append(here.copy())  # a far target may be best explained by lots that differ more
            starts[-1][:, spread] = np.log(0.2 + 2 * np.exp(here[:, spread]))
        # At a family's limit the likelihood is flat in the shape, so no climb would find its way back from there.
        if self._has_several_peaks or self.mle.at_limit:
            for shapes in shape_grid(model):
                starts.append(starts[0].copy())
                starts[-1][:, shape_places(model)] = shapes[shape_places(model)]
        held = maximise_held(self.factor, self.quantity, np.tile(targets, len(starts)), np.concatenate(starts))
        held = replace(held, value=held.value + self._of_others)
        merit = held.value
        if self.peaked and any(innermost(part.family).cornered for part in model.parts):
            merit = merit + _CORNER_HANDICAP * (held.interior & (np.abs(held.point).max(axis=1) < 12))
        return held[merit.reshape(len(starts), count).argmax(axis=0) * count + np.arange(count)]

    @cached_property
    def at_floor(self) -> tuple[float, Array]:
        """The root, and the maximum, where a quantity that can be 0 is 0."""
        held = self.at(np.array([self.quantity.floor]))
        return float(self.root(held)[0]), held.point[0]

    def _end_root(self, side: float) -> float:
        """Give the root far out on one side, for a quantity that must be tested there through a chance."""
        if side not in self._at_end:
            far = self.quantity.far_chance(side, self.quantity.model.theta(self.mle.point[None]))
            self._at_end[side] = _root_of_chance(self.mle, *far, roughly=True) if far else np.inf
        return self._at_end[side]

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
        near, bounds = np.tile(self.mle.point, (len(roots), 1)), np.full(len(roots), np.nan)
        least, most = np.clip(self.quantity.possible, *self.quantity.resolved)
        room = np.where(side < 0, self.estimate - least, most - self.estimate)
        limit = np.minimum(room, _OPEN * self.unit if self.peaked else np.inf)
        if not self.peaked or (self._has_several_peaks and not self.quantity.of_life):
            # The curve may stay level, or dip and rise again towards the family's limit.
            bounds = np.where(np.array([*map(self._far_root, side)]) < goal, side * np.inf, bounds)
        if np.isfinite(self.quantity.floor) and (side < 0).any():
            allowed = (side < 0) & (self.at_floor[0] < goal)
            bounds[allowed], near[allowed] = -np.inf, self.at_floor[1]
        bounds = np.where(np.array([*map(self._end_root, side)]) < goal, side * np.inf, bounds)
        nearest, least_miss = np.full(len(roots), np.nan), np.full(len(roots), _ROUGH_ROOT)
        for attempt in range(80):
            if not len(unsolved := np.flatnonzero(np.isnan(bounds) & (inside < outside * (1 - 1e-7)))):
                break
            tried = distance[unsolved]
            held = self.at(self.estimate + side[unsolved] * tried, near[unsolved])
            root = self.root(held)
            miss = np.abs(root - goal[unsolved])
            within, close, nearer = root < goal[unsolved], miss < 1e-4, miss < least_miss[unsolved]
            nearest[unsolved[nearer]], least_miss[unsolved[nearer]] = tried[nearer], miss[nearer]
            inside[unsolved[within]], outside[unsolved[~within]] = tried[within], tried[~within]
            outside[inside >= outside] = np.inf
            near[unsolved[within | close]] = held.point[within | close]
            with np.errstate(all="ignore"):
                newton = tried + (goal[unsolved] - root) * root / (-side[unsolved] * held.slope)
            ceiling = np.minimum(outside[unsolved], 2.5 * tried)
            fallback = np.where(np.isinf(outside[unsolved]), ceiling, (inside[unsolved] + outside[unsolved]) / 2)
            # Halving now and then gets past kinks, at which Newton's steps would crawl.
            trusted = (newton > inside[unsolved]) & (newton < ceiling) & (attempt < 8 or attempt % 2 == 0)
            # A poor start can make a value seem to lie outside, so it is tried again from each nearer point within.
            doubted = within & np.isfinite(outside[unsolved]) & ~(newton < outside[unsolved])
            distance[unsolved] = np.select([trusted, doubted], [newton, outside[unsolved]], fallback)
            bounds[unsolved[close]] = (
                self.estimate
                + side[unsolved]
                * np.where(self.quantity.smooth & (np.abs(newton - tried) < 0.01 * tried), newton, tried)
            )[close]
            bounds = np.where(np.isnan(bounds) & (inside > limit), side * np.inf, bounds)
        bounds = np.where(np.isnan(bounds), self.estimate + side * nearest, bounds)
        if not self.peaked:  # such a likelihood may fall from its plateau in one step
            bounds = np.where(
                np.isnan(bounds) & (inside > 0) & (outside < np.inf), self.estimate + side * outside, bounds
            )
        return bounds, near


def _root_of_chance(mle: Mle, chance: Quantity, target: Array, roughly: bool = False) -> float:
    """Give the unsigned root at a working value. ``roughly`` spares the search if it is beyond any critical value."""
    try:
        curve = ProfileCurve(mle, chance)
    except Unavailable:  # the fitted chance is 0 or 1 to every digit
        return np.nan
    if roughly and curve.peaked and abs(curve.estimate - target[0]) > max(_CLEAR, _CLEAR / 2 * curve.se):
        return np.inf
    return float(curve.root(curve.at(target))[0])


def _bound_from_end(mle: Mle, quantity: Quantity, critical: float, end: float) -> float:
    """Find the one bound of a quantity whose estimate is at its upper end (``end`` is 1) or its lower (-1).

    The root rises with the distance from that end. If it is too high even there, the bound is the end itself.
    """
    from scipy.optimize import brentq

    @cache
    def root(working: float) -> float:
        return _root_of_chance(mle, *quantity.as_chance(working))

    def excess(working: float) -> float:
        # Far enough away, the chance is 0 or 1 and there is no root, but any large value will do for a bracket.
        return float(np.fmin(root(working) - critical, 10.0))

    steps = quantity.steps_from(end)
    if not root(steps[0]) < critical:
        return end * np.inf if np.isfinite(root(steps[0])) else np.nan
    for within, beyond in pairwise(steps):
        if excess(beyond) >= 0:
            bound = brentq(excess, beyond, within, xtol=1e-5, disp=False)
            return bound if abs(excess(bound)) < 0.01 else np.nan
    return -end * np.inf


def described(mle: Mle, quantity: Quantity, bounds: Array, note: str = "") -> Interval:
    """Make an interval that says which bounds are open or could not be found."""
    estimate = float(quantity(mle.point[None])[0]) if mle.determines(quantity) else None
    if estimate is None and not np.isfinite(bounds).any():
        mle.require()
    sides = zip(("lower", "upper"), bounds, strict=True)
    notes = [
        f"the data set no {side} bound" if np.isinf(b) else f"the {side} bound could not be found"
        for side, b in sides
        if not np.isfinite(b) and not (b < 0 and np.isfinite(quantity.floor))
    ]
    return Interval.of(quantity, estimate, bounds, note="; ".join(filter(None, [*notes, note])))


def profile_bounds(mle: Mle, quantity: Quantity, level: float) -> Array:
    """Give the two working values at which a likelihood-ratio test begins to reject."""
    critical = normal_quantile(level)
    if quantity.ends and mle.describes_life and (estimate := quantity(mle.point[None])[0]) in quantity.ends:
        bounds = np.array([_bound_from_end(mle, quantity, critical, np.sign(estimate)), estimate])
        return bounds if estimate > 0 else bounds[::-1]
    return ProfileCurve(mle, quantity).solve(critical * np.array([1, -1]))[0]


def profile(mle: Mle, quantity: Quantity, level: float) -> Interval:
    """Give the values that a likelihood-ratio test does not reject."""
    return described(mle, quantity, profile_bounds(mle, quantity, level))


def signed_root(mle: Mle, quantity: Quantity, value: float) -> tuple[float, Array]:
    """Give the signed root of the likelihood ratio at one working value, and the constrained maximum there."""
    if not mle.bounded:  # a likelihood with no ceiling rules out nothing
        return 0.0, mle.point
    curve = ProfileCurve(mle, quantity)
    held = curve.at(np.array([value]))
    return float(np.sign(curve.estimate - value) * curve.root(held)[0]), held.point[0]


def profile_miss(root: float, level: float) -> int:
    """Test one value from its `signed_root`: +1 if it lies below the interval, -1 if above, else 0."""
    critical = normal_quantile(level)
    return int(root > critical) - int(root < -critical)
