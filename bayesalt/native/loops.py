"""The compiled entry points: a log density and its derivatives for a batch of points, and Newton steps."""

import math

from bayesalt.native import layout as at
from bayesalt.native.pointers import Floats, Integers, allocate, call, floats, free, integers, loop, shifted
from bayesalt.native.sums import add_chained, add_rows, add_scaled, clear, jet_size, work_size


@loop
def _cholesky(matrix: Floats, size: int) -> bool:
    """Overwrite the lower triangle with its Cholesky factor, and say whether the matrix is positive definite."""
    for j in range(size):
        for i in range(j, size):
            rest = matrix[i * size + j]
            for k in range(j):
                rest -= matrix[i * size + k] * matrix[j * size + k]
            if i == j and not rest > 0:
                return False
            matrix[i * size + j] = math.sqrt(rest) if i == j else rest / matrix[j * size + j]
    return True


@loop
def _forward(factor: Floats, size: int, right: Floats, solution: Floats) -> float:
    """Solve ``factor @ solution = right``, and return the solution's squared length."""
    length = 0.0
    for i in range(size):
        rest = right[i]
        for k in range(i):
            rest -= factor[i * size + k] * solution[k]
        solution[i] = rest / factor[i * size + i]
        length += solution[i] * solution[i]
    return length


@loop
def _add_determinant(problem: Integers, theta: Floats, order: int, total: Floats, work: Floats) -> None:
    """Add half the log determinant of sum(weight * exp(row) * x x') over the cells, with its gradient."""
    cells, size = integers(problem[at.CELLS]), problem[at.CELL_COLUMNS]
    count, design, rows = cells[at.ROW_COUNT], floats(problem[at.CELL_DESIGN]), floats(cells[at.ROWS])
    matrix = shifted(work, work_size(problem, cells))
    solution = shifted(matrix, size * size)
    expected = shifted(solution, size)
    weighted = shifted(expected, count)
    value = total[0]
    add_rows(problem, cells, 0, rows, theta, 0, total, expected, True, work)
    clear(matrix, size * size)
    add_scaled(matrix, 1.0, floats(problem[at.CELL_BASE]), size * size)
    for c in range(count):
        expected[c] = rows[c * at.ROW_FIELDS + at.WEIGHT] * math.exp(expected[c])
        for i in range(size):
            add_scaled(shifted(matrix, i * size), expected[c] * design[c * size + i], shifted(design, c * size), size)
    if not _cholesky(matrix, size):
        total[0] = -math.inf
        return
    for i in range(size):
        value += math.log(matrix[i * size + i])
    if order > 0:
        # The chain rule makes the gradient that of the same rows, each weighted by half its leverage.
        clear(weighted, count * at.ROW_FIELDS)
        add_scaled(weighted, 1.0, rows, count * at.ROW_FIELDS)
        for c in range(count):
            leverage = expected[c] * _forward(matrix, size, shifted(design, c * size), solution)
            weighted[c * at.ROW_FIELDS + at.WEIGHT] = leverage / 2 if leverage > 1e-30 else 0.0
        add_rows(problem, cells, 0, weighted, theta, 1, total, expected, False, work)
    total[0] = value


@loop
def _add_penalty(total: Floats, score: float, slope: Floats, size: int, order: int, jet: Floats) -> None:
    jet[0], jet[1], jet[2] = -score * score / 2, -score, -1.0
    add_chained(total, 1.0, jet, slope, 1, size, order)


@loop
def _affine(row: Floats, point: Floats, size: int) -> float:
    value = row[size]
    for j in range(size):
        value += row[j] * point[j]
    return value


@loop
def _workspace(problem: Integers) -> int:
    full = 1 + problem[at.SLOPES] + problem[at.SHAPES]
    size = 4 * jet_size(full, 2) + 4 * full + 16 + work_size(problem, integers(problem[at.DATA]))
    if problem[at.CELLS]:
        cells = integers(problem[at.CELLS])
        size += work_size(problem, cells) + jet_size(problem[at.CELL_COLUMNS], 2)
        size += cells[at.ROW_COUNT] * (1 + at.ROW_FIELDS)
    return allocate(size, 8)


@loop
def _evaluate(
    problem: Integers, point: Floats, sample: int, order: int, result: Floats, each: Floats, keep: bool, space: Floats
) -> None:
    count, shapes = problem[at.FREE], problem[at.SHAPES]
    full = 1 + problem[at.SLOPES] + shapes
    affine, constants, data = floats(problem[at.AFFINE]), floats(problem[at.CONSTANTS]), integers(problem[at.DATA])
    theta = space
    total = shifted(theta, full + 2)
    anchor = shifted(total, jet_size(full, 2))
    jacobian = shifted(anchor, jet_size(full, 2))
    small = shifted(jacobian, full * full)
    work = shifted(small, 3 + full)
    for i in range(full):
        theta[i] = _affine(shifted(affine, i * (count + 1)), point, count)
        for j in range(count):
            jacobian[i * count + j] = affine[i * (count + 1) + j]
    clear(result, jet_size(count, order))
    slope = shifted(small, 3)
    for j in range(count):
        slope[j] = constants[at.ANCHOR_PRECISION] * jacobian[j]
    _add_penalty(
        result, constants[at.ANCHOR_PRECISION] * (theta[0] - constants[at.ANCHOR_MEAN]), slope, count, order, small
    )
    shape_rows = shifted(jacobian, (full - shapes) * count)
    if problem[at.ANCHOR] >= 0:
        theta[full] = constants[at.ANCHOR_HAZARD]
        call(integers(problem[at.FORMULAS])[3 * problem[at.ANCHOR] + order], shifted(theta, full - shapes), anchor)
        theta[0] -= anchor[0]
        for a in range(shapes if order > 0 else 0):
            add_scaled(jacobian, -anchor[1 + a], shifted(shape_rows, a * count), count)
    clear(total, jet_size(full, order))
    rows = shifted(floats(data[at.ROWS]), sample * data[at.ROW_COUNT] * at.ROW_FIELDS)
    add_rows(problem, data, sample, rows, theta, order, total, each, keep, work)
    for i in range(problem[at.PENALTIES]):
        row = shifted(floats(problem[at.PENALTY]), i * (full + 1))
        _add_penalty(total, _affine(row, theta, full), row, full, order, small)
    if problem[at.CELLS]:
        _add_determinant(problem, theta, order, total, work)
    add_chained(result, 1.0, total, jacobian, full, count, order)
    if problem[at.ANCHOR] >= 0 and order > 1:
        clear(anchor, 1 + shapes)
        add_chained(result, -total[1], anchor, shape_rows, shapes, count, order)


def evaluate(problem: int, count: int, points: int, samples: int, order: int, results: int, each: int) -> int:
    """Evaluate ``count`` points, each on its own sample. ``each`` is 0, or receives the rows' values."""
    table = integers(problem)
    space = _workspace(table)
    if space == 0:
        return 1
    size, rows = jet_size(table[at.FREE], order), integers(table[at.DATA])[at.ROW_COUNT]
    for i in range(count):
        point, result = shifted(floats(points), i * table[at.FREE]), shifted(floats(results), i * size)
        _evaluate(
            table, point, integers(samples)[i], order, result, shifted(floats(each), i * rows), each != 0, floats(space)
        )
    free(space)
    return 0


def log_density(size: int, point: int, gradient: int, value: int, problem: int) -> int:
    """The callback that nutpie samples: 0 for success, above 0 for a point to reject, below 0 to stop."""
    space, result = _workspace(integers(problem)), allocate(size + 1, 8)
    status = -1
    if space != 0 and result != 0:
        jet = floats(result)
        _evaluate(integers(problem), floats(point), 0, 1, jet, jet, False, floats(space))
        floats(value)[0] = jet[0]
        status = 0 if math.isfinite(jet[0]) else 4
        for j in range(size):
            floats(gradient)[j] = jet[1 + j]
            status = status if math.isfinite(jet[1 + j]) else 3
    free(space)
    free(result)
    return status


def copy_draw(size: int, expanded: int, point: int, draw: int, problem: int) -> int:
    """The callback that gives nutpie the values to store."""
    for j in range(size):
        floats(draw)[j] = floats(point)[j]
    return 0


def apply(formula: int, count: int, width: int, inputs: int, outputs: int) -> int:
    """Evaluate a compiled formula on ``count`` rows of ``width`` inputs."""
    for i in range(count):
        call(formula, shifted(floats(inputs), i * width), shifted(floats(outputs), i))
    return 0


def solve(count: int, size: int, matrices: int, rights: int, solutions: int) -> int:
    """Solve positive definite systems, overwriting the matrices. Any other system gets NaN."""
    for i in range(count):
        factor, solution = shifted(floats(matrices), i * size * size), shifted(floats(solutions), i * size)
        definite = _cholesky(factor, size)
        _forward(factor, size, shifted(floats(rights), i * size), solution)
        for j in range(size - 1, -1, -1):
            for k in range(j + 1, size):
                solution[j] -= factor[k * size + j] * solution[k]
            solution[j] = solution[j] / factor[j * size + j] if definite else math.nan
    return 0
