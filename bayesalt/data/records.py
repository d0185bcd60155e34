"""A test's two sheets, of lives and of stress profiles, read together."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesalt.common.errors import InputError
from bayesalt.data.along_profiles import along_profiles
from bayesalt.data.held import held_stresses
from bayesalt.data.labels import label_among
from bayesalt.data.life_sheets import read_lives
from bayesalt.data.lives import Lives
from bayesalt.data.outcomes import chosen_by_outcome
from bayesalt.data.profiles import Profile, read_profiles
from bayesalt.data.sheet import ReadOptions, Sheet, distinct
from bayesalt.data.sources import open_sheet
from bayesalt.data.tidying import with_cell_units, without_summaries
from bayesalt.data.where import rows_where

# Takes the stresses that are constant, and the profiles. Gives the rows, and the units that their cells state.
RowReader = Callable[[list[str], Mapping[str, Profile]], tuple[Lives, Mapping[str, str]]]


@dataclass(frozen=True, eq=False)
class Records:
    """What the sheets hold. ``units`` has each unit that a row of units, or each cell, states."""

    lives: Lives
    profiles: Mapping[str, Profile]
    units: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Sheets:
    """The sheets, opened but not yet read."""

    lives: Sheet
    steps: Sheet | None
    repeat: bool

    @classmethod
    def open(cls, data: Any, profile: Any, repeat: bool, wanted: Sequence[str], name: Any) -> "Sheets":
        """Open both. The ``wanted`` columns help to find each header."""
        sheets = cls(open_sheet(data, wanted, name), None if profile is None else open_sheet(profile, wanted), repeat)
        if repeat and sheets.steps is None:
            raise InputError("--repeat needs the cycle to repeat; give it with --profile FILE")
        return sheets

    @property
    def header(self) -> list[str]:
        """The columns of both."""
        return [*self.lives.header, *(self.steps.header if self.steps else ())]

    def read(
        self, stresses: Sequence[str], factors: Sequence[str], options: ReadOptions, read_rows: RowReader | None = None
    ) -> Records:
        """Read the rows, and each stress from the profile if it is there, or else from the rows."""
        numeric = [name for name in stresses if name not in factors]
        steps = self.steps and with_cell_units(self.steps, numeric)
        profiles, unit = read_profiles(steps, stresses, factors, self.repeat, options.decimal) if steps else ({}, "")
        varying = next(iter(profiles.values())).start if profiles else {}
        constant = [name for name in stresses if name not in varying]
        if read_rows:
            lives, units = read_rows(constant, profiles)
        else:
            sheet = without_summaries(rows_where(self.lives, options.where), a_row_a_unit=True)
            sheet = with_cell_units(sheet, numeric)
            lives, units = read_lives(sheet, constant, factors, options), sheet.units
            if doubts := chosen_by_outcome(self.lives, sheet.selected, lives, options.failed is not None):
                lives = replace(lives, notices=(*lives.notices, *doubts))
        if lives.profile is not None:
            codes, names = distinct(lives.profile)
            matched = [name if name in profiles else label_among(name, profiles) for name in names]
            lives = replace(lives, profile=np.array(matched, object)[codes])
        if unit and lives.time_unit and unit != lives.time_unit:
            raise InputError(f"the data are in {lives.time_unit} and the profile is in {unit}; write both in one unit")
        if unit and not lives.time_unit:
            lives = replace(lives, time_unit=unit)
        lives = along_profiles(lives, profiles) if profiles else lives
        if held := held_stresses(lives, stresses):
            lives = replace(lives, held=held)
        return Records(lives, profiles, {**units, **(steps.units if steps else {})})
