"""Stress that changes with time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesalt.common import limits
from bayesalt.common.errors import InputError, listed
from bayesalt.common.types import Array, Stresses
from bayesalt.data.headers import PROFILE_ROLES, time_unit, words
from bayesalt.data.lives import read_labels
from bayesalt.data.numbers import NumberReader
from bayesalt.data.roles import assign_roles
from bayesalt.data.sheet import Sheet, blank


@dataclass(frozen=True, eq=False)
class Profile:
    """Stress over time: segment i runs from ``knots[i]`` to ``knots[i + 1]``, linearly from ``start`` to ``end``.

    With ``repeats``, the segments are one cycle of many.
    """

    name: str
    knots: Array
    start: Mapping[str, Array]
    end: Mapping[str, Array]
    repeats: bool = False

    @classmethod
    def constant(cls, stresses: Stresses) -> "Profile":
        """Describe constant stress as a profile."""
        return cls("", np.array([0.0, np.inf]), {}, {}).holding(stresses)

    def holding(self, stresses: Stresses) -> "Profile":
        """Add stresses that stay constant throughout."""
        held = {
            name: np.full(len(self.knots) - 1, value, object if isinstance(value, str) else float)
            for name, value in stresses.items()
        }
        return replace(self, start={**self.start, **held}, end={**self.end, **held})

    def to_dict(self) -> dict[str, Any]:
        """Give the profile as plain data."""
        start, end = ({name: values.tolist() for name, values in side.items()} for side in (self.start, self.end))
        return {"name": self.name, "knots": self.knots.tolist(), "start": start, "end": end, "repeats": self.repeats}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Profile":
        """Undo `to_dict`."""
        start, end = ({name: stress_array(values) for name, values in saved[side].items()} for side in ("start", "end"))
        return cls(saved["name"], np.array(saved["knots"], float), start, end, saved["repeats"])


def stress_array(values: Sequence[Any]) -> Array:
    """Make an array of numbers, or of names for a factor."""
    return np.array(values, object if isinstance(values[0], str) else float)


def _ramp_column(sheet: Sheet, name: str) -> int | None:
    wanted = sorted([*words(name).split(), "end"])
    return next((i for i, own in enumerate(sheet.header) if sorted(words(own).split()) == wanted), None)


def _knots(sheet: Sheet, reader: NumberReader, roles: Mapping[str, int], rows: Array) -> tuple[Array, Array]:
    """Give one profile's knots, and its rows in order of time."""

    def check(bad: Array, column: int, problem: str) -> None:
        sheet.check(np.isin(np.arange(len(sheet.rows)), rows[bad]), column, problem)

    last = roles.get("end", roles.get("duration", 0))
    values = reader.read(last, blank=np.inf, infinite=True)
    starts = reader.read(roles["start"]) if "start" in roles else None
    if starts is not None:
        rows = rows[np.argsort(starts[rows], kind="stable")]
    ends = values[rows] if "end" in roles else np.cumsum(values[rows])
    knots = np.append(0.0, ends)
    if starts is not None:
        apart = ~np.isclose(starts[rows], knots[:-1], rtol=1e-9, atol=0)
        check(apart & (knots[:-1] == 0), roles["start"], "the profile starts at {}; start it at 0")
        check(
            apart & (starts[rows] > knots[:-1]),
            roles["start"],
            "{} leaves a gap after the segment before; start where it ends",
        )
        check(apart, roles["start"], "{} makes an overlap with the segment before; start where it ends")
    check(~(knots[1:] > knots[:-1]), last, "with {} the segment does not end after it starts; correct it")
    return knots, rows


def read_profiles(
    sheet: Sheet, stresses: Sequence[str], labelled: Sequence[str], repeats: bool = False, decimal: str | None = None
) -> tuple[dict[str, Profile], str]:
    """Read the profiles of a sheet, and their unit of time. Stresses with no column are left out."""
    sheet = replace(sheet, label="profile: ")
    if len(sheet.rows) > limits.SEGMENTS:
        raise InputError(f"the profile has over {limits.SEGMENTS:,} segments, the limit; give one cycle and --repeat")
    columns = {name: index for name in stresses if (index := sheet.find(name)) is not None}
    if not columns:
        raise InputError(
            f"the profile has no column for {listed(stresses) or 'any --stress'}; its columns are"
            f" {listed(sheet.header)}"
        )
    ramps = {name: index for name in columns if (index := _ramp_column(sheet, name)) is not None}
    roles = assign_roles(sheet, PROFILE_ROLES, {}, [*columns.values(), *ramps.values()])
    if "end" not in roles and "duration" not in roles:
        raise InputError(
            f'the profile needs the columns "start" and "end", or "duration"; it has {listed(sheet.header)}'
        )
    reader = NumberReader(sheet, range(len(sheet.header)), decimal)
    start = {name: read_labels(sheet, i) if name in labelled else reader.read(i) for name, i in columns.items()}
    end = dict(start)
    for name, index in ramps.items():
        if name in labelled:
            sheet.check(~blank(sheet.cells[index]), index, "a factor has levels and cannot ramp; delete this column")
        else:
            final = reader.read(index, blank=np.nan)
            end[name] = np.where(np.isnan(final), start[name], final)
    names = read_labels(sheet, roles["profile"]) if "profile" in roles else np.full(len(sheet.rows), "", object)
    clock = roles.get("end", roles.get("duration", 0))
    profiles = {}
    for name in dict.fromkeys(names):
        knots, rows = _knots(sheet, reader, roles, np.flatnonzero(names == name))
        if np.isinf(knots[-1]) and (repeats or any(start[key][rows[-1]] != end[key][rows[-1]] for key in start)):
            raise sheet.refuse(rows[-1], clock, "a ramp or a cycle needs an end; fill it in")
        first, last = ({key: values[rows] for key, values in side.items()} for side in (start, end))
        profiles[name] = Profile(name, knots, first, last, repeats)
    return profiles, time_unit(sheet.titled(clock)) or ""
