"""Hold a test's rows against its stress profiles."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayesalt.common.errors import Notice
from bayesalt.common.numerals import as_given
from bayesalt.common.types import Array
from bayesalt.data.headers import words
from bayesalt.data.lives import Lives
from bayesalt.data.profiles import Profile
from bayesalt.data.sheet import group_numbers
from bayesalt.data.spare import kind_of

_AT_THE_END = {"at", "fail", "failure", "breakdown", "final", "last", "end"}


def _bare(header: str) -> set[str]:
    return set(words(header).split()) - _AT_THE_END


def _segments(lives: Lives, profiles: Mapping[str, Profile], ran: Array) -> Array:
    """Give the segment of its profile in which each row ends."""
    segment = np.zeros(len(ran), np.int64)
    for name, profile in profiles.items():
        rows = (ran == name) | (len(profiles) == 1)
        segment[rows] = np.searchsorted(profile.knots[1:], lives.latest[rows])
    return segment


def _telling_the_step(lives: Lives, profiles: Mapping[str, Profile]) -> list[str]:
    """Name the unused columns that repeat a stress of the profiles, or that only say in which step a row ended."""
    rows = len(lives.row)
    ran = np.full(rows, "", object) if lives.profile is None else lives.profile
    segment, stresses = _segments(lives, profiles, ran), next(iter(profiles.values())).start

    def groups(*columns: Array) -> int:
        return int(group_numbers([ran, *columns], rows).max()) + 1

    def is_step(cells: Array) -> bool:
        return groups() < groups(cells) and groups(segment, cells) == groups(segment) <= rows / 2

    return [
        name
        for name, cells in lives.spare.items()
        if _bare(name) in map(_bare, stresses) or (kind_of(name) in ("", "stress") and is_step(cells))
    ]


def _ends_as_durations(lives: Lives, profile: Profile) -> list[Notice]:
    """Doubt durations that grow from step to step, of which the last is just the length of the whole test."""
    durations = np.diff(profile.knots)
    if profile.repeats or len(durations) < 2 or (np.diff(durations) <= 0).any():
        return []
    message = (
        f"The profile's last step is read as lasting {as_given(durations[-1])}, which is as long as the whole test. If"
        ' its times are those at which the steps end, head them "end", and add their "start".'
    )
    return [Notice("doubtful_column", message)] if np.isclose(durations[-1], lives.latest.max()) else []


def along_profiles(lives: Lives, profiles: Mapping[str, Profile]) -> Lives:
    """Doubt a profile that seems misread, and keep the columns that follow from the profiles from being doubted."""
    told = _telling_the_step(lives, profiles) if lives.spare else []
    needless = tuple(f'"{name}" varies' for name in told)
    notices = [it for it in lives.notices if not (it.code == "unused_stress" and it.message.startswith(needless))]
    notices += dict.fromkeys(notice for profile in profiles.values() for notice in _ends_as_durations(lives, profile))
    spare = {name: cells for name, cells in lives.spare.items() if name not in told}
    return replace(lives, spare=spare, notices=tuple(notices))
