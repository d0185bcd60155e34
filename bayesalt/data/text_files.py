"""Read delimited text in any usual encoding, separator and line end."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

import pandas as pd

from bayesalt.common.errors import InputError
from bayesalt.data.headers import folded
from bayesalt.data.sheet import HEADER_SEARCH_ROWS, Sheet, check_size, from_grid, header_row, known_names
from bayesalt.data.status import meaning_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
    "mac_roman",
    "cp850",
)
_SCRIPTS = {"cp1251": r"[А-яЁёІіЇїЄє]", "cp932": r"[\u3040-\u30ff\u4e00-\u9fff]"}
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SAMPLE = 200_000


def _plausibility(text: str, page: str) -> tuple[int, bool]:
    """Score a decoding by the headers and status words that it spells, then by whether its script is whole."""
    foreign = {word for word in re.findall(r"[^\W\d_]+", text[:20_000]) if not word.isascii()}
    known = sum(bool(known_names([word], ())) or meaning_of(word) is not None for word in foreign)
    # A Western code page puts a few accents among plain letters. A wrong one turns whole words into accents.
    garbled = re.search(r"[^\x00-\x7f]{4}", text) or re.search(r"[\u0192\u201a\u2030\u0152\u017d][^\x00-\x3f]", text)
    script = _SCRIPTS.get(page)
    if script is None:
        return known, page == "cp1252" and not garbled
    letters = [letter for letter in "".join(foreign) if not letter.isascii()]
    is_whole = bool(letters) and all(re.match(script, letter) for letter in letters)
    common = page != "cp932" or all(letter.encode(page)[0] < 0x99 for letter in letters)  # not the rare kanji
    return known, is_whole and common


def decode(raw: bytes, wanted: Sequence[str]) -> str:
    """Decode a file. Of the code pages that spell the names the user gave, the most plausible wins."""
    stated = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:2000]
    if stated is None and head.count(0) > len(head) / 4:
        stated = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return raw.decode(stated or "utf-8")
    except UnicodeDecodeError as error:
        if stated:
            raise InputError(f"the file is damaged at byte {error.start}; save it again as CSV in UTF-8") from error
    foreign = [folded(name) for name in wanted if not name.isascii()]
    decoded = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            decoded[page] = raw.decode(page)[:_SAMPLE]
    samples = {page: folded.__wrapped__(text) for page, text in decoded.items()}
    if spelling := [page for page, sample in samples.items() if all(name in sample for name in foreign)]:
        return raw.decode(max(spelling, key=lambda page: _plausibility(decoded[page], page)))
    from charset_normalizer import from_bytes

    guess = from_bytes(raw[:_SAMPLE]).best()
    return raw.decode(guess.encoding if guess else "latin-1", errors="replace")


def _top(text: str, separator: str) -> list[list[str]]:
    lines = io.StringIO(text[:_SAMPLE])
    source = (line.strip(" \n") for line in lines) if separator == " " else lines
    return list(islice(csv.reader(source, delimiter=separator, skipinitialspace=True), HEADER_SEARCH_ROWS))


def _choose_separator(text: str, wanted: Sequence[str]) -> str:
    """Take the separator under which a header shows most known names and the rows are as wide as it."""

    def score(separator: str) -> tuple[bool, bool, int, bool]:
        top = _top(text, separator)
        at = header_row(top, wanted)
        width, below = len(top[at]), [len(row) for row in top[at + 1 :] if row]
        fits = sum(min(2, width) <= count <= width for count in below) >= 0.9 * len(below)
        known, splits = known_names(top[at], wanted), fits and width > 1
        # Names hold spaces too, so spaces separate only where nothing else does.
        return splits and known > 0 and separator != " ", fits or separator != " ", known, splits

    return max(_SEPARATORS, key=score)


def read_text(raw: bytes, wanted: Sequence[str]) -> Sheet:
    """Read delimited text into a sheet."""
    text = re.sub(r"\r+\n|\r", "\n", decode(raw, wanted)).rstrip("\x1a")
    if "\0" in text:
        raise InputError("the file is not text; save it as CSV, as an Excel workbook (.xlsx) or as Parquet")
    if not text.strip():
        raise InputError("the file is empty; give a header row and a row for each life")
    check_size(text.count("\n"))
    try:
        stated = re.match(r'"?sep=([\t;|,])"?\n', text, flags=re.I)
        separator = stated[1] if stated else _choose_separator(text, wanted)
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
    at = header_row(top, wanted)
    for column in columns[len(top[at]) :]:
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
