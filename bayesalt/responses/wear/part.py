"""A degradation model scaled to its readings, so that no fit needs starting values, whatever the units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from statistics import NormalDist

import numpy as np

from bayesalt.common.numerals import digits_apart
from bayesalt.common.types import Array, Tensor
from bayesalt.distributions import Lognormal
from bayesalt.distributions.links import LINKS
from bayesalt.engine.density import apply
from bayesalt.engine.terms import Formula
from bayesalt.model.effects import CORRELATION, SCALE_SD
from bayesalt.model.histories import Histories
from bayesalt.model.kernels import Kernels
from bayesalt.model.parameters import Parameter, Role
from bayesalt.model.part import Part, regressors_of
from bayesalt.model.refusals import Refusal
from bayesalt.model.spec import ModelSpec
from bayesalt.responses.wear.family import Wear, wear_of, wear_response
from bayesalt.responses.wear.formulas import Anchor
from bayesalt.responses.wear.life import WearKernels
from bayesalt.responses.wear.rows import Measured

# A spread between units is never below this share of its usual size, and counts as 0 below twice that.
LEAST_SPREAD = 2e-3
_USUAL_SCALE_SD = 0.3
# The central 95% of each default prior, in the model's coordinates: mostly the log of a multiple of the usual size.
_TYPICAL = {
    "start": (-5.0, 5.0),
    "sigma": (-5.0, 5.0),
    SCALE_SD: (-2.7, 2.3),
    "start_sd": (-3.2, 2.2),
    "amplitude_sd": (-3.0, 2.3),
    CORRELATION: (-1.8, 1.8),
}
_MEANINGS = {
    SCALE_SD: "spread of ln(scale) between units",
    "start_sd": "spread of the start between units",
    "amplitude_sd": "spread of ln(amplitude) between units",
}


@dataclass(frozen=True)
class Sizes:
    """What is usual for some readings, as y: the start, its spread, the error, and typical and greatest wear.

    ``scale_sd`` is what that spread is measured against.
    """

    start: float
    start_spread: float
    error: float
    wear: float
    most_wear: float
    scale_sd: float = _USUAL_SCALE_SD


def _error(samples: Measured, series: Array) -> float:
    """Estimate sigma from each reading's distance to the line between its neighbours (Gasser et al., 1986)."""
    order = np.lexsort((samples.time[0], series))
    time, y, series = samples.time[0, order], samples.y[0, order], series[order]
    span = time[2:] - time[:-2]
    weight = np.divide(time[2:] - time[1:-1], span, out=np.full(len(span), 0.5), where=span > 0)
    squares = (weight * y[:-2] + (1 - weight) * y[2:] - y[1:-1]) ** 2 / (1 + weight**2 + (1 - weight) ** 2)
    within = squares[series[2:] == series[:-2]]
    return float(np.sqrt(within.mean())) if len(within) else float(y.std()) / 3


def _sizes(wear: Wear, samples: Measured, start: float) -> tuple[Sizes, Array]:
    """Give the usual sizes, and a weight for each reading that grows with its wear."""
    time, y = samples.time[0], samples.y[0]
    span = float(np.ptp(y)) or abs(start) or 1.0
    error = max(_error(samples, (samples.unit if wear.unit else samples.history)[0]), 1e-4 * span)
    weights = (np.maximum(wear.sign * (y - start), 0) + error / 10) * (time > 0)
    typical = float(np.exp(np.average(np.log(weights[time > 0]), weights=weights[time > 0])))
    return Sizes(start, max(float(y[time == time.min()].std()), error), error, typical, float(weights.max())), weights


def _require_one_effect(spec: ModelSpec) -> None:
    """Under a profile, units take the lots' integral. It has one effect, whose ln(spread) ends theta as it is."""
    wear = wear_of(spec)
    if wear.spreads and (wear.paired or spec.lot or spec.varying):
        raise Refusal.PROFILED_UNITS.error()


@dataclass(frozen=True, eq=False)
class WearPart(Part):
    """A part whose shapes are measured from their usual sizes. ``anchor_hazard`` holds a typical wear."""

    sizes: Sizes

    @classmethod
    def sized(cls, spec: ModelSpec, histories: Histories, weights: Array, log_time: float, sizes: Sizes) -> "WearPart":
        """Centre on the weighted stresses of a test in which a typical wear is reached near ``log_time``."""
        anchor, (stress, owner) = sizes.wear, histories.tested()
        if histories.profiles:
            _require_one_effect(spec)
            weights, sizes = weights[owner] / np.bincount(owner)[owner], replace(sizes, scale_sd=1.0)
        if wear_of(spec).path.is_share:
            anchor /= max(abs(sizes.start) - sizes.wear, sizes.wear / 10)
        return cls(spec, *regressors_of(spec, stress, weights), log_time, anchor, sizes)

    @classmethod
    def of_readings(cls, spec: ModelSpec, histories: Histories, samples: Measured, start: float) -> "WearPart":
        """Centre on where the wear is."""
        (sizes, weights), aged = _sizes(wear_of(spec), samples, start), samples.time[0] > 0
        log_time = float(np.average(samples.log_time[aged], weights=weights[aged]))
        return cls.sized(spec, histories, np.bincount(samples.history[0], weights, histories.count), log_time, sizes)

    @property
    def family(self) -> Wear:
        return wear_of(self.spec)

    @cached_property
    def kernels(self) -> WearKernels:
        return wear_response(self.spec).kernel_type(self.family)

    @property
    def plain_kernels(self) -> WearKernels:
        return self.kernels

    @property
    def all_fail(self) -> bool:
        return not self.family.path.levels_off

    @property
    def may_start_failed(self) -> bool:
        return not self.family.process

    @property
    def paper(self) -> Kernels:
        return Kernels(Lognormal())

    @property
    def usual_lot_sd(self) -> float:
        return 1.0 if self.spec.moved == "scale" else 2 * self.sizes.start_spread

    def _growth(self, theta: Array, spread: str, log_sd: Array) -> Array:
        """Give by how much the log of a spread grows when another is added to it."""
        log_before = (
            theta[:, self.places(Role.SHAPE, spread)[0]] + self._coordinates[0][self.family.shapes.index(spread)]
        )
        return np.asarray(np.logaddexp(2 * log_before, 2 * log_sd) / 2 - log_before)

    def share_between_lots(self, theta: Array) -> Array | None:
        return None if self.spec.moved == "scale" else -np.expm1(-2 * self._growth(theta, "sigma", theta[:, -1]))

    def absorbing(self, theta: Array, log_sd: Array) -> Array | None:
        if self.spec.moved == "start":  # a limit that is a share of the start moves with the lot's
            nearer = abs(1 - self.family.level(1.0) + self.family.level(0.0))
            spread, log_sd = "sigma", log_sd + np.log(nearer + 1e-300)
        elif self.family.spreads:
            spread = SCALE_SD
        else:
            return None
        wider, growth = theta.copy(), self._growth(theta, spread, log_sd)
        wider[:, self.places(Role.SHAPE, spread)[0]] += growth
        for correlation in self.places(Role.SHAPE, CORRELATION):
            wider[:, correlation] = np.arctanh(np.tanh(theta[:, correlation]) * np.exp(-growth))
        return wider

    def paper_score(self, log_z: Array, shapes: Sequence[Array]) -> Array:
        return self.kernels.score(log_z, shapes)

    def why_no_quantile(self, p: float, label: str) -> str:
        cause = f"{100 * p:g}% of units start past the limit"
        if not self.all_fail:
            cause = f"the path levels off before {100 * p:g}% of units reach the limit, or so many start past it"
        return (
            f"{label} has no estimate: at the fitted values, {cause}. The profile and the posterior give it a bound; or"
            " ask for another quantile, or a reliability."
        )

    def log_quantile_graph(self, local: Sequence[Tensor], p: float) -> Tensor:
        return self.kernels.log_life_graph(local, NormalDist().inv_cdf(p))

    def starts(self, shape: str, free_shapes: int) -> Array:
        if shape in self.family.path.shapes:
            return np.array(self.family.path.starts.get(shape, (0.0, 1.5, -1.5)))
        return np.array([0.5 if shape == "sigma" else self._usual(shape)])

    def _usual(self, shape: str) -> float:
        """Give the entry of theta at which a spread has its usual size."""
        return float(np.log(_USUAL_SCALE_SD / self.sizes.scale_sd)) if shape == SCALE_SD else 0.0

    @property
    def can_anchor(self) -> bool:
        return True

    @property
    def anchor_formula(self) -> Formula:
        return Anchor(self.family.path, self.family.sign)

    def anchor(self, shapes: Sequence[Array]) -> Array:
        count, (origins, units) = len(self.family.path.parameters), self._coordinates
        of_path = [origins[j] + units[j] * shapes[j] for j in range(count)]
        return apply(self.anchor_formula, 0.0, *of_path, 0.0, self.anchor_hazard, 0.0)

    def _of_path(self, shape: str) -> tuple[float, Array]:
        """Give the usual value of one of the path's shapes on its link's scale, and its typical range about that."""
        path = self.family.path
        to_linear = partial(LINKS[path.links.get(shape, "log")].to_linear, np)
        ends = to_linear(np.array(path.typical_range(shape)))
        usual = to_linear(path.usual[shape]) if shape in path.usual else ends.mean()
        return float(usual), ends - usual

    @cached_property
    def _coordinates(self) -> tuple[Array, Array]:
        """Each shape, on its link's scale, is its origin plus its unit times its entry of theta."""
        sizes = self.sizes
        usual = {"sigma": sizes.error, "start_sd": sizes.start_spread, SCALE_SD: sizes.scale_sd, "amplitude_sd": 0.2}
        origins = {name: np.log(size) for name, size in usual.items()} | {"start": sizes.start, CORRELATION: 0.0}
        for shape in self.family.path.shapes:
            origins[shape] = self._of_path(shape)[0] + (np.log(sizes.most_wear) if shape == "amplitude" else 0.0)
        units = [sizes.most_wear if name == "start" else 1.0 for name in self.family.shapes]
        return np.array([origins[name] for name in self.family.shapes]), np.array(units)

    @property
    def local_units(self) -> Array:
        """A usual change in each local. Only a start's is in the readings' own unit."""
        return np.append(1.0, self._coordinates[1])

    def _measured(self, design: Array) -> Array:
        design[..., 1:, :] *= self._coordinates[1][:, None]
        design[..., 1:, -1] = self._coordinates[0]
        return design

    def design(self, stress: Mapping[str, Array] | None, rows: int) -> Array:
        return self._measured(super().design(stress, rows))

    def _at_centre(self) -> Array:
        return self._measured(super()._at_centre())

    def typical(self, shape: str) -> tuple[Array, Array]:
        theta = np.zeros((2, len(self.entries)))
        ends = (
            self._of_path(shape)[1] if shape in self.family.path.shapes else np.add(_TYPICAL[shape], self._usual(shape))
        )
        theta[:, self.places(Role.SHAPE, shape)[0]] = ends
        low, high = self.locals_at(self.central_design)[shape].natural(theta)
        digits = digits_apart(low, high, 3)
        return np.array([float(f"{end:.{digits}g}") for end in (low, high)]), ends

    def locals_at(self, design: Array) -> dict[str, Parameter]:
        parameters = super().locals_at(design)
        for name in (name for name in parameters if name in ("sigma", *_MEANINGS)):
            floor = parameters[name].offset + np.log(2 * LEAST_SPREAD) if name in self.family.spreads else -np.inf
            meaning = self.family.meaning_of_sigma if name == "sigma" else _MEANINGS[name]
            parameters[name] = replace(parameters[name], floor=floor, meaning=meaning)
        return parameters
