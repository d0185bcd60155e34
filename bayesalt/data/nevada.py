"""Read a warranty ("Nevada") chart: a row for each shipment, and a column of returns for each period.

The columns are periods of the calendar, or ages. A return in a shipment's k-th period failed between the ages of k - 1
and k periods, and the units that were not returned have the age of its last period.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayesalt.common import limits
from bayesalt.common.errors import InputError, listed
from bayesalt.common.types import Array
from bayesalt.data.chart_cells import (
    CUMULATIVE_RETURNS,
    NEW_RETURNS,
    doubts_of_gaps,
    doubts_of_last_periods,
    new_returns,
    with_placeholders_blank,
)
from bayesalt.data.durations import read_duration, unit_named
from bayesalt.data.headers import folded, names_shipped, words
from bayesalt.data.numbers import NumberReader
from bayesalt.data.periods import IN_MONTHS, MONTH_NAME, clock_of, counted_in, dates_of
from bayesalt.data.sheet import ReadOptions, Sheet, blank, is_text, text_of

CHARTS = ("nevada", NEW_RETURNS, CUMULATIVE_RETURNS)
_LABEL = re.compile(r"\b(date|month|period|week|quarter|year)\b")
_DATE = re.compile(r"\d+[-/ ]\w|\d+\.\d+\.\d")
_SUMMARY = re.compile(r"\b(total|sum|cumulative|rate|percent)\b|%")


def _holds_words(cells: Array) -> bool:
    """Say whether most of what a column holds is words. A stray word among numbers is refused at its row."""
    return 2 * sum(map(is_text, cells)) > np.sum(~blank(cells))


def _is_remark(sheet: Sheet, index: int) -> bool:
    name = words(sheet.header[index])
    names_period = re.search(r"\d", name) or MONTH_NAME.search(name) or IN_MONTHS.search(name)
    return _holds_words(sheet.cells[index]) and not names_period


def _names_shipments(sheet: Sheet, index: int) -> bool:
    """Say whether a column holds words, or is headed as a date and holds dates."""
    name, texts = words(sheet.header[index]), filter(None, map(text_of, sheet.cells[index]))
    is_dated = _LABEL.search(name) and not re.search(r"\d", name) and all(map(_DATE.match, texts))
    return bool(is_dated) or _holds_words(sheet.cells[index])


def _shipped_column(sheet: Sheet, options: ReadOptions, taken: Collection[int]) -> int:
    if name := options.columns.get("tested"):
        return sheet.require(name)
    named = [
        index
        for index, name in enumerate(sheet.header)
        if index not in taken and names_shipped(name) and not _holds_words(sheet.cells[index])
    ]
    named = [index for index in named if not _LABEL.search(words(sheet.header[index]))] or named
    named = [index for index in named if dates_of([*map(text_of, sheet.cells[index])]) is None] or named
    if len(named) != 1:
        raise InputError(
            f"{sheet.label}a warranty chart needs one column of the units shipped; name it among"
            f" {listed(sheet.header)} with --column tested=NAME"
        )
    return named[0]


def _form(header: str) -> str:
    """Give what the headers of like periods have in common."""
    return re.sub(r"\d+", "0", MONTH_NAME.sub("jan", words(header)))


def _periods_before(sheet: Sheet, others: list[int], shipped: int) -> list[int]:
    """Find returns to the left of the units shipped: under a date, or under a header like those to the right."""
    left = [index for index in others if index < shipped and clock_of([sheet.header[index]])]
    forms = {_form(sheet.header[index]) for index in others if index > shipped}
    if not forms:
        return left
    dated = [index for index in left if (clock := clock_of([sheet.header[index]])) and clock.on_calendar]
    return [index for index in left if index in dated or _form(sheet.header[index]) in forms]


class _Periods(NamedTuple):
    """The columns of returns in order of time, with their headers, and one period's length in ``unit``."""

    columns: list[int]
    names: list[str]
    length: int = 1
    unit: str = ""
    on_calendar: bool = False


def _in_order(sheet: Sheet, columns: list[int]) -> _Periods:
    """Order the columns by their headers. Headers that show no time are taken as they stand."""
    names = [sheet.header[index] for index in columns]
    if (clock := clock_of(names)) is None:
        return _Periods(columns, names)
    order = np.argsort(clock.times, kind="stable")
    columns, names, steps = [columns[i] for i in order], [names[i] for i in order], np.diff(clock.times[order])
    if not len(steps):
        return _Periods(columns, names, 1, clock.unit if clock.unit == "months" else "", clock.on_calendar)
    if (uneven := np.flatnonzero((steps != steps.min()) | (steps == 0))).size:
        raise InputError(
            f'{sheet.label}the periods are not evenly spaced from "{names[uneven[0]]}" to "{names[uneven[0] + 1]}";'
            " give each period one column, with 0 where it had no returns"
        )
    return _Periods(columns, names, int(steps[0]), clock.unit, clock.on_calendar)


def _periods_of(sheet: Sheet, others: list[int], shipped: int) -> tuple[_Periods, list[int]]:
    """Pick the columns of returns from the ``others``, and any one that names the shipments."""
    unselected = [index for index in others if sheet.header[index] not in sheet.selected]
    returns = [i for i in unselected if not _SUMMARY.search(folded(sheet.header[i])) and not _is_remark(sheet, i)]
    # Among like periods, one with words in it is no column of names, and is refused at its row.
    forms = [_form(sheet.header[index]) for index in returns]
    naming = [i for i in others if _names_shipments(sheet, i) and forms.count(_form(sheet.header[i])) < 2]
    before = _periods_before(sheet, [index for index in returns if index not in naming], shipped)
    named = [index for index in others if index not in before and (index < shipped or index in naming)][:1]
    columns = [*before, *(index for index in returns if index > shipped and index not in named)]
    used = [place for place, index in enumerate(columns) if not blank(sheet.cells[index]).all()]
    if not used:
        raise InputError(
            f'{sheet.label}no columns of returns follow "{sheet.header[shipped]}"; put one for each period to its right'
        )
    names = [sheet.header[index] for index in columns]
    if before and (not clock_of(names) or len({*map(_form, names)}) > 1):
        raise InputError(
            f'{sheet.label}"{names[0]}" is headed as a period, but is out of line with the others; head all periods'
            " alike and in order, or rename it if it holds no returns"
        )
    periods = _in_order(sheet, columns if clock_of(names) else columns[: used[-1] + 1])
    while blank(sheet.cells[periods.columns[-1]]).all():  # a period that is still to come
        periods = periods._replace(columns=periods.columns[:-1], names=periods.names[:-1])
    return periods, named


def _shipped_in(labels: list[str], periods: _Periods) -> Array | None:
    """Give the column of the period in which each shipment was made, on the chart or off it, if labels show it."""
    if not labels:
        return None
    if (dates := dates_of([periods.names[0], *labels])) is not None and periods.on_calendar and periods.unit:
        times = counted_in(dates, periods.unit)
        return np.asarray((times[1:] - times[0]) // periods.length)
    places = {folded(name): place for place, name in enumerate(periods.names)}
    if not (matched := {row: places[folded(label)] for row, label in enumerate(labels) if folded(label) in places}):
        return None
    # The other shipments are placed from the nearest that matches a header.
    if clock := clock_of(labels):
        position = clock.times // periods.length
    else:
        is_newest_first = matched[max(matched)] < matched[min(matched)]
        position = np.arange(len(labels)) * (-1 if is_newest_first else 1)
    nearest = [min(matched, key=lambda other: abs(other - row)) for row in range(len(labels))]
    return np.array([matched[near] + position[row] - position[near] for row, near in enumerate(nearest)])


def _shipping_dates(labels: list[str]) -> Array | None:
    clock = clock_of(labels) if labels else None
    return clock.times if clock and clock.on_calendar else None


def _oldest_first(labels: list[str], periods_had: Array) -> Array:
    """Order the shipments by their dates, or else as they stand or the other way round."""
    if (dates := _shipping_dates(labels)) is not None:
        return np.lexsort((-periods_had, dates))
    rows = np.arange(len(periods_had))
    return rows[::-1] if periods_had[-1] > periods_had[0] else rows


def _spans(sheet: Sheet, labels: list[str], periods: _Periods, returns: Array) -> tuple[Array, Array]:
    """Give the column of each shipment's first period, and that after its last."""
    filled = ~np.column_stack([blank(sheet.cells[index]) for index in periods.columns])
    count, width = filled.shape
    first = np.where(filled.any(axis=1), filled.argmax(axis=1), width)
    after = np.where(filled.any(axis=1), width - filled[:, ::-1].argmax(axis=1), 0)
    order = _oldest_first(labels, after - first)
    if not periods.on_calendar and not first[after > 0].any() and after.min() < after.max():  # by age
        too_few = np.isin(np.arange(count), order[:-1][np.diff(after[order]) > 0])
        problem = "this shipment has fewer periods than a later one; write 0 for a period with no returns"
        sheet.check(too_few, periods.columns[0], problem)
        return np.zeros(count, int), after
    if (made := _shipped_in(labels, periods)) is not None:
        watched = filled if first.any() else returns > 0  # with no blanks at the left, a 0 may stand for one
        charted = np.flatnonzero((made >= 0) & (made < width))
        returned_at_once = made.min() >= 0 or watched[charted, made[charted]].any()
        return made + (not returned_at_once), np.full(count, width)
    if (first[order] == np.minimum(first.min() + np.arange(count), width)).all():
        return first, np.full(count, width)
    # Even the latest shipment has had every period. With no dates that may be the first row, padded with zeros.
    may_be_padded = (
        _shipping_dates(labels) is None and width > 1 and not (returns[0, 1:].any() and returns[0, :-1].any())
    )
    if filled.all() and returns[order[-1], [0, -1]].all() and not may_be_padded:
        return first, after
    raise InputError(
        f"{sheet.label}the chart does not show how old each shipment is. Leave blank just the periods that a shipment"
        " has not had, and write 0 in the others; or head the columns with the same dates as the rows"
    )


def _service(given: Any, periods: _Periods) -> tuple[float, str]:
    """Give the service that one period stands for, and its unit if that is known."""
    if given is None:
        return float(periods.length), periods.unit
    unit = unit_named(given)
    return float(limits.positive("--period", read_duration("--period", given, unit))), unit


def from_nevada(sheet: Sheet, options: ReadOptions, taken: Collection[int]) -> tuple[Sheet, ReadOptions]:
    """Rewrite a chart as intervals with counts. The ``taken`` columns describe each shipment, and are kept."""
    shipped = _shipped_column(sheet, options, taken)
    others = [index for index in range(len(sheet.header)) if index not in (*taken, shipped)]
    sheet = with_placeholders_blank(sheet, others)
    periods, named = _periods_of(sheet, others, shipped)
    columns, labels = periods.columns, [text_of(cell) for index in named for cell in sheet.cells[index]]
    reader = NumberReader(sheet, [shipped, *columns], options.decimal)
    cells = np.column_stack([np.where(blank(sheet.cells[i]), np.nan, reader.counts(i, 0.0)) for i in columns])
    units = reader.counts(shipped)
    returns, doubts = new_returns(sheet, columns, cells, options.layout)
    cure = f"if they are running totals, give --layout {CUMULATIVE_RETURNS}" if doubts else "correct one or the other"
    sheet.check(returns.sum(axis=1) > units, shipped, f"more units were returned than the {{}} shipped; {cure}")
    first, after = _spans(sheet, labels, periods, returns)
    ages = np.arange(len(columns)) - first[:, None]
    for place, column in enumerate(columns):
        sheet.check((ages[:, place] < 0) & (returns[:, place] > 0), column, "{} were returned before they were shipped")
    watched = (ages >= 0) & (np.arange(len(columns)) < after[:, None])
    doubts += doubts_of_gaps(sheet, columns, cells, watched)
    if first.min() < first.max():
        doubts += doubts_of_last_periods(sheet, columns, returns)
    # Returns from before the chart's first period are unknown, so such a shipment is watched from then on.
    size, unit = _service(options.period, periods)
    row, period = np.nonzero(watched)
    aged = np.flatnonzero(after > first)
    source = np.append(row, aged)
    made = {
        "lower": size * np.append(ages[row, period], (after - first)[aged]),
        "upper": size * np.append(ages[row, period] + 1.0, np.full(len(aged), np.inf)),
        "count": np.append(returns[row, period], (units - returns.sum(axis=1))[aged]),
        "entry": size * np.maximum(-first, 0)[source],
    }
    names = {role: f"{role} of the chart" for role in made}
    read_as = {sheet.header[index]: "returns" for index in columns} | {sheet.header[shipped]: "units shipped"}
    read_as |= {sheet.header[index]: "shipment" for index in named} | dict.fromkeys(names.values(), "")
    read_as = {sheet.header[index]: "not used" for index in others} | read_as
    kept = sheet.keeping(source)
    rewritten = replace(
        kept,
        header=(*sheet.header, *names.values()),
        cells=(*kept.cells, *made.values()),
        units={**sheet.units, names["lower"]: unit, names["upper"]: unit, names["entry"]: unit},
        read_as={**sheet.read_as, **read_as},
        notices=(*kept.notices, *doubts),
        merged={},
    )
    absent = dict.fromkeys(("time", "status", "removed", "profile"), "")
    return rewritten, replace(options, columns=absent | names, layout=None, all_failed=False)
