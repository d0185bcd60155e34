"""Rows in groups, each of which adds normal effects to the first locals of every condition.

    log L = Σ over outer groups of ln ∫ φ(z) Π over its inner groups of ∫ φ(x) φ(y) Π over their rows of f dx dy dz

Either level may be absent.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from bayesalt.common.types import Array
from bayesalt.engine import terms as at
from bayesalt.engine.terms import Sum


@dataclass(frozen=True, eq=False)
class Level:
    """One way of grouping. ``member`` has each row's group, below ``count``, shaped (samples, rows)."""

    member: Array
    count: int
    nodes: int
    effects: int = 1


@dataclass(frozen=True, eq=False)
class Groups:
    """The effects to integrate out.

    Attributes
    ----------
    outer : Level, optional
        One effect on the first local. The last entry of theta is the log of its standard deviation, and no local may
        depend on that.
    inner : Level, optional
        An effect on the first local, or two correlated ones on the first two. A group's rows stand together, have one
        step, share one condition, and are the same in every sample. After the formula's locals the design has the log
        of each effect's standard deviation, and atanh of their correlation.
    """

    outer: Level | None = None
    inner: Level | None = None

    @property
    def inner_starts(self) -> Array:
        """The row at which each inner group starts, and then the number of rows."""
        if self.inner is None:
            return np.zeros(1, np.int64)
        return np.flatnonzero(np.diff(self.inner.member[0], prepend=-1, append=-1))

    @property
    def count(self) -> int:
        """The number of the outermost groups."""
        return self.outer.count if self.outer else len(self.inner_starts) - 1

    @cached_property
    def quadrature(self) -> tuple[Array, Array, Array, int, int]:
        """The fields of a `problem.Quadrature`. The inner rule has both coordinates of each node, and its weight."""
        nodes, effects = (self.inner.nodes, self.inner.effects) if self.inner else (1, 1)
        first, second = hermite_rule(nodes), hermite_rule(nodes if effects > 1 else 1)
        places = np.meshgrid(first[0], second[0], indexing="ij")
        inner_rule, starts = np.array([*places, np.outer(first[1], second[1])]).reshape(3, -1), self.inner_starts
        outer_rule = hermite_rule(self.outer.nodes if self.outer else 1)
        return outer_rule, inner_rule, starts, self.outer.count if self.outer else 0, len(starts) - 1


@cache
def hermite_rule(nodes: int) -> Array:
    """Give nodes, and weights that integrate a function of about unit spread, over the root of 2π."""
    places, weights = np.polynomial.hermite_e.hermegauss(nodes)
    return np.array([places, np.exp(np.log(weights / weights.sum()) + places**2 / 2)])


def apart(rows: Sum, member: Array, count: int) -> tuple[Sum, Array]:
    """Give each group its own copy of the conditions and running sums that it uses, and each new condition's group."""
    terms, shared, known = rows.terms, rows.shared, len(rows.terms.design)
    steps, length = terms.steps.copy(), shared.steps.shape[1]
    group, number = np.broadcast_to(member[..., None], steps.shape[:-1]), steps[..., at.CONDITION].astype(np.int64)
    running = steps[..., at.FORMULA] == at.RUNNING_SUM
    copies, owner = np.tile(shared.steps, (1, count, 1, 1)), np.repeat(np.arange(count), length)[None, :, None]
    wanted = (group * known + number)[~running], (owner * known + copies[..., at.CONDITION].astype(np.int64)).ravel()
    pairs, index = np.unique(np.concatenate(wanted), return_inverse=True)
    steps[..., at.CONDITION] = np.where(number > 0, number + group * length, 0)
    steps[~running, at.CONDITION] = index[: len(wanted[0])]
    copies[..., at.CONDITION] = index[len(wanted[0]) :].reshape(copies.shape[:-1])
    design = np.ascontiguousarray(terms.design[pairs % known])
    separate = replace(
        rows,
        terms=terms._replace(steps=steps, design=design),
        shared=shared._replace(steps=copies, weights=np.tile(shared.weights, count), design=design),
        restarts=np.tile(rows.restarts, count),
    )
    return separate, pairs // known
