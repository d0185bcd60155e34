"""Read a sheet that has a column of lives for each level of stress, by stacking those columns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesalt.common.errors import InputError, listed
from bayesalt.common.types import Array
from bayesalt.data.headers import READING_ROLES, folded, means
from bayesalt.data.levels import levels_in, lists_levels
from bayesalt.data.sheet import Sheet, blank, check_readings, is_text, row_list, text_of
from bayesalt.data.spare import names_units
from bayesalt.data.tidying import without_summaries


def _numbers_the_rows(sheet: Sheet) -> bool:
    """Say whether the first column only counts or names the units."""
    name, numbers = sheet.header[0], [text_of(cell) for cell in sheet.cells[0] if text_of(cell) and not is_text(cell)]
    counts_up = bool(numbers) and numbers == [str(number + 1) for number in range(len(numbers))]
    return not means(name, "time", READING_ROLES["time"]) and (counts_up or names_units(name))


def _stated_unit(sheet: Sheet, columns: list[int]) -> str:
    """Give the one unit that a row of units states."""
    units = {sheet.units.get(sheet.header[index], "") for index in columns} - {""}
    if len({*map(folded, units)}) > 1:
        raise InputError(f"the columns of lives are in {listed(sorted(units))}; write all in one unit")
    return min(units, default="")


def _places(names: list[str], counts: Array) -> dict[str, str]:
    """Say which rows each column has become."""
    spans: dict[str, list[str]] = {name: [] for name in names}
    for name, count, last in zip(names, counts, counts.cumsum(), strict=True):
        if count:
            spans[name].append(f"rows {last - count + 1} to {last}" if count > 1 else f"row {last}")
    return {name: f"stacked as {' and '.join(found)}" if found else "empty" for name, found in spans.items()}


def with_levels_stacked(sheet: Sheet, wanted: Sequence[str]) -> Sheet:
    """Stack such columns, unless one is ``wanted`` by its own name. Any other sheet is left as it is."""
    if not lists_levels(sheet.header) or {*map(folded, wanted)} & {*map(folded, sheet.header)}:
        return sheet
    of_columns = {index: levels for index, name in enumerate(sheet.header) if (levels := levels_in(name))}
    if 0 not in of_columns and not _numbers_the_rows(sheet):
        return sheet
    sheet, columns = without_summaries(sheet), list(of_columns)
    check_readings([sheet.cells[index] for index in columns])
    for index in columns:
        sheet.refuse_merged(index)
    filled = ~np.array([blank(sheet.cells[index]) for index in columns])
    for index, has_life in zip(columns, filled, strict=True):
        if (gaps := ~has_life & np.maximum.accumulate(has_life[::-1])[::-1]).any():
            message = (
                f'Left out as blank under "{sheet.header[index]}": {row_list(sheet.rows[gaps])}. If such a unit'
                " survived, write its time and a +."
            )
            sheet = sheet.noting("rows_left_out", message)
    (stresses, _, measure), counts = of_columns[columns[0]], filled.sum(axis=1)
    lives = np.array([sheet.cells[index].astype(object) for index in columns])
    values = np.array([levels.values for levels in of_columns.values()], object).repeat(counts, axis=0)
    rows = 1 + np.arange(len(values))  # afresh, so that to leave out a row is to leave out one unit
    return replace(
        sheet,
        header=(measure, *stresses),
        cells=(lives[filled], *values.T),
        rows=rows,
        label="with the levels' columns stacked: ",
        units={measure: _stated_unit(sheet, columns)},
        read_as=_places([sheet.header[index] for index in columns], counts),
        merged={},
    )


def refuse_levels_among_others(sheet: Sheet, stresses: Sequence[str]) -> None:
    """Say why a stress is missing, if columns of levels were not stacked. Any other column might mark survivors."""
    missing = [name for name in stresses if sheet.find(name) is None]
    if missing and lists_levels(levels := [name for name in sheet.header if levels_in(name)]):
        others = [name for name in sheet.header if name not in levels]
        if others:
            raise InputError(
                f'there is no column "{missing[0]}". If each column such as "{levels[0]}" holds the lives at one level,'
                f" delete {listed(others)}, and write a + after each survivor's time"
            )
