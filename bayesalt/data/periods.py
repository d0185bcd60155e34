"""Place the names of periods in time, such as "2025-02", "Q1 2025", "Feb" or "month 3"."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bayesalt.common.types import Array
from bayesalt.data.dates import day_numbers
from bayesalt.data.headers import words

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH_NAME = re.compile(rf"\b({'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\b")
IN_MONTHS = re.compile(r"\b(months?|mis)\b")
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?=\d\d$|\D|$)")
_SHORTEST_MONTH = 28  # days


class Clock(NamedTuple):
    """When some periods fall, in ``unit``. ``on_calendar`` tells dates and months from mere numbers."""

    times: Array
    unit: str
    on_calendar: bool


def _first_day(name: str) -> datetime.date | None:
    """Give the day on which a month, a quarter or a week of some year begins."""
    if not (match := _YEAR.search(name)):
        return None
    year, rest = int(match[0]), (name[: match.start()] + name[match.end() :]).strip()
    with suppress(ValueError):
        if month := MONTH_NAME.fullmatch(rest):
            return datetime.date(year, _MONTHS.index(month[1]) + 1, 1)
        if quarter := re.fullmatch(r"q ?(\d)", rest):
            return datetime.date(year, 3 * int(quarter[1]) - 2, 1)
        if week := re.fullmatch(r"(?:w|wk|cw|week) ?(\d\d?)", rest):
            return datetime.date.fromisocalendar(year, int(week[1]), 1)
        if month := re.fullmatch(r"m?(\d\d?)", rest):
            return datetime.date(year, int(month[1]), 1)
    return None


def dates_of(names: Sequence[str]) -> Array | None:
    """Give the date of each name, if every one has its year."""
    dates = np.array([_first_day(words(name)) for name in names], "datetime64[D]")
    with_day = np.flatnonzero(np.isnat(dates)).tolist()
    if (days := day_numbers([names[place] for place in with_day])) is None:
        return None
    dates[with_day] = np.floor(days).astype(int)
    return dates


def counted_in(dates: Array, unit: str) -> Array:
    """Give dates as whole "months" or "days"."""
    return dates.astype("datetime64[M]" if unit == "months" else "datetime64[D]").astype(int)


def _by_month_names(names: Sequence[str]) -> Clock | None:
    """Count months that have no year, taking the shorter way round from each to the next."""
    matches = [MONTH_NAME.search(words(name)) for name in names]
    if not all(matches):
        return None
    steps = (np.diff([_MONTHS.index(month[1]) for month in matches if month]) + 5) % 12 - 5
    differ = np.array([first != second for first, second in pairwise(names)], bool)
    if (differ & (steps == 0)).any():  # days of one month
        return None
    return Clock(np.append(0, np.cumsum(steps)), "months", True)


def _by_numbers(names: Sequence[str]) -> Clock | None:
    """Read names that each hold one number. Numbers that start again, as weeks do, say nothing of the order."""
    digits = [re.findall(r"\d+", name) for name in names]
    if any(len(numbers) != 1 or len(numbers[0]) > 9 for numbers in digits):
        return None
    times = np.array([int(numbers[0]) for numbers in digits])
    if (np.diff(times) > 0).any() and (np.diff(times) < 0).any():
        return None
    return Clock(times, "months" if all(IN_MONTHS.search(words(name)) for name in names) else "", False)


def clock_of(names: Sequence[str]) -> Clock | None:
    """Place some names in time, if they show it."""
    if (dates := dates_of(names)) is not None:
        apart = np.diff(np.unique(dates)).astype(int)
        unit = "months" if (apart >= _SHORTEST_MONTH).all() and (apart != _SHORTEST_MONTH).any() else "days"
        if (dates == dates.astype("datetime64[M]")).all():
            unit = "months"
        return Clock(counted_in(dates, unit), unit, True)
    if any(MONTH_NAME.search(words(name)) for name in names):
        return _by_month_names(names)
    return _by_numbers(names)
