"""A model with a fatigue limit, scaled to its test, and its life on arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesalt.common.roots import solve_each
from bayesalt.common.types import Array, Tensor
from bayesalt.distributions.symbolic import pt
from bayesalt.engine.density import apply
from bayesalt.engine.terms import Formula
from bayesalt.model.formulas import Kind
from bayesalt.model.kernels import Kernels, Shapes
from bayesalt.model.parameters import Parameter, Role
from bayesalt.model.part import Part
from bayesalt.responses.fatigue.family import AtNode, FatigueLimit, normal_rule

_NODES, _FURTHEST = 16, 300.0
_TABLE = 400  # points on which many lives of one condition are interpolated
_USUAL_SD = 0.05
# The central 95% of the default prior, as logs: of the limit over the lowest stress with a failure; of limit_sd / 0.05.
_TYPICAL = {"limit": (-1.3, 0.5), "limit_sd": (-2.0, 2.0)}
_STARTS = {"limit": (-0.25, -0.03, -1.0), "limit_sd": (0.0,)}


@dataclass(frozen=True)
class FatigueKernels(Kernels):
    """Its functions on arrays. After the shapes comes n."""

    family: FatigueLimit
    has_quantile_graph = False

    @property
    def is_slow_to_invert(self) -> bool:
        return True

    def _mean(self, kind: Kind, *inputs: Array | float) -> Array:
        nodes, weights = normal_rule(_NODES)
        return np.asarray(
            apply(AtNode(self.family.base, kind), *(np.asarray(x)[..., None] for x in inputs), nodes) @ weights
        )

    def value(self, kind: Kind, log_scale: Array | float, shapes: Shapes, log_time: Array | float) -> Array:
        failed = np.minimum(self._mean(Kind.LEFT, log_scale, *shapes, log_time), 1 - 1e-16)
        if kind == Kind.SURVIVOR:
            return np.asarray(np.log1p(-failed))
        assert kind == Kind.HAZARD
        return np.asarray(self._mean(Kind.EXACT, log_scale, *shapes, log_time) / (1 - failed))

    def _solved(self, hazard: Array | float, shapes: Shapes) -> Array:
        def excess(log_z: Array, hazard: Array, *shapes: Array) -> Array:
            return np.asarray(np.log(self.cumulative_hazard(log_z, shapes) / hazard + 1e-300))

        shape, log_share, _, n = shapes
        guess = Kernels(self.family.base).log_quantile(hazard, [shape]) - n * np.log(
            np.maximum(-np.expm1(log_share), 0.02)
        )
        return solve_each(excess, np.clip(np.nan_to_num(guess), -_FURTHEST, _FURTHEST), [hazard, *shapes], _FURTHEST)

    def _interpolated(self, hazard: Array, shapes: Sequence[float]) -> Array:
        """Give many lives of one condition, as a simulation needs."""
        from scipy.interpolate import PchipInterpolator

        first = self._solved(np.array(max(hazard.min(), 1e-12)), shapes)
        if not np.isfinite(first):
            return np.full(hazard.shape, first)
        grid = first + np.sinh(np.linspace(-0.1, 8, _TABLE)) / 10
        logs, distinct = np.unique(np.log(self.cumulative_hazard(grid, shapes) + 1e-300), return_index=True)
        lives = PchipInterpolator(logs, grid[distinct])(np.clip(np.log(hazard), logs[0], logs[-1]))
        return np.where(np.log(hazard) < logs[-1], lives, np.inf)

    def log_quantile(self, hazard: Array | float, shapes: Shapes) -> Array:
        conditions = np.stack(np.broadcast_arrays(*shapes), axis=-1)
        if np.size(hazard) < _TABLE * conditions[..., 0].size:
            return self._solved(hazard, shapes)
        distinct, number = np.unique(conditions.reshape(-1, len(shapes)), axis=0, return_inverse=True)
        hazard, number = np.broadcast_arrays(hazard, number.reshape(conditions.shape[:-1]))
        log_z = np.empty(hazard.shape)
        for index, condition in enumerate(distinct):
            log_z[number == index] = self._interpolated(hazard[number == index], condition)
        return log_z

    def log_mean(self, shapes: Shapes) -> Array:
        return np.full(np.broadcast(*shapes).shape, np.inf)


def _lengthening(xp: Tensor, log_share: Tensor, n: Tensor) -> Tensor:
    """Give what the median limit adds to log life, kept smooth as the limit passes the stress."""
    room = 1 - xp.exp(log_share)
    return -n * xp.log((room + xp.sqrt(room * room + 4e-4)) / 2)


@dataclass(frozen=True)
class _Anchor:
    """`_lengthening`, from the locals."""

    variables, constants, title, source_key = 5, 2, "fatigue anchor", "-n ln((room + sqrt(room² + 4e-4)) / 2)"

    def __call__(self, *inputs: Tensor, differenced: bool = False) -> Tensor:
        return _lengthening(pt, inputs[2], inputs[4])


@dataclass(frozen=True, eq=False)
class FatiguePart(Part):
    """Its locals have ln(limit / x) in the limit's place, and then n. ``lowest`` is the least x that failed."""

    lowest: float

    @property
    def family(self) -> FatigueLimit:
        assert isinstance(self.spec.family, FatigueLimit)
        return self.spec.family

    @cached_property
    def kernels(self) -> FatigueKernels:
        return FatigueKernels(self.family)

    @property
    def width(self) -> int:
        return super().width + 1

    @property
    def all_fail(self) -> bool:
        return False

    def is_costly(self, label: str) -> bool:
        return True

    def why_no_quantile(self, p: float, label: str) -> str:
        return (
            f"At the fitted values fewer than {100 * p:g}% of units have a fatigue limit below this stress. The rest"
            f" never fail, so {label} is infinite. The profile and the posterior give it a lower bound."
        )

    def starts(self, shape: str, free_shapes: int) -> Array:
        assert self.family.base.spread is not None
        return np.array(_STARTS.get(shape, (0.0, -1.2 * self.family.base.spread[1])))

    def typical(self, shape: str) -> tuple[Array, Array]:
        if shape not in _TYPICAL:
            return super().typical(shape)
        ends = np.array(_TYPICAL[shape])
        return np.exp(ends) * (self.lowest if shape == "limit" else _USUAL_SD), ends

    @property
    def can_anchor(self) -> bool:
        return True

    @property
    def anchor_formula(self) -> Formula:
        return _Anchor()

    @property
    def anchor_places(self) -> list[int]:
        return list(range(len(self.entries)))

    def anchor(self, shapes: Sequence[Array]) -> Array:
        log_share, n = (np.stack(shapes, axis=-1) @ row[:-1] + row[-1] for row in self.central_design[[2, 4]])
        return np.asarray(_lengthening(np, log_share, n))

    def _with_limit(self, design: Array, minus_log_stress: Array | float) -> Array:
        exponent = np.zeros(len(self.entries) + 1)
        exponent[self.places(Role.SLOPE)] = self.scale.basis[self._column, :-1]
        design[..., 2, -1], design[..., 3, -1] = np.log(self.lowest) + minus_log_stress, np.log(_USUAL_SD)
        return np.concatenate([design, np.broadcast_to(exponent, design[..., :1, :].shape)], axis=-2)

    @property
    def _column(self) -> int:
        return self.scale.names.index(self.family.column)

    def design(self, stress: Mapping[str, Array] | None, rows: int) -> Array:
        return self._with_limit(
            super().design(stress, rows), 0.0 if stress is None else -np.log(stress[self.family.column])
        )

    def _at_centre(self) -> Array:
        return self._with_limit(super()._at_centre(), self.scale.centre[self._column])

    def locals_at(self, design: Array) -> dict[str, Parameter]:
        parameters = super().locals_at(design[:-1])
        return parameters | {
            "limit": replace(parameters["limit"], offset=float(np.log(self.lowest)), meaning="median fatigue limit"),
            "limit_sd": replace(parameters["limit_sd"], meaning="spread of ln(limit) between units"),
        }
