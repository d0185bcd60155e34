"""A table of raw cells, from any source."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesalt.common import limits
from bayesalt.common.errors import InputError, Notice, listed
from bayesalt.common.types import Array
from bayesalt.data.headers import (
    LIFE_ROLES,
    PROFILE_ROLES,
    READING_ROLES,
    READOUT_ROLES,
    counts_cycles,
    folded,
    is_unit,
    means,
    names_shipped,
    time_unit,
)
from bayesalt.data.levels import lists_levels

HEADER_SEARCH_ROWS = 200
_TITLE_ROWS = 10
PLACEHOLDERS = frozenset(("", "-", "*", ".", "na", "n/a", "nan", "none", "null"))  # what stands for no value


class Condition(NamedTuple):
    """One ``--where``: rows with this value in this column are ``wanted``, or else are left out."""

    column: str
    value: str
    wanted: bool

    def __str__(self) -> str:
        return f"{self.column}{'=' if self.wanted else '!='}{self.value}"


@dataclass(frozen=True)
class ReadOptions:
    """How to read a sheet where it does not explain itself.

    Attributes
    ----------
    columns : mapping
        A column's name for each role that is not found unaided; an empty name says that the role is absent.
    failed : str, optional
        The status that marks a failure.
    all_failed : bool
        Every row is a failure, whatever the sheet suggests.
    sheet : str, optional
        The sheet of a workbook.
    decimal : str, optional
        The decimal mark, "." or ",".
    left : str, optional
        The status that marks a failure at some time before the row's.
    as_of : date or str, optional
        For service dates, the day on which units with no end date were still running.
    modes : str
        The column that names each failure's cause, or a column for each mode, with commas between.
    lot : str
        The column that names each unit's lot.
    where : tuple of Condition
        Which rows to keep.
    runout : float or str, optional
        A time of this much or more is a survivor's.
    layout : str, optional
        What the columns of a sheet stand for, where their headers do not say.
    period : float or str, optional
        The time that one column of a warranty chart stands for.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    failed: object = None
    all_failed: bool = False
    sheet: str | None = None
    decimal: str | None = None
    left: object = None
    as_of: object = None
    modes: str = ""
    lot: str = ""
    where: tuple[Condition, ...] = ()
    runout: float | str | None = None
    layout: str | None = None
    period: float | str | None = None

    @property
    def names(self) -> list[str]:
        """The texts that the user expects to find in the sheet."""
        of_conditions = [condition.column for condition in self.where]
        return [str(name) for name in (*self.columns.values(), *of_conditions, self.failed, self.left) if name]


@dataclass(frozen=True)
class Sheet:
    """Named columns of raw cells. ``rows`` holds the row numbers that a spreadsheet would show."""

    header: tuple[str, ...]
    cells: tuple[Array, ...]
    rows: Array
    separator: str = ""
    label: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    read_as: Mapping[str, str] = field(default_factory=dict)  # how columns that were rewritten were understood
    selected: Mapping[str, str] = field(default_factory=dict)  # the conditions on each column by which rows were kept
    sha256: str = ""  # of the file that it was read from
    merged: Mapping[str, Array] = field(default_factory=dict)  # the rows to which a merged cell lent its value

    def keeping(self, kept: Array) -> "Sheet":
        """Keep some of the rows."""
        return replace(self, cells=tuple(cells[kept] for cells in self.cells), rows=self.rows[kept])

    def noting(self, code: str, message: str) -> "Sheet":
        """Add a warning about how the sheet was read."""
        return replace(self, notices=(*self.notices, Notice(code, message)))

    def with_selection(self, understood: Mapping[str, str]) -> dict[str, str]:
        """Add to the columns' roles the conditions by which rows were kept."""
        described = dict(understood)
        for name, conditions in self.selected.items():
            role = described.get(name, "not used")
            described[name] = ("" if role == "not used" else f"{role}, ") + f"only rows with {conditions}"
        return described

    def refuse_merged(self, column: int) -> None:
        """Refuse a count or a reading that is merged over rows, since it may be meant once or for each."""
        if self.header[column] in self.merged:
            problem = "the cell is merged with another, so {} may count once or twice; give each its own"
            self.check(np.isin(self.rows, self.merged[self.header[column]]), column, problem)

    def titled(self, column: int) -> str:
        """Give a column's name, with its unit if the sheet has a row of units."""
        name = self.header[column]
        return f"{name} ({self.units[name]})" if self.units.get(name) else name

    def find(self, name: str) -> int | None:
        """Find a column by its exact name, or else in any case and spacing."""
        matches = [i for i, header in enumerate(self.header) if header == name]
        matches = matches or [i for i, header in enumerate(self.header) if folded(header) == folded(name)]
        if len(matches) > 1:
            raise InputError(f'{self.label}{len(matches)} columns are named "{name}"; rename all but one')
        return matches[0] if matches else None

    def require(self, name: str) -> int:
        """Find a column, or refuse with the names there are."""
        index = self.find(name)
        if index is None:
            raise InputError(f'{self.label}there is no column "{name}"; the columns are {listed(self.header)}')
        return index

    def refuse(self, position: int, column: int, problem: str) -> InputError:
        """Build the error for one cell."""
        return InputError(f'{self.label}row {self.rows[position]}, column "{self.header[column]}": {problem}')

    def check(self, bad: Array, column: int, problem: str) -> None:
        """Refuse the first cell that is ``bad``; ``{}`` in the problem stands for its content."""
        if bad.any():
            position = int(np.argmax(bad))
            raise self.refuse(
                position, column, problem.replace("{}", text_of(self.cells[column][position])[:60] or "a blank")
            )


def text_of(cell: Any) -> str:
    """Show a cell as the user sees it."""
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or pd.isna(cell) is True:
        return ""
    return f"{cell:.15g}" if isinstance(cell, float | np.floating) else str(cell)


def distinct(cells: Array) -> tuple[Array, list[Any]]:
    """Give each cell's index into the list of different cells, so that each is read once."""
    try:
        codes, values = pd.factorize(cells, use_na_sentinel=False)
    except TypeError:
        codes, values = pd.factorize(np.array([str(cell) for cell in cells], object))
    return codes, list(values)


def group_numbers(columns: Sequence[Array], rows: int) -> Array:
    """Number the different combinations of some columns' cells, in order of appearance."""
    numbers = np.zeros(rows, np.int64)
    for cells in columns:
        codes, values = distinct(cells)
        numbers = pd.factorize(numbers * len(values) + codes)[0]
    return numbers


def blank(cells: Array) -> Array:
    """Mark the empty cells."""
    if cells.dtype.kind in "fiub":
        return np.asarray(cells != cells)
    codes, values = distinct(cells)
    return np.array([not text_of(value) for value in values], bool)[codes]


def row_list(rows: Array) -> str:
    """Name some rows in a message."""
    shown = ", ".join(map(str, rows[:8])) + (f" and {len(rows) - 8:,} more" if len(rows) > 8 else "")
    return f"row {shown}" if len(rows) == 1 else f"rows {shown}"


def check_size(rows: int, columns: int = 0) -> None:
    """Refuse a table past the limits."""
    if rows > limits.ROWS + HEADER_SEARCH_ROWS:
        raise InputError(f"the data have over {limits.ROWS:,} rows, the limit; group equal rows with a count column")
    if columns > limits.COLUMNS:
        raise InputError(f"the data have over {limits.COLUMNS:,} columns, the limit; keep those that the fit needs")


def check_readings(columns: Sequence[Array]) -> None:
    """Refuse more readings than the limit, before any is read."""
    if sum(map(len, columns)) <= limits.ROWS:
        return
    count = 0
    for cells in columns:
        count += int((pd.notna(cells) & (cells != "")).sum())
        if count > limits.ROWS:
            raise InputError(f"the data have over {limits.ROWS:,} readings, the limit; keep fewer units or times")


def known_names(row: Iterable[Any], wanted: Sequence[str]) -> int:
    """Count the cells of a row that are usual headers or names that the user gave."""
    asked = set(map(folded, wanted))
    roles = [*LIFE_ROLES.items(), *PROFILE_ROLES.items(), *READOUT_ROLES.items()]
    names = {text_of(cell)[:200] for cell in row if isinstance(cell, str)}
    return sum(
        folded(name) in asked or counts_cycles(name) or any(means(name, *role) for role in roles) for name in names
    )


def is_text(cell: Any) -> bool:
    """Say whether a cell holds words, and not a number or a blank."""
    return isinstance(cell, str) and bool(cell.strip()) and not cell.strip().lstrip("+-<>*.,")[:1].isdigit()


def _lists_times(row: Sequence[Any]) -> bool:
    """Say whether a row's numbers could head a column for each time: each has a unit of time, or they rise from 0."""
    cells = [text_of(cell) for cell in row if text_of(cell) and not is_text(cell)]
    if len(cells) < 3:
        return False
    if all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return int(cells[0]) == 0 and bool((np.diff([*map(int, cells)]) > 0).all())
    return all(time_unit(cell.lstrip("0123456789., ")) for cell in cells)


def _lists_units(row: Sequence[Any]) -> bool:
    """Say whether a row's numbers could head a column for each unit: they differ, and follow a column of times."""
    texts = [text_of(cell) for cell in row if is_text(cell)]
    numbers = [text_of(cell) for cell in row if text_of(cell) and not is_text(cell)]
    timed = any(means(text[:200], "time", READING_ROLES["time"]) for text in texts)
    return timed and len(set(numbers)) == len(numbers) > 1 and all(number.isalnum() for number in numbers)


def _lists_periods(row: Sequence[Any]) -> bool:
    """Say whether a row's dates or numbers could head a warranty chart: they differ, and follow the units shipped."""
    periods = [text_of(cell) for cell in row if text_of(cell) and not is_text(cell)]
    return len(set(periods)) == len(periods) > 2 and any(names_shipped(cell[:200]) for cell in row if is_text(cell))


def is_row_of_levels(row: Sequence[Any]) -> bool:
    """Say whether a row heads a column for each level of stress."""
    return lists_levels([*map(text_of, row)])


def _yields_to_levels(top: Sequence[Sequence[Any]], at: int, levels: int, wanted: Sequence[str]) -> bool:
    """Say whether a likely header is only a title above a row of levels, or the unit under each."""
    names = [*filter(None, map(text_of, top[at]))]
    is_title, is_unit_row = len(names) == 1 and at < levels, len(names) > 1 == len({*names}) and at == levels + 1
    return is_title or is_unit_row or not known_names(top[at], wanted)


def header_row(top: Sequence[Sequence[Any]], wanted: Sequence[str]) -> int:
    """Choose the header among the first rows: the one with most known names, then with most text."""

    def score(row: Sequence[Any]) -> tuple[int, int]:
        filled = sum(bool(text_of(cell)) for cell in row)
        texts = filled if _lists_times(row) or _lists_units(row) or _lists_periods(row) else sum(map(is_text, row))
        return 2 * known_names(row, wanted) - min(filled - texts, 3), texts

    scores = [score(row) if any(map(is_text, row)) else (-9, 0) for row in top]
    at = scores.index(max(scores))
    levels = next((number for number, row in enumerate(top[: at + _TITLE_ROWS]) if is_row_of_levels(row)), at)
    return levels if _yields_to_levels(top, at, levels, wanted) else at


def _units(rows: Sequence[Sequence[Any]]) -> list[str]:
    """Give the first row if it is a ruler of dashes, or holds only units, one of them above a number."""
    cells = [text_of(cell) for cell in rows[0]] if len(rows) == 2 else []
    if not any(cells) or not all(is_unit(cell) for cell in cells if cell.strip("-=")):
        return []
    above_number = any(
        cell.strip("-") and text_of(below) and not is_text(below) for cell, below in zip(cells, rows[1], strict=True)
    )
    return [cell.strip("()[]{}-= ") for cell in cells] if above_number or not "".join(cells).strip("-=") else []


def column_names(row: Iterable[Any]) -> list[str]:
    """Tidy the cells of a header."""
    first, *others = (" ".join(text_of(cell).split()) for cell in row)
    return [first.lstrip("# ") or first, *others]


def from_grid(grid: Sequence[Array], wanted: Sequence[str], separator: str = "") -> Sheet:
    """Make a sheet from columns of cells in which the header may stand below title rows."""
    if not len(grid) or not len(grid[0]):
        raise InputError("the file is empty; give a header row and a row for each life")
    top = list(zip(*(column[:HEADER_SEARCH_ROWS] for column in grid), strict=True))
    at = header_row(top, wanted)
    if not any(map(is_text, top[at])) and not is_row_of_levels(top[at]):
        raise InputError(
            'the file has no header row; add one that names the columns, such as "time,status". If each column is one'
            ' level of stress, head them with their levels in one unit, such as "150 C,170 C"'
        )
    header = column_names(top[at])
    units = _units(top[at + 1 : at + 3])
    at += bool(units)
    sheet = from_columns(header, [column[at + 1 :] for column in grid], at + 2, separator)
    return replace(sheet, units=dict(zip(header, units, strict=False)))


def from_columns(header: Sequence[str], columns: Sequence[Array], first_row: int = 2, separator: str = "") -> Sheet:
    """Make a sheet, leaving out empty rows and empty columns that have no name."""
    length = len(columns[0]) if columns else 0
    check_size(length, len(columns))
    empty = np.ones(length, bool)
    for column in sorted(columns, key=lambda cells: cells.dtype == object):
        if empty.any():
            empty[empty] = blank(column[empty])
    if empty.all():
        raise InputError(f"there are no rows of data under the header {listed(filter(None, header))}; add them")
    kept = [i for i, name in enumerate(header) if name or not blank(columns[i]).all()]
    rows = np.flatnonzero(~empty)
    cells = tuple(columns[i][rows] for i in kept)
    return Sheet(tuple(header[i] or f"column {i + 1}" for i in kept), cells, rows + first_row, separator)
