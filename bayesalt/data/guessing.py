"""Guess what the columns of a sheet are for, to fill in a form that its user then sees and can change."""

from dataclasses import dataclass

import numpy as np

from bayesalt.common.errors import InputError
from bayesalt.data.doubts import as_numbers
from bayesalt.data.headers import LIFE_ROLES, READING_ROLES, READOUT_ROLES, counts_cycles, means
from bayesalt.data.sheet import Sheet, distinct
from bayesalt.data.spare import kind_of, names_units
from bayesalt.data.stress_headers import suggests_temperature
from bayesalt.data.tidying import with_cell_units
from bayesalt.data.time_columns import time_columns

_MOST_LEVELS = 8  # of a stress whose header says nothing


@dataclass(frozen=True)
class Guess:
    """The likely stresses; and if the sheet ``has_readings``, any columns of their values and of their units."""

    temperatures: list[str]
    other_stresses: list[str]
    has_readings: bool
    value: str
    unit: str


def _role(header: str) -> str:
    roles = (*LIFE_ROLES.items(), *READOUT_ROLES.items(), *READING_ROLES.items())
    return "time" if counts_cycles(header) else next((role for role, names in roles if means(header, role, names)), "")


def _timed(sheet: Sheet) -> list[int]:
    try:
        return list(time_columns(sheet, "", (), None)[0])
    except InputError:
        return []


def _is_numeric(sheet: Sheet, index: int) -> bool:
    try:
        return as_numbers(with_cell_units(sheet, [sheet.header[index]]).cells[index]) is not None
    except InputError:
        return False


def guess_columns(sheet: Sheet) -> Guess:
    """Go by the headers, and by how many different values each column has."""
    roles = [_role(name) for name in sheet.header]
    timed = [] if "time" in roles else _timed(sheet)
    temperatures, stresses, measured, units = [], [], [], []
    for index, name in ((i, name) for i, name in enumerate(sheet.header) if not roles[i] and i not in timed):
        levels, kind = len(distinct(sheet.cells[index])[1]), kind_of(name)
        if names_units(name):
            units += [name] if timed or levels <= len(sheet.rows) / 2 else []
        elif kind not in ("", "stress") or levels < 2 or not _is_numeric(sheet, index):
            continue
        elif suggests_temperature(sheet.titled(index)):
            temperatures.append(name)
        elif levels <= min(_MOST_LEVELS, len(sheet.rows) / 2) or (kind and "status" in roles):
            stresses.append(name)
        else:
            measured.append(name)
    # Readings are taken at a few set times, and lives seldom tie.
    times = len(distinct(sheet.cells[roles.index("time")])[1]) if "time" in roles else np.inf
    is_scheduled = times <= len(sheet.rows) / 2 and "status" not in roles
    has_readings = bool(timed) or "value" in roles or (is_scheduled and bool(measured))
    value = measured[0] if measured and not timed and "value" not in roles else ""
    return Guess(temperatures, stresses, has_readings, value, next(iter(units), ""))
