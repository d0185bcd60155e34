"""What users ask for. A quantity is any function of the parameters, so each one gets every method."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from bayesalt.common import limits
from bayesalt.common.errors import InputError
from bayesalt.common.types import Array, Stresses
from bayesalt.data.profiles import Profile
from bayesalt.distributions.links import LINKS
from bayesalt.distributions.wrapper import innermost, layers
from bayesalt.engine.terms import Jet
from bayesalt.model.curves import equivalent_age, hazard_by, log_time_at, mode_shares
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.kernels import Kernels
from bayesalt.model.life_model import LifeModel
from bayesalt.model.parameters import Parameter
from bayesalt.model.part import Part


@cache
def probability_nodes(step: float = 0.125, reach: float = 3.0) -> tuple[Array, Array, Array]:
    """Give tanh-sinh nodes on (0, 1), their distances from 1, and their weights; they suit singular ends."""
    grid = np.arange(-reach, reach + step / 2, step)
    below, above = (1 / (1 + np.exp(sign * np.pi * np.sinh(grid))) for sign in (-1, 1))
    weights = np.cosh(grid) * below * above
    return below, above, weights / weights.sum()


@cache
def _stencil(size: int, order: int) -> Array:
    unit = np.eye(size)
    pairs = [unit[i] + unit[j] for i, j in combinations(range(size), 2)] if order > 1 else []
    moves = np.array([*unit, *pairs]).reshape(-1, size)
    return np.concatenate([np.zeros((1, size)), moves, -moves])


def differences(function: Callable[[Array], Array], points: Array, order: int, step: float = 2e-5) -> Jet:
    """Differentiate a batched function by central differences, in one call of it."""
    count, size = points.shape
    stencil = _stencil(size, order) * step
    with np.errstate(all="ignore"):
        values = function((points[:, None] + stencil).reshape(-1, size)).reshape(count, len(stencil))
        up, down = np.split(values[:, 1:], 2, axis=1)
        hessian = np.zeros((count, size, size if order > 1 else 0))
        if order > 1:
            bends = (up + down - 2 * values[:, :1]) / step**2
            hessian[:, range(size), range(size)] = bends[:, :size]
            for place, (i, j) in enumerate(combinations(range(size), 2), size):
                hessian[:, i, j] = hessian[:, j, i] = (bends[:, place] - bends[:, i] - bends[:, j]) / 2
        return Jet(values[:, 0], (up - down)[:, :size] / (2 * step), hessian)


def conditions_label(model: LifeModel, history: Stresses | Profile) -> str:
    """Put conditions into words."""
    if not isinstance(history, Profile):
        return ", ".join(term.show(history[term.column]) for term in model.spec.stresses if term.column in history)
    held = {name: own[0] for name, own in history.start.items() if len({*own, *history.end[name]}) == 1}
    return "the duty cycle" + (f", with {conditions_label(model, held)}" if held else "")


class Quantity(ABC):
    """A function of the parameters, on an unbounded *working* scale that rises with it.

    Attributes
    ----------
    keys : dict
        What names the quantity in the JSON.
    of_life : bool
        Whether it describes life itself, and so keeps its meaning at a family's limit.
    bounded : bool
        Whether it has a finite value where its working value is infinite, as a chance has.
    smooth : bool
        Whether it can be differentiated as it is. If not, `gap` stands in for it.
    possible : tuple
        The working values between which it has a meaning.
    """

    of_life = True
    bounded = False
    smooth = True
    possible = (-np.inf, np.inf)

    def __init__(self, model: LifeModel, label: str, **keys: Any) -> None:
        self.model, self.label, self.keys = model, label, keys

    @abstractmethod
    def of_theta(self, theta: Array) -> Array:
        """Give the working value for each row of theta."""

    @property
    def sole_mode(self) -> str | None:
        """The failure mode on whose parameters alone it depends, if there is one."""
        return None if self.keys["quantity"] == "share" else self.keys.get("mode")

    @property
    def place(self) -> str:
        """The conditions of use in words, less any that the quantity itself names."""
        use = {
            name: value
            for name, value in (self.keys.get("use") or {}).items()
            if name not in self.keys.get("versus", ())
        }
        if isinstance(cycle := use.get("profile"), dict):
            return conditions_label(self.model, Profile.from_dict(cycle))
        return conditions_label(self.model, use)

    @property
    def why_undefined(self) -> str:
        """The sentence for when it has no finite value."""
        heavy = "the tail is too heavy, or not every unit can fail; ask for a quantile"
        cause = heavy if self.keys["quantity"] == "mean" else "it lies beyond what can be computed"
        return f"At the fitted values {self.label} is not finite: {cause}."

    def natural(self, working: Array) -> Array:
        """Take working values to the user's scale."""
        return np.exp(working)

    def slope(self, working: Array) -> Array:
        """Give the derivative of `natural`."""
        with np.errstate(all="ignore"):
            return (self.natural(working + 1e-5) - self.natural(working - 1e-5)) / 2e-5

    def natural_gradient(self, points: Array) -> Array:
        """Give the gradient on the user's scale at each point."""
        jet = self.jet(points)
        return np.asarray(jet.gradient * self.slope(jet.value)[:, None])

    def __call__(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.of_theta(self.model.theta(points))

    def gap_of_theta(self, theta: Array, targets: Array) -> Array:
        """Give a smooth function of theta that is about the working value less the target, and 0 just when that is."""
        return np.asarray(self.of_theta(theta) - targets)

    def gap(self, points: Array, targets: Array) -> Array:
        """Give `gap_of_theta` at points, each with its own target."""
        with np.errstate(all="ignore"):
            return self.gap_of_theta(self.model.theta(points), targets)

    def gap_jet(self, points: Array, targets: Array, order: int = 1) -> Jet:
        """Give `gap` with its derivatives."""

        def gap(moved: Array) -> Array:
            return self.gap(moved, np.repeat(targets, len(moved) // max(len(targets), 1)))

        return differences(gap, points, order, 2e-5 if order == 1 else 1e-4)

    def jet(self, points: Array, order: int = 1) -> Jet:
        """Give working values with their derivatives, which are those of `gap` where the quantity has kinks."""
        if self.smooth:
            return self.gap_jet(points, np.zeros(len(points)), order)
        values = self(points)
        return self.gap_jet(points, values, order)._replace(value=values)


class Coefficient(Quantity):
    """A parameter, or anything else that is linear in theta, such as an acceleration factor."""

    of_life = False

    def __init__(self, model: LifeModel, parameter: Parameter, **keys: Any) -> None:
        keys = keys if "quantity" in keys else {"quantity": "parameter", "name": parameter.name, **keys}
        super().__init__(model, parameter.label, **keys, **({"mode": parameter.mode} if parameter.mode else {}))
        self.parameter = parameter

    def of_theta(self, theta: Array) -> Array:
        return np.asarray(theta @ self.parameter.weights + self.parameter.offset)

    def natural(self, working: Array) -> Array:
        return self.parameter.from_linear(working)

    def gap_jet(self, points: Array, targets: Array, order: int = 1) -> Jet:
        model, size = self.model, points.shape[1]
        if any(self.parameter.weights[model.starts[part]] for part in model.anchored):
            return super().gap_jet(points, targets, order)
        gradient = np.tile(self.parameter.weights @ model.affine[:, :-1], (len(points), 1))  # it is linear in the point
        return Jet(self.gap(points, targets), gradient, np.zeros((len(points), size, size if order > 1 else 0)))


class Use:
    """Conditions of use: constant stresses, or a duty cycle. Only ``mode`` counts, or all modes but ``without``."""

    def __init__(
        self, model: LifeModel, history: Stresses | Profile, mode: str = "", without: Sequence[str] = ()
    ) -> None:
        parts = [
            number
            for number, own in enumerate(model.spec.parts)
            if (own.mode == mode if mode else own.mode not in without)
        ]
        self.history, self.timeline = history, Timeline(model, Histories.of([history]), parts)
        self.model, self.mode, self.without = model, mode, without

    @property
    def keys(self) -> dict[str, Any]:
        """What names these conditions in the JSON."""
        modes = {"mode": self.mode} if self.mode else {"without": list(self.without)} if self.without else {}
        return {"use": self.shown, **modes}

    def titled(self, label: str) -> str:
        """Add the mode's name to a quantity's."""
        return f"{label} of {self.mode}" if self.mode else label

    @property
    def alone(self) -> Part | None:
        """The one part that counts, at constant stress: where closed forms hold."""
        timeline = self.timeline
        return (
            self.model.parts[timeline.parts[0]]
            if len(timeline.parts) == 1 and timeline.exposure == "constant"
            else None
        )

    def local(self, theta: Array) -> tuple[Array, list[Array]]:
        """Give the log scale and the shapes of the first part that counts, at the start."""
        return self.model.local(theta, self.timeline.design, 0, self.timeline.parts[0])

    @property
    def shown(self) -> Any:
        """The conditions as they stand in the JSON."""
        return {"profile": self.history.to_dict()} if isinstance(self.history, Profile) else self.history

    @property
    def label(self) -> str:
        """The conditions in words."""
        return conditions_label(self.model, self.history)

    def hazard(self, theta: Array, time: float) -> Array:
        """Give the cumulative hazard at one time."""
        return hazard_by(self.timeline, theta, 0, np.array([[time]]))[:, 0]

    def hazard_within(self, theta: Array, age: float, time: float) -> Array:
        """Give the hazard that accrues in a further time after an age."""
        return self.hazard(theta, age + time) - (self.hazard(theta, age) if age else 0.0)


def _age(survived: float) -> dict[str, float]:
    if not 0 <= survived < np.inf:
        raise InputError(f"--survived is {survived:g}; give the age already reached, 0 or more")
    return {"survived": survived} if survived else {}


class Quantile(Quantity):
    """The time by which a share ``p`` fails; after ``survived``, the further time."""

    def __init__(self, use: Use, p: float, survived: float = 0.0) -> None:
        super().__init__(
            use.model,
            use.titled(f"B{100 * p:.6g}"),
            quantity="quantile",
            p=limits.probability("--quantile", p),
            **use.keys,
            **_age(survived),
        )
        self.use, self.hazard, self.survived = use, np.array([[-np.log1p(-p)]]), survived
        self.smooth = use.timeline.exposure == "constant"
        parts = [use.model.parts[part] for part in use.timeline.parts]
        self._several_plain_modes = len(parts) > 1 and not survived and not any(layers(own.family) for own in parts)

    def gap_of_theta(self, theta: Array, targets: Array) -> Array:
        if self.smooth and self._several_plain_modes:
            # One Newton step from the target, in place of solving for the quantile.
            times = np.exp(np.clip(targets, -600, 600)[:, None] + [0, 1e-3])
            here, later = np.log(hazard_by(self.use.timeline, theta, 0, times)).T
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

    @property
    def why_undefined(self) -> str:
        if all(self.model.parts[part].all_fail for part in self.use.timeline.parts):
            return super().why_undefined
        return (
            f"Fewer than {100 * self.keys['p']:g}% of units can fail, so there is no {self.label}; ask for a lower"
            " quantile, or a reliability."
        )

    def of_theta(self, theta: Array) -> Array:
        if not self.survived:
            return log_time_at(self.use.timeline, theta, 0, self.hazard)[:, 0]
        total = self.hazard + self.use.hazard(theta, self.survived)[:, None]
        return np.asarray(np.log(np.exp(log_time_at(self.use.timeline, theta, 0, total)[:, 0]) - self.survived))


class Reliability(Quantity):
    """The chance of lasting ``time``, or that much more after ``survived``.

    The working scale is the family's probability paper: log-log for Weibull, probit for lognormal.
    """

    bounded = True

    def __init__(self, use: Use, time: float, survived: float = 0.0) -> None:
        limits.positive("--time", time)
        super().__init__(
            use.model,
            use.titled(f"R({time:,.10g})"),
            quantity="reliability",
            time=float(time),
            **use.keys,
            **_age(survived),
        )
        self.use, self.time, self.survived = use, time, survived
        family = innermost(use.model.parts[use.timeline.parts[0]].family)
        self.paper, self._unit_shapes = Kernels(family), [0.0] * len(family.shapes)

    def of_theta(self, theta: Array) -> Array:
        part = self.use.alone
        if part and part.family.spread and len(part.family.shapes) == 1 and not self.survived:
            # Here the paper's scale is the standardised log time, which outlasts the hazard in both tails.
            log_scale, (shape,) = self.use.local(theta)
            return np.asarray((log_scale - np.log(self.time)) * np.exp(-part.family.spread[1] * shape))
        return -self.paper.log_quantile(self.use.hazard_within(theta, self.survived, self.time), self._unit_shapes)

    def natural(self, working: Array) -> Array:
        return np.exp(-self.paper.cumulative_hazard(-np.clip(working, -700, 700), self._unit_shapes))


class Rate(Quantity):
    """The mean failure rate over the first ``time``, or over that much more after ``survived``."""

    def __init__(self, use: Use, time: float, survived: float = 0.0) -> None:
        time = limits.positive("--rate", time)
        super().__init__(
            use.model, use.titled(f"rate({time:,.10g})"), quantity="rate", time=time, **use.keys, **_age(survived)
        )
        self.use, self.time, self.survived = use, time, survived

    def of_theta(self, theta: Array) -> Array:
        return np.asarray(np.log(self.use.hazard_within(theta, self.survived, self.time) / self.time))


class Mean(Quantity):
    """The mean life, or after ``survived`` the mean remaining life; infinite where the family has none."""

    def __init__(self, use: Use, survived: float = 0.0) -> None:
        label = "mean remaining life" if survived else "mean life"
        super().__init__(use.model, use.titled(label), quantity="mean", **use.keys, **_age(survived))
        self.use, self.survived = use, survived
        self.smooth = use.timeline.exposure == "constant"

    def gap_of_theta(self, theta: Array, targets: Array) -> Array:
        if self.smooth:
            return super().gap_of_theta(theta, targets)
        # The area under the survival curve, on times that follow the target and so do not move with theta.
        steps = np.arange(-5.5, 5.5, 0.06)
        shares, weights = np.exp(0.4 * np.sinh(steps)), 0.4 * 0.06 * np.cosh(steps)
        hazard = hazard_by(self.use.timeline, theta, 0, self.survived + np.exp(targets)[:, None] * shares)
        surviving = np.nan_to_num(np.exp(self.use.hazard(theta, self.survived)[:, None] - hazard))
        return np.asarray(np.log(surviving @ (shares * weights)))

    def of_theta(self, theta: Array) -> Array:
        timeline, endless = self.use.timeline, np.ones(len(theta), bool)
        for number in timeline.parts:
            part, (log_scale, shapes) = self.model.parts[number], self.model.local(theta, timeline.design, 0, number)
            closed = part.kernels.log_mean(shapes) if part.family.defines("log_mean") else None
            if closed is not None and self.use.alone and not self.survived:
                return np.asarray(log_scale + closed)
            endless &= closed is not None and np.isinf(closed)
        below, above, weights = probability_nodes(0.0625, 3.75)
        hazard = np.where(below < 0.5, -np.log1p(-below), -np.log(above))[None]
        if self.survived:
            hazard = hazard + self.use.hazard(theta, self.survived)[:, None]
        mean = np.log((np.exp(log_time_at(timeline, theta, 0, hazard)) - self.survived) @ weights)
        return np.where(endless, np.inf, mean)


class ModeShare(Quantity):
    """One mode's share of the failures in use, up to the time by which a share ``p`` has failed."""

    bounded = True

    def __init__(self, use: Use, part: int, p: float) -> None:
        mode = use.model.modes[part]
        super().__init__(use.model, f"share of {mode}", quantity="share", p=p, **use.keys, mode=mode)
        self.use, self.column, self.by = use, use.timeline.parts.index(part), Quantile(use, p)

    def of_theta(self, theta: Array) -> Array:
        end = np.exp(np.clip(self.by.of_theta(theta), -690, 690))[:, None]
        shares = mode_shares(self.use.timeline, theta, 0, np.zeros(1), end)[:, 0]
        return np.asarray(np.log(shares[:, self.column]) - np.log(np.delete(shares, self.column, axis=1).sum(axis=1)))

    def natural(self, working: Array) -> Array:
        return np.asarray(LINKS["logit"].to_natural(np, working))


class QuantileRatio(Quantity):
    """One quantile of life over another."""

    of_life = False

    def __init__(self, first: Quantile, second: Quantile, label: str, **keys: Any) -> None:
        super().__init__(first.model, label, **keys, p=first.keys["p"])
        self.first, self.second = first, second

    def of_theta(self, theta: Array) -> Array:
        return np.asarray(self.first.of_theta(theta) - self.second.of_theta(theta))


def life_ratio(use: Use, other: Stresses, p: float, label: str, **keys: Any) -> Quantity:
    """Give life in ``use`` over life at ``other`` stresses: at the quantile ``p``, where that makes a difference."""
    model, part = use.model, use.alone
    assert isinstance(use.history, dict)
    if part is None or part.varying:
        second = Quantile(Use(model, other, use.mode, use.without), p)
        return QuantileRatio(Quantile(use, p), second, use.titled(label), **keys, **use.keys)
    slow, fast = (model.parameters_at(own, use.timeline.parts[0])["scale"] for own in (use.history, other))
    ratio = Coefficient(model, replace(slow.plus(fast, -1), mode=""), **keys, **use.keys)
    ratio.label = use.titled(label)
    return ratio


def acceleration(use: Use, test: Stresses, p: float = 0.1) -> Quantity:
    """Give the factor by which time runs faster at the ``test`` stresses than in ``use``."""
    label = f"acceleration at {conditions_label(use.model, test)}"
    return life_ratio(use, test, p, label, quantity="acceleration", test=test)
