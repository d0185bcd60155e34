"""The residuals of readings, in a linear approximation of the fitted model.

    residuals = (I - the projection on the slopes of the mean) (y - mean) / sigma

Each unit or lot is given free effects, so what is left is the error of reading alone, seen through a known projection.
Tests on it then hold for any number of units, and need no refit.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.verdicts import cannot_tell
from bayesalt.common.types import Array
from bayesalt.model.effects import effects_by_row
from bayesalt.model.tested import tested_effects
from bayesalt.responses.wear.family import wear_of, wear_response
from bayesalt.responses.wear.means import (
    effect_slopes,
    kernels_of,
    mean_readings,
    mean_slopes,
    reading_sds,
    readings_of,
    shapes_of,
)
from bayesalt.responses.wear.rows import Measured

_MOST_ROWS = 3000
_SIMULATIONS = 999
_SMALL = 1e-4  # a direction this much shorter than the columns that span it is rounding
_LEAST_SLOPE = 1e-3  # in sigmas. A shape that has run off to its limit moves the means by less, and only by rounding


def fitted_effects(analysis: Analysis, theta: Array) -> Array:
    """Give each reading the likeliest effects of its unit and lot, at one row of theta."""
    return effects_by_row(analysis.likelihood.samples, tested_effects(analysis.likelihood, theta))


def _span(columns: Array, size: Array | float) -> Array:
    """Give an orthonormal basis of some columns, each of which had a ``size`` before anything was taken out of it."""
    axes, strength, _ = np.linalg.svd(columns / np.maximum(size, 1e-300), full_matrices=False)
    return np.asarray(axes[:, strength > _SMALL])


def some_rows(samples: Measured, by_group: bool, rng: np.random.Generator) -> Array:
    """Choose a bounded number of rows; with ``by_group``, whole groups as far as they go."""
    group = samples.unit[0] if by_group else np.arange(samples.count.size)
    return np.sort(np.argsort(rng.permutation(group.max() + 1)[group], kind="stable")[:_MOST_ROWS])


@dataclass(frozen=True, eq=False)
class Residuals:
    """The residuals of some ``rows``, with the fitted ``wear`` of each, and what was taken out of them."""

    rows: Array
    samples: Measured
    raw: Array
    wear: Array
    group_axes: list[tuple[Array, Array]]
    slopes: Array
    rng: np.random.Generator

    def _within_groups(self, columns: Array) -> Array:
        columns = columns.copy()
        for rows, axes in self.group_axes:
            columns[rows] -= axes @ (axes.T @ columns[rows])
        return columns

    @cached_property
    def _shared_axes(self) -> Array:
        lengths = np.linalg.norm(self.slopes, axis=0)
        moving = lengths > _LEAST_SLOPE
        return _span(self._within_groups(self.slopes[:, moving]), lengths[moving])

    def projected(self, columns: Array) -> Array:
        """Take out of some columns all that the parameters and the effects can explain."""
        columns = self._within_groups(columns)
        return np.asarray(columns - self._shared_axes @ (self._shared_axes.T @ columns))

    @property
    def degrees(self) -> int:
        """The degrees of freedom that are left."""
        return len(self.raw) - self._shared_axes.shape[1] - sum(axes.shape[1] for _, axes in self.group_axes)

    @cached_property
    def with_simulated(self) -> Array:
        """The residuals, and then sets that the model would give, as columns of length 1."""
        columns = self.projected(np.column_stack([self.raw, self.rng.standard_normal((len(self.raw), _SIMULATIONS))]))
        return np.asarray(columns / np.linalg.norm(columns, axis=0))

    def share_of(self, labels: Array) -> tuple[float, int]:
        """Give the share of the squares that a further mean for each label explains, and its degrees of freedom."""
        marks = pd.get_dummies(labels).to_numpy(float)
        axes = _span(self.projected(marks), np.linalg.norm(marks, axis=0))
        return float(((axes.T @ self.with_simulated[:, 0]) ** 2).sum()), axes.shape[1]

    def f_test(self, wide: tuple[float, int], narrow: tuple[float, int] = (0.0, 0)) -> tuple[float, int, float]:
        """Test what one `share_of` adds to another. Give F, its first degrees of freedom, and its p-value."""
        from scipy.special import fdtrc

        (share, degrees), (share_before, degrees_before) = wide, narrow
        added, left = degrees - degrees_before, self.degrees - degrees
        if added <= 0 or left <= 0:
            raise cannot_tell("It needs more times than the path has parameters, and several readings at some.")
        ratio = (share - share_before) / added / (max(1 - share, 1e-300) / left)
        return ratio, added, float(fdtrc(added, left, ratio))


def reading_scores(analysis: Analysis, theta: Array) -> tuple[Array, Array]:
    """Give each reading's mean on its own unit's or lot's fitted path, and its distance from that in sigmas."""
    samples = readings_of(analysis.likelihood)
    mean = mean_readings(analysis.timeline, samples, theta, fitted_effects(analysis, theta))[0]
    return mean, (samples.y[0] - mean) / reading_sds(analysis.timeline, samples, theta)[0]


def reading_residuals(analysis: Analysis) -> Residuals:
    """Give the residuals of readings that have an error."""
    from scipy.special import log_ndtr, ndtri_exp

    model, timeline, point = analysis.model, analysis.timeline, analysis.mle.point
    theta, rng, kernels = model.theta(point[None]), analysis.options.rng("residuals"), kernels_of(model)
    rows = some_rows(readings_of(analysis.likelihood), bool(wear_of(model.spec).unit), rng)
    samples, effects = readings_of(analysis.likelihood).rows(rows), fitted_effects(analysis, theta)[:, rows]
    mean, side = mean_readings(timeline, samples, theta, effects)[0], samples.side[0]
    sigma = reading_sds(timeline, samples, theta).T
    raw = (samples.y[0] - mean) / sigma[:, 0]
    # A reading past the gauge's range gets a value that the model might have hidden there.
    raw = np.where(side == 0, raw, -side * ndtri_exp(log_ndtr(-side * raw) - rng.standard_exponential(len(raw))))
    typical = mean_readings(timeline, samples, theta, 0 * effects)[0]
    wear = np.abs(typical - kernels.start(shapes_of(timeline, theta, samples.history[0]))[0])
    group_axes = []
    if model.spec.effects:
        tangents = effect_slopes(timeline, samples.history[0], samples.time[0], theta, effects)
        tangents = tangents[:, : 1 + kernels.family.paired] / sigma
        for members in pd.Series(samples.series).groupby(samples.series).indices.values():
            group_axes.append((members, _span(tangents[members], np.linalg.norm(tangents[members], axis=0))))
    return Residuals(
        rows, samples, raw, wear, group_axes, mean_slopes(analysis.likelihood, samples, point, effects) / sigma, rng
    )


def residuals_of(analysis: Analysis) -> Residuals:
    """Give the residuals at the maximum, or say that there are too few to test."""
    residuals = analysis.once("residuals", partial(wear_response(analysis.model.spec).residuals, analysis))
    if residuals.degrees < 3:
        raise cannot_tell("The model has nearly as many unknowns as there are readings.")
    return residuals
