"""Where to start searching. The model is centred on the data, so the origin is a fair start for all but the shapes."""

from itertools import product

import numpy as np

from bayesalt.common.thinning import thinned
from bayesalt.common.types import Array
from bayesalt.distributions.wrapper import has_spikes, innermost, layers
from bayesalt.engine.density import solve_definite
from bayesalt.inference.newton import Objective, is_finite
from bayesalt.model.life_model import LifeModel
from bayesalt.model.parameters import Role

_MOST_STARTS = 120


def shape_places(model: LifeModel) -> list[int]:
    """Give the coordinates of a point that are shapes."""
    return model.coordinates(Role.SHAPE)


def is_wrapped(model: LifeModel) -> bool:
    """Say whether some part has a threshold, a susceptible share or a second population."""
    return any(layers(part.family) for part in model.parts)


def only_interior(model: LifeModel) -> bool:
    """Say whether the likelihood has spikes, so that only an interior peak counts."""
    return any(has_spikes(part.family) for part in model.parts)


def has_ridges(model: LifeModel) -> bool:
    """Say whether some family's likelihood may have several peaks in its own free shapes."""
    return any(not innermost(model.entry(j).family).one_peak for j in shape_places(model))


def shape_grid(model: LifeModel) -> Array:
    """Give points that spread the free shapes over the range in which peaks are found: one part's at a time."""
    places = shape_places(model)
    by_part = [[j for j in places if model.entry(j).part == part] for part in range(len(model.parts))]
    axes = {
        j: model.parts[model.entry(j).part].starts(model.entry(j).shape, len(of_part))
        for of_part in by_part
        for j in of_part
    }
    usual = np.zeros(len(model.free))
    usual[places] = [axes[j][0] for j in places]
    grids = [usual[None]]
    for of_part in by_part:
        combinations = np.array(list(product(*(axes[j] for j in of_part[:6])))[1:]).reshape(
            -1, max(1, len(of_part[:6]))
        )
        grids.append(np.tile(usual, (min(len(combinations), _MOST_STARTS), 1)))
        grids[-1][:, of_part[:6]] = combinations[thinned(len(combinations), _MOST_STARTS), : len(of_part)]
    return np.concatenate(grids)


def wide_starts(model: LifeModel) -> Array:
    """Give the grid of shapes, and that with the effects of stress tilted. A mixture's first part starts early."""
    grid, tilt = shape_grid(model), np.zeros(len(model.free))
    tilt[model.coordinates(Role.SLOPE)] = 1.5
    for j in (j for j in shape_places(model) if model.entry(j).shape == "median_ratio"):
        for intercept in (k for k in model.coordinates(Role.INTERCEPT) if model.entry(k).part == model.entry(j).part):
            grid[:, intercept] = -0.7 * np.exp(grid[:, j])
    return np.concatenate([grid, grid + tilt, grid - tilt]) if tilt.any() else grid


def promising_starts(objective: Objective, model: LifeModel, start: Array) -> Array:
    """For each problem, move the shapes to the grid point from which one step in the rest would climb highest."""
    places = shape_places(model)
    rest = [j for j in range(start.shape[1]) if j not in places]
    best, loglik = start.copy(), np.full(len(start), -np.inf)
    for shapes in (start[:, places], *shape_grid(model)[:, places]):
        trial = start.copy()
        trial[:, places] = shapes
        jet = objective(trial, np.arange(len(start)))
        reached = jet.value
        with np.errstate(all="ignore"):
            if rest:
                slope = jet.gradient.take(rest, axis=1)
                step = solve_definite(-jet.hessian.take(rest, axis=1).take(rest, axis=2), slope)
                step[~(np.abs(step) < 2).all(axis=1)] = 0
                trial[:, rest] += step
                reached = reached + (slope * step).sum(axis=1) / 2
        higher = is_finite(jet) & (reached > loglik)
        np.copyto(best, trial, where=higher[:, None])
        np.copyto(loglik, reached, where=higher)
    return best
