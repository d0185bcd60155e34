"""Find a model's parameters by any of the names that users give them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from bayesalt.common.errors import InputError, unknown
from bayesalt.common.types import Stresses
from bayesalt.data.headers import folded
from bayesalt.model import names
from bayesalt.model.effects import LOT_SD
from bayesalt.model.parameters import Parameter

if TYPE_CHECKING:
    from bayesalt.model.life_model import LifeModel

_AT_STRESS = re.compile(r"(.+?)\s*\((.*=.*)\)")


def read_conditions(text: str) -> Stresses:
    """Read ``COLUMN=VALUE, ...``."""
    pairs = [part.rpartition("=") for part in text.split(",") if part.strip()]
    return {key.strip(): value for key, _, value in pairs}


def addressed(model: LifeModel, name: str) -> tuple[list[int], str]:
    """Split a failure mode's prefix off a name, and give the parts that it is about."""
    for number, mode in enumerate(model.modes):
        if folded(name).startswith(f"{folded(mode)}."):
            return [number], name.split(".", mode.count(".") + 1)[-1]
    return list(range(len(model.parts))), name


def _in_part(model: LifeModel, number: int, name: str, central: bool) -> list[Parameter]:
    part, key = model.parts[number], names.spelled(name)
    if group := names.groups(part).get(key) or (names.USUAL_SYMBOLS[key](part) if key in names.USUAL_SYMBOLS else []):
        return [model.of_part(number, parameter) for parameter in group]
    if match := _AT_STRESS.fullmatch(name):
        here = model.parameters_at(model.conditions(read_conditions(match[2]), f'"{name}":'), number)
        return [replace(p, name=name) for local, p in here.items() if names.spelled(local) == names.spelled(match[1])]
    for local, parameter in model.parameters_at(None, number).items():
        if names.spelled(local) == key and central:
            return [replace(parameter, name=f"{local} at the centre of the test")]
        if names.spelled(local) == key:
            place = ",".join(f"{column}=VALUE" for column in model.spec.columns)
            raise InputError(f'"{local}" changes with stress; name it at one stress, as "{local}({place})"')
    return []


def parameters_named(model: LifeModel, name: str, central: bool = False) -> list[Parameter]:
    """Find parameters by any name. With ``central``, one that changes with stress is taken at the centre."""
    if model.spec.lot and names.spelled(name) == LOT_SD:
        return [model.lot_sd]
    parts, bare = addressed(model, name)
    if parameters := [parameter for number in parts for parameter in _in_part(model, number, bare, central)]:
        return parameters
    raise unknown("parameter", name, (parameter.label for parameter in model.parameters))


def stated_parameters(
    model: LifeModel, values: Mapping[str, object], central: bool = False
) -> list[tuple[Parameter, str]]:
    """Look up several names. One with a mode's prefix takes precedence over the same with none."""
    pairs = [(p, name) for name in values for p in parameters_named(model, name, central)]
    specific = {p.label for p, name in pairs if len(addressed(model, name)[0]) < len(model.parts)}
    return [(p, name) for p, name in pairs if p.label not in specific or len(addressed(model, name)[0]) == 1]
