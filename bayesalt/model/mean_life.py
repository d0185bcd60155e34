"""The mean life, and the mean life that remains at an age s.

    mean = ∫ S(t) dt / S(s),   from s on

With no closed form, the integral is a sum of Gauss-Legendre rules over panels of log time. Some edges are quantiles, so
that no panel holds many failures. Any others are evenly spaced, so that none spans a lull, as between two populations.
"""

import numpy as np

from bayesalt.common.types import Array
from bayesalt.distributions.wrapper import layers
from bayesalt.model.curves import hazard_by, log_time_at
from bayesalt.model.histories import Timeline
from bayesalt.model.new_lot import over_new_lots, pooled
from bayesalt.model.quantities import Quantile, age_keys
from bayesalt.model.quantity import Quantity
from bayesalt.model.use import Use

# The cumulative hazards at the quantiles that are edges. The last leaves a share of 1e-29.
_HAZARDS = np.exp([-20, -14, -10, -7, -5, -3.5, -2.5, -1.75, -1.1, -0.5, 0, 0.5, 1, 1.5, 2, 2.5, 3, 3.4, 3.8, 4.2])
# The even edges run between two of those quantiles, which leave out 1e-3 and 5e-6, over at most this much log time.
_EVEN_FROM, _EVEN_TO, _WIDEST, _EVEN_EDGES = 3, 15, 16.0, 33
_EARLIER = np.array([1, 3, 6, 10, 15])  # more edges before those, as the first quantiles are 0 if a few start failed
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_LATEST, _DEEPEST = 700.0, 200.0  # the last log time that a float can hold; how far below the last edge is as good as 0
_ROWS_AT_ONCE = 1000


def _tail(log_quantiles: Array) -> Array:
    """Give the area past the last quantile, where S is taken to fall as a power of time. At 1/t it is infinite."""
    fall, span = _HAZARDS[-1] - _HAZARDS[-2], np.maximum(log_quantiles[:, -1] - log_quantiles[:, -2], 0)
    area = np.exp(log_quantiles[:, -1] - _HAZARDS[-1]) * span / (fall - span)
    return np.where(span < fall * (1 - 1e-6), area, np.inf)


def _edges(timeline: Timeline, log_quantiles: Array) -> Array:
    """Add the even edges, unless the law is a plain one, whose quantiles lie close enough."""
    parts = [timeline.model.parts[part] for part in timeline.parts]
    if timeline.exposure == "constant" and not any(layers(part.family) or part.chance_levels_off for part in parts):
        return log_quantiles
    top = log_quantiles[:, _EVEN_TO]
    even = np.linspace(np.maximum(log_quantiles[:, _EVEN_FROM], top - _WIDEST), top, _EVEN_EDGES, axis=1)
    earlier = np.maximum(even[:, :1] - _EARLIER, log_quantiles[:, :1])
    return np.sort(np.column_stack([log_quantiles, even, earlier]), axis=1)


def _area_between(timeline: Timeline, theta: Array, edges: Array, aged: Array) -> Array:
    """Integrate over panels of log time the survival of units that have met the hazard ``aged``."""
    half = np.diff(edges) / 2
    times = np.exp(edges[:, :-1, None] + half[..., None] * (1 + _NODES))
    hazards = hazard_by(timeline, theta, 0, times.reshape(len(theta), -1))
    surviving = np.exp(aged - hazards).reshape(times.shape)
    return np.asarray(((surviving * times) @ _WEIGHTS * half).sum(axis=1))


def _log_area(timeline: Timeline, theta: Array, age: float) -> Array:
    """Give the log of the integral for each row of theta, within a lot."""
    aged = hazard_by(timeline, theta, 0, np.array([[age]])) if age else np.zeros((len(theta), 1))
    log_quantiles = log_time_at(timeline, theta, 0, aged + _HAZARDS)
    log_area, finite = log_quantiles[:, -1] * np.inf, np.abs(log_quantiles[:, -1]) < _LATEST
    if finite.any():
        log_quantiles = log_quantiles[finite]
        log_quantiles = np.fmax(log_quantiles, np.log(age) if age else log_quantiles[:, -1:] - _DEEPEST)
        before = np.maximum(np.exp(log_quantiles[:, 0]) - age, 0)  # all but 2e-9 of the units live that long
        between = _area_between(timeline, theta[finite], _edges(timeline, log_quantiles), aged[finite])
        log_area[finite] = np.log(before + between + _tail(log_quantiles))
    return np.asarray(log_area)


class Mean(Quantity):
    """The mean life, or after ``survived`` the mean remaining life; infinite where the family has none."""

    is_time, on_log_axis, digits = True, True, 5

    def __init__(self, use: Use, survived: float = 0.0) -> None:
        label = "mean remaining life" if survived else "mean life"
        super().__init__(use.model, use.titled(label), quantity="mean", **use.keys, **age_keys(survived))
        self.use, self.survived = use, survived
        self.smooth = use.timeline.exposure == "constant"

    @property
    def why_undefined(self) -> str:
        return self.use.why_too_late or (
            f"At the fitted values {self.label} is not finite: the tail is too heavy, or not every unit can fail; ask"
            " for a quantile."
        )

    def far_chance(self, side: float, theta: Array) -> tuple[Quantity, Array] | None:
        if side < 0 or not (far := Quantile(self.use, 0.5, self.survived).far_chance(side, theta)):
            return None
        # It is infinite once the share that never fails reaches the last quantile of its integral.
        lasting, _ = far
        return lasting, lasting.working(np.exp(-_HAZARDS[-1:]))

    def gap_of_theta(self, theta: Array, targets: Array) -> Array:
        if self.smooth:
            return super().gap_of_theta(theta, targets)
        # The area under the survival curve, on times that follow the target and so do not move with theta.
        steps = np.arange(-5.5, 5.5, 0.06)
        shares, weights = np.exp(0.4 * np.sinh(steps)), 0.4 * 0.06 * np.cosh(steps)
        hazard = hazard_by(self.use.timeline, theta, 0, self.survived + np.exp(targets)[:, None] * shares)
        surviving = np.nan_to_num(np.exp(self.use.hazard(theta, self.survived)[:, None] - hazard))
        return np.asarray(np.log(surviving @ (shares * weights)))

    def _within_lot(self, timeline: Timeline, theta: Array) -> Array:
        if (part := self.use.alone) and part.family.defines("log_mean"):
            log_scale, shapes = self.model.local(theta, timeline.design, 0, timeline.parts[0])
            log_mean = np.asarray(log_scale + part.kernels.log_mean(shapes))
            if not self.survived or np.isposinf(log_mean).all():  # an infinite mean is so at every age
                return log_mean
        batches = np.array_split(theta, 1 + len(theta) // _ROWS_AT_ONCE)
        with np.errstate(all="ignore"):
            return np.concatenate([_log_area(timeline, batch, self.survived) for batch in batches])

    def _life_left(self, timeline: Timeline, theta: Array, age: Array) -> Array:
        """Give the mean time lived beyond an age, counting as 0 the units that do not reach it."""
        hazard = hazard_by(timeline, theta, 0, age)
        log_mean = self._within_lot(timeline, theta)[:, None]
        return np.where((hazard < 600) & ~np.isnan(log_mean), np.exp(log_mean - hazard), 0.0)

    def of_theta(self, theta: Array) -> Array:
        timeline, theta = pooled(self.use.timeline, theta)
        if not timeline.over_lots:
            return self._within_lot(timeline, theta)
        if self.smooth and not self.survived:  # a lot multiplies every life by one lognormal factor
            return np.asarray(self._within_lot(timeline.within_lot(), theta) + np.exp(2 * theta[:, -1]) / 2)
        left = over_new_lots(self._life_left, timeline, theta, np.array(self.survived))[:, 0]
        return np.asarray(np.log(left) + self.use.hazard(theta, self.survived))
