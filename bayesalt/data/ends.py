"""Read the times of each row: when it failed or was last seen, and when it was watched."""

from collections.abc import Mapping

import numpy as np

from bayesalt.common.errors import InputError, listed
from bayesalt.common.types import Array
from bayesalt.data.headers import time_unit, words
from bayesalt.data.numbers import NumberReader
from bayesalt.data.sheet import Sheet
from bayesalt.data.status import FAILED, FAILED_BEFORE, SURVIVED


def _from_time(sheet: Sheet, reader: NumberReader, column: int, status: Array | None) -> tuple[Array, Array]:
    time, marks = reader.marked(column)
    problem = "{} is not a life; give a number. For a unit that did not fail, give its time on test, as in 1000+"
    sheet.check(~np.isfinite(time), column, problem)
    sheet.check(time < 0, column, "{} is negative; a life must be above 0")
    if status is not None:
        clash = ((marks == SURVIVED) & (status != SURVIVED)) | ((marks == FAILED_BEFORE) & (status == SURVIVED))
        sheet.check(clash, column, "the mark in {} contradicts the row's status; make them agree")
        marks = np.where(marks == FAILED, status, marks)
    problem = 'a failure needs a time above 0; write "<" and the time of the first check, as in <24, or delete the row'
    sheet.check((time == 0) & (marks != SURVIVED), column, problem)
    return np.where(marks == FAILED_BEFORE, 0.0, time), np.where(marks == SURVIVED, np.inf, time)


def _from_bounds(
    sheet: Sheet, reader: NumberReader, roles: Mapping[str, int], status: Array | None
) -> tuple[Array, Array]:
    first, last = roles["lower"], roles["upper"]
    lower, upper = reader.read(first, blank=0.0), reader.read(last, blank=np.inf, infinite=True)
    sheet.check(lower < 0, first, "{} is negative; a time must be 0 or more")
    survives = np.isinf(upper) if status is None else status == SURVIVED
    sheet.check(
        (upper < 0) | ((upper == 0) & ~survives),
        last,
        "{} is not above 0; give the end of the interval, or a blank for a survivor",
    )
    sheet.check(upper < lower, last, "{} is before the interval's start; correct it, or leave it blank for a survivor")
    if status is not None:
        survived, closed = status == SURVIVED, np.isfinite(upper)
        sheet.check(~survived & ~closed, last, "a failure needs the end of its interval; fill it in")
        if not words(sheet.header[first]).startswith("last insp"):
            problem = (
                "a survivor has both a start and an end. If the start is when it came under observation, give "
                f'--column "entry={sheet.header[first]}" --column "time={sheet.header[last]}"; if not, leave the end'
                " blank"
            )
            sheet.check(survived & closed & (lower < upper), last, problem)
        problem = "{} starts an interval, but the status says left censored; leave it blank, or correct the status"
        sheet.check((status == FAILED_BEFORE) & (lower > 0) & (lower < upper), first, problem)
        lower, upper = np.where(survived & closed, upper, lower), np.where(survived, np.inf, upper)
        lower = np.where(status == FAILED_BEFORE, 0.0, lower)
    timeless = np.isnan(reader.read(first, blank=np.nan)) & (lower == 0) & np.isinf(upper)
    sheet.check(timeless, first, "the row has no time; fill one in, or delete the row")
    return lower, upper


def _entries(sheet: Sheet, reader: NumberReader, column: int, lower: Array, upper: Array) -> tuple[Array, Array]:
    """Give the ages at entry, and lower ends that lie no earlier."""
    entry = reader.read(column, blank=0.0)
    sheet.check(entry < 0, column, "{} is negative; give the age at which watching began, or 0")
    lower = np.where((lower == 0) & np.isfinite(upper), entry, lower)
    late = (entry > lower) | (entry >= upper)
    problem = "{} is not before the row's time; give the age at which watching began, or ignore it with --column entry="
    sheet.check(late, column, problem)
    return entry, lower


def read_seen_by(sheet: Sheet, reader: NumberReader, column: int, upper: Array, removed: Array) -> Array:
    """Give the ages of right truncation. A blank is a unit that would be in the sheet in any case."""
    ages = reader.read(column, blank=np.inf, infinite=True)
    problem = "a survivor has the age {}, which is for units that are listed only because they failed; leave it blank"
    sheet.check((np.isinf(upper) | (removed > 0)) & np.isfinite(ages), column, problem)
    problem = "the unit failed after {}, so it could not have been seen by then; correct its time or this age"
    sheet.check(upper > ages, column, problem)
    return ages


def check_one_unit(sheet: Sheet, reader: NumberReader, roles: Mapping[str, int]) -> None:
    """Refuse columns of times that are in different units."""
    times = {index for role, index in roles.items() if role in ("time", "lower", "upper", "entry", "seen_by")}
    if reader.elapsed and reader.elapsed != times:
        names = listed(sheet.header[index] for index in reader.elapsed)
        raise InputError(f"{names} holds hours, minutes and seconds, unlike the other times; write all as numbers")
    if len({time_unit(sheet.titled(index)) for index in times} - {None}) > 1:
        raise InputError(f"{listed(map(sheet.titled, sorted(times)))} are in different units; write all in one")


def read_ends(
    sheet: Sheet, reader: NumberReader, roles: Mapping[str, int], status: Array | None, runout: float
) -> tuple[Array, Array, Array]:
    """Give each row's lower end, upper end and age at entry."""
    if "time" in roles:
        lower, upper = _from_time(sheet, reader, roles["time"], status)
    else:
        lower, upper = _from_bounds(sheet, reader, roles, status)
    upper = np.where(lower >= runout, np.inf, upper)
    if "entry" not in roles:
        return lower, upper, np.zeros(len(lower))
    entry, lower = _entries(sheet, reader, roles["entry"], lower, upper)
    return lower, upper, entry
