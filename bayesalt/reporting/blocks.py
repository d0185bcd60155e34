"""The pieces of which the console's summaries and the reports are both made, and how numbers are written."""

import math
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

from bayesalt.common.numerals import chance, digits_apart, number
from bayesalt.inference.interval import Bound, Interval

_WIDTH = 110
CAUTION = "Caution: "


@dataclass(frozen=True)
class Table:
    """A table of text. The first ``labels`` columns name the rows; ``marked`` rows are the ones to quote."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    marked: Sequence[int] = ()


@dataclass(frozen=True)
class Picture:
    """A drawn figure as a data address, with a line on how to read it."""

    title: str
    reading: str
    address: str
    wide: bool = False


Block = str | Table | Picture


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. ``key`` is its anchor in a report."""

    key: str
    title: str
    blocks: Sequence[Block]


def respelled(sections: Iterable[Section], spell: Callable[[str], str]) -> list[Section]:
    """Spell the flags in some sections as another door does, but for the section that holds the command."""

    def spelled(block: Block) -> Block:
        if isinstance(block, Table):
            return replace(block, rows=[[*map(spell, row)] for row in block.rows])
        return spell(block) if isinstance(block, str) else block

    return [it if it.key == "repeat" else replace(it, blocks=[*map(spelled, it.blocks)]) for it in sections]


class Shown(Protocol):
    """What is needed of a quantity to name it and to write its values."""

    @property
    def keys(self) -> dict[str, Any]: ...
    @property
    def subject(self) -> str: ...
    @property
    def is_chance(self) -> bool: ...
    @property
    def bounded(self) -> bool: ...
    @property
    def digits(self) -> int: ...


def value_of(quantity: Shown, value: float, within: Interval | None = None) -> str:
    """Write one of a quantity's values. ``within`` a narrow interval, it gets the digits that tell the ends apart."""
    if quantity.is_chance:
        return chance(value)
    return number(value, digits_apart(within.lower, within.upper, quantity.digits) if within else quantity.digits)


def bounds_of(quantity: Shown, interval: Interval, bound: str = "both") -> str:
    """Write an interval, or its one bound."""
    if interval.lower_state is Bound.INFINITE:
        return "infinite"
    if math.isnan(interval.estimate) and interval.upper == 0 and interval.lower_state is Bound.OPEN:
        return "0"
    if math.isnan(interval.estimate) and Bound.FOUND not in interval.states:
        return "-"
    if bound == "both" and interval.states == (Bound.OPEN, Bound.OPEN) and not quantity.bounded:
        return "unbounded"
    lower, upper = (
        "not found" if state is Bound.NOT_FOUND else "open" if math.isnan(end) else value_of(quantity, end, interval)
        for end, state in zip((interval.lower, interval.upper), interval.states, strict=True)
    )
    return {"both": f"{lower} to {upper}", "lower": lower, "upper": upper}[bound]


def _table_lines(table: Table) -> list[str]:
    rows = [table.header, *table.rows]
    widths = [max(len(row[column]) for row in rows) for column in range(len(table.header))]
    lines = [
        "  ".join(
            cell.ljust(width) if column < table.labels else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in [table.header, ["-" * width for width in widths], *table.rows]
    ]
    return [("* " if number - 2 in table.marked else "  ") + line.rstrip() for number, line in enumerate(lines)]


def as_text(sections: Iterable[Section]) -> str:
    """Lay sections out for a console."""
    parts = []
    for section in (section for section in sections if section.blocks):
        lines = [section.title]
        for previous, block in zip([None, *section.blocks], section.blocks, strict=False):
            if isinstance(block, Table):
                lines += ([""] if isinstance(previous, Table) else []) + _table_lines(block)
            elif isinstance(block, str):
                lines += textwrap.wrap(
                    block, _WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
                )
        parts.append("\n".join(lines))
    # A name from a file must not be able to steer the terminal.
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in "\n\n".join(parts))
