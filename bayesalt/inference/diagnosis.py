"""Say why a likelihood has no single finite maximum."""

from dataclasses import replace

import numpy as np

from bayesalt.common.errors import Notice, listed
from bayesalt.common.types import Array
from bayesalt.distributions.links import LINKS
from bayesalt.distributions.wrapper import innermost
from bayesalt.engine.density import solve_definite
from bayesalt.inference.newton import Optima
from bayesalt.inference.starts import is_wrapped, only_interior, shape_grid, shape_places
from bayesalt.model.life_model import LifeModel
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.parameters import Role

_FAR_OUT = 5.0  # on a link's scale
_UNLIKE = 3.0  # two populations whose spreads differ twentyfold: the narrow one fits a chance cluster of failures
_SPIKE = 8.0  # a log shape that no real scatter of lives has
_PLATEAU = 1e-4  # a curvature that means a standard error of 100 in log life


def _at_limits(model: LifeModel, points: Array) -> dict[tuple[int, int], Array]:
    """Mark, for each shape's coordinate and each direction in which its family has a limit, the points out there."""
    return {
        (j, direction): direction * points[:, j] > _FAR_OUT
        for j in shape_places(model)
        for direction in (-1, 1)
        if model.entry(j).limit(direction)
    }


def stays_finite(model: LifeModel, optima: Optima) -> Array:
    """Mark where only a shape ran off, in a direction in which the family has a limit."""
    towards_limit = np.zeros(len(optima.value), bool)
    for marked in _at_limits(model, optima.point).values():
        towards_limit |= marked
    rest = model.coordinates(Role.INTERCEPT, Role.SLOPE)
    if rest and towards_limit.any():
        information = -optima.hessian[:, rest][:, :, rest] - 1e-3 * np.eye(len(rest))
        towards_limit &= np.isfinite(solve_definite(information, np.ones(information.shape[:2]))[:, 0])
    if only_interior(model):
        towards_limit &= optima.settled & ~is_spike(model, optima.point)
    return np.asarray(towards_limit & np.isfinite(optima.value))


def spiked_shapes(model: LifeModel, points: Array) -> Array:
    """Mark the coordinates at which the spread has all but vanished, shaped as the points."""
    spiked, limits = np.zeros(points.shape, bool), _at_limits(model, points)
    for j in (j for j in model.coordinates(Role.SHAPE, Role.SHAPE_SLOPE) if model.entry(j).link == "log"):
        spiked[:, j] = np.abs(points[:, j]) > _SPIKE
        for direction in (-1, 1):
            spiked[:, j] &= ~limits.get((j, direction), np.False_)
    for first, second in _mixed_spreads(model):
        spiked[:, first] |= np.abs(points[:, first] - points[:, second]) > _UNLIKE
    return spiked


def _mixed_spreads(model: LifeModel) -> list[tuple[int, int]]:
    """Pair the coordinates of a mixture's two spreads."""
    places = {(model.entry(j).part, model.entry(j).shape): j for j in shape_places(model)}
    return [
        (j, places[part, f"{shape}_2"])
        for (part, shape), j in places.items()
        if (part, f"{shape}_2") in places and innermost(model.entry(j).family).one_peak
    ]


def is_spike(model: LifeModel, points: Array) -> Array:
    """Mark the points at which the likelihood is high only for a density that crowds on a failure or two."""
    return np.asarray(spiked_shapes(model, points).any(axis=1))


def has_ceiling(likelihood: Likelihood, optima: Optima, chosen: Array | slice = slice(None)) -> Array:
    """Mark the ``chosen`` samples whose search found the likelihood's supremum, if perhaps at no finite point.

    A density can grow without end as the spread vanishes, and the search then stops only for want of digits.
    """
    samples = likelihood.samples
    exact = ((samples.lower == samples.upper) & (samples.count > 0)).any(axis=1)[chosen]
    return np.asarray(optima.interior | (optima.settled & ~(exact & is_spike(likelihood.model, optima.point))))


def _moved_by(model: LifeModel, point: Array, directions: Array) -> list[str]:
    """Name the parameters that change along any of the directions."""
    change = (model.theta(point + 1e-4 * directions) - model.theta(point[None])) / 1e-4
    return [p.label for p in model.parameters if np.abs(change @ p.weights).max() > 0.01 * np.linalg.norm(p.weights)]


def _blind_directions(likelihood: Likelihood) -> tuple[Array, Array]:
    """Find directions in which nothing that the test could observe changes, at an unremarkable point."""
    size = likelihood.size
    point = 0.3 * np.cos(1.0 + np.arange(size)) + is_wrapped(likelihood.model) * shape_grid(likelihood.model)[0]
    slopes = likelihood.model.spec.response.seen_directions(likelihood, point)
    slopes = np.vstack([slopes, np.eye(size)[likelihood.model.coordinates(Role.LOT_SD)]])  # it is judged elsewhere
    _, strength, axes = np.linalg.svd(np.vstack([slopes, np.zeros((size, size))]), full_matrices=False)
    return point, axes[strength <= 1e-7 * strength.max()]


def _not_identified(likelihood: Likelihood) -> Notice | None:
    point, blind = _blind_directions(likelihood)
    if not len(blind):
        return None
    model = likelihood.model
    stresses, _ = likelihood.timeline.histories.tested()
    if constant := [name for name, values in stresses.items() if len(set(values)) == 1]:
        cure = f"test at a second level of {listed(constant)}, or fix its coefficient with --fix"
        planned = replace(likelihood.timeline.histories, run=()).tested()[0]
        if any(len(set(planned[name])) > 1 for name in constant):
            cure = f"no unit came to a second step, so check that times count from the test's start; else {cure}"
    elif products := [":".join(pair) for part in model.spec.parts for pair in part.products]:
        cure = (
            f"for the term {listed(dict.fromkeys(products))}, test a square at three levels and a product at all four"
            " corners; or leave it out"
        )
    else:
        cure = model.spec.response.cure_for_blindness(likelihood)
    return Notice(
        "not_identified",
        f"This test cannot separate {listed(_moved_by(model, point, blind))}, so there is no MLE: {cure}.",
    )


def _limit(model: LifeModel, point: Array) -> Notice:
    reached = [key for key, marked in _at_limits(model, point[None]).items() if marked[0]]
    j, direction = max(reached, key=lambda key: abs(point[key[0]]))
    entry = model.entry(j)
    family, simpler = entry.family, entry.limit(direction)
    mode = model.parts[entry.part].spec.mode
    shape = f"{mode}.{entry.shape}" if mode else entry.shape
    end = f"{LINKS[entry.link].domain[direction > 0]:g}".replace("inf", "infinity")
    return Notice(
        "no_mle",
        f"The likelihood is highest as {shape} tends to {end}, where {family.name}"
        f" becomes {simpler}, so there is no MLE. The profile interval for life and the posterior still hold; or fit"
        f" the simpler family, or give {shape} a range with --prior.",
    )


def _plateau(model: LifeModel, information: Array) -> bool:
    """Say whether the search only stopped on a plateau. Near a family's limit its shapes may rightly be flat."""
    kept = model.coordinates(Role.INTERCEPT, Role.SLOPE, Role.SHAPE_SLOPE)
    kept += [j for j in model.coordinates(Role.SHAPE) if not model.entry(j).family.limits]
    kept = [j for j in kept if j not in model.spread_coordinates()]
    return bool(kept) and bool(np.linalg.eigvalsh(information[np.ix_(kept, kept)])[0] < _PLATEAU)


def diagnose(likelihood: Likelihood, best: Optima) -> tuple[Notice | None, bool]:
    """Give the reason for there being no MLE, if there is one, and whether it is only the family's limit."""
    model, samples = likelihood.model, likelihood.samples
    failures = samples.failures[0]
    if not failures.any() and model.free == model.starts:
        return Notice("no_mle", "No unit failed, so the data give a bound on life and no estimate of it."), False
    if not failures.any():
        return (
            Notice(
                "no_mle",
                "No unit failed, so there is no MLE. Test longer or harder, or state what is known with --fix or"
                " --prior. With the shape and the"
                " effect of stress fixed, there is an exact bound.",
            ),
            False,
        )
    spreads = model.spread_coordinates()  # near 0, their logs are flat
    rest = [j for j in range(likelihood.size) if j not in spreads]
    if best.interior[0] and (not rest or np.linalg.eigvalsh(-best.hessian[0][rest][:, rest])[0] > 1e-3):
        return None, False
    if blind := _not_identified(likelihood):
        return blind, False
    if best.interior[0] and not _plateau(model, -best.hessian[0]):
        return None, False
    if stays_finite(model, best)[0]:
        return _limit(model, best.point[0]), True
    unbounded = []
    if np.isfinite(best.hessian).all():
        unbounded = _moved_by(model, best.point[0], np.linalg.eigh(-best.hessian[0])[1][:, :1].T)
    return model.spec.response.why_unbounded(likelihood, best, unbounded), False
