"""Maximum likelihood: starts, the search for the global maximum, and refits of resamples.

MLE = argmax l(point),   covariance = (-Hessian of l)⁻¹
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesalt.common.cores import in_slices
from bayesalt.common.errors import Notice, Unavailable
from bayesalt.common.types import Array
from bayesalt.engine.density import solve_definite
from bayesalt.engine.terms import Jet
from bayesalt.inference.diagnosis import diagnose, has_ceiling, is_spike, stays_finite
from bayesalt.inference.group_faults import edge_notice, inseparable_lots
from bayesalt.inference.newton import Objective, Optima, best_of, maximise
from bayesalt.inference.spreads import at_edges, climb
from bayesalt.inference.starts import has_ridges, only_interior, promising_starts, shape_grid, wide_starts
from bayesalt.model.life_model import LifeModel
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.parameters import NO_PART, Role
from bayesalt.model.quantity import Coefficient, Quantity

RESAMPLE_TOLERANCE = 1e-6
_WORTH_A_THREAD = 400  # resamples


def search(objective: Objective, model: LifeModel, thorough: bool, with_prior: bool = False) -> Optima:
    """Find the highest maximum for one sample. With a prior, lot_sd cannot be 0."""

    def climbed(starts: Array) -> Optima:
        if with_prior:
            return maximise(objective, starts, 1e-9 if model.is_inexact else 1e-12, inexact=model.is_inexact)
        return climb(objective, model, starts)

    def with_spreads(starts: Array) -> Array:
        for place in model.coordinates(Role.LOT_SD):
            starts = np.concatenate([starts, starts[:1], starts[:1]])
            starts[:, place] = np.log([*[0.3] * (len(starts) - 2), 0.05, 1.5])  # there may be a peak at 0 and another
        return starts

    if not thorough:
        origins = with_spreads(np.zeros((1, len(model.free))))
        if (first := best_of(climbed(origins), len(origins))).interior[0]:
            return first
    optima = climbed(with_spreads(wide_starts(model)))
    if only_interior(model):
        peaks = optima.interior & ~is_spike(model, optima.point)
        # With no interior peak, a climb to a spike shows that the family's limit is no maximum either.
        optima = optima[peaks] if peaks.any() else replace(optima, interior=peaks)
    return best_of(optima, len(optima.value))


@dataclass(frozen=True, eq=False)
class Mle:
    """The maximum for one sample, or the reason that there is none.

    With ``at_limit`` the likelihood is highest as a shape runs off. Life itself is then still well defined. With any
    other fault, ``point`` is where the search stopped, and ``bounded`` says whether ``loglik`` is the supremum.
    """

    likelihood: Likelihood
    point: Array
    loglik: float
    hessian: Array
    fault: Notice | None = None
    at_limit: bool = False
    bounded: bool = True

    @property
    def describes_life(self) -> bool:
        """Whether there is an MLE, or at least a maximum at the family's limit."""
        return self.fault is None or self.at_limit

    @cached_property
    def at_boundary(self) -> bool:
        """Whether the maximum is at an edge of the spreads between lots or units."""
        return self.describes_life and bool(at_edges(self.likelihood.model, self.point[None]).any())

    @property
    def boundary_notice(self) -> Notice:
        """What to say if it is."""
        return edge_notice(self.likelihood.model, self.point)

    def is_at_boundary(self, quantity: Quantity) -> bool:
        """Say whether a quantity is a parameter whose estimate lies there, and so has no standard error."""
        model = self.likelihood.model
        if not self.at_boundary:
            return False
        marked = np.flatnonzero(at_edges(model, self.point[None])[0]).tolist()
        return isinstance(quantity, Coefficient) and quantity.label in [model.entry(j).shape for j in marked]

    def require(self) -> None:
        """Raise unless there is an MLE."""
        if self.fault:
            raise Unavailable(self.fault.code, self.fault.message)

    def determines(self, quantity: Quantity) -> bool:
        """Say whether a quantity has one best value: it must not change along a direction that the data leave free."""
        if self.fault is None or (self.at_limit and quantity.of_life):
            return True
        if self.at_limit or not self.bounded or not self.likelihood.samples.failures.any():
            return False
        gradient = quantity.jet(self.point[None]).gradient[0]
        curvature, axes = np.linalg.eigh(-self.hessian)
        return bool(np.linalg.norm(gradient @ axes[:, curvature < 1e-3]) < 1e-3 * np.linalg.norm(gradient))

    def has_peak_for(self, quantity: Quantity) -> bool:
        """Say whether there is a maximum for all that a quantity rests on, which may be one failure mode alone."""
        model, mode = self.likelihood.model, quantity.sole_mode
        if self.describes_life or mode is None or not self.bounded:
            return self.describes_life
        of_mode = [
            j
            for j in range(len(self.point))
            if model.parts[model.entry(j).part].spec.mode == mode and model.entry(j).part != NO_PART
        ]
        return bool(of_mode) and bool(np.linalg.eigvalsh(-self.hessian[np.ix_(of_mode, of_mode)])[0] > 1e-2)

    @cached_property
    def covariance(self) -> Array:
        """The inverse of the observed information."""
        if self.fault is None and (np.diag(inverse := np.linalg.inv(-self.hessian)) > 0).all():
            return inverse
        # Even at an MLE, shapes may lie on a ridge whose curvature is rounding error, of either sign.
        curvature, axes = np.linalg.eigh(-self.hessian)
        return np.asarray(axes / np.maximum(curvature, 1e-2 if self.fault else 1e-10) @ axes.T)


def from_optimum(likelihood: Likelihood, best: Optima) -> Mle:
    """Judge the end of a search."""
    point = best.point[0]
    if fault := inseparable_lots(likelihood) or likelihood.model.spec.response.inseparable(likelihood):
        return Mle(likelihood, point, float(best.value[0]), best.hessian[0], fault, bounded=False)
    fault, at_limit = diagnose(likelihood, best)
    as_found = fault or at_edges(likelihood.model, best.point).any()
    return Mle(
        likelihood,
        point,
        float(best.value[0]),
        best.hessian[0] if as_found else likelihood(point[None]).hessian[0],
        fault,
        at_limit,
        not fault or at_limit or bool(has_ceiling(likelihood, best)[0]),
    )


def fit_mle(likelihood: Likelihood) -> Mle:
    """Maximise one sample's likelihood."""
    model = likelihood.model
    thorough = has_ridges(model) or model.spec.response.may_have_several_peaks(likelihood)
    return from_optimum(likelihood, search(likelihood, likelihood.model, thorough))


@dataclass(frozen=True, eq=False)
class Refits:
    """The maxima of many samples. ``at_limit`` marks those at the family's limit, which are usable too."""

    optima: Optima
    at_limit: Array

    @property
    def usable(self) -> Array:
        """Mark the samples that give an estimate."""
        return np.asarray(self.optima.interior | self.at_limit)

    def standard_errors(self, gradient: Array) -> Array:
        """Give the delta-method standard error of a quantity with these gradients."""
        information = -self.optima.hessian + 1e-5 * self.at_limit[:, None, None] * np.eye(gradient.shape[1])
        return np.sqrt(np.einsum("bi,bi->b", gradient, solve_definite(information, gradient)))


def refit(likelihood: Likelihood, start: Array, chosen: Array | None = None) -> Refits:
    """Maximise every sample of a batch, or those ``chosen``, from the point that generated it."""
    model = likelihood.model
    starts = np.tile(start, (len(likelihood.samples.count), 1))
    if has_ridges(model):
        starts = promising_starts(likelihood, model, starts)
    samples = np.arange(len(starts)) if chosen is None else chosen
    starts = starts[samples]

    def climbed(batch: slice) -> Optima:
        def objective(points: Array, problems: Array) -> Jet:
            return likelihood(points, samples[batch][problems])

        return climb(objective, model, starts[batch], RESAMPLE_TOLERANCE, 80)

    # One thread can take its steps while another evaluates.
    threads = 1 if model.spec.effects else len(starts) // _WORTH_A_THREAD
    optima = Optima.joined(in_slices(climbed, len(starts), threads, all_cores=True))
    some = likelihood.samples.failures[samples].any(axis=1)
    optima.interior[~some | (only_interior(model) & is_spike(model, optima.point))] = False
    return Refits(optima, ~optima.interior & some & stays_finite(model, optima))


def searched_again(likelihood: Likelihood, fits: Refits) -> Array:
    """Mark the samples that have an MLE, after a search from every start for those that ended at the family's limit."""
    has_mle, again, grid = fits.optima.interior.copy(), np.flatnonzero(fits.at_limit), shape_grid(likelihood.model)
    if len(again):
        owners = np.repeat(again, len(grid))
        starts = np.tile(grid, (len(again), 1))
        optima = climb(
            lambda points, problems: likelihood(points, owners[problems]), likelihood.model, starts, 1e-9, 100
        )
        has_mle[again] = best_of(optima, len(grid)).interior
    return has_mle
