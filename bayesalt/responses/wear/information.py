"""The expected information of one unit's readings, from their mean m and covariance V.

    I = m' V⁻¹ m' + tr(V⁻¹ V' V⁻¹ V') / 2

That is exact for destructive readings. Unit effects are linearised about the typical unit.
"""

import numpy as np

from bayesalt.common.types import Array
from bayesalt.model.histories import Timeline
from bayesalt.responses.wear.means import effect_slopes, kernels_of, mean_at, shapes_of

_STEP = 1e-5


def _crossed(timeline: Timeline, times: Array) -> tuple[Array, Array]:
    """Pair each history with each time."""
    count = timeline.histories.count
    return np.repeat(np.arange(count), len(times)), np.tile(times, count)


def means_by_history(timeline: Timeline, times: Array, theta: Array, effects: Array) -> Array:
    """Give the mean, shaped (rows of theta, histories, times)."""
    return mean_at(timeline, *_crossed(timeline, times), theta, effects).reshape(len(theta), -1, len(times))


def variances(timeline: Timeline, theta: Array) -> Array:
    """Give sigma², shaped (rows of theta, histories, 1, 1)."""
    shapes = shapes_of(timeline, theta, np.arange(timeline.histories.count))
    return np.exp(2 * shapes[kernels_of(timeline.model).path_shapes])[..., None, None]


def _moments(timeline: Timeline, times: Array, theta: Array) -> tuple[Array, Array]:
    """Give m and V by row of theta and by history. The first row is the truth."""
    mean, covariance = (
        means_by_history(timeline, times, theta, np.zeros(2)),
        variances(timeline, theta) * np.eye(len(times)),
    )
    for effects in timeline.model.spec.effects:
        tangents = effect_slopes(timeline, *_crossed(timeline, times), theta[:1], np.zeros(2))
        loadings = tangents.reshape(-1, len(times), 2) @ timeline.model.effect_factor(effects, theta)[:, None]
        covariance = covariance + loadings @ loadings.swapaxes(-1, -2)
    return mean, covariance


def neighbours(point: Array) -> Array:
    """Give a point, and then those from which `slopes_of` takes differences."""
    return np.asarray(
        point + _STEP * np.concatenate([np.zeros((1, len(point))), np.eye(len(point)), -np.eye(len(point))])
    )


def slopes_of(values: Array) -> Array:
    """Differentiate values at `neighbours`."""
    up, down = np.split(values[1:], 2)
    return np.asarray((up - down) / (2 * _STEP))


def reading_information(timeline: Timeline, times: Array, point: Array) -> Array:
    """Give the information of a unit that is read at some times, for each history."""
    mean, covariance = _moments(timeline, times, timeline.model.theta(neighbours(point)))
    slopes, inverse = slopes_of(mean), np.linalg.inv(covariance[0])
    relative = inverse @ slopes_of(covariance)
    return np.asarray(
        np.einsum("ihr,hrs,jhs->hij", slopes, inverse, slopes) + np.einsum("ihrs,jhsr->hij", relative, relative) / 2
    )
