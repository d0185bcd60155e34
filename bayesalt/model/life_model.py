"""A model in well-scaled coordinates, and the way from them to the parameters that users see.

``theta`` holds the log scale at the centre of the test, the slopes of the standardised stresses and the log shapes.
Optimisers and samplers move a ``point``: the entries of theta that are not fixed, with the log scale replaced by a log
quantile that lies within the data. That *anchor* straightens the ridge along which scale and shape trade off.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayesalt.common import limits
from bayesalt.common.errors import InputError, listed, unknown
from bayesalt.common.types import Array, Stresses
from bayesalt.data.headers import folded
from bayesalt.data.lives import label_of
from bayesalt.data.profiles import Profile
from bayesalt.model.kernels import Kernels, kernels_of
from bayesalt.model.relations import Term
from bayesalt.model.spec import ModelSpec

_SPELLED = str.maketrans({"α": "alpha", "β": "beta", "δ": "delta", "θ": "theta", "λ": "lambda", "σ": "sigma"})


@dataclass(frozen=True, eq=False)
class Parameter:
    """A value that users see: ``weights @ theta + offset``, or its exponential if it is ``positive``."""

    name: str
    weights: Array
    offset: float = 0.0
    positive: bool = False
    meaning: str = ""

    def link(self, value: float, where: str) -> float:
        """Take a user's value to the linear scale."""
        if isinstance(value, bool | str) or not np.isfinite(value) or (self.positive and value <= 0):
            raise InputError(f'{where}: "{self.name}" cannot be {value}; give a number{" above 0" * self.positive}')
        return float(np.log(value) if self.positive else value)

    def natural(self, theta: Array) -> Array:
        """Give the value as users see it."""
        linear = theta @ self.weights + self.offset
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(linear) if self.positive else linear)


def variable_name(name: str) -> str:
    """Make a name that PyMC and netCDF accept, and that is not one of ArviZ's dimensions."""
    safe = re.sub(r"^\W+|[/:\x00-\x1f]", "_", name)
    return f"{safe}_" if safe in ("chain", "draw", "likelihood", "point") else safe


def regressors(terms: Sequence[Term], stress: Mapping[str, Array], rows: int) -> Array:
    """Give the regressors of all terms, with their summed offset as a last column."""
    parts = [term.regressors(stress[term.column]) for term in terms]
    return np.column_stack([*(columns for columns, _ in parts), sum((offset for _, offset in parts), np.zeros(rows))])


@dataclass(frozen=True, eq=False)
class LifeModel:
    """A model with the centre and spread that scale it to one test."""

    spec: ModelSpec
    centre: Array
    spread: Array
    log_time: float
    anchor_hazard: float
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # of each numeric stress in the test

    @classmethod
    def scaled(cls, spec: ModelSpec, raw: Array, weights: Array, log_time: float, failing: float) -> "LifeModel":
        """Centre on the weighted `regressors` of a test in which the share ``failing`` fails, near ``log_time``."""
        if raw.shape[1] > limits.COEFFICIENTS:
            raise InputError(f"the model has {raw.shape[1]} coefficients; the limit is {limits.COEFFICIENTS}")
        centre = weights @ raw / weights.sum()
        extent = np.ptp(raw, axis=0)
        # A stress that never varies has no slope to estimate; any spread in its own unit will do.
        spread = np.where(extent > 1e-12 * np.abs(centre), extent / 2, np.where(centre == 0, 1.0, np.abs(centre) / 10))
        spread[-1] = 1.0
        return cls(spec, centre, spread, log_time, float(-np.log1p(-np.clip(failing, 1e-6, 1) / 2)))

    @property
    def kernels(self) -> Kernels:
        """The family's compiled formulas."""
        return kernels_of(self.spec.family)

    @property
    def slopes(self) -> int:
        """The number of stress coefficients."""
        return len(self.centre) - 1

    @property
    def full(self) -> int:
        """The length of theta."""
        return 1 + self.slopes + len(self.spec.family.shapes)

    @cached_property
    def coupling(self) -> Array:
        """How each log shape follows the log scale as the stress changes."""
        family = self.spec.family
        return np.array([-float(shape in family.stress_shapes) for shape in family.shapes])

    def design(self, stress: Mapping[str, Array], rows: int) -> Array:
        """Give the standardised regressors and offset of each row of stresses."""
        return np.asarray((regressors(self.spec.terms, stress, rows) - self.centre) / self.spread)

    def conditions(self, given: Stresses, flag: str = "--use", known: Sequence[str] = ()) -> Stresses:
        """Check one value for each stress, apart from those ``known`` from a profile."""
        if not isinstance(given, Mapping):
            raise InputError(f"{flag} is {given!r}; give a value for each stress, as a dictionary")
        terms, checked = {folded(term.column): term for term in self.spec.terms}, {}
        for name, value in given.items():
            if folded(name) not in terms:
                raise unknown(f"stress for {flag} named", name, self.spec.columns)
            term = terms[folded(name)]
            try:
                checked[term.column] = label_of(value) if term.is_factor else term.number(value)
            except (TypeError, ValueError):
                raise InputError(f'{flag} {name}: "{value}" is not a number; give it in the unit of the data') from None
            if term.outside(np.array([checked[term.column]], object if term.is_factor else float))[0]:
                raise InputError(f"{flag} {name}: {term.complaint(checked[term.column])}")
        for name in self.spec.columns:
            if name not in checked and name not in known:
                raise InputError(f'{flag} gives no value for the stress "{name}"; add {name}=VALUE')
        return checked

    def design_at(self, stresses: Stresses) -> Array:
        """Give the design row of one checked condition."""
        return np.asarray(self.design(Profile.constant(stresses).start, 1)[0])

    def local(self, theta: Array, design: Array) -> tuple[Array, list[Array]]:
        """Give the log scale and the log shapes; the leading axes of ``theta`` and ``design`` broadcast."""
        effect = design[..., -1] + sum(theta[..., 1 + j] * design[..., j] for j in range(self.slopes))
        shapes = [theta[..., 1 + self.slopes + i] + (c * effect if c else 0.0) for i, c in enumerate(self.coupling)]
        return theta[..., 0] + effect, shapes

    def parameters_at(self, design: Array) -> dict[str, Parameter]:
        """Give the scale and the shapes at one design row."""
        effect = np.concatenate([[0.0], design[:-1], np.zeros(len(self.coupling))])
        names, unit = ("scale", *self.spec.family.shapes), np.eye(self.full)
        places = (0, *range(1 + self.slopes, self.full))
        return {
            name: Parameter(name, unit[place] + follows * effect, follows * design[-1], True)
            for name, place, follows in zip(names, places, (1.0, *self.coupling), strict=True)
        }

    @cached_property
    def _plain(self) -> dict[str, Parameter]:
        found = self.parameters_at(-self.centre / self.spread)
        found["intercept"] = replace(found["scale"], name="intercept", positive=False, meaning="constant in ln(scale)")
        named = [(term, name) for term in self.spec.terms for name in term.names]
        for j, (term, name) in enumerate(named):
            if name in found:
                raise InputError(
                    f'the stress "{name}" has the name of one of the model\'s parameters; rename the column'
                )
            found[name] = Parameter(
                name, np.eye(self.full)[1 + j] / self.spread[j], 0.0, term.rule.ratio, term.rule.symbol
            )
        return found

    def _targets(self, target: str, among: Mapping[str, Parameter]) -> list[Parameter]:
        if target.startswith("1/"):
            inverted = self._targets(target[2:], among)
            return [replace(p, weights=-p.weights, offset=-p.offset, meaning=target) for p in inverted if p.positive]
        if target.startswith("-") and target not in among:
            negated = self._targets(target[1:], among)
            return [
                replace(p, weights=-p.weights, offset=-p.offset, meaning="exponent") for p in negated if not p.positive
            ]
        for term in self.spec.terms:
            if term.column == target and term.relation == "factor":
                return [among[name] for name in term.names]
        if target not in among:
            raise unknown("parameter", target, among)
        return [among[target]]

    def renamed(self, symbols: Mapping[str, str], among: Mapping[str, Parameter]) -> list[Parameter]:
        """Give parameters a model file's names. The factors of one stress are numbered from 1."""
        found = []
        for symbol, target in symbols.items():
            for number, parameter in enumerate(self._targets(target, among), 1):
                name = f"{symbol}{number}" if parameter.name.startswith(f"{target}[") else symbol
                found.append(replace(parameter, name=name, meaning=parameter.meaning or target * (target != symbol)))
        return found

    @cached_property
    def parameters(self) -> list[Parameter]:
        """The parameters to report, one for each entry of theta."""
        coefficients = [name for term in self.spec.terms for name in term.names]
        found = self.renamed(self.spec.symbols, self._plain)
        for name in ("intercept" if self.spec.terms else "scale", *coefficients, *self.spec.family.shapes):
            own = self._plain[name]
            if not any(np.array_equal(np.abs(own.weights), np.abs(other.weights)) for other in found):
                found.append(own)
        return found

    def lookup(self, name: str) -> list[Parameter]:
        """Find a parameter by any of its names. A factor's column or symbol stands for all its levels."""
        groups = {own: [parameter] for own, parameter in self._plain.items()}
        groups |= {column: self._targets(column, self._plain) for column in self.spec.factors}
        groups |= {symbol: self.renamed({symbol: target}, self._plain) for symbol, target in self.spec.symbols.items()}
        groups |= {parameter.name: [parameter] for parameter in self.parameters}
        for own, group in groups.items():
            if folded(own).translate(_SPELLED) == folded(name).translate(_SPELLED):
                return group
        if folded(name) == "ea" and (hot := [term.column for term in self.spec.terms if term.rule.temperature]):
            if len(hot) > 1:
                raise InputError(f"there are several activation energies; name one by its column: {listed(hot)}")
            return groups[hot[0]]
        raise unknown("parameter", name, (parameter.name for parameter in self.parameters))

    @cached_property
    def _freedom(self) -> tuple[Array, list[int], bool]:
        affine = np.column_stack([np.eye(self.full), np.zeros(self.full)])
        affine[0, -1] = self.log_time
        free, anchored = list(range(self.full)), self.kernels.invertible and bool(self.spec.family.shapes)
        for name, value in self.spec.fix.items():
            for parameter in self.lookup(name):
                equation = parameter.weights @ affine
                equation[-1] += parameter.offset - parameter.link(value, "--fix")
                involved = [j for j in range(len(free)) if abs(equation[j]) > 1e-13 * np.abs(parameter.weights).max()]
                if not involved:
                    raise InputError(f'--fix: "{name}" is fixed twice; give it once')
                pivot = involved[0] if free[involved[0]] == 0 else involved[-1]
                affine = np.delete(affine - np.outer(affine[:, pivot], equation / equation[pivot]), pivot, axis=1)
                anchored = anchored and parameter.weights[0] == 0
                del free[pivot]
        return np.ascontiguousarray(affine), free, anchored

    @property
    def affine(self) -> Array:
        """The matrix that takes ``[*point, 1]`` to theta, before the anchor."""
        return self._freedom[0]

    @property
    def free(self) -> list[int]:
        """For each coordinate of a point, its place in theta."""
        return self._freedom[1]

    @property
    def anchored(self) -> bool:
        """Whether the first coordinate is a log quantile."""
        return self._freedom[2]

    def is_fixed(self, parameter: Parameter) -> bool:
        """Say whether a parameter is the same at every point."""
        return bool(np.all(np.abs(parameter.weights @ self.affine[:, :-1]) <= 1e-13 * np.abs(parameter.weights).max()))

    def _anchor(self, theta: Array) -> Array | float:
        shapes = [theta[..., place] for place in range(1 + self.slopes, self.full)]
        return self.kernels.log_quantile(self.anchor_hazard, shapes) if self.anchored else 0.0

    def theta(self, points: Array) -> Array:
        """Take points to theta."""
        theta = points @ self.affine[:, :-1].T + self.affine[:, -1]
        theta[..., 0] -= self._anchor(theta)
        return np.asarray(theta)

    def point(self, theta: Array) -> Array:
        """Take theta to points."""
        moved = np.array(theta, float)
        moved[..., 0] += self._anchor(moved) - self.log_time
        return moved[..., self.free]

    def linear(self, theta: Array) -> Array:
        """Give the parameters on their linear scales, which do not depend on how the model is scaled."""
        return np.asarray(
            theta @ np.array([p.weights for p in self.parameters]).T + [p.offset for p in self.parameters]
        )

    def from_linear(self, linear: Array) -> Array:
        """Undo `linear`."""
        inverse = np.linalg.inv([p.weights for p in self.parameters])
        return np.asarray((linear - [p.offset for p in self.parameters]) @ inverse.T)

    def rescaled(self, theta: Array, other: "LifeModel") -> Array:
        """Express theta in another scaling of the same model."""
        return other.from_linear(self.linear(theta))
