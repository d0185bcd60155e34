"""Find the stresses that a test held at one value. No fit can show their effect, so its answer is for that value."""

import re
from collections.abc import Sequence

import numpy as np

from bayesalt.common.numerals import number
from bayesalt.common.types import Array
from bayesalt.data.doubts import THERMOSTAT, as_numbers
from bayesalt.data.headers import time_unit, words
from bayesalt.data.lives import Lives
from bayesalt.data.spare import JITTER, kind_of
from bayesalt.data.stress_headers import names_humidity, names_swing, names_temperature

# Words that make a stress one of the data sheet, of use or of a measurement, and not one at which the units ran.
_NOT_APPLIED = re.compile(
    r"\b(rated|rating|nom(inal)?|spec|limit|max(imum)?|min(imum)?|ref(erence)?|us(ag)?e|field|service|design|target"
    r"|operating|room|lab|initial|final|pre|post|before|after|baseline|leakage|threshold|breakdown|fail\w*|read\w*"
    r"|measur\w+|cur(e|ing)|reflow|glass|melt\w*|coef\w*|exponent|factor|id|no|code|level|group)\b"
)
_MOST_SETTINGS = 3  # so few values were set, however close they lie


def _is_applied(header: str, stresses: Sequence[str]) -> bool:
    """Say whether a header names a stress of the test, and of another kind than those in the model."""
    if _NOT_APPLIED.search(words(header)) or time_unit(header):
        return False
    if names_temperature(header):
        return not any(names_temperature(name) and names_swing(name) == names_swing(header) for name in stresses)
    if names_humidity(header):
        return not any(map(names_humidity, stresses))
    return kind_of(header) == "stress"


def _one_value(name: str, cells: Array) -> str:
    """Write the value of a column that has just one, but for jitter and blanks."""
    if (values := as_numbers(cells)) is None or np.isfinite(values).mean() < 0.5:
        return ""
    values = values[np.isfinite(values)]
    if not np.ptp(values):
        return f"= {number(values[0], 6)}"
    jitter = THERMOSTAT if names_temperature(name) else JITTER * abs(values.mean())
    is_jitter = len(np.unique(values)) > _MOST_SETTINGS and values.std() < jitter
    return f"of about {number(values.mean(), 3)}" if is_jitter else ""


def held_stresses(lives: Lives, stresses: Sequence[str]) -> str:
    """Name the unused columns that hold one stress throughout, with its value. ``stresses`` are the model's."""
    applied = [name for name in lives.spare if _is_applied(name, stresses)]
    if not applied or not (aged := (lives.latest > 0) & (lives.count > 0)).any():
        return ""
    values = {name: _one_value(name, lives.spare[name][aged]) for name in applied}
    return " and ".join(f"{name} {value}" for name, value in values.items() if value)
