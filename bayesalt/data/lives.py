"""The validated table of lives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from bayesalt.common.errors import InputError, Notice, listed
from bayesalt.common.types import Array
from bayesalt.data import doubts
from bayesalt.data.causes import read_causes, refuse_survivors_as_mode, status_from_causes
from bayesalt.data.dates import from_service_dates
from bayesalt.data.headers import LIFE_ROLES, means, time_unit, words
from bayesalt.data.labels import read_labels, serial_of
from bayesalt.data.mode_columns import exclusive_marks, mode_columns, modes_left_out, with_cause_column
from bayesalt.data.nevada import CHARTS, from_nevada
from bayesalt.data.numbers import NumberReader
from bayesalt.data.readouts import from_readouts
from bayesalt.data.roles import life_roles
from bayesalt.data.runouts import runout_time, tied_at_the_end, unsaid_runouts
from bayesalt.data.sheet import ReadOptions, Sheet, row_list
from bayesalt.data.status import FAILED, FAILED_BEFORE, SURVIVED, read_status


class Scatter(NamedTuple):
    """A point for each row of a sheet, in named ``series``."""

    x_title: str
    x: Array
    y_title: str
    y: Array
    series: Array
    log_y: bool


@dataclass(frozen=True)
class Lives:
    """Rows of lives. Each says that ``count`` units, watched from ``entry``, failed in (``lower``, ``upper``].

    ``lower == upper`` is an exact failure, and an infinite ``upper`` a survivor. ``spare`` holds the raw cells of the
    columns that were not used; a saved fit keeps only the warnings about them.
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
    spare: Mapping[str, Array] = field(default_factory=dict)
    cause: Array | None = None  # each failure's place among ``modes``, or -1
    modes: tuple[str, ...] = ()
    lot: Array | None = None  # each row's lot, by name
    seen_by: Array | None = None  # the age by which a row had to fail to be in the sheet; infinite if none

    def __post_init__(self) -> None:
        for array in (self.lower, self.upper, self.entry, self.count, self.row, *self.stress.values()):
            array.flags.writeable = False

    def place_of(self, position: int) -> str:
        """Name a row. Those of the field's sheet have negative numbers."""
        row = self.row[position]
        return f"row {row}" if row > 0 else f"the field's row {-row}"

    @property
    def informs(self) -> Array:
        """Mark the rows that say most of life: the failures."""
        return np.isfinite(self.upper)

    @property
    def informing(self) -> float:
        """The number of failures, or of readings."""
        return float(self.count[self.informs].sum())

    @property
    def scatter(self) -> Scatter:
        """The lives against their first stress, with no model."""
        name, stress = next(iter(self.stress.items()), ("Row", self.row))
        kinds = np.where(np.isinf(self.upper), "still working", "failed")
        time = np.where(np.isinf(self.upper), self.lower, self.upper)
        return Scatter(name, stress, f"Time ({self.time_unit})" if self.time_unit else "Time", time, kinds, True)

    def taking(self, rows: Array) -> Self:
        """Keep some of the rows."""
        arrays = {name: values[rows] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        tables = {
            key: {name: values[rows] for name, values in getattr(self, key).items()} for key in ("stress", "spare")
        }
        return replace(self, **arrays, **tables)  # type: ignore[arg-type]


def _from_time(sheet: Sheet, reader: NumberReader, column: int, status: Array | None) -> tuple[Array, Array]:
    time, marks = reader.marked(column)
    sheet.check(~np.isfinite(time), column, "{} is not a life; give a number, or delete the row")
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


def _seen_by(sheet: Sheet, reader: NumberReader, column: int, upper: Array, removed: Array) -> Array:
    """Give the ages of right truncation. A blank is a unit that would be in the sheet in any case."""
    ages = reader.read(column, blank=np.inf, infinite=True)
    problem = "a survivor has the age {}, which is for units that are listed only because they failed; leave it blank"
    sheet.check((np.isinf(upper) | (removed > 0)) & np.isfinite(ages), column, problem)
    problem = "the unit failed after {}, so it could not have been seen by then; correct its time or this age"
    sheet.check(upper > ages, column, problem)
    return ages


def _check_one_unit(sheet: Sheet, reader: NumberReader, roles: Mapping[str, int]) -> None:
    times = {index for role, index in roles.items() if role in ("time", "lower", "upper", "entry", "seen_by")}
    if reader.elapsed and reader.elapsed != times:
        names = listed(sheet.header[index] for index in reader.elapsed)
        raise InputError(f"{names} holds hours, minutes and seconds, unlike the other times; write all as numbers")
    if len({time_unit(sheet.titled(index)) for index in times} - {None}) > 1:
        raise InputError(f"{listed(map(sheet.titled, sorted(times)))} are in different units; write all in one")


def _all_failed(spare: Mapping[str, Array]) -> Notice:
    return Notice(
        "all_failed",
        f"There is no status column, so every row counts as a failure. If one of {listed(spare)} marks survivors, give"
        " --column status=NAME.",
    )


def _is_status(sheet: Sheet, column: int, options: ReadOptions) -> bool:
    """Say whether the column of causes is the status too."""
    if "status" in options.columns:
        return bool(options.columns["status"]) and sheet.find(options.columns["status"]) == column
    named = [index for index, name in enumerate(sheet.header) if means(name, "status", LIFE_ROLES["status"])]
    return named == [column]


def _with_causes(sheet: Sheet, options: ReadOptions) -> tuple[Sheet, ReadOptions, int | None, bool]:
    """Find or make the column of causes, and say whether a blank there marks a survivor."""
    if not options.modes:
        return sheet, options, None, False
    if columns := mode_columns(sheet, options.modes):
        return with_cause_column(sheet, columns), options, len(sheet.header), True
    causes = sheet.require(options.modes)
    if is_status := _is_status(sheet, causes, options):
        options = replace(options, columns={**options.columns, "status": ""})
    return sheet, options, causes, is_status


def _ends(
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


def _as_rows_of_lives(sheet: Sheet, options: ReadOptions, taken: list[int]) -> tuple[Sheet, ReadOptions]:
    """Rewrite a warranty chart, service dates or readouts."""
    if options.layout in CHARTS:
        return from_nevada(sheet, options, taken)
    if options.layout or options.period is not None:
        flag = f"--layout {options.layout} is for readings" if options.layout else "--period is for a warranty chart"
        raise InputError(f"{flag}; leave it out, or give --layout nevada")
    return from_service_dates(sheet, options, taken) or from_readouts(sheet, options, taken) or (sheet, options)


def read_lives(sheet: Sheet, stresses: Sequence[str], labelled: Sequence[str], options: ReadOptions) -> Lives:
    """Validate a sheet. Of the ``stresses``, those in ``labelled`` may hold text."""
    columns = {name: sheet.require(name) for name in stresses}
    marks = mode_columns(sheet, options.modes)
    sheet, options, causes, blank_survives = _with_causes(sheet, options)
    taken = [*columns.values(), *marks, *([] if causes is None else [causes])]
    lots = sheet.require(options.lot) if options.lot else None
    if lots in taken:
        raise InputError(f'"{options.lot}" cannot be both the lot and a stress or the failure mode; give it one role')
    taken += [] if lots is None else [lots]
    sheet, options = _as_rows_of_lives(sheet, options, taken)
    roles = life_roles(sheet, options, taken)
    numeric = [index for role, index in roles.items() if role not in ("status", "profile")]
    reader = NumberReader(sheet, [*numeric, *columns.values()], options.decimal)
    understood = dict.fromkeys(sheet.header, "not used") | {sheet.header[i]: role for role, i in roles.items()}
    understood |= {sheet.header[index]: "stress" for index in taken}
    understood |= {} if causes is None else {sheet.header[causes]: "failure mode"}
    understood |= {} if lots is None else {sheet.header[lots]: "lot"}
    understood |= sheet.read_as
    spare = {
        name: cells for name, cells in zip(sheet.header, sheet.cells, strict=True) if understood[name] == "not used"
    }

    clock = roles.get("time", roles.get("upper", 0))
    times, sides = reader.marked(clock)
    unit = "h" if reader.elapsed else time_unit(sheet.titled(clock)) or ""
    runout = runout_time(options.runout, unit)
    status, notices = None, list(sheet.notices)
    if "status" in roles:
        status, meaning = read_status(sheet, roles["status"], options.failed, options.left, "upper" in roles)
        understood[sheet.header[roles["status"]]] = f"status ({meaning})"
        if options.failed is not None and options.left is None:
            notices += doubts.negative_status(sheet, roles["status"], status == SURVIVED)
    elif causes is not None and not options.all_failed and (marks or ("time" in roles and not sides.any())):
        status = status_from_causes(sheet, causes, blank_survives, times >= runout)
    lower, upper, entry = _ends(sheet, reader, roles, status, runout)
    _check_one_unit(sheet, reader, roles)
    for role in {"count", "removed"} & set(roles):
        sheet.refuse_merged(roles[role])
    count = reader.counts(roles["count"]) if "count" in roles else np.ones(len(lower))
    removed = reader.counts(roles["removed"], 0.0) if "removed" in roles else np.zeros(len(lower))
    unaged = (lower == 0) & np.isinf(upper)
    if not (count + removed)[~unaged].any():
        raise InputError("there are no units with a time above 0; check the times and the count column")
    if unaged.any():
        message = f"Left out as survivors at age 0, which say nothing of life: {row_list(sheet.rows[unaged])}."
        notices.append(Notice("rows_left_out", message))
    if options.runout is not None:
        understood[sheet.header[clock]] += f" ({runout:.12g} or more is a survivor)"
    elif status is None and "time" in roles:
        marked = bool((lower != upper).any())
        understood[sheet.header[clock]] += " (+ or > marks a survivor)" if marked else " (every row is a failure)"
        if spare and not marked and not options.all_failed and "seen_by" not in roles:
            notices.append(_all_failed(spare))
    stress = {name: read_labels(sheet, i) if name in labelled else reader.read(i) for name, i in columns.items()}

    failed = np.isfinite(upper) & (count > 0)
    if not options.all_failed and not removed.any() and ("status" not in roles or failed[count > 0].all()):
        tied = tied_at_the_end(lower, upper, count, list(stress.values()))
        if causes is not None and "status" not in roles and not marks:
            refuse_survivors_as_mode(sheet, causes, tied)
        notices += unsaid_runouts(tied, lower, count, sheet.rows)
    headers = {role: sheet.header[index] for role, index in roles.items()}
    notices += doubts.of_failure_times(headers, lower, upper, count, list(stress.values()), options)
    if "count" in roles:
        notices += doubts.measurement_as_count(sheet.header[roles["count"]], count, lower, upper, options)
    notices += doubts.spare_columns(spare, lower, "entry" in roles or "entry" in options.columns)
    notices += doubts.twin_levels({name: values for name, values in stress.items() if name in labelled})
    if marks:
        notices += modes_left_out([sheet.header[index] for index in marks], spare, failed)
    elif "status" in roles and causes is None:
        as_marks = exclusive_marks({sheet.header[roles["status"]]: sheet.cells[roles["status"]]}, ~failed)
        notices += modes_left_out(as_marks, spare, failed) if as_marks else []
    cause: Array | None = None
    modes: tuple[str, ...] = ()
    if causes is not None:
        cause, modes, about_modes = read_causes(sheet, causes, failed)
        notices += about_modes
    for name, stated in sheet.units.items():
        if stated and name in understood and name not in sheet.read_as:
            understood[name] += f", in {stated}"

    # Removed units become rows of survivors, each just after the row that names them.
    source = np.repeat(np.arange(len(lower)), np.where(unaged, 0, 1 + (removed > 0)))
    added = np.append(False, source[1:] == source[:-1])
    return Lives(
        lower=np.where(added & np.isfinite(upper[source]), upper[source], lower[source]),
        upper=np.where(added, np.inf, upper[source]),
        entry=entry[source],
        count=np.where(added, removed[source], count[source]),
        row=sheet.rows[source],
        stress={name: values[source] for name, values in stress.items()},
        profile=read_labels(sheet, roles["profile"], serial_of)[source] if "profile" in roles else None,
        understood=sheet.with_selection({name: role for name, role in understood.items() if role}),
        time_unit=unit,
        notices=tuple(notices),
        spare={name: cells[source] for name, cells in spare.items()},
        cause=None if cause is None else np.where(added, -1, cause[source]),
        modes=modes,
        lot=None if lots is None else read_labels(sheet, lots, serial_of)[source],
        seen_by=_seen_by(sheet, reader, roles["seen_by"], upper, removed)[source] if "seen_by" in roles else None,
    )
