"""The hazard that a life test's survivors have yet to meet. A tested lot's effect is integrated out, given its data.

P(survives t more) = ∫ exp(H(age | u) - H(age + t | u)) p(u | the lot's data) du
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bayesalt.common.types import Array
from bayesalt.engine.groups import hermite_rule
from bayesalt.model.curves import hazard_by, log_age, part_hazard, part_log_time
from bayesalt.model.forecast import Forecast
from bayesalt.model.histories import Timeline
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.new_lot import rules_for
from bayesalt.model.relations import FIELD
from bayesalt.model.samples import Samples
from bayesalt.model.tested import Tested
from bayesalt.model.use import Use, named_lot
from bayesalt.responses.lives.field import rows_from

_SHORTEST_SPAN = 1e-6  # of an age
_LOG_OLDEST = 690.0  # near the largest float
_NODES = 15
_HAZARDS_AT_ONCE = 10_000_000


class SurvivorForecast(Forecast):
    """Survivors are of one kind if they share their lot, their stress and their age. A use may name one lot.

    Where there are returns from the field, only its survivors count.
    """

    def __init__(self, tested: Timeline, samples: Samples, use: Use | None, time: float) -> None:
        kept = np.isinf(samples.upper[0]) & (samples.count[0] > 0) & rows_from(FIELD, tested, samples)
        if use is not None and (lot := named_lot(tested.model, use.history)) is not None:
            kept &= samples.lot[0] == lot
        columns = np.column_stack([samples.lot[0], samples.history[0], samples.lower[0]])
        kinds, index = np.unique(columns[kept], axis=0, return_inverse=True)
        super().__init__(tested.within_lot(), np.bincount(index.ravel(), samples.count[0, kept]), use, time)
        self.lots, self.history, self.age = kinds[:, 0].astype(int), kinds[None, :, 1].astype(int), kinds[None, :, 2]
        self.whole = Likelihood(tested.only(range(len(tested.model.parts))), samples) if tested.over_lots else None

    def _accrued(self, timeline: Timeline, theta: Array, history: Array | int, age: Array) -> Array:
        """Give the hazard that accrues in the further time. One that is lost in rounding beside the age is scaled."""
        span = np.maximum(self.time, _SHORTEST_SPAN * age)
        before, after = (hazard_by(timeline, theta, history, time) for time in (age, age + span))
        return np.where(np.isinf(after), np.inf, np.maximum(after - before, 0) * (self.time / span))

    def _hazards(self, theta: Array, kinds: Array | slice) -> Array:
        """Give the hazards of some kinds, for a theta that holds their lot's effect."""
        history, age = self.history[:, kinds], self.age[:, kinds]
        if self.use is None:
            return self._accrued(self.timeline, theta, history, age)
        if self.model.spec.exposure == "hazard":
            return self._accrued(self.use.timeline.within_lot(), theta, 0, age)
        total = np.zeros((len(theta), age.shape[1]))
        for part in self.timeline.parts:  # a survivor is as old, in use, as a unit that has the same wear
            in_use = self.use.timeline.within_lot().only([part])
            worn, kernels = hazard_by(self.timeline.only([part]), theta, history, age), self.model.parts[part].kernels
            shapes = in_use.local(theta, 0, part)[1]
            log_before = np.minimum(kernels.log_quantile(worn, shapes), _LOG_OLDEST)
            log_further = log_age(in_use, theta, 0, np.array([[self.time]]), part)
            log_span = np.maximum(log_further, np.log(_SHORTEST_SPAN) + log_before)
            before, after = (
                kernels.cumulative_hazard(z, shapes) for z in (log_before, np.logaddexp(log_before, log_span))
            )
            accrued = np.maximum(after - np.where(worn > 0, before, 0), 0) * np.exp(log_further - log_span)
            total += np.where(np.isinf(after), np.inf, accrued)
        return total

    def ages_over(self, theta: Array, part: int, hazard: Array) -> Array:
        """Give each kind's age at the end, over the age at which it meets some hazard of a part, in the typical lot."""
        timeline, history = (self.use.timeline, 0) if self.use else (self.timeline, self.history)
        age = self.age
        if self.use and self.model.spec.exposure != "hazard":
            worn = part_hazard(self.timeline, theta, self.history, self.age, part)
            age = np.exp(part_log_time(timeline, theta, history, worn, part))
        return np.ravel((age + self.time) / np.exp(part_log_time(timeline, theta, history, hazard, part)))

    @cached_property
    def _tested(self) -> dict[int, Tested]:
        assert self.whole is not None
        return {lot: Tested.lot(self.whole, lot) for lot in np.unique(self.lots).tolist()}

    def _rules(self, tested: Tested, theta: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Yield some rows of theta, with effects of one lot and the logs of their weights before its data."""
        sd = np.exp(theta[:, -1:])
        if tested.alone.samples.failures.any():
            (likeliest, factor), (nodes, weights) = tested.normal(theta), hermite_rule(_NODES)
            effects = likeliest[:, :, 0] + factor[:, :, 0, 0] * nodes
            yield np.arange(len(theta)), effects, np.log(weights) - (effects / sd) ** 2 / 2
            return
        # Survivors alone only cut off the short lives, so what is known of the effect is far from normal.
        assert self.whole is not None
        for alike, nodes, weights in rules_for(self.whole.timeline, theta):
            batches = min(len(alike), 1 + len(alike) * len(nodes) * len(self.count) // _HAZARDS_AT_ONCE)
            yield from ((rows, sd[rows] * nodes, np.log(weights)) for rows in np.array_split(alike, batches))

    def _by_effect(self, theta: Array) -> Iterator[tuple[Array, Array, Array, Array]]:
        """For each lot, yield rows of theta, its kinds, the weights of some effects, and the kinds' hazards at each."""
        for lot, tested in self._tested.items():
            kinds = np.flatnonzero(self.lots == lot)
            for rows, effects, log_weights in self._rules(tested, theta):
                moved = self.model.in_lot(theta[rows, None], effects).reshape(effects.size, -1)
                log_mass = tested.alone.value(moved).reshape(effects.shape) + log_weights
                mass = np.exp(log_mass - log_mass.max(axis=1, keepdims=True))
                hazards = self._hazards(moved, kinds).reshape(*effects.shape, -1)
                yield rows, kinds, mass / mass.sum(axis=1, keepdims=True), hazards

    def log_hazards(self, theta: Array) -> Array:
        if self.whole is None:
            return np.log(self._hazards(theta, slice(None)))
        hazards = np.empty((len(theta), len(self.count)))
        for rows, kinds, weights, given in self._by_effect(theta):
            least = given.min(axis=1)
            hazards[np.ix_(rows, kinds)] = least - np.log1p(
                np.einsum("rn,rnk->rk", weights, np.nan_to_num(np.expm1(least[:, None] - given)))
            )
        return np.log(hazards)

    def shared_variance(self, theta: Array) -> float:
        variance = 0.0
        for _, kinds, (weights,), (given,) in self._by_effect(theta) if self.whole else ():
            expected = -np.expm1(-given) @ self.count[kinds]
            variance += float(weights @ (expected - weights @ expected) ** 2)
        return variance
