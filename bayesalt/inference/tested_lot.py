"""Intervals for a quantity of one tested lot, whose effect u is no parameter.

Wald:  var = g' Σ g + var(q | data, theta),   at the likeliest u (Booth and Hobert, 1998)
    Profile:  L(theta, z) = L(the other lots | theta) × L(this lot | theta, u = lot_sd z) × φ(z)

The second is Lee and Nelder's (1996) h-likelihood for this one lot. It is profiled and calibrated as any likelihood is,
and each simulated test draws that lot anew.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bayesalt.common.types import Array
from bayesalt.engine.terms import Jet
from bayesalt.inference.bootstrap import Resampler
from bayesalt.inference.calibrated import calibrated_bounds
from bayesalt.inference.interval import Interval, normal_quantile
from bayesalt.inference.mle import Mle
from bayesalt.inference.profile import profile_bounds
from bayesalt.inference.spreads import climb
from bayesalt.model.effects import LOT
from bayesalt.model.histories import Timeline
from bayesalt.model.life_model import LifeModel
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.parameters import NO_PART, Entry, Role
from bayesalt.model.quantity import Quantity, differences
from bayesalt.model.samples import Samples
from bayesalt.model.tested import STEP, Tested


def value_in_lot(likelihood: Likelihood, quantity: Quantity, points: Array, spreads: float = 0.0) -> Array:
    """Give a tested lot's quantity at the likeliest effect, or some spreads from it."""
    assert quantity.lot is not None
    model, theta = likelihood.model, likelihood.model.theta(points)
    likeliest, factor = Tested.lot(likelihood, quantity.lot).normal(theta)
    with np.errstate(all="ignore"):
        return quantity.of_theta(model.in_lot(theta, likeliest[:, 0, 0] + spreads * factor[:, 0, 0, 0]))


def wald_in_lot(mle: Mle, quantity: Quantity, level: float) -> Interval:
    """Give the interval that adds the effect's variance to the parameters'."""
    mle.require()
    # A quantity with kinks is differenced over a stretch that spans many of them.
    point, step = mle.point[None], STEP if quantity.smooth else 0.1
    value = partial(value_in_lot, mle.likelihood, quantity)
    jet, of_effect = differences(value, point, 1, step), (value(point, 1.0) - value(point, -1.0))[0] / 2
    estimate, se = (
        float(jet.value[0]),
        float(np.sqrt(jet.gradient[0] @ mle.covariance @ jet.gradient[0] + of_effect**2)),
    )
    bounds = estimate + normal_quantile(level) * se * np.array([-1, 1])
    return Interval.of(quantity, estimate, bounds, se * quantity.slope(np.array([estimate])).item())


@dataclass(frozen=True, eq=False)
class _WithEffect(LifeModel):
    """A model whose theta has one more entry, before ln(lot_sd), which is the lot's effect."""

    @cached_property
    def entries(self) -> list[Entry]:
        *others, spread = super().entries
        return [*others, Entry(Role.LOT_EFFECT, "lot_effect", self.spec.family, part=NO_PART), spread]

    def stacked(self, designs: Sequence[Array]) -> Array:
        design = super().stacked(designs)
        design[:, :, self.moved_local, self.full - 2] = 1.0
        return design

    @cached_property
    def central_design(self) -> Array:
        return LifeModel.stacked(self, [part.central_design[None] for part in self.parts])


class _JointLikelihood(Likelihood):
    """The h-likelihood. In a point, the further entry is z."""

    def __init__(self, timeline: Timeline, samples: Samples, lot: int) -> None:
        in_lot = samples.lot == lot
        super().__init__(timeline, replace(samples, count=samples.count * ~in_lot))
        self.samples, self.lot, (self.place,) = samples, lot, self.model.coordinates(Role.LOT_EFFECT)
        rows = replace(samples, count=samples.count * in_lot).rows(in_lot.any(axis=0))
        self._of_lot = Likelihood(timeline.within_lot(), rows)

    def __call__(self, points: Array, samples: Array | None = None, order: int = 2) -> Jet:
        place, z, log_sd_slopes = self.place, points[:, self.place], self.model.affine[-1, :-1]
        sd, along = np.exp(points @ log_sd_slopes + self.model.affine[-1, -1]), np.eye(self.size)[place]
        without_effect = points * (1 - along)
        others, of_lot = (
            self.density(without_effect, samples, order),
            self._of_lot(without_effect + np.outer(sd * z, along), samples, order),
        )
        value = others.value + of_lot.value - z**2 / 2
        if not order:
            return others._replace(value=value)
        jacobian = np.tile(np.eye(self.size), (len(points), 1, 1))  # of the lot's point, in which u takes z's place
        jacobian[:, place] = sd[:, None] * (along + np.outer(z, log_sd_slopes))
        gradient = (
            others.gradient * (1 - along) + np.einsum("bi,bij->bj", of_lot.gradient, jacobian) - np.outer(z, along)
        )
        if order == 1:
            return Jet(value, gradient, others.hessian)
        crossed = np.outer(along, log_sd_slopes)
        of_u = sd[:, None, None] * (crossed + crossed.T + z[:, None, None] * np.outer(log_sd_slopes, log_sd_slopes))
        hessian = others.hessian * np.outer(1 - along, 1 - along) - np.outer(along, along)
        hessian += (
            jacobian.transpose(0, 2, 1) @ of_lot.hessian @ jacobian + of_lot.gradient[:, place, None, None] * of_u
        )
        return Jet(value, gradient, hessian)

    def value(self, points: Array, samples: Array | None = None) -> Array:
        return np.nan_to_num(self(points, samples, 0).value, nan=-np.inf, neginf=-np.inf)

    def resampled(self, design: Any, point: Array, count: int, rng: np.random.Generator) -> tuple[Likelihood, Array]:
        points = np.tile(point, (count, 1))
        points[:, self.place] = 0.0
        theta = self.model.theta(points[:1])
        effects = self.model.new_effects(theta, count, rng, {})
        points[:, self.place] = effects[LOT][:, self.lot, 0] / np.exp(theta[0, -1])
        samples = design.draw(self.timeline, theta, count, rng, effects)
        return _JointLikelihood(self.timeline, samples, self.lot), points


class _InLot(Quantity):
    """A tested lot's quantity, as a function of the parameters and of z."""

    def __init__(self, model: LifeModel, quantity: Quantity) -> None:
        super().__init__(model, quantity.label, **quantity.keys)
        self.quantity, self.lot, self.smooth = quantity, None, quantity.smooth
        self.ends, self.resolved = quantity.ends, quantity.resolved
        self.is_chance, self.harmful = quantity.is_chance, quantity.harmful

    @property
    def why_undefined(self) -> str:
        return self.quantity.why_undefined

    @property
    def steadily_moved_by(self) -> Sequence[int]:
        return self.quantity.steadily_moved_by

    def steps_from(self, side: float) -> Array:
        return self.quantity.steps_from(side)

    def far_chance(self, side: float, theta: Array) -> tuple[Quantity, Array] | None:
        far = self.quantity.far_chance(side, self._in_lot(theta))
        return far and (_InLot(self.model, far[0]), far[1])

    def as_chance(self, working: float) -> tuple[Quantity, Array]:
        chance, target = self.quantity.as_chance(working)
        return _InLot(self.model, chance), target

    def _in_lot(self, theta: Array) -> Array:
        return self.quantity.model.in_lot(np.delete(theta, -2, axis=1), theta[:, -2] * np.exp(theta[:, -1]))

    def of_theta(self, theta: Array) -> Array:
        return self.quantity.of_theta(self._in_lot(theta))

    def gap_of_theta(self, theta: Array, targets: Array) -> Array:
        return self.quantity.gap_of_theta(self._in_lot(theta), targets)


def _joint_maximum(mle: Mle, lot: int) -> Mle:
    timeline, samples = mle.likelihood.timeline, mle.likelihood.samples
    model = _WithEffect(timeline.model.spec, timeline.model.parts, timeline.model.ranges)
    joint = _JointLikelihood(Timeline(model, timeline.histories, timeline.parts), samples, lot)
    best = climb(joint, model, np.insert(mle.point, joint.place, 0.0)[None])
    return replace(mle, likelihood=joint, point=best.point[0], loglik=float(best.value[0]), hessian=best.hessian[0])


def interval_in_lot(mle: Mle, quantity: Quantity, method: str, level: float, resampler: Resampler) -> Interval:
    """Give the interval of "wald", "profile" or "calibrated". All share the estimate at the MLE."""
    assert quantity.lot is not None
    if method == "wald":
        return wald_in_lot(mle, quantity, level)
    if method not in ("profile", "calibrated"):
        quantity.require_no_lot()
    mle.require()
    joint = _joint_maximum(mle, quantity.lot)
    in_lot = _InLot(joint.likelihood.model, quantity)
    if method == "profile":
        bounds, note = profile_bounds(joint, in_lot, level), ""
    else:
        bounds, note = calibrated_bounds(joint, in_lot, level, resampler)
    return Interval.of(quantity, float(value_in_lot(mle.likelihood, quantity, mle.point[None])[0]), bounds, note=note)
