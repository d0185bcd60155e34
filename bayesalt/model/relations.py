"""Life-stress relations: how each stress enters the log of the scale."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesalt.common import limits
from bayesalt.common.errors import InputError, listed, unknown
from bayesalt.common.types import Array
from bayesalt.data.headers import folded
from bayesalt.data.stress_headers import is_load, names_humidity, names_temperature, temperature_unit

BOLTZMANN = 8.617333262e-5  # eV/K
COLDEST_TEST = 230  # in kelvin, which is below the usual -40 °C
_TO_KELVIN = {"C": (1.0, 273.15), "K": (1.0, 0.0), "F": (5 / 9, 459.67)}


@dataclass(frozen=True)
class Relation:
    """One relation: ln(scale) gains ``coefficient * regressor(v) + offset(v)`` for v within ``domain``.

    ``form`` writes the regressor of v, for the model's equation.
    """

    symbol: str
    form: str
    regressor: Callable[[Array], Array]
    domain: tuple[float, float] = (-np.inf, np.inf)
    offset: Callable[[Array], Array] = np.zeros_like
    ratio: bool = False  # users see the exponential of the coefficient
    temperature: bool = False
    has_levels: bool = False

    @property
    def has_energy(self) -> bool:
        """Whether its coefficient is an activation energy."""
        return self.temperature and not self.ratio

    @property
    def needs_true_zero(self) -> bool:
        """Whether it takes values as they stand, and counts from a 0 that means no stress at all."""
        return self.domain[0] == 0 and not self.temperature


_ARRHENIUS = Relation(
    "activation energy Ea, eV", "1/(k {})", lambda v: 1 / (BOLTZMANN * v), (0, np.inf), temperature=True
)
_FACTOR = Relation("acceleration factor δ", "-[{}]", np.negative, ratio=True, has_levels=True)
RELATIONS = {
    "arrhenius": _ARRHENIUS,
    "eyring": replace(_ARRHENIUS, offset=lambda v: -np.log(v)),
    "q10": Relation("factor Q10 for 10 K", "-{}/10", lambda v: -v / 10, (0, np.inf), ratio=True, temperature=True),
    "power": Relation("exponent n", "-ln({})", lambda v: -np.log(v), (0, np.inf)),
    "exponential": Relation("coefficient b", "-{}", np.negative),
    "reciprocal": Relation("coefficient b", "1/{}", np.reciprocal, (0, np.inf)),
    "logit": Relation("coefficient b", "-logit({})", lambda v: np.log1p(-v) - np.log(v), (0, 1)),
    "geometric": Relation("ratio λ", "-{}", np.negative, ratio=True),
    "factor": _FACTOR,
    "common-factor": _FACTOR,
}
# Where a unit ran. Only --field makes this term, so it is not among the relations that users name.
LAB, FIELD, FIELD_FACTOR = "lab", "field", "field_factor"
_OF_SOURCE = replace(
    _FACTOR, symbol="life in the field over that which the test implies", form="[{}]", regressor=np.positive
)


@dataclass(frozen=True)
class Term:
    """A stress and its relation. A factor's first level is the one that the others are compared with."""

    column: str
    relation: str
    unit: str = ""
    levels: tuple[str, ...] = ()

    @classmethod
    def parse(cls, column: str, text: str) -> "Term":
        """Read ``RELATION[:UNIT]``."""
        relation, _, unit = str(text).partition(":")
        if folded(relation) not in RELATIONS:
            raise unknown("relation", relation, RELATIONS)
        return cls(column, folded(relation), unit.strip())

    @property
    def rule(self) -> Relation:
        """The relation itself."""
        return _OF_SOURCE if self.relation == FIELD else RELATIONS[self.relation]

    @property
    def is_factor(self) -> bool:
        """Whether the stress has named levels in place of numbers."""
        return self.rule.has_levels

    @property
    def is_harmful(self) -> bool:
        """Whether it is a temperature, a humidity or a load, which nearly always shorten life as they rise."""
        is_heat = self.rule.temperature or names_temperature(self.column)
        # Where values can be negative, as a bias can, the harshest may be the lowest.
        is_positive_load = self.rule.needs_true_zero and is_load(self.column)
        return not self.is_factor and (is_heat or self.is_humidity or is_positive_load)

    @property
    def usual(self) -> str | None:
        """The level that use has unless it names another."""
        return FIELD if self.relation == FIELD else None

    def with_unit(self) -> "Term":
        """Settle the unit from what was stated or from the header, and never from the values."""
        if not self.rule.temperature:
            percent = self.relation == "logit" and (
                "%" in self.column + self.unit or "percent" in folded(f"{self.column} {self.unit}")
            )
            return replace(self, unit="%") if percent else self
        named = temperature_unit(self.column)
        stated = temperature_unit(f"unit {self.unit}") if self.unit else named
        if stated is None:
            raise InputError(
                f'the unit of the temperature "{self.column}" is not known; give C, K or F, '
                f'as in --stress "{self.column}:{self.relation}:C"'
            )
        if named not in (None, stated):
            raise InputError(
                f'the header "{self.column}" says {named}, but the unit given is {stated}; make them agree'
            )
        return replace(self, unit=stated)

    def with_levels(self, values: Sequence[Any]) -> "Term":
        """Take a factor's levels from the data: numbers in rising order, names in order of appearance."""
        levels = [
            level if isinstance(level, str) else repr(float(level)).removesuffix(".0")
            for level in dict.fromkeys(values)
        ]
        if len(levels) > limits.COEFFICIENTS:
            raise InputError(
                f'the factor "{self.column}" has over {limits.COEFFICIENTS} levels; choose another relation'
            )
        if len({folded(level) for level in levels}) < len(levels):
            raise InputError(f'levels of "{self.column}" differ only in case: {listed(levels)}; spell each one way')
        try:
            return replace(self, levels=tuple(sorted(levels, key=float)))
        except ValueError:
            return replace(self, levels=tuple(levels))

    @property
    def names(self) -> list[str]:
        """The names of this term's coefficients."""
        if self.relation == "factor":
            return [f"{self.column}[{level}]" for level in self.levels[1:]]
        return [FIELD_FACTOR if self.relation == FIELD else self.column]

    def number(self, value: Any) -> float:
        """Read a value that a user gives, with or without this stress's own unit after it."""
        unit = re.escape(self.unit or ("%" if "%" in self.column else ""))
        return float(re.sub(rf"\s*°?{unit}$", "", value.strip()) if isinstance(value, str) else value)

    def absolute(self, values: Any) -> Any:
        """Convert to kelvin, or from per cent."""
        if self.rule.temperature:
            factor, shift = _TO_KELVIN[self.unit]
            return (values + shift) * factor
        return values / 100 if self.relation == "logit" and self.unit == "%" else values

    def working(self, values: Any) -> Any:
        """Take a numeric stress to a scale with no ends, which rises with it."""
        absolute, (low, high) = self.absolute(values), self.rule.domain
        return absolute if low < 0 else np.log(absolute) - (np.log1p(-absolute) if high == 1 else 0)

    def from_working(self, working: Array) -> Array:
        """Undo `working`."""
        low, high = self.rule.domain
        absolute = working if low < 0 else 1 / (1 + np.exp(-working)) if high == 1 else np.exp(working)
        origin = self.absolute(0.0)
        return np.asarray((absolute - origin) / (self.absolute(1.0) - origin))

    @property
    def is_humidity(self) -> bool:
        """Whether the header names a relative humidity."""
        return names_humidity(self.column)

    def _levels_like(self, values: Array) -> Array:
        """Give the levels as numbers where the column is read as numbers, for another term's sake."""
        return np.array(self.levels, object) if values.dtype == object else np.array(self.levels, float)

    def outside(self, values: Array) -> Array:
        """Mark the values that the relation cannot take."""
        if self.is_factor:
            return ~np.isin(values, self._levels_like(values))
        low, high = self.rule.domain
        absolute = self.absolute(values)
        return ~((absolute > low) & (absolute < high))

    def is_off(self, values: Array) -> Array:
        """Mark where a stress is 0, if its relation only approaches that."""
        return np.asarray(values == 0) if self.rule.needs_true_zero else np.zeros(len(values), bool)

    def complaint(self, value: object) -> str:
        """Say why a value cannot be taken."""
        if self.is_factor:
            return f'"{value}" is not a level of the test; choose from {listed(self.levels)}'
        if self.rule.temperature:
            return f"{value:g} {self.unit} is not above absolute zero; correct it, or the unit"
        if self.relation == "logit":
            return f'{value:g} is not a share between 0 and 1; for per cent, give --stress "{self.column}:logit:%"'
        is_bias = isinstance(value, float) and value < 0 and not names_temperature(self.column)
        cure = "give its size without the sign" if is_bias else "correct it"
        return (
            f"the {self.relation} relation needs a stress above 0, and {value:g} is not; {cure}, or choose another"
            " relation"
        )

    def regressors(self, values: Array) -> tuple[Array, Array]:
        """Give the columns that this term's coefficients multiply, and its offset."""
        if self.is_factor:
            raised = values[:, None] == self._levels_like(values)[1:]
            raised = raised.any(axis=1, keepdims=True) if self.relation == "common-factor" else raised
            return self.rule.regressor(raised.astype(float)), np.zeros(len(values))
        absolute = self.absolute(np.asarray(values, float))
        return self.rule.regressor(absolute)[:, None], self.rule.offset(absolute)

    def show(self, value: object) -> str:
        """Write a value with its unit."""
        if self.relation == FIELD:
            return f"in the {value}"
        unit = {"C": " °C", "F": " °F", "": ""}.get(self.unit, f" {self.unit}")
        text = value if isinstance(value, str) else f"{value:.6g}"
        return f"{text}{unit}" if self.rule.temperature else f"{self.column} = {text}{unit}"


SOURCE = Term("source", FIELD, levels=(LAB, FIELD))
