"""Read conditions of use: one, several, or a duty cycle."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bayesalt.common import limits
from bayesalt.common.errors import InputError
from bayesalt.common.types import Stresses
from bayesalt.data.durations import size_in
from bayesalt.data.headers import folded
from bayesalt.data.profiles import Profile, read_profiles
from bayesalt.data.sources import open_sheet
from bayesalt.model.dataset import check_profile
from bayesalt.model.life_model import LifeModel
from bayesalt.model.rest import always_on


def _is_many(value: Any) -> bool:
    return not isinstance(value, str) and np.ndim(value if not isinstance(value, set) else list(value)) > 0


def listed_conditions(use: Any, columns: Sequence[str]) -> list[Stresses]:
    """List conditions. Lists of values in a dictionary are crossed; a list or a frame is taken by row."""
    if use is None:
        return [{}]
    if hasattr(use, "get_columns"):  # Polars
        use = use.to_dicts()
    if isinstance(use, pd.DataFrame):
        use = use.to_dict("records")
    elif isinstance(use, pd.Series):
        if len(use) and {folded(str(key)) for key in use.index} <= set(map(folded, columns)):
            use = use.to_dict()
        else:
            use = use.tolist() if use.name is None else {str(use.name): use.tolist()}
    if isinstance(use, Mapping):
        values = [list(given) if _is_many(given) else [given] for given in use.values()]
        limits.whole_number("the number of conditions of use", math.prod(map(len, values)), 1, limits.USES)
        return [dict(zip(use, crossed, strict=True)) for crossed in product(*values)]
    if not _is_many(use) or not all(isinstance(row, Mapping) or len(columns) == 1 for row in use):
        raise InputError(f"use is {use!r}; give a value for each stress as a dictionary, or a list or a frame of those")
    limits.whole_number("the number of conditions of use", len(use), 1, limits.USES)
    rows = [row if isinstance(row, Mapping) else {columns[0]: row} for row in use]
    return [condition for row in rows for condition in listed_conditions(row, columns)]


def duty_cycle(model: LifeModel, source: Any, data_unit: str) -> Profile | None:
    """Read one cycle, if any is given, in the unit of the data."""
    spec = model.spec
    if isinstance(source, Profile | None):
        return source
    cycles, unit = read_profiles(
        open_sheet(source, spec.columns), spec.columns, spec.factors, repeats=True, units=spec.stress_units
    )
    if len(cycles) > 1:
        raise InputError("the duty cycle's file holds several profiles; keep one")
    (cycle,) = cycles.values()
    if not unit or not data_unit:
        return cycle
    if (size := size_in(unit, data_unit)) is None:
        raise InputError(f"the duty cycle is in {unit} and the lives are in {data_unit}; write it in {data_unit}")
    return replace(cycle, knots=cycle.knots * size)


def read_uses(
    model: LifeModel, use: Any, cycle: Profile | None = None, solved: str | None = None
) -> tuple[Stresses | Profile, ...]:
    """Check each condition. A stress that is ``solved`` for, or that the duty cycle gives, may be left out."""
    known = [*(cycle.start if cycle else ()), *filter(None, [solved])]
    conditions: list[Stresses] = []
    for given in listed_conditions(use, model.spec.columns):
        if (condition := model.conditions(given, known=known)) not in conditions:
            conditions.append(condition)
    if cycle is None:
        return tuple(conditions)
    check_profile(model.spec.every_term, always_on(model.spec, cycle))
    if twice := [name for name in conditions[0] if name in cycle.start]:
        raise InputError(f'"{twice[0]}" is given by both --use and the duty cycle; leave one out')
    return tuple(cycle.holding(condition) for condition in conditions)
