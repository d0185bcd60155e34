"""Maximise a likelihood with one quantity held at a value, by solving that constraint along one direction.

max l(point)   subject to   q(point) = target
"""

from dataclasses import dataclass

import numpy as np

from bayesalt.common.types import Array
from bayesalt.engine.terms import Jet
from bayesalt.inference.diagnosis import is_spike
from bayesalt.inference.spreads import climb
from bayesalt.inference.starts import only_interior
from bayesalt.model.life_model import LifeModel
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.parameters import Role
from bayesalt.model.quantity import Quantity

Way = tuple[Array, float]  # a direction, and the quantity's slope along it
_FAIR_SAY = 0.2  # the scale's slope, as a share of the steepest shape's


@dataclass(frozen=True, eq=False)
class Held:
    """Constrained maxima; ``slope`` is the derivative of each value in its target."""

    point: Array
    value: Array
    slope: Array
    interior: Array

    def __getitem__(self, index: Array) -> "Held":
        return Held(*(field[index] for field in vars(self).values()))


def _direction(intercepts: list[int], slopes: Array) -> Array:
    """Life rises steadily as all intercepts rise together, so that is the direction wherever it has a say."""
    direction = np.zeros(len(slopes))
    has_say = abs(slopes[intercepts].sum()) > (1e-6 if len(intercepts) == 1 else 1e-3) * np.abs(slopes).max()
    others = intercepts if np.abs(slopes[intercepts]).sum() > 1e-3 * np.abs(slopes).max() else range(len(slopes))
    direction[intercepts if has_say else max(others, key=lambda j: abs(slopes[j]))] = 1
    return direction


def _ways(model: LifeModel, quantity: Quantity, targets: Array, start: Array) -> list[Way]:
    """Give the ways to solve the constraint, the most promising first.

    Where some units start failed or never fail, the scale can move a chance only so far, and a shape must do the rest.
    """
    gradients = quantity.gap_jet(start[:20], targets[:20]).gradient
    slopes = np.nan_to_num(gradients[np.isfinite(gradients).all(axis=1).argmax()])
    intercepts = [j for j in model.coordinates(Role.INTERCEPT) if model.entry(j).part in quantity.steadily_moved_by]
    directions = [_direction(intercepts, slopes)]
    if any(part.chance_levels_off for part in model.parts) and (quantity.is_chance or quantity.harmful):
        spreads = [j for effects in model.spec.effects for j in model.spread_coordinates(effects)]
        shapes = [j for j in model.coordinates(Role.SHAPE) if j not in spreads and slopes[j] and not directions[0][j]]
        if shapes:
            steepest = max(shapes, key=lambda j: abs(slopes[j]))
            scale_leads = abs(slopes @ directions[0]) > _FAIR_SAY * abs(slopes[steepest])
            directions.insert(1 if scale_leads else 0, np.eye(len(slopes))[steepest])
    return [(direction, slopes @ direction or 1.0) for direction in directions]


class _Reduced:
    """The likelihood as a function of the coordinates that are left once the constraint has set the distance moved."""

    def __init__(
        self, likelihood: Likelihood, quantity: Quantity, way: Way, targets: Array, start: Array, samples: Array
    ) -> None:
        self.likelihood, self.quantity, self.targets, self.samples = likelihood, quantity, targets, samples
        self.direction, steepness = way
        self.pivot = int(self.direction.argmax())
        self.rest = [j for j in range(likelihood.size) if j != self.pivot]
        self.last, self.steepness = start[:, self.pivot].copy(), np.full(len(start), steepness)
        self.start = (start - self.last[:, None] * self.direction)[:, self.rest]

    def completed(self, free: Array, problems: Array) -> Array:
        """Find the distance by secant steps; under constant stress the first is usually exact."""
        point = np.insert(free, self.pivot, 0.0, axis=1) + self.last[problems, None] * self.direction
        targets, steepness = self.targets[problems], self.steepness[problems]
        miss = self.quantity.gap(point, targets)
        for _ in range(40):
            if not len(far := np.flatnonzero(np.abs(miss) > 1e-9 * (1 + np.abs(targets)))):
                return point
            step = np.clip(-miss[far] / steepness[far], -50, 50)
            step = np.where(np.isinf(miss[far]), np.sign(step), step)
            point[far] += step[:, None] * self.direction
            after = self.quantity.gap(point[far], targets[far])
            secant = (after - miss[far]) / step
            steepness[far] = np.where(np.isfinite(secant) & (secant * steepness[far] > 0), secant, steepness[far])
            miss[far] = after
        point[far] = np.nan
        return point

    def both(self, free: Array, problems: Array, order: int) -> tuple[Array, Jet, Jet]:
        point = self.completed(free, problems)
        return (
            point,
            self.likelihood(point, self.samples[problems], order),
            self.quantity.gap_jet(point, self.targets[problems], order),
        )

    def __call__(self, free: Array, problems: Array) -> Jet:
        with np.errstate(all="ignore"):
            point, loglik, held = self.both(free, problems, 2)
            direction, rest = self.direction, self.rest
            steepness, score = held.gradient @ direction, loglik.gradient @ direction
            sound = np.isfinite(loglik.value + steepness) & (steepness != 0)
            self.last[problems[sound]], self.steepness[problems[sound]] = point[sound, self.pivot], steepness[sound]
            follows = -held.gradient[:, rest] / steepness[:, None]
            lagrangian_hessian = loglik.hessian - (score / steepness)[:, None, None] * held.hessian
            half = (
                lagrangian_hessian[:, :, rest]
                + np.einsum("bij,j->bi", lagrangian_hessian, direction)[:, :, None] * follows[:, None, :]
            )
            hessian = half[:, rest] + follows[:, :, None] * np.einsum("bij,i->bj", half, direction)[:, None, :]
            return Jet(loglik.value, loglik.gradient[:, rest] + score[:, None] * follows, hessian)

    def maxima(self, tolerance: float) -> Held:
        model = self.likelihood.model
        optima = climb(self, model, self.start, tolerance, 100, self.rest)
        with np.errstate(all="ignore"):
            point, loglik, held = self.both(optima.point, np.arange(len(self.start)), 1)
            value = optima.value
            if only_interior(model):
                value = np.where(optima.settled & ~is_spike(model, point), value, -np.inf)
            slope = (loglik.gradient @ self.direction) / (held.gradient @ self.direction)
            return Held(point, value, slope, optima.interior)


def maximise_held(
    likelihood: Likelihood,
    quantity: Quantity,
    targets: Array,
    start: Array,
    samples: Array | None = None,
    tolerance: float = 1e-10,
) -> Held:
    """Maximise from each row of ``start``, with the quantity's working value at that row's target."""
    samples = np.arange(len(start)) if samples is None else samples
    first, *others = _ways(likelihood.model, quantity, targets, start)
    best = _Reduced(likelihood, quantity, first, targets, start, samples).maxima(tolerance)
    for way in others:
        if len(again := np.flatnonzero(~best.interior)):
            other = _Reduced(likelihood, quantity, way, targets[again], start[again], samples[again]).maxima(tolerance)
            is_better = other.value > np.nan_to_num(best.value[again], nan=-np.inf)
            for kept, found in zip(vars(best).values(), vars(other[is_better]).values(), strict=True):
                kept[again[is_better]] = found
    return best


def value_held(likelihood: Likelihood, quantity: Quantity, targets: Array, start: Array, samples: Array) -> Array:
    """Give the log-likelihood where each row of ``start`` meets its constraint, which the maximum cannot be below."""
    way, *_ = _ways(likelihood.model, quantity, targets, start)
    reduced = _Reduced(likelihood, quantity, way, targets, start, samples)
    with np.errstate(all="ignore"):
        return likelihood.value(reduced.completed(reduced.start, np.arange(len(start))), samples)
