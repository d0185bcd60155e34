"""Read a sheet as lives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesalt.common.errors import InputError, Notice, listed
from bayesalt.common.numerals import as_given
from bayesalt.common.types import Array
from bayesalt.data import doubts
from bayesalt.data.causes import read_causes, refuse_survivors_as_mode, status_from_causes
from bayesalt.data.dates import from_service_dates
from bayesalt.data.ends import check_one_unit, read_ends, read_seen_by
from bayesalt.data.headers import LIFE_ROLES, means, time_unit
from bayesalt.data.labels import read_labels, serial_of
from bayesalt.data.level_columns import refuse_levels_among_others
from bayesalt.data.lives import Lives
from bayesalt.data.missing_survivors import missing_survivors
from bayesalt.data.mode_columns import exclusive_marks, mode_columns, modes_left_out, with_cause_column
from bayesalt.data.nevada import CHARTS, from_nevada
from bayesalt.data.numbers import NumberReader
from bayesalt.data.readouts import from_readouts
from bayesalt.data.remarks import disowned_failures
from bayesalt.data.roles import life_roles
from bayesalt.data.runouts import runout_time, tied_at_the_end, unsaid_runouts
from bayesalt.data.sheet import ReadOptions, Sheet, row_list
from bayesalt.data.status import SURVIVED, read_status
from bayesalt.data.summaries import summaries_as_units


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


def _as_rows_of_lives(sheet: Sheet, options: ReadOptions, taken: list[int]) -> tuple[Sheet, ReadOptions]:
    """Rewrite a warranty chart, service dates or readouts."""
    if options.layout in CHARTS:
        return from_nevada(sheet, options, taken)
    if options.layout or options.period is not None:
        flag = f"--layout {options.layout} is for readings" if options.layout else "--period is for a warranty chart"
        raise InputError(f"{flag}; leave it out, or give --layout nevada")
    return from_service_dates(sheet, options, taken) or from_readouts(sheet, options, taken) or (sheet, options)


@dataclass(frozen=True)
class _Columns:
    """What each column of a sheet is for. ``marks`` are the columns that each mark one failure mode."""

    roles: Mapping[str, int]
    stresses: Mapping[str, int]
    marks: Sequence[int]
    causes: int | None
    blank_cause_survives: bool
    lot: int | None

    @property
    def clock(self) -> int:
        """The column whose unit is that of all times."""
        return self.roles.get("time", self.roles.get("upper", 0))

    def described(self, sheet: Sheet) -> dict[str, str]:
        """Say how each column is understood."""
        meanings: dict[int | None, str] = {index: role for role, index in self.roles.items()}
        meanings |= dict.fromkeys([*self.stresses.values(), *self.marks], "stress")
        meanings |= {self.causes: "failure mode", self.lot: "lot"}
        used = {sheet.header[index]: meaning for index, meaning in meanings.items() if index is not None}
        return dict.fromkeys(sheet.header, "not used") | used | dict(sheet.read_as)


def _find_columns(sheet: Sheet, stresses: Sequence[str], options: ReadOptions) -> tuple[Sheet, ReadOptions, _Columns]:
    """Give each column its role, in a sheet that has a row for each life."""
    refuse_levels_among_others(sheet, stresses)
    of_stresses = {name: sheet.require(name) for name in stresses}
    marks = mode_columns(sheet, options.modes)
    sheet, options, causes, blank_survives = _with_causes(sheet, options)
    taken = [*of_stresses.values(), *marks, *([] if causes is None else [causes])]
    lot = sheet.require(options.lot) if options.lot else None
    if lot in taken:
        raise InputError(f'"{options.lot}" cannot be both the lot and a stress or the failure mode; give it one role')
    taken += [] if lot is None else [lot]
    sheet, options = _as_rows_of_lives(sheet, options, taken)
    return sheet, options, _Columns(life_roles(sheet, options, taken), of_stresses, marks, causes, blank_survives, lot)


def _counts(sheet: Sheet, reader: NumberReader, roles: Mapping[str, int]) -> tuple[Array, Array]:
    """Give the number of units in each row, and of those that were removed at its time."""
    for role in {"count", "removed"} & set(roles):
        sheet.refuse_merged(roles[role])
    count = reader.counts(roles["count"]) if "count" in roles else np.ones(len(sheet.rows))
    removed = reader.counts(roles["removed"], 0.0) if "removed" in roles else np.zeros(len(sheet.rows))
    return count, removed


def _doubts(sheet: Sheet, columns: _Columns, options: ReadOptions, rows: Lives, removed: Array) -> list[Notice]:
    """Warn of what looks misread in the ``rows``, which are still those of the sheet."""
    roles, notices = columns.roles, list[Notice]()
    lower, upper, count, stresses = rows.lower, rows.upper, rows.count, list(rows.stress.values())
    failed = np.isfinite(upper) & (count > 0)
    if not options.all_failed and not removed.any() and ("status" not in roles or failed[count > 0].all()):
        tied = tied_at_the_end(lower, upper, count, stresses)
        if columns.causes is not None and "status" not in roles and not columns.marks:
            refuse_survivors_as_mode(sheet, columns.causes, tied)
        notices += unsaid_runouts(tied, lower, count, sheet.rows)
    notices += missing_survivors(rows, removed, roles, options)
    headers = {role: sheet.header[index] for role, index in roles.items()}
    numbered = [*doubts.row_numbers_as_count(headers["count"], count, options)] if "count" in roles else []
    notices += numbered or doubts.of_failure_times(headers, lower, upper, count, stresses, options)
    if "count" in roles and not numbered:
        notices += doubts.not_a_count(headers["count"], count, lower, upper, stresses, options)
    if "time" in roles:
        notices += doubts.second_table(headers["time"], rows.spare, options)
        notices += doubts.transformed_times(headers["time"])
        notices += doubts.not_a_time(headers["time"], lower, upper)
        notices += doubts.clock_readings(headers["time"], lower, upper)
        notices += summaries_as_units(headers["time"], rows.spare, stresses)
    notices += disowned_failures(rows.spare, failed, sheet.rows)
    notices += doubts.spare_columns(rows.spare, rows.stress, lower, "entry" in roles or "entry" in options.columns)
    notices += doubts.twin_levels({name: values for name, values in rows.stress.items() if values.dtype == object})
    factors = [columns.stresses[name] for name, values in rows.stress.items() if values.dtype == object]
    notices += doubts.placeholders_as_names(sheet, factors if columns.lot is None else [*factors, columns.lot])
    if columns.marks:
        notices += modes_left_out([sheet.header[index] for index in columns.marks], rows.spare, failed)
    elif "status" in roles and columns.causes is None:
        as_marks = exclusive_marks({headers["status"]: sheet.cells[roles["status"]]}, ~failed)
        notices += modes_left_out(as_marks, rows.spare, failed) if as_marks else []
    return notices


def _with_removed(rows: Lives, removed: Array, unaged: Array) -> Lives:
    """Make rows of survivors from the removed units, each just after the row that names them. Drop the ``unaged``."""
    source = np.repeat(np.arange(len(removed)), np.where(unaged, 0, 1 + (removed > 0)))
    lives, added = rows.taking(source), np.append(False, source[1:] == source[:-1])
    return replace(
        lives,
        lower=np.where(added & np.isfinite(lives.upper), lives.upper, lives.lower),
        upper=np.where(added, np.inf, lives.upper),
        count=np.where(added, removed[source], lives.count),
        cause=None if lives.cause is None else np.where(added, -1, lives.cause),
    )


def _without_empty_conditions(lives: Lives) -> Lives:
    """Drop the conditions that no unit ran. Elsewhere a count of 0 stays, since it tells of an inspection."""
    conditions = [*lives.stress.values(), *([] if lives.profile is None else [lives.profile])]
    if lives.count.all() or not conditions:
        return lives
    units = pd.Series(lives.count).groupby(conditions).transform("sum")
    return lives.taking(np.flatnonzero(units))


def read_lives(sheet: Sheet, stresses: Sequence[str], labelled: Sequence[str], options: ReadOptions) -> Lives:
    """Validate a sheet. Of the ``stresses``, those in ``labelled`` may hold text."""
    sheet, options, columns = _find_columns(sheet, stresses, options)
    roles, causes, clock, understood = columns.roles, columns.causes, columns.clock, columns.described(sheet)
    numeric = [index for role, index in roles.items() if role not in ("status", "profile")]
    reader = NumberReader(sheet, [*numeric, *columns.stresses.values()], options.decimal)
    spare = {
        name: cells for name, cells in zip(sheet.header, sheet.cells, strict=True) if understood[name] == "not used"
    }
    times, sides = reader.marked(clock)
    unit = "h" if reader.elapsed else time_unit(sheet.titled(clock)) or ""
    runout = runout_time(options.runout, unit)

    status, notices = None, list(sheet.notices)
    if "status" in roles:
        status, meaning = read_status(sheet, roles["status"], options.failed, options.left, "upper" in roles)
        understood[sheet.header[roles["status"]]] = f"status ({meaning})"
        if options.failed is not None and options.left is None:
            notices += doubts.negative_status(sheet, roles["status"], status == SURVIVED)
    elif causes is not None and not options.all_failed and (columns.marks or ("time" in roles and not sides.any())):
        status = status_from_causes(sheet, causes, columns.blank_cause_survives, times >= runout)
    lower, upper, entry = read_ends(sheet, reader, roles, status, runout)
    check_one_unit(sheet, reader, roles)
    count, removed = _counts(sheet, reader, roles)

    unaged = (lower == 0) & np.isinf(upper)
    if not (count + removed)[~unaged].any():
        raise InputError("there are no units with a time above 0; check the times and the count column")
    if unaged.any():
        message = f"Left out as survivors at age 0, which say nothing of life: {row_list(sheet.rows[unaged])}."
        notices.append(Notice("rows_left_out", message))
    if options.runout is not None:
        understood[sheet.header[clock]] += f" ({as_given(runout)} or more is a survivor)"
    elif status is None and "time" in roles:
        marked = bool((lower != upper).any())
        understood[sheet.header[clock]] += " (+ or > marks a survivor)" if marked else " (every row is a failure)"
        if spare and not marked and not options.all_failed and "seen_by" not in roles:
            notices.append(_all_failed(spare))
    for name, stated in sheet.units.items():
        if stated and name in understood and name not in sheet.read_as:
            understood[name] += f", in {stated}"

    stress = {
        name: read_labels(sheet, index) if name in labelled else reader.read(index)
        for name, index in columns.stresses.items()
    }
    rows = Lives(lower, upper, entry, count, sheet.rows, stress, time_unit=unit, spare=spare)
    notices += _doubts(sheet, columns, options, rows, removed)
    if causes is not None:
        cause, modes, about_modes = read_causes(sheet, causes, np.isfinite(upper) & (count > 0))
        rows, notices = replace(rows, cause=cause, modes=modes), [*notices, *about_modes]
    rows = replace(
        rows,
        profile=read_labels(sheet, roles["profile"], serial_of) if "profile" in roles else None,
        understood=sheet.with_selection({name: role for name, role in understood.items() if role}),
        notices=tuple(notices),
        lot=None if columns.lot is None else read_labels(sheet, columns.lot, serial_of),
        seen_by=read_seen_by(sheet, reader, roles["seen_by"], upper, removed) if "seen_by" in roles else None,
    )
    return _without_empty_conditions(_with_removed(rows, removed, unaged) if removed.any() or unaged.any() else rows)
