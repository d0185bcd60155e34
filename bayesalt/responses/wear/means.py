"""The mean and the scatter of each reading, under the effects of its unit and its lot."""

import numpy as np

from bayesalt.common.types import Array
from bayesalt.model.curves import log_age
from bayesalt.model.histories import Timeline
from bayesalt.model.life_model import LifeModel
from bayesalt.model.likelihood import Likelihood
from bayesalt.responses.wear.life import WearKernels
from bayesalt.responses.wear.part import WearPart
from bayesalt.responses.wear.rows import Measured

# Of an effect's usual size. A shorter step is lost in rounding where the wear is a millionth of the reading.
_EFFECT_STEP = 1e-3


def _part_of(model: LifeModel) -> WearPart:
    (part,) = model.parts
    assert isinstance(part, WearPart)
    return part


def kernels_of(model: LifeModel) -> WearKernels:
    """Give the functions of a degradation model."""
    return _part_of(model).kernels


def shapes_of(timeline: Timeline, theta: Array, history: Array | int) -> list[Array]:
    """Give the shapes along some histories."""
    return timeline.local(theta, timeline.first_condition(history), 0)[1]


def locals_under(timeline: Timeline, theta: Array, history: Array | int, effects: Array) -> tuple[Array, list[Array]]:
    """Give what some effects add to the log scale, and the shapes under them."""
    shapes = shapes_of(timeline, theta, history)
    local, place = [np.zeros(1), shapes[0] + effects[..., 1], *shapes[1:]], timeline.model.moved_local
    local[place] = local[place] + effects[..., 0]
    return local[0], local[1:]


def mean_at(timeline: Timeline, history: Array, time: Array, theta: Array, effects: Array) -> Array:
    """Give the mean of y at a time on each history, under effects as `effects_by_row` gives them."""
    slowing, shapes = locals_under(timeline, theta, history, effects)
    return kernels_of(timeline.model).mean(log_age(timeline, theta, history, time[None], 0) - slowing, shapes)


def mean_readings(timeline: Timeline, samples: Measured, theta: Array, effects: Array) -> Array:
    """Give the same for each reading."""
    return mean_at(timeline, samples.history[0], samples.time[0], theta, effects)


def effect_slopes(timeline: Timeline, history: Array, time: Array, theta: Array, effects: Array) -> Array:
    """Give the gradient of `mean_at` in the two effects, at one row of theta, shaped (times, 2)."""
    steps = _EFFECT_STEP * _part_of(timeline.model).local_units[[timeline.model.moved_local, 1]]
    up, down = (
        np.column_stack([mean_at(timeline, history, time, theta, effects + move)[0] for move in moves])
        for moves in (np.diag(steps), -np.diag(steps))
    )
    return np.asarray((up - down) / (2 * steps))


def reading_sds(timeline: Timeline, samples: Measured, theta: Array) -> Array:
    """Give each reading's sigma."""
    shapes = shapes_of(timeline, theta, samples.history[0])
    return np.asarray(np.exp(shapes[kernels_of(timeline.model).family.shapes.index("sigma")]))


def readings_of(likelihood: Likelihood) -> Measured:
    """Give the rows of a degradation model's likelihood."""
    assert isinstance(likelihood.samples, Measured)
    return likelihood.samples


def mean_slopes(likelihood: Likelihood, samples: Measured, point: Array, effects: Array) -> Array:
    """Give the gradient of each reading's mean in the point, with the effects held."""
    moves = 1e-5 * np.eye(len(point))
    up, down = (
        mean_readings(likelihood.timeline, samples, likelihood.model.theta(point + move), effects)
        for move in (moves, -moves)
    )
    return np.asarray((up - down).T / 2e-5)
