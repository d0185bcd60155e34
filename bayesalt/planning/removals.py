"""Choose a progressive Type-II removal scheme."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from bayesalt.common.settings import Settings
from bayesalt.experiment.design import Design
from bayesalt.planning.goal import SINGULAR, Choice, Goal, Layout, on_limit
from bayesalt.planning.trial import durations

KEYS = ("max_duration",)
_EXHAUSTIVE = 300
_MOST_FAILURES = 60


def _every_scheme(failures: int, spare: int) -> list[tuple[int, ...]]:
    bars = combinations(range(spare + failures - 1), failures - 1)
    return [tuple((np.diff([-1, *bar, spare + failures - 1]) - 1).tolist()) for bar in bars]


def _neighbours(scheme: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Move one, half or all of one failure's removals to a neighbouring failure, the first or the last."""
    neighbours, last = [], len(scheme) - 1
    for source in (place for place, count in enumerate(scheme) if count):
        for target in sorted({0, max(source - 1, 0), min(source + 1, last), last} - {source}):
            for count in sorted({1, (scheme[source] + 1) // 2, scheme[source]}):
                moved = list(scheme)
                moved[source] -= count
                moved[target] += count
                neighbours.append(tuple(moved))
    return neighbours


def search_removals(search: Settings, goal: Goal, given: Layout) -> Choice:
    """Choose one scheme for all groups of the given test: among all schemes if they are few, else by local search."""
    groups = given.design.groups
    if (
        len({(group.units, len(group.removals)) for group in groups}) > 1
        or not 0 < len(groups[0].removals) <= _MOST_FAILURES
    ):
        raise search.refuse(
            "kind", f'give every group of [test] the same "units" and "failures" (at most {_MOST_FAILURES})'
        )
    failures, spare = len(groups[0].removals), sum(groups[0].removals)
    limit, timeline = search.number("max_duration", math.inf, above=0), goal.timeline(given)
    theta = timeline.model.theta(goal.knowledge.centre[None])

    def layout(scheme: tuple[int, ...]) -> Layout:
        return Layout(given.histories, Design(tuple(replace(group, removals=scheme) for group in groups)))

    @cache
    def length(scheme: tuple[int, ...]) -> float:
        return float(durations(layout(scheme).design.draw(timeline, theta, 4000, np.random.default_rng(0))).mean())

    @cache
    def loss(scheme: tuple[int, ...]) -> float:
        return goal.loss(layout(scheme)) if limit == math.inf or length(scheme) <= limit else 2 * SINGULAR

    single = [tuple(spare * (place == chosen) for place in range(failures)) for chosen in range(failures)]
    if length(single[-1]) > limit:
        raise search.refuse(
            "max_duration",
            f"even the quickest scheme is expected to take {length(single[-1]):.4g}; allow more, or stop at fewer"
            " failures",
        )
    exhaustive = math.comb(spare + failures - 1, failures - 1) <= _EXHAUSTIVE
    best = min(_every_scheme(failures, spare) if exhaustive else single, key=loss)
    while not exhaustive and loss(moved := min(_neighbours(best), key=loss)) < loss(best) - 1e-9:
        best = moved
    binding = any(loss(neighbour) > SINGULAR for neighbour in _neighbours(best))
    shown = sorted({*single, best}, key=length)
    curve = (
        "expected length of the test",
        np.array([*map(length, shown)]),
        np.array([goal.loss(layout(removals)) for removals in shown]),
        length(best),
    )
    details: dict[str, object] = {"removals": list(best), "search": "exhaustive" if exhaustive else "local"}
    notices = (on_limit("search.max_duration rules out schemes next to this one"),) if binding else ()
    return Choice(layout(best), details, curve, notices)
