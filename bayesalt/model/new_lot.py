"""Average over the effect of a lot that is not yet made.

S(t) = ∫ φ(z) S(t | ln scale + lot_sd z) dz
"""

from collections.abc import Callable, Iterator
from functools import cache, lru_cache

import numpy as np

from bayesalt.common.roots import solve_increasing
from bayesalt.common.thinning import thinned
from bayesalt.common.types import Array
from bayesalt.distributions.family import Family
from bayesalt.distributions.wrapper import has_spikes, innermost
from bayesalt.model.histories import Timeline
from bayesalt.model.kernels import Kernels

REACH = (-8.0, 7.0)  # of the effect, in its standard deviations
_SHARPEST = 40.0
_FEWEST, _GROWTH = 17, 1.25  # numbers of nodes rise by this factor, so that many rows of theta share each
_VALUES_AT_ONCE = 100_000
_QUARTILES = np.log([4 / 3, 4.0])  # as cumulative hazards


@cache
def _rule(refinement: int) -> tuple[Array, Array]:
    """Give the trapezoid rule for a standard normal, whose error falls exponentially for a smooth integrand."""
    nodes = np.linspace(*REACH, 1 + int(np.ceil(_FEWEST * _GROWTH**refinement)))
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


def _refinements(sharpness: Array) -> Array:
    """Choose rules that resolve both the normal curve, and the step that a narrow life distribution makes in it."""
    needed = np.sqrt(1 + 1.3 * np.nan_to_num(np.minimum(sharpness, _SHARPEST)) ** 2)
    return np.asarray(np.ceil(np.log(needed) / np.log(_GROWTH) - 0.05).astype(int))


@lru_cache(maxsize=64)
def _quantile_curve(family: Family, hazard: float) -> Callable[[Array], Array]:
    """Tabulate a standardised log quantile in a new lot, against asinh of lot_sd over the spread within a lot."""
    from scipy.interpolate import CubicSpline

    grid, kernels = np.linspace(0, np.arcsinh(_SHARPEST), 250), Kernels(family)
    (nodes, weights), ratio = _rule(_refinements(np.array(_SHARPEST)).item()), np.sinh(grid)

    def excess(log_life: Array) -> Array:
        within = kernels.cumulative_hazard(np.minimum(log_life[:, None] - ratio[:, None] * nodes, 700), [0.0])
        failed = -np.expm1(-within) @ weights
        return np.asarray(
            np.log(np.where(failed < 0.5, -np.log1p(-failed), -np.log(np.exp(-within) @ weights)) / hazard)
        )

    low, high = (kernels.log_quantile(hazard, [0.0]) + z * (ratio + 1e-9) for z in REACH)
    curve: Callable[[Array], Array] = CubicSpline(
        grid, solve_increasing(excess, low, high, 1e-12), bc_type=("clamped", "not-a-knot"), extrapolate=False
    )
    return curve


def tabulated_log_quantile(family: Family, hazard: float, log_scale: Array, shape: Array, log_sd: Array) -> Array:
    """Give a new lot's log quantile quickly, where log life has only a location and a spread; NaN beyond the table."""
    assert family.spread is not None
    spread = np.exp(family.spread[1] * shape)
    return np.asarray(log_scale + spread * _quantile_curve(family, hazard)(np.arcsinh(np.exp(log_sd) / spread)))


def scatter_within(timeline: Timeline, theta: Array, part: int) -> Array:
    """Give about the least spread of log life within a lot, for each row of theta."""
    way = timeline.model.parts[part]
    family, changes = innermost(way.family), way.varying or way.family.stress_shapes
    conditions = thinned(len(timeline.design), 8) if changes else np.zeros(1, int)
    shapes = timeline.local(theta, conditions, part)[1][: len(family.shapes)]
    if family.spread:
        scatter = np.exp(family.spread[1] * shapes[family.shapes.index(family.spread[0])])
    else:
        early, late = (way.plain_kernels.log_quantile(hazard, shapes) for hazard in _QUARTILES)
        scatter = (late - early) / np.ptp(np.log(_QUARTILES))
    cornered = has_spikes(way.family) or family.cornered
    return np.asarray(np.broadcast_to(scatter, (len(theta), len(conditions))).min(axis=1) / (3 if cornered else 1))


def rules_for(timeline: Timeline, theta: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Yield some rows of theta, with the nodes and weights of the rule for a standard normal effect that suits them."""
    with np.errstate(all="ignore"):
        scatter = np.min([scatter_within(timeline, theta, part) for part in timeline.parts], axis=0)
        refinements = _refinements(np.exp(theta[:, -1]) / scatter)
    for refinement in np.unique(refinements):
        yield np.flatnonzero(refinements == refinement), *_rule(refinement)


def over_effects(function: Callable[..., Array], timeline: Timeline, theta: Array, *arguments: Array | int) -> Array:
    """Average ``function(theta, effects, *arguments)`` over the lot's effect.

    The arguments broadcast to (rows of theta, anything). The effects are shaped (rows, nodes), and so are the first
    two axes of the function's result.
    """
    given = [np.atleast_2d(argument) for argument in arguments]
    rows, width = np.broadcast_shapes((len(theta), 1), *(argument.shape for argument in given))
    theta = np.broadcast_to(theta, (rows, theta.shape[1]))
    with np.errstate(all="ignore"):
        sd = np.exp(theta[:, -1])
    places, means = [], []
    for alike, nodes, weights in rules_for(timeline, theta):
        at_once = int(np.clip(_VALUES_AT_ONCE // max(width, 1), 1, len(nodes)))
        for batch in np.array_split(alike, min(len(alike), 1 + len(alike) * at_once * width // _VALUES_AT_ONCE)):
            total: Array | float = 0.0
            for first in range(0, len(nodes), at_once):
                z, share = nodes[first : first + at_once], weights[first : first + at_once]
                values = function(theta[batch], sd[batch, None] * z, *(a if len(a) == 1 else a[batch] for a in given))
                total = total + (share @ values.reshape(len(batch), len(z), -1)).reshape(len(batch), *values.shape[2:])
            places.append(batch)
            means.append(total)
    return np.concatenate(means)[np.argsort(np.concatenate(places))]


def over_new_lots(function: Callable[..., Array], timeline: Timeline, theta: Array, *arguments: Array | int) -> Array:
    """Average ``function(timeline, theta, *arguments)``, as it is within a lot, over the lot's effect."""
    within = timeline.within_lot()

    def in_each(rows: Array, effects: Array, *given: Array) -> Array:
        moved = timeline.model.in_lot(rows[:, None], effects).reshape(effects.size, -1)
        values = function(within, moved, *(a if len(a) == 1 else np.repeat(a, effects.shape[1], 0) for a in given))
        return values.reshape(*effects.shape, *values.shape[1:])

    return over_effects(in_each, timeline, theta, *arguments)


def pooled(timeline: Timeline, theta: Array) -> tuple[Timeline, Array]:
    """Fold a new lot's effect into that of its units where they have one, which leaves nothing to average over."""
    wider = timeline.model.parts[0].absorbing(theta, theta[:, -1]) if timeline.over_lots else None
    return (timeline, theta) if wider is None else (timeline.within_lot(), wider)
