"""What an interval is for: any function of the parameters, with a scale on which it is unbounded."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import combinations
from typing import Any, Self

import numpy as np

from bayesalt.common.errors import Notice, Unavailable
from bayesalt.common.numerals import Show, timed
from bayesalt.common.types import Array, Stresses
from bayesalt.data.profiles import Profile
from bayesalt.distributions.links import LINKS
from bayesalt.engine.terms import Jet
from bayesalt.model.life_model import LifeModel
from bayesalt.model.parameters import Parameter
from bayesalt.model.use import conditions_label, named_lot

NO_BOOTSTRAP = Notice("not_for_tested_lot", "A bootstrap simulates new lots, so it cannot answer for a tested one.")
_STEPS = {1: 2e-5, 2: 1e-4}  # of central differences, for each order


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
        up, down = values[:, 1 : 1 + len(stencil) // 2], values[:, 1 + len(stencil) // 2 :]
        hessian = np.zeros((count, size, size if order > 1 else 0))
        if order > 1:
            curvatures = (up + down - 2 * values[:, :1]) / step**2
            hessian[:, range(size), range(size)] = curvatures[:, :size]
            for place, (i, j) in enumerate(combinations(range(size), 2), size):
                hessian[:, i, j] = hessian[:, j, i] = (curvatures[:, place] - curvatures[:, i] - curvatures[:, j]) / 2
        return Jet(values[:, 0], (up - down)[:, :size] / (2 * step), hessian)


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
    resolved : tuple
        The working values between which it is computed accurately. A bound beyond them is left open.
    ends : tuple
        The infinite working values that it can truly have. A time is 0 if enough units start failed, and never comes
        if too few can fail. No stress then gives a wanted life.
    floor : float
        The working value at and below which it is 0, a value that it can truly have.
    asked : bool
        Whether it answers a question about life, and does not only describe the model.
    is_time, is_chance, on_log_axis, digits
        How its values are written and drawn.
    harmful : bool
        Whether more is worse, so that its upper bound is the one to sign.
    costly : bool
        Whether it takes so long to calibrate that this is done only on request.
    of_all_modes : bool
        Whether it needs an MLE of every mode, though it names one.
    has_complement : bool
        Whether one less it, the share failed, is shown beside it.
    lot : int or None
        The tested lot that it is about. `of_theta` then takes theta as `LifeModel.in_lot` gives it.
    """

    of_life = True
    bounded = False
    ends: tuple[float, ...] = ()
    smooth = True
    possible = resolved = (-np.inf, np.inf)
    floor = -np.inf
    asked = about_new_groups = True
    is_time = is_chance = on_log_axis = harmful = costly = of_all_modes = has_complement = False
    is_out_of_reach = False  # of the stress history, so that it has no value at any theta
    digits = 4

    def __init__(self, model: LifeModel, label: str, **keys: Any) -> None:
        self.model, self.label, self.keys = model, label, keys
        self.lot = named_lot(model, self.conditions)

    @property
    def kind(self) -> str:
        """What the JSON calls it."""
        return str(self.keys["quantity"])

    @property
    def conditions(self) -> Stresses | Profile:
        """The conditions of use."""
        use = self.keys.get("use") or {}
        return Profile.from_dict(use["profile"]) if isinstance(use.get("profile"), dict) else use

    def wording(self, unit: str) -> tuple[str, Show]:
        """Give a statement with {} where the value stands, and how values are written there."""
        return f"the {self.label} is {{}}", partial(timed, unit=unit if self.is_time else "")

    def other_unit(self, unit: str) -> tuple[str, float] | None:
        """Name a second unit in which it is shown, with the factor to that."""
        return None

    def comparable(self, value: float) -> float:
        """Take a value to the scale on which the methods' bounds are held against each other."""
        with np.errstate(all="ignore"):
            return float(np.log(value))

    @abstractmethod
    def of_theta(self, theta: Array) -> Array:
        """Give the working value for each row of theta."""

    @property
    def sole_mode(self) -> str | None:
        """The failure mode on whose parameters alone it depends, if there is one."""
        return None if self.of_all_modes else self.keys.get("mode")

    @property
    def steadily_moved_by(self) -> Sequence[int]:
        """The parts whose scales, as they rise together, move it one way only."""
        return range(len(self.model.parts))

    def require_no_lot(self) -> None:
        """Raise if it is about a tested lot, and so is no function of the parameters alone."""
        if self.lot is not None:
            raise Unavailable(NO_BOOTSTRAP.code, NO_BOOTSTRAP.message)

    def _theta(self, points: Array) -> Array:
        self.require_no_lot()
        return self.model.theta(points)

    @property
    def place(self) -> str:
        """The conditions of use in words, less any that the quantity itself names."""
        conditions, named = self.conditions, self.keys.get("versus", ())
        if isinstance(conditions, dict):
            conditions = {name: value for name, value in conditions.items() if name not in named}
        return conditions_label(self.model, conditions)

    @property
    def subject(self) -> str:
        """Its label with its place."""
        return f"{self.label} at {self.place}" if self.place else self.label

    @property
    def whose(self) -> str:
        """The words that say it is about a new lot, if it is."""
        column = self.model.spec.lot
        return f", for a new {column}" if column and self.lot is None and self.about_new_groups else ""

    @property
    def why_undefined(self) -> str:
        """The sentence for when it has no finite value."""
        return f"At the fitted values {self.label} is not finite: it lies beyond what can be computed."

    def at_end_in_words(self, end: float) -> str:
        """Give the note for an estimate that lies at one of its `ends`."""
        return f"the estimate is {'infinite' if end > 0 else 0}"

    def steps_from(self, side: float) -> Array:
        """Give working values from far out on one side to far out on the other. It is needed with `ends`."""
        raise NotImplementedError

    def far_chance(self, side: float, theta: Array) -> "tuple[Quantity, Array] | None":
        """Give the value of a chance that leaves one side open if the data allow it, seen from the fitted theta."""
        return None

    def as_chance(self, working: float) -> "tuple[Quantity, Array]":
        """Restate a working value as a chance and that one's working value. It is needed with `ends`."""
        raise NotImplementedError

    def natural(self, working: Array) -> Array:
        """Take working values to the user's scale."""
        return np.exp(working)

    def working(self, natural: Array) -> Array:
        """Undo `natural`."""
        return np.log(natural)

    def from_twin(self, twin: Self, working: Array) -> Array:
        """Take the working values of the same quantity in another model to this one's scale. Most share theirs."""
        return working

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
            return self.of_theta(self._theta(points))

    def gap_of_theta(self, theta: Array, targets: Array) -> Array:
        """Give a smooth function of theta that is about the working value less the target, and 0 just when that is."""
        return np.asarray(self.of_theta(theta) - targets)

    def gap(self, points: Array, targets: Array) -> Array:
        """Give `gap_of_theta` at points, each with its own target."""
        with np.errstate(all="ignore"):
            return self.gap_of_theta(self._theta(points), targets)

    def gap_jet(self, points: Array, targets: Array, order: int = 1) -> Jet:
        """Give `gap` with its derivatives."""

        def gap(moved: Array) -> Array:
            return self.gap(moved, np.repeat(targets, len(moved) // max(len(targets), 1)))

        return differences(gap, points, order, _STEPS[order])

    def jet(self, points: Array, order: int = 1) -> Jet:
        """Give working values with their derivatives, which are those of `gap` where the quantity has kinks."""
        if self.smooth:
            return differences(self, points, order, _STEPS[order])
        values = self(points)
        return self.gap_jet(points, values, order)._replace(value=values)


class Coefficient(Quantity):
    """A parameter, or anything else that is linear in theta, such as an acceleration factor."""

    of_life = asked = False

    def __init__(self, model: LifeModel, parameter: Parameter, **keys: Any) -> None:
        keys = keys if "quantity" in keys else {"quantity": "parameter", "name": parameter.name, **keys}
        super().__init__(model, parameter.label, **keys, **({"mode": parameter.mode} if parameter.mode else {}))
        self.parameter, self.floor = parameter, parameter.floor
        self.digits = 6 if parameter.name == "start" else 4  # which is often known to a part in a thousand
        self.costly = model.parts[0].is_costly(self.label)

    def of_theta(self, theta: Array) -> Array:
        return np.asarray(theta @ self.parameter.weights + self.parameter.offset)

    def natural(self, working: Array) -> Array:
        return self.parameter.from_linear(working)

    def working(self, natural: Array) -> Array:
        return np.asarray(LINKS[self.parameter.link].to_linear(np, natural))

    def jet(self, points: Array, order: int = 1) -> Jet:
        return self.gap_jet(points, np.zeros(len(points)), order)

    def gap_jet(self, points: Array, targets: Array, order: int = 1) -> Jet:
        model, size = self.model, points.shape[1]
        if any(self.parameter.weights[model.starts[part]] for part in model.anchored):
            return super().gap_jet(points, targets, order)
        gradient = np.tile(self.parameter.weights @ model.affine[:, :-1], (len(points), 1))  # it is linear in the point
        return Jet(self.gap(points, targets), gradient, np.zeros((len(points), size, size if order > 1 else 0)))
