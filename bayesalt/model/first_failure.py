"""Which of several modes fails a unit first.

    P(mode j, between a and b | alive at a) = ∫ hⱼ S dt / S(a)

Over each short cell of time, the failures are shared out as the hazards accrue. That is exact where shapes are equal.
Elsewhere its error falls with the square of the cells' width, and Richardson's extrapolation removes that term.
"""

from functools import partial

import numpy as np

from bayesalt.common.types import Array
from bayesalt.model.curves import hazard_by, part_hazard, part_log_time
from bayesalt.model.histories import Timeline
from bayesalt.model.new_lot import over_new_lots

_LAST_HAZARD = 36.0  # which leaves a share of survivors too small to add to 1


def _all_failed_by(timeline: Timeline, theta: Array, history: Array | int, start: Array) -> Array:
    """Give a time that no unit outlives, of those alive at ``start``. It is infinite if some never fail."""
    log_times = []
    for part in timeline.parts:
        aged = part_hazard(timeline, theta, history, start, part) if start.any() else start
        log_times.append(part_log_time(timeline, theta, history, aged + _LAST_HAZARD, part))
    time = np.exp(np.fmin.reduce(log_times))
    return np.where(time > start, time, np.inf)


def _shared_out(hazards: Array) -> Array:
    """Sum each part's failures over cells. The cumulative hazards have parts first, and the cells' edges last."""
    accrued, total = hazards[..., 1:] - hazards[..., :-1], hazards.sum(axis=0)
    rise, alive = accrued.sum(axis=0), np.exp(total[..., :1] - total[..., :-1])
    accrued *= alive * -np.expm1(-rise) / rise
    return np.asarray(np.fmax(accrued, 0, out=accrued).sum(axis=-1))  # a cell in which none can fail is NaN


def _failing_by_mode(
    timeline: Timeline, theta: Array, history: Array | int, start: Array, end: Array, cells: int
) -> Array:
    """Give the chance that a unit alive at ``start`` fails by each part before ``end``, on a last axis."""
    start, end, histories, _ = np.broadcast_arrays(start, end, history, theta[:, :1])
    end = np.minimum(end, _all_failed_by(timeline, theta, history, start))  # cells after that would be wasted
    edges = np.linspace(0, 1, cells + 1) ** 3  # close at first, where a falling hazard changes fastest
    times = (start[..., None] + (end - start)[..., None] * edges).reshape(len(start), -1)
    if np.ndim(history):  # one history has its locals found once for all times
        history = np.repeat(histories, len(edges), axis=1)
    hazards = np.array([part_hazard(timeline, theta, history, times, part) for part in timeline.parts])
    hazards = hazards.reshape(len(hazards), *start.shape, -1)
    fine, coarse = _shared_out(hazards), _shared_out(hazards[..., ::2])
    # Extrapolating the log keeps a tiny chance above 0.
    return np.moveaxis(np.where(coarse > 0, fine * np.cbrt(fine / coarse), fine), 0, -1)


def _failing_from_new(timeline: Timeline, theta: Array, history: Array, start: Array, end: Array, cells: int) -> Array:
    alive = np.exp(-hazard_by(timeline, theta, history, start))
    return np.asarray(alive[..., None] * _failing_by_mode(timeline, theta, history, start, end, cells))


def mode_shares(
    timeline: Timeline, theta: Array, history: Array | int, start: Array, end: Array, cells: int = 20
) -> Array:
    """Give each part's share of the failures between two times, on a last axis, from an even number of ``cells``."""
    with np.errstate(all="ignore"):
        if timeline.over_lots:
            failing = over_new_lots(partial(_failing_from_new, cells=cells), timeline, theta, history, start, end)
        else:
            failing = _failing_by_mode(timeline, theta, history, start, end, cells)
        return np.asarray(failing / failing.sum(axis=-1, keepdims=True))
