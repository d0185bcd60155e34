"""Refuse a second sheet, such as a mission or the field's, that states a stress in another unit than the model's."""

import re
from collections.abc import Mapping

from bayesalt.common.errors import InputError
from bayesalt.data.headers import folded
from bayesalt.data.stress_headers import temperature_unit

_PREFIXED = re.compile(r"([kmMGµu]?)(V|A|W|N|Pa|Hz)")


def _differ(first: str, second: str) -> bool:
    """Say whether two units surely differ. Others may be two spellings of one, as V and volts are."""
    temperatures = {temperature_unit(f"unit {unit}") for unit in (first, second)}
    if None not in temperatures:
        return len(temperatures) > 1
    one, other = (_PREFIXED.fullmatch(unit.strip("()[] ")) for unit in (first, second))
    return bool(one and other and one[2] == other[2] and one[1].replace("µ", "u") != other[1].replace("µ", "u"))


def check_stress_units(stated: Mapping[str, str], of_model: Mapping[str, str], label: str) -> None:
    """Compare the units that a sheet has ``stated`` with those of the model's stresses."""
    known = {folded(name): unit for name, unit in of_model.items()}
    for name, unit in stated.items():
        if _differ(unit, wanted := known.get(folded(name), "")):
            raise InputError(f'{label}"{name}" is in {unit}, and the model takes it in {wanted}; write it in {wanted}')
