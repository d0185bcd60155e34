"""Rest in a duty cycle. Where a stress that has no log at 0 is 0, what it drives does not age at all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesalt.common.types import Array, Stresses
from bayesalt.data.profiles import Profile
from bayesalt.model.spec import ModelSpec


def _rests(parts: Sequence[ModelSpec], cycle: Profile) -> dict[str, Array]:
    """Mark the segments throughout which each stress of some scales is off, for the stresses that ever are."""
    marks = [
        (term.column, term.is_off(cycle.start[term.column]) & term.is_off(cycle.end[term.column]))
        for part in parts
        for term in part.terms
        if term.column in cycle.start
    ]
    return {column: is_off for column, is_off in marks if is_off.any()}


def running(spec: ModelSpec, cycle: Profile) -> Array:
    """Mark the segments in which units age in any way."""
    never = np.zeros(len(cycle.knots) - 1, bool)
    resting = [np.any([never, *_rests([part], cycle).values()], axis=0) for part in spec.parts]
    return ~np.all(resting, axis=0)


def always_on(spec: ModelSpec, cycle: Profile) -> Profile:
    """Give each stress its highest value in place of its rests, so that the cycle can be checked as any profile is.

    A cycle that only rests stays as it is, and so is refused.
    """
    if not (rests := _rests(spec.parts, cycle)) or not running(spec, cycle).any():
        return cycle
    start, end = dict(cycle.start), dict(cycle.end)
    for column, is_off in rests.items():
        highest = max(start[column].max(), end[column].max())
        start[column], end[column] = np.where(is_off, highest, start[column]), np.where(is_off, highest, end[column])
    return replace(cycle, start=start, end=end)


def rest_remarks(spec: ModelSpec, use: Stresses | Profile | None) -> list[str]:
    """Say what is assumed of the rests of a condition of use, if it has any."""
    rests = _rests(spec.parts, use) if isinstance(use, Profile) else {}
    return [f'While "{column}" is 0, the wear that it drives is taken to stop.' for column in rests]
