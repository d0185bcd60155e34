"""The compiled loop over points, which takes each through the stages of a problem."""

from typing import Any

import numpy as np
from numba import types

from bayesalt.common.types import Array
from bayesalt.engine.boxes import new_box
from bayesalt.engine.cache import compiled, inlined_helper, light_helper
from bayesalt.engine.cholesky import add_determinant
from bayesalt.engine.problem import (
    CELLS,
    CELLS_SHARED,
    CUBE,
    DATA,
    INDICES,
    MATRIX,
    PROBLEM,
    SHARED,
    SHIFTS,
    Arrays,
    Code,
)  # fmt: skip
from bayesalt.engine.special import SPECIAL
from bayesalt.engine.stage import NO_NEEDS, add_chained, jet_size, needs, workspace

_WORTH_COPIES = 8  # points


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


@light_helper
def _add_points(
    stages: Any, code: Code, arrays: Arrays, points: Array, samples: Array, order: int, work: Any, scratch: Any,
    results: Array, each: Array,
) -> None:  # fmt: skip
    """Do the work of `evaluate`."""
    formulas, special, add_stage, add_inner_groups, add_outer_groups = code
    affine, shifted, point_squares, squares, cell_design, cell_base, quadrature = arrays
    groups = quadrature.outer_groups + quadrature.inner_groups
    theta, total, jacobian, shifts, cells = scratch
    full, free, running = affine.shape[0], points.shape[1], work[-1]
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
        for stage in range(SHIFTS if moved else SHARED, len(stages) if len(cells) else CELLS_SHARED):
            rows = stages[stage]
            sample, summed = samples[i] if stage == DATA else 0, stage == DATA and not each.shape[1]
            targets = shifts if stage == SHIFTS else cells if stage == CELLS else running[1:]
            if stage == DATA:
                targets = total if summed else each[i]
            stage_order = min(order, 1) if stage >= CELLS_SHARED else order
            if quadrature.outer_groups and stage == DATA:
                add_outer_groups(
                    stages[SHARED], rows, formulas, special, add_stage, add_inner_groups, quadrature, theta, sample,
                    order, targets,
                )  # fmt: skip
            elif quadrature.inner_groups and stage == DATA:
                add_inner_groups(rows, formulas, special, quadrature, theta, sample, order, targets)
            elif rows.weights.shape[1] and not (groups and stage == SHARED):
                add_stage(rows, formulas, special, theta, sample, stage_order, work, targets, summed)
            for s in range(len(shifted) if stage == SHIFTS else 0):
                theta[shifted[s]] -= shifts[s, 0]
                for a in range(full if order > 0 else 0):
                    for j in range(free):
                        jacobian[shifted[s], j] -= shifts[s, 1 + a] * affine[a, j]
            if stage == CELLS:
                add_determinant(total[0], cells, rows.weights[0], cell_design, cell_base, full * stage_order)
        _add_squares(total[0], squares, theta, order)
        _add_squares(results[i], point_squares, points[i], order)
        add_chained(results[i], 1.0, total[0], jacobian, full, free, order)
        for s in range(len(shifted) if order > 1 else 0):  # a shift is not linear in the point
            for k in range(1 + full):
                shifts[s, k] = 0.0
            add_chained(results[i], -total[0, 1 + shifted[s]], shifts[s], affine, full, free, order)


EVALUATE = types.void(PROBLEM, MATRIX, INDICES, types.int64, MATRIX, CUBE)


@compiled(EVALUATE)
def evaluate(problem: Any, points: Array, samples: Array, order: int, results: Array, each: Array) -> None:
    """Add to ``results`` each point's jet, on its own sample. If ``each`` has rows, they get the rows' own values."""
    arrays, stages, boxed = problem.arrays, problem.stages, problem.code
    formulas, special = boxed.formulas, boxed.special
    if len(points) > _WORTH_COPIES:  # threads that count references to one object wait for each other
        formulas, special = formulas.copy(), new_box(SPECIAL)
        special.value = boxed.special.value
    code = Code(formulas, special, boxed.add_stage, boxed.add_inner_groups, boxed.add_outer_groups)
    needed = NO_NEEDS
    for stage in range(len(stages)):
        needed = needs(stages[stage], needed)
    full = len(arrays.affine)
    size = jet_size(full, order)
    shifts, cells = np.zeros((len(arrays.shifted), size)), np.zeros((len(arrays.cell_design), size))
    scratch = np.empty(full), np.zeros((1, size)), np.zeros((full, points.shape[1])), shifts, cells
    _add_points(stages, code, arrays, points, samples, order, workspace(needed, full, order), scratch, results, each)
