"""Read a test and its true values from TOML."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesalt.common import limits
from bayesalt.common.errors import InputError, listed
from bayesalt.common.settings import Settings, as_list
from bayesalt.common.types import Array, Stresses
from bayesalt.data.labels import label_of
from bayesalt.data.profiles import Profile, read_profiles
from bayesalt.data.sources import open_sheet
from bayesalt.experiment.conditional import Conditional
from bayesalt.experiment.design import Design, Group
from bayesalt.experiment.information import expected_samples
from bayesalt.model.dataset import check_profile, scaled_to, settle_terms
from bayesalt.model.effects import LOT
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.life_model import LifeModel
from bayesalt.model.lookup import addressed, parameters_named, stated_parameters
from bayesalt.model.parameters import Parameter, rank_of, row_sizes
from bayesalt.model.quantities import Quantile
from bayesalt.model.samples import Samples
from bayesalt.model.spec import ModelSpec
from bayesalt.model.use import Use

SCHEME_KEYS = ("end", "failures", "removals", "inspections", "withdraw_at", "withdrawals", "share")
_GROUP_KEYS = ("units", "stress", "profile", "repeat", *SCHEME_KEYS)
_TEST_KEYS = ("group", "levels", "lots", "nested")


@dataclass(frozen=True, eq=False)
class Experiment:
    """A test together with the true values of its model."""

    timeline: Timeline
    design: Design | Conditional
    theta: Array

    @property
    def model(self) -> LifeModel:
        """The model, scaled to the test."""
        return self.timeline.model

    def draw(self, count: int, rng: np.random.Generator) -> Samples:
        """Simulate the test."""
        units = count * self.design.rows_drawn
        if units > limits.SIMULATED_UNITS:
            raise InputError(
                f"that makes {units:,.0f} units, and up to {limits.SIMULATED_UNITS:,} can be simulated at once; ask for"
                " fewer"
            )
        return self.design.draw(self.timeline, self.theta[None], count, rng)


def read_group(settings: Settings, history: int, units: float) -> Group:
    """Read the keys that describe a censoring scheme."""
    end = settings.number("end", math.inf, above=0)
    looks, stops = settings.numbers("inspections", [], above=0), settings.numbers("withdraw_at", [], above=0)
    if "failures" in settings or "removals" in settings:
        if clash := [key for key in ("inspections", "withdraw_at", "withdrawals", "share") if key in settings]:
            raise settings.refuse(clash[0], "it cannot be combined with a stop at a number of failures; leave one out")
        if "removals" not in settings:
            failures = settings.whole("failures", most=int(min(units, limits.SIMULATED_UNITS)))
            return Group(history, units, end, (0,) * (failures - 1) + (int(units) - failures,))
        removals = settings.numbers("removals", above=-1)
        if any(count % 1 for count in removals) or settings.whole("failures", len(removals)) != len(removals):
            raise settings.refuse("removals", "give one whole number for each failure")
        try:
            return Group(history, units, end, tuple(map(int, removals)))
        except InputError as error:
            raise settings.refuse("removals", str(error)) from None
    end = max(looks) if looks and "end" not in settings else end
    for key, times in (("inspections", looks), ("withdraw_at", stops)):
        if times != sorted(set(times)) or any(time > end for time in times):
            raise settings.refuse(key, "give rising times, none after the end")
    if looks and not set(stops) <= set(looks):
        raise settings.refuse("withdraw_at", "units can be withdrawn only at inspections; give some of those times")
    stops = stops or looks
    times = tuple(time for time in looks or stops if time < end)
    if "withdrawals" in settings and "share" in settings:
        raise settings.refuse("share", 'give either "share" or "withdrawals"')
    if not stops and ("withdrawals" in settings or "share" in settings):
        raise settings.refuse("withdraw_at", "give the times at which units are withdrawn")
    counts = settings.numbers("withdrawals", [], above=-1)
    if counts and (
        len(counts) not in (len(stops), sum(time < end for time in stops)) or any(count % 1 for count in counts)
    ):
        raise settings.refuse("withdrawals", f"give {len(stops)} whole numbers, one for each time")
    share, leaving = read_share(settings), dict(zip(stops, counts, strict=False))
    shares = tuple(share * (time in stops) for time in times) if share else ()
    return Group(history, units, end, (), times, tuple(leaving.get(time, 0) for time in times), shares, bool(looks))


def read_share(settings: Settings) -> float:
    """Read the share of survivors withdrawn each time."""
    if not 0 <= (share := settings.number("share", 0.0)) < 1:
        raise settings.refuse("share", "give a share from 0 up to, but not, 1")
    return float(share)


def read_profile(settings: Settings, spec: ModelSpec) -> Profile:
    """Read the key ``profile``: a file's name, or a list of segments with the columns of a profile file."""
    given = settings.values["profile"]
    if isinstance(given, str):
        source: Any = settings.folder / given
    else:
        names = ["start", "end", "duration", *spec.columns, *(f"{name}_end" for name in spec.columns)]
        source = pd.DataFrame([segment.only(*names).values for segment in settings.tables("profile")])
    profiles, _ = read_profiles(
        open_sheet(source, spec.columns), spec.columns, spec.factors, settings.flag("repeat"), units=spec.stress_units
    )
    if len(profiles) > 1:
        raise settings.refuse("profile", "a group runs one profile; give each its own group")
    return next(iter(profiles.values()))


def read_history(settings: Settings, spec: ModelSpec) -> Stresses | Profile:
    """Read a group's ``stress`` and ``profile``."""
    profile = read_profile(settings, spec) if "profile" in settings else None
    needed = [name for name in spec.columns if profile is None or name not in profile.start]
    stress = settings.table("stress").only(*needed)
    if missing := [name for name in needed if name not in stress]:
        raise stress.refuse(missing[0], "give each group a value for every stress")
    values = {
        name: label_of(stress.values[name]) if name in spec.factors else float(stress.number(name)) for name in needed
    }
    return profile.holding(values) if profile else values


def group_settings(test: Settings, keys: Sequence[str], of_test: Sequence[str]) -> list[Settings]:
    """Give each group's keys; those under [test] hold for all."""
    test.only(*_TEST_KEYS, *of_test, *keys)
    shared = {key: value for key, value in test.values.items() if key in keys}
    if "levels" not in test:
        groups = [group.only(*keys) for group in test.tables("group")] or [Settings({}, test.where)]
        return [Settings(shared | group.values, group.where, test.folder) for group in groups]
    columns = {name: as_list(values) for name, values in test.table("levels").values.items()}
    if len(lengths := {len(values) for values in columns.values()}) != 1 or "group" in test or 0 in lengths:
        raise test.refuse("levels", 'give one list of equal length for each stress, and no "group"')
    count, units = lengths.pop(), test.numbers("units")
    if len(units) not in (1, count):
        raise test.refuse("units", f"give one number, or {count}")
    stresses = [
        test.table("stress").values | {name: values[i] for name, values in columns.items()} for i in range(count)
    ]
    return [
        Settings(shared | {"stress": term, "units": units[i % len(units)]}, test.where, test.folder)
        for i, term in enumerate(stresses)
    ]


def _dealt_into_lots(test: Settings, groups: list[Group]) -> list[Group]:
    """Share the units evenly among ``lots``: each lot among all groups, or if ``nested`` each lot within one."""
    lots, dealt, dealt_groups = test.whole("lots", most=int(sum(group.units for group in groups))), 0, []
    if (nested := test.flag("nested")) and lots < len(groups):
        raise test.refuse("lots", f"a nested lot is in one group, so give at least {len(groups)}")
    for group, numbers in zip(groups, np.array_split(np.arange(lots), len(groups)), strict=True):
        numbers = numbers if nested else np.roll(np.arange(lots), -dealt)
        if nested and group.units < len(numbers):
            raise test.refuse("lots", "a group has more lots than units; give fewer")
        each, extra = divmod(int(group.units), len(numbers))
        pairs = [(lot, each + (place < extra)) for place, lot in enumerate(numbers.tolist()) if each or place < extra]
        dealt_groups.append(replace(group, lots=tuple(sorted(pairs))))
        dealt += int(group.units)
    return dealt_groups


def with_lots(test: Settings, groups: list[Group], spec: ModelSpec) -> list[Group]:
    """Deal the groups' units into lots if the model has any, and otherwise refuse the keys of lots."""
    if spec.lot:
        return _dealt_into_lots(test, groups)
    if unused := [key for key in ("lots", "nested") if key in test]:
        raise test.refuse(unused[0], 'it needs a model with lots; add lot = "lot" above the tables')
    return groups


def read_test(test: Settings, spec: ModelSpec) -> tuple[list[Stresses | Profile], Design]:
    """Read a [test] table."""
    histories, groups = [], []
    for number, settings in enumerate(group_settings(test, _GROUP_KEYS, ["masked"])):
        histories.append(history := read_history(settings, spec))
        groups.append(group := read_group(settings, number, settings.whole("units")))
        if isinstance(history, Profile) and not history.repeats and group.end > history.knots[-1] * (1 + 1e-12):
            if "end" in settings or "inspections" in settings:
                raise settings.refuse(
                    "end" if "end" in settings else "inspections",
                    f"the profile ends sooner, at {history.knots[-1]:g}; extend it",
                )
            # A test ends with its profile.
            groups[-1] = read_group(
                Settings(settings.values | {"end": history.knots[-1].item()}, settings.where), number, group.units
            )
    if any(group.end == math.inf for group in groups) and all(
        "susceptible" in part.family.shapes for part in spec.parts
    ):
        raise test.refuse("end", "not every unit can fail, so the test needs an end")
    groups = with_lots(test, groups, spec)
    return histories, Design(tuple(groups), test.number("masked", 0.0, -1e-9, 1))


def settled(spec: ModelSpec, items: Sequence[Stresses | Profile]) -> ModelSpec:
    """Check stress histories against a model, and settle its units and levels."""
    profiles = [item if isinstance(item, Profile) else Profile.constant(item) for item in items]
    spec = settle_terms(spec, {name: [level for p in profiles for level in p.start[name]] for name in spec.columns})
    for profile in profiles:
        check_profile(spec.every_term, profile)
    return spec


def lay_out(spec: ModelSpec, items: Sequence[Stresses | Profile], time: float = 1.0) -> Timeline:
    """Scale a model of lives to some stress histories, and to a typical time."""
    typical = Samples.of(np.full(len(items), time), time, 0.0, 1.0, np.arange(len(items)))
    return scaled_to(settled(spec, items), Histories.of(items), typical)


def _is_known(model: LifeModel, name: str) -> bool:
    try:
        return bool(parameters_named(model, name))
    except InputError:
        return False


def read_theta(values: Settings, model: LifeModel) -> Array:
    """Solve for theta from parameters' values and from ``life`` statements: "a share p fails by this time here"."""
    values = values.flattened("life")
    stated = {name: values.numbers(name) for name in values.values if addressed(model, name)[1] != "life"}
    given = {**model.spec.fix, **stated}
    try:
        named = stated_parameters(model, given)
    except InputError as error:
        culprit = next(name for name in given if not _is_known(model, name))
        raise InputError(f'"{values.name(culprit)}": {error}') from None
    rows, rights = [], []
    for name, value in given.items():
        parameters = [parameter for parameter, stated_as in named if stated_as == name]
        numbers = as_list(value) * (len(parameters) if len(as_list(value)) == 1 else 1)
        if len(numbers) < len(parameters) or (len(numbers) > len(parameters) and name not in model.spec.symbols):
            raise values.refuse(name, f"give {len(parameters)} value(s), for {listed(p.label for p in parameters)}")
        for parameter, number in zip(parameters, numbers, strict=False):
            rows.append(parameter.weights)
            rights.append(parameter.to_linear(number, values.name(name)) - parameter.offset)
    lives = []
    for key in (key for key in values.values if key not in stated):
        parts = addressed(model, key)[0]
        if len(parts) > 1:
            raise values.refuse(key, f"state each mode's life in its own table, as in [{values.name(model.modes[0])}]")
        for life in values.tables(key):
            stresses = model.conditions(life.only("p", "time", "stress").table("stress").values, life.name("stress"))
            scale = model.parameters_at(stresses, parts[0])["scale"]
            rows.append(scale.weights)
            rights.append(math.log(life.number("time", above=0)) - scale.offset)
            quantile = Quantile(Use(model, stresses, scale.mode), life.number("p", above=0, below=1))
            lives.append((quantile, scale))
    return _solve(values, model, np.array(rows).reshape(-1, model.full), np.array(rights), lives)


def _solve(
    values: Settings, model: LifeModel, rows: Array, rights: Array, lives: list[tuple[Quantile, Parameter]]
) -> Array:
    rank = rank_of(rows)
    if rank < model.full:
        missing = [p.label for p in model.parameters if rank_of([*rows, p.weights]) > rank]
        raise InputError(
            f'"{values.where}" leaves {listed(missing)} unknown; give values by name, '
            "or life = { p = 0.1, time = 1000, stress = { ... } } in place of the intercept"
        )
    shift, sizes = np.zeros(len(rows)), row_sizes(rows)
    rows = rows / sizes[:, None]
    for _ in range(100):  # one pass is enough unless a shape follows the stress
        theta = np.linalg.lstsq(rows, (rights - shift) / sizes, rcond=None)[0]
        for place, (quantile, scale) in enumerate(lives, len(rows) - len(lives)):
            shift[place] = quantile.of_theta(theta[None])[0] - theta @ scale.weights - scale.offset
        if np.allclose(rows @ theta, (rights - shift) / sizes, rtol=1e-12, atol=1e-10):
            return np.asarray(theta)
        if not np.isfinite(shift).all():
            break
    raise InputError(f'the values in "{values.where}" contradict each other or "fix"; give each parameter once')


def centred(timeline: Timeline, design: Design, theta: Array) -> Experiment:
    """Scale a model to where the test's failures are expected."""
    # The number of failures matters here and their order does not, so a plain end stands in for removals.
    plain = Design(tuple(Group(group.history, group.units, group.end) for group in design.groups))
    expected = expected_samples(plain, timeline.within_lot(), theta[None])
    if not np.isfinite(expected.count).all():
        raise InputError("the true values give lives that no float can hold; check their units")
    better = scaled_to(timeline.model.spec, timeline.histories, expected.one(0))
    return Experiment(better, design, timeline.model.rescaled(theta, better.model))


def read_experiment(spec: ModelSpec, test: Settings, truth: Settings) -> Experiment:
    """Read a [test] and its [truth]."""
    histories, design = read_test(test, spec)
    if spec.lot:
        spec = spec.with_effects(LOT, names=tuple(f"L{number + 1}" for number in range(test.whole("lots"))))
    timeline = lay_out(
        spec, histories, max((group.end for group in design.groups if group.end < math.inf), default=1.0)
    )
    return centred(timeline, design, read_theta(truth, timeline.model))
