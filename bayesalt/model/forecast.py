"""The failures to expect among a test's survivors."""

from collections.abc import Sequence

import numpy as np

from bayesalt.common import limits
from bayesalt.common.errors import InputError
from bayesalt.common.types import Array
from bayesalt.model.curves import hazard_by, log_time_at
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.life_model import LifeModel
from bayesalt.model.quantity import Quantity
from bayesalt.model.samples import Samples
from bayesalt.model.use import Use

_CHANCES_AT_ONCE = 1_000_000


class Forecast(Quantity):
    """The expected failures among the survivors in a further ``time``: at their own stress, or moved to ``use``.

    The working scale is the log of the hazard that would give their mean chance of failing.
    """

    bounded = True

    def __init__(
        self,
        model: LifeModel,
        histories: Histories,
        lives: Samples,
        use: Use | None,
        time: float,
        parts: Sequence[int] | None = None,
    ) -> None:
        self.time, self.use = limits.positive("--forecast", time), use
        kept = np.isinf(lives.upper[0]) & (lives.count[0] > 0)
        if not kept.any():
            raise InputError("every unit has failed, so there are no survivors to forecast; leave out --forecast")
        rows, index = np.unique(np.column_stack([lives.history[0], lives.lower[0]])[kept], axis=0, return_inverse=True)
        self.history, self.age = rows[None, :, 0].astype(int), rows[None, :, 1]
        self.count, self.timeline = np.bincount(index.ravel(), lives.count[0, kept]), Timeline(model, histories, parts)
        keys = {"time": self.time, "survivors": int(self.count.sum()), "use": use and use.shown}
        super().__init__(model, f"failures in {time:,.10g}", quantity="forecast", **keys)

    def chances(self, theta: Array) -> Array:
        """Give each kind of survivor's chance of failing."""
        worn = hazard_by(self.timeline, theta, self.history, self.age)
        if self.use is None:
            later = hazard_by(self.timeline, theta, self.history, self.age + self.time)
        elif self.model.spec.exposure == "hazard":
            worn, later = (hazard_by(self.use.timeline, theta, 0, self.age + more) for more in (0, self.time))
        else:  # a survivor is as old, in use, as a unit that has the same wear
            later = np.zeros(worn.shape)
            for part in self.timeline.parts:
                in_use, own = (
                    self.use.timeline.only([part]),
                    hazard_by(self.timeline.only([part]), theta, self.history, self.age),
                )
                later += hazard_by(in_use, theta, 0, np.exp(log_time_at(in_use, theta, 0, own)) + self.time)
        return np.asarray(np.where(np.isinf(later), 1.0, -np.expm1(worn - later)))

    def of_theta(self, theta: Array) -> Array:
        batches = np.array_split(theta, 1 + len(theta) * len(self.count) // _CHANCES_AT_ONCE)
        share = np.concatenate([self.chances(batch) @ self.count for batch in batches if len(batch)]) / self.count.sum()
        return np.asarray(np.log(-np.log1p(-np.minimum(share, 1))))

    def natural(self, working: Array) -> Array:
        return np.asarray(-self.count.sum() * np.expm1(-np.exp(working)))

    def working(self, expected: Array) -> Array:
        """Undo `natural`."""
        return np.asarray(np.log(-np.log1p(-np.clip(expected / self.count.sum(), 0, 1))))
