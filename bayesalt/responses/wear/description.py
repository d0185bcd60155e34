"""Read a test of wear and its true values from TOML."""

from dataclasses import replace

import numpy as np

from bayesalt.common import limits
from bayesalt.common.errors import InputError
from bayesalt.common.settings import Settings
from bayesalt.common.types import Stresses
from bayesalt.data.profiles import Profile
from bayesalt.experiment.description import (
    Experiment,
    group_settings,
    read_history,
    read_theta,
    settled,
    with_lots,
)
from bayesalt.experiment.design import Group
from bayesalt.model.dataset import scaled_to, timeline_of
from bayesalt.model.effects import LOT
from bayesalt.model.histories import Histories
from bayesalt.model.spec import ModelSpec
from bayesalt.responses.wear.family import wear_of, wear_response
from bayesalt.responses.wear.part import Sizes, WearPart
from bayesalt.responses.wear.rows import Measured
from bayesalt.responses.wear.trend import direction

_GROUP_KEYS = ("units", "stress", "profile", "repeat", "times")


def _rows(test: Settings, groups: list[Settings], spec: ModelSpec) -> Measured:
    """Give the readings, with no values yet. A destructive test has its ``units`` at each time."""
    units = with_lots(test, [Group(number, group.whole("units")) for number, group in enumerate(groups)], spec)
    rows, first = [], 0
    for group, settings in zip(units, groups, strict=True):
        times, count = settings.numbers("times", above=-1e-300), int(group.units)
        if times != sorted(set(times)) or not any(times):
            raise settings.refuse("times", "give rising times, with one above 0")
        if (first + count) * len(times) > limits.SIMULATED_UNITS:
            raise settings.refuse("units", f"up to {limits.SIMULATED_UNITS:,} readings can be simulated; ask for fewer")
        lot = np.repeat(*np.transpose(group.lots or [(0, count)]))
        unit = first + np.arange(count) if wear_of(spec).unit else np.zeros(count, int)
        of_units = np.repeat([np.full(count, group.history), lot, unit], len(times), axis=1)
        rows.append([np.tile(times, count).astype(float), *of_units])
        first += count
    time, history, lot, unit = (np.concatenate(field) for field in zip(*rows, strict=True))
    return Measured.at(time, 0 * time, 0 * time, history, lot, unit)


def _stated(truth: Settings, spec: ModelSpec, name: str) -> float:
    if name not in spec.fix and name not in truth:
        raise InputError(f'"{truth.where}" leaves "{name}" unknown; give its value')
    positive = name == "sigma" or wear_of(spec).log
    return float(spec.fix[name] if name in spec.fix else truth.number(name, above=0 if positive else -np.inf))


def read_wear_test(spec: ModelSpec, test: Settings) -> tuple[list[Stresses | Profile], Measured]:
    """Read a [test]: each group's stress, and the readings."""
    groups = group_settings(test, _GROUP_KEYS, ("floor", "ceiling"))
    items = [read_history(group, spec) for group in groups]
    for group, item in zip(groups, items, strict=True):
        if isinstance(item, Profile) and not item.repeats and max(group.numbers("times")) > item.knots[-1]:
            raise group.refuse("times", f"the profile ends sooner, at {item.knots[-1]:g}; extend it")
    return items, _rows(test, groups, spec)


def read_wear_experiment(spec: ModelSpec, test: Settings, truth: Settings) -> Experiment:
    """Read a [test] and its [truth]."""
    wear, (items, rows) = wear_of(spec), read_wear_test(spec, test)
    as_y = np.log if wear.log else np.asarray
    start, sigma = float(as_y(_stated(truth, spec, "start"))), _stated(truth, spec, "sigma")
    spec = replace(settled(spec, items), family=wear.changed(sign=direction(wear, start)))
    spec = spec.with_effects(LOT, names=tuple(f"L{number + 1}" for number in range(rows.lot.max() + 1)))
    spec = spec.with_units(tuple(f"U{number + 1}" for number in range(rows.unit.max() + 1) if wear.unit))
    if wear.process and (wear.process == "gamma" or not rows.time.min()):  # as in a fit, the start is then known
        spec = replace(spec, fix={**spec.fix, "start": _stated(truth, spec, "start")})
    histories, way = Histories.of(items), abs(wear.level(start) - start)
    sizes = Sizes(start, sigma, sigma, way / 2, way)
    part = WearPart.sized(spec, histories, np.ones(len(items)), np.log(rows.time.max()), sizes)
    timeline = timeline_of(spec, [part], histories)
    theta, least = read_theta(truth, timeline.model), 0 if wear.log else -np.inf
    floor = as_y(test.number("floor", above=least)) if "floor" in test else -np.inf
    ceiling = (
        as_y(test.number("ceiling", above=max(least, test.number("floor", least)))) if "ceiling" in test else np.inf
    )
    unaged = np.full(rows.y.shape, start)
    design = wear_response(spec).schedule(replace(rows, lower=unaged, upper=unaged), float(floor), float(ceiling))
    with np.errstate(all="ignore"):
        sample = design.draw(timeline, theta[None], 1, np.random.default_rng(0))
    if not np.abs(sample.y).max() < (700 if wear.log else 1e150):
        raise InputError("the true values give readings that no float can hold; check their units")
    better = scaled_to(spec, histories, sample)
    return Experiment(better, design, timeline.model.rescaled(theta, better.model))
