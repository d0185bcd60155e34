"""The stress histories of a test, laid out so that the likelihood can integrate along them."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from bayesalt.common import limits
from bayesalt.common.errors import InputError
from bayesalt.common.types import Array, Stresses
from bayesalt.data.profiles import Profile
from bayesalt.engine import terms as at
from bayesalt.model.formulas import Kind
from bayesalt.model.life_model import LifeModel
from bayesalt.model.panels import Panels
from bayesalt.model.refusals import Refusal
from bayesalt.model.samples import Samples

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True, eq=False)
class Histories:
    """The different stress histories of a test: constant conditions, or else profiles.

    A profile may go on after its last unit has left the test. Only the stretches in ``run`` then count as tested.
    """

    constant: Mapping[str, Array]
    count: int
    profiles: Sequence[Profile] = ()
    run: Sequence[Profile] = ()

    @classmethod
    def of(cls, items: Sequence[Stresses | Profile]) -> "Histories":
        """Collect conditions and profiles. Beside a profile, a condition becomes a profile too."""
        profiles = [item if isinstance(item, Profile) else Profile.constant(item) for item in items]
        if any(isinstance(item, Profile) for item in items):
            return cls({}, len(items), profiles)
        return cls({name: np.concatenate([p.start[name] for p in profiles]) for name in profiles[0].start}, len(items))

    def item(self, index: int) -> Stresses | Profile:
        """Give one history."""
        if self.profiles:
            return self.profiles[index]
        return {name: values[index : index + 1].tolist()[0] for name, values in self.constant.items()}

    def time_spans(self, samples: Samples, rows: Array) -> tuple[Array, Array]:
        """Give the first and the last time of some rows, under each history."""
        first, last = np.full(self.count, np.inf), np.zeros(self.count)
        np.minimum.at(first, samples.history[rows], samples.latest[rows])
        np.maximum.at(last, samples.history[rows], samples.latest[rows])
        return first, last

    def as_run(self, samples: Samples) -> "Histories":
        """Note how far along each profile the units of one sample came."""
        if not self.profiles:
            return self
        _, last = self.time_spans(samples, samples.count > 0)
        return replace(self, run=[profile.between(0, end) for profile, end in zip(self.profiles, last, strict=True)])

    def where_failing(self, samples: Samples) -> "Histories":
        """Keep the conditions at which one sample has failures, or each profile from its first failure to its last."""
        failing = samples.failing_histories
        if not self.profiles:
            return Histories({name: values[failing] for name, values in self.constant.items()}, len(failing))
        first, last = self.time_spans(samples, samples.failures > 0)
        return Histories({}, len(failing), [self.profiles[i].between(first[i], last[i]) for i in failing])

    def values_of(self, name: str) -> Array:
        """Give a stress at each condition, or at both ends of each segment that was run."""
        if not self.profiles:
            return self.constant[name]
        return np.concatenate([side[name] for it in self.run or self.profiles for side in (it.start, it.end)])

    def tested(self) -> tuple[dict[str, Array], Array]:
        """Give stresses that span the test, and the history of each: the conditions, or points along each segment."""
        if not self.profiles:
            return dict(self.constant), np.arange(self.count)
        panels = Panels.of(self.run or self.profiles, split=False)
        index = np.repeat(np.arange(len(panels.start)), 2)
        return panels.stress(index, np.tile([0.1, 0.9], len(panels.start))), panels.history[index]


@dataclass(frozen=True, eq=False)
class Integrals:
    """Integrals along histories, each a sum of terms. A term's formula is a `Kind`, at constant stress.

    Each is the running sum ``before`` of the ``shared`` terms, plus ``cycles`` times the running sum ``cycle``, plus
    the terms of its ``last_panel``. A shared term's SECOND is 1 where a history's sum starts anew. ``condition``
    holds at the end.
    """

    shared: Array
    before: Array
    cycle: Array
    cycles: Array
    last_panel: Array
    condition: Array
    design: Array


def _unrolled(profile: Profile, horizon: float) -> Profile:
    """Write out the cycles up to a time. Hazard switching needs this, as its cycles all differ with age."""
    count, period = len(profile.knots) - 1, profile.knots[-1]
    cycles = max(1, np.ceil(min(horizon / period, 1e18)))
    if cycles * count > limits.SEGMENTS:
        raise InputError(
            f"hazard switching needs every cycle written out, which makes over {limits.SEGMENTS:,} segments, "
            "the limit; use --exposure cumulative, or longer segments"
        )
    knots = np.append(0.0, (period * np.arange(int(cycles))[:, None] + profile.knots[1:]).ravel())
    start, end = (
        {name: np.tile(values, int(cycles)) for name, values in side.items()} for side in (profile.start, profile.end)
    )
    return replace(profile, knots=knots, start=start, end=end, repeats=False)


def _as_short_cycle(profile: Profile, model: LifeModel) -> Profile:
    """Make shares of the time a cycle a billion times shorter than the lives in the test."""
    if model.spec.exposure == "hazard":
        raise Refusal.UNLIKE_CYCLES.error()
    return replace(profile, knots=profile.knots * 1e-9 * np.exp(model.log_time))


def _check_time_scale(model: LifeModel, profiles: Sequence[Profile]) -> None:
    """Refuse cumulative exposure where a stress that changes with time also changes a shape."""
    for spec in model.spec.parts:
        followed = [term.column for _, term in spec.varying]
        changing = (len({*profile.start[name], *profile.end[name]}) > 1 for name in followed for profile in profiles)
        if spec.family.stress_shapes or any(changing):
            raise Refusal.CHANGING_SHAPE.error()


class Timeline:
    """Histories as one model sees them. ``parts`` are the ways of failing that count: by default all.

    With ``over_lots`` a unit comes from a new lot. That holds for a model with lots, unless the histories name one.
    """

    def __init__(self, model: LifeModel, histories: Histories, parts: Sequence[int] | None = None) -> None:
        self.model, self.histories = model, histories
        self.parts = tuple(range(len(model.parts)) if parts is None else parts)
        named = histories.profiles[0].start if histories.profiles else histories.constant
        self.over_lots = bool(model.spec.lot) and model.spec.lot not in named
        self.exposure = model.spec.exposure if histories.profiles else "constant"
        if self.exposure == "constant":
            self.design = model.design(histories.constant, histories.count)
            return
        if model.spec.family.only_constant_stress:
            raise Refusal.FATIGUE_PROFILE.error()
        if self.exposure == "cumulative":
            _check_time_scale(model, histories.profiles)
        profiles = [_as_short_cycle(profile, model) if profile.shares else profile for profile in histories.profiles]
        self.unrolled = self.exposure == "hazard" and any(profile.repeats for profile in profiles)
        if self.unrolled:
            reach = [p.knots[-1] * (limits.SEGMENTS // (len(p.knots) - 1) - 0.5) for p in profiles]
            horizon = 1000 * np.exp(model.log_time)
            profiles = [
                _unrolled(p, max(min(far, horizon), 0)) if p.repeats else p
                for p, far in zip(profiles, reach, strict=True)
            ]
        # Past its written cycles a history is unknown; past the end of a plain profile the last stress holds.
        self.known_until = np.array(
            [
                p.knots[-1] if profile.repeats and not p.repeats else np.inf
                for p, profile in zip(profiles, histories.profiles, strict=True)
            ]
        )
        self.period = np.array([profile.knots[-1] if profile.repeats else np.inf for profile in profiles])
        self.panels = panels = Panels.of(profiles, aging=self.exposure == "hazard")
        self.opening = np.searchsorted(panels.history, np.arange(histories.count + 1))
        self.terms_each = len(_NODES) if panels.ramp.any() else 2 if self.exposure == "hazard" else 1
        every = np.arange(len(panels.start))
        self.design = model.design(panels.stress(every, np.full(len(every), 0.5)), len(every))
        terms, self.design = self._terms(
            every, np.where(np.isfinite(panels.end), panels.end, panels.start), self.design
        )
        terms[self.opening[:-1], 0, at.SECOND] = 1
        kept = terms[..., at.WEIGHT] != 0
        kept[:, 0] = True
        self.shared = np.ascontiguousarray(terms[kept])
        self.through = np.cumsum(kept.sum(axis=1))
        self.before = np.append(0, self.through[:-1])
        self.before[self.opening[:-1]] = 0

    def only(self, parts: Sequence[int]) -> "Timeline":
        """Give the same histories with only some ways of failing."""
        other = copy(self)
        other.parts = tuple(parts)
        return other

    @property
    def left_out(self) -> dict[str, list[str]]:
        """The modes that do not count, as the JSON names them."""
        without = [mode for part, mode in enumerate(self.model.modes) if part not in self.parts]
        return {"without": without} if without else {}

    def within_lot(self) -> "Timeline":
        """Give the same histories for the typical lot, whose effect is 0; `LifeModel.in_lot` makes it another."""
        other = copy(self)
        other.over_lots = False
        return other

    def local(self, theta: Array, condition: Array | int, part: int) -> tuple[Array, list[Array]]:
        """Give a part's log scale and shapes, shaped (rows of theta, conditions)."""
        return self.model.local(theta[:, None], self.design, condition, part)

    def first_condition(self, history: Array | int) -> Array | int:
        """Give the condition with which each history starts."""
        return history if self.exposure == "constant" else self.opening[history]

    def _extended(self, panel: Array, time: Array, design: Array) -> tuple[Array, Array]:
        """Give the condition at times within panels, adding a design row for each that is on a ramp."""
        condition, ramp = (
            np.array(np.broadcast_to(panel, time.shape)),
            np.broadcast_to(self.panels.ramp[panel], time.shape),
        )
        if count := int(ramp.sum()):
            index = condition[ramp]
            share = (time[ramp] - self.panels.start[index]) / (self.panels.end - self.panels.start)[index]
            condition[ramp] = len(design) + np.arange(count)
            design = np.concatenate(
                [design, self.model.design(self.panels.stress(index, np.maximum(share, 1e-12)), count)]
            )
        return condition, design

    def _terms(self, panel: Array, time: Array, design: Array) -> tuple[Array, Array]:
        """Give the terms whose sum is the integral from each panel's start to a time within it."""
        start, ramp = self.panels.start[panel], self.panels.ramp[panel]
        terms = np.zeros((*time.shape, self.terms_each, at.FIELDS))
        terms[..., at.CONDITION] = panel[..., None]
        moving = time > start
        if self.exposure == "cumulative":
            terms[..., at.FORMULA] = Kind.RATE
            terms[..., 0, at.WEIGHT] = time - start
        else:
            terms[..., at.FORMULA] = Kind.SURVIVOR
            for slot, (sign, moment) in enumerate(((-1.0, time), (1.0, start))):
                terms[..., slot, at.WEIGHT] = sign * (moving & (moment > 0))
                terms[..., slot, at.FIRST] = np.log(np.where(moment > 0, moment, 1.0))
        if (ramp := ramp & moving).any():
            half = (time - start)[ramp][:, None] / 2
            nodes = start[ramp][:, None] + half * (1 + _NODES)
            condition, design = self._extended(panel[ramp][:, None], nodes, design)
            kind = np.full(nodes.shape, Kind.RATE if self.exposure == "cumulative" else Kind.HAZARD)
            terms[ramp] = np.stack([kind, half * _WEIGHTS, condition, np.log(nodes), np.zeros(nodes.shape)], axis=-1)
        return terms, design

    def locate(self, history: Array, time: Array) -> tuple[Array, Array, Array]:
        """Give the whole cycles before each time, the time left over and its panel. A panel owns its end."""
        period = self.period[history]
        cycles = np.maximum(np.ceil(time / period * (1 - 1e-14)) - 1, 0)
        within = np.minimum(time - cycles * np.where(cycles > 0, period, 0), period)
        if self.histories.count == 1:
            return cycles, within, np.searchsorted(self.panels.end[:-1], within)
        panel, last, _ = np.broadcast_arrays(self.opening[history], self.opening[history + 1] - 1, within)
        while (is_open := panel < last).any():  # a binary search within each row's own history
            middle = (panel + last) // 2
            later = is_open & ~(self.panels.end[middle] >= within)
            panel, last = np.where(later, middle + 1, panel), np.where(later, last, middle)
        return cycles, within, np.array(panel)

    def integrals(self, history: Array, times: Array) -> Integrals:
        """Lay out the integrals up to some times, to whose shape ``history`` broadcasts."""
        cycles, within, panel = self.locate(history, times)
        whole = np.broadcast_to(self.through[self.opening[1:] - 1][history], times.shape)
        last_panel, design = self._terms(panel, within, self.design)
        last_panel[times > self.known_until[history], 0, at.WEIGHT] = np.nan
        condition, design = self._extended(panel, within, design)
        places = np.stack([self.before[panel], np.where(cycles > 0, whole, 0)])
        shared, (before, cycle) = self._reached(history, places)
        return Integrals(shared, before, cycle, cycles, last_panel, condition, design)

    def _reached(self, history: Array, places: Array) -> tuple[Array, Array]:
        """Keep the shared terms up to the last that each history's rows reach, and renumber the places among them."""
        needed, opens = np.zeros(self.histories.count, np.int64), self.shared[:, at.SECOND] == 1
        np.maximum.at(needed, np.broadcast_to(history, places.shape[1:]).ravel(), places.max(axis=0).ravel())
        kept = opens | (np.arange(len(opens)) < needed[np.cumsum(opens) - 1])
        return self.shared[kept], np.append(0, np.cumsum(kept))[places]
