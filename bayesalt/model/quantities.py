"""What users ask for. A quantity is any function of the parameters, so each one gets every method."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from bayesalt.common import limits
from bayesalt.common.errors import InputError
from bayesalt.common.types import Array, Stresses
from bayesalt.data.profiles import Profile
from bayesalt.model.curves import exposure_by, hazard_by, log_time_at
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.life_model import LifeModel, Parameter
from bayesalt.model.likelihood import Jet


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
        return ", ".join(term.show(history[term.column]) for term in model.spec.terms if term.column in history)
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
        heavy = "the tail is too heavy; ask for a quantile"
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
        super().__init__(
            model,
            parameter.name,
            **(keys if "quantity" in keys else {"quantity": "parameter", "name": parameter.name, **keys}),
        )
        self.parameter = parameter

    def of_theta(self, theta: Array) -> Array:
        return np.asarray(theta @ self.parameter.weights + self.parameter.offset)

    def natural(self, working: Array) -> Array:
        return np.exp(working) if self.parameter.positive else working


class Use:
    """Conditions of use: constant stresses, or a duty cycle."""

    def __init__(self, model: LifeModel, history: Stresses | Profile) -> None:
        self.history, self.timeline = history, Timeline(model, Histories.of([history]))
        self.model = model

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
            f"B{100 * p:.6g}",
            quantity="quantile",
            p=limits.probability("--quantile", p),
            use=use.shown,
            **_age(survived),
        )
        self.use, self.hazard, self.survived = use, np.array([[-np.log1p(-p)]]), survived
        self.smooth = use.timeline.exposure == "constant"

    def gap_of_theta(self, theta: Array, targets: Array) -> Array:
        if self.smooth:
            return super().gap_of_theta(theta, targets)
        # Under a duty cycle the quantile is a staircase in theta, but the wear by any fixed time is smooth.
        timeline, model = self.use.timeline, self.model
        times = self.survived + np.column_stack([np.zeros(len(targets)), np.exp(targets)])
        aged, worn = exposure_by(timeline, theta, 0, times).T
        hazard = self.hazard[0] + (self.use.hazard(theta, self.survived) if self.survived else 0.0)
        allowed = np.exp(model.kernels.log_quantile(hazard, model.local(theta, timeline.design[0])[1]))
        return np.asarray(np.log(allowed - aged) - np.log(worn - aged))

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
            use.model, f"R({time:,.10g})", quantity="reliability", time=float(time), use=use.shown, **_age(survived)
        )
        self.use, self.time, self.survived = use, time, survived
        self._unit_shapes = [0.0] * len(use.model.coupling)

    def of_theta(self, theta: Array) -> Array:
        model = self.model
        if model.spec.family.spread and not self.survived and self.use.timeline.exposure == "constant":
            # Here the paper's scale is the standardised log time, which outlasts the hazard in both tails.
            log_scale, (shape,) = model.local(theta, self.use.timeline.design[0])
            return np.asarray((log_scale - np.log(self.time)) * np.exp(-model.spec.family.spread[1] * shape))
        hazard = self.use.hazard_within(theta, self.survived, self.time)
        return -model.kernels.log_quantile(hazard, self._unit_shapes)

    def natural(self, working: Array) -> Array:
        hazard = self.model.kernels.cumulative_hazard(-np.clip(working, -700, 700), self._unit_shapes)
        return np.exp(-hazard)


class Rate(Quantity):
    """The mean failure rate over the first ``time``, or over that much more after ``survived``."""

    def __init__(self, use: Use, time: float, survived: float = 0.0) -> None:
        time = limits.positive("--rate", time)
        super().__init__(use.model, f"rate({time:,.10g})", quantity="rate", time=time, use=use.shown, **_age(survived))
        self.use, self.time, self.survived = use, time, survived

    def of_theta(self, theta: Array) -> Array:
        return np.asarray(np.log(self.use.hazard_within(theta, self.survived, self.time) / self.time))


class Mean(Quantity):
    """The mean life, or after ``survived`` the mean remaining life; infinite where the family has none."""

    def __init__(self, use: Use, survived: float = 0.0) -> None:
        label = "mean remaining life" if survived else "mean life"
        super().__init__(use.model, label, quantity="mean", use=use.shown, **_age(survived))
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
        model, timeline = self.model, self.use.timeline
        closed = model.spec.family.defines("log_mean")
        log_scale, shapes = model.local(theta, timeline.design[0])
        if closed and timeline.exposure == "constant" and not self.survived:
            return np.asarray(log_scale + model.kernels.log_mean(shapes))
        below, above, weights = probability_nodes(0.0625, 3.75)
        hazard = np.where(below < 0.5, -np.log1p(-below), -np.log(above))[None]
        if self.survived:
            hazard = hazard + self.use.hazard(theta, self.survived)[:, None]
        mean = np.log((np.exp(log_time_at(timeline, theta, 0, hazard)) - self.survived) @ weights)
        return np.where(np.isinf(model.kernels.log_mean(shapes)), np.inf, mean) if closed else mean


def life_ratio(model: LifeModel, first: Stresses, second: Stresses, label: str, **keys: Any) -> Quantity:
    """Give life at the ``first`` stresses over life at the ``second``."""
    slow, fast = (model.parameters_at(model.design_at(stresses))["scale"] for stresses in (first, second))
    return Coefficient(model, Parameter(label, slow.weights - fast.weights, slow.offset - fast.offset, True), **keys)


def acceleration(model: LifeModel, use: Stresses, test: Stresses) -> Quantity:
    """Give the factor by which time runs faster at the ``test`` stresses than at ``use``."""
    label = f"acceleration at {Use(model, test).label}"
    return life_ratio(model, use, test, label, quantity="acceleration", use=use, test=test)
