"""What a plan is to be good at, and how any layout scores on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesalt.analysis.questions import Questions
from bayesalt.common.errors import InputError, Notice
from bayesalt.common.settings import Settings
from bayesalt.common.types import Array, Stresses
from bayesalt.data.profiles import Profile
from bayesalt.experiment.design import Design
from bayesalt.experiment.information import expected_samples
from bayesalt.inference.newton import is_finite
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.quantity import Quantity
from bayesalt.planning.knowledge import Knowledge

CRITERIA = {
    "V": "the precision of the answer in use",
    "D": "the precision of all the parameters together, as the determinant of their information",
    "A": "the sum of the parameters' variances",
    "trace": "the sum of the information on each parameter",
}
SINGULAR = 1e3  # the loss of a layout whose information is singular


@dataclass(frozen=True, eq=False)
class Layout:
    """A test that could be run."""

    histories: Sequence[Stresses | Profile]
    design: Design

    @property
    def units(self) -> float:
        """The number of units in all groups."""
        return sum(group.units for group in self.design.groups)


@dataclass(frozen=True, eq=False)
class Choice:
    """What a search chose. ``curve`` holds a name, values of what was chosen, their losses, and the chosen value."""

    layout: Layout
    details: dict[str, object]
    curve: tuple[str, Array, Array, float] | None = None
    notices: tuple[Notice, ...] = ()


def on_limit(what: str) -> Notice:
    """Report an optimum that lies on a limit."""
    return Notice("on_limit", f"The optimum lies on a limit: {what}.")


@dataclass(frozen=True, eq=False)
class Goal:
    """A criterion under some knowledge. A *loss* is the log of a variance-like figure, so it falls as 1 / units."""

    knowledge: Knowledge
    criterion: str
    questions: Questions

    @classmethod
    def read(cls, settings: Settings, knowledge: Knowledge) -> "Goal":
        """Read [goal]."""
        settings.only("criterion", "use", "quantile", "time", "mean", "precision", "level")
        criterion = settings.text("criterion", "V", CRITERIA)
        quantile, time, mean = (
            settings.number("quantile", None, 0, 1),
            settings.number("time", None, above=0),
            settings.flag("mean"),
        )
        asked = sum(map(bool, (quantile, time, mean)))
        if asked > 1 or (not asked and (criterion == "V" or "precision" in settings)):
            raise settings.refuse(
                "quantile", 'give exactly one of "quantile", "time" and "mean": what must be precise at use'
            )
        stated = asked or "use" in settings
        uses = (knowledge.model.conditions(settings.table("use").values, "goal.use"),) if stated else ()
        quantiles, times = (quantile,) if quantile else (), (time,) if time else ()
        goal = cls(knowledge, criterion, Questions(uses, quantiles, times, mean))
        if asked and not np.isfinite(goal.gradients).all():
            raise settings.refuse(
                "mean" if mean else "time" if time else "quantile",
                "it is not finite under the planning values; ask for a quantile",
            )
        return goal

    @cached_property
    def quantity(self) -> Quantity | None:
        """What must be precise at use."""
        return next(iter(self.questions.quantities(self.knowledge.model)), None)

    @cached_property
    def gradients(self) -> Array:
        """The quantity's gradient at each planning point."""
        assert self.quantity is not None
        return self.quantity.jet(self.knowledge.points).gradient

    @cached_property
    def _jacobians(self) -> Array:
        """The derivatives of the parameters that users see, shaped (points, parameters, coordinates)."""
        parameters = Questions(parameters=True).quantities(self.knowledge.model)
        return np.stack([parameter.natural_gradient(self.knowledge.points) for parameter in parameters], axis=1)

    def timeline(self, layout: Layout) -> Timeline:
        """Lay a test's histories out for the model."""
        return Timeline(self.knowledge.model, Histories.of(layout.histories))

    def expect(self, layout: Layout) -> tuple[Array, Array]:
        """Give the expected information at each planning point, and the expected failures in each group."""
        timeline, points = self.timeline(layout), self.knowledge.points
        with np.errstate(all="ignore"):
            expected = expected_samples(layout.design, timeline, timeline.model.theta(points))
            jet = Likelihood(timeline, expected)(points)
        failures = np.bincount(expected.history[0], expected.failures.mean(axis=0), len(layout.histories))
        return np.where(is_finite(jet)[:, None, None], -jet.hessian, 0.0), failures

    def covariance(self, information: Array) -> Array | None:
        """Invert the information, with that already in hand; None if it is singular."""
        strength, axes = np.linalg.eigh(information + self.knowledge.information)
        if not (strength[:, 0] > 1e-11 * strength[:, -1]).all():
            return None
        return np.asarray(axes / strength[:, None] @ axes.transpose(0, 2, 1))

    def variance(self, information: Array) -> float:
        """Give the mean variance of the quantity's working value."""
        covariance = self.covariance(information)
        return (
            np.inf
            if covariance is None
            else float(np.einsum("bi,bij,bj->b", self.gradients, covariance, self.gradients).mean())
        )

    def loss_of(self, information: Array, criterion: str | None = None) -> float:
        """Score information; lower is better."""
        criterion, covariance = criterion or self.criterion, self.covariance(information)
        if covariance is None:
            return SINGULAR
        if criterion == "V":
            return float(np.log(self.variance(information)))
        if criterion == "D":
            return float(np.linalg.slogdet(covariance)[1].mean() / covariance.shape[1])
        if criterion == "A":
            return float(np.log(np.einsum("bpi,bij,bpj->b", self._jacobians, covariance, self._jacobians).mean()))
        inverse = np.linalg.pinv(self._jacobians)
        return -float(
            np.log(np.einsum("bip,bij,bjp->b", inverse, information + self.knowledge.information, inverse).mean())
        )

    def loss(self, layout: Layout) -> float:
        """Score a layout; lower is better."""
        return self.loss_of(self.expect(layout)[0])

    def units_for(self, layout: Layout, se: float) -> int:
        """Give the number of units, shared out as in a layout, at which the standard error falls to ``se``."""
        each, low, high = self.expect(layout)[0] / layout.units, 0, 10**9
        if self.variance(each * high) > se**2 and self.covariance(each) is not None:
            raise InputError(f'"goal.precision" needs over {high:,} units; ask for less, or test longer')
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.variance(each * middle) <= se**2 else (middle, high)
        return high
