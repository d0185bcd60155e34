"""The compiled loop over points, which takes each through the stages of a problem."""

from typing import Any

import numpy as np
from numba import types

from bayesalt.common.types import Array
from bayesalt.engine import problem as kinds
from bayesalt.engine.boxes import BOX, cut, on_stack, opened, shaped
from bayesalt.engine.cache import compiled, inlined_helper, light_helper
from bayesalt.engine.cholesky import add_determinant
from bayesalt.engine.problem import CELLS, CELLS_SHARED, DATA, SHARED, SHIFTS, STAGES
from bayesalt.engine.special import TABLE
from bayesalt.engine.stage import add_chained, jet_size, room_for

_LITTLE_ROOM = 2048  # numbers, which any thread's stack can spare


@inlined_helper
def _add_squares(total: Array, scores: Array, point: Array, order: int) -> None:
    """Add minus half the square of each affine function."""
    size = len(point)
    for i in range(len(scores)):
        score = scores[i, size]
        for j in range(size):
            score += scores[i, j] * point[j]
        total[0] -= score * score / 2
        for j in range(size if order > 0 else 0):
            total[1 + j] -= score * scores[i, j]
            for k in range(size if order > 1 else 0):
                total[1 + size + j * size + k] -= scores[i, j] * scores[i, k]


@inlined_helper
def _running_sums(stages: Any) -> int:
    return 1 + max(len(stages[SHARED].restarts), len(stages[CELLS_SHARED].restarts))


@light_helper
def _room(box: Array, order: int) -> int:
    """Give the length of the memory that `_add_points` needs."""
    problem = opened(box, kinds.PROBLEM)[0]
    stages, (full, columns), side = opened(problem.stages, kinds.ROWS), problem.affine.shape, len(problem.cell_base)
    size, spare = jet_size(full, order), side * (side + 1)
    for stage in range(STAGES):
        spare = max(spare, room_for(stages[stage], size, order))
    return full * columns + size * (1 + len(problem.shifted) + len(problem.cell_design) + _running_sums(stages)) + spare


@light_helper
def _add_points(
    box: Array, points: Array, samples: Array, order: int, spare: Array, results: Array, each: Array
) -> None:
    """Do the work of `evaluate`."""
    boxed_stages, boxed_code, affine, shifted, point_squares, squares, cell_design, cell_base, quadrature = opened(
        box, kinds.PROBLEM
    )[0]
    stages, code = opened(boxed_stages, kinds.ROWS), opened(boxed_code, kinds.CODE)[0]
    formulas, special = opened(code.formulas, kinds.FORMULA_FUNCTION), opened(code.special, TABLE)
    add_stage = opened(code.add_stage, kinds.STAGE_FUNCTION)
    add_inner_groups = opened(code.add_inner_groups, kinds.INNER_FUNCTION)
    add_outer_groups = opened(code.add_outer_groups, kinds.OUTER_FUNCTION)
    groups, full, free = quadrature.outer_groups + quadrature.inner_groups, len(affine), points.shape[1]
    size = jet_size(full, order)
    theta, spare = cut(spare, (full,))
    jacobian, spare = cut(spare, (full, free))
    total, spare = cut(spare, (1, size))
    shifts, spare = cut(spare, (len(shifted), size))
    cells, spare = cut(spare, (len(cell_design), size))
    running, spare = cut(spare, (_running_sums(stages), size))
    for i in range(len(points)):
        moved = i == 0  # resamples often share a point, whose theta is then found once
        for j in range(free if i else 0):
            moved |= points[i, j] != points[i - 1, j]
        for a in range(full if moved else 0):
            theta[a] = affine[a, free]
            for j in range(free):
                theta[a] += affine[a, j] * points[i, j]
                jacobian[a, j] = affine[a, j]
        total.fill(0.0)
        for stage in range(SHIFTS if moved else SHARED, STAGES if len(cells) else CELLS_SHARED):
            rows = stages[stage]
            sample, summed = samples[i] if stage == DATA else 0, stage == DATA and not each.shape[1]
            targets = shifts if stage == SHIFTS else cells if stage == CELLS else running[1:]
            if stage == DATA:
                targets = total if summed else each[i]
            stage_order = min(order, 1) if stage >= CELLS_SHARED else order
            if quadrature.outer_groups and stage == DATA:
                add_outer_groups[0](
                    stages[SHARED], rows, formulas, special, add_stage, add_inner_groups, quadrature, theta, sample,
                    order, targets,
                )  # fmt: skip
            elif quadrature.inner_groups and stage == DATA:
                add_inner_groups[0](rows, formulas, special, quadrature, theta, sample, order, targets)
            elif rows.weights.shape[1] and not (groups and stage == SHARED):
                add_stage[0](rows, formulas, special, theta, sample, stage_order, running, spare, targets, summed)
            for s in range(len(shifted) if stage == SHIFTS else 0):
                theta[shifted[s]] -= shifts[s, 0]
                for a in range(full if order > 0 else 0):
                    for j in range(free):
                        jacobian[shifted[s], j] -= shifts[s, 1 + a] * affine[a, j]
            if stage == CELLS:
                add_determinant(total[0], cells, rows.weights[0], cell_design, cell_base, full * stage_order, spare)
        _add_squares(total[0], squares, theta, order)
        _add_squares(results[i], point_squares, points[i], order)
        add_chained(results[i], 1.0, total[0], jacobian, full, free, order)
        for s in range(len(shifted) if order > 1 else 0):  # a shift is not linear in the point
            for k in range(1 + full):
                shifts[s, k] = 0.0
            add_chained(results[i], -total[0, 1 + shifted[s]], shifts[s], affine, full, free, order)


EVALUATE = types.void(BOX, kinds.MATRIX, kinds.INDICES, kinds.WHOLE, kinds.MATRIX, kinds.CUBE)


@compiled(EVALUATE)
def evaluate(problem: Array, points: Array, samples: Array, order: int, results: Array, each: Array) -> None:
    """Add to ``results`` each point's jet, on its own sample. If ``each`` has rows, they get the rows' own values."""
    room = _room(problem, order)
    memory = shaped(on_stack(_LITTLE_ROOM, np.float64), (room,)) if room <= _LITTLE_ROOM else np.empty(room)
    memory.fill(0.0)
    _add_points(problem, points, samples, order, memory, results, each)
