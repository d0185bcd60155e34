"""The compiled loop over one stage's rows. A *jet* is a value, its gradient and its Hessian, stored end to end."""

from typing import Any

import numpy as np

from bayesalt.common.types import Array
from bayesalt.engine import terms as at
from bayesalt.engine.boxes import cut, on_stack, shaped
from bayesalt.engine.cache import inlined_helper, light_helper
from bayesalt.engine.problem import Rows

_BLOCK = 64  # rows that a formula takes in one call, and bits in an integer
_NO_FORMULA = 1 << 30


@light_helper
def jet_size(variables: int, order: int) -> int:
    """Give the length of a jet."""
    return 1 + (variables if order > 0 else 0) + (variables * variables if order > 1 else 0)


@inlined_helper
def add_chained(target: Array, weight: float, jet: Array, jacobian: Array, inner: int, outer: int, order: int) -> None:
    """Add a jet in ``inner`` variables to one in ``outer`` variables, on which the first depend linearly."""
    target[0] += weight * jet[0]
    for a in range(inner if order > 0 else 0):
        for j in range(outer):
            slope = weight * jacobian[a, j]
            if slope == 0:
                continue
            target[1 + j] += slope * jet[1 + a]
            for b in range(inner if order > 1 else 0):
                curvature = slope * jet[1 + inner + a * inner + b]
                for k in range(outer):
                    target[1 + outer + j * outer + k] += curvature * jacobian[b, k]


@light_helper
def _add_running_sums(steps: Array, weights: Array, writes: int, running: Array, slots: Array) -> None:
    for row in range(len(weights)):
        if steps[row, at.FORMULA] == at.RUNNING_SUM and steps[row, at.WEIGHT] != 0 and weights[row] != 0:
            for k in range(slots.shape[2]):
                slots[row, writes, k] += steps[row, at.WEIGHT] * running[int(steps[row, at.CONDITION]), k]


@inlined_helper
def _select(steps: Array, weights: Array, formula: int, selected: Array) -> tuple[int, int]:
    """List the rows whose step has a formula. Give their number, and the next formula that any has.

    They are first marked by bits, so that no branch and no store has to wait for a row to be read.
    """
    marks, count, following = 0, 0, _NO_FORMULA
    for row in range(len(weights)):
        of_row, counts = int(steps[row, at.FORMULA]), (steps[row, at.WEIGHT] != 0) & (weights[row] != 0)
        marks |= int(counts & (of_row == formula)) << row
        following = min(following, of_row if counts & (of_row > formula) else _NO_FORMULA)
    for row in range(len(weights) if marks else 0):
        selected[count] = row
        count += marks >> row & 1
    return count, following


@inlined_helper
def _gather(steps: Array, wires: Array, design: Array, theta: Array, slots: Array, rows: Array, inputs: Array) -> None:
    """Collect the inputs of some rows."""
    width, full = wires[at.LOCALS], len(theta)
    for a in range(width):
        condition, value = -1.0, 0.0
        for i in range(len(rows)):
            if steps[rows[i], at.CONDITION] != condition:
                condition = steps[rows[i], at.CONDITION]
                value = design[int(condition), a, full]
                for j in range(full):
                    value += design[int(condition), a, j] * theta[j]
            inputs[i, a] = value
    for side in range(at.READS_FIRST, at.READS_SECOND + 1):
        if wires[side] != at.NO_SLOT:
            for i in range(len(rows)):
                inputs[i, width] = slots[rows[i], wires[side], 0]
            width += 1
    for i in range(len(rows)):
        inputs[i, width], inputs[i, width + 1] = steps[rows[i], at.FIRST], steps[rows[i], at.SECOND]


@inlined_helper
def _weigh(jet: Array, factors: Array, jets: Array, size: int) -> None:
    """Set ``jet`` to a weighted sum. Four columns are summed abreast, so the arrays need three spare ones."""
    for k in range(0, size, 4):
        a = b = c = d = 0.0
        for i in range(len(factors)):
            a, b = a + factors[i] * jets[i, k], b + factors[i] * jets[i, k + 1]
            c, d = c + factors[i] * jets[i, k + 2], d + factors[i] * jets[i, k + 3]
        jet[k], jet[k + 1], jet[k + 2], jet[k + 3] = a, b, c, d


@inlined_helper
def _scatter(
    local: int, reads: int, steps: Array, weights: Array, wires: Array, design: Array, order: int, rows: Array,
    outputs: Array, slots: Array, targets: Array, summed: bool, owners: Array, factors: Array,
) -> None:  # fmt: skip
    """Carry a formula's jets to theta, and add them to slots, to each row's target, or if ``summed`` to its group's."""
    writes, full = wires[at.WRITES], design.shape[2] - 1
    summed, size, start = summed and writes == at.NO_SLOT, jet_size(local + reads, order), 0
    jet, jacobian = outputs[-1], outputs[-1 - local - reads : -1]  # spare rows, as workspace
    for i in range(len(rows)):
        row = np.int64(rows[i])
        factors[i], condition = steps[row, at.WEIGHT] * (weights[row] if summed else 1.0), steps[row, at.CONDITION]
        if summed and not reads and i + 1 < len(rows) and steps[rows[i + 1], at.CONDITION] == condition:
            continue  # neighbours at one condition share one pass of the chain rule
        _weigh(jet, factors[start : i + 1], outputs[start : i + 1], size)
        start = i + 1
        target = slots[row, writes] if writes != at.NO_SLOT else targets[owners[int(condition)] if summed else row]
        for j in range(full if order > 0 and reads else 0):
            for a in range(local):
                jacobian[a, j] = design[int(condition), a, j]
            for a in range(reads):
                jacobian[local + a, j] = slots[row, wires[at.READS_FIRST + a], 1 + j]
        for a in range(reads):
            for k in range(1 + full, len(target)):  # a slot is not linear in theta
                target[k] += jet[1 + local + a] * slots[row, wires[at.READS_FIRST + a], k]
        add_chained(target, 1.0, jet, jacobian if reads else design[int(condition)], local + reads, full, order)


@inlined_helper
def _shapes(rows: Rows, size: int, order: int) -> tuple[tuple[int, int], tuple[int, int], tuple[int, int, int]]:
    """Give the shapes of a block's inputs, outputs and slots, where a jet in theta has some size."""
    block, widest, full = min(rows.weights.shape[1], _BLOCK), rows.design.shape[1] + 2, rows.design.shape[2] - 1
    slots = 0
    for step in range(len(rows.wiring)):
        for column in range(at.READS_FIRST, at.WRITES + 1):
            slots = max(slots, rows.wiring[step, column] + 1)
    return (block, widest + 2), (block + widest + 1, max(full, jet_size(widest, order) + 3)), (block, slots, size)


@light_helper
def room_for(rows: Rows, size: int, order: int) -> int:
    """Give the length of the spare memory that `add_stage` needs."""
    inputs, outputs, slots = _shapes(rows, size, order)
    return inputs[0] * inputs[1] + outputs[0] * outputs[1] + slots[0] * slots[1] * slots[2]


def add_stage(
    rows: Rows, formulas: Any, special: Any, theta: Array, sample: int, order: int, running: Array, spare: Array,
    targets: Array, summed: bool,
) -> None:  # fmt: skip
    """Set ``targets`` to the jets of one sample's rows, or if ``summed`` to each group's weighted sum of them.

    ``running`` holds the running sums, of which the first is zero.
    """
    steps, weights, wiring, design, restarts, owners, first = rows
    selected, factors = shaped(on_stack(_BLOCK, np.uint64), (_BLOCK,)), shaped(on_stack(_BLOCK, np.float64), (_BLOCK,))
    shapes = _shapes(rows, running.shape[1], order)
    inputs, spare = cut(spare, shapes[0])
    outputs, spare = cut(spare, shapes[1])
    slots, spare = cut(spare, shapes[2])
    targets.fill(0.0)
    for start in range(0, weights.shape[1], _BLOCK):
        stop = start + _BLOCK
        counts, block_targets = weights[sample, start:stop], targets[0 if summed else start :]
        slots[: len(counts)].fill(0.0)
        for step in range(len(wiring)):
            block, wires, formula = steps[sample, start:stop, step], wiring[step], np.int64(0)
            local = wires[at.LOCALS]
            reads = int(wires[at.READS_FIRST] != at.NO_SLOT) + int(wires[at.READS_SECOND] != at.NO_SLOT)
            if len(running) > 1 and wires[at.WRITES] != at.NO_SLOT:
                _add_running_sums(block, counts, wires[at.WRITES], running, slots)
            while formula < _NO_FORMULA:
                count, following = _select(block, counts, formula, selected)
                if count:
                    chosen = selected[:count]
                    _gather(block, wires, design, theta, slots, chosen, inputs)
                    formulas[first + formula](order, count, inputs, outputs, special)
                    arguments = (
                        block, counts, wires, design, order, chosen, outputs, slots, block_targets, summed, owners,
                        factors,
                    )  # fmt: skip
                    if local == 2 and reads == 0:  # as for most families; constants let the compiler unroll the loops
                        _scatter(2, 0, *arguments)
                    else:
                        _scatter(local, reads, *arguments)
                formula = following
    for row in range(len(restarts)):
        for k in range(0 if restarts[row] else running.shape[1]):
            running[row + 1, k] += running[row, k]
