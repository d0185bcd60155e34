"""Read a plan file, search, and try the result."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.stated_values import doubtful_planning_values
from bayesalt.common import limits
from bayesalt.common.errors import InputError, Notice
from bayesalt.common.limits import fresh_seed
from bayesalt.common.settings import Settings
from bayesalt.common.types import Stresses
from bayesalt.data.labels import label_of
from bayesalt.data.profiles import Profile
from bayesalt.experiment.description import lay_out, read_test
from bayesalt.experiment.design import Design
from bayesalt.inference.interval import normal_quantile
from bayesalt.model.refusals import Refusal
from bayesalt.model.spec import ModelSpec
from bayesalt.planning import demonstration, levels, ratio, removals, timing
from bayesalt.planning.continuing import Continuation, read_continuation
from bayesalt.planning.goal import SINGULAR, Choice, Goal, Layout
from bayesalt.planning.knowledge import read_knowledge
from bayesalt.planning.trial import sensitivity, simulate_plan, trial_notices
from bayesalt.planning.wear import PLAN_TABLES, WearPlanned, plan_readings
from bayesalt.responses.lives.stating import MODEL_KEYS, spec_from_settings
from bayesalt.responses.wear.stating import WEAR_KEYS
from bayesalt.storage import load

_KEYS = {
    "levels": levels.KEYS,
    "steps": timing.STEP_KEYS,
    "inspections": timing.INSPECTION_KEYS,
    "spacing": ratio.SPACING_KEYS,
    "published-ratio": ratio.RULE_KEYS,
    "removals": removals.KEYS,
    "demonstration": demonstration.KEYS,
}


@dataclass(frozen=True, eq=False)
class Planned:
    """A plan, with all that was learnt about it. ``results`` is the JSON, less its format and warnings."""

    goal: Goal
    choice: Choice
    results: dict[str, Any]
    notices: tuple[Notice, ...]
    precision: float | None = None


def _span(search: Settings, goal: Settings, spec: ModelSpec) -> list[Stresses]:
    """List the stresses that the file names, by which the model is scaled."""
    named = [level for key in ("steps", "levels") if key in search for level in levels.listed_levels(search, key)]
    if "highest" in search:
        named += [search.table("highest").values, goal.table("use").values | search.table("lowest").values]
    conditions = []
    for values in (level for level in named if level):
        table = Settings(values, "search").only(*spec.columns)
        if missing := [name for name in spec.columns if name not in table]:
            raise InputError(f'"search" or "goal.use" gives no value for the stress "{missing[0]}"; add one')
        conditions.append(
            {
                name: label_of(values[name]) if name in spec.factors else float(table.number(name))
                for name in spec.columns
            }
        )
    return conditions


def _search(kind: str, search: Settings, goal: Goal, given: Layout | None, rng: np.random.Generator) -> Choice:
    alone = {"levels": levels.search_levels, "steps": timing.search_steps, "spacing": ratio.search_spacing}
    if kind in alone:
        return alone[kind](search, goal)
    if given is None:
        raise InputError(f'"test" is missing; a search of kind "{kind}" needs a [test] table that describes the groups')
    if kind == "published-ratio":
        return ratio.published_ratio(search, goal, given, rng)
    return (timing.search_inspections if kind == "inspections" else removals.search_removals)(search, goal, given)


def _sized(kind: str, search: Settings, goal: Goal, se: float, rng: np.random.Generator) -> Choice:
    """Search with the fewest units that reach a standard error."""
    units, choice = 200, None
    for attempt in range(12):
        choice = _search(kind, Settings(search.values | {"units": units}, "search"), goal, None, rng)
        if goal.loss(choice.layout) >= SINGULAR:
            break
        needed = max(goal.units_for(choice.layout, se), 7)
        if needed == units or (needed < units and attempt > 3):
            break
        units = needed
    assert choice is not None
    return choice


def _describe(goal: Goal, layout: Layout) -> dict[str, Any]:
    information, failures = goal.expect(layout)
    described: dict[str, Any] = {
        "units": [int(group.units) for group in layout.design.groups],
        "expected_failures": failures.tolist(),
    }
    constant = [history for history in layout.histories if not isinstance(history, Profile)]
    if len(constant) == len(layout.histories):
        columns = goal.knowledge.model.spec.columns
        described = {
            "levels": [
                level[columns[0]] if len(columns) == 1 else [level[name] for name in columns] for level in constant
            ]
        } | described
    if goal.quantity is not None:
        name = {"quantile": "se_log_quantile", "mean": "se_log_mean", "reliability": "se_reliability_score"}[
            goal.quantity.kind
        ]
        described["se"] = described[name] = math.sqrt(goal.variance(information))
    return described


def _continuing(goal: Goal, running: Continuation) -> tuple[Goal, dict[str, Any]]:
    """Give the goal with a running test counted, and what that test alone achieves."""
    counted, nothing = replace(goal, knowledge=running.counted_in(goal.knowledge)), 0 * running.added[None]
    continued: dict[str, Any] = {
        "time": running.time,
        "survivors": running.survivors,
        "expected_failures": running.failures,
    }
    if goal.quantity is not None:
        so_far = replace(goal, knowledge=replace(goal.knowledge, information=running.so_far))
        continued |= {"se_now": math.sqrt(so_far.variance(nothing)), "se": math.sqrt(counted.variance(nothing))}
    return counted, continued


def _earlier_fit(settings: Settings, fit: Analysis | None) -> Analysis | None:
    named = [table for table in (settings.table("values"), settings.table("prior")) if "fit" in table]
    fit = load(settings.folder / named[0].text("fit")).analysis if named and fit is None else fit
    if fit is not None and (clash := [key for key in (*MODEL_KEYS, *WEAR_KEYS) if key in settings]):
        raise settings.refuse(clash[0], "the model comes from the earlier fit; leave this key out")
    return fit


def make_plan(
    source: Any, fit: Analysis | None = None, seed: int | None = None
) -> Planned | WearPlanned | demonstration.Demonstrated:
    """Choose a plan, or evaluate the one given, or both."""
    settings = Settings.read(source).only(*MODEL_KEYS, *WEAR_KEYS, *PLAN_TABLES, "test", "continue")
    check, search, wishes = (
        settings.table("check").only("samples", "seed"),
        settings.table("search"),
        settings.table("goal", required=True),
    )
    seed = check.whole("seed", 1, 0, limits.SEED) if seed is None else fresh_seed(seed)
    samples, rng = check.whole("samples", 1000, 10, limits.SAMPLES), np.random.default_rng(seed)
    if not {"search", "test", "continue"} & {*settings.values}:
        raise settings.refuse("search", "add a [search] table to choose a plan, or a [test] table to evaluate one")
    fit = _earlier_fit(settings, fit)
    if "path" in settings or (fit is not None and fit.model.spec.response.stated(fit.model.spec.family)):
        return plan_readings(settings, fit, seed)
    settings.only(*MODEL_KEYS, *PLAN_TABLES, "test", "continue")
    usual = "demonstration" if "reliability" in wishes else "steps" if "steps" in search else "levels"
    kind = search.text("kind", usual, _KEYS)
    search.only("kind", "round_to", *_KEYS[kind])
    spec = spec_from_settings(settings) if fit is None else fit.model.spec
    if spec.effects:
        raise Refusal.PLANNED_LOTS.error()
    if not spec.response.has_closed_forms:
        raise Refusal.PLANNED_SPECIAL.error()
    if kind == "demonstration":
        if "continue" in settings:
            raise settings.refuse("continue", "a demonstration starts anew; for a running test, fit it with --extend T")
        return demonstration.plan_demonstration(settings, spec, fit, seed)
    given = Layout(*read_test(settings.table("test"), spec)) if "test" in settings else None
    span = [*(given.histories if given else ()), *_span(search, wishes, spec)]
    if "continue" in settings and fit is not None:
        span += map(fit.timeline.histories.item, range(min(fit.timeline.histories.count, limits.USES)))
    if not span:
        raise search.refuse(
            {"steps": "steps"}.get(kind, "highest"),
            "give the stresses that may be used" if kind in ("levels", "steps", "spacing") else "add a [test] table",
        )
    goal = Goal.read(wishes, read_knowledge(settings, lay_out(spec, span).model, fit, seed))
    level = wishes.number("level", 0.95, 0, 1)
    precision = wishes.number("precision", above=1) if "precision" in wishes else None
    wanted_se = precision and math.log(precision) / normal_quantile(level)
    results: dict[str, Any] = {
        "criterion": goal.criterion,
        "stresses": spec.columns,
        "bayesian": goal.knowledge.bayesian,
        "seed": seed,
        "level": level,
    }
    if "continue" in settings:
        goal, results["continued"] = _continuing(goal, read_continuation(settings, goal.knowledge, fit))
    if "search" not in settings and given is None:
        return Planned(goal, Choice(Layout([], Design(())), {}), results, ())
    if "search" not in settings:
        assert given is not None
        choice = Choice(given, {})
    elif wanted_se and "units" not in search and kind in ("levels", "steps"):
        choice = _sized(kind, search, goal, wanted_se, rng)
    else:
        choice = _search(kind, search, goal, given, rng)
    if (loss := goal.loss(choice.layout)) >= SINGULAR:
        cure = (
            "inspect twice a step, or fix δ"
            if kind == "steps"
            else "add stress levels or inspections, test longer, or fix a parameter"
        )
        return Planned(
            goal,
            replace(choice, curve=None),
            results,
            (
                Notice(
                    "not_identified",
                    f"This design cannot separate the parameters, as its information is singular: {cure}.",
                ),
            ),
        )
    results |= _describe(goal, choice.layout) | choice.details
    model = goal.knowledge.model
    notices = [*doubtful_planning_values(model, model.theta(goal.knowledge.centre[None])[0]), *choice.notices]
    if kind in ("levels", "spacing") and "highest" in search:
        rounded = levels.settable(search, goal, choice.layout)
        results["settable"] = _describe(goal, rounded) | {"efficiency": math.exp(loss - goal.loss(rounded))}
    if wanted_se:
        results["units_needed"] = goal.units_for(choice.layout, wanted_se)
    if given is not None and given is not choice.layout:
        # Efficiency is per unit: the share of the given plan's units with which the optimum would do as well.
        given_loss = goal.loss_of(goal.expect(given)[0] * choice.layout.units / given.units)
        results["given"] = _describe(goal, given) | {"efficiency": math.exp(loss - given_loss)}
        if given_loss >= SINGULAR:
            notices.append(
                Notice(
                    "not_identified",
                    "The plan in [test] cannot separate the parameters; add stress levels or inspections.",
                )
            )
    results["simulation"] = simulate_plan(goal, choice.layout, samples, rng)
    results["sensitivity"] = sensitivity(goal, choice.layout)
    notices += trial_notices(goal, results)
    return Planned(goal, choice, results, tuple(notices), precision)
