"""The validated table of lives."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from bayesalt.common.errors import InputError, Notice, listed
from bayesalt.common.types import Array
from bayesalt.data.headers import folded, time_unit, words
from bayesalt.data.numbers import NumberReader
from bayesalt.data.roles import life_roles
from bayesalt.data.sheet import ReadOptions, Sheet, blank, distinct, text_of
from bayesalt.data.status import FAILED, FAILED_BEFORE, SURVIVED, read_status

_LARGEST_COUNT = 1e12
_TEMPERATURE = re.compile(r"\btemp|celsius|kelvin|fahrenheit|°[cf]")


@dataclass(frozen=True)
class Lives:
    """Rows of lives. Each says that ``count`` units, watched from ``entry``, failed in (``lower``, ``upper``].

    ``lower == upper`` is an exact failure, and an infinite ``upper`` a survivor.
    """

    lower: Array
    upper: Array
    entry: Array
    count: Array
    row: Array
    stress: Mapping[str, Array] = field(default_factory=dict)
    profile: Array | None = None
    understood: Mapping[str, str] = field(default_factory=dict)
    time_unit: str = ""
    notices: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        for array in (self.lower, self.upper, self.entry, self.count, self.row, *self.stress.values()):
            array.flags.writeable = False


def read_labels(sheet: Sheet, column: int) -> Array:
    """Read a column of names, in which 1 and 1.0 are the same name."""
    sheet.check(blank(sheet.cells[column]), column, "the cell is blank; fill it in, or delete the row")
    codes, values = distinct(sheet.cells[column])
    return np.array([label_of(value) for value in values], object)[codes]


def label_of(value: object) -> str:
    """Give the name by which a level or a profile is known."""
    text = " ".join(text_of(value).split())
    try:
        return f"{float(text):.15g}"
    except ValueError:
        return text


def _from_time(sheet: Sheet, reader: NumberReader, column: int, status: Array | None) -> tuple[Array, Array]:
    time, marks = reader.marked(column)
    sheet.check(~np.isfinite(time), column, "{} is not a life; give a number, or delete the row")
    sheet.check(time < 0, column, "{} is negative; a life must be above 0")
    sheet.check(time == 0, column, "a life must be above 0; give the time of the first check, or delete the row")
    if status is not None:
        clash = ((marks == SURVIVED) & (status != SURVIVED)) | ((marks == FAILED_BEFORE) & (status == SURVIVED))
        sheet.check(clash, column, "the mark in {} contradicts the row's status; make them agree")
        marks = np.where(marks == FAILED, status, marks)
    return np.where(marks == FAILED_BEFORE, 0.0, time), np.where(marks == SURVIVED, np.inf, time)


def _from_bounds(
    sheet: Sheet, reader: NumberReader, roles: Mapping[str, int], status: Array | None
) -> tuple[Array, Array]:
    first, last = roles["lower"], roles["upper"]
    lower, upper = reader.read(first, blank=0.0), reader.read(last, blank=np.inf, infinite=True)
    sheet.check(lower < 0, first, "{} is negative; a time must be 0 or more")
    sheet.check(upper <= 0, last, "{} is not above 0; give the end of the interval, or a blank for a survivor")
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
        lower, upper = np.where(survived & closed, upper, lower), np.where(survived, np.inf, upper)
    sheet.check((lower == 0) & np.isinf(upper), first, "the row has no time above 0; fill one in, or delete the row")
    return lower, upper


def _counts(sheet: Sheet, reader: NumberReader, column: int | None, absent: float, blank: float | None) -> Array:
    if column is None:
        return np.full(len(sheet.rows), absent)
    counts = reader.read(column, blank)
    wrong = (counts < 0) | (counts != np.round(counts)) | (counts > _LARGEST_COUNT)
    sheet.check(wrong, column, "{} is not a count; give a whole number of units, from 0 to 10^12")
    return counts


def _ignored_temperatures(sheet: Sheet, understood: Mapping[str, str]) -> tuple[Notice, ...]:
    return tuple(
        Notice("unused_stress", f'"{name}" varies but is not in the model; if it is a stress, name it with --stress.')
        for name, cells in zip(sheet.header, sheet.cells, strict=True)
        if understood[name] == "not used" and _TEMPERATURE.search(folded(name)) and len(distinct(cells)[1]) > 1
    )


def read_lives(sheet: Sheet, stresses: Sequence[str], labelled: Sequence[str], options: ReadOptions) -> Lives:
    """Validate a sheet. Of the ``stresses``, those in ``labelled`` may hold text."""
    columns = {name: sheet.require(name) for name in stresses}
    roles = life_roles(sheet, options, list(columns.values()))
    numeric = [index for role, index in roles.items() if role not in ("status", "profile")]
    reader = NumberReader(sheet, [*numeric, *columns.values()], options.decimal)
    understood = dict.fromkeys(sheet.header, "not used") | {sheet.header[i]: role for role, i in roles.items()}
    understood |= {sheet.header[index]: "stress" for index in columns.values()}
    status = None
    if "status" in roles:
        status, meaning = read_status(sheet, roles["status"], options.failed)
        understood[sheet.header[roles["status"]]] = f"status ({meaning})"
    clock = roles.get("time", roles.get("upper", 0))
    lower, upper = (
        _from_time(sheet, reader, clock, status) if "time" in roles else _from_bounds(sheet, reader, roles, status)
    )
    entry = np.zeros(len(lower))
    if "entry" in roles:
        entry = reader.read(roles["entry"], blank=0.0)
        sheet.check(entry < 0, roles["entry"], "{} is negative; give the age at which watching began, or 0")
        lower = np.where(lower == 0, entry, lower)
        late = (entry > lower) | (entry >= upper)
        sheet.check(late, roles["entry"], "{} is not before the row's time; give the age at which watching began")
    times = {index for role, index in roles.items() if role in ("time", "lower", "upper", "entry")}
    if reader.elapsed and reader.elapsed != times:
        names = listed(sheet.header[index] for index in reader.elapsed)
        raise InputError(f"{names} holds hours, minutes and seconds, unlike the other times; write all as numbers")
    if len({time_unit(sheet.titled(index)) for index in times} - {None}) > 1:
        raise InputError(f"{listed(map(sheet.titled, sorted(times)))} are in different units; write all in one")
    count = _counts(sheet, reader, roles.get("count"), 1.0, None)
    removed = _counts(sheet, reader, roles.get("removed"), 0.0, 0.0)
    if not (count + removed).any():
        raise InputError("every count is 0, so there are no units; check the count column")
    notices: tuple[Notice, ...] = ()
    if status is None and "time" in roles:
        marked = bool((lower != upper).any())
        understood[sheet.header[clock]] += " (+ or > marks a survivor)" if marked else " (every row is a failure)"
        unused = [name for name, role in understood.items() if role == "not used"]
        if unused and not marked and not options.all_failed:
            message = (
                f"There is no status column, so every row counts as a failure. If one of {listed(unused)} marks"
                " survivors, give --column status=NAME."
            )
            notices = (Notice("all_failed", message),)
    notices += _ignored_temperatures(sheet, understood)
    understood = {
        name: role + (f", in {sheet.units[name]}" if sheet.units.get(name) else "") for name, role in understood.items()
    }
    # Removed units become rows of survivors, each just after the row that names them.
    source = np.repeat(np.arange(len(lower)), 1 + (removed > 0))
    added = np.append(False, source[1:] == source[:-1])
    return Lives(
        lower=np.where(added & np.isfinite(upper[source]), upper[source], lower[source]),
        upper=np.where(added, np.inf, upper[source]),
        entry=entry[source],
        count=np.where(added, removed[source], count[source]),
        row=sheet.rows[source],
        stress={
            name: (read_labels(sheet, i) if name in labelled else reader.read(i))[source] for name, i in columns.items()
        },
        profile=read_labels(sheet, roles["profile"])[source] if "profile" in roles else None,
        understood=understood,
        time_unit="h" if reader.elapsed else time_unit(sheet.titled(clock)) or "",
        notices=notices,
    )
