"""What the cells of a warranty chart mean: new returns or running totals, a zero or a period that was not had."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesalt.common.errors import Notice
from bayesalt.common.types import Array
from bayesalt.data.sheet import PLACEHOLDERS, Sheet, is_text, text_of

NEW_RETURNS, CUMULATIVE_RETURNS = "nevada-new", "nevada-cumulative"
_STEPS_WITH_NO_FALL = 10  # new returns that never fall in so many steps are rare
_MANY_RETURNS = 10  # a period with so many is hardly ever followed by one with none


def with_placeholders_blank(sheet: Sheet, columns: Sequence[int]) -> Sheet:
    """Empty the cells that hold NA or the like, since the blanks show how old each shipment is.

    Accountants write a dash for 0. So a dash is emptied only in a chart that writes 0 as 0, and has no blanks.
    """
    texts = {index: [text_of(cell).lower() for cell in sheet.cells[index]] for index in columns}
    counts = [index for index in columns if not any(map(is_text, set(texts[index]) - PLACEHOLDERS))]
    written = {text for index in counts if any(texts[index]) for text in texts[index]}
    emptied = PLACEHOLDERS if "0" in written and "" not in written else PLACEHOLDERS - {"-"}
    cells = list(sheet.cells)
    for index in columns:
        if not (emptied - {""}).isdisjoint(texts[index]):
            cells[index] = np.where([text in emptied for text in texts[index]], "", cells[index].astype(object))
    return replace(sheet, cells=tuple(cells))


def new_returns(sheet: Sheet, columns: list[int], cells: Array, layout: str | None) -> tuple[Array, list[Notice]]:
    """Give each period's own returns, and doubt any that look like running totals. A blank cell is NaN."""
    steps = np.diff(np.fmax.accumulate(np.nan_to_num(cells), axis=1), axis=1, prepend=0)
    falls = cells < np.cumsum(steps, axis=1)
    if layout == CUMULATIVE_RETURNS:
        for place, column in enumerate(columns):
            sheet.check(falls[:, place], column, "{} is less than the total before it; correct one or the other")
        return steps, []
    could_fall = (cells[:, :-1] > 0) & ~np.isnan(cells[:, 1:])
    if layout == NEW_RETURNS or falls.any() or could_fall.sum() < _STEPS_WITH_NO_FALL:
        return np.nan_to_num(cells), []
    message = (
        "The returns never fall from one period to the next, so they may be running totals. If they are, give --layout"
        f" {CUMULATIVE_RETURNS}; if each period has only its own, give --layout {NEW_RETURNS}."
    )
    return np.nan_to_num(cells), [Notice("doubtful_column", message)]


def doubts_of_gaps(sheet: Sheet, columns: list[int], cells: Array, watched: Array) -> list[Notice]:
    """Doubt a blank in a period that its shipment has had, if the chart writes 0 for no returns."""
    rows, places = np.nonzero(watched & np.isnan(cells))
    if not len(rows) or not (cells[watched] == 0).any():
        return []
    message = (
        f'{sheet.label}"{sheet.header[columns[places[0]]]}" has no number in row {sheet.rows[rows[0]]}, though the'
        " chart writes 0 elsewhere. Each such cell counts as no returns; write in its returns, or 0."
    )
    return [Notice("doubtful_column", message)]


def doubts_of_last_periods(sheet: Sheet, columns: list[int], returns: Array) -> list[Notice]:
    """Doubt periods of the calendar that end a chart with no returns, as formulas fill those still to come."""
    totals = np.trim_zeros(returns.sum(axis=0), "b")
    if len(totals) in (0, len(columns)) or totals[-1] < _MANY_RETURNS:
        return []
    message = (
        f'{sheet.label}"{sheet.header[columns[len(totals)]]}" has no returns, after {totals[-1]:,.0f} in the period'
        " before. It counts as time in service; if it is still to come, leave its column blank."
    )
    return [Notice("doubtful_column", message)]
