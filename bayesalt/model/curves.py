"""Go between time and cumulative hazard along any stress history.

    H(t) = H₀(∫ dt / scale)   under cumulative exposure,   and ∫ h₀(t / scale) / scale dt   under hazard switching

``theta`` is shaped (draws, full); ``history`` and the times broadcast to (draws, anything). In a model with lots the
curves are those of a unit from a new lot, unless the timeline is within one.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from bayesalt.common.roots import solve_increasing
from bayesalt.common.types import Array
from bayesalt.engine import terms as at
from bayesalt.model.formulas import Kind
from bayesalt.model.histories import Timeline
from bayesalt.model.new_lot import REACH, over_effects, over_new_lots, pooled
from bayesalt.model.samples import Samples

_TERMS_AT_ONCE = 2_000_000


def _term_values(timeline: Timeline, design: Array, theta: Array, terms: Array, part: int) -> Array:
    """Give weighted terms. They are shaped (1 or draws, terms, fields)."""
    kind, weight, condition, log_time, _ = np.moveaxis(terms, -1, 0)
    log_scale, shapes = timeline.model.local(theta[:, None], design, condition.astype(int), part)
    kernels, total = timeline.model.parts[part].kernels, np.zeros((len(theta), terms.shape[1]))
    for formula in (candidate for candidate in (Kind.RATE, Kind.SURVIVOR, Kind.HAZARD) if (kind == candidate).any()):
        total += np.where(
            (kind == formula) & (weight != 0), weight * kernels.value(formula, log_scale, shapes, log_time), 0
        )
    return total


def _integral(timeline: Timeline, theta: Array, history: Array | int, time: Array, part: int) -> Array:
    """Give a part's exposure, or under hazard switching its cumulative hazard."""
    time, history = np.broadcast_arrays(np.atleast_2d(time), history)
    if len(theta) > 1 and len(theta) * len(timeline.shared) > _TERMS_AT_ONCE:
        time, history = (np.broadcast_to(values, (len(theta), values.shape[1])) for values in (time, history))
        halves = np.array_split(np.arange(len(theta)), 2)
        return np.concatenate(
            [_integral(timeline, theta[halve], history[halve], time[halve], part) for halve in halves]
        )
    laid = timeline.integrals(history, np.where(np.isfinite(time), time, 0.0))
    shared, running = _term_values(timeline, laid.design, theta, laid.shared[None], part), [np.zeros((len(theta), 1))]
    running += [
        np.cumsum(of_history, axis=1)
        for of_history in np.split(shared, np.flatnonzero(laid.shared[:, at.SECOND])[1:], axis=1)
    ]
    sums, draw = np.concatenate(running, axis=1), np.arange(len(theta))[:, None]
    terms = laid.last_panel.reshape(1 if len(theta) == 1 else len(time), -1, at.FIELDS)
    last_panel = (
        _term_values(timeline, laid.design, theta, terms, part).reshape(-1, *laid.last_panel.shape[1:-1]).sum(axis=-1)
    )
    whole = sums[draw, laid.before] + np.where(laid.cycles > 0, laid.cycles * sums[draw, laid.cycle], 0)
    return np.where(np.isfinite(time), whole + last_panel, time)


def log_age(timeline: Timeline, theta: Array, history: Array | int, time: Array, part: int) -> Array:
    """Give the log of a part's scaled time, at constant stress or under cumulative exposure."""
    with np.errstate(all="ignore"):
        if timeline.exposure == "constant":
            return np.asarray(np.log(time) - timeline.local(theta, history, part)[0])
        return np.log(_integral(timeline, theta, history, time, part))


def part_hazard(timeline: Timeline, theta: Array, history: Array | int, time: Array, part: int) -> Array:
    """Give one part's cumulative hazard at times, within a lot."""
    way = timeline.model.parts[part]
    with np.errstate(all="ignore"):
        if timeline.exposure == "hazard":
            return _integral(timeline, theta, history, time, part)
        log_scale, shapes = timeline.local(theta, timeline.first_condition(history), part)
        constant = timeline.exposure == "constant"
        log_z = np.log(time) - log_scale if constant else log_age(timeline, theta, history, time, part)
        hazard = way.kernels.cumulative_hazard(np.minimum(log_z, 700), shapes)
    return np.where(time <= 0, 0.0, np.where(np.isinf(time) & way.all_fail, np.inf, hazard))


def _log_survival_at_constant(timeline: Timeline, theta: Array, effects: Array, history: Array, time: Array) -> Array:
    """Give ln S by row, effect and time. An effect only moves log time, so the locals are found once for all."""
    total, log_time = np.zeros(1), np.log(np.clip(time, 1e-300, 1e300))
    for part in timeline.parts:
        (log_scale, shapes), kernels = timeline.local(theta, history, part), timeline.model.parts[part].kernels
        log_z = np.minimum((log_time - log_scale)[:, None] - effects[..., None], 700)
        total = total + kernels.value(Kind.SURVIVOR, 0.0, [shape[:, None] for shape in shapes], log_z)
    return total


def _hazard_of_new_lot(timeline: Timeline, theta: Array, history: Array | int, time: Array) -> Array:
    def mean(chance: Callable[[Array], Array]) -> Array:
        if timeline.exposure == "constant":
            return over_effects(
                lambda *arguments: chance(_log_survival_at_constant(timeline, *arguments)),
                timeline,
                theta,
                history,
                time,
            )
        return over_new_lots(lambda *arguments: chance(-hazard_by(*arguments)), timeline, theta, history, time)

    hazard = -np.log1p(mean(np.expm1))
    if not (hazard < 7).all():  # the chance of failing is then too near 1 to give that of surviving
        hazard = np.where(hazard < 7, hazard, -np.log(mean(np.exp)))
    all_fail = any(timeline.model.parts[part].all_fail for part in timeline.parts)
    return np.where(time <= 0, 0.0, np.where(np.isinf(time) & all_fail, np.inf, hazard))


def _density(timeline: Timeline, theta: Array, history: Array, time: Array) -> Array:
    log_density = log_hazard_rate(timeline, theta, history, time) - hazard_by(timeline, theta, history, time)
    return np.asarray(np.nan_to_num(np.exp(log_density)))


def hazard_by(timeline: Timeline, theta: Array, history: Array | int, time: Array) -> Array:
    """Give the cumulative hazard at times."""
    timeline, theta = pooled(timeline, theta)
    if timeline.over_lots:
        with np.errstate(all="ignore"):
            return _hazard_of_new_lot(timeline, theta, history, time)
    first, *others = (part_hazard(timeline, theta, history, time, part) for part in timeline.parts)
    return np.asarray(sum(others, first))


def equivalent_age(timeline: Timeline, theta: Array, hazard: Array) -> Array:
    """Put a cumulative hazard on a scale that grows about as time does: the z of the first part's plain family."""
    part = timeline.parts[0]
    kernels = timeline.model.parts[part].plain_kernels
    shapes = timeline.local(theta, 0, part)[1][: len(kernels.family.shapes)]
    return np.where(hazard > 0, np.exp(kernels.log_quantile(hazard, shapes)), 0.0)


def log_hazard_rate(timeline: Timeline, theta: Array, history: Array | int, time: Array) -> Array:
    """Give the log of the hazard rate at times."""
    timeline, theta = pooled(timeline, theta)
    if timeline.over_lots:
        with np.errstate(all="ignore"):
            density = over_new_lots(_density, timeline, theta, history, time)
            return np.asarray(np.log(density) + hazard_by(timeline, theta, history, time))
    time, history = np.broadcast_arrays(np.atleast_2d(time), history)
    condition, design, total = history, timeline.design, np.zeros(1)
    if timeline.exposure != "constant":
        laid = timeline.integrals(history, time)
        condition, design = laid.condition, laid.design
    with np.errstate(all="ignore"):
        for part in timeline.parts:
            (log_scale, shapes), log_time = timeline.model.local(theta[:, None], design, condition, part), np.log(time)
            if timeline.exposure == "cumulative":
                log_time = np.log(_integral(timeline, theta, history, time, part)) + log_scale
            total = total + timeline.model.parts[part].kernels.value(Kind.HAZARD, log_scale, shapes, log_time)
        return np.log(total)


def part_log_time(timeline: Timeline, theta: Array, history: Array | int, hazard: Array, part: int) -> Array:
    """Undo `part_hazard`, on the scale of log time."""
    kernels = timeline.model.parts[part].kernels
    log_scale, shapes = timeline.local(theta, timeline.first_condition(history), part)
    if timeline.exposure == "constant":
        return np.asarray(log_scale + kernels.log_quantile(hazard, shapes))
    target = np.exp(kernels.log_quantile(hazard, shapes)) if timeline.exposure == "cumulative" else hazard
    return _log_time_of_integral(timeline, theta, history, target, part)


def log_time_of_age(timeline: Timeline, theta: Array, history: Array | int, log_z: Array, part: int) -> Array:
    """Undo `log_age`."""
    with np.errstate(all="ignore"):
        if timeline.exposure == "constant":
            return np.asarray(log_z + timeline.local(theta, history, part)[0])
        return _log_time_of_integral(timeline, theta, history, np.exp(log_z), part)


def _log_time_of_integral(timeline: Timeline, theta: Array, history: Array | int, target: Array, part: int) -> Array:
    target, history, _ = np.broadcast_arrays(target, history, theta[:, :1])
    reached = np.isfinite(target)
    return np.where(
        reached, np.log(_time_of_integral(timeline, theta, history, np.where(reached, target, 0), part)), target
    )


def log_time_at(timeline: Timeline, theta: Array, history: Array | int, hazard: Array) -> Array:
    """Give the log of the time at which the cumulative hazard reaches a value."""
    timeline, theta = pooled(timeline, theta)
    with np.errstate(all="ignore"):
        if len(timeline.parts) == 1 and not timeline.over_lots:
            return part_log_time(timeline, theta, history, hazard, timeline.parts[0])
        worst, best = (
            timeline.model.in_lot(theta, z * np.exp(theta[:, -1])) if timeline.over_lots else theta for z in REACH
        )
        # No mode alone has more than the whole hazard by then, and one has at least an even share of it.
        low, high = (
            np.min([part_log_time(timeline, lot, history, share, part) for part in timeline.parts], axis=0)
            for lot, share in ((worst, hazard / len(timeline.parts)), (best, hazard))
        )
        known, top = np.isfinite(low), np.where(np.isfinite(high), high + 1e-9, low + 100)

        def excess(log_time: Array) -> Array:
            return np.where(known, np.log(hazard_by(timeline, theta, history, np.exp(log_time)) / hazard), log_time)

        log_times = solve_increasing(excess, np.where(known, low, -1), np.where(known, top, 1), 1e-8)
        return np.where(
            known, log_times if np.isfinite(high).all() else np.where(excess(top) < 0, np.inf, log_times), low
        )


def _time_of_integral(timeline: Timeline, theta: Array, history: Array, target: Array, part: int) -> Array:
    kernels, panels = timeline.model.parts[part].kernels, timeline.panels
    at_end, draw = _integral(timeline, theta, panels.history, panels.end, part), np.arange(len(theta))[:, None]
    first, last = timeline.opening[history], timeline.opening[history + 1] - 1
    cycles = np.nan_to_num(np.floor(target / at_end[draw, last]))
    target = target - np.where(cycles > 0, cycles * at_end[draw, last], 0)
    panel, high = first, last
    while (panel < high).any():
        middle = (panel + high) // 2
        later = (at_end[draw, middle] < target) & (panel < high)
        panel, high = np.where(later, middle + 1, panel), np.where(later, high, middle)
    rest = np.maximum(target - np.where(panel > first, at_end[draw, np.maximum(panel - 1, 0)], 0), 0)
    start, end = panels.start[panel], panels.end[panel]
    log_scale, shapes = timeline.local(theta, panel, part)
    if timeline.exposure == "cumulative":
        time = start + rest * np.exp(log_scale)
    else:
        aged = np.where(start > 0, kernels.cumulative_hazard(np.log(start) - log_scale, shapes), 0)
        time = np.exp(log_scale + kernels.log_quantile(aged + rest, shapes))
    if (ramp := panels.ramp[panel]).any():

        def excess(trial: Array) -> Array:
            return _integral(timeline, theta, history, np.where(ramp, trial, 0), part) - target

        top = np.where(ramp, end, start)
        time = np.where(ramp, solve_increasing(excess, start, top, 1e-13 * top), time)
    time = np.clip(time, start, end) + np.where(cycles > 0, cycles * timeline.period[history], 0)
    return np.where(time > timeline.known_until[history], np.inf, time)


def row_hazards(timeline: Timeline, theta: Array, samples: Samples) -> tuple[Array, Array, Array]:
    """Give `Samples.residuals`."""
    return samples.residuals(partial(hazard_by, timeline, theta, samples.history))
