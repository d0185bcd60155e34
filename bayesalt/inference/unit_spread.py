"""Maximise over the spreads between units and their correlation, whose best values often lie at 0 and at ±1.

The search moves signed spreads, and an angle whose sine is the correlation. Those edges are then ordinary points, and
the correlation can change its sign through a spread of 0.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesalt.common.types import Array
from bayesalt.engine.terms import Jet
from bayesalt.inference.newton import Objective, Optima, maximise
from bayesalt.model.life_model import LifeModel
from bayesalt.model.wear.family import CORRELATION
from bayesalt.model.wear.part import LEAST_SPREAD

_NEARLY_ONE = 1 - 1e-6
# At an edge there is no slope to follow, so a search starts within these.
_LOWEST_START, _CLOSEST_START = 0.1, 0.95
_STEP = 1e-7


def spread_places(model: LifeModel) -> tuple[list[int], list[int]]:
    """Find the coordinates of a point that are the logs of spreads between units, and the correlation's."""
    places = between_units(model)
    turns = [j for j in places if model.entry(j).shape == CORRELATION]
    return [j for j in places if j not in turns], turns


def between_units(model: LifeModel) -> list[int]:
    """Find all the coordinates that say how units differ."""
    spreads = model.spec.wear.spreads if model.spec.wear else ()
    return [j for j in range(len(model.free)) if model.entry(j).shape in spreads]


def at_edges(model: LifeModel, points: Array) -> Array:
    """Mark, shaped as the points, each spread that is 0, and a correlation that is ±1 or that of such a spread."""
    (spreads, turns), marked = spread_places(model), np.zeros(points.shape, bool)
    with np.errstate(all="ignore"):
        shares = (2 * LEAST_SPREAD * np.exp(-points[:, spreads])) ** 2
        marked[:, spreads] = shares >= 1
        for turn in turns:
            marked[:, turn] = np.cosh(points[:, turn]) ** -2 < shares.sum(axis=1) + 8 * (1 - _NEARLY_ONE)
    return marked


def _unfolded(x: Array, spreads: int) -> Array:
    """Take signed spreads, and any angle after them, to the point's coordinates. It takes complex numbers too."""
    signed = np.sinh(x[..., :spreads])
    sizes = np.sqrt(signed**2 + LEAST_SPREAD**2)
    rho = _NEARLY_ONE * np.sin(x[..., spreads:]) * (signed / sizes).prod(axis=-1, keepdims=True)
    return np.concatenate([np.log(sizes), np.arctanh(rho)], axis=-1)


def _jacobian(x: Array, spreads: int) -> Array:
    """Differentiate `_unfolded` by a complex step, which loses no digits. The last axis is the outputs'."""
    return np.asarray(_unfolded(x[..., None, :] + 1e-30j * np.eye(x.shape[-1]), spreads).imag * 1e30)


def climb_units(
    objective: Objective, model: LifeModel, start: Array, tolerance: float, iterations: int, moved: Sequence[int]
) -> Optima:
    """Maximise in the coordinates ``moved``. At an edge the Hessian is that of the others, with -1 in its place."""
    spreads, turns = ([moved.index(j) for j in own if j in moved] for own in spread_places(model))
    places, count = spreads + turns, len(spreads)
    if not places:
        return maximise(objective, start, tolerance, iterations, inexact=True)
    block, steps = np.s_[:, np.array(places)[:, None], places], _STEP * np.eye(len(places))

    def unfolded(x: Array) -> tuple[Array, Array]:
        points, jacobian = x.copy(), np.tile(np.eye(x.shape[1]), (len(x), 1, 1))
        points[:, places], jacobian[block] = _unfolded(x[:, places], count), _jacobian(x[:, places], count)
        return points, jacobian

    def folded(x: Array, problems: Array) -> Jet:
        points, jacobian = unfolded(x)
        jet, near = objective(points, problems), x[:, None, places]
        hessian = jacobian @ jet.hessian @ jacobian.transpose(0, 2, 1)
        bends = (_jacobian(near + steps, count) - _jacobian(near - steps, count)) / (2 * _STEP)
        hessian[block] += np.einsum("bijk,bk->bij", bends, jet.gradient[:, places])
        return Jet(jet.value, np.einsum("bij,bj->bi", jacobian, jet.gradient), hessian)

    with np.errstate(all="ignore"):
        x = np.array(start, float)
        x[:, spreads] = np.arcsinh(np.maximum(np.exp(x[:, spreads]), _LOWEST_START))
        x[:, turns] = np.arcsin(np.clip(np.tanh(x[:, turns]), -_CLOSEST_START, _CLOSEST_START))
        optima = maximise(folded, x, tolerance, iterations, inexact=True)
        points, jacobian = unfolded(optima.point)
        whole = np.zeros((len(x), len(model.free)))
        whole[:, moved] = points
        inside = ~at_edges(model, whole)[:, moved]
        kept, unit = inside[:, :, None] & inside[:, None], np.eye(len(moved))
        back = np.linalg.inv(np.where(kept & np.isfinite(jacobian), jacobian, unit) + 1e-200 * unit)
        hessian = back @ np.where(kept, optima.hessian, -unit) @ back.transpose(0, 2, 1)
    return replace(optima, point=points, hessian=hessian)
