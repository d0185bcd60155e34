"""What a header says of its stress: a temperature, a difference of two, a humidity, a load or a logarithm."""

import re
from functools import lru_cache

from bayesalt.data.headers import folded, words

_WHERE_IT_IS_HOT = re.compile(r"\b(t[acjs]?|tmax|tmin|tamb|oven|chamber|ambient|junction)\b")
_SWING = re.compile(r"δ|∆|\b(delta|swing|range|amplitude|difference|rise\b|gradient|excursion|dtj?\b)")
_RATE = re.compile(r"\brate\b|/ ?(s|sec|min|h|hr)\b")
# These have C, F or K as their symbol or their unit, as a battery's current and a force have.
_OTHER_QUANTITY = re.compile(r"\b((dis)?charg(e|ing)|current|load|force|conc(entration)?|capacit\w+|intensity)\b")
_MECHANICAL = re.compile(r"\b(mpa|ksi|kn|n/mm2|strain|(stress|load) (amplitude|range))\b")
_HUMIDITY = re.compile(r"\b(rh|r h|humidity|feuchte)\b")
_LOADS = r"volts?|voltage|kv|vdd|vcc|current|amps?|load|stress|strain|torque"
_JUST_A_LOAD = re.compile(rf"((test|applied) )?({_LOADS}|mpa)( \w{{1,3}})?")
_ANY_STRESS = re.compile(
    rf"\b({_LOADS}|bias|pressure|vibration|grms|rpm|irradiance|dose|duty|(c|(dis)?charge) rate|state of charge"
    r"|depth of discharge)\b"
)
# These may be set as a stress is, and may as well describe the part.
_SETTING = re.compile(
    r"\b(power|frequency|freq|speed|force|thickness|diameter|v(gs|ds|ce|be|in|r)|ripple)\b"
    r"|\w (k?v|mv|ma|[km]?w|[km]?hz|kn|[km]?pa|bar|psi|mm|[uμn]m)$"
)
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


def names_humidity(header: str) -> bool:
    """Say whether a header names a relative humidity."""
    return bool(_HUMIDITY.search(words(header)))


def names_climate(header: str) -> bool:
    """Say whether a header names a temperature or a humidity, which labs log beside their readings."""
    return names_temperature(header) or names_humidity(header)


def is_load(header: str) -> bool:
    """Say whether a whole header is that of a load. Life may well grow with a "stress ratio" or a "rated voltage"."""
    return bool(_JUST_A_LOAD.fullmatch(words(header)))


def mentions_stress(header: str) -> bool:
    """Say whether a header has a word for any stress but a temperature."""
    return bool(_ANY_STRESS.search(words(header))) or names_humidity(header)


def names_setting(header: str) -> bool:
    """Say whether a header names another physical quantity, by a word or by its unit."""
    return bool(_SETTING.search(words(header)))


def names_logarithm(header: str) -> bool:
    """Say whether a header names a logarithm, as decibels and pH are too."""
    return bool(_LOGARITHM.search(folded(header).replace("_", " ")))


def names_mechanical(header: str) -> bool:
    """Say whether a header names a mechanical stress or strain, as that of a fatigue test does."""
    return bool(_MECHANICAL.search(folded(header).replace("_", " ")))
