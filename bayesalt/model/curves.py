"""Go between time and cumulative hazard along any stress history.

``theta`` is shaped (draws, full); ``history`` and the times broadcast to (draws, anything).
"""

import numpy as np

from bayesalt.common.roots import solve_increasing
from bayesalt.common.types import Array
from bayesalt.model.formulas import Formula
from bayesalt.model.histories import Timeline
from bayesalt.model.likelihood import Density, Rows, Samples


def _row_values(timeline: Timeline, formula: Formula, theta: Array, history: Array | int, time: Array) -> Array:
    time, history = np.broadcast_arrays(np.atleast_2d(time), history)
    shape = time.shape
    if len(theta) == 1:
        time, history = time.reshape(1, -1), history.reshape(1, -1)
    usable = np.isfinite(time) & (time > 0)
    rows = Rows(timeline, np.full(time.shape, formula), usable.astype(float), history, time, time)
    values = Density(rows, raw=True).each(theta)
    values = np.where(usable, values, -time if formula is Formula.SURVIVOR else time)
    return values.reshape(shape) if len(theta) == 1 else values


def hazard_by(timeline: Timeline, theta: Array, history: Array | int, time: Array) -> Array:
    """Give the cumulative hazard at times."""
    if timeline.exposure != "constant":
        return -_row_values(timeline, Formula.SURVIVOR, theta, history, time)
    log_scale, shapes = timeline.model.local(theta[:, None], timeline.design[history])
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = timeline.model.kernels.cumulative_hazard(np.log(time) - log_scale, shapes)
    return np.where(time <= 0, 0.0, np.where(np.isinf(time), np.inf, hazard))


def exposure_by(timeline: Timeline, theta: Array, history: Array | int, time: Array) -> Array:
    """Give the scaled life z that is used up by times. Under hazard switching, it is the z of equal hazard."""
    if timeline.exposure == "cumulative":
        return _row_values(timeline, Formula.INTEGRAL, theta, history, time)
    shapes = timeline.model.local(theta[:, None], timeline.design[0])[1]
    hazard = hazard_by(timeline, theta, history, time)
    return np.where(time > 0, np.exp(timeline.model.kernels.log_quantile(hazard, shapes)), 0.0)


def log_hazard_rate(timeline: Timeline, theta: Array, history: Array | int, time: Array) -> Array:
    """Give the log of the hazard rate at times."""
    return _row_values(timeline, Formula.EXACT, theta, history, time) + hazard_by(timeline, theta, history, time)


def log_time_at(timeline: Timeline, theta: Array, history: Array | int, hazard: Array) -> Array:
    """Give the log of the time at which the cumulative hazard reaches a value."""
    model = timeline.model
    if timeline.exposure == "constant":
        log_scale, shapes = model.local(theta[:, None], timeline.design[history])
        return np.asarray(log_scale + model.kernels.log_quantile(hazard, shapes))
    hazard, history, _ = np.broadcast_arrays(hazard, history, theta[:, :1])
    with np.errstate(all="ignore"):
        target = hazard
        if timeline.exposure == "cumulative":
            target = np.exp(model.kernels.log_quantile(hazard, model.local(theta[:, None], timeline.design[0])[1]))
        return np.log(_time_of_integral(timeline, theta, history, target))


def _time_of_integral(timeline: Timeline, theta: Array, history: Array, target: Array) -> Array:
    model, panels = timeline.model, timeline.panels
    at_end = _row_values(timeline, Formula.INTEGRAL, theta, panels.history, panels.end)

    def reached(panel: Array) -> Array:
        if len(theta) == 1:
            return np.asarray(at_end[0][panel])
        return np.take_along_axis(at_end, panel, axis=1)

    first, last = timeline.opening[history], timeline.opening[history + 1] - 1
    cycles = np.nan_to_num(np.floor(target / reached(last)))
    target = target - np.where(cycles > 0, cycles * reached(last), 0)
    panel, high = first, last
    while (panel < high).any():
        middle = (panel + high) // 2
        later = (reached(middle) < target) & (panel < high)
        panel, high = np.where(later, middle + 1, panel), np.where(later, high, middle)
    rest = np.maximum(target - np.where(panel > first, reached(np.maximum(panel - 1, 0)), 0), 0)
    start, end = panels.start[panel], panels.end[panel]
    log_scale, shapes = model.local(theta[:, None], timeline.design[panel])
    if timeline.exposure == "cumulative":
        time = start + rest * np.exp(log_scale)
    else:
        aged = np.where(start > 0, model.kernels.cumulative_hazard(np.log(start) - log_scale, shapes), 0)
        time = np.exp(log_scale + model.kernels.log_quantile(aged + rest, shapes))
    if (ramp := panels.ramp[panel]).any():

        def excess(trial: Array) -> Array:
            return _row_values(timeline, Formula.INTEGRAL, theta, history, np.where(ramp, trial, 0)) - target

        top = np.where(ramp, end, start)
        time = np.where(ramp, solve_increasing(excess, start, top, 1e-13 * top), time)
    time = np.clip(time, start, end) + np.where(cycles > 0, cycles * timeline.period[history], 0)
    return np.where(time > timeline.known_until[history], np.inf, time)


def row_hazards(timeline: Timeline, theta: Array, samples: Samples) -> tuple[Array, Array, Array]:
    """Give the cumulative hazard at each row's lower end, upper end and entry: its Cox-Snell residuals."""
    lower, upper, entry = (
        hazard_by(timeline, theta, samples.history, time) for time in (samples.lower, samples.upper, samples.entry)
    )
    return lower, upper, entry
