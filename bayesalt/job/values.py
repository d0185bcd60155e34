"""The types of options. Each knows its form in Python and in a job file, and its words on the command line."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any

from bayesalt.common.errors import InputError
from bayesalt.common.settings import as_list, is_number

Entries = list[list[str]]  # what a form holds for one option: a row of texts for each time that its flag would stand
_COMMA = re.compile(r"\s*,\s*")
_IN_A_WHOLE = {"%": 100, "ppm": 1_000_000, "": 1}


def _plain(value: Any) -> Any:
    """Take NumPy's and pandas' values, paths and dates to Python's own. Any other object stays."""
    if isinstance(value, PathLike):
        return fspath(value)
    if hasattr(value, "isoformat"):
        return str(value)
    if hasattr(value, "tolist") and not hasattr(value, "owner"):
        return value.tolist()
    return list(value) if isinstance(value, set | range) else value


@dataclass(frozen=True)
class Value:
    """One text, or whatever ``parse`` makes of one. ``wanted`` says in a message what would do."""

    wanted: str = "a text in quotes"
    parse: Callable[[str], Any] = str
    repeats = False

    def tidy(self, value: Any) -> Any:
        """Give the one form in which a job holds a value. What is not understood stays, for its reader to judge."""
        return _plain(value)

    def fits(self, value: Any) -> bool:
        """Say whether a job file may hold a value."""
        is_of_type = isinstance(self.parse, type) and isinstance(value, self.parse)
        return is_of_type and (self.parse is bool or not isinstance(value, bool))

    def from_words(self, flag: str, words: Any) -> Any:
        """Read what the command line gave."""
        return words

    def words(self, value: Any) -> list[str]:
        """Undo `from_words`, with an item for each time that the flag stands."""
        return [str(value)]

    def entries(self, value: Any) -> Entries:
        """Give a value as a form shows it."""
        return [[word] for word in self.words(value)]

    def from_entries(self, flag: str, entries: Entries) -> Any:
        """Undo `entries`. A form that is left blank gives None."""
        words = [self._parsed(flag, word.strip()) for word, *_ in entries if word.strip()]
        return (words if self.repeats else words[0]) if words else None

    def _parsed(self, flag: str, word: str) -> Any:
        try:
            return word == "True" if self.parse is bool else self.parse(word)
        except ValueError:
            raise InputError(f'{flag} is "{word}"; give {"a whole" if self.parse is int else "a"} number') from None


class File(Value):
    """A path; from Python, an input may be a table in memory."""

    def tidy(self, value: Any) -> Any:
        return fspath(value) if isinstance(value, PathLike) else value


class Number(Value):
    """A number. If ``parse`` is str, it may be a name or have a unit, and is a number only where no digit is lost."""

    def tidy(self, value: Any) -> Any:
        value = _plain(value)
        if isinstance(value, str):
            try:
                number = float(value)
                value = number if abs(number) < 1e15 and value in (repr(number), f"{number:.0f}") else value
            except ValueError:
                return value
        return int(value) if isinstance(value, float) and abs(value) < 1e15 and value.is_integer() else value

    def fits(self, value: Any) -> bool:
        return is_number(value) or (self.parse is str and isinstance(value, str | bool))


def _share(text: str) -> float:
    """Read a share as a plain number, in per cent or in parts per million."""
    unit = next(unit for unit in _IN_A_WHOLE if text.strip().endswith(unit))
    try:
        share = float(text.strip().removesuffix(unit)) / _IN_A_WHOLE[unit]
    except ValueError:
        raise ValueError(f'"{text}" is not a share; write it as 0.1, 10% or 100ppm') from None
    return float(f"{share:.15g}") if unit else share  # in floats, 99.9 / 100 is not 0.999


class Share(Number):
    """A number from 0 to 1, which may be written as 10% or 100 ppm."""

    def tidy(self, value: Any) -> Any:
        with suppress(ValueError):
            value = _share(value) if isinstance(value, str) else value
        return super().tidy(value)

    def fits(self, value: Any) -> bool:
        return is_number(value) or (str(value).endswith(("%", "ppm")) and is_number(self.tidy(value)))


TEXT, FILE = Value(), File("a path in quotes")
SWITCH, WHOLE = Value("true or false", bool), Value("a whole number", int)
NUMBER, LABEL = Number("a number", float), Number("a number, or a text in quotes")
SHARE = Share("a number", _share)


class Several(Value):
    """One item or a list of them. With ``commas``, a text may list several."""

    repeats = True

    def __init__(self, item: Value, commas: bool = False) -> None:
        super().__init__(f"{item.wanted}, or a list of those", item.parse)
        self.item, self.commas = item, commas

    def tidy(self, value: Any) -> Any:
        items = [self.item.tidy(item) for item in as_list(_plain(value))]
        if self.commas:
            items = [part for item in items for part in (_COMMA.split(item) if isinstance(item, str) else [item])]
        return items[0] if len(items) == 1 and not isinstance(items[0], list | tuple) else tuple(items)

    def fits(self, value: Any) -> bool:
        return all(map(self.item.fits, as_list(value)))

    def words(self, value: Any) -> list[str]:
        words = [":".join(item) if isinstance(item, list | tuple) else str(item) for item in as_list(value)]
        return [",".join(words)] if self.commas else words


class Names(Several):
    """A column, or several with commas between."""

    repeats = False

    def tidy(self, value: Any) -> Any:
        return ",".join(map(str, as_list(value)))


class Selection(Several):
    """Conditions on rows, which Python may give as a dictionary."""

    def tidy(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            value = [f"{name}={item}" for name, items in value.items() for item in as_list(_plain(items))]
        return super().tidy(value)


class _Row(str):
    """A form's row as a flag's value. It knows which sign parts it, whatever signs its name and its item hold."""

    parts: tuple[str, ...]

    def __new__(cls, *parts: str) -> "_Row":
        row = super().__new__(cls, "".join(parts))
        row.parts = parts
        return row


class Table(Value):
    """An item for each of some names, as NAME=VALUE. ``in_name`` says which side may hold a further sign."""

    repeats, sign, takes_blanks = True, "=", False

    def __init__(self, item: Value, example: str, in_name: bool = True) -> None:
        super().__init__(f"a table that gives each name {item.wanted}")
        self.item, self.example, self.in_name = item, example, in_name

    def tidy(self, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        return {name: self.item.tidy(item) for name, item in value.items()} or None

    def fits(self, value: Any) -> bool:
        return isinstance(value, Mapping) and all(map(self.item.fits, value.values()))

    def pair(self, flag: str, word: str) -> tuple[str, list[Any]]:
        """Read one name with its items."""
        parts = word.parts if isinstance(word, _Row) else word.rpartition("=") if self.in_name else word.partition("=")
        name, sign, text = (part.strip() for part in parts)
        if not name or not sign:
            raise InputError(f'{flag} is "{word}"; write {self.example}')
        try:
            item = self.item.parse(text)
        except ValueError:
            item = math.nan
        if isinstance(item, float) and not math.isfinite(item):
            raise InputError(f'{flag} {name}: "{text}" is not a number; write {self.example}')
        return name, [item]

    def from_words(self, flag: str, words: Sequence[str]) -> Any:
        table: dict[str, list[Any]] = {}
        for name, items in (self.pair(flag, word) for word in words):
            if name in table and not self.item.repeats:
                raise InputError(f'{flag} gives "{name}" twice; give it once')
            table.setdefault(name, []).extend(items)
        return table if self.item.repeats else {name: item for name, (item,) in table.items()}

    def words(self, value: Any) -> list[str]:
        return [f"{name}{self.sign}{word}" for name, item in value.items() for word in self.item.words(item)]

    def entries(self, value: Any) -> Entries:
        return [[str(name), word] for name, item in value.items() for word in self.item.words(item)]

    def from_entries(self, flag: str, entries: Entries) -> Any:
        rows = [(name.strip(), word.strip()) for name, word in entries]
        words = [_Row(name, self.sign, word) for name, word in rows if word or (name and self.takes_blanks)]
        return self.from_words(flag, words) if words else None


class Roles(Table):
    """A column for each role. A blank says that no column has that role."""

    takes_blanks = True


class Relations(Table):
    """The relations of each stress, as COLUMN:RELATION[,RELATION][:UNIT]. The column's name may hold a colon."""

    sign = ":"

    def pair(self, flag: str, word: str) -> tuple[str, list[Any]]:
        from bayesalt.model.relations import RELATIONS

        parts = word.split(":")
        if len(parts) < 2 or not parts[0]:
            raise InputError(f'{flag} is "{word}"; write {self.example}, with one of {", ".join(RELATIONS)}')
        has_unit = len(parts) > 2 and parts[-1].split(",")[0].strip().lower() not in (*RELATIONS, "auto")
        *column, relations = parts[:-1] if has_unit else parts
        return ":".join(column).strip(), [f"{name}:{parts[-1]}" if has_unit else name for name in relations.split(",")]


class Conditions(Table):
    """Values of stresses, which are crossed; or a list of such tables, as which a data frame is held."""

    def tidy(self, value: Any) -> Any:
        if hasattr(value, "columns"):
            value = value.to_dicts() if hasattr(value, "to_dicts") else value.to_dict("records")
        if isinstance(value, list | tuple) and value and all(isinstance(row, Mapping) for row in value):
            return self.tidy(value[0]) if len(value) == 1 else tuple(self.tidy(row) or {} for row in value)
        return super().tidy(value)

    def fits(self, value: Any) -> bool:
        return all(Table.fits(self, row) for row in as_list(value))

    def words(self, value: Any) -> list[str]:
        if not isinstance(value, Mapping):
            raise InputError("the command line crosses the values of stresses, and takes no list of conditions")
        return super().words(value)

    def entries(self, value: Any) -> Entries:
        if not isinstance(value, Mapping):
            raise InputError("a form crosses the values of stresses, and takes no list of conditions; use bayesalt run")
        return super().entries(value)


class Range(Value):
    """Two numbers, written LO..HI."""

    def tidy(self, value: Any) -> Any:
        try:
            low, high = map(float, value.split("..") if isinstance(value, str) else as_list(_plain(value)))
        except (TypeError, ValueError):
            return value
        return NUMBER.tidy(low), NUMBER.tidy(high)

    def fits(self, value: Any) -> bool:
        return isinstance(ends := self.tidy(value), tuple) and len(ends) == 2 and all(map(is_number, ends))

    def words(self, value: Any) -> list[str]:
        return ["{}..{}".format(*value)]


class Prior(Table):
    """A range for each of some names, or the word "flat"."""

    def tidy(self, value: Any) -> Any:
        return None if isinstance(value, str) and value == "default" else super().tidy(value)

    def fits(self, value: Any) -> bool:
        return value in ("flat", "default") if isinstance(value, str) else super().fits(value)

    def from_words(self, flag: str, words: Sequence[str]) -> Any:
        return words[0] if set(words) in ({"flat"}, {"default"}) else super().from_words(flag, words)

    def words(self, value: Any) -> list[str]:
        return [value] if isinstance(value, str) else super().words(value)

    def entries(self, value: Any) -> Entries:
        return [[value, ""]] if isinstance(value, str) else super().entries(value)

    def from_entries(self, flag: str, entries: Entries) -> Any:
        return "flat" if ["flat", ""] in entries else super().from_entries(flag, entries)
