"""Choose constant stress levels, and a whole number of units at each."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import permutations, product
from typing import Any

import numpy as np

from bayesalt.common.errors import InputError
from bayesalt.common.roots import solve_increasing
from bayesalt.common.settings import Settings, as_list
from bayesalt.common.types import Array, Stresses
from bayesalt.experiment.description import read_group
from bayesalt.experiment.design import Design
from bayesalt.model.parameters import Role
from bayesalt.model.quantities import Quantile
from bayesalt.model.relations import Term
from bayesalt.model.use import Use
from bayesalt.planning.goal import SINGULAR, Choice, Goal, Layout, on_limit

KEYS = (
    "units",
    "end",
    "failures",
    "inspections",
    "withdraw_at",
    "share",
    "highest",
    "lowest",
    "levels",
    "layout",
    "middle_share",
    "min_failures",
)
_LAYOUTS = ("optimum", "compromise", "4:2:1")
# With two stresses many plans tie on V, some of them singular. This much of D breaks the tie.
_TIE_BREAK = 0.005


class Region:
    """The stresses that may be used. A position runs from 0 (lowest) to 1 (highest), evenly on the relation's scale."""

    def __init__(self, search: Settings, goal: Goal) -> None:
        model, use = goal.knowledge.model, goal.questions.use
        self.terms = model.spec.stresses
        if not 1 <= len(self.terms) <= 2 or model.spec.factors:
            raise search.refuse(
                "levels",
                "stress levels are chosen for one or two numeric stresses; otherwise list the levels to share the units"
                " among",
            )
        if "lowest" not in search and not isinstance(use, dict):
            raise search.refuse("lowest", "give the lowest stress that may be used, or goal.use")
        self.highest = model.conditions(search.table("highest", required=True).values, "search.highest")
        self.lowest = model.conditions(
            (use if isinstance(use, dict) else {}) | search.table("lowest").values, "search.lowest"
        )
        if not all(self.lowest[name] < self.highest[name] for name in self.highest):
            raise search.refuse("highest", f"each stress must be above its lowest value, {self.lowest}")

    def at(self, position: Array) -> Stresses:
        """Give the stresses at a position."""
        return {term.column: self._value(term, share) for term, share in zip(self.terms, position, strict=True)}

    def _value(self, term: Term, share: float) -> float:
        ends = np.array([self.lowest[term.column], self.highest[term.column]])
        if not 0 < share < 1:
            return float(ends[int(share >= 1)])
        low, high = term.rule.regressor(term.absolute(ends))

        def excess(value: Array) -> Array:
            return np.asarray((term.rule.regressor(term.absolute(value)) - low) / (high - low) - share)

        return float(solve_increasing(excess, ends[:1], ends[1:], 1e-12 * np.ptp(ends))[0])


def listed_levels(search: Settings, key: str = "levels") -> list[Stresses]:
    """Read a table with one list of values for each stress."""
    columns = {name: as_list(values) for name, values in search.table(key, required=True).values.items()}
    if len({len(values) for values in columns.values()}) != 1 or not all(columns.values()):
        raise search.refuse(key, "give one list of equal length for each stress")
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def _apportioned(amounts: Array) -> Array:
    """Round amounts so that their sum is kept."""
    whole = np.floor(amounts + 1e-9)
    whole[np.argsort(whole - amounts)[: round(amounts.sum() - whole.sum())]] += 1
    return np.asarray(whole)


def _failing_share(search: Settings, units: int) -> float:
    """Read the failures at which a Type-II test stops: a number in all, or a share. Each level gets the same share."""
    if not (failures := search.number("failures", 0.0, 0, units + 0.5)):
        return 0.0
    if clash := [key for key in ("inspections", "withdraw_at", "share") if key in search]:
        raise search.refuse(clash[0], "it cannot be combined with a stop at a number of failures; leave one out")
    return float(failures if failures < 1 else failures / units)


def settable(search: Settings, goal: Goal, layout: Layout) -> Layout:
    """Round the levels to what can be set: ``round_to``, or else whole degrees and about a hundredth of the range."""
    region, steps = Region(search, goal), search.table("round_to")
    steps.only(*region.highest)

    def rounded(term: Term, value: float) -> float:
        low, high = region.lowest[term.column], region.highest[term.column]
        usual = 1.0 if term.rule.temperature else 10.0 ** math.floor(math.log10((high - low) / 30))
        step = steps.number(term.column, usual, above=0)
        return value if value in (low, high) else float(f"{np.clip(round(value / step) * step, low, high):.12g}")

    constant = [history for history in layout.histories if isinstance(history, dict)]
    return replace(
        layout, histories=[{t.column: rounded(t, level[t.column]) for t in region.terms} for level in constant]
    )


class _Problem:
    """Scores a set of conditions and the units at each, from the information of one unit at each condition."""

    def __init__(self, search: Settings, goal: Goal) -> None:
        self.search, self.goal, self.units = search, goal, search.whole("units", least=2)
        self.floor, self.failing = search.number("min_failures", 0.0, above=-1e-9), _failing_share(search, self.units)
        timed = {key: value for key, value in search.values.items() if key != "failures"}
        self.group = read_group(Settings(timed, search.where), 0, 1.0)
        self.one = lru_cache(maxsize=64)(self._one)

    def _one(self, condition: tuple[tuple[str, object], ...]) -> tuple[Array, float]:
        group, knowledge = self.group, self.goal.knowledge
        if 0 < self.failing < 1:  # in large samples, stopping at a share of failures is stopping at that quantile
            stop = Quantile(Use(knowledge.model, dict(condition)), self.failing)(knowledge.centre[None])[0]
            group = replace(group, end=min(group.end, math.exp(stop)))
        information, failures = self.goal.expect(Layout([dict(condition)], Design((group,))))
        return information, float(failures[0])

    def loss(self, conditions: list[Stresses], units: Array) -> float:
        information = np.tensordot(units, [self.one(tuple(condition.items()))[0] for condition in conditions], 1)
        tie_break = _TIE_BREAK * self.goal.loss_of(information, "D") if len(conditions[0]) > 1 else 0.0
        return self.goal.loss_of(information) + tie_break

    def spare(self, conditions: list[Stresses], units: Array) -> Array:
        """Give the expected failures above the floor."""
        return np.asarray(units * [self.one(tuple(condition.items()))[1] for condition in conditions] - self.floor)

    def best(self, decode: Callable[[Array], tuple[list[Stresses], Array]], starts: list[Array], tries: int) -> Array:
        """Minimise over the unit cube, from the most promising starts."""
        from scipy.optimize import minimize

        def loss(x: Array) -> float:
            return self.loss(*decode(x))

        def shortfall(x: Array) -> float:
            return max(0.0, -float(self.spare(*decode(x)).min()))

        floor = [{"type": "ineq", "fun": lambda x: self.spare(*decode(x)) - 1e-6}] if self.floor else []
        ranked = sorted(starts, key=lambda x: loss(x) + 10 * shortfall(x))[:tries]
        if len(ranked[0]):
            options = {"ftol": 1e-12, "eps": 1e-7, "maxiter": 150}
            ranked += [
                minimize(loss, x, method="SLSQP", bounds=[(0, 1)] * len(x), constraints=floor, options=options).x.clip(
                    0, 1
                )
                for x in ranked
            ]
        feasible = [x for x in ranked if shortfall(x) <= 1e-7]
        if not feasible:
            raise self.search.refuse(
                "min_failures", "no plan expects that many failures at every level; lower it, or add units or time"
            )
        return min(feasible, key=loss)

    def whole(self, conditions: list[Stresses], units: Array, movable: list[int]) -> Array:
        """Round, then move single units among the movable levels while that helps."""
        whole = _apportioned(units)

        def score(counts: Array) -> float:
            return self.loss(conditions, counts) + 100 * float(np.maximum(-self.spare(conditions, counts), 0).sum())

        while True:
            moves = [
                whole + np.eye(len(whole))[to] - np.eye(len(whole))[source]
                for source, to in permutations(movable, 2)
                if whole[source] > 0
            ]
            best = min(moves, key=score, default=whole)
            if score(best) >= score(whole) - 1e-12:
                return np.asarray(whole)
            whole = best

    def details(self, layout: Layout) -> dict[str, object]:
        return {"failures": [len(group.removals) for group in layout.design.groups]} if self.failing else {}

    def layout(self, conditions: list[Stresses], units: Array) -> Layout:
        if self.spare(conditions, units).min() < -1e-6:
            raise InputError('"search.min_failures" cannot be met with whole units; lower it, or add units or time')
        kept = [(condition, int(count)) for condition, count in zip(conditions, units, strict=True) if count]
        groups = tuple(replace(self.group, history=number, units=count) for number, (_, count) in enumerate(kept))
        if self.failing:
            stops = _apportioned(np.array([count for _, count in kept]) * self.failing).clip(1)
            groups = tuple(
                replace(group, removals=(0,) * (stop - 1) + (int(group.units) - stop,))
                for group, stop in zip(groups, stops.astype(int).tolist(), strict=True)
            )
        return Layout([level for level, _ in kept], Design(groups))


def _shares(cuts: Array) -> Array:
    """Break a stick: each number takes that part of what is left."""
    return np.asarray(np.append(cuts, 1.0) * np.append(1.0, np.cumprod(1 - cuts)))


def _even_cuts(count: int) -> Array:
    return 1 / np.arange(count, 1, -1)


def _among(search: Settings, problem: _Problem) -> Choice:
    for key in ("highest", "lowest", "layout", "middle_share"):
        if key in search:
            raise search.refuse(key, 'it has no use when "levels" are listed; leave it out')
    conditions = [problem.goal.knowledge.model.conditions(level, "search.levels") for level in listed_levels(search)]
    cuts = problem.best(lambda x: (conditions, problem.units * _shares(x)), [_even_cuts(len(conditions))], 1)
    units = problem.whole(conditions, problem.units * _shares(cuts), list(range(len(conditions))))
    counts = np.unique(np.linspace(0, units[0] + units[-1], 41).round())
    losses = np.array(
        [
            problem.loss(conditions, units + (count - units[0]) * (np.eye(len(units))[0] - np.eye(len(units))[-1]))
            for count in counts
        ]
    )
    layout = problem.layout(conditions, units)
    return Choice(
        layout,
        problem.details(layout),
        ("units at the first level, taken from the last", counts, losses, float(units[0])),
    )


def search_levels(search: Settings, goal: Goal) -> Choice:
    """Find an optimum, compromise or 4:2:1 plan."""
    problem = _Problem(search, goal)
    if "levels" in search:
        return _among(search, problem)
    region, kind = Region(search, goal), search.text("layout", "optimum", _LAYOUTS)
    size, total = len(region.terms), problem.units
    if kind == "4:2:1" and size > 1:
        raise search.refuse("layout", "a 4:2:1 plan has one stress; choose optimum or compromise")
    if "middle_share" in search and kind != "compromise":
        raise search.refuse("middle_share", 'it belongs to layout = "compromise"; set that, or leave it out')
    corners = size + 1 if goal.criterion == "V" else 2**size
    middle = max(1, round(search.number("middle_share", 0.2, 0, 1) * total)) if kind == "compromise" else 0
    if total < (needed := 7 if kind == "4:2:1" else corners + middle):
        raise search.refuse("units", f"this layout needs at least {needed} units")

    def conditions(x: Array) -> list[Stresses]:
        positions = x[: corners * size].reshape(corners, size)
        return [
            region.at(position)
            for position in (positions if kind == "optimum" else [*positions, positions.mean(axis=0)])
        ]

    def decode(x: Array) -> tuple[list[Stresses], Array]:
        if kind == "4:2:1":
            return conditions(x), total * np.array([4, 1, 2]) / 7
        # Each level keeps at least one unit, or the plan could not estimate the effect of stress.
        units = 1 + (total - middle - corners) * _shares(x[corners * size :])
        return conditions(x), np.append(units, middle) if middle else units

    lows = np.linspace(0, 0.9, 10) if size == 1 else np.linspace(0, 0.9, 4)
    shapes: list[Any] = (
        [[[low], [1]] for low in lows]
        if size == 1
        else [[[a, b], [b, a], [1, 1], [a, a]][:corners] for a, b in product(lows, (0.6, 1.0)) if a < b]
    )
    starts = [np.append(shape, [] if kind == "4:2:1" else _even_cuts(corners)) for shape in shapes]
    x = problem.best(decode, starts, 1 if size == 1 else 4)
    units = problem.whole(*decode(x), [] if kind == "4:2:1" else list(range(corners)))
    if problem.floor:
        x = problem.best(lambda moved: (conditions(moved), units), [x[: corners * size]], 1)
    x = np.where(x > 1 - 1e-6, 1.0, np.where(x < 1e-6, 0.0, x))
    chosen, positions = conditions(x), x[: corners * size].reshape(corners, size)
    lowest = "the lowest stress allowed is used"
    if size == 1 and "lowest" not in search and "end" in search:
        lowest = "it tests at use itself, so check that the life and search.end are in one unit"
    needs_levels = bool(goal.knowledge.model.coordinates(Role.SLOPE))  # with the relation known, one level is best
    limits = {
        lowest: (positions == 0).any(),
        "the levels close up, so choose another criterion": needs_levels and np.ptp(positions, axis=0).min() < 1e-3,
    }
    notices = []
    if problem.loss(chosen, units) < SINGULAR:
        is_on_floor = problem.floor and problem.spare(chosen, units).min() < 0.02 * problem.floor
        limits["a level expects just search.min_failures"] = is_on_floor
        if met := [what for what, is_met in limits.items() if is_met]:
            notices.append(on_limit("; ".join(met)))
    name, grid = region.terms[0].column, np.linspace(0, 0.95, 30)
    varied = [conditions(np.append(position, x[1:])) for position in grid]
    curve = (
        f"{name} at the low level",
        np.array([levels[0][name] for levels in varied]),
        np.array([problem.loss(levels, units) for levels in varied]),
        chosen[0][name],
    )
    merged: dict[tuple[float, ...], float] = {}
    for level, count in sorted(zip(chosen, units, strict=True), key=lambda pair: tuple(pair[0].values())):
        merged[tuple(level.values())] = merged.get(tuple(level.values()), 0) + count
    layout = problem.layout(
        [dict(zip(chosen[0], values, strict=True)) for values in merged], np.array(list(merged.values()))
    )
    return Choice(
        layout,
        problem.details(layout),
        (curve[0], curve[1], curve[2] - problem.loss(chosen, units) + goal.loss(layout), curve[3]),
        tuple(notices),
    )
