"""Turn the dates on which units entered and left service into lives in days."""

import datetime
import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesalt.common.errors import InputError, listed
from bayesalt.common.types import Array
from bayesalt.data.headers import LIFE_ROLES, means, words
from bayesalt.data.sheet import ReadOptions, Sheet, blank, distinct, text_of
from bayesalt.data.status import FAILED, FAILED_BEFORE, SURVIVED, read_status

_CLOCK = r"(?:[ T]+(\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?)Z?)?"
_NUMERIC = re.compile(r"(\d{4}|\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d{1,2})" + _CLOCK)
_NAMED = re.compile(r"(\d{1,2}[- ][A-Za-z]{3,9}\.?[- ]\d{2,4}|[A-Za-z]{3,9}\.? \d{1,2},? \d{4})" + _CLOCK)
_BEGINS = re.compile(r"\b(start|begin|from|install|in service|commission|deploy|ship|sold|sale|deliver|purchas|in$)")
_ENDS = re.compile(r"\b(end|stop|to$|until|fail|remov|return|replac|retire|out)")
_STILL_RUNNING = ("", "*", "-", "na", "n/a", "nan", "nat", "none", "null", "running", "in service")
_DAY = pd.Timedelta(days=1)


def _is_date(cell: object) -> bool:
    if isinstance(cell, datetime.date):
        return cell is not pd.NaT
    return isinstance(cell, str) and bool(_NUMERIC.fullmatch(cell.strip()) or _NAMED.fullmatch(cell.strip()))


def holds_dates(cells: Array) -> bool:
    """Say whether a column's first value is a date."""
    if cells.dtype != object:
        return False
    return _is_date(next((cell for cell in cells if text_of(cell).lower() not in _STILL_RUNNING), None))


def _day_comes_first(texts: list[str]) -> bool:
    """Tell 03/04/2021 in April from the same in March, by the other dates."""
    matches = [match for text in texts if (match := _NUMERIC.fullmatch(text)) and len(match[1]) < 4]
    day_first = any(int(match[1]) > 12 or match[2] == "." for match in matches)
    month_first = any(int(match[3]) > 12 for match in matches)
    doubtful = [match[0] for match in matches if int(match[1]) != int(match[3])]
    if doubtful and day_first == month_first:
        raise InputError(f'in "{doubtful[0]}" the day or the month may come first; write dates as 2024-12-31')
    return day_first


def _day_number(cell: object, day_first: bool) -> float:
    """Give days since 1970, or NaN for what is no date."""
    if not _is_date(cell):
        return np.nan
    try:
        if isinstance(cell, str) and (match := _NUMERIC.fullmatch(cell.strip())):
            first, middle, last = int(match[1]), int(match[3]), int(match[4])
            if len(match[1]) == 4:
                year, month, day = first, middle, last
            else:
                year = last if len(match[4]) == 4 else datetime.datetime.strptime(f"{last:02}", "%y").year
                month, day = (middle, first) if day_first else (first, middle)
            cell = f"{datetime.date(year, month, day)} {match[5] or ''}"
        moment = pd.Timestamp(cell)
    except ValueError:
        return np.nan
    return float((moment.tz_convert(None) if moment.tz else moment).value / _DAY.value)


def day_numbers(texts: Sequence[str]) -> Array | None:
    """Give some dates as days since 1970, unless one is no date or can be read in two ways."""
    try:
        day_first = _day_comes_first(list(texts))
    except InputError:
        return None
    days = np.array([_day_number(text, day_first) for text in texts])
    return None if np.isnan(days).any() else days


def _service_columns(sheet: Sheet, options: ReadOptions, taken: Collection[int]) -> tuple[int, int] | None:
    stated = options.columns
    if stated.get("lower") and stated.get("upper"):
        first, last = sheet.require(stated["lower"]), sheet.require(stated["upper"])
        return (first, last) if holds_dates(sheet.cells[first]) else None
    free = [index for index in range(len(sheet.header)) if index not in taken]
    timed = [index for index in free if means(sheet.header[index], "time", LIFE_ROLES["time"])]
    if stated.get("time") or any(not holds_dates(sheet.cells[index]) for index in timed):
        return None
    dated = [index for index in free if holds_dates(sheet.cells[index])]
    if not dated:
        return None
    begins = [index for index in dated if _BEGINS.search(words(sheet.header[index]))]
    ends = [
        index
        for index in free
        if _ENDS.search(words(sheet.header[index])) and (index in dated or blank(sheet.cells[index]).all())
    ]
    begins = [index for index in begins if index not in ends]
    if len(begins) == len(ends) == 1:
        return begins[0], ends[0]
    if len(dated) < 2 or any(means(sheet.header[i], "upper", LIFE_ROLES["upper"]) for i in set(free) - set(dated)):
        return None
    raise InputError(
        f"the columns {listed(sheet.header[index] for index in dated)} hold dates; name the one on which service began"
        " and the one on which it ended with --column lower=NAME --column upper=NAME"
    )


def _days(sheet: Sheet, column: int, day_first: bool) -> Array:
    codes, values = distinct(sheet.cells[column])
    days = np.array([_day_number(value, day_first) for value in values])
    unreadable = np.isnan(days) & np.array([text_of(value).lower() not in _STILL_RUNNING for value in values])
    sheet.check(unreadable[codes], column, "{} is not a date; write it as 2024-12-31")
    return np.asarray(days[codes])


def _statuses(sheet: Sheet, options: ReadOptions, ended: Array, last: int) -> tuple[Array, int | None]:
    """Give each unit's status: by its column if there is one, and else by whether it has an end date."""
    candidates = [index for index, name in enumerate(sheet.header) if means(name, "status", LIFE_ROLES["status"])]
    candidates = [index for index in candidates if index != last]
    if "status" in options.columns:
        candidates = [sheet.require(options.columns["status"])] if options.columns["status"] else []
    if len(candidates) > 1:
        names = listed(sheet.header[index] for index in candidates)
        raise InputError(f"the columns {names} may each be the status; choose with --column status=NAME")
    if not candidates:
        return np.where(ended, FAILED, SURVIVED), None
    statuses = read_status(sheet, candidates[0], options.failed, options.left)[0]
    sheet.check((statuses != SURVIVED) & ~ended, last, "a failure needs its date; fill it in")
    return statuses, candidates[0]


def from_service_dates(sheet: Sheet, options: ReadOptions, taken: Collection[int]) -> tuple[Sheet, ReadOptions] | None:
    """Put ages in days in the place of two columns of dates. Give None for a sheet that has no such columns."""
    if (columns := _service_columns(sheet, options, taken)) is None:
        if options.as_of is not None:
            raise InputError(
                "--as-of is for a sheet of service dates; name their columns with --column lower=NAME --column"
                " upper=NAME, or leave it out"
            )
        return None
    first, last = columns
    texts = [text_of(cell) for column in columns for cell in distinct(sheet.cells[column])[1]]
    day_first = _day_comes_first([*texts, text_of(options.as_of)])
    start, end = _days(sheet, first, day_first), _days(sheet, last, day_first)
    sheet.check(np.isnan(start), first, "the date on which service began is blank; fill it in, or delete the row")
    statuses, status = _statuses(sheet, options, ~np.isnan(end), last)
    if options.as_of is None:
        sheet.check(np.isnan(end), last, "the unit is still running; say up to which day with --as-of 2024-12-31")
    else:
        if np.isnan(as_of := _day_number(options.as_of, day_first)):
            raise InputError(f'--as-of is "{options.as_of}"; give a date such as 2024-12-31')
        for column, days in ((first, start), (last, end)):
            sheet.check(days >= as_of + 1, column, "{} is after --as-of; give the day on which the data were drawn")
        end = np.where(np.isnan(end), np.maximum(as_of, start), end)
    sheet.check(end < start, last, "{} is before service began; correct it")
    age, cells = end - start, list(sheet.cells)
    # A failure on the first day lies somewhere within it.
    cells[first] = np.where(statuses == FAILED_BEFORE, 0.0, age)
    cells[last] = np.where(statuses == SURVIVED, np.inf, np.where(age == 0, 1.0, age))
    names = sheet.header[first], sheet.header[last]
    understood = {**sheet.read_as, names[0]: "date of entering service", names[1]: "date of failing; lives are in days"}
    if status is not None:
        understood |= {names[1]: "date of leaving service; lives are in days", sheet.header[status]: "status"}
    roles = {"lower": names[0], "upper": names[1], "time": "", "status": ""}
    return (
        replace(sheet, cells=tuple(cells), units={**sheet.units, **dict.fromkeys(names, "days")}, read_as=understood),
        replace(options, columns={**options.columns, **roles}, failed=None, left=None),
    )
