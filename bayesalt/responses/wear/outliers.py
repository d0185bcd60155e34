"""Find a reading that is far from what the others predict.

Near a fit the readings follow a linear mixed model, y = X b + Z u + e. With H its hat matrix, a reading's distance from
what all the others predict is ((I - H) y)_i / (sigma sqrt(1 - H_ii)) standard errors. A wild reading spoils the fit
that this is taken at, so the likeliest suspect is judged again at the fit of the rest.
"""

import numpy as np

from bayesalt.analysis.suspects import FALSE_ALARMS, Fitted, Outlier, chance_of_greatest, judged_without_itself
from bayesalt.common.numerals import number
from bayesalt.common.types import Array
from bayesalt.data.readings import Readings
from bayesalt.model.effects import GroupEffects, effects_by_row
from bayesalt.model.tested import tested_effects
from bayesalt.responses.wear.means import effect_slopes, mean_readings, mean_slopes, reading_sds, readings_of
from bayesalt.responses.wear.trend import far_off_scale

_WORTH_A_REFIT = 0.05


def _group_sums(group: Array, values: Array) -> Array:
    sums = np.zeros((group.max() + 1, *values.shape[1:]))
    np.add.at(sums, group, values)
    return sums


def _studentised(fitted: Fitted, theta: Array, by_level: GroupEffects) -> tuple[Array, float]:
    """Give each reading's distance in standard errors, and the degrees of freedom of the scatter."""
    likelihood, model, timeline = fitted.analysis.likelihood, fitted.analysis.model, fitted.analysis.timeline
    samples = readings_of(likelihood)
    sigma = reading_sds(timeline, samples, theta)[0]
    effects, innermost = effects_by_row(samples, by_level), effects_by_row(samples, dict([*by_level.items()][-1:]))
    group, mean = samples.series, mean_readings(timeline, samples, theta, effects)[0]
    tangents = effect_slopes(timeline, samples.history[0], samples.time[0], theta, effects)
    residuals = samples.y[0] - mean
    residuals[samples.side[0] * residuals < 0] = 0  # the model too puts it past the gauge's range
    columns = np.column_stack(
        [
            residuals + (tangents * innermost[0]).sum(axis=1),
            mean_slopes(likelihood, samples, model.point(theta)[0], effects),
        ]
    )

    columns /= sigma[:, None]
    # Take out what the effects of each unit or lot explain, and then what the shared parameters do.
    factors = [model.effect_factor(level, theta)[0] for level in model.spec.effects]
    loadings = tangents @ (factors[-1] if factors else np.zeros((2, 2))) / sigma[:, None]
    precisions = np.eye(2) + _group_sums(group, loadings[:, :, None] * loadings[:, None, :])
    gains = np.einsum("ri,rij->rj", loadings, np.linalg.inv(precisions)[group])
    sums = _group_sums(group, loadings[:, :, None] * columns[:, None, :])
    within = columns - np.einsum("rj,rjc->rc", gains, sums[group])
    slopes, slopes_within = columns[:, 1:], within[:, 1:]
    shared_gains = slopes_within @ np.linalg.pinv(slopes.T @ slopes_within, 1e-10, hermitian=True)
    shared_leverage = (shared_gains * slopes_within).sum(axis=1)
    leverage = (gains * loadings).sum(axis=1) + shared_leverage
    left = within[:, 0] - shared_gains @ (slopes.T @ within[:, 0])

    degrees = len(left) - leverage.sum()
    unbiased_sigma = np.sqrt(1 + shared_leverage.sum() / max(degrees, 1))
    return np.nan_to_num(left / (unbiased_sigma * np.sqrt(np.maximum(1 - leverage, 1e-6)))), degrees


def _suspect(fitted: Fitted) -> int | None:
    if (off_scale := far_off_scale(readings_of(fitted.analysis.likelihood))).any():
        return int(off_scale.argmax())
    ratios, degrees = _studentised(fitted, fitted.theta, tested_effects(fitted.analysis.likelihood, fitted.theta))
    position = int(np.abs(ratios).argmax())
    chance = chance_of_greatest(judged_without_itself(ratios[position], degrees), degrees - 1, len(ratios))
    return position if chance < _WORTH_A_REFIT else None


def _effects_from(rest: Fitted, fitted: Fitted) -> GroupEffects:
    """Give each unit and lot the effects that it has in the fit of the rest, or none if it is not there."""
    by_level = {}
    for level, effects in tested_effects(rest.analysis.likelihood, rest.theta).items():
        known = dict(zip(rest.analysis.model.spec.groups(level), effects[0], strict=True))
        by_level[level] = np.array(
            [[known.get(name, np.zeros(2)) for name in fitted.analysis.model.spec.groups(level)]]
        )
    return by_level


def _described(readings: Readings, position: int, ratio: float) -> str:
    value = readings.lower[position] if np.isfinite(readings.lower[position]) else readings.upper[position]
    whose = "" if readings.unit is None else f' of "{readings.unit[position]}"'
    time = f"{number(readings.time[position])} {readings.time_unit}".strip()
    return (
        f"row {readings.row[position]}, the reading {value:.10g}{whose} at {time}, lies"
        f" {number(abs(ratio), 2)} standard errors {'above' if ratio > 0 else 'below'} what the rest predict"
    )


def stray_reading(fitted: Fitted) -> Outlier | None:
    """Test the reading that the others predict worst."""
    readings = fitted.dataset.lives
    assert isinstance(readings, Readings)
    if (position := _suspect(fitted)) is None:
        return None
    rest = fitted.without(np.arange(len(readings.row)) == position)
    if not rest.analysis.mle.bounded:
        return None
    theta = rest.analysis.model.rescaled(rest.theta, fitted.analysis.model)
    ratios, degrees = _studentised(fitted, theta, _effects_from(rest, fitted))
    if not (p_value := chance_of_greatest(ratios[position], degrees - 1, len(ratios))) < FALSE_ALARMS:
        return None
    return Outlier(_described(readings, position, ratios[position]), p_value, fitted.way_to_drop(position), rest)
