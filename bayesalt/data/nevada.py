"""Read a warranty ("Nevada") chart: a row for each shipment, and a column of returns for each period.

The columns are periods of the calendar, or ages. A return in a shipment's k-th period failed between the ages of k - 1
and k periods, and the units that were not returned have the age of its last period.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from bayesalt.common import limits
from bayesalt.common.errors import InputError, listed
from bayesalt.common.types import Array
from bayesalt.data.durations import read_duration, unit_named
from bayesalt.data.headers import folded, names_shipped, words
from bayesalt.data.numbers import NumberReader
from bayesalt.data.sheet import ReadOptions, Sheet, blank, is_text, text_of

NEVADA = "nevada"
_LABEL = re.compile(r"\b(date|month|period|week|quarter|year)\b")
_DATE = re.compile(r"\d+[-/ ]\w|\d+\.\d+\.\d")
_SUMMARY = re.compile(r"\b(total|sum|cumulative|rate|percent)\b|%")
_MONTHLY = re.compile(
    r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b|\b(months?|mis)\b|^\d{4} \d\d( 01.*)?$"
)


def _holds_words(cells: Array) -> bool:
    """Say whether most of what a column holds is words. A stray word among numbers is refused at its row."""
    return 2 * sum(map(is_text, cells)) > np.sum(~blank(cells))


def _is_remark(sheet: Sheet, index: int) -> bool:
    name = words(sheet.header[index])
    return _holds_words(sheet.cells[index]) and not re.search(r"\d", name) and not _MONTHLY.search(name)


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
    if len(named) != 1:
        raise InputError(
            f"{sheet.label}a warranty chart needs one column of the units shipped; name it among"
            f" {listed(sheet.header)} with --column tested=NAME"
        )
    return named[0]


def _by_labels(labels: list[str], header: list[str], filled: Array) -> Array | None:
    """Give the column of each shipment's first period, if the headers name the periods as the rows do."""
    places = {name: place for place, name in enumerate(header)}
    if not (found := [row for row, label in enumerate(labels) if label in places]):
        return None
    anchors = [min(found, key=lambda other: abs(other - row)) for row in range(len(labels))]
    own = np.array([places[labels[anchor]] + row - anchor for row, anchor in enumerate(anchors)])
    returned_at_once = own.min() >= 0 or any(filled[row, own[row]] for row in found)
    return np.asarray(own + (not returned_at_once))


def _periods(sheet: Sheet, labels: list[str], columns: list[int], returns: Array, filled: Array) -> tuple[Array, Array]:
    """Give the column of each shipment's first period, and that after its last."""
    count, width = filled.shape
    first = np.where(filled.any(axis=1), filled.argmax(axis=1), width)
    after = np.where(filled.any(axis=1), width - filled[:, ::-1].argmax(axis=1), 0)
    if not first[after > 0].any() and after[-1] < after[0]:  # by age
        problem = "this shipment is older than the next, but has fewer periods; write 0 for a period with no returns"
        sheet.check(np.append(np.diff(after) > 0, False), columns[0], problem)
        return np.zeros(count, int), after
    named = _by_labels(
        labels, [folded(sheet.header[index]) for index in columns], filled & (returns > 0) | filled & (first > 0).any()
    )
    if named is not None:
        return named, np.full(count, width)
    if (first == np.minimum(first[0] + np.arange(count), width)).all():
        return first, np.full(count, width)
    if filled.all() and returns[-1, -1] > 0 and returns[-1, 0] > 0:
        return first, after
    raise InputError(
        f"{sheet.label}the chart does not show how old each shipment is. Leave blank just the periods that a shipment"
        " has not had, and write 0 in the others; or head the columns with the same dates as the rows"
    )


def _period(given: Any, texts: list[str]) -> tuple[float, str]:
    """Give the length of a period, and its unit if that is known."""
    if given is None:
        return 1.0, "months" if all(_MONTHLY.search(words(text)) for text in texts) else ""
    unit = unit_named(given)
    return float(limits.positive("--period", read_duration("--period", given, unit))), unit


def from_nevada(sheet: Sheet, options: ReadOptions, taken: Collection[int]) -> tuple[Sheet, ReadOptions]:
    """Rewrite a chart as intervals with counts. The ``taken`` columns describe each shipment, and are kept."""
    shipped = _shipped_column(sheet, options, taken)
    others = [index for index in range(len(sheet.header)) if index not in (*taken, shipped)]
    named = [i for i in others if i < shipped or _names_shipments(sheet, i)][:1]
    columns = [i for i in others if i > shipped and i not in named and not _SUMMARY.search(folded(sheet.header[i]))]
    columns = [index for index in columns if sheet.header[index] not in sheet.selected]
    columns = [index for index in columns if not _is_remark(sheet, index)]
    while columns and blank(sheet.cells[columns[-1]]).all():  # a period that is still to come
        columns.pop()
    if not columns:
        raise InputError(
            f'{sheet.label}no columns of returns follow "{sheet.header[shipped]}"; add one for each period'
        )
    reader, labels = (
        NumberReader(sheet, [shipped, *columns], options.decimal),
        [folded(text_of(cell)) for i in named for cell in sheet.cells[i]],
    )
    units, returns = reader.counts(shipped), np.column_stack([reader.counts(index, 0.0) for index in columns])
    sheet.check(
        returns.sum(axis=1) > units, shipped, "more units were returned than the {} shipped; correct one or the other"
    )
    first, after = _periods(sheet, labels, columns, returns, ~np.column_stack([blank(sheet.cells[i]) for i in columns]))
    ages = np.arange(len(columns)) - first[:, None]
    for place, column in enumerate(columns):
        sheet.check((ages[:, place] < 0) & (returns[:, place] > 0), column, "{} were returned before they were shipped")
    # Returns from before the chart's first period are unknown, so such a shipment is watched from then on.
    size, unit = _period(options.period, [sheet.header[index] for index in columns])
    row, period = np.nonzero((ages >= 0) & (np.arange(len(columns)) < after[:, None]))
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
        merged={},
    )
    absent = dict.fromkeys(("time", "status", "removed", "profile"), "")
    return rewritten, replace(options, columns=absent | names, layout=None, all_failed=False)
