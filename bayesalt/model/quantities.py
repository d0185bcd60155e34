"""What users ask for. A quantity is any function of the parameters, so each one gets every method."""

from functools import cache, partial
from typing import Self

import numpy as np

from bayesalt.common import limits
from bayesalt.common.errors import InputError
from bayesalt.common.numerals import Show, as_asked, number, share_in_words, timed
from bayesalt.common.types import Array
from bayesalt.data.durations import size_in
from bayesalt.distributions.wrapper import layers
from bayesalt.engine.terms import Jet
from bayesalt.model.curves import equivalent_age, hazard_by, log_time_at
from bayesalt.model.new_lot import tabulated_log_quantile
from bayesalt.model.quantity import Quantity, differences
from bayesalt.model.use import Use

_FIT_HOURS = 1e9
_NEVER = 100.0  # a log time this far from the test's stands for infinity, or for 0


@cache
def probability_nodes(step: float = 0.125, reach: float = 3.0) -> tuple[Array, Array, Array]:
    """Give tanh-sinh nodes on (0, 1), their distances from 1, and their weights; they suit singular ends."""
    grid = np.arange(-reach, reach + step / 2, step)
    below, above = (1 / (1 + np.exp(sign * np.pi * np.sinh(grid))) for sign in (-1, 1))
    weights = np.cosh(grid) * below * above
    return below, above, weights / weights.sum()


def age_keys(survived: float) -> dict[str, float]:
    """Check an age already reached, and name it for the JSON."""
    if not 0 <= survived < np.inf:
        raise InputError(f"--survived is {survived:g}; give the age already reached, 0 or more")
    return {"survived": float(survived)} if survived else {}


def _has_only_spread(use: Use) -> bool:
    """Say whether log life in use has only a location and a spread."""
    return bool((part := use.alone) and part.family.spread and len(part.family.shapes) == 1)


def _least_chance(use: Use) -> float:
    return max(use.model.parts[part].kernels.least_chance for part in use.timeline.parts)


class Quantile(Quantity):
    """The time by which a share ``p`` fails; after ``survived``, the further time."""

    is_time, on_log_axis, digits = True, True, 5

    def __init__(self, use: Use, p: float, survived: float = 0.0) -> None:
        super().__init__(
            use.model,
            use.titled(f"B{100 * p:.6g}"),
            quantity="quantile",
            p=limits.probability("--quantile", p),
            **use.keys,
            **age_keys(survived),
        )
        self.use, self.hazard, self.survived = use, np.array([[-np.log1p(-p)]]), survived
        self.smooth = use.timeline.exposure == "constant"
        parts = [use.model.parts[part] for part in use.timeline.parts]
        if not survived and any(part.may_start_failed for part in parts):
            self.ends += (-np.inf,)
        if not any(part.all_fail for part in parts) and np.isinf(use.known_until):
            self.ends += (np.inf,)
        plain = not survived and not any(layers(part.family) for part in parts)
        self._tabulated = plain and use.timeline.over_lots and _has_only_spread(use)
        self._is_root = plain and (len(parts) > 1 or use.timeline.over_lots) and not self._tabulated
        self._is_slow = not survived and parts[0].kernels.is_slow_to_invert

    def gap_of_theta(self, theta: Array, targets: Array) -> Array:
        if self.smooth and (self._is_root or self._is_slow):
            # One Newton step from the target, in place of solving for the quantile.
            times = np.exp(np.clip(targets, -600, 600)[:, None] + [0, 1e-3])
            here, later = np.log(hazard_by(self.use.timeline, theta, 0, times)).T
            if self._is_slow:  # never solved for, however far it lies: a curve that has levelled off gives a far step
                return np.asarray(np.arcsinh(1e-3 * (np.log(self.hazard[0, 0]) - here) / np.fmax(later - here, 1e-9)))
            step = 1e-3 * (np.log(self.hazard[0, 0]) - here) / (later - here)
            if (far := ~(np.abs(step) < 1)).any():
                step[far] = super().gap_of_theta(theta[far], targets[far])
            return np.asarray(step)
        if self.smooth:
            return super().gap_of_theta(theta, targets)
        # Under a duty cycle the quantile is a staircase in theta, but the wear by any fixed time is smooth.
        timeline, times = self.use.timeline, self.survived + np.column_stack([np.zeros(len(targets)), np.exp(targets)])
        hazards = hazard_by(timeline, theta, 0, times)
        aged, worn, allowed = equivalent_age(
            timeline, theta, np.column_stack([hazards, hazards[:, :1] + self.hazard])
        ).T
        return np.asarray(np.log(allowed - aged) - np.log(worn - aged))

    def jet(self, points: Array, order: int = 1) -> Jet:
        if order > 1 or not (self.smooth and self._is_slow):
            return super().jet(points, order)

        def log_hazard(moved: Array) -> Array:
            return np.asarray(
                np.log(hazard_by(self.use.timeline, self._theta(moved[:, :-1]), 0, np.exp(moved[:, -1:])))
            )

        # The hazard stays the same as the quantile moves, which gives its slopes with one solution in place of many.
        values = self(points)
        slopes = differences(log_hazard, np.column_stack([points, values]), 1).gradient
        with np.errstate(all="ignore"):
            return Jet(values, -slopes[:, :-1] / slopes[:, -1:], np.zeros((*points.shape, 0)))

    def steps_from(self, side: float) -> Array:
        return np.asarray(self.model.parts[0].log_time + side * np.array([_NEVER, 10, 4, 0, -10, -_NEVER]))

    def far_chance(self, side: float, theta: Array) -> tuple[Quantity, Array] | None:
        return self.as_chance(self.steps_from(side)[0]) if side * np.inf in self.ends else None

    def as_chance(self, working: float) -> tuple[Quantity, Array]:
        lasting = Reliability(self.use, np.exp(working), self.survived)
        return lasting, lasting.working(np.array([1 - self.keys["p"]]))

    @property
    def why_undefined(self) -> str:
        reasons = [
            self.model.parts[part].why_no_quantile(self.keys["p"], self.label) for part in self.use.timeline.parts
        ]
        return next(filter(None, reasons), self.use.why_too_late or super().why_undefined)

    def wording(self, unit: str) -> tuple[str, Show]:
        when = "within a further" if self.survived else "by"
        return f"{100 * self.keys['p']:g}% of units fail {when} {{}}", partial(timed, unit=unit)

    def of_theta(self, theta: Array) -> Array:
        if self._tabulated:
            family, (log_scale, (shape,)) = self.model.parts[self.use.timeline.parts[0]].family, self.use.local(theta)
            log_quantiles = tabulated_log_quantile(family, self.hazard.item(), log_scale, shape, theta[:, -1])
            if (beyond := np.isnan(log_quantiles)).any():
                log_quantiles[beyond] = log_time_at(self.use.timeline, theta[beyond], 0, self.hazard)[:, 0]
            return log_quantiles
        if not self.survived:
            return log_time_at(self.use.timeline, theta, 0, self.hazard)[:, 0]
        total = self.hazard + self.use.hazard(theta, self.survived)[:, None]
        return np.asarray(np.log(np.exp(log_time_at(self.use.timeline, theta, 0, total)[:, 0]) - self.survived))


class Reliability(Quantity):
    """The chance of lasting ``time``, or that much more after ``survived``.

    The working scale is the family's probability paper: log-log for Weibull, probit for lognormal.
    """

    bounded = is_chance = has_complement = True

    def __init__(self, use: Use, time: float, survived: float = 0.0) -> None:
        limits.positive("--time", time)
        super().__init__(
            use.model,
            use.titled(f"R({as_asked(time)})"),
            quantity="reliability",
            time=float(time),
            **use.keys,
            **age_keys(survived),
        )
        self.use, self.time, self.survived = use, time, survived
        self.paper = use.model.parts[use.timeline.parts[0]].paper
        self._unit_shapes = [0.0] * len(self.paper.family.shapes)
        self.is_out_of_reach = survived + time > use.known_until
        if least := _least_chance(use):
            self.resolved = tuple(self.working(np.array([least, 1 - least])))

    @property
    def why_undefined(self) -> str:
        return self.use.why_too_late or super().why_undefined

    def wording(self, unit: str) -> tuple[str, Show]:
        return f"{{}} of units last {'a further ' if self.survived else ''}{timed(self.time, unit)}", share_in_words

    def comparable(self, value: float) -> float:
        return -super().comparable(-super().comparable(value))

    def of_theta(self, theta: Array) -> Array:
        if (part := self.use.alone) and not self.survived and not self.use.timeline.over_lots:
            log_scale, shapes = self.use.local(theta)
            if (score := part.paper_score(np.log(self.time) - log_scale, shapes)) is not None:
                return -score
        return -self.paper.log_quantile(self.use.hazard_within(theta, self.survived, self.time), self._unit_shapes)

    def _hazard(self, working: Array) -> Array:
        return self.paper.cumulative_hazard(-np.clip(working, -700, 700), self._unit_shapes)

    def natural(self, working: Array) -> Array:
        return np.exp(-self._hazard(working))

    def working(self, natural: Array) -> Array:
        return -self.paper.log_quantile(-np.log(natural), self._unit_shapes)

    def from_twin(self, twin: Self, working: Array) -> Array:
        if twin.paper.family.name == self.paper.family.name:
            return working
        with np.errstate(all="ignore"):  # the hazard keeps the digits that a reliability near 1 would lose
            return -self.paper.log_quantile(twin._hazard(working), self._unit_shapes)


class Rate(Quantity):
    """The mean failure rate over the first ``time``, or over that much more after ``survived``."""

    harmful = True

    def __init__(self, use: Use, time: float, survived: float = 0.0) -> None:
        time = limits.positive("--rate", time)
        super().__init__(
            use.model,
            use.titled(f"rate({as_asked(time)})"),
            quantity="rate",
            time=float(time),
            **use.keys,
            **age_keys(survived),
        )
        self.use, self.time, self.survived = use, time, survived
        if least := _least_chance(use):
            self.resolved = (np.log(least / time), np.inf)

    @property
    def why_undefined(self) -> str:
        return self.use.why_too_late or super().why_undefined

    def of_theta(self, theta: Array) -> Array:
        return np.asarray(np.log(self.use.hazard_within(theta, self.survived, self.time) / self.time))

    def other_unit(self, unit: str) -> tuple[str, float] | None:
        hours = size_in("h", unit)
        return ("FIT", hours * _FIT_HOURS) if hours else None

    def wording(self, unit: str) -> tuple[str, Show]:
        name, factor = self.other_unit(unit) or (f"per {unit.removesuffix('s') or 'unit of time'}", 1.0)
        text = f"the mean failure rate over the {'next' if self.survived else 'first'} {timed(self.time, unit)} is {{}}"
        return text, lambda value: f"{number(value * factor, 3)} {name}"
