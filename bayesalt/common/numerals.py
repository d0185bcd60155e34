"""How numbers are written for people."""

import math
from collections.abc import Callable

Show = Callable[[float], str]
_ROUNDING = 1e-10


def number(value: float | None, digits: int = 5) -> str:
    """Write a number as an engineer would."""
    if value is None or not math.isfinite(value):
        return "-"
    if 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:,.{digits}g}"


def as_given(value: float) -> str:
    """Write a value that the user gave or is to give, with all its digits and as it can be typed."""
    return f"{value:.12g}"


def digits_apart(one: float, other: float, least: int) -> int:
    """Count the digits that show two figures of the gap between some values, or give the ``least``."""
    size, gap = max(abs(one), abs(other)), abs(one - other)
    if not _ROUNDING * size < gap < math.inf:
        return least
    return max(least, 2 + math.floor(math.log10(size)) - math.floor(math.log10(gap)))


def chance(value: float) -> str:
    """Write a probability with enough digits to show its distance from 1."""
    if 0.99 < value < 1:
        return f"{value:.{min(15, 2 - math.floor(math.log10(1 - value)))}f}"
    return f"{value:.4f}" if value >= 0.01 else number(value, 3)


def percent(share: float, decimals: int = 1) -> str:
    """Write a share in per cent."""
    return f"{100 * share:.{decimals}f}%" if math.isfinite(share) else "-"


def share_in_words(value: float) -> str:
    """Write a share in per cent, with enough digits to show its distance from 0 and from 1."""
    if not 1e-12 < value < 1 - 1e-12:  # rounding must not claim certainty
        return "nearly 100%" if value > 0.5 else "nearly 0%"
    decimals = 1 if 0.001 < value < 0.9 else min(12, 1 - math.floor(math.log10(min(value, 1 - value, 0.005) * 100)))
    return percent(value, decimals)


def small_share(value: float) -> str:
    """Write a share in per cent, or below a thousandth in parts per million."""
    return f"{number(1e6 * value, 3)} ppm" if 1e-12 < value < 1e-3 else share_in_words(value)


class Duration(float):
    """A time in the unit of the data, which remembers that it was ``written`` in another."""

    written: str

    def __new__(cls, value: float, written: str = "") -> "Duration":
        duration = super().__new__(cls, value)
        duration.written = written
        return duration


def timed(value: float, unit: str) -> str:
    """Write a time as it was asked, or else with its unit, if that is known."""
    return value.written if isinstance(value, Duration) else f"{number(value)} {unit}".strip()


def as_asked(time: float) -> str:
    """Write a time for a label: as it was asked, or else with all its digits."""
    return time.written if isinstance(time, Duration) else f"{time:,.10g}"


def counted(count: float, noun: str, plural: str = "") -> str:
    """Write a count with its noun, as in "1 unit" or "1,200 units"."""
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"
