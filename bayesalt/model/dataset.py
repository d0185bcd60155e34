"""Join a model, a table of lives and stress profiles."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesalt.common import limits
from bayesalt.common.errors import InputError, Unsuited, listed
from bayesalt.common.types import Array
from bayesalt.data.headers import folded
from bayesalt.data.lives import Lives
from bayesalt.data.profiles import Profile
from bayesalt.data.stress_headers import temperature_unit
from bayesalt.model.effects import LOT, UNIT
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.life_model import LifeModel
from bayesalt.model.part import Part
from bayesalt.model.relations import Term
from bayesalt.model.samples import Samples
from bayesalt.model.spec import ModelSpec


@dataclass(frozen=True, eq=False)
class Dataset:
    """A test's data as one model sees them."""

    lives: Lives
    profiles: Mapping[str, Profile]
    timeline: Timeline
    samples: Samples


def with_row_unit(term: Term, units: Mapping[str, str]) -> Term:
    """Give a stress the unit that a row of units, or each cell, states."""
    unit = next((stated for name, stated in units.items() if folded(name) == folded(term.column)), "")
    if not (stated := temperature_unit(f"unit {unit}") if term.rule.temperature else unit):
        return term
    if term.rule.temperature and term.unit and temperature_unit(f"unit {term.unit}") != stated:
        raise InputError(
            f'the sheet gives "{term.column}" in {stated}, but the unit given is {term.unit}; make them agree'
        )
    return replace(term, unit=term.unit or stated)


def check_profile(terms: Sequence[Term], profile: Profile) -> None:
    """Refuse a profile with a stress that its relation cannot take. A ramp may start from 0, which it only touches."""
    for term in (term for term in terms if term.column in profile.start):
        start, end = profile.start[term.column], profile.end[term.column]
        from_zero = np.zeros(len(start), bool) if term.is_factor or term.rule.temperature else (start == 0) & (end > 0)
        for values, bad in ((start, term.outside(start) & ~from_zero), (end, term.outside(end))):
            if bad.any():
                segment = int(np.argmax(bad))
                where = f"profile {profile.name}".strip() + f', segment {segment + 1}, column "{term.column}"'
                raise Unsuited(f"{where}: {term.complaint(values[segment])}", term.column)


def _first_bad(lives: Lives, bad: Array) -> tuple[int, str]:
    position = int(np.argmax(bad))
    return position, lives.place_of(position)


def _histories(lives: Lives, profiles: Mapping[str, Profile]) -> tuple[Histories, Array]:
    keys = [*lives.stress.values()]
    if len(profiles) > 1 or (lives.profile is not None and set(profiles) - {""}):
        if lives.profile is None:
            raise InputError(
                f'there are several profiles ({listed(profiles)}); add a "profile" column that says which each unit ran'
            )
        if (missing := ~np.isin(lives.profile, list(profiles))).any():
            position, row = _first_bad(lives, missing)
            raise InputError(
                f'{row}, column "profile": there is no profile "{lives.profile[position]}"; choose from'
                f" {listed(profiles)}"
            )
        keys.append(lives.profile)
    elif lives.profile is not None and profiles and len(set(lives.profile)) > 1:
        raise InputError('the lives name several profiles, but the profile file has one; add a "profile" column to it')
    history = np.zeros(len(lives.row), np.int64)
    for key in keys:
        codes, levels = pd.factorize(key, sort=True)
        history = codes if key is keys[0] else pd.factorize(history * len(levels) + codes, sort=True)[0]
    first = np.empty(history.max() + 1, np.int64)
    first[history] = np.arange(len(history))
    histories = Histories({name: values[first] for name, values in lives.stress.items()}, len(first))
    if not profiles:
        return histories, history
    names = lives.profile[first] if lives.profile is not None and len(profiles) > 1 else [*profiles] * len(first)
    if sum(len(profiles[name].knots) - 1 for name in names) > limits.ALL_SEGMENTS:
        raise InputError(
            f"the profiles and constant stresses make over {limits.ALL_SEGMENTS:,} segments, the limit; round the"
            " stresses"
        )
    held = [{name: values[i] for name, values in histories.constant.items()} for i in range(len(first))]
    return Histories.of([profiles[name].holding(stresses) for name, stresses in zip(names, held, strict=True)]), history


def _numbered_lots(lives: Lives, spec: ModelSpec) -> tuple[Array, ModelSpec]:
    """Number the lots that have units, in the order of the sheet. Names that differ only in case are one lot."""
    assert lives.lot is not None
    if folded(spec.lot) in map(folded, spec.columns):
        raise InputError(f'"{spec.lot}" cannot be both the lot and a stress; give it one role')
    codes, spellings = pd.factorize(lives.lot)
    names: dict[str, str] = {}
    for spelling in spellings[pd.unique(codes[lives.count > 0])]:
        names.setdefault(folded(spelling), str(spelling))
    numbers = np.maximum(pd.Index(names).get_indexer([*map(folded, spellings)]), 0)
    return numbers[codes], spec.with_effects(LOT, names=tuple(names.values()))


def settle_terms(spec: ModelSpec, values: Mapping[str, Sequence[Any]]) -> ModelSpec:
    """Settle each stress's unit, and each factor's levels from its values."""
    return spec.each_term(
        lambda term: term.with_levels(values[term.column]) if term.is_factor and not term.levels else term.with_unit()
    )


def timeline_of(spec: ModelSpec, parts: Sequence[Part], histories: Histories) -> Timeline:
    """Make a model of parts that are scaled to some histories."""
    stress, _ = histories.tested()
    ranges = {name: (values.min(), values.max()) for name, values in stress.items() if values.dtype != object}
    return Timeline(LifeModel(spec, tuple(parts), ranges), histories)


def scaled_to(spec: ModelSpec, histories: Histories, samples: Samples) -> Timeline:
    """Scale a model to where one sample has its evidence."""
    return timeline_of(spec, spec.response.parts(spec, histories, samples), histories)


def join(spec: ModelSpec, lives: Lives, profiles: Mapping[str, Profile]) -> Dataset:
    """Check that a model can take the data, and scale it to them."""
    levels = {
        name: lives.stress[name] if name in lives.stress else np.concatenate([p.start[name] for p in profiles.values()])
        for name in (term.column for term in spec.every_term if term.is_factor)
    }
    spec = settle_terms(spec, {name: list(values) for name, values in levels.items()})
    if spec.mode_column:
        spec = spec.with_modes(lives.modes)
    for term in (term for term in spec.every_term if term.column in lives.stress):
        if (bad := term.outside(lives.stress[term.column])).any():
            position, row = _first_bad(lives, bad)
            complaint = term.complaint(lives.stress[term.column][position])
            raise Unsuited(f'{row}, column "{term.column}": {complaint}', term.column)
    for profile in profiles.values():
        check_profile(spec.every_term, profile)
    histories, history = _histories(lives, profiles)
    lot = np.zeros(1, np.int64)
    if lives.lot is not None:
        lot, spec = _numbered_lots(lives, spec)
    spec, lives, samples = spec.response.joined(spec, lives, history, lot)
    timeline = scaled_to(spec, histories.as_run(samples), samples)
    if profiles:
        ends = np.minimum([np.inf if p.repeats else p.knots[-1] for p in histories.profiles], timeline.known_until)[
            history
        ]
        latest = samples.latest[0]
        if (late := latest > ends * (1 + 1e-12)).any():
            position, row = _first_bad(lives, late)
            cure = (
                "use --exposure cumulative for so many cycles"
                if timeline.unrolled
                else "extend the profile, or give --repeat if it is a cycle"
            )
            raise InputError(
                f"{row}: the time {latest[position]:g} is after the profile ends, at {ends[position]:g}; {cure}"
            )
    return Dataset(lives, profiles, timeline, samples)


def unit_numbers(spec: ModelSpec, samples: Samples) -> Array:
    """Number the rows of one sample so that only those of one repeatedly read unit share a number."""
    return np.asarray(getattr(samples, UNIT)[0]) if spec.unit_names else np.arange(samples.count.shape[1])


def hash_as_read(dataset: Dataset) -> str:
    """Give a SHA-256 of data that came from no file."""
    lives = dataset.lives
    digest = hashlib.sha256(repr([profile.to_dict() for profile in dataset.profiles.values()]).encode())
    for values in (
        values for values in (*vars(lives).values(), *lives.stress.values()) if isinstance(values, np.ndarray)
    ):
        digest.update(repr(values.tolist()).encode() if values.dtype == object else values.astype("<f8").tobytes())
    return digest.hexdigest()
