"""Average over the effect of a lot that is not yet made."""

from collections.abc import Callable
from functools import cache

import numpy as np

from bayesalt.common.thinning import thinned
from bayesalt.common.types import Array
from bayesalt.distributions.wrapper import has_spikes, innermost
from bayesalt.model.histories import Timeline
from bayesalt.model.kernels import Kernels

REACH = (-8.0, 7.0)  # of the effect, in its standard deviations
_SHARPEST = 40.0
_FEWEST, _LADDER = 17, 1.25  # numbers of nodes rise by this factor, so that many rows of theta share each
_VALUES_AT_ONCE = 400_000
_QUARTILES = np.log([4 / 3, 4.0])  # as cumulative hazards


@cache
def _rule(rung: int) -> tuple[Array, Array]:
    """Give the trapezoid rule for a standard normal, whose error falls exponentially for a smooth integrand."""
    nodes = np.linspace(*REACH, 1 + int(np.ceil(_FEWEST * _LADDER**rung)))
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


def scatter_within(timeline: Timeline, theta: Array, part: int) -> Array:
    """Give about the least spread of log life within a lot, for each row of theta."""
    own = timeline.model.parts[part]
    family, changes = innermost(own.family), own.varying or own.family.stress_shapes
    conditions = thinned(len(timeline.design), 8) if changes else np.zeros(1, int)
    shapes = timeline.local(theta, conditions, part)[1][: len(family.shapes)]
    if family.spread:
        scatter = np.exp(family.spread[1] * shapes[family.shapes.index(family.spread[0])])
    else:
        early, late = (Kernels(family).log_quantile(hazard, shapes) for hazard in _QUARTILES)
        scatter = (late - early) / np.ptp(np.log(_QUARTILES))
    cornered = has_spikes(own.family) or family.cornered
    return np.asarray(np.broadcast_to(scatter, (len(theta), len(conditions))).min(axis=1) / (3 if cornered else 1))


def over_new_lots(function: Callable[..., Array], timeline: Timeline, theta: Array, *arguments: Array | int) -> Array:
    """Average ``function(timeline, theta, *arguments)``, as it is within a lot, over the lot's effect.

    The arguments broadcast to (rows of theta, anything), and the result starts with those two axes.
    """
    given = [np.atleast_2d(own) for own in arguments]
    rows, width = np.broadcast_shapes((len(theta), 1), *(own.shape for own in given))
    theta, within = np.broadcast_to(theta, (rows, theta.shape[1])), timeline.within_lot()
    with np.errstate(all="ignore"):
        sd = np.exp(theta[:, -1])
        scatter = np.min([scatter_within(timeline, theta, part) for part in timeline.parts], axis=0)
        # The nodes must resolve both the normal curve and the step that a narrow life distribution makes in it.
        sharpness = np.nan_to_num(np.minimum(sd / scatter, _SHARPEST))
        rungs = np.ceil(np.log(np.sqrt(1 + 1.6 * sharpness**2)) / np.log(_LADDER) - 0.05).astype(int)
    places, means = [], []
    for rung in np.unique(rungs):
        (nodes, weights), alike = _rule(rung), np.flatnonzero(rungs == rung)
        at_once = int(np.clip(_VALUES_AT_ONCE // max(width, 1), 1, len(nodes)))
        for own in np.array_split(alike, min(len(alike), 1 + len(alike) * at_once * width // _VALUES_AT_ONCE)):
            total: Array | float = 0.0
            for first in range(0, len(nodes), at_once):
                z, share = nodes[first : first + at_once], weights[first : first + at_once]
                moved = timeline.model.in_lot(theta[own, None], sd[own, None] * z).reshape(-1, theta.shape[1])
                values = function(within, moved, *(a if len(a) == 1 else np.repeat(a[own], len(z), 0) for a in given))
                total = total + np.einsum("dk...,k->d...", values.reshape(len(own), len(z), *values.shape[1:]), share)
            places.append(own)
            means.append(total)
    return np.concatenate(means)[np.argsort(np.concatenate(places))]
