"""One way of failing: a family whose local parameters are each linear in this part's stretch of theta."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesalt.common.errors import InputError
from bayesalt.common.types import Array, Tensor
from bayesalt.distributions.family import Family
from bayesalt.distributions.links import LINKS
from bayesalt.distributions.susceptible import Susceptible
from bayesalt.distributions.symbolic import constant
from bayesalt.distributions.threshold import RATIO
from bayesalt.distributions.wrapper import innermost, layers
from bayesalt.engine.terms import Formula
from bayesalt.model.effects import UNIT
from bayesalt.model.formulas import LogQuantile
from bayesalt.model.kernels import Kernels
from bayesalt.model.parameters import Entry, Parameter, Role
from bayesalt.model.regressors import Regressors
from bayesalt.model.spec import ModelSpec


def regressors_of(
    spec: ModelSpec, stress: Mapping[str, Array], weights: Array
) -> tuple[Regressors, dict[str, Regressors]]:
    """Give the regressors of the log scale and of each shape that varies, centred on some weighted stresses."""
    varying = {
        shape: Regressors.scaled([term for name, term in spec.varying if name == shape], (), stress, weights)
        for shape in dict.fromkeys(shape for shape, _ in spec.varying)
    }
    return Regressors.scaled(spec.terms, spec.products, stress, weights), varying


@dataclass(frozen=True, eq=False)
class Part:
    """A spec scaled to a test. Its *locals* are the log scale, and then each shape on its link's scale."""

    spec: ModelSpec
    scale: Regressors
    varying: Mapping[str, Regressors]
    log_time: float
    anchor_hazard: float

    @classmethod
    def scaled(
        cls, spec: ModelSpec, stress: Mapping[str, Array], weights: Array, log_time: float, failing: float
    ) -> "Part":
        """Centre on the weighted stresses of a test in which the share ``failing`` fails, near ``log_time``."""
        scale, varying = regressors_of(spec, stress, weights)
        return cls(spec, scale, varying, log_time, float(-np.log1p(-min(max(failing, 1e-6), 1) / 2)))

    @property
    def family(self) -> Family:
        """The family."""
        return self.spec.family

    @cached_property
    def kernels(self) -> Kernels:
        """Its functions on arrays."""
        return Kernels(self.family)

    @property
    def plain_kernels(self) -> Kernels:
        """The functions of its family without any wrapper."""
        return Kernels(innermost(self.family))

    @property
    def has_immune_units(self) -> bool:
        """Whether only a share of the units is susceptible."""
        return any(isinstance(wrapper, Susceptible) for wrapper in layers(self.family))

    @property
    def all_fail(self) -> bool:
        """Whether every unit fails in the end."""
        return not self.has_immune_units

    @property
    def may_start_failed(self) -> bool:
        """Whether some units can have failed by time 0."""
        return False

    @property
    def chance_levels_off(self) -> bool:
        """Whether the share failed stops short of 0 or 1, however the scale moves."""
        return self.may_start_failed or not self.all_fail

    @property
    def width(self) -> int:
        """The number of its locals."""
        return 1 + len(self.family.shapes)

    def is_costly(self, label: str) -> bool:
        """Say whether refits are so slow that something which is seldom signed is calibrated only on request."""
        return bool(self.spec.groups(UNIT)) and label in ("intercept", *self.family.shapes)

    @property
    def paper(self) -> Kernels:
        """The functions of the family on whose probability paper a reliability is worked."""
        return self.plain_kernels

    @property
    def usual_lot_sd(self) -> float:
        """The size against which the spread between lots is measured."""
        return 1.0

    def share_between_lots(self, theta: Array) -> Array | None:
        """Give the lots' share of the scatter, if that is not a share of the variance of log life."""
        return None

    def absorbing(self, theta: Array, log_sd: Array) -> Array | None:
        """Give the theta whose life is that under a new lot's effect, if the family has one."""
        return None

    def paper_score(self, log_z: Array, shapes: Sequence[Array]) -> Array | None:
        """Give the place on that paper at scaled times, if it has a form that outlasts the hazard in both tails."""
        spread = self.family.spread
        return log_z * np.exp(-spread[1] * shapes[0]) if spread and len(shapes) == 1 else None

    def why_no_quantile(self, p: float, label: str) -> str:
        """Say why a share may never fail."""
        return (
            f"At the fitted values fewer than {100 * p:g}% of units can fail, so {label} is infinite. The profile and"
            " the posterior give it a lower bound; or ask for a lower quantile, or a reliability."
            if self.has_immune_units
            else ""
        )

    def log_quantile_graph(self, local: Sequence[Tensor], p: float) -> Tensor:
        """Give a log quantile of life from the locals, in PyTensor."""
        return local[0] + LogQuantile(self.family)(*local, constant(-np.log1p(-p)), 0.0)

    def starts(self, shape: str, free_shapes: int) -> Array:
        """List the values of a shape's entry of theta from which to search, the most usual first."""
        entry, family = self.entries[self.places(Role.SHAPE, shape)[0]], innermost(self.family)
        for wrapper in layers(self.family):
            if shape in wrapper.starts:
                return entry.linear(wrapper.starts[shape])
        if family.one_peak or (family.spread and family.spread[0] == shape):
            steep = -family.spread[1] if family.spread else 1
            return steep * np.array([0.0, -2.0, 2.0] if family.one_peak and family is self.family else [0.0, 1.5])
        centre = self.typical(shape)[1].mean()
        if entry.link == "identity":
            return np.asarray(centre + np.array([0, -2.0, 2.0]))
        return np.asarray(centre + np.array([0, -1.7, 1.7, -3.6, 4.5, -6.0] if free_shapes == 1 else [0, -4.0, 4.0]))

    @property
    def can_anchor(self) -> bool:
        """Whether a quantile can stand for the scale."""
        return bool(self.family.shapes) and self.kernels.invertible and self.all_fail

    @property
    def anchor_formula(self) -> Formula:
        """The formula of `anchor`, in the locals."""
        return LogQuantile(self.family)

    @property
    def anchor_places(self) -> list[int]:
        """The entries of its theta on which the anchor depends."""
        return [place for place, entry in enumerate(self.entries) if entry.role is Role.SHAPE]

    def anchor(self, shapes: Sequence[Array]) -> Array:
        """Give what the anchor adds to the log scale, from those entries."""
        return self.kernels.log_quantile(self.anchor_hazard, shapes)

    def typical(self, shape: str) -> tuple[Array, Array]:
        """Give the central 95% of a shape's default prior: as users see it, and as its entry of theta."""
        ends = np.array(self.family.typical_range(shape))
        return ends, self.entries[self.places(Role.SHAPE, shape)[0]].linear(ends)

    @cached_property
    def entries(self) -> list[Entry]:
        """What each entry of its theta is. The names are those of the PyMC model's variables."""
        family = self.family
        entries = [Entry(Role.INTERCEPT, "centred_log_life", family)]
        entries += [Entry(Role.SLOPE, f"scaled_{name}", family) for name in self.scale.names]
        entries += [
            Entry(Role.SHAPE, f"{family.links.get(shape, 'log')}_{shape}", family, shape) for shape in family.shapes
        ]
        for shape, regressors in self.varying.items():
            entries += [Entry(Role.SHAPE_SLOPE, f"scaled_{shape}:{name}", family, shape) for name in regressors.names]
        return entries

    def places(self, role: Role, shape: str = "") -> list[int]:
        """Find a block of its theta."""
        return [place for place, entry in enumerate(self.entries) if (entry.role, entry.shape) == (role, shape)]

    def design(self, stress: Mapping[str, Array] | None, rows: int) -> Array:
        """Give each local as an affine function of its theta, shaped (rows, locals, entries + 1)."""
        design, effect = (
            np.zeros((rows, 1 + len(self.family.shapes), len(self.entries) + 1)),
            [*self.places(Role.SLOPE), -1],
        )
        design[:, 0, 0], design[:, 0, effect] = 1.0, self.scale.standardised(stress, rows)
        for local, shape in enumerate(self.family.shapes, 1):
            design[:, local, self.places(Role.SHAPE, shape)] = 1.0
            if shape in self.family.stress_shapes:
                design[:, local, effect] = -design[:, 0, effect]
            if shape in self.varying:
                design[:, local, self.places(Role.SHAPE_SLOPE, shape)] = self.varying[shape].standardised(stress, rows)[
                    ..., :-1
                ]
        return design

    @cached_property
    def central_design(self) -> Array:
        """The design at the centre of the test, shaped (locals, entries + 1)."""
        return self._at_centre()

    def _at_centre(self) -> Array:
        return np.eye(len(self.entries) + 1)[[0, *(self.places(Role.SHAPE, shape)[0] for shape in self.family.shapes)]]

    def locals_at(self, design: Array) -> dict[str, Parameter]:
        """Give the scale and the shapes at one row of the design, and any threshold as a time."""
        parameters = {
            name: Parameter(name, row[:-1], float(row[-1]), self.family.links.get(name, "log"), mode=self.spec.mode)
            for name, row in zip(("scale", *self.family.shapes), design, strict=True)
        }
        if RATIO in parameters:
            parameters["threshold"] = replace(
                parameters["scale"].plus(parameters[RATIO]), name="threshold", meaning="a time"
            )
        return parameters

    def slope_weights(self, local: str) -> Array:
        """Give the coefficients of the scale's or a shape's regressors, as linear functions of its theta."""
        if local == "scale":
            regressors, places, unit = self.scale, self.places(Role.SLOPE), 1.0
        else:
            regressors, places = self.varying[local], self.places(Role.SHAPE_SLOPE, local)
            unit = self.central_design[1 + self.family.shapes.index(local), self.places(Role.SHAPE, local)[0]]
        weights = np.zeros((len(places), len(self.entries)))
        weights[:, places] = unit * regressors.basis[:-1, :-1]
        return weights

    def _coefficients(self, regressors: Regressors, local: str) -> list[Parameter]:
        weights = self.slope_weights(local)
        coefficients = [
            Parameter(name, row, meaning="product", mode=self.spec.mode)
            for name, row in zip(regressors.names, weights, strict=True)
        ]
        for j, term in enumerate(regressors.owners):
            coefficients[j] = replace(
                coefficients[j], link="log" if term.rule.ratio else "identity", meaning=term.rule.symbol
            )
        return coefficients

    def _of_varying(self, origin: Parameter) -> list[Parameter]:
        """Give a shape that varies: a value for each level of one factor, or else a constant and slopes."""
        regressors, symbol = self.varying[origin.name], LINKS[origin.link].symbol.format(origin.name)
        slopes = self._coefficients(regressors, origin.name)
        if [term.relation for term in regressors.terms] == ["factor"]:
            values = [origin, *(origin.plus(slope, -1) for slope in slopes)]
            return [
                replace(p, name=f"{p.name}[{level}]")
                for p, level in zip(values, regressors.terms[0].levels, strict=True)
            ]
        constant = replace(origin, name=f"{origin.name}:intercept", link="identity", meaning=f"constant in {symbol}")
        meaning = f"slope of {symbol}"
        return [
            constant,
            *(replace(p, name=f"{origin.name}:{p.name}", link="identity", meaning=meaning) for p in slopes),
        ]

    @cached_property
    def _named(self) -> tuple[dict[str, Parameter], list[str]]:
        by_name = self.locals_at(self.design(None, 1)[0])
        by_name["intercept"] = replace(
            by_name["scale"], name="intercept", link="identity", meaning="constant in ln(scale)"
        )
        shown = ["intercept" if self.spec.terms else "scale"]
        for parameter in self._coefficients(self.scale, "scale"):
            if parameter.name in by_name:
                raise InputError(
                    f'the stress "{parameter.name}" has the name of one of the model\'s parameters; rename the column'
                )
            by_name[parameter.name] = parameter
            shown.append(parameter.name)
        if self.spec.terms or RATIO in self.varying:  # the threshold is then a time only at some stress
            by_name.pop("threshold", None)
        for shape in self.family.shapes:
            of_shape = self._of_varying(by_name.pop(shape)) if shape in self.varying else [by_name[shape]]
            of_shape = [by_name["threshold"]] if shape == RATIO and "threshold" in by_name else of_shape
            by_name |= {parameter.name: parameter for parameter in of_shape}
            shown += [parameter.name for parameter in of_shape]
        return by_name, shown

    @property
    def plain(self) -> dict[str, Parameter]:
        """Every parameter by its own name."""
        return self._named[0]

    @property
    def reported(self) -> list[Parameter]:
        """One parameter for each entry of its theta."""
        return [self.plain[name] for name in self._named[1]]
