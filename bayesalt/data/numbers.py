"""Read numbers as people write them."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from bayesalt.common.errors import InputError
from bayesalt.common.types import Array
from bayesalt.data.headers import words
from bayesalt.data.sheet import PLACEHOLDERS, Sheet, distinct, text_of

_LARGEST_COUNT = 1e12
_INFINITE = {"inf", "+inf", "infinity", "∞"}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.A)
_THREE_PLACES = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.A)
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?")
_ELAPSED = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d*)?)")
_CALENDAR = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d+:\d\d|\d{1,2}[- ][A-Za-z]{3}")
_OTHER = {".": ",", ",": "."}


def _tidy(cell: str) -> tuple[str, int]:
    """Strip a cell to its digits and marks, and give +1 for "1000+" or ">1000", and -1 for "<1000"."""
    text = (
        cell.strip()
        if cell.isascii()
        else unicodedata.normalize("NFKC", cell).replace("−", "-").replace("≥", ">").strip()
    )
    side = 1 if text.endswith("+") or text.startswith(">") else -1 if text.startswith("<") else 0
    if side:
        text = text.rstrip("+ ").lstrip("<>= ") or "?"
    return (re.sub("[ '’]", "", text) if _SPACED.fullmatch(text) else text), side


def _value(text: str, decimal: str) -> float | None:
    grouping = _OTHER[decimal]
    if grouping in text:
        if not re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{decimal}\d*)?", text):
            return None
        text = text.replace(grouping, "")
    text = text.replace(decimal, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def _proven_mark(texts: Iterable[str]) -> str | None:
    """Give the decimal mark of the first cell that can be read in only one way."""
    for text in texts:
        if ("." in text or "," in text) and not _THREE_PLACES.fullmatch(text):
            for mark in ".,":
                if _value(text, mark) is not None:
                    return mark
    return None


class NumberReader:
    """Reads the numeric columns of one sheet, which settle each other's decimal mark."""

    def __init__(self, sheet: Sheet, columns: Iterable[int], decimal: str | None) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f'--decimal is "{decimal}"; give "." or ","')
        self.sheet, self.columns, self.decimal = sheet, list(columns), decimal
        self.elapsed: set[int] = set()

    def _texts(self, column: int) -> Iterable[str]:
        cells = self.sheet.cells[column]
        return (_tidy(cell)[0] for cell in (cells if cells.dtype == object else ()) if isinstance(cell, str))

    def _mark(self, column: int, texts: list[str]) -> str:
        if proven := self.decimal or _proven_mark(texts):
            return proven
        doubtful = [text for text in texts if _THREE_PLACES.fullmatch(text)]
        if not doubtful or (self.sheet.separator == "," and all("." in text for text in doubtful)):
            return "."
        for other in self.columns:
            if proven := _proven_mark(self._texts(other)):
                return proven
        # Among whole numbers in the hundreds, 1,764 is a thousand and more.
        whole = [int(text) for text in texts if text.isascii() and text.isdigit() and len(text) < 20 and int(text)]
        whole += [int(cell) for cell in self.sheet.cells[column] if isinstance(cell, int) and cell]
        if whole and max(whole) < 1000 and np.median(whole) > max(100, *(float(text[:-4]) for text in doubtful)):
            return _OTHER[doubtful[0][-4]]
        position = next(i for i, cell in enumerate(self.sheet.cells[column]) if _tidy(text_of(cell))[0] == doubtful[0])
        problem = (
            f'in {doubtful[0]} the mark may be a decimal mark or may group thousands; give --decimal "." or'
            ' --decimal ","'
        )
        raise self.sheet.refuse(position, column, problem)

    def marked(self, column: int) -> tuple[Array, Array]:
        """Read a column, with NaN for an open cell, and give the side on which each value is marked as a bound."""
        cells = self.sheet.cells[column]
        if cells.dtype.kind in "fiu":
            return cells.astype(float), np.zeros(len(cells), np.int8)
        codes, values = distinct(cells)
        if self.sheet.separator == "," and self.decimal != ",":
            with suppress(ValueError, TypeError):
                if re.fullmatch(r"[0-9.eE -]*", "".join(values)):
                    return np.array(values, object).astype(float)[codes], np.zeros(len(cells), np.int8)
        tidy = [_tidy(value) if isinstance(value, str) else (value, 0) for value in values]
        texts = [value for value, _ in tidy if isinstance(value, str)]
        mark = self._mark(column, texts)
        # 12:30:00 may be a time of day; 36:00:00 shows that the column holds elapsed time.
        elapsed = any((match := _ELAPSED.fullmatch(text)) and int(match[1]) >= 24 for text in texts)
        elapsed_cells = [isinstance(v, datetime.timedelta) or (elapsed and ":" in str(v)) for v, _ in tidy]
        if any(elapsed_cells):
            self.elapsed.add(column)
        numbers = np.empty(len(values))
        for index, (value, _) in enumerate(tidy):
            number = _number(value, mark, elapsed)
            if number is None or (column in self.elapsed and not elapsed_cells[index] and 0 < number < math.inf):
                dated = isinstance(value, datetime.date | datetime.time) or _CALENDAR.match(str(value))
                problem = (
                    "{} is a date or a clock time; give the time on test as a number, or two columns of dates with"
                    " --column lower=START --column upper=END"
                    if dated
                    else "{} is not a number like the others; write digits alone, or one unit in every cell"
                )
                self.sheet.check(codes == index, column, problem)
            numbers[index] = number
        return numbers[codes], np.array([side for _, side in tidy], np.int8)[codes]

    def read(self, column: int, blank: float | None = None, infinite: bool = False) -> Array:
        """Read a column of plain numbers. An open cell is refused unless ``blank`` gives its meaning."""
        numbers, sides = self.marked(column)
        self.sheet.check(sides != 0, column, "{} is not a plain number; write digits alone")
        if not infinite:
            self.sheet.check(np.isinf(numbers), column, "{} is not finite; give a number")
        if blank is None:
            self.sheet.check(np.isnan(numbers), column, "{} is not a number; fill it in, or delete the row")
        return numbers if blank is None else np.where(np.isnan(numbers), blank, numbers)

    def counts(self, column: int, blank: float | None = None) -> Array:
        """Read a column of numbers of units."""
        counts = self.read(column, blank)
        wrong = (counts < 0) | (counts != np.round(counts)) | (counts > _LARGEST_COUNT)
        problem = "{} is not a count; give a whole number of units, from 0 to 10^12"
        if words(self.sheet.header[column]).startswith(("weight", "freq")):
            problem += ". If the column is a measurement, give --column count="
        self.sheet.check(wrong, column, problem)
        return counts


def _number(value: Any, mark: str, elapsed: bool) -> float | None:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds() / 3600
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return float(value) if abs(value) < 1e308 or value != value else math.inf  # type: ignore[operator]
    text = text_of(value)
    if text.lower() in PLACEHOLDERS | _INFINITE:
        return math.inf if text.lower() in _INFINITE else math.nan
    if elapsed and (match := _ELAPSED.fullmatch(text)):
        return float(match[1]) + int(match[2]) / 60 + float(match[3]) / 3600
    return _value(text, mark)
