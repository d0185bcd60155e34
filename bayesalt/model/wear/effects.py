"""Paths of single units and lots. An *effect* is a pair: what is added to the log scale, and to the first shape."""

import numpy as np

from bayesalt.common.types import Array
from bayesalt.model.histories import Timeline
from bayesalt.model.life_model import LifeModel
from bayesalt.model.wear.life import WearKernels
from bayesalt.model.wear.part import WearPart
from bayesalt.model.wear.rows import Measured


def kernels_of(model: LifeModel) -> WearKernels:
    """Give the functions of a degradation model."""
    (part,) = model.parts
    assert isinstance(part, WearPart)
    return part.kernels


def effect_factor(model: LifeModel, theta: Array) -> Array:
    """Give a Cholesky factor of the effects' covariance, for each row of theta."""
    factor, spreads = np.zeros((len(theta), 2, 2)), kernels_of(model).family.spreads
    own = model.local(theta, model.central_design, 0, 0)[1][-len(spreads) :] if spreads else [theta[:, -1]]
    if model.spec.grouped:
        factor[:, 0, 0] = np.exp(own[0])
    if len(own) > 1:
        factor[:, 1, 0], factor[:, 1, 1] = np.exp(own[1]) * np.tanh(own[2]), np.exp(own[1]) / np.cosh(own[2])
    return factor


def effects_of(model: LifeModel, theta: Array, z: Array) -> Array:
    """Take standard normals, shaped (rows of theta, groups, 2), to effects."""
    return np.asarray(z @ effect_factor(model, theta).transpose(0, 2, 1))


def own_locals(timeline: Timeline, theta: Array, history: Array | int, effects: Array) -> tuple[Array, list[Array]]:
    """Give the log scale and the shapes under some effects."""
    log_scale, (first, *others) = timeline.local(theta, history, 0)
    return log_scale + effects[..., 0], [first + effects[..., 1], *others]


def mean_readings(timeline: Timeline, samples: Measured, theta: Array, effects: Array) -> Array:
    """Give the mean of each reading, with its own unit's or lot's effects."""
    log_scale, shapes = own_locals(timeline, theta, samples.history[0], effects[:, samples.lot[0]])
    return kernels_of(timeline.model).mean(samples.log_time - log_scale, shapes)
