"""What the data say of one tested lot's own effect, given the parameters."""

from dataclasses import replace

import numpy as np

from bayesalt.common.types import Array
from bayesalt.engine.groups import Groups
from bayesalt.engine.terms import Jet
from bayesalt.inference.interval import Interval, normal_quantile
from bayesalt.inference.mle import Mle
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.quantity import Quantity, differences

_DEGREES = 6
_STEPS = 6  # nine proposals in ten are accepted, so the start is then forgotten
_STEP = 1e-3  # of differences; the mode is not smooth on a much finer scale


class TestedLot:
    """One lot of a sample. Its methods take rows of theta."""

    __test__ = False  # for pytest, which goes by the name

    def __init__(self, likelihood: Likelihood, number: int) -> None:
        self.model, self.rows = likelihood.model, np.flatnonzero(likelihood.samples.lot[0] == number)
        self._alone = Likelihood(likelihood.timeline.within_lot(), likelihood.samples.rows(self.rows), raw=True)
        groups = Groups(np.zeros((1, len(self.rows)), np.int64), 1, self.model.full - 1, 1)
        self._integrated = replace(self._alone.density, groups=groups)

    def jet(self, theta: Array, effects: Array, order: int = 2) -> Jet:
        """Give the log-likelihood of its rows at some effects, with derivatives in theta."""
        return self._alone(self.model.in_lot(theta, effects), order=order)

    def likeliest(self, theta: Array) -> tuple[Array, Array]:
        """Give the likeliest effect, and the spread about it."""
        _, mode, spread = self._integrated.each_group(theta)
        return mode[:, 0], spread[:, 0]

    def draw(self, theta: Array, rng: np.random.Generator) -> Array:
        """Draw an effect for each row of theta, by Metropolis steps with Student t proposals about the mode."""
        (mode, spread), sd = self.likeliest(theta), np.exp(theta[:, -1])
        effects, weight = mode, np.full(len(theta), -np.inf)
        with np.errstate(all="ignore"):
            for _ in range(_STEPS):
                t = rng.standard_t(_DEGREES, len(theta))
                trial = mode + spread * t
                height = self.jet(theta, trial, 0).value - (trial / sd) ** 2 / 2
                trial_weight = height + (_DEGREES + 1) / 2 * np.log1p(t**2 / _DEGREES)
                taken = trial_weight - weight > -rng.standard_exponential(len(theta))
                effects, weight = np.where(taken, trial, effects), np.where(taken, trial_weight, weight)
        return effects

    def value_at(self, quantity: Quantity, points: Array, spreads: float = 0.0) -> Array:
        """Give a quantity of this lot at the likeliest effect, or some spreads from it."""
        theta = self.model.theta(points)
        mode, spread = self.likeliest(theta)
        with np.errstate(all="ignore"):
            return quantity.of_theta(self.model.in_lot(theta, mode + spreads * spread))

    def wald(self, mle: Mle, quantity: Quantity, level: float) -> Interval:
        """Give the interval that adds the effect's variance to the parameters' (Booth and Hobert, 1998)."""
        mle.require()
        # A quantity with kinks is differenced over a stretch that spans many of them.
        point, step = mle.point[None], _STEP if quantity.smooth else 0.1
        jet = differences(lambda points: self.value_at(quantity, points), point, 1, step)
        own = (self.value_at(quantity, point, 1.0) - self.value_at(quantity, point, -1.0))[0] / 2
        estimate, se = float(jet.value[0]), float(np.sqrt(jet.gradient[0] @ mle.covariance @ jet.gradient[0] + own**2))
        bounds = estimate + normal_quantile(level) * se * np.array([-1, 1])
        return Interval.of(quantity, estimate, bounds, se * quantity.slope(np.array([estimate])).item())


def lot_centring(likelihood: Likelihood, point: Array) -> tuple[Array, Array]:
    """Approximate each lot's log-likelihood near a point by ``pull * u - precision * u**2 / 2`` in its effect u.

    Give the precisions, and the pulls as affine functions of theta.
    """
    model, precisions, pulls = likelihood.model, [], []
    theta, effect = model.theta(point[None]), model.in_lot(np.zeros(model.full), np.ones(()))
    for number in range(len(model.spec.lots)):
        lot = TestedLot(likelihood, number)
        mode, _ = lot.likeliest(theta)
        _, (gradient,), (hessian,) = lot.jet(theta, mode)
        precision, slopes = -effect @ hessian @ effect, effect @ hessian
        pull = np.append(slopes, gradient @ effect + precision * mode[0] - slopes @ theta[0])
        usable = precision > 0 and np.isfinite(pull).all()
        precisions.append(precision if usable else 0.0)
        pulls.append(pull if usable else np.zeros(len(pull)))
    return np.array(precisions), np.array(pulls)
