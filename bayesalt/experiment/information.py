"""Expected data and expected Fisher information, by quadrature over the model's own likelihood.

I = -Hessian of Σ expected count × ln L(row)
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np

from bayesalt.common.errors import InputError
from bayesalt.common.types import Array
from bayesalt.experiment.causes import with_causes
from bayesalt.experiment.design import Design, Group
from bayesalt.experiment.units import lives_at
from bayesalt.model.curves import hazard_by
from bayesalt.model.histories import Timeline
from bayesalt.model.quantities import probability_nodes
from bayesalt.model.samples import Samples

_MOST_CUTS = 400
_MOST_ORDERED_UNITS = 5_000


def _knots(timeline: Timeline, history: int, start: float, end: float) -> Array:
    """Give the times strictly between two others at which the density jumps."""
    if timeline.exposure == "constant":
        return np.empty(0)
    profile = timeline.histories.profiles[history]
    knots = profile.knots[1:]
    if profile.repeats:
        cycles = np.floor(start / knots[-1]) + np.arange(max(1, _MOST_CUTS // len(knots)))
        knots = (cycles[:, None] * knots[-1] + knots).ravel()
    return np.asarray(knots[(knots > start) & (knots < end)])


def _hazard_nodes(cuts: Array) -> tuple[Array, Array]:
    """Give nodes between the cuts in cumulative hazard, and the chance of each for a unit alive at the first cut."""
    below, above, weights = probability_nodes(0.2)
    with np.errstate(invalid="ignore", divide="ignore"):
        width = np.nan_to_num(np.diff(cuts, axis=1), nan=0.0, posinf=np.inf)[..., None]
        chance = -np.expm1(-width)
        further = np.where(below * chance < 0.5, -np.log1p(-below * chance), -np.log(np.exp(-width) + above * chance))
        mass = np.nan_to_num(np.exp(cuts[:, :1] - cuts[:, :-1]))[..., None] * chance * weights
    return (cuts[:, :-1, None] + further).reshape(len(cuts), -1), np.where(mass > 1e-200, mass, 0).reshape(
        len(cuts), -1
    )


def failures_between(timeline: Timeline, theta: Array, history: int, start: float, end: float) -> Samples:
    """Give exact failures whose counts are the chances, for one unit alive at ``start``, of failing near each."""
    edges = np.concatenate([[start], _knots(timeline, history, start, end), [end]])
    hazard, mass = _hazard_nodes(hazard_by(timeline, theta, history, edges[None]))
    time = np.clip(lives_at(timeline, theta, history, hazard), np.nextafter(start, np.inf), end)
    return Samples.of(time, time, 0.0, np.where(np.isfinite(time) & (time < 1e299), mass, 0), history)


def scaled(samples: Samples, factor: Array | float) -> Samples:
    """Multiply the counts."""
    return Samples.of(samples.lower, samples.upper, samples.entry, samples.count * factor, samples.history)


def _expected_by_times(group: Group, timeline: Timeline, theta: Array) -> list[Samples]:
    hazards = hazard_by(timeline, theta, group.history, group.edges[None])
    at_risk, parts = np.full((len(theta), 1), float(group.units)), []
    for period, (start, end) in enumerate(pairwise(group.edges)):
        with np.errstate(invalid="ignore"):
            failed = at_risk * np.nan_to_num(
                -np.expm1(hazards[:, period, None] - hazards[:, period + 1, None]), nan=1.0
            )
        if group.inspected:
            parts.append(Samples.of(start, end, 0.0, np.where(failed > 1e-100, failed, 0), group.history))
        else:
            parts.append(scaled(failures_between(timeline, theta, group.history, start, end), at_risk))
        left = group.leaving(period, at_risk - failed)
        at_risk = at_risk - failed - left
        if end < math.inf:
            parts.append(Samples.of(end, np.inf, 0.0, left, group.history))
    return parts


@lru_cache(maxsize=4)
def _death_process(at_risk: tuple[float, ...], reach: float) -> Callable[[Array], Array]:
    """Give the chance of each number of failures so far, as a function of the cumulative hazard."""
    from scipy.integrate import solve_ivp

    rates = np.array(at_risk)

    def flow(_: float, chances: Array) -> Array:
        return -np.diff(rates * chances, prepend=0.0)

    path: Callable[[Array], Array] = solve_ivp(
        flow, (0, reach), np.eye(1, len(rates))[0], "DOP853", dense_output=True, rtol=1e-8, atol=1e-12
    ).sol
    return path


def _expected_by_failures(group: Group, timeline: Timeline, theta: Array) -> list[Samples]:
    if group.units > _MOST_ORDERED_UNITS:
        raise InputError(
            f"expected values under removals at failures are limited to {_MOST_ORDERED_UNITS:,} units a group; give an"
            " end time"
        )
    rates, removals = group.at_risk, np.array(group.removals)
    mean, sd = np.sum(1 / rates), np.sqrt(np.sum(rates**-2.0))
    reach = mean + 25 * sd

    path = _death_process(tuple(rates), reach)
    edges = np.append(_knots(timeline, group.history, 0, group.end), group.end)
    jumps = hazard_by(timeline, theta, group.history, edges[None])
    stop = np.minimum(jumps[:, -1:], reach)
    marks = np.maximum([0, mean / 8, *(mean + sd * np.array([-4, -1.5, 0, 1.5, 4, 10, 25]))], 0)
    cuts = np.sort(np.minimum(np.column_stack([np.broadcast_to(marks, (len(theta), len(marks))), jumps]), stop), axis=1)
    hazard, mass = _hazard_nodes(cuts)
    distinct, index = np.unique(np.append(hazard, stop), return_inverse=True)
    failing, leaving = np.concatenate(
        [
            np.stack([rates, rates * removals]) @ path(chunk)
            for chunk in np.array_split(distinct, 1 + len(distinct) // 5000)
        ],
        axis=1,
    ).clip(0)[:, index]
    time, measure = lives_at(timeline, theta, group.history, hazard), mass * np.exp(hazard)
    parts = [
        Samples.of(time, upper, 0.0, rate[: hazard.size].reshape(hazard.shape) * measure, group.history)
        for upper, rate in ((time, failing), (np.inf, leaving))
    ]
    if group.end < math.inf:
        parts.append(
            Samples.of(np.array(group.end), np.inf, 0.0, failing[hazard.size :, None] * (stop < reach), group.history)
        )
    return parts


def expected_samples(design: Design, timeline: Timeline, theta: Array) -> Samples:
    """Give, for each row of theta, rows whose counts are the expected ones."""
    parts = [
        part
        for group in design.groups
        for part in (_expected_by_failures if group.removals else _expected_by_times)(group, timeline, theta)
    ]
    return with_causes(timeline, theta, Samples.joined(parts), None, design.masked)
