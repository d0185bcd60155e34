"""Read Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from bayesalt.common import limits
from bayesalt.common.errors import InputError, listed, unknown
from bayesalt.data.headers import folded
from bayesalt.data.sheet import HEADER_SEARCH_ROWS, Sheet, check_size, from_grid, known_names

_MOST_CELLS = 50_000_000


def _rows(page: Any) -> Any:
    page.reset_dimensions()  # some programs record a wrong size
    return page.iter_rows(values_only=True)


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


def _cells(raw: bytes, wanted: Sequence[str], name: str | None) -> list[list[Any]]:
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
    if any(isinstance(cell, str) and cell.startswith("=") for row in rows for cell in row):
        # A formula with no stored result stays as its text, so that it is refused and not taken for a blank.
        results = _rows(load_workbook(io.BytesIO(raw), read_only=True, data_only=True)[title])
        rows = [
            [cell if value is None else value for cell, value in zip(row, values, strict=False)]
            for row, values in zip(rows, results, strict=True)
        ]
    return rows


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
            rows = _cells(raw, wanted, name)
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail in any layer of zip, XML or openpyxl
        raise InputError("the file is not a readable Excel workbook; save it again as .xlsx or as CSV") from error
    grid = np.full((max(map(len, rows), default=0), len(rows)), None, object)
    for number, row in enumerate(rows):
        grid[: len(row), number] = row
    return from_grid(list(grid), wanted)
