"""The stress at which a quantile of life has a wanted value: a thermal index, or a derating."""

from collections.abc import Sequence

import numpy as np

from bayesalt.common import limits
from bayesalt.common.types import Array, Stresses
from bayesalt.data.headers import temperature_unit
from bayesalt.data.profiles import stress_array
from bayesalt.model.curves import log_time_at
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.life_model import LifeModel
from bayesalt.model.quantity import Quantity
from bayesalt.model.relations import Term

_STEPS = 60
_HOTTEST = 3000.0  # in kelvin; nothing that is tested survives it


class SolvedStress(Quantity):
    """The value of one stress, with the ``others`` held, at which a share ``p`` fails by ``life``."""

    smooth = False  # it is a ratio of coefficients, so values are tested through the life that they give

    def __init__(
        self, model: LifeModel, term: Term, others: Stresses, p: float, life: float, parts: Sequence[int] | None = None
    ) -> None:
        p, life = limits.probability("--quantile", p), limits.positive("--life", life)
        label = f"{term.column} for B{100 * p:.6g} = {life:,.10g}"
        super().__init__(model, label, quantity="stress", name=term.column, p=p, life=life, use=others)
        self.term, self.others, self.hazard, self.log_life = term, others, -np.log1p(-p), np.log(life)
        self.parts = parts
        low, high = model.ranges[term.column]
        ends = term.working(np.array([low, high]))
        self.centre, self.width = ends.mean(), np.ptp(ends) or 0.1 * abs(ends[0]) or 1.0
        signed = low <= 0 or term.rule.temperature or temperature_unit(term.column) or "temp" in term.column.lower()
        least, most = -np.inf, np.inf
        if not signed and term.rule.domain[0] < 0:
            least = 0.0
        if term.rule.temperature:
            most = np.log(_HOTTEST)
        elif term.is_humidity and high <= 100 and term.relation != "logit":
            most = term.working(1.0 if high <= 1 else 100.0)
        self.possible = least, most

    @property
    def why_undefined(self) -> str:
        return (
            f'No possible value of "{self.term.column}" gives B{100 * self.keys["p"]:.6g} = {self.keys["life"]:,.10g}.'
        )

    def natural(self, working: Array) -> Array:
        return self.term.from_working(working)

    def _excess(self, theta: Array, working: Array) -> tuple[Array, Array]:
        """Give by how much log life is above its aim at each row's own stress, and its slope in that stress."""
        step = 1e-2 * self.width
        values = self.natural(working[:, None] + [-step, 0, step]).ravel()
        stresses = {name: np.repeat(stress_array([own]), len(values)) for name, own in self.others.items()}
        timeline = Timeline(self.model, Histories(stresses | {self.term.column: values}, len(values)), self.parts)
        index = np.arange(len(values)).reshape(-1, 3)
        below, here, above = log_time_at(timeline, theta, index, np.full(index.shape, self.hazard)).T
        return here - self.log_life, (above - below) / (2 * step)

    def gap_of_theta(self, theta: Array, targets: Array) -> Array:
        excess, slope = self._excess(theta, targets)
        return np.asarray(-excess / slope)

    def of_theta(self, theta: Array) -> Array:
        working, active = np.full(len(theta), self.centre), np.arange(len(theta))
        for number in range(_STEPS):
            excess, slope = self._excess(theta[active], working[active])
            reach = self.width * (1 + number)
            move = np.clip(-excess / slope, -reach, reach)
            lost = ~np.isfinite(move)
            working[active] += np.where(lost, 0, move)
            working[active[lost]] = np.copysign(np.inf, working[active[lost]] - self.centre)
            if not len(active := active[np.abs(move) > 1e-10 * self.width]):
                break
        working[active] = np.copysign(np.inf, working[active] - self.centre)
        return working
