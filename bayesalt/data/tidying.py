"""Take out of a sheet what is written for the eye: rows of totals and means, and a unit in every cell."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesalt.common.types import Array
from bayesalt.data.headers import LIFE_ROLES, folded, is_cell_unit, is_summary, means, time_unit
from bayesalt.data.sheet import Sheet, blank, distinct, row_list, text_of

_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|sum|summe|gesamt|итого|всего|合計|小計)( [^\d]{1,20})?:?|.{1,20} total"
)
_WITH_UNIT = re.compile(r"([<>≥]?\s*[-+−]?[\d.,][\d.,' ]*(?:[eE][-+]?\d+)?\+?)\s*([^\d\s.,+][^\d+]{0,7}?)\s*(\+?)")
_FEWEST_NAMES = 4


def _is_numeric(text: str) -> bool:
    return text.lstrip("+-<>.,")[:1].isdigit()


def _add_up(sheet: Sheet, rows: Array) -> Array:
    """Mark those of some rows that hold the sum of all the other rows in two columns or more."""
    matches = np.zeros(len(rows), int)
    for cells in sheet.cells:
        texts = pd.Series(cells).astype(str).str.replace(",", ".") if cells.dtype == object else pd.Series(cells)
        values = pd.to_numeric(texts, errors="coerce").to_numpy(float, na_value=np.nan)
        others = np.delete(values, rows)
        if (others := others[np.isfinite(others) & (others != 0)]).size > 1:
            matches += np.isclose(values[rows], others.sum(), rtol=1e-3, atol=0)
    return matches > 1


def without_totals(sheet: Sheet) -> Sheet:
    """Leave out the rows that add up others. The word must stand where the row could not be a unit's."""
    totals = np.zeros(len(sheet.rows), bool)
    for cells in (cells for cells in sheet.cells if cells.dtype == object):
        # A long sheet has its total at the end, and is not searched cell by cell.
        candidates = np.arange(len(cells) - 20 if len(cells) > 1000 else 0, len(cells))
        texts = [text_of(cell) for cell in cells[candidates]]
        totalling = {text for text in {*texts} if not _is_numeric(text) and _TOTAL.fullmatch(folded(text[:50]))}
        named = [text in totalling for text in texts]
        if any(named):
            others = [text for text, is_total in zip(texts, named, strict=True) if text and not is_total]
            among_numbers = all(map(_is_numeric, others))
            rows = candidates[np.array(named)]
            # A gap where most rows have a value tells a total from a unit whose failure was "total".
            gaps = [blank(other[rows]) & (blank(other[candidates]).mean() < 0.34) for other in sheet.cells]
            totals[rows] |= np.any(gaps, axis=0) | (among_numbers and bool(others))
            if not totals[rows].all():
                totals[rows] |= _add_up(sheet, rows)
    if not totals.any() or totals.all():
        return sheet
    message = f"Left out as totals of the others: {row_list(sheet.rows[totals])}."
    return sheet.keeping(~totals).noting("rows_left_out", message)


def without_summaries(sheet: Sheet, a_row_a_unit: bool = False) -> Sheet:
    """Leave out the rows of means and spreads that labs keep under their units.

    With ``a_row_a_unit``, a mean must stand among names that differ, since "average" may also be a level of load, and
    "standard" a design.
    """
    summary = np.zeros(len(sheet.rows), bool)
    telling = ("mea", "av") if a_row_a_unit else ("mea", "av", "sd", "st")
    for cells in (cells for cells in sheet.cells[:3] if cells.dtype == object and len(cells) <= 10_000):
        texts = [*map(text_of, cells)]
        kinds = {text for text in {*texts} if is_summary(text)}
        if not any(folded(kind).startswith(telling) for kind in kinds):
            continue
        names = [text for text in texts if text not in kinds]
        if a_row_a_unit:
            stands_out = len({*names}) >= max(len(names) / 2, _FEWEST_NAMES) or not any(names)
        else:
            stands_out = 2 * len(names) > len(texts)
        if stands_out:
            summary |= [text in kinds for text in texts]
    if not summary.any() or summary.all():
        return sheet
    message = f"Left out as summaries of the others: {row_list(sheet.rows[summary])}."
    return sheet.keeping(~summary).noting("rows_left_out", message)


def _split(cell: object, any_kind: bool) -> tuple[object, str]:
    match = _WITH_UNIT.fullmatch(cell.strip()) if isinstance(cell, str) else None
    if match is None or not is_cell_unit(match[2], any_kind):
        return cell, ""
    return match[1].strip() + match[3], match[2]


def without_unit(cell: object) -> object:
    """Take a known unit off the end of a number."""
    return _split(cell, True)[0]


def with_cell_units(sheet: Sheet, stresses: Collection[str]) -> Sheet:
    """Move a unit that stands in every cell of a numeric stress or a time, as in 85% or 1000 h, to its column."""
    wanted, cells, units = set(map(folded, stresses)), list(sheet.cells), dict(sheet.units)
    for index, name in enumerate(sheet.header):
        is_stress = folded(name) in wanted
        if cells[index].dtype != object or means(name, "profile", LIFE_ROLES["profile"]):
            continue
        first = next((cell for cell in cells[index][:1000] if _is_numeric(text_of(cell))), None)
        if not (unit := _split(first, is_stress)[1]):
            continue
        codes, values = distinct(cells[index])
        numbers, suffixes = zip(*(_split(value, is_stress) for value in values), strict=True)
        kinds = [time_unit(text) or folded(text).replace(" ", "") for text in (unit, *suffixes)]
        other = np.array(
            [kind != kinds[0] and _is_numeric(text_of(v)) for kind, v in zip(kinds[1:], values, strict=True)]
        )
        if other.any() and not is_stress:
            continue  # it may be a column of names; if it is used as numbers, the reader refuses it by row
        sheet.check(other[codes], index, f"{{}} is not in {unit}, as the cells above are; write all in one unit")
        cells[index], units[name] = np.array(numbers, object)[codes], unit
    return replace(sheet, cells=tuple(cells), units=units)
