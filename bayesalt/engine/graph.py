"""The same sums as a PyTensor graph, for PyMC."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pytensor.tensor as pt

from bayesalt.common.types import Array, Tensor
from bayesalt.engine import terms as at
from bayesalt.engine.terms import Sum, Terms


def _stages(wiring: Array) -> Array:
    """Number the steps so that each comes after all that add to the slots it reads."""
    stages = np.zeros(len(wiring), int)
    for step, wires in enumerate(wiring):
        reads = [slot for slot in wires[[at.READS_FIRST, at.READS_SECOND]] if slot != at.NO_SLOT]
        stages[step] = stages[:step][np.isin(wiring[:step, at.WRITES], reads)].max(initial=-1) + 1
    return stages


def linear(design: Array, theta: Tensor) -> Tensor:
    """Apply affine functions, whose last axis holds the weights and then a constant."""
    used = np.flatnonzero(design[..., :-1].reshape(-1, design.shape[-1] - 1).any(axis=0))
    return sum((theta[j] * design[..., j] for j in used), pt.constant(design[..., -1], dtype="float64"))


def _values(rows: Sum, terms: Terms, theta: Tensor, running: Tensor, offsets: Sequence[Tensor]) -> Tensor:
    steps, wiring = terms.steps[0], terms.wiring
    width = int(wiring[:, at.READS_FIRST :].max()) + 2  # the row's own value comes after its slots
    cells, stages = pt.zeros(len(steps) * width, "float64"), _stages(wiring)
    used = (steps[..., at.WEIGHT] != 0) & (terms.weights[0, :, None] != 0)
    for stage in np.unique(stages):
        earlier, current = cells, used & (stages == stage)
        # Each formula sees only its own rows, so no NaN can leak between them.
        for number in np.unique(steps[current, at.FORMULA]).astype(int):
            row, step = np.nonzero(current & (steps[..., at.FORMULA] == number))
            fields, wires = steps[row, step], wiring[step]
            condition = fields[:, at.CONDITION].astype(int)
            if number == at.RUNNING_SUM:
                value = running[condition]
            else:
                local = [linear(terms.design[condition, a], theta) for a in range(wires[0, at.LOCALS])]
                for a, offset in enumerate(offsets[: len(local)]):
                    local[a] = local[a] + offset[condition]
                reads = [wires[:, side] for side in (at.READS_FIRST, at.READS_SECOND) if wires[0, side] != at.NO_SLOT]
                constants = [pt.constant(fields[:, field], dtype="float64") for field in (at.FIRST, at.SECOND)]
                value = rows.formulas[number](*local, *(earlier[row * width + slot] for slot in reads), *constants)
            cells = cells[row * width + wires[:, at.WRITES] % width].inc(value * fields[:, at.WEIGHT])
    return cells[width - 1 :: width]


def row_values(rows: Sum, theta: Tensor, offsets: Sequence[Tensor] = ()) -> Tensor:
    """Give the unweighted value of each row of the first sample. ``offsets`` add to each condition's first locals."""
    running = None
    if len(rows.restarts):
        shared = _values(rows, rows.shared, theta, None, offsets)
        cuts = [*np.flatnonzero(rows.restarts), len(rows.restarts)]
        running = pt.concatenate([np.zeros(1), *(pt.cumsum(shared[a:b]) for a, b in pairwise(cuts))])
    return _values(rows, rows.terms, theta, running, offsets)
