"""Read the plan file of a test of wear, search, and try the result."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesalt.analysis.methods import Analysis
from bayesalt.common import limits
from bayesalt.common.errors import Notice
from bayesalt.common.settings import Settings
from bayesalt.experiment.description import Experiment
from bayesalt.inference.interval import normal_quantile
from bayesalt.inference.mle import refit
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.refusals import Refusal
from bayesalt.model.spec import ModelSpec
from bayesalt.planning.goal import SINGULAR
from bayesalt.planning.knowledge import read_knowledge
from bayesalt.planning.trial import sensitivity, trial_notices
from bayesalt.planning.wear_search import KEYS, ReadingGroup, ReadingLayout, WearGoal, search_readings, stress_ranges
from bayesalt.responses.of_readings import response_of
from bayesalt.responses.wear.description import read_wear_experiment, read_wear_test
from bayesalt.responses.wear.family import wear_response
from bayesalt.responses.wear.rows import Measured
from bayesalt.responses.wear.stating import wear_spec_from_settings

PLAN_TABLES = ("values", "prior", "goal", "search", "check")
_ROWS_AT_ONCE = 100_000
_FIRST_UNITS = 100  # with which a plan for a wanted precision is first made
_NOT_IDENTIFIED = Notice(
    "not_identified",
    "This design cannot separate the parameters, as its information is singular: add stresses, times or units, or fix"
    " a parameter.",
)


@dataclass(frozen=True, eq=False)
class WearPlanned:
    """A plan for readings. ``results`` is the JSON, less its format and warnings."""

    goal: WearGoal
    layout: ReadingLayout
    results: dict[str, Any]
    notices: tuple[Notice, ...]
    precision: float | None = None


def _given(spec: ModelSpec, test: Settings) -> ReadingLayout:
    """Read a [test], and count the units that share a stress and their times."""
    items, rows = read_wear_test(spec, test)
    unit = rows.unit[0] if wear_response(spec).reads_again else np.arange(rows.count.size)
    units = pd.DataFrame({"history": rows.history[0], "time": rows.time[0]}).groupby(unit)
    kinds = units.agg({"history": "first", "time": tuple}).value_counts(sort=False)
    return ReadingLayout([ReadingGroup(items[history], times, count) for (history, times), count in kinds.items()])


def _rough_test(spec: ModelSpec, settings: Settings) -> Experiment:
    """Scale the model to a test like the one to be planned, at the middle of any ranges."""
    search, prior = settings.table("search"), settings.table("prior").values
    middle = {name: float(np.mean(ends)) for name, ends in prior.items() if name not in ("life", "draws")}
    middle |= {"life": prior["life"] | {"time": float(np.mean(prior["life"]["time"]))}} if "life" in prior else {}
    values = Settings(settings.table("values", required=True).values | middle, "values")
    if "search" not in settings:
        return read_wear_experiment(spec, settings.table("test"), values)
    end = max(search.numbers("times", [], above=-1e-300) or [search.number("end", above=0)])
    ranges = stress_ranges(search, settings.table("goal"), spec.columns)
    test = {"units": 4, "times": [0, end / 4, end / 2, end]}
    test |= {"levels": {name: list(ends) for name, ends in ranges.items()}} if ranges else {}
    return read_wear_experiment(spec, Settings(test, "search"), values)


def _described(goal: WearGoal, layout: ReadingLayout) -> dict[str, Any]:
    columns = goal.knowledge.model.spec.columns
    described: dict[str, Any] = {
        "units": [it.units for it in layout.groups],
        "times": [[*it.times] for it in layout.groups],
    }
    levels = [[it.history[name] for name in columns] for it in layout.groups if isinstance(it.history, dict)]
    if len(levels) == len(layout.groups):
        described["levels"] = [level[0] if len(columns) == 1 else level for level in levels]
    return described | ({"se": math.sqrt(goal.variance(goal.expect(layout)[0]))} if goal.quantity else {})


def _tried(goal: WearGoal, layout: ReadingLayout, count: int, rng: np.random.Generator) -> dict[str, Any]:
    """Simulate and fit the test, at the centre of the planning values."""
    model, point, response = goal.knowledge.model, goal.knowledge.centre, wear_response(goal.knowledge.model.spec)
    units = [(number, group.times) for number, group in enumerate(layout.groups) for _ in range(group.units)]
    readings = [(time, number, unit) for unit, (number, times) in enumerate(units) for time in times]
    time, history, unit = map(np.array, zip(*readings, strict=True))
    spec = model.spec.with_units(tuple(map(str, range(len(units) * response.reads_again))))
    timeline = Timeline(replace(model, spec=spec), Histories.of([group.history for group in layout.groups]))
    design = response.schedule(Measured.at(1.0 * time, 0.0 * time, 0.0 * time, history, 0, unit), -np.inf, np.inf)
    estimates, batch = [], max(1, _ROWS_AT_ONCE // len(time))
    for done in range(0, count, batch):
        tests = design.draw(timeline, model.theta(point[None]), min(batch, count - done), rng)
        fits = refit(Likelihood(timeline, tests), point)
        estimates.append(np.where(fits.usable, goal.quantity(fits.optima.point) if goal.quantity else 0.0, np.nan))
    values = np.concatenate(estimates)
    finite = values[np.isfinite(values)]
    sd = float(finite.std(ddof=1)) if goal.quantity and len(finite) > 1 else None
    return {"samples": count, "sd": sd, "no_mle": float(np.isnan(values).mean())}


def plan_readings(settings: Settings, fit: Analysis | None, seed: int) -> WearPlanned:
    """Choose a plan, or evaluate the one given, or both."""
    search, wishes = settings.table("search").only(*KEYS), settings.table("goal")
    if "continue" in settings:
        raise Refusal.EXTENDED_READINGS.error()
    of_model = Settings({key: value for key, value in settings.values.items() if key not in PLAN_TABLES})
    spec = wear_spec_from_settings(response_of, of_model) if fit is None else fit.model.spec
    if spec.grouped_by_lot:
        raise Refusal.PLANNED_LOTS.error()
    model = _rough_test(spec, settings).model if fit is None else fit.model
    wishes.text("criterion", "V", ("V", "D"))
    goal = WearGoal.read(wishes, read_knowledge(settings, model, fit, seed))
    assert isinstance(goal, WearGoal)
    level, precision = wishes.number("level", 0.95, 0, 1), wishes.number("precision", None, above=1)
    wanted_se = precision and math.log(precision) / normal_quantile(level)
    layout = given = _given(spec, settings.table("test")) if "test" in settings else None
    if "search" in settings:
        ranges = stress_ranges(search, wishes, spec.columns)
        if wanted_se and "units" not in search:
            units = goal.units_for(search_readings(search, goal, ranges, _FIRST_UNITS), wanted_se)  # type: ignore[arg-type]
        else:
            units = search.whole("units")
        layout = search_readings(search, goal, ranges, limits.whole_number('"search.units"', units, 1, 10_000))
    assert layout is not None
    results: dict[str, Any] = {"kind": "readings", "criterion": goal.criterion, "stresses": spec.columns}
    results |= {"bayesian": goal.knowledge.bayesian, "seed": seed, "level": level}
    if (loss := goal.loss_of(goal.expect(layout)[0])) >= SINGULAR:
        return WearPlanned(goal, layout, results, (_NOT_IDENTIFIED,))
    results |= _described(goal, layout)
    if wanted_se:
        results["units_needed"] = goal.units_for(layout, wanted_se)  # type: ignore[arg-type]
    if given is not None and given is not layout:
        given_loss = goal.loss_of(goal.expect(given)[0] * layout.units / given.units)
        results["given"] = _described(goal, given) | {"efficiency": math.exp(loss - given_loss)}
    samples = settings.table("check").whole("samples", 1000, 10, limits.SAMPLES)
    results["simulation"] = _tried(goal, layout, samples, np.random.default_rng(seed))
    results["sensitivity"] = sensitivity(goal, layout)  # type: ignore[arg-type]
    return WearPlanned(goal, layout, results, tuple(trial_notices(goal, results)), precision)
