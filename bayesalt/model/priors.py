"""Priors: the default, the flat one, engineers' ranges and PyMC distributions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np

from bayesalt.common.errors import InputError, Unavailable
from bayesalt.common.types import Array
from bayesalt.model.life_model import LifeModel, Parameter
from bayesalt.model.likelihood import Density, Jet, Likelihood, Rows
from bayesalt.model.quantities import Coefficient, Quantile, Quantity, Use, differences
from bayesalt.native import layout as at
from bayesalt.native.runtime import Table

Z95 = NormalDist().inv_cdf(0.975)
# Standard deviations of the default prior, in ln(time): of life at the test's centre, and of each stress's effect
# from the centre to the edge of its tested range.
LIFE_SD, EFFECT_SD = 8.0, 6.0
_LIFE = re.compile(r"B(\d+\.?\d*|\.\d+)\s*(?:\((.*)\))?", re.I)


@dataclass(frozen=True, eq=False)
class Cells:
    """Where a test can see failures: the chance of each row, times its weight, is the number expected at ``design``.

    ``certain`` is the sum of count * x x' over the failures that the scheme guarantees.
    """

    rows: Rows
    design: Array
    certain: Array


@dataclass(frozen=True, eq=False)
class Belief:
    """A prior on one quantity: normal on its working scale, or a PyMC distribution on its natural one."""

    quantity: Quantity
    mean: float = 0.0
    sd: float = 1.0
    distribution: Any = None

    @property
    def is_linear_normal(self) -> bool:
        """Whether the compiled loops can evaluate it."""
        return self.distribution is None and isinstance(self.quantity, Coefficient)

    def graph(self, working: Any) -> Any:
        """Give the log density of the working value, in PyTensor."""
        import pymc as pm

        if self.distribution is None:
            return pm.logp(pm.Normal.dist(self.mean, self.sd), working)
        if isinstance(self.quantity, Coefficient) and not self.quantity.parameter.positive:
            return pm.logp(self.distribution, working)
        return pm.logp(self.distribution, pm.math.exp(working)) + working

    @cached_property
    def _compiled(self) -> Any:
        import pytensor.tensor as pt
        from pymc.pytensorf import compile as compile_graph

        working = pt.dvector()
        return compile_graph([working], self.graph(working), mode="FAST_COMPILE")

    def log_density(self, points: Array) -> Array:
        """Evaluate `graph` at points."""
        return np.asarray(self._compiled(self.quantity(points)))


@dataclass(frozen=True, eq=False)
class Prior:
    """A prior on a model's points: independent beliefs, perhaps times a Jeffreys-type determinant."""

    model: LifeModel
    beliefs: tuple[Belief, ...] = ()
    life_sd: float = np.inf
    cells: Cells | None = None
    columns: tuple[int, ...] = ()
    lines: tuple[str, ...] = ()
    informed: bool = False
    lost: bool = False  # a saved fit keeps the draws of a PyMC prior, but not the prior itself

    @property
    def flat(self) -> bool:
        """Whether the MAP is the MLE."""
        return not self.beliefs and np.isinf(self.life_sd)

    @property
    def others(self) -> list[Belief]:
        """The beliefs that only PyMC can evaluate."""
        return [belief for belief in self.beliefs if not belief.is_linear_normal]

    @property
    def penalty(self) -> Array:
        """The z-score of each linear normal belief, as an affine function of theta."""
        rows = [
            np.append(b.quantity.parameter.weights, b.quantity.parameter.offset - b.mean) / b.sd
            for b in self.beliefs
            if b.distribution is None and isinstance(b.quantity, Coefficient)
        ]
        return np.array(rows).reshape(-1, self.model.full + 1)

    def determinant_parts(self) -> tuple[Array, Array]:
        """Give the cells' design and the constant matrix, for the coefficients that have the default prior."""
        assert self.cells is not None
        kept = list(self.columns)
        return np.ascontiguousarray(self.cells.design[:, kept]), np.ascontiguousarray(
            self.cells.certain[np.ix_(kept, kept)]
        )


class Posterior:
    """The log posterior of one sample, up to a constant."""

    def __init__(self, likelihood: Likelihood, prior: Prior) -> None:
        if prior.lost:
            raise Unavailable(
                "prior_not_saved",
                "A PyMC prior is not kept in a saved fit; give it again with ba.load(path, prior=...).",
            )
        self.likelihood, self.prior, model = likelihood, prior, prior.model
        self.slots: dict[int, Array | Table | int] = {
            at.CONSTANTS: np.array([model.anchor_hazard, model.log_time, 1 / prior.life_sd]),
            at.PENALTIES: len(prior.penalty),
            at.PENALTY: prior.penalty,
        }
        if prior.cells is not None:
            design, certain = prior.determinant_parts()
            self.slots |= {at.CELLS: prior.cells.rows.table, at.CELL_COLUMNS: len(prior.columns)}
            self.slots |= {at.CELL_DESIGN: design, at.CELL_BASE: certain}
        self.compiled = self.transformed(np.zeros(likelihood.size), np.eye(likelihood.size))

    def transformed(self, centre: Array, factor: Array) -> Density:
        """Give the compiled part as a function of u, where ``point = centre + factor @ u``."""
        affine = self.prior.model.affine
        moved = np.column_stack([affine[:, :-1] @ factor, affine @ np.append(centre, 1.0)])
        cells = self.prior.cells
        return Density(
            self.likelihood.rows, self.slots | {at.AFFINE: np.ascontiguousarray(moved)}, cells.rows if cells else None
        )

    def _others(self, points: Array) -> Array:
        return sum((belief.log_density(points) for belief in self.prior.others), np.zeros(len(points)))

    def value(self, points: Array) -> Array:
        """Give the log posterior."""
        return np.nan_to_num(self.compiled.value(points) + self._others(points), nan=-np.inf, neginf=-np.inf)

    def __call__(self, points: Array, samples: Array | None = None) -> Jet:
        jet = self.compiled(points)
        if self.prior.cells is not None:
            # The loops give the determinant's gradient and not its curvature, so the gradient is differenced.
            count, size = points.shape
            moves = 1e-5 * np.concatenate([np.eye(size), -np.eye(size)])
            slopes = self.compiled((points[:, None] + moves).reshape(-1, size), order=1).gradient.reshape(
                count, 2, size, size
            )
            with np.errstate(invalid="ignore"):
                bends = (slopes[:, 0] - slopes[:, 1]) / 2e-5
                jet = jet._replace(hessian=(bends + bends.transpose(0, 2, 1)) / 2)
        if self.prior.others:
            jet = Jet(*(own + more for own, more in zip(jet, differences(self._others, points, 2, 1e-4), strict=True)))
        return jet


def _range(name: str, given: Any) -> tuple[float, float]:
    try:
        low, high = map(float, given.split("..") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        raise InputError(f'the prior for "{name}" is {given!r}; give a 95% range LO..HI, such as 0.5..0.9') from None
    if not low < high:
        raise InputError(f'the prior for "{name}" runs from {low:g} to {high:g}; give the lower end first')
    return low, high


def _quantities(model: LifeModel, name: str) -> list[tuple[Quantity, Parameter]]:
    """Find what a prior's name stands for: parameters, or a quantile of life such as ``B10(celsius=130)``."""
    if (life := _LIFE.fullmatch(name.strip())) and name not in model.spec.columns and name not in model.spec.symbols:
        pairs = [part.rpartition("=") for part in (life[2] or "").split(",") if part.strip()]
        use = Use(model, model.conditions({key.strip(): value for key, _, value in pairs}, f"--prior {name}:"))
        scale = model.parameters_at(use.timeline.design[0])["scale"]
        return [(Quantile(use, float(life[1]) / 100), Parameter(name, scale.weights, positive=True))]
    return [(Coefficient(model, parameter), parameter) for parameter in model.lookup(name)]


def _stated(model: LifeModel, given: Mapping[str, Any]) -> tuple[list[Belief], list[str], set[int]]:
    """Read the user's beliefs, and find the entries of theta whose default prior they replace."""
    beliefs, lines, covered = [], [], set()
    found = [
        (quantity, parameter, value)
        for name, value in given.items()
        for quantity, parameter in _quantities(model, name)
    ]
    for quantity, parameter, value in sorted(found, key=lambda item: np.count_nonzero(item[1].weights)):
        involved = [place for place in model.free if abs(parameter.weights[place]) > 1e-12 and place not in covered]
        if not involved:
            raise InputError(f'"{parameter.name}" is already settled by --fix or by other priors; leave out its prior')
        covered.add(involved[0] if involved[0] == 0 else involved[-1])
        if hasattr(value, "owner"):
            if value.ndim:
                raise InputError(
                    f'the prior for "{parameter.name}" is an array; give one distribution, as pm.Gamma.dist(2, 1)'
                )
            beliefs.append(Belief(quantity, distribution=value))
            lines.append(f"{parameter.name}: the PyMC distribution {getattr(value.owner.op, 'name', '')}")
            continue
        ends = _range(parameter.name, value)
        low, high = (parameter.link(end, "--prior") for end in ends)
        beliefs.append(Belief(quantity, (low + high) / 2, (high - low) / (2 * Z95)))
        lines.append(
            f"{parameter.name}: 95% from {ends[0]:g} to {ends[1]:g} ({'lognormal' if parameter.positive else 'normal'})"
        )
    return beliefs, lines, covered


def build_prior(model: LifeModel, given: Any, cells: Cells | None, has_mle: bool = False) -> Prior:
    """Build a prior from "default", "flat", or a mapping from names to ranges or PyMC distributions."""
    if isinstance(given, str) and given == "flat":
        return Prior(model, lines=("flat in the intercept, the coefficients and the logs of the shapes",))
    if not isinstance(given, Mapping | None) and given != "default":
        raise InputError(f'the prior is {given!r}; give "default", "flat", or ranges such as celsius=0.5..0.9')
    stated = dict(given) if isinstance(given, Mapping) else {}
    beliefs, lines, covered = _stated(model, stated)
    left = [place for place in model.free if place not in covered]
    family, unit, weak = model.spec.family, np.eye(model.full), []
    columns = tuple(place for place in left if place <= model.slopes)
    if cells is not None and 0 in left:
        spanned = np.concatenate([cells.design[:, columns], cells.certain[np.ix_(columns, columns)]])
        cells = cells if np.linalg.matrix_rank(spanned, 1e-8) == len(columns) else None
    else:
        cells = None
    factor = "a Jeffreys factor for the censoring"
    for place in (place for place in left if place > 0):
        mean, sd = 0.0, EFFECT_SD
        if place > model.slopes:
            shape = family.shapes[place - 1 - model.slopes]
            ends = family.typical_range(shape)
            mean, sd = float(np.mean(np.log(ends))), float(np.ptp(np.log(ends))) / (2 * Z95)
            weak.append(f"{shape} 95% from {ends[0]:g} to {ends[1]:g}")
            if cells is not None and has_mle and family.spread and family.spread[0] == shape:
                # Dividing a normal in ln(spread) by the spread moves its mean. With no MLE, nothing would resist that.
                mean -= family.spread[1] * sd**2
                factor += " and the spread"
        beliefs.append(Belief(Coefficient(model, Parameter("", unit[place])), mean, sd))
    if left:
        parts = [
            *(["near flat in log life and stress effects"] if columns else []),
            *([factor] if cells else []),
            *weak,
        ]
        lines.append(("the rest: " if stated else "") + f"default ({'; '.join(parts)})")
    return Prior(model, tuple(beliefs), LIFE_SD if 0 in left else np.inf, cells, columns, tuple(lines), bool(stated))
