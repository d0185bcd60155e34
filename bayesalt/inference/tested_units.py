"""What the readings say of each tested unit's own effects, given the parameters."""

from dataclasses import replace

import numpy as np

from bayesalt.common.types import Array
from bayesalt.engine.density import apply
from bayesalt.inference.wear_faults import readings_of
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.wear.effects import effect_factor, effects_of, kernels_of, own_locals
from bayesalt.model.wear.paths import Reading

_DEGREES = 8
_STEPS = 5  # most proposals are accepted, so the start is then forgotten
_VALUES_AT_ONCE = 500_000
_STEP = 1e-3  # of differences; the mode is not smooth on a much finer scale


def _modes(likelihood: Likelihood, theta: Array) -> tuple[Array, Array]:
    """Give the likeliest standard normals of each unit, and a Cholesky factor of their covariance."""
    density, full = likelihood.density, likelihood.model.full
    raw = type(density)(
        density.rows, np.eye(full, full + 1), groups=density.groups and replace(density.groups, nodes=1)
    )
    _, x, y, first, cross, second = raw.each_group(theta)
    return np.stack([x, y], axis=-1), np.stack([first, 0 * cross, cross, second], axis=-1).reshape(*x.shape, 2, 2)


def likeliest_effects(likelihood: Likelihood, theta: Array) -> Array:
    """Give each unit's likeliest effects, shaped (rows of theta, units, 2)."""
    return effects_of(likelihood.model, theta, _modes(likelihood, theta)[0])


def _given_effects(likelihood: Likelihood, theta: Array, effects: Array) -> Array:
    """Give the log-likelihood of each unit's readings."""
    samples, wear = readings_of(likelihood), kernels_of(likelihood.model).family
    log_scale, shapes = own_locals(likelihood.timeline, theta, samples.history[0], effects[:, samples.lot[0]])
    inputs = np.broadcast_arrays(log_scale, *shapes[: -len(wear.spreads)], samples.log_time, samples.y)
    values = np.empty(inputs[0].shape)
    for side in np.unique(samples.side).tolist():
        own = samples.side[0] == side
        values[:, own] = apply(Reading(wear.path, wear.sign, side), *(each[:, own] for each in inputs))
    return np.add.reduceat(values, np.flatnonzero(np.diff(samples.lot[0], prepend=-1)), axis=1)


def _metropolis(likelihood: Likelihood, theta: Array, rng: np.random.Generator) -> Array:
    mode, factor = _modes(likelihood, theta)
    z, weight = mode, np.full(mode.shape[:2], -np.inf)
    for _ in range(_STEPS):
        t = rng.standard_normal(mode.shape) / np.sqrt(rng.chisquare(_DEGREES, (*weight.shape, 1)) / _DEGREES)
        trial = mode + (factor * t[..., None, :]).sum(axis=-1)
        height = _given_effects(likelihood, theta, effects_of(likelihood.model, theta, trial))
        trial_weight = height - (trial**2).sum(axis=-1) / 2 + (_DEGREES / 2 + 1) * np.log1p((t**2).sum(-1) / _DEGREES)
        taken = trial_weight - weight > -rng.standard_exponential(weight.shape)
        z, weight = np.where(taken[..., None], trial, z), np.where(taken, trial_weight, weight)
    return effects_of(likelihood.model, theta, z)


def draw_effects(likelihood: Likelihood, theta: Array, rng: np.random.Generator) -> Array:
    """Draw every unit's effects for each row of theta, by Metropolis steps with Student t proposals about the mode."""
    batches = min(len(theta), 1 + len(theta) * likelihood.samples.count.size // _VALUES_AT_ONCE)
    with np.errstate(all="ignore"):
        return np.concatenate([_metropolis(likelihood, own, rng) for own in np.array_split(theta, batches)])


def unit_centring(likelihood: Likelihood, point: Array) -> tuple[Array, Array]:
    """Approximate each unit's log-likelihood near a point by ``pull @ u - u @ precision @ u / 2`` in its effects u.

    Give the precisions, and the pulls as affine functions of theta.
    """
    model = likelihood.model
    theta = model.theta(point[None]) + _STEP * np.eye(model.full + 1, model.full)  # the last row is not moved
    (modes, factors), inverse = _modes(likelihood, theta), np.linalg.pinv(effect_factor(model, theta))
    curvature = np.linalg.inv(factors[-1] @ factors[-1].transpose(0, 2, 1)) - np.eye(2)
    sizes, axes = np.linalg.eigh(inverse[-1].T @ curvature @ inverse[-1])
    precision = axes * np.maximum(sizes, 0)[:, None] @ axes.transpose(0, 2, 1)
    pulls = np.einsum("gij,tgj->tgi", precision, effects_of(model, theta, modes)) + modes @ inverse
    slopes = np.moveaxis(pulls[:-1] - pulls[-1], 0, -1) / _STEP
    return precision, np.concatenate([slopes, (pulls[-1] - slopes @ theta[-1])[..., None]], axis=-1)
