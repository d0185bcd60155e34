"""A model in well-scaled coordinates, and the way from them to the parameters that users see.

``theta`` holds the entries of each part end to end; there is one part unless there are several failure modes. With
lots, ln(lot_sd) comes last.
Optimisers and samplers move a ``point``: the entries of theta that are not fixed, with each log scale replaced by a log
quantile that lies within the data. That *anchor* straightens the ridge along which scale and shape trade off.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesalt.common.errors import InputError, unknown
from bayesalt.common.types import Array, Stresses
from bayesalt.data.headers import folded
from bayesalt.data.labels import label_among, serial_of
from bayesalt.data.profiles import Profile, stress_array
from bayesalt.distributions.wrapper import layers
from bayesalt.model import names
from bayesalt.model.effects import LOT, LOT_SD, Effects, GroupEffects, cholesky_factor
from bayesalt.model.lookup import stated_parameters
from bayesalt.model.parameters import LOT_FLOOR, NO_PART, Entry, Parameter, Role, variable_names
from bayesalt.model.part import Part
from bayesalt.model.spec import ModelSpec


@dataclass(frozen=True, eq=False)
class LifeModel:
    """A model scaled to one test. ``ranges`` holds the least and the greatest tested value of each numeric stress."""

    spec: ModelSpec
    parts: tuple[Part, ...]
    ranges: Mapping[str, tuple[float, float]]

    @cached_property
    def entries(self) -> list[Entry]:
        """What each entry of theta is."""
        entries = [
            replace(entry, part=number, name=f"{part.spec.mode}.{entry.name}" if part.spec.mode else entry.name)
            for number, part in enumerate(self.parts)
            for entry in part.entries
        ]
        spread = Entry(Role.LOT_SD, f"log_{LOT_SD}", self.spec.family, LOT_SD, NO_PART)
        return [*entries, spread] if self.spec.lot else entries

    @cached_property
    def lot_sd(self) -> Parameter:
        """The spread between lots, in a model that has them."""
        meaning = f"spread of {self.spec.effects[0].acts_on if self.spec.lot else 'ln(life)'} between lots"
        return Parameter(LOT_SD, np.eye(self.full)[-1], link="log", meaning=meaning, floor=LOT_FLOOR + self.origins[-1])

    @cached_property
    def origins(self) -> Array:
        """Where each entry of theta is when its coordinate is 0: at a typical log time, or a usual spread of lots."""
        origins = np.zeros(self.full)
        origins[self.starts] = [part.log_time for part in self.parts]
        if self.spec.lot:
            origins[-1] = np.log(self.parts[0].usual_lot_sd)
        return origins

    @cached_property
    def moved_local(self) -> int:
        """The place among the locals of the one to which any first effect is added."""
        return ("scale", *self.spec.family.shapes).index(self.spec.moved)

    @cached_property
    def spreads(self) -> dict[str, Parameter]:
        """The standard deviations and the correlation of all random effects."""
        known = self.parameters_at(None) | {LOT_SD: self.lot_sd}
        return {name: known[name] for effects in self.spec.effects for name in effects.spreads}

    def spread_coordinates(self, effects: Effects | None = None) -> list[int]:
        """Find the coordinates of a point that are among `spreads`: those of one level, or all."""
        names = effects.spreads if effects else self.spreads if self.spec.effects else ()
        return [j for j in range(len(self.free)) if self.entry(j).shape in names]

    def effect_factor(self, effects: Effects, theta: Array) -> Array:
        """Give the Cholesky factor of one level's effects, for each row of theta."""
        linear = [theta @ self.spreads[name].weights + self.spreads[name].offset for name in effects.spreads]
        return cholesky_factor(linear[:2], *linear[2:])

    def effects_from(self, effects: Effects, theta: Array, normals: Array) -> Array:
        """Take standard normals, shaped (rows of theta, groups, 2), to one level's effects."""
        return np.asarray(normals @ self.effect_factor(effects, theta).transpose(0, 2, 1))

    def new_effects(
        self, theta: Array, count: int, rng: np.random.Generator, known: GroupEffects, width: int = 2
    ) -> GroupEffects:
        """Draw ``width`` effects for each new group of ``count`` tests, at each level that is not ``known``."""
        drawn = dict(known)
        for effects in (effects for effects in self.spec.effects if effects.level not in known):
            normals = np.zeros((count, len(effects.names), 2))
            normals[..., :width] = rng.standard_normal((count, len(effects.names), width))
            drawn[effects.level] = self.effects_from(effects, theta, normals)
        return drawn

    def in_lot(self, theta: Array, effect: Array) -> Array:
        """Add a lot's effect to every log scale, or to a shape. The effect broadcasts with theta's leading axes."""
        weights = self.central_design[0, :, self.moved_local, :-1].sum(axis=0)
        return np.asarray(theta + effect[..., None] * np.divide(1, weights, out=0 * weights, where=weights != 0))

    @property
    def _is_one_part(self) -> bool:
        return len(self.parts) == 1 and not self.spec.lot

    @property
    def is_plain(self) -> bool:
        """Whether a unit's life is all that can be hidden: it has one family, and no cause, group or subpopulation."""
        spec = self.spec
        return spec.response.has_closed_forms and not (spec.modes or spec.effects or layers(spec.family))

    @property
    def is_inexact(self) -> bool:
        """Whether its likelihood is a quadrature, which jumps a little wherever that changes its rule."""
        return bool(self.spec.effects) or self.spec.response.is_inexact

    @cached_property
    def starts(self) -> list[int]:
        """Where each part begins in theta, which is the place of its intercept."""
        return [place for place, entry in enumerate(self.entries) if entry.role is Role.INTERCEPT]

    @property
    def full(self) -> int:
        """The length of theta."""
        return len(self.entries)

    @property
    def log_time(self) -> float:
        """The log of a typical time of failing in the test."""
        return sum(part.log_time for part in self.parts) / len(self.parts)

    @property
    def modes(self) -> list[str]:
        """The names of the failure modes, if they are told apart."""
        return [mode.mode for mode in self.spec.modes]

    def part_named(self, mode: str, flag: str) -> int:
        """Find a failure mode: as written, or else as a number."""
        for spelling in (str, serial_of):
            if (wanted := folded(spelling(mode))) in (known := [folded(spelling(mode)) for mode in self.modes]):
                return known.index(wanted)
        raise unknown(f"failure mode for {flag} named", mode, self.modes)

    def embedded(self, part: int, affine: Array) -> Array:
        """Take affine functions of one part's entries to functions of theta."""
        if self._is_one_part:
            return affine
        whole = np.zeros((*affine.shape[:-1], self.full + 1))
        whole[..., self.starts[part] : self.starts[part] + affine.shape[-1] - 1] = affine[..., :-1]
        whole[..., -1] = affine[..., -1]
        return whole

    def of_part(self, part: int, parameter: Parameter) -> Parameter:
        """Take one part's parameter to a function of the whole of theta."""
        if self._is_one_part:
            return parameter
        return replace(parameter, weights=self.embedded(part, np.append(parameter.weights, 0.0))[:-1])

    def stacked(self, designs: Sequence[Array]) -> Array:
        """Put the parts' designs together, shaped (conditions, parts, locals, theta + 1)."""
        if self._is_one_part:
            return designs[0][:, None]
        whole = np.zeros((len(designs[0]), len(designs), max(design.shape[1] for design in designs), self.full + 1))
        for part, design in enumerate(designs):
            whole[:, part, : design.shape[1]] = self.embedded(part, design)
        return whole

    def design(self, stress: Mapping[str, Array], rows: int) -> Array:
        """Give the design array of some rows of stresses."""
        return self.stacked([part.design(stress, rows) for part in self.parts])

    @cached_property
    def central_design(self) -> Array:
        """The design array of one condition, at which each part is at its centre."""
        return self.stacked([part.central_design[None] for part in self.parts])

    def local(self, theta: Array, design: Array, condition: Array | int, part: int) -> tuple[Array, list[Array]]:
        """Give a part's log scale and shapes at some conditions, which broadcast with theta's leading axes."""
        values = []
        for local in range(self.parts[part].width):
            columns = design[:, part, local]
            used = [j for j, column in enumerate(columns.T) if np.count_nonzero(column)]
            values.append(sum(columns[condition, j] * (theta[..., j] if j < self.full else 1.0) for j in used))
        return values[0], values[1:]  # type: ignore[return-value]

    def conditions(self, given: Stresses, flag: str = "--use", known: Sequence[str] = ()) -> Stresses:
        """Check one value for each stress, apart from those that are ``known`` otherwise. A tested lot may be named."""
        if not isinstance(given, Mapping):
            raise InputError(f"{flag} is {given!r}; give a value for each stress, as a dictionary")
        terms, checked = {folded(term.column): term for term in self.spec.stresses}, dict[str, Any]()
        for name, value in given.items():
            if self.spec.lot and folded(name) == folded(self.spec.lot):
                if flag != "--use":
                    raise InputError(f'{flag} cannot name a lot, which only --use can; leave out "{name}"')
                lots = {folded(lot): lot for lot in self.spec.groups(LOT)}
                if folded(serial_of(value)) not in lots:
                    raise unknown("tested lot", serial_of(value), self.spec.groups(LOT))
                checked[self.spec.lot] = lots[folded(serial_of(value))]
                continue
            if folded(name) not in terms:
                raise unknown(f"stress for {flag} named", name, self.spec.columns)
            term = terms[folded(name)]
            try:
                checked[term.column] = level = label_among(value, term.levels) if term.is_factor else term.number(value)
            except (TypeError, ValueError):
                raise InputError(f'{flag} {name}: "{value}" is not a number; give it in the unit of the data') from None
            for other in self.spec.every_term:
                if other.column == term.column and other.outside(stress_array([level]))[0]:
                    raise InputError(f"{flag} {name}: {other.complaint(level)}")
        for term in (term for term in self.spec.stresses if term.column not in (*checked, *known)):
            if term.usual is None:
                raise InputError(f'{flag} gives no value for the stress "{term.column}"; add {term.column}=VALUE')
            checked[term.column] = term.usual
        return checked

    def parameters_at(self, stresses: Stresses | None, part: int = 0) -> dict[str, Parameter]:
        """Give a part's scale and shapes at one checked condition, or at the centre of the test."""
        way = self.parts[part]
        design = way.central_design if stresses is None else way.design(Profile.constant(stresses).start, 1)[0]
        return {name: self.of_part(part, parameter) for name, parameter in way.locals_at(design).items()}

    def reported_at(self, stresses: Stresses) -> list[Parameter]:
        """Give what is reported at a condition of use: a model file's values, shapes that vary, and a threshold."""
        reported = []
        for number, part in enumerate(self.parts):
            here = self.parameters_at(stresses, number)
            reported += names.renamed(part.spec.at_use, here)
            reported += [
                p
                for name, p in here.items()
                if name != "scale" and name not in part.plain and name not in part.spec.at_use
            ]
        return reported

    @cached_property
    def parameters(self) -> list[Parameter]:
        """The parameters to report, one for each entry of theta."""
        reported = [self.of_part(number, p) for number, part in enumerate(self.parts) for p in names.reported(part)]
        if self.spec.lot and LOT_SD in [parameter.label for parameter in reported]:
            raise InputError(f'"{LOT_SD}" is the name of the spread between lots; rename that column or symbol')
        return [*reported, self.lot_sd] if self.spec.lot else reported

    @cached_property
    def variables(self) -> dict[str, str]:
        """The name in PyMC and ArviZ of each parameter, and of each entry of theta."""
        return variable_names([*(p.label for p in self.parameters), *(entry.name for entry in self.entries)])

    def pivot(self, places: Sequence[int]) -> int:
        """Choose which of some entries a statement about them all settles: an intercept, or else the last."""
        return next((place for place in places if place in self.starts), places[-1])

    @cached_property
    def _freedom(self) -> tuple[Array, list[int], list[int]]:
        affine = np.column_stack([np.eye(self.full), self.origins])
        free, anchored = list(range(self.full)), [number for number, part in enumerate(self.parts) if part.can_anchor]
        for parameter, name in stated_parameters(self, self.spec.fix):
            equation = parameter.weights @ affine
            equation[-1] += parameter.offset - parameter.to_linear(self.spec.fix[name], "--fix")
            small = 1e-13 * np.abs(parameter.weights).max()
            if not (involved := [place for j, place in enumerate(free) if abs(equation[j]) > small]):
                raise InputError(f'--fix: "{name}" is fixed twice; give it once')
            pivot = free.index(self.pivot(involved))
            affine = np.delete(affine - np.outer(affine[:, pivot], equation / equation[pivot]), pivot, axis=1)
            anchored = [number for number in anchored if parameter.weights[self.starts[number]] == 0]
            del free[pivot]
        return np.ascontiguousarray(affine), free, anchored

    @property
    def affine(self) -> Array:
        """The matrix that takes ``[*point, 1]`` to theta, before the anchors."""
        return self._freedom[0]

    @property
    def free(self) -> list[int]:
        """For each coordinate of a point, its place in theta."""
        return self._freedom[1]

    @property
    def anchored(self) -> list[int]:
        """The parts whose intercept's coordinate is a log quantile."""
        return self._freedom[2]

    def coordinates(self, *roles: Role) -> list[int]:
        """Find the coordinates of a point that have some roles."""
        return [j for j, place in enumerate(self.free) if self.entries[place].role in roles]

    def entry(self, coordinate: int) -> Entry:
        """Say what a coordinate of a point is."""
        return self.entries[self.free[coordinate]]

    def is_fixed(self, parameter: Parameter) -> bool:
        """Say whether a parameter is the same at every point."""
        return bool(np.all(np.abs(parameter.weights @ self.affine[:, :-1]) <= 1e-13 * np.abs(parameter.weights).max()))

    @cached_property
    def _anchor_places(self) -> list[list[int]]:
        pairs = zip(self.starts, self.parts, strict=True)
        return [[start + place for place in part.anchor_places] for start, part in pairs]

    def _shift(self, theta: Array, sign: int) -> Array:
        for number in self.anchored:
            part, shapes = self.parts[number], [theta[..., place] for place in self._anchor_places[number]]
            theta[..., self.starts[number]] += sign * part.anchor(shapes)
        return theta

    def theta(self, points: Array) -> Array:
        """Take points to theta."""
        return self._shift(points @ self.affine[:, :-1].T + self.affine[:, -1], -1)

    def point(self, theta: Array) -> Array:
        """Take theta to points."""
        return np.asarray(self._shift(np.array(theta, float), 1) - self.origins)[..., self.free]

    def linear(self, theta: Array) -> Array:
        """Give the parameters on their linear scales, which do not depend on how the model is scaled."""
        weights = np.array([p.weights for p in self.parameters])
        return np.asarray(theta @ weights.T + [p.offset for p in self.parameters])

    def from_linear(self, linear: Array) -> Array:
        """Undo `linear`."""
        inverse = np.linalg.inv([p.weights for p in self.parameters])
        return np.asarray((linear - [p.offset for p in self.parameters]) @ inverse.T)

    def rescaled(self, theta: Array, other: "LifeModel") -> Array:
        """Express theta in another scaling of the same model."""
        return other.from_linear(self.linear(theta))
