"""Read delimited text in any usual encoding, separator and line end."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import islice

import pandas as pd

from bayesalt.common.errors import InputError
from bayesalt.data import ragged
from bayesalt.data.encodings import decode
from bayesalt.data.sheet import (
    HEADER_SEARCH_ROWS,
    Sheet,
    check_size,
    from_grid,
    header_row,
    is_row_of_levels,
    known_names,
)

_SEPARATORS = ("\t", ";", "|", ",", " ")
_SAMPLE = 200_000


def _top(text: str, separator: str) -> list[list[str]]:
    sample = text[:_SAMPLE]
    if len(text) > _SAMPLE and sample.count("\n") > 1:
        sample = sample[: sample.rindex("\n")]  # a row that is cut short would look ragged
    lines = io.StringIO(sample)
    source = (line.strip(" \n") for line in lines) if separator == " " else lines
    return list(islice(csv.reader(source, delimiter=separator, skipinitialspace=True), HEADER_SEARCH_ROWS))


def _choose_separator(text: str, wanted: Sequence[str]) -> str:
    """Take the separator under which a header shows most known names and the rows are as wide as it."""

    def score(separator: str) -> tuple[bool, bool, int, bool]:
        top = _top(text, separator)
        at = header_row(top, wanted)
        width, below = len(top[at]), [len(row) for row in top[at + 1 :] if len(row) > 1 or "".join(row).strip()]
        fits = sum(min(2, width) <= count <= width for count in below) >= 0.9 * len(below)
        if width > 1 and not fits:
            doubled = separator == "\t" and "\t\t" in text[:_SAMPLE]
            fits = doubled or ragged.has_row_names(text, top, at)
        if is_row_of_levels(top[at]):  # its columns may differ in length
            return True, True, 1, True
        known, splits = known_names(top[at], wanted), fits and width > 1
        # Names hold spaces too, so spaces separate only where nothing else does.
        return splits and known > 0 and separator != " ", fits or separator != " ", known, splits

    return max(_SEPARATORS, key=score)


def read_text(raw: bytes, wanted: Sequence[str]) -> Sheet:
    """Read delimited text into a sheet."""
    text = decode(raw, wanted).rstrip("\x1a")
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    if "\0" in text:
        raise InputError("the file is not text; save it as CSV, as an Excel workbook (.xlsx) or as Parquet")
    if not text.strip():
        raise InputError("the file is empty; give a header row and a row for each life")
    check_size(text.count("\n"))
    try:
        stated = re.match(r'"?sep=([\t;|,])"?\n', text, flags=re.I)
        separator = stated[1] if stated else _choose_separator(text, wanted)
        top = _top(text, separator)
        at = header_row(top, wanted)
        if separator == "\t" and ragged.is_aligned_by_tabs(text, top, at):
            text = ragged.with_single_tabs(text)
            top = _top(text, separator)
        width = max(map(len, top))
        check_size(0, width)
        grid = pd.read_csv(
            io.BytesIO(text.encode(errors="replace")),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (csv.Error, pd.errors.ParserError) as error:
        if line := re.search(r"in line (\d+)", str(error)):
            raise _too_wide(int(line[1])) from error
        raise InputError("the file cannot be split into cells; look for a quote that is never closed") from error
    columns = [grid[i].to_numpy() for i in range(width)]
    named = len(top[at])
    if ragged.has_row_names(text, top, at):
        columns, named = ragged.with_row_names(columns, at), named + 1
    for column in columns[named:]:
        if (extra := pd.Series(column[at + 1 :]).str.strip() != "").any():
            raise _too_wide(at + 2 + int(extra.argmax()))
    sheet = from_grid(columns, wanted, separator)
    for index, cells in enumerate(sheet.cells if '"' in text else ()):
        # A quote left open in a note swallows the rows up to the next quote.
        swallowed = pd.Series(cells, dtype=object).map(lambda cell: "\n" in cell and cell.count(separator) >= width - 1)
        sheet.check(swallowed.to_numpy(bool), index, "a quote opens here and takes in later rows; close or remove it")
    return sheet


def _too_wide(row: int) -> InputError:
    return InputError(
        f"row {row} has more cells than the header; put quotes round any number or text that holds the separator"
    )
