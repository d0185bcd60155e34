"""The censored likelihood of a batch of samples, as a function of points.

l = Σ count × ln L(row),   summed within groups and integrated over their effects, if there are any
"""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from bayesalt.common.types import Array
from bayesalt.engine import terms as at
from bayesalt.engine.density import Density
from bayesalt.engine.groups import Groups, Level
from bayesalt.engine.terms import Jet, Sum, Terms
from bayesalt.model.effects import LOT, UNIT
from bayesalt.model.histories import Timeline
from bayesalt.model.life_model import LifeModel
from bayesalt.model.moved_locals import moving
from bayesalt.model.samples import UNKNOWN_CAUSE, Samples


@lru_cache(maxsize=8)
def anchors(model: LifeModel) -> Sum:
    """Give a row for each anchored part: the log quantile that is taken off its intercept."""
    parts, design = [model.parts[number] for number in model.anchored], model.central_design[0]
    steps = np.zeros((1, len(parts), len(parts), at.FIELDS))
    for row, (number, part) in enumerate(zip(model.anchored, parts, strict=True)):
        steps[0, row, row] = row, 1.0, number, part.anchor_hazard, 0.0
    formulas = tuple(part.anchor_formula for part in parts)
    wiring = np.array([(formula.variables, *[at.NO_SLOT] * 3) for formula in formulas], np.int64).reshape(-1, 4)
    terms = Terms(steps, np.ones((1, len(parts))), wiring, np.ascontiguousarray(design))
    return Sum(formulas, terms)


def _groups(timeline: Timeline, samples: Samples) -> Groups | None:
    """Give the effects to integrate out, if any. Resamples need fewer digits, and get fewer nodes."""
    levels = {}
    for effects in timeline.model.spec.effects:
        fewer = max(5, effects.nodes // 2) if effects.level == LOT else max(3, 2 * effects.nodes // 3)
        nodes = fewer if len(samples.count) > 1 else effects.nodes
        levels[effects.level] = Level(effects.members(samples), len(effects.names), nodes, len(effects.variables))
    outer, inner = levels.get(LOT) if timeline.over_lots else None, levels.get(UNIT)
    if inner and timeline.exposure != "constant":  # only outer groups may have rows of several steps
        present, member = np.unique(inner.member[0], return_inverse=True)
        outer, inner = replace(inner, member=np.broadcast_to(member, inner.member.shape), count=len(present)), None
    return Groups(outer, inner) if (outer or inner) and samples.count.any() else None


class Likelihood:
    """The log-likelihood of a batch of samples. With ``raw``, the points are theta itself.

    The effects of units are integrated out, and those of lots unless the timeline is within one lot.
    """

    def __init__(self, timeline: Timeline, samples: Samples, raw: bool = False) -> None:
        self.timeline, self.model, self.samples = timeline, timeline.model, samples
        full, rows = self.model.full, moving(self.model.spec.response.rows(timeline, samples), self.model.moved_local)
        groups = _groups(timeline, samples)
        if raw:
            self.density = Density(rows, np.eye(full, full + 1), groups=groups)
        else:
            shifted = np.array([self.model.starts[part] for part in self.model.anchored], np.int64)
            self.density = Density(rows, self.model.affine, anchors(self.model), shifted, groups=groups)
        self.size = self.density.size

    def __call__(self, points: Array, samples: Array | None = None, order: int = 2) -> Jet:
        """Evaluate each point on its own sample: by default the sample of the same number, or the only one."""
        return self.density(points, samples, order)

    def value(self, points: Array, samples: Array | None = None) -> Array:
        """Give the log-likelihood, with minus infinity wherever it is not a finite number."""
        return self.density.value(points, samples)

    def of_mode(self, mode: str | None, point: Array) -> "Likelihood":
        """Give one mode's factor, with the other modes' coordinates drawn to ``point``; or the whole, if it has none.

        The likelihood splits into a factor for each mode when every failure has an exact time and a known cause, and no
        lots tie the modes together.
        """
        samples, model = self.samples, self.model
        joint = (samples.failures > 0) & ((samples.lower < samples.upper) | (samples.cause == UNKNOWN_CAUSE))
        if mode is None or joint.any() or model.spec.lot:
            return self
        part = model.modes.index(mode)
        factor = Likelihood(self.timeline.only([part]), samples)
        others = [j for j in range(self.size) if model.entry(j).part != part]
        factor.density = replace(factor.density, point_squares=np.column_stack([np.eye(self.size), -point])[others])
        return factor

    def of_lot(self, lot: int) -> "Likelihood":
        """Give the likelihood of one lot's rows as a function of theta, to which its effect is to be added."""
        return Likelihood(self.timeline.within_lot(), self.samples.rows(self.samples.lot[0] == lot), raw=True)

    def resampled(self, design: Any, point: Array, count: int, rng: np.random.Generator) -> tuple["Likelihood", Array]:
        """Simulate tests at a point. Give their likelihood, and each one's true point."""
        samples = design.draw(self.timeline, self.model.theta(point[None]), count, rng)
        return Likelihood(self.timeline, samples), np.tile(point, (count, 1))

    def pointwise(self, points: Array) -> Array:
        """Give the log-likelihood of one unit of each row of the only sample."""
        return self.density.each(points)
