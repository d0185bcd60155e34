"""Stress that changes with time."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesalt.common import limits
from bayesalt.common.errors import InputError, listed
from bayesalt.common.types import Array, Stresses
from bayesalt.data.doubts import mixed_units
from bayesalt.data.headers import PROFILE_ROLES, means, time_unit, words
from bayesalt.data.labels import read_labels
from bayesalt.data.numbers import NumberReader
from bayesalt.data.roles import assign_roles
from bayesalt.data.sheet import Sheet, blank, distinct
from bayesalt.data.stress_units import check_stress_units
from bayesalt.data.tidying import with_cell_units

_REPEATS = re.compile(r"((number|no) of )?(repeats|repetitions|occurrences)")


@dataclass(frozen=True, eq=False)
class Profile:
    """Stress over time: segment i runs from ``knots[i]`` to ``knots[i + 1]``, linearly from ``start`` to ``end``.

    With ``repeats``, the segments are one cycle of many. With ``shares`` too, the knots are shares of the time, and the
    cycle is too short to matter.
    """

    name: str
    knots: Array
    start: Mapping[str, Array]
    end: Mapping[str, Array]
    repeats: bool = False
    shares: bool = False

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

    def between(self, first: float, last: float) -> "Profile":
        """Keep the stresses from one time to another. A segment owns its end, and after one cycle all are met."""
        if last >= self.knots[-1] and (self.repeats or first <= 0):
            return self
        opening, closing = np.searchsorted(self.knots[1:-1], [first, last])
        kept, knots = slice(opening, closing + 1), np.clip(self.knots[opening : closing + 2], first, last)

        def stresses_at(times: Array) -> dict[str, Array]:
            share = (times - self.knots[:-1][kept]) / np.diff(self.knots)[kept]
            return {
                name: start[kept] if start.dtype == object else start[kept] + share * (self.end[name] - start)[kept]
                for name, start in self.start.items()
            }

        return replace(self, knots=knots, start=stresses_at(knots[:-1]), end=stresses_at(knots[1:]), repeats=False)

    def to_dict(self) -> dict[str, Any]:
        """Give the profile as plain data."""
        start, end = ({name: values.tolist() for name, values in side.items()} for side in (self.start, self.end))
        plain = {"name": self.name, "knots": self.knots.tolist(), "start": start, "end": end, "repeats": self.repeats}
        return plain | ({"shares": True} if self.shares else {})

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Profile":
        """Undo `to_dict`."""
        start, end = ({name: stress_array(values) for name, values in saved[side].items()} for side in ("start", "end"))
        return cls(saved["name"], np.array(saved["knots"], float), start, end, saved["repeats"], "shares" in saved)


def stress_array(values: Sequence[Any]) -> Array:
    """Make an array of numbers, or of names for a factor."""
    return np.array(values, object if isinstance(values[0], str) else float)


def _ramp_column(sheet: Sheet, name: str) -> int | None:
    wanted = sorted([*words(name).split(), "end"])
    return next((i for i, name in enumerate(sheet.header) if sorted(words(name).split()) == wanted), None)


def _knots(
    sheet: Sheet, values: Array, starts: Array | None, roles: Mapping[str, int], rows: Array, name: str
) -> tuple[Array, Array]:
    """Give one profile's knots, and its rows in order of time."""

    def check(bad: Array, column: int, problem: str) -> None:
        if bad.any():
            sheet.check(np.isin(np.arange(len(sheet.rows)), rows[bad]), column, problem)

    last = roles.get("end", roles.get("duration", 0))
    if starts is not None:
        rows = rows[np.argsort(starts[rows], kind="stable")]
    ends = values[rows] if "end" in roles else np.cumsum(values[rows])
    knots = np.append(0.0, ends)
    if starts is not None:
        apart = ~np.isclose(starts[rows], knots[:-1], rtol=1e-9, atol=0)
        cure = "start it at 0, or spell its name as its earlier rows do" if name else "start it at 0"
        check(apart & (knots[:-1] == 0), roles["start"], f"the profile starts at {{}}; {cure}")
        check(
            apart & (starts[rows] > knots[:-1]),
            roles["start"],
            "{} leaves a gap after the segment before; start where it ends",
        )
        check(apart, roles["start"], "{} makes an overlap with the segment before; start where it ends")
    check(~(knots[1:] > knots[:-1]), last, "with {} the segment does not end after it starts; correct it")
    return knots, rows


def _share_knots(sheet: Sheet, shares: Array, column: int, rows: Array) -> tuple[Array, Array]:
    """Give knots from 0 to 1, and the rows that have a share."""
    sheet.check(shares < 0, column, "{} is negative; give the share of the time")
    rows = rows[shares[rows] > 0]
    total = shares[rows].sum()
    if not np.isclose(total, [1, 100], rtol=0.02).any():  # shares may have been rounded
        raise InputError(
            f'profile: the shares in "{sheet.header[column]}" add up to {total:g}; make them 1 or 100, with a row for'
            " the time at rest"
        )
    return np.append(0.0, np.cumsum(shares[rows])) / total, rows


def _refuse_unread(sheet: Sheet, used: Sequence[int]) -> None:
    """Refuse an unused column that would change how long the segments last, or what their stresses are."""
    for index in (index for index in range(len(sheet.header)) if index not in used):
        name, cells = sheet.header[index], sheet.cells[index]
        if units := mixed_units(name, cells):
            raise InputError(f'{sheet.label}"{name}" has {listed(units)}; write each column in one unit, and delete it')
        if _REPEATS.fullmatch(words(name)) and len(distinct(cells)[1]) > 1:
            raise InputError(f'{sheet.label}"{name}" is not read; multiply each duration by it, and delete it')


def read_profiles(
    sheet: Sheet,
    stresses: Sequence[str],
    labelled: Sequence[str],
    repeats: bool = False,
    decimal: str | None = None,
    units: Mapping[str, str] | None = None,
) -> tuple[dict[str, Profile], str]:
    """Read the profiles of a sheet, and their unit of time.

    Stresses with no column are left out. ``units`` are those in which the model takes them, if it is settled.
    """
    sheet = replace(sheet, label="profile: ")
    share_columns = [name for name in sheet.header if means(name, "share", PROFILE_ROLES["share"])]
    ramp_columns = [sheet.header[i] for name in stresses if (i := _ramp_column(sheet, name)) is not None]
    sheet = with_cell_units(sheet, [*(set(stresses) - set(labelled)), *share_columns, *ramp_columns])
    if len(sheet.rows) > limits.ALL_SEGMENTS:
        raise InputError(
            f"the profiles have over {limits.ALL_SEGMENTS:,} segments, the limit; merge those that are alike"
        )
    columns = {name: index for name in stresses if (index := sheet.find(name)) is not None}
    if not columns:
        raise InputError(
            f"the profile has no column for {listed(stresses) or 'any --stress'}; its columns are"
            f" {listed(sheet.header)}"
        )
    ramps = {name: index for name in columns if (index := _ramp_column(sheet, name)) is not None}
    roles = assign_roles(sheet, PROFILE_ROLES, {}, [*columns.values(), *ramps.values()])
    check_stress_units(sheet.units, units or {}, sheet.label)
    _refuse_unread(sheet, [*columns.values(), *ramps.values(), *roles.values()])
    by_shares = "end" not in roles and "duration" not in roles
    if by_shares and not (repeats and "share" in roles):
        raise InputError(
            'the profile needs the columns "start" and "end", or "duration", or for a duty cycle "share"; it has'
            f" {listed(sheet.header)}"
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
    values = reader.read(roles["share"]) if by_shares else reader.read(clock, blank=np.inf, infinite=True)
    starts = reader.read(roles["start"]) if "start" in roles and not by_shares else None
    for name, rows in pd.Series(names).groupby(names, sort=False).indices.items():
        if len(rows) > limits.SEGMENTS:
            raise InputError(f"a profile has over {limits.SEGMENTS:,} segments, the limit; give one cycle and --repeat")
        if by_shares:
            knots, rows = _share_knots(sheet, values, roles["share"], rows)
        else:
            knots, rows = _knots(sheet, values, starts, roles, rows, name)
        if np.isinf(knots[-1]) and (repeats or any(start[key][rows[-1]] != end[key][rows[-1]] for key in start)):
            raise sheet.refuse(rows[-1], clock, "a ramp or a cycle needs an end; fill it in")
        first, last = ({key: values[rows] for key, values in side.items()} for side in (start, end))
        profiles[name] = Profile(name, knots, first, last, repeats, by_shares)
    return profiles, "" if by_shares else time_unit(sheet.titled(clock)) or ""
