"""Choose times: the lengths of steps, and inspection times."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayesalt.common.settings import Settings
from bayesalt.common.types import Array
from bayesalt.data.profiles import Profile, stress_array
from bayesalt.experiment.description import read_share
from bayesalt.experiment.design import Design, Group
from bayesalt.model.quantities import Quantile
from bayesalt.model.use import Use
from bayesalt.planning.goal import SINGULAR, Choice, Goal, Layout, on_limit
from bayesalt.planning.levels import listed_levels

STEP_KEYS = ("units", "steps", "end", "equal", "share", "inspections_per_step", "run_to_failure")
INSPECTION_KEYS = ("count",)


def scan(loss: Callable[[float], float], grid: Array) -> tuple[float, Array]:
    """Minimise along a grid, then between the best point's neighbours. Also give the losses on the grid."""
    from scipy.optimize import minimize_scalar

    losses = np.array([loss(x) for x in grid])
    best = int(losses.argmin())
    refined = minimize_scalar(
        loss,
        bounds=(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]),
        method="bounded",
        options={"xatol": 1e-8},
    )
    return float(refined.x if refined.fun < losses[best] - 1e-12 else grid[best]), losses


def _polished(
    loss: Callable[[Array], float], start: Array, low: float, high: float, limit: Callable[[Array], float] | None = None
) -> Array:
    from scipy.optimize import minimize

    constraints = [{"type": "ineq", "fun": limit}] if limit else []
    result = minimize(
        loss,
        start,
        method="SLSQP",
        bounds=[(low, high)] * len(start),
        constraints=constraints,
        options={"ftol": 1e-13, "eps": 1e-6, "maxiter": 200},
    )
    return np.asarray(result.x if result.fun <= loss(start) and (not limit or limit(result.x) > -1e-8) else start)


def search_steps(search: Settings, goal: Goal) -> Choice:
    """Choose how long each step of a step-stress test lasts."""
    model = goal.knowledge.model
    steps = [model.conditions(step, "search.steps") for step in listed_levels(search, "steps")]
    units, share, end = search.whole("units"), read_share(search), search.number("end", math.inf, above=0)
    looks, open_ended = search.whole("inspections_per_step", 0, 0, 100), search.flag("run_to_failure")
    if len(steps) < 2:
        raise search.refuse("steps", "give at least two steps")
    if open_ended and (looks or "end" in search):
        raise search.refuse(
            "run_to_failure", 'the last step then has no end; leave out "end" and "inspections_per_step"'
        )
    stress = {name: stress_array([step[name] for step in steps]) for name in steps[0]}
    count = len(steps) - open_ended

    def layout(log_lengths: Array) -> Layout:
        knots = np.concatenate([[0.0], np.cumsum(np.exp(log_lengths)), [np.inf] if open_ended else []])
        inside = [np.linspace(a, b, looks + 1)[1:-1] for a, b in itertools.pairwise(knots) if looks]
        times = np.sort(np.concatenate([knots[1:-1], *inside]))
        group = Group(0, units, knots[-1], (), tuple(times), (), tuple(share * np.isin(times, knots)), bool(looks))
        return Layout([Profile("", knots, stress, stress)], Design((group,)))

    def loss(log_lengths: Array) -> float:
        return goal.loss(layout(log_lengths))

    lives = [Quantile(Use(model, step), p)(goal.knowledge.centre[None])[0] for step in steps for p in (0.002, 0.999)]
    longest = min(max(lives), math.log(end / count))
    grid = np.linspace(min(min(lives), longest - 3), longest, 50)
    best, losses = scan(lambda log: loss(np.full(count, log)), grid)
    chosen, equal = np.full(count, best), search.flag("equal", True) or count == 1
    if not equal and losses.min() < SINGULAR:
        chosen = _polished(
            loss,
            chosen,
            grid[0] - 2,
            min(max(lives), math.log(end)),
            (lambda x: 1 - np.exp(x).sum() / end) if end < math.inf else None,
        )
    reasons = [
        ("the steps fill the time allowed", np.exp(chosen).sum() > end * (1 - 1e-5)),
        ("a step is best run until nearly all units fail; give search.end", chosen.max() > max(lives) - 1e-4),
        ("a step is best left out", chosen.min() < grid[0] + 1e-4),
    ]
    notices = tuple(on_limit(what) for what, met in reasons if met and losses.min() < SINGULAR)
    tau = np.exp(chosen).tolist()
    near = np.linspace(best - 2, min(best + 2, longest), 40)
    curve = (
        "step length τ" + (" (if all were equal)" if not equal else ""),
        np.exp(near),
        np.array([loss(np.full(count, log)) for log in near]),
        float(np.exp(best)),
    )
    return Choice(layout(chosen), {"tau": tau[0] if equal else tau, "steps": steps}, curve, notices)


def search_inspections(search: Settings, goal: Goal, given: Layout) -> Choice:
    """Choose when to inspect the given test; the last inspection is at each group's end."""
    count, groups = search.whole("count", least=2, most=50), given.design.groups
    if any(group.end == math.inf or group.removals or any(group.withdrawals) or any(group.shares) for group in groups):
        raise search.refuse(
            "kind", "inspection times are chosen for a [test] with an end and no removals; describe one"
        )
    end = max(group.end for group in groups)

    def times(log_gaps: Array) -> Array:
        gaps = np.exp(np.append(log_gaps, 0.0))
        return np.asarray(end * np.cumsum(gaps) / gaps.sum())

    def layout(log_gaps: Array) -> Layout:
        looks = times(log_gaps)[:-1]
        inspected = (
            replace(g, times=tuple(looks[looks < g.end]), withdrawals=(), shares=(), inspected=True) for g in groups
        )
        return Layout(given.histories, Design(tuple(inspected)))

    def loss(log_gaps: Array) -> float:
        return goal.loss(layout(log_gaps))

    ranks = np.arange(1 - count, 0) / (count - 1)
    tilt, _ = scan(lambda slope: loss(slope * ranks), np.linspace(-4, 14, 19))
    chosen = _polished(loss, tilt * ranks, -20, 20)
    looks = times(chosen)
    firsts = np.linspace(0.03, 0.97, 30) * looks[1]
    gaps = [np.diff([0, first, *looks[1:]]) for first in firsts]
    curve = (
        "time of the first inspection",
        firsts,
        np.array([loss(np.log(gap[:-1] / gap[-1])) for gap in gaps]),
        float(looks[0]),
    )
    return Choice(layout(chosen), {"inspections": looks.tolist()}, curve)
