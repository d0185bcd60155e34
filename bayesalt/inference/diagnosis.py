"""Say why a likelihood has no single finite maximum."""

import numpy as np

from bayesalt.common.errors import Notice, listed
from bayesalt.common.thinning import thinned
from bayesalt.common.types import Array
from bayesalt.inference.newton import Optima
from bayesalt.model.life_model import LifeModel
from bayesalt.model.likelihood import Likelihood, Samples
from bayesalt.native.runtime import solve_definite

_SPIKE = 8.0  # a log shape that no real scatter of lives has
_MOST_ROWS = 2000
_PLATEAU = 1e-4  # a curvature that means a standard error of 100 in log life


def shape_places(model: LifeModel) -> list[int]:
    """Give the coordinates of a point that are log shapes."""
    return [j for j, place in enumerate(model.free) if place > model.slopes]


def stays_finite(model: LifeModel, optima: Optima) -> Array:
    """Mark where only a shape ran off, in a direction in which the family has a limit."""
    family, places = model.spec.family, shape_places(model)
    towards_limit = np.zeros(len(optima.value), bool)
    for j in places:
        shape = family.shapes[model.free[j] - 1 - model.slopes]
        for direction in (-1, 1):
            if (shape, direction) in family.limits:
                towards_limit |= direction * optima.point[:, j] > 5
    rest = [j for j in range(len(model.free)) if j not in places]
    if rest and towards_limit.any():
        information = -optima.hessian[:, rest][:, :, rest] - 1e-3 * np.eye(len(rest))
        towards_limit &= np.isfinite(solve_definite(information, np.ones(information.shape[:2]))[:, 0])
    return np.asarray(towards_limit & np.isfinite(optima.value))


def has_ceiling(likelihood: Likelihood, optima: Optima) -> Array:
    """Mark the samples whose search found the likelihood's full height, if perhaps at no finite point.

    A density can grow without end as the spread vanishes, and the search then stops only for want of digits.
    """
    samples, shapes = likelihood.samples, optima.point[:, shape_places(likelihood.model)]
    exact = ((samples.lower == samples.upper) & (samples.count > 0)).any(axis=1)
    spike = exact & (np.abs(shapes) > _SPIKE).any(axis=1)
    return np.asarray(optima.interior | (optima.settled & ~spike))


def _moved_by(model: LifeModel, point: Array, directions: Array) -> list[str]:
    """Name the parameters that change along any of the directions."""
    change = (model.theta(point + 1e-4 * directions) - model.theta(point[None])) / 1e-4
    return [p.name for p in model.parameters if np.abs(change @ p.weights).max() > 0.01 * np.linalg.norm(p.weights)]


def _blind_directions(likelihood: Likelihood) -> tuple[Array, Array]:
    """Find directions in which nothing that the test could observe changes, at an unremarkable point."""
    lower, upper, _, count, history = (field[0] for field in likelihood.samples)
    watched = np.where((lower == upper).any(), likelihood.samples.latest[0], 0)
    times = np.concatenate([lower, upper, 0.8 * watched, 0.55 * watched, 0.3 * watched])
    seen = np.unique(
        np.column_stack([times, np.tile(history, 5)])[np.isfinite(times) & (times > 0) & np.tile(count > 0, 5)], axis=0
    )
    seen = seen[thinned(len(seen), _MOST_ROWS)]
    survivors = Likelihood(likelihood.timeline, Samples.of(seen[:, 0], np.inf, 0.0, 1.0, seen[:, 1].astype(int)))
    size = likelihood.size
    point = 0.3 * np.cos(1.0 + np.arange(size))
    with np.errstate(all="ignore"):
        up, down = (np.log(-survivors.each(point + sign * 1e-5 * np.eye(size))) for sign in (1, -1))
        slopes = np.nan_to_num((up - down).T / 2e-5, nan=0.0, posinf=0.0, neginf=0.0)
    _, strength, axes = np.linalg.svd(np.vstack([slopes, np.zeros((size, size))]), full_matrices=False)
    return point, axes[strength <= 1e-7 * strength.max()]


def _not_identified(likelihood: Likelihood) -> Notice | None:
    point, blind = _blind_directions(likelihood)
    if not len(blind):
        return None
    model, samples = likelihood.model, likelihood.samples
    stresses, _ = likelihood.timeline.histories.tested()
    if constant := [name for name, values in stresses.items() if len(set(values)) == 1]:
        cure = f"test at a second level of {listed(constant)}, or fix its coefficient with --fix"
    elif (samples.lower == samples.upper).any():
        cure = "vary each stress on its own, test at more levels, or fix a parameter with --fix"
    elif likelihood.timeline.exposure != "constant":
        cure = "inspect twice a step, or fix " + ("δ" if model.spec.factors else "a parameter") + " with --fix"
    else:
        cure = "inspect at more times or more stresses, or fix a parameter with --fix"
    return Notice(
        "not_identified",
        f"This test cannot separate {listed(_moved_by(model, point, blind))}, so there is no MLE: {cure}.",
    )


def _limit(model: LifeModel, point: Array) -> Notice:
    family = model.spec.family
    shapes = {family.shapes[model.free[j] - 1 - model.slopes]: point[j] for j in shape_places(model)}
    reached = [
        (abs(log), shape, int(np.sign(log))) for shape, log in shapes.items() if (shape, np.sign(log)) in family.limits
    ]
    _, shape, direction = max(reached)
    simpler = family.limits[shape, direction]
    return Notice(
        "no_mle",
        f"The likelihood is highest as {shape} tends to {'infinity' if direction > 0 else '0'}, where {family.name}"
        f" becomes {simpler}, so there is no MLE. The profile interval for life and the posterior still hold; or fit"
        f" the simpler family, or give {shape} a range with --prior.",
    )


def _plateau(model: LifeModel, information: Array) -> bool:
    """Say whether the search only stopped on a plateau. Near a family's limit its shapes may rightly be flat."""
    kept = [j for j in range(len(information)) if not (model.spec.family.limits and j in shape_places(model))]
    return bool(kept) and bool(np.linalg.eigvalsh(information[np.ix_(kept, kept)])[0] < _PLATEAU)


def diagnose(likelihood: Likelihood, best: Optima) -> tuple[Notice | None, bool]:
    """Give the reason for there being no MLE, if there is one, and whether it is only the family's limit."""
    model, samples = likelihood.model, likelihood.samples
    failures = samples.failures[0]
    if not failures.any() and model.free == [0]:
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
    if best.interior[0] and (not likelihood.size or np.linalg.eigvalsh(-best.hessian[0])[0] > 1e-3):
        return None, False
    if blind := _not_identified(likelihood):
        return blind, False
    if best.interior[0] and not _plateau(model, -best.hessian[0]):
        return None, False
    if stays_finite(model, best)[0]:
        return _limit(model, best.point[0]), True
    cause = "The data do not bound the parameters"
    if np.isfinite(best.hessian).all():
        flattest = np.linalg.eigh(-best.hessian[0])[1][:, :1].T
        cause = f"The data do not bound {listed(_moved_by(model, best.point[0], flattest)) or 'the parameters'}"
    if (
        model.slopes
        and likelihood.timeline.exposure == "constant"
        and len(np.unique(samples.history[0, failures > 0])) == 1
    ):
        cause = "All failures are at one stress, so the effect of stress has no bound"
    elif failures.sum() == 1:
        cause = "One failure cannot show both the typical life and its spread"
    return (
        Notice(
            "no_mle",
            f"{cause}: the likelihood has no finite maximum. The methods profile and calibrated give any bound that it"
            " does set. Get more failures, or state what is known with --fix or --prior.",
        ),
        False,
    )
