"""Maximise a batch of problems at once, by the safeguarded Newton steps of `engine.ascent`.

point ← point + (-Hessian)⁻¹ gradient,   until the gain that is left is below a tolerance
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesalt.common.types import Array
from bayesalt.engine.terms import Jet

Objective = Callable[[Array, Array], Jet]

_SETTLED = 1e-3  # a gain that no likelihood ratio would notice


@dataclass(frozen=True, eq=False)
class Optima:
    """Where each problem ended.

    ``interior`` marks a true maximum. ``gain_left`` is what one more step would add, were the surface a paraboloid.
    """

    point: Array
    value: Array
    hessian: Array
    interior: Array
    gain_left: Array

    @property
    def settled(self) -> Array:
        """Mark the maxima, and the flat ridges and plateaus, whose value is known although their place is not."""
        return self.gain_left < _SETTLED

    @classmethod
    def joined(cls, parts: "list[Optima]") -> "Optima":
        """Put batches end to end."""
        return cls(*(np.concatenate(fields) for fields in zip(*(vars(part).values() for part in parts), strict=True)))

    def __getitem__(self, index: Array | slice) -> "Optima":
        return Optima(*(field[index] for field in vars(self).values()))


def is_finite(jet: Jet) -> Array:
    """Mark the points at which the value and all derivatives are finite."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.isfinite(jet.value + np.einsum("bi->b", jet.gradient) + np.einsum("bij->b", jet.hessian))


def _uphill(gradient: Array, hessian: Array) -> Array:
    """Give Newton's steps with every curvature turned downwards, for where the surface is not concave."""
    curvature, axes = np.linalg.eigh(-hessian)
    curvature = np.abs(curvature)
    curvature += 1e-12 + 1e-13 * curvature.max(axis=1, keepdims=True)
    return np.asarray(axes @ ((gradient[:, None] @ axes)[:, 0] / curvature)[..., None])[..., 0]


def maximise(
    objective: Objective,
    start: Array,
    tolerance: float = 1e-12,
    iterations: int = 300,
    inexact: bool = False,
    differenced: bool = False,
) -> Optima:
    """Maximise ``objective(points, problems)`` from each row of ``start``. It may keep neither of its arguments.

    Each step stays within a radius that grows on success and shrinks on failure. A problem ends when the gain left is
    below ``tolerance``. Near a true maximum the step is then tiny too; along a ridge it stays long. If the values
    are ``inexact``, as those of a quadrature are, the last small steps trust the derivatives instead. If the
    derivatives are ``differenced``, a plateau's curvature is mere rounding error, so a run of idle steps ends a climb.
    """
    from bayesalt.engine import ascent

    trials, (count, size) = np.array(start, float, order="C"), start.shape
    active, states, spare = np.arange(count), np.zeros((count, ascent.COLUMNS)), np.empty((size, size))
    point, gradient, hessian = np.empty((count, size)), np.empty((count, size)), np.empty((count, size, size))
    with np.errstate(all="ignore"):
        for _ in range(iterations + 1):
            jet = objective(trials, active)
            left, unsolved = ascent.take_in(active, trials, *jet, states, point, gradient, hessian, spare, inexact)
            active, steps = active[:left], trials[:left]
            if unsolved:
                turned = np.isnan(steps[:, 0])
                steps[turned] = _uphill(gradient[active[turned]], hessian[active[turned]])
            left = ascent.propose(active, steps, states, point, gradient, tolerance, inexact, differenced)
            active, trials = active[:left], steps[:left]
            if not left:
                break
    return Optima(point, states[:, ascent.VALUE], hessian, states[:, ascent.INTERIOR] > 0, states[:, ascent.GAIN])


def best_of(optima: Optima, choices: int) -> Optima:
    """Keep the highest of each run of ``choices`` results; in a tie, a true maximum."""
    merit = (optima.value + 1e-8 * optima.interior).reshape(-1, choices)
    return optima[np.arange(len(merit)) * choices + merit.argmax(axis=1)]
