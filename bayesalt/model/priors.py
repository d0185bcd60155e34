"""Priors: the default, the flat one, engineers' ranges and PyMC distributions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np

from bayesalt.common.errors import InputError
from bayesalt.common.numerals import as_given, digits_apart, number
from bayesalt.common.types import Array
from bayesalt.distributions.links import LINKS
from bayesalt.engine.density import LogDeterminant
from bayesalt.model.life_model import LifeModel
from bayesalt.model.lookup import addressed, read_conditions, stated_parameters
from bayesalt.model.parameters import Parameter, Role
from bayesalt.model.quantities import Quantile
from bayesalt.model.quantity import Coefficient, Quantity
from bayesalt.model.refusals import Refusal
from bayesalt.model.use import Use

Z95 = NormalDist().inv_cdf(0.975)
# Standard deviations of the default prior, in ln(time): of life at the test's centre, and of each stress's effect
# from the centre to the edge of its tested range.
LIFE_SD, EFFECT_SD = 8.0, 6.0
# The same for a stress's effect on a shape, by the shape's link.
_SHAPE_EFFECT_SD = {"log": 1.0, "identity": 1.0, "loglog": 1.0, "logit": 2.5}
# The central 95% of the default prior of lot_sd: from lots that differ by a few per cent to ones that differ fiftyfold.
LOT_SD_RANGE = (0.04, 4.0)
_LIFE = re.compile(r"B(\d+\.?\d*|\.\d+)\s*(?:\((.*)\))?", re.I)


@dataclass(frozen=True, eq=False)
class Belief:
    """A prior on one quantity: normal on its working scale, or a PyMC distribution on its natural one."""

    quantity: Quantity
    mean: float = 0.0
    sd: float = 1.0
    distribution: Any = None
    tilt: float = 0.0  # the density is multiplied by exp(tilt * working value), which is a part of the Jeffreys factor
    is_range: bool = False  # given as one by the user

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_compiled"}

    @property
    def is_linear_normal(self) -> bool:
        """Whether the engine can evaluate it."""
        return self.distribution is None and isinstance(self.quantity, Coefficient)

    def graph(self, working: Any) -> Any:
        """Give the log density of the working value, in PyTensor."""
        import pymc as pm
        import pytensor.tensor as pt

        if self.distribution is None:
            return pm.logp(pm.Normal.dist(self.mean, self.sd), working)
        link = LINKS[self.quantity.parameter.link if isinstance(self.quantity, Coefficient) else "log"]
        return pm.logp(self.distribution, link.to_natural(pt, working)) + link.log_slope(pt, working)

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
    """A prior on a model's points: independent beliefs, perhaps times a Jeffreys-type determinant.

    ``centred`` lists the intercepts' coordinates that are normal about the centre of the test.
    """

    model: LifeModel
    beliefs: tuple[Belief, ...] = ()
    centred: tuple[int, ...] = ()
    determinant: LogDeterminant | None = None
    lines: tuple[str, ...] = ()
    informed: bool = False
    lost: bool = False  # a saved fit keeps the draws of a PyMC prior, but not the prior itself

    @property
    def flat(self) -> bool:
        """Whether the MAP is the MLE."""
        return not self.beliefs and not self.centred

    @property
    def ranges(self) -> list[Belief]:
        """The beliefs that the user gave as ranges."""
        return [belief for belief in self.beliefs if belief.is_range]

    @property
    def others(self) -> list[Belief]:
        """The beliefs that only PyMC can evaluate."""
        return [belief for belief in self.beliefs if not belief.is_linear_normal]

    @property
    def point_squares(self) -> Array:
        """The z-score of each centred coordinate, as an affine function of the point."""
        return np.eye(len(self.model.free) + 1)[list(self.centred)] / LIFE_SD

    @property
    def squares(self) -> Array:
        """The z-score of each linear normal belief, as an affine function of theta. A tilt only moves its mean."""
        rows = [
            np.append(b.quantity.parameter.weights, b.quantity.parameter.offset - b.mean - b.tilt * b.sd**2) / b.sd
            for b in self.beliefs
            if b.distribution is None and isinstance(b.quantity, Coefficient)
        ]
        return np.array(rows).reshape(-1, self.model.full + 1)


def read_range(name: str, given: Any) -> tuple[float, float]:
    """Read the ends of a user's 95% range."""
    try:
        low, high = map(float, given.split("..") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        raise InputError(f'the prior for "{name}" is {given!r}; give a 95% range LO..HI, such as 0.5..0.9') from None
    if not low < high:
        raise InputError(
            f'the prior for "{name}" runs from {as_given(low)} to {as_given(high)}; give the lower end first'
        )
    return low, high


def _life(model: LifeModel, name: str) -> tuple[Quantity, Parameter] | None:
    """Read a name such as ``B10(celsius=130)``, if it is one."""
    parts, bare = addressed(model, name.strip())
    if not (life := _LIFE.fullmatch(bare)) or name in model.spec.columns or name in model.spec.symbols:
        return None
    if len(parts) > 1:
        raise InputError(f'a prior on life is for one failure mode; name it, as in "{model.modes[0]}.{bare}"')
    if not model.parts[parts[0]].kernels.has_quantile_graph:
        raise Refusal.LIFE_PRIOR.error()
    stresses = model.conditions(read_conditions(life[2] or ""), f"--prior {name}:")
    use, scale = Use(model, stresses, model.parts[parts[0]].spec.mode), model.parameters_at(stresses, parts[0])["scale"]
    use.timeline = use.timeline.within_lot()  # with lots, the belief is about the typical one
    return Quantile(use, float(life[1]) / 100), Parameter(name, scale.weights, link="log")


def _stated(model: LifeModel, given: Mapping[str, Any]) -> tuple[list[Belief], list[str], set[int]]:
    """Read the user's beliefs, and find the entries of theta whose default prior they replace."""
    beliefs, lines, covered = [], [], set()
    lives = {name: life for name in given if (life := _life(model, name))}
    statements = [(*life, given[name]) for name, life in lives.items()]
    plain = {name: value for name, value in given.items() if name not in lives}
    statements += [(Coefficient(model, p), p, given[name]) for p, name in stated_parameters(model, plain, central=True)]
    for quantity, parameter, value in sorted(statements, key=lambda item: np.count_nonzero(item[1].weights)):
        name = parameter.label
        is_weighed = np.abs(parameter.weights) > 1e-12 * np.abs(parameter.weights).max()
        involved = [place for place in model.free if is_weighed[place] and place not in covered]
        if not involved:
            raise InputError(f'"{name}" is already settled by --fix or by other priors; leave out its prior')
        covered.add(model.pivot(involved))
        if hasattr(value, "owner"):
            if value.ndim:
                raise InputError(f'the prior for "{name}" is an array; give one distribution, as pm.Gamma.dist(2, 1)')
            beliefs.append(Belief(quantity, distribution=value))
            lines.append(f"{name}: the PyMC distribution {getattr(value.owner.op, 'name', '')}")
            continue
        ends = read_range(name, value)
        low, high = (replace(parameter, floor=-np.inf).to_linear(end, "--prior") for end in ends)
        beliefs.append(Belief(quantity, (low + high) / 2, (high - low) / (2 * Z95), is_range=True))
        kind = {"identity": "normal", "log": "lognormal"}.get(parameter.link, f"{parameter.link}-normal")
        lines.append(f"{name}: 95% from {as_given(ends[0])} to {as_given(ends[1])} ({kind})")
    return beliefs, lines, covered


def _restricted(
    cells: LogDeterminant | None, model: LifeModel, left: list[int]
) -> tuple[LogDeterminant | None, set[int]]:
    """Keep the determinant's columns for the scales whose intercept has the default prior. Give their parts too."""
    parts, columns = set[int](), list[int]()
    for part, start in enumerate(model.starts if cells else ()):
        of_scale = [
            p for p in left if model.entries[p].part == part and model.entries[p].role in (Role.INTERCEPT, Role.SLOPE)
        ]
        assert cells is not None
        spanned = np.concatenate([cells.design[:, of_scale], cells.base[np.ix_(of_scale, of_scale)]])
        if start in left and np.linalg.matrix_rank(spanned, 1e-8) == len(of_scale):
            parts.add(part)
            columns += of_scale
    if cells is None or not columns:
        return None, parts
    return LogDeterminant(cells.rows, cells.design[:, columns], cells.base[np.ix_(columns, columns)]), parts


def build_prior(model: LifeModel, given: Any, cells: LogDeterminant | None, has_mle: bool = False) -> Prior:
    """Build a prior from "default", "flat", or a mapping from names to ranges or PyMC distributions.

    ``cells`` is the Jeffreys factor, with a column for each entry of theta.
    """
    if isinstance(given, str) and given == "flat":
        return Prior(model, lines=("flat in the intercept, the coefficients and the logs of the shapes",))
    if not isinstance(given, Mapping | None) and given != "default":
        raise InputError(f'the prior is {given!r}; give "default", "flat", or ranges such as celsius=0.5..0.9')
    stated = dict(given) if isinstance(given, Mapping) else {}
    beliefs, lines, covered = _stated(model, stated)
    left = [place for place in model.free if place not in covered]
    (determinant, weighed), weak, factor = (
        _restricted(cells, model, left),
        [],
        "all multiplied by a Jeffreys factor for what the test can show",
    )
    for place in (place for place in left if place not in model.starts):
        entry, mean, sd, tilt = model.entries[place], 0.0, EFFECT_SD, 0.0
        if entry.role is Role.LOT_SD:
            linear = np.log(LOT_SD_RANGE) + model.origins[place]
            mean, sd = float(linear.mean()), float(np.ptp(linear)) / (2 * Z95)
            weak.append("lot_sd 95% from {:.3g} to {:.3g}".format(*np.exp(linear)))
        elif entry.role is Role.SHAPE_SLOPE:
            sd = _SHAPE_EFFECT_SD[entry.link]
            weak.append(f"weak in the effect of stress on {entry.shape}")
        elif entry.role is Role.SHAPE:
            (ends, linear), spread = model.parts[entry.part].typical(entry.shape), entry.family.spread
            mean, sd = float(linear.mean()), float(np.ptp(linear)) / (2 * Z95)
            low, high = (number(end, digits_apart(ends[0], ends[1], 4)) for end in ends)
            weak.append(f"{entry.shape} 95% from {low} to {high}")
            if entry.part in weighed and has_mle and spread and spread[0] == entry.shape:
                tilt = -spread[1]  # it divides by the spread; with no MLE, nothing would resist that
                factor = "all multiplied by a Jeffreys factor for the censoring and the spread"
        beliefs.append(Belief(Coefficient(model, Parameter("", np.eye(model.full)[place])), mean, sd, tilt=tilt))
    if left:
        scales = any(model.entries[place].role in (Role.INTERCEPT, Role.SLOPE) for place in left)
        parts = ["near flat in log life and stress effects"] if scales else []
        parts += [*dict.fromkeys(weak), *([factor] if determinant else [])]
        lines.append(("the rest: " if stated else "") + f"default ({'; '.join(parts)})")
    centred = tuple(model.free.index(place) for place in model.starts if place in left)
    return Prior(model, tuple(beliefs), centred, determinant, tuple(lines), bool(stated))
