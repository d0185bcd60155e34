"""Find the columns of a sheet that are headed by a time, such as "0", "500 h" or "week 4"."""

import re
from collections.abc import Collection

import numpy as np

from bayesalt.common.errors import InputError, listed
from bayesalt.data.durations import size_in
from bayesalt.data.headers import folded, time_unit, words
from bayesalt.data.numbers import NumberReader
from bayesalt.data.sheet import Sheet

_HEADER = re.compile(r"(\D*?)(\d(?:[\d.,' ]*\d)?)(\D*)")
_FILLERS = {"t", "time", "at", "after", "x"}  # "x" is what R puts before a number
_FIRST = ("initial", "start", "baseline", "as received", "unaged", "pre", "before")
_LAST = ("final", "last", "end", "post", "after", "end of test", "eot")


def _parts(header: str) -> tuple[str, str, str, bool] | None:
    """Split a header into what was measured, a number and its unit. Say too whether the number must be a time."""
    if not (match := _HEADER.fullmatch(header)):
        return None
    before, after = (words(side).split() for side in (match[1], match[3]))
    neighbours = [*after[:1], *before[-1:]]
    word = next((neighbour for neighbour in neighbours if time_unit(neighbour) or time_unit(f"{neighbour}s")), "")
    name = " ".join(other for other in [*before, *after] if other != word and other not in _FILLERS)
    unit = word and (time_unit(word) or time_unit(f"{word}s") or "")
    return name, match[2], unit, bool(unit) or not name or bool(_FILLERS & set(before[-1:]))


def names_no_plain_time(header: str) -> bool:
    """Say whether a header seems meant as a time, as "final" and "2k h" do, and gives none that can be read."""
    if (parts := _parts(header)) is None:
        return words(header) in _LAST
    *_, is_read_as_time = parts
    return not is_read_as_time and time_unit(header) is not None


def time_columns(sheet: Sheet, value: str, taken: Collection[int], decimal: str | None) -> tuple[dict[int, float], str]:
    """Give the time of each such column, and their unit; nothing if there are not two.

    Where several things were measured, ``value`` names the one that is wanted.
    """
    free = [index for index in range(len(sheet.header)) if index not in taken]
    timed = {index: parts for index in free if (parts := _parts(sheet.header[index])) and parts[3]}
    if len(names := dict.fromkeys(parts[0] for parts in timed.values())) > 1:
        if words(value) not in names:
            raise InputError(f"the columns hold {listed(names)} at several times; choose one with --value NAME")
        timed = {index: parts for index, parts in timed.items() if parts[0] == words(value)}
    if len(timed) < 2:
        return {}, ""
    texts = np.array([parts[1] for parts in timed.values()], object)
    headers = Sheet(("the times in the header",), (texts,), np.full(len(texts), sheet.rows[0] - 1), sheet.separator)
    times = dict(zip(timed, NumberReader(headers, [0], decimal).read(0).tolist(), strict=True))
    units = [parts[2] for parts in timed.values() if parts[2]]
    smallest = min(units, key=lambda unit: size_in(unit, units[0]) or 1.0, default="")
    for index, (_, _, unit, _) in timed.items():
        size = size_in(unit, smallest) if unit else 1.0 if len(set(units)) < 2 or not times[index] else None
        if size is None:
            raise InputError(f'the time "{sheet.header[index]}" is not in the unit of the others; write all in one')
        times[index] *= size
    return {index: 0.0 for index in free if folded(sheet.header[index]) in _FIRST} | times, smallest
