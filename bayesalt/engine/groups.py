"""Rows in groups, each of which adds effects of its own to the first locals of every condition."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from bayesalt.common.types import Array
from bayesalt.engine import terms as at
from bayesalt.engine.terms import Sum


@dataclass(frozen=True, eq=False)
class Groups:
    """Normal effects to integrate out.

    Attributes
    ----------
    member : integer array (samples, rows)
        Each row's group, below ``count``.
    sd_place : int
        The entry of theta that is the log of the effects' standard deviation. No local may depend on it.
    """

    member: Array
    count: int
    sd_place: int
    nodes: int

    module = "integrals"
    columns = 3  # of what its integral can say of each group

    @property
    def arguments(self) -> tuple[Array, int, int]:
        """What its integral takes."""
        return hermite_rule(self.nodes), self.sd_place, self.count

    def laid_out(self, rows: Sum) -> tuple[Sum, Array]:
        """Give the rows as its integral takes them, and their ``owners``."""
        return apart(rows, self.member, self.count)


@dataclass(frozen=True, eq=False)
class PairedGroups:
    """Correlated normal effects on the first two locals, or with ``effects`` 1 on the first alone.

    A group's rows stand together, have one step, share one condition, and are the same in every sample. After the
    formula's locals the design has the log of each effect's standard deviation, and atanh of their correlation.
    """

    member: Array
    count: int
    effects: int
    nodes: int

    module = "paired_integrals"
    columns = 6

    @property
    def arguments(self) -> tuple[Array, int, int]:
        """What its integral takes. The rule has both coordinates of each node, and its weight."""
        first, second = hermite_rule(self.nodes), hermite_rule(self.nodes if self.effects > 1 else 1)
        places = np.meshgrid(first[0], second[0], indexing="ij")
        return np.array([*places, np.outer(first[1], second[1])]).reshape(3, -1), self.effects, self.count

    def laid_out(self, rows: Sum) -> tuple[Sum, Array]:
        """Give the rows, and as their ``owners`` the row at which each group starts."""
        return rows, np.searchsorted(self.member[0], np.arange(self.count + 1))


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
