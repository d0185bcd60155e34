"""The stress at which a quantile of life has a wanted value: a thermal index, or a derating.

B(p | stress, the other stresses) = life
"""

from functools import cached_property
from typing import Self

import numpy as np

from bayesalt.common import limits
from bayesalt.common.numerals import Show, as_asked, timed
from bayesalt.common.roots import solve_increasing
from bayesalt.common.types import Array, Stresses
from bayesalt.data.profiles import Profile, stress_array
from bayesalt.data.stress_headers import temperature_unit
from bayesalt.model.curves import hazard_by, log_time_at
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.quantities import Quantile
from bayesalt.model.quantity import Quantity
from bayesalt.model.relations import Term
from bayesalt.model.use import Use

_STEPS = 60
_INWARD = np.array([15.0, 4, 1, 0, -1, -4, -15])  # in widths of the tested range
_HOTTEST = 3000.0  # in kelvin; nothing that is tested survives it
_LOWEST_SHARE = 0.1  # of the lowest tested. Below it 1 / stress is so large that a search ends only for want of digits


class SolvedStress(Quantity):
    """The value of one stress, with the ``others`` held, at which a share ``p`` fails by ``life``."""

    smooth = False  # it is a ratio of coefficients, so values are tested through the life that they give

    def __init__(self, term: Term, others: Stresses | Profile, p: float, life: float, tested: Timeline) -> None:
        p, life = limits.probability("--quantile", p), limits.positive("--life", life)
        label = f"{term.column} for B{100 * p:.6g} = {as_asked(life)}"
        model, shown = tested.model, {"profile": others.to_dict()} if isinstance(others, Profile) else others
        super().__init__(
            model, label, quantity="stress", name=term.column, p=p, life=float(life), use=shown, **tested.left_out
        )
        self.term, self.others, self.hazard, self.log_life = term, others, -np.log1p(-p), np.log(life)
        self.parts, self.life = tested.parts, life
        low, high = model.ranges[term.column]
        self.size = max(abs(low), abs(high)) or 1.0
        self._unit = self.size if term.rule.domain[0] < 0 else 1.0  # searches need a working scale of ordinary size
        ends = self.working(np.array([low, high]))
        self.centre, self.width = ends.mean(), np.ptp(ends) or 0.1 * abs(ends[0]) or 1.0
        signed = low <= 0 or term.rule.temperature or temperature_unit(term.column) or "temp" in term.column.lower()
        least, most = -np.inf, np.inf
        if not signed and term.rule.domain[0] < 0:
            least = 0.0
        if term.rule.temperature or term.relation == "reciprocal":
            least = ends[0] + np.log(_LOWEST_SHARE)
        if term.rule.temperature:
            most = np.log(_HOTTEST)
        elif term.is_humidity and high <= 100 and term.relation != "logit":
            most = float(self.working(np.array(1.0 if high <= 1 else 100.0)))
        self.possible = least, most
        if any(model.parts[part].chance_levels_off for part in self.parts):
            self.ends = (-np.inf, np.inf)

    @property
    def why_undefined(self) -> str:
        quantile = f"B{100 * self.keys['p']:.6g}"
        cure = f" Ask for {quantile} itself, to see if it is longer or shorter than that." if self.ends else ""
        return f'No possible value of "{self.term.column}" gives {quantile} = {self.life:,.10g}.{cure}'

    def at_end_in_words(self, end: float) -> str:
        return f"the estimate is {'above' if end > 0 else 'below'} every possible value"

    def natural(self, working: Array) -> Array:
        return self.term.from_working(working * self._unit)

    def working(self, natural: Array) -> Array:
        return np.asarray(self.term.working(natural) / self._unit)

    def from_twin(self, twin: Self, working: Array) -> Array:
        with np.errstate(all="ignore"):
            stress = twin.natural(working)
            least, most = self.natural(np.array([-np.inf, np.inf]))  # another relation may solve beyond this one's
            return np.where(stress <= least, -np.inf, np.where(stress >= most, np.inf, self.working(stress)))

    def _excess(self, theta: Array, working: Array, by_hazard: bool) -> tuple[Array, Array]:
        """Give by how much log life is above its aim at each row's own stress, and its slope in that stress."""
        step = 1e-2 * self.width
        values = self.natural(working[:, None] + [-step, 0, step]).ravel()
        below, here, above = self._log_life_over_aim(theta, values, by_hazard).reshape(-1, 3).T
        return here, (above - below) / (2 * step)

    def _log_life_over_aim(self, theta: Array, values: Array, by_hazard: bool) -> Array:
        """Give that, or something of the same sign, at three values for each row of theta.

        The hazard is finite where life is not, but where it levels off its slope may point away from the nearest root.
        """
        if isinstance(self.others, Profile):
            moved = self._as_if_central(np.repeat(theta, 3, axis=0), values)
            return self._central.gap_of_theta(moved, np.full(len(values), self.log_life))
        stresses = {name: np.repeat(stress_array([value]), len(values)) for name, value in self.others.items()}
        timeline = Timeline(self.model, Histories(stresses | {self.term.column: values}, len(values)), self.parts)
        index = np.arange(len(values)).reshape(-1, 3)
        if by_hazard or self.model.parts[self.parts[0]].kernels.is_slow_to_invert:
            return np.asarray(np.log(self.hazard / hazard_by(timeline, theta, index, np.full(index.shape, self.life))))
        return log_time_at(timeline, theta, index, np.full(index.shape, self.hazard)) - self.log_life

    def _quantile_at(self, working: float) -> Quantile:
        solved = {self.term.column: self.natural(np.array(working)).item()}
        history = self.others.holding(solved) if isinstance(self.others, Profile) else {**self.others, **solved}
        return Quantile(Use(self.model, history, without=self.keys.get("without", ())), self.keys["p"])

    def steps_from(self, side: float) -> Array:
        return np.asarray(np.clip(self.centre + side * self.width * _INWARD, *self.possible))

    def far_chance(self, side: float, theta: Array) -> tuple[Quantity, Array] | None:
        if not self.ends:
            return None
        # No stress is too high if life there may be infinite, and none is low enough if life there may be 0.
        far = self.steps_from(side)[0]
        return self._quantile_at(far).far_chance(-np.sign(self._spare_reliability(theta, far).item()), theta)

    def as_chance(self, working: float) -> tuple[Quantity, Array]:
        return self._quantile_at(working).as_chance(self.log_life)

    @cached_property
    def _central(self) -> Quantile:
        """The quantile with the stress at the centre of the test."""
        return self._quantile_at(self.centre)

    @cached_property
    def _spanning(self) -> dict[str, Array]:
        """A few conditions of that cycle whose locals determine those of all the others."""
        from scipy.linalg import qr

        panels = self._central.use.timeline.panels
        count = len(panels.start)
        stresses = panels.stress(np.arange(count), np.full(count, 0.5))
        chosen = qr(self.model.design(stresses, count).reshape(count, -1).T, mode="r", pivoting=True)[1]
        return {name: values[chosen[: self.model.full]] for name, values in stresses.items()}

    def _as_if_central(self, theta: Array, values: Array) -> Array:
        """Move each row of theta so that the central cycle has the locals which that row's own value would give it."""
        count, model = len(self._spanning[self.term.column]), self.model
        central = model.design(self._spanning, count).reshape(-1, model.full + 1)
        stresses = {name: np.tile(levels, len(values)) for name, levels in self._spanning.items()}
        designs = model.design(stresses | {self.term.column: np.repeat(values, count)}, count * len(values))
        change = designs.reshape(len(values), *central.shape) - central
        of_locals = np.einsum("rlj,rj->rl", change[..., :-1], theta) + change[..., -1]
        return np.asarray(theta + of_locals @ np.linalg.pinv(central[:, :-1], 1e-10).T)

    def wording(self, unit: str) -> tuple[str, Show]:
        term, share = self.term, 100 * self.keys["p"]
        subject = "temperature" if term.rule.temperature else term.column
        text = f"the {subject} at which {share:g}% of units fail by {timed(self.life, unit)} is {{}}"
        return text, lambda value: term.show(float(f"{value:.4g}")).removeprefix(f"{term.column} = ")

    def comparable(self, value: float) -> float:
        return value / self.size

    def gap_of_theta(self, theta: Array, targets: Array) -> Array:
        excess, slope = self._excess(theta, targets, by_hazard=bool(self.ends))
        return np.asarray(-excess / slope)

    def of_theta(self, theta: Array) -> Array:
        working, active = np.full(len(theta), self.centre), np.arange(len(theta))
        by_hazard = bool(self.ends) and self._central.use.timeline.over_lots  # such a quantile is slow to find
        for number in range(_STEPS):
            excess, slope = self._excess(theta[active], working[active], by_hazard)
            reach = self.width * (1 + number)
            move = np.where(np.isfinite(slope), np.clip(-excess / slope, -reach, reach), np.nan)
            working[active] += move
            if not len(active := active[np.abs(move) > 1e-10 * self.width]):
                break
        working[active] = np.nan
        if (lost := np.isnan(working)).any():
            working[lost] = self._from_far_ends(theta[lost])
        return working

    def _spare_reliability(self, theta: Array, working: float) -> Array:
        """Give a value with the sign of life less its aim, which still varies where life is 0 or infinite."""
        lasting, target = self.as_chance(working)
        return np.asarray(lasting.of_theta(theta) - target)

    def _from_far_ends(self, theta: Array) -> Array:
        """Solve in a bracket where Newton's steps are lost. With no root, give the end where life nears its aim."""
        ends = self.steps_from(-1)[[0, -1]]
        at_low, at_high = (self._spare_reliability(theta, end) for end in ends)
        below, above = (self._spare_reliability(theta, self.centre + side * self.width / 2) for side in (-1, 1))
        # Life may turn round far away, so the tested range has the first say. At a tie, more stress is taken to harm.
        gains = [np.abs(below) - np.abs(above), np.abs(at_low) - np.abs(at_high)]
        working = np.copysign(np.inf, np.select([np.abs(gain) > 1e-9 for gain in gains], gains, at_high))
        if len(rows := np.flatnonzero(at_low * at_high < 0)):

            def rising(values: Array) -> Array:
                return np.asarray(self._excess(theta[rows], values, by_hazard=True)[0] * np.sign(at_high[rows]))

            low, high = np.tile(ends, (len(rows), 1)).T
            working[rows] = solve_increasing(rising, low, high, 1e-12 * self.width)
        return working
