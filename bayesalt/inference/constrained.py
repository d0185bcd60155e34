"""Maximise a likelihood with one quantity held at a value, by solving that constraint for one coordinate."""

from dataclasses import dataclass

import numpy as np

from bayesalt.common.types import Array
from bayesalt.inference.newton import maximise
from bayesalt.model.likelihood import Jet, Likelihood
from bayesalt.model.quantities import Quantity


@dataclass(frozen=True, eq=False)
class Held:
    """Constrained maxima; ``slope`` is the derivative of each value in its target."""

    point: Array
    value: Array
    slope: Array


class _Reduced:
    """The likelihood as a function of all coordinates but the pivot."""

    def __init__(
        self, likelihood: Likelihood, quantity: Quantity, targets: Array, start: Array, samples: Array | None
    ) -> None:
        self.likelihood, self.quantity, self.targets, self.samples = likelihood, quantity, targets, samples
        slopes = np.nan_to_num(quantity.gap_jet(start[:1], targets[:1]).gradient[0])
        # Life rises steadily with the intercept, so that is the pivot wherever it has a say.
        self.pivot = (
            0
            if likelihood.model.free[0] == 0 and abs(slopes[0]) > 1e-6 * np.abs(slopes).max()
            else int(np.abs(slopes).argmax())
        )
        self.rest = [j for j in range(likelihood.size) if j != self.pivot]
        self.last, self.steepness = start[:, self.pivot].copy(), np.full(len(start), slopes[self.pivot] or 1.0)

    def completed(self, free: Array, problems: Array) -> Array:
        """Find the pivot by secant steps; under constant stress the first is usually exact."""
        point = np.insert(free, self.pivot, self.last[problems], axis=1)
        targets, steepness = self.targets[problems], self.steepness[problems]
        miss = self.quantity.gap(point, targets)
        for _ in range(40):
            if not len(far := np.flatnonzero(np.abs(miss) > 1e-9 * (1 + np.abs(targets)))):
                return point
            step = np.clip(-miss[far] / steepness[far], -50, 50)
            step = np.where(np.isinf(miss[far]), np.sign(step), step)
            point[far, self.pivot] += step
            after = self.quantity.gap(point[far], targets[far])
            secant = (after - miss[far]) / step
            steepness[far] = np.where(np.isfinite(secant) & (secant * steepness[far] > 0), secant, steepness[far])
            miss[far] = after
        point[far] = np.nan
        return point

    def both(self, free: Array, problems: Array, order: int) -> tuple[Array, Jet, Jet]:
        point = self.completed(free, problems)
        samples = problems if self.samples is None else self.samples[problems]
        return (
            point,
            self.likelihood(point, samples, order),
            self.quantity.gap_jet(point, self.targets[problems], order),
        )

    def __call__(self, free: Array, problems: Array) -> Jet:
        with np.errstate(all="ignore"):
            point, own, held = self.both(free, problems, 2)
            pivot, rest = self.pivot, self.rest
            steepness = held.gradient[:, pivot]
            sound = np.isfinite(own.value + steepness) & (steepness != 0)
            self.last[problems[sound]], self.steepness[problems[sound]] = point[sound, pivot], steepness[sound]
            follows = -held.gradient[:, rest] / steepness[:, None]
            bend = own.hessian - (own.gradient[:, pivot] / steepness)[:, None, None] * held.hessian
            half = bend[:, :, rest] + bend[:, :, pivot, None] * follows[:, None, :]
            hessian = half[:, rest] + follows[:, :, None] * half[:, pivot, None, :]
            return Jet(own.value, own.gradient[:, rest] + own.gradient[:, pivot, None] * follows, hessian)


def maximise_held(
    likelihood: Likelihood,
    quantity: Quantity,
    targets: Array,
    start: Array,
    samples: Array | None = None,
    tolerance: float = 1e-10,
) -> Held:
    """Maximise from each row of ``start``, with the quantity's working value at that row's target."""
    reduced = _Reduced(likelihood, quantity, targets, start, samples)
    optima = maximise(reduced, start[:, reduced.rest], tolerance, 100)
    with np.errstate(all="ignore"):
        point, own, held = reduced.both(optima.point, np.arange(len(start)), 1)
        return Held(point, optima.value, own.gradient[:, reduced.pivot] / held.gradient[:, reduced.pivot])
