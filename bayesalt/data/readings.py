"""Read measurements of wear: a row for each reading, or a row for each unit with a column for each time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesalt.common.errors import InputError, Notice, listed, unknown
from bayesalt.common.types import Array
from bayesalt.data import doubts
from bayesalt.data.gauge import read_sides, status_column, unread_statuses
from bayesalt.data.headers import READING_ROLES, folded, time_unit
from bayesalt.data.labels import read_labels, serial_of
from bayesalt.data.lives import Lives, Scatter
from bayesalt.data.numbers import NumberReader
from bayesalt.data.reading_doubts import (
    mixed_quantities,
    piled_at_the_end,
    steps_as_totals,
    unread_counts,
    untimed_readings,
)
from bayesalt.data.roles import assign_roles
from bayesalt.data.sheet import ReadOptions, Sheet, check_readings, group_numbers, row_list, text_of
from bayesalt.data.sources import open_sheet
from bayesalt.data.tidying import with_cell_units, without_summaries
from bayesalt.data.time_columns import time_columns
from bayesalt.data.unit_columns import Stacked, stacked
from bayesalt.data.where import rows_where

_MOVED_UNIT = (
    "A unit must stay at one stress; if these are two units, give each its own name, and if its stress changed, give"
    " --profile FILE"
)
_MOVED_LOT = "A lot with a start and a scale of its own must stay at one stress; give --lot-varies start, or scale"


@dataclass(frozen=True)
class Readings(Lives):
    """Rows of readings. ``lower`` and ``upper`` bound each value, and differ only past the gauge's range.

    A ``unit``'s rows stand together, in order of time. ``value`` says what was measured.
    """

    time: Array = field(default_factory=lambda: np.empty(0))
    unit: Array | None = None
    value: str = "value"

    @property
    def latest(self) -> Array:
        return self.time

    @property
    def informs(self) -> Array:
        return np.ones(len(self.row), bool)

    @property
    def owners(self) -> Array:
        return self.row if self.unit is None else self.unit

    @property
    def scatter(self) -> Scatter:
        series = np.full(len(self.row), "readings", object)
        for name, values in [*self.stress.items()][:1]:
            codes, levels = pd.factorize(values)
            series = np.array([f"{name} = {text_of(level)}" for level in levels], object)[codes]
        values, title = np.where(np.isfinite(self.lower), self.lower, self.upper), f"Time ({self.time_unit})"
        return Scatter(title if self.time_unit else "Time", self.time, self.value, values, series, False)


@dataclass(frozen=True, eq=False)
class _Cells:
    """The cells that may hold a reading: each one's row among the sheet's, its column, time, value and mark."""

    position: Array
    column: Array
    time: Array
    value: Array
    side: Array
    time_unit: str


def _long(sheet: Sheet, reader: NumberReader, time: int, value: int) -> _Cells:
    values, sides = reader.marked(value)
    times = reader.read(time, blank=np.nan)
    sheet.check(np.isnan(times) & ~np.isnan(values), time, "the reading has no time; fill it in, or delete the row")
    sheet.check(times < 0, time, "{} is negative; give the time since the test began")
    unit = "h" if time in reader.elapsed else time_unit(sheet.titled(time)) or ""
    return _Cells(np.arange(len(times)), np.full(len(times), value), times, values, sides, unit)


def _wide(reader: NumberReader, times: dict[int, float], unit: str) -> _Cells:
    values, sides = (np.column_stack(columns) for columns in zip(*map(reader.marked, times), strict=True))
    position, place = np.indices(values.shape).reshape(2, -1)
    columns, moments = np.array(list(times)), np.array(list(times.values()))
    return _Cells(position, columns[place], moments[place], values.ravel(), sides.ravel(), unit)


def _cells(
    sheet: Sheet, value: str, numeric: list[int], taken: list[int], options: ReadOptions
) -> tuple[Sheet, _Cells, dict[int, str]]:
    """Find the readings in either layout. Give the sheet without units in its cells, and what its columns are."""
    for role in (role for role in options.columns if role not in (*READING_ROLES, "status")):
        raise unknown("column role of readings", role, (*READING_ROLES, "status"))
    stated = {**options.columns, **({"value": value} if value and sheet.find(value) is not None else {})}
    roles = assign_roles(sheet, READING_ROLES, stated, taken)
    times, unit = ({}, "") if "time" in roles else time_columns(sheet, value, taken, options.decimal)
    if not times:
        if value:
            sheet.require(value)
        for role, flag in (("time", "--column time=NAME"), ("value", "--value NAME")):
            if role not in roles:
                raise InputError(
                    f"no column holds each reading's {role}; the columns are {listed(sheet.header)}. Name it with"
                    f' {flag}, or head a column for each time with that time, as in "500 h"'
                )
    measured = list(times) or [roles["value"]]
    check_readings([sheet.cells[index] for index in measured])
    for column in measured:
        sheet.refuse_merged(column)
    sheet = with_cell_units(sheet, [sheet.header[index] for index in measured])
    reader = NumberReader(sheet, [*measured, *roles.values(), *numeric], options.decimal)
    status = status_column(sheet, options.columns, [*taken, *measured, *roles.values()])
    if times and status is not None:
        raise InputError(
            f'"{sheet.header[status]}" marks censored readings, but a row has several; write each as >120 or <5, and'
            " give --column status="
        )
    if times:
        return sheet, _wide(reader, times, unit), {index: f"readings at {time:g}" for index, time in times.items()}
    cells, understood = _long(sheet, reader, roles["time"], roles["value"]), {i: role for role, i in roles.items()}
    if status is None:
        return sheet, cells, understood
    cells = replace(cells, side=read_sides(sheet, status, cells.side))
    problem = "the reading is censored, but has no value; fill in the end of the gauge's range"
    sheet.check((cells.side != 0) & np.isnan(cells.value), roles["value"], problem)
    return sheet, cells, understood | {status: "status (right is above the value, and left below)"}


def _title(sheet: Sheet, columns: list[int], value: str) -> str:
    """Say what was measured. Of several columns, only a per cent sign is kept, for it bears on the limit."""
    if len(columns) == 1:
        return sheet.titled(columns[0])
    in_per_cent = "%" not in value and all("%" in sheet.titled(column) for column in columns)
    return (value or "value") + (" (%)" if in_per_cent else "")


def _refuse(sheet: Sheet, cells: _Cells, bad: Array, problem: str) -> None:
    if bad.any():
        first = int(np.argmax(bad))
        sheet.check(np.arange(len(sheet.rows)) == cells.position[first], int(cells.column[first]), problem)


def _stresses(
    sheet: Sheet, columns: dict[str, int], labelled: Sequence[str], aged: Array, others: list[int], decimal: str | None
) -> dict[str, Array]:
    """Read the stresses of the ``aged`` rows. The others need none, and get those of an aged row of their levels."""
    tested = with_cell_units(sheet.keeping(aged), [name for name in columns if name not in labelled])
    reader, place = NumberReader(tested, [*others, *columns.values()], decimal), np.cumsum(aged) - 1
    levels = group_numbers([sheet.cells[columns[name]] for name in labelled], len(aged))
    first_of_level = np.zeros(levels.max() + 1, np.int64)
    first_of_level[levels[aged][::-1]] = place[aged][::-1]
    place = np.where(aged, place, first_of_level[levels])
    return {
        name: (read_labels(tested, i) if name in labelled else reader.read(i))[place] for name, i in columns.items()
    }


def _by_unit(
    sheet: Sheet, readings: Readings, position: Array, unit: int, stresses: dict[str, int], cure: str
) -> Readings:
    """Put each unit's readings together, and give those at time 0 its stresses."""
    assert readings.unit is not None
    codes, names = pd.factorize(readings.unit)
    number = pd.factorize(np.array([*map(folded, names)], object))[0][codes]
    latest = np.empty(number.max() + 1, np.int64)
    order = np.lexsort((readings.time, number))
    latest[number[order]] = order
    for name, values in readings.stress.items():
        if (moved := (values != values[latest][number]) & (readings.time > 0)).any():
            first = int(np.argmax(moved))
            problem = (
                f'the {sheet.header[unit]} "{readings.unit[first]}" is at another stress in row'
                f" {readings.row[latest[number[first]]]}. {cure}"
            )
            raise sheet.refuse(int(position[first]), stresses[name], problem)
    last_reading = latest[number]
    stress = {name: values[last_reading] for name, values in readings.stress.items()}
    return replace(readings, stress=stress, unit=readings.unit[last_reading]).taking(order)


def open_readings(data: Any, value: str, unit: str, stresses: Sequence[str], options: ReadOptions) -> Stacked:
    """Open a sheet of readings, keep the rows that are wanted, and stack any columns of units."""
    wanted = [*stresses, *options.names, *filter(None, [value, unit, options.lot])]
    sheet = open_sheet(data, wanted, options.sheet)
    now = [condition for condition in options.where if sheet.find(condition.column) is not None]
    opened = stacked(without_summaries(rows_where(sheet, now)), value, unit, stresses, options)
    # The rest may name a column that only stacking makes.
    return replace(
        opened,
        sheet=replace(
            rows_where(opened.sheet, [other for other in options.where if other not in now]), sha256=sheet.sha256
        ),
    )


def _doubts(readings: Readings, labelled: Sequence[str], options: ReadOptions) -> Iterator[Notice]:
    spare, time = readings.spare, readings.time
    values = np.where(np.isfinite(readings.lower), readings.lower, readings.upper)
    yield from mixed_quantities(spare, values, time, list(readings.stress.values()), readings.unit)
    aged = readings.taking(np.flatnonzero(time > 0)) if spare else readings
    yield from doubts.spare_columns(aged.spare, aged.stress, aged.time, True)
    yield from doubts.twin_levels({name: readings.stress[name] for name in labelled})
    yield from unread_counts(spare)
    yield from steps_as_totals(readings.value)
    for name in (name for name, role in readings.understood.items() if role == "time"):
        yield from doubts.transformed_times(name)
    if "status" not in options.columns:
        yield from unread_statuses(spare)
        exact = readings.lower == readings.upper
        yield from piled_at_the_end(values[exact], time[exact], readings.row[exact])


def read_readings(
    sheet: Sheet,
    value: str,
    unit: str,
    log: bool,
    stresses: Sequence[str],
    labelled: Sequence[str],
    options: ReadOptions,
) -> tuple[Readings, dict[str, str]]:
    """Validate a sheet of readings, and give the units that its cells state. With ``log`` each must be above 0."""
    columns = {name: sheet.require(name) for name in stresses}
    named = {role: sheet.require(name) for role, name in (("unit", unit), ("lot", options.lot)) if name}
    if unit == options.lot:  # the lots are then followed as units are
        named.pop("lot", None)
    numeric = [index for name, index in columns.items() if name not in labelled]
    sheet, cells, roles = _cells(sheet, value, numeric, [*columns.values(), *named.values()], options)
    _refuse(sheet, cells, np.isinf(cells.value), "{} is not finite; give a number, or >LIMIT if the gauge ran out")
    if log:
        _refuse(sheet, cells, cells.value <= 0, "{} has no logarithm; leave out --transform log, or correct it")
    missed, notices = np.isnan(cells.value), list(sheet.notices)
    if not (cells.time[~missed] > 0).any():
        raise InputError("there is no reading after time 0; check the times and the values")
    if missed.any():
        rows = row_list(np.unique(sheet.rows[cells.position[missed]]))
        notices.append(Notice("missed_readings", f"Left out as missed: {missed.sum():,} blank reading(s), in {rows}."))
    position, time, measured, side = (
        values[~missed] for values in (cells.position, cells.time, cells.value, cells.side)
    )
    aged, used = (np.isin(np.arange(len(sheet.rows)), positions) for positions in (position[time > 0], position))
    labels = {
        role: read_labels(sheet.keeping(used), i, serial_of)[np.cumsum(used)[position] - 1] for role, i in named.items()
    }
    notices += doubts.placeholders_as_names(sheet.keeping(used), named.values())
    notices += doubts.placeholders_as_names(sheet.keeping(aged), [columns[name] for name in labelled])
    roles |= dict.fromkeys(columns.values(), "stress") | {index: role for role, index in named.items()}
    spare = {name: sheet.cells[index][position] for index, name in enumerate(sheet.header) if index not in roles}
    of_values = np.unique(cells.column).tolist()
    if len(of_values) > 1:
        notices += untimed_readings(spare)
    stress = _stresses(sheet, columns, labelled, aged, of_values, options.decimal)
    understood = {name: roles.get(index, "not used") for index, name in enumerate(sheet.header)} | dict(sheet.read_as)
    readings = Readings(
        lower=np.where(side < 0, -np.inf, measured),
        upper=np.where(side > 0, np.inf, measured),
        entry=np.zeros(len(time)),
        count=np.ones(len(time)),
        row=sheet.rows[position],
        stress={name: values[position] for name, values in stress.items()},
        understood=sheet.with_selection({name: role for name, role in understood.items() if role}),
        time_unit=cells.time_unit,
        spare=spare,
        lot=labels.get("lot"),
        time=time,
        unit=labels.get("unit"),
        value=_title(sheet, of_values, value),
    )
    readings = replace(readings, notices=(*notices, *_doubts(readings, labelled, options)))
    units = with_cell_units(sheet.keeping(aged), [sheet.header[index] for index in numeric]).units
    cure = _MOVED_LOT if unit == options.lot else _MOVED_UNIT
    return (_by_unit(sheet, readings, position, named["unit"], columns, cure) if unit else readings), dict(units)
