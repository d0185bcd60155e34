"""Headers that are levels of stress, such as "150 °C", "Hours at 26 kV" and "85C/85%RH"."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from bayesalt.data.headers import is_unit

_LEVEL = re.compile(
    r"(?<![\w.,])([-+−]?\d+(?:[.,]\d+)?) ?"
    r"((?:°|deg)? ?[CcFf]|K|% ?(?:RH|rh)?|RH|[kKm]?[Vv](?:/mm)?|[km]?[AW]|k?N|[kMG]?Pa|k?Hz|[kp]si|bar|rpm)(?!\w)"
)
_FILLER = re.compile(
    r"\b(at|and|t|temp|temperature|rh|humidity|v|voltage|current|stress|load)\b|[@=:/,;&]|[(\[]\W*[)\]]", re.I
)
_COLUMN_FOR = {"c": "celsius", "f": "fahrenheit", "k": "kelvin", "%rh": "rh", "rh": "rh", "%": "percent"}


class Levels(NamedTuple):
    """What one header says: a name for each stress, its value as written, and a name for the column's own cells."""

    stresses: tuple[str, ...]
    values: tuple[str, ...]
    measure: str


@lru_cache(maxsize=4096)
def levels_in(header: str) -> Levels | None:
    """Read a header, if it has a level. A stress is named for its unit."""
    text = unicodedata.normalize("NFKC", header.replace("º", "°").replace("˚", "°"))
    if not (found := _LEVEL.findall(text)):
        return None
    stresses = tuple(_COLUMN_FOR.get(re.sub(r"°|deg| ", "", unit).lower(), unit) for _, unit in found)
    rest = " ".join(_FILLER.sub(" ", _LEVEL.sub(" ", text)).split())
    if re.search(r"\d", rest) or len(set(stresses)) < len(stresses):
        return None
    measure = "time" if not rest else f"time {rest}" if is_unit(rest) and rest[0] in "([" else rest
    return Levels(stresses, tuple(value for value, _ in found), measure)


def lists_levels(header: Sequence[str]) -> bool:
    """Say whether a row heads a column for each level. The first column may be another, and any may have no name."""
    names = [name for name in header if name]
    if len(names) < 2 or not levels_in(names[-1][:200]):  # as for nearly every row
        return False
    first, *others = (levels_in(name[:200]) for name in names)
    if None in others or (first is None and not names[0].lstrip("#")[:1].isalpha() and names[0] != "#"):
        return False
    found = [levels for levels in (first, *others) if levels]
    return len({(it.stresses, it.measure) for it in found}) == 1 and len({it.values for it in found}) > 1
