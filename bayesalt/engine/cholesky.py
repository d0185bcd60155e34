"""Compiled determinants and solutions of small positive definite matrices, for which LAPACK's calls cost too much."""

import numpy as np

from bayesalt.common.types import Array
from bayesalt.engine.boxes import cut
from bayesalt.engine.cache import light_helper


@light_helper
def _cholesky(matrix: Array) -> bool:
    """Overwrite the lower triangle with its Cholesky factor, and say whether the matrix is positive definite."""
    for j in range(len(matrix)):
        for i in range(j, len(matrix)):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            if i == j and not rest > 0:
                return False
            matrix[i, j] = np.sqrt(rest) if i == j else rest / matrix[j, j]
    return True


@light_helper
def _forward(factor: Array, right: Array, solution: Array) -> float:
    """Solve ``factor @ solution = right``, and return the solution's squared length."""
    length = 0.0
    for i in range(len(factor)):
        rest = right[i]
        for k in range(i):
            rest -= factor[i, k] * solution[k]
        solution[i] = rest / factor[i, i]
        length += solution[i] * solution[i]
    return length


@light_helper
def add_determinant(
    total: Array, jets: Array, weights: Array, design: Array, base: Array, gradient: int, spare: Array
) -> None:
    """Add half the log determinant of base + sum(weight * exp(row) * x x'), with ``gradient`` derivatives."""
    size = len(base)
    matrix, solution = cut(spare, (size, size))
    for c in range(len(design)):
        jets[c, 0] = weights[c] * np.exp(jets[c, 0])
    for i in range(size):
        for j in range(i + 1):
            matrix[i, j] = base[i, j]
            for c in range(len(design)):
                matrix[i, j] += jets[c, 0] * design[c, i] * design[c, j]
    if not _cholesky(matrix):
        total[0] = -np.inf
        return
    for i in range(size):
        total[0] += np.log(matrix[i, i])
    for c in range(len(design) if gradient else 0):
        leverage = jets[c, 0] * _forward(matrix, design[c], solution)
        for j in range(gradient if leverage > 1e-30 else 0):
            total[1 + j] += leverage / 2 * jets[c, 1 + j]


@light_helper
def solve_one(matrix: Array, right: Array, solution: Array) -> bool:
    """Solve a system, overwriting the matrix, and say whether that is positive definite. If not, it gives NaN."""
    definite = _cholesky(matrix)
    _forward(matrix, right, solution)
    for j in range(len(right) - 1, -1, -1):
        for k in range(j + 1, len(right)):
            solution[j] -= matrix[k, j] * solution[k]
        solution[j] = solution[j] / matrix[j, j] if definite else np.nan
    return definite
