"""What a header says of its stress: a temperature, a difference of two, a logarithm or a mechanical load."""

import re
from functools import lru_cache

from bayesalt.data.headers import folded, words

_WHERE_IT_IS_HOT = re.compile(r"\b(t[acjs]?|tmax|tmin|tamb|oven|chamber|ambient|junction)\b")
_SWING = re.compile(r"δ|∆|\b(delta|swing|range|amplitude|difference|rise\b|gradient|excursion|dtj?\b)")
_RATE = re.compile(r"\brate\b|/ ?(s|sec|min|h|hr)\b")
# These have C, F or K as their symbol or their unit, as a battery's current and a force have.
_OTHER_QUANTITY = re.compile(r"\b((dis)?charg(e|ing)|current|load|force|conc(entration)?|capacit\w+|intensity)\b")
_MECHANICAL = re.compile(r"\b(mpa|ksi|kn|n/mm2|strain|(stress|load) (amplitude|range))\b")
_LOGARITHM = re.compile(r"\b(ln|log ?10|db[a-z]?|ph)\b|^log ?\(")


@lru_cache(maxsize=4096)
def temperature_unit(header: str) -> str | None:
    """Give C, K or F if a header names exactly one of them."""
    parts = words(re.sub(r"(?<=[a-z])(?=[CKF]$)", " ", header.strip())).split()
    named_units = set()
    for unit, names in (("C", ("celsius", "centigrade")), ("K", ("kelvin", "kelvins")), ("F", ("fahrenheit",))):
        letter = unit.lower()
        lone_letter = letter in parts[1:] or f"°{letter}" == folded(header)
        if lone_letter or {*names, f"deg{letter}", f"temp{letter}"} & set(parts):
            named_units.add(unit)
    return named_units.pop() if len(named_units) == 1 else None


def names_temperature(header: str) -> bool:
    """Say whether a header names a temperature in words, or by a usual symbol with its unit."""
    if re.search(r"\btemp|celsius|kelvin|fahrenheit|°[cf]", folded(header)):
        return True
    return bool(temperature_unit(header) and _WHERE_IT_IS_HOT.search(words(header)))


def names_swing(header: str) -> bool:
    """Say whether a header names a difference of temperatures, or the rate at which one changes."""
    text = f"{words(header)} {folded(header)}"
    return bool(_SWING.search(text) or (_RATE.search(text) and names_temperature(header)))


def suggests_temperature(header: str) -> bool:
    """Say whether a header may well name a temperature, and so a stress that a law of absolute temperature suits."""
    is_other = _OTHER_QUANTITY.search(words(header)) or _RATE.search(folded(header))
    return bool(names_temperature(header) or (temperature_unit(header) and not is_other)) and not names_swing(header)


def names_logarithm(header: str) -> bool:
    """Say whether a header names a logarithm, as decibels and pH are too."""
    return bool(_LOGARITHM.search(folded(header).replace("_", " ")))


def names_mechanical(header: str) -> bool:
    """Say whether a header names a mechanical stress or strain, as that of a fatigue test does."""
    return bool(_MECHANICAL.search(folded(header).replace("_", " ")))
