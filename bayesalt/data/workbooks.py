"""Read Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from bayesalt.common import limits
from bayesalt.common.errors import InputError, listed, unknown
from bayesalt.data.headers import folded
from bayesalt.data.sheet import HEADER_SEARCH_ROWS, Sheet, check_size, from_grid, known_names, row_list

_MOST_CELLS = 50_000_000
_HIDDEN_ROW = re.compile(rb'<(\w+:)?row [^>]*hidden="(1|true)"')


def _rows(page: Any, values_only: bool = True) -> Any:
    page.reset_dimensions()  # some programs record a wrong size
    return page.iter_rows(values_only=values_only)


def _choose(book: Any, wanted: Sequence[str], name: str | None) -> str:
    titles = [page.title for page in book.worksheets]
    if name is not None:
        matches = [title for title in titles if folded(title) == folded(name)]
        if not matches:
            raise unknown("sheet", name, titles)
        return str(matches[0])
    scores = {
        title: max((known_names(row, wanted) for row in islice(_rows(book[title]), HEADER_SEARCH_ROWS)), default=-1)
        for title in titles
    }
    likely = [title for title, score in scores.items() if score >= min(2, max(scores.values()))]
    if len(likely) > 1 and max(scores.values()) >= 0:
        raise InputError(f"the sheets {listed(likely)} may each hold the data; choose one with --sheet NAME")
    return str(likely[0])


def _result(formula: Any, stored: Any) -> Any:
    """Give a cell's stored result. A formula with none stays as its text, to be refused and not taken for a blank."""
    if stored.value is not None or stored.data_type in ("str", "s"):
        return stored.value
    return getattr(formula, "text", formula)


def _is_formula(cell: Any) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else hasattr(cell, "ref")  # an array formula has a range


def _hidden_rows(raw: bytes, title: str) -> list[int]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        pages = (name for name in archive.namelist() if "worksheets/" in name)
        if not any(_HIDDEN_ROW.search(archive.read(name)) for name in pages):
            return []
    return [number for number, row in load_workbook(io.BytesIO(raw))[title].row_dimensions.items() if row.hidden]


def _cells(raw: bytes, wanted: Sequence[str], name: str | None) -> tuple[list[list[Any]], str]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(raw), read_only=True)
    title = _choose(book, wanted, name)
    rows: list[list[Any]] = []
    width = 0
    for row in _rows(book[title]):
        rows.append(list(row))
        while rows[-1] and rows[-1][-1] is None:
            rows[-1].pop()
        width = max(width, len(rows[-1]))
        check_size(len(rows), width)
        if len(rows) * width > _MOST_CELLS:
            raise InputError(f"the sheet has over {_MOST_CELLS:,} cells, the limit; save the needed columns as CSV")
    if any(_is_formula(cell) for row in rows for cell in row):
        results = _rows(load_workbook(io.BytesIO(raw), read_only=True, data_only=True)[title], values_only=False)
        rows = [
            [_result(cell, stored) for cell, stored in zip(row, cells, strict=False)]
            for row, cells in zip(rows, results, strict=True)
        ]
    return rows, title


def read_workbook(raw: bytes, wanted: Sequence[str], name: str | None) -> Sheet:
    """Read one sheet of a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
                raise InputError(
                    f"the workbook unpacks to over {limits.WORKBOOK_BYTES:,} bytes, the limit; save it as CSV"
                )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            rows, title = _cells(raw, wanted, name)
            hidden = _hidden_rows(raw, title)
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail in any layer of zip, XML or openpyxl
        raise InputError("the file is not a readable Excel workbook; save it again as .xlsx or as CSV") from error
    grid = np.full((max(map(len, rows), default=0), len(rows)), None, object)
    for number, row in enumerate(rows):
        grid[: len(row), number] = row
    sheet = from_grid(list(grid), wanted)
    if len(used := np.intersect1d(sheet.rows, hidden).astype(int)):
        message = f"Hidden or filtered rows are used like the others: {row_list(used)}. To leave them out, delete them."
        return sheet.noting("hidden_rows", message)
    return sheet
