"""The rounds of a safeguarded Newton method, for a batch of problems. The caller evaluates the trial points.

    step = (-Hessian)⁻¹ gradient,   shortened to a trusted radius

Each round is `take_in` and then `propose`. Both put the problems that go on first in ``active``, and count them.
"""

import numpy as np
from numba import types

from bayesalt.common.types import Array
from bayesalt.engine.cache import compiled, light_helper
from bayesalt.engine.cholesky import solve_one
from bayesalt.engine.problem import CUBE, INDICES, MATRIX, WHOLE

# The columns of a problem's state. REACH is the length of its last step as taken, and LENGTH that before shortening.
VALUE, GAIN, CONCAVE, INTERIOR, RADIUS, REACH, LENGTH, ROUGH_STEPS, IDLE_STEPS, COLUMNS = range(10)

_FLAT = 1e-7  # in the model's coordinates a curvature below this means a standard error of thousands
_FAR = 200.0
_FIRST_RADIUS, _LARGEST_RADIUS = 2.0, 8.0
_ROUGH = 0.1  # a gain that the error of a coarse quadrature may hide
_MOST_ROUGH_STEPS = 6
_IDLE = 1e-6  # a gain that the rounding error of differences may feign
_MOST_IDLE_STEPS = 10
_JET = [types.Array(types.float64, axes, "A", readonly=True) for axes in (1, 2, 3)]
_PLAIN = {"_nrt": False, "no_cfunc_wrapper": True}


@compiled(types.void(CUBE, MATRIX, MATRIX), **_PLAIN)
def solve(matrices: Array, rights: Array, solutions: Array) -> None:
    """Solve a batch of systems, overwriting the matrices. One that is not positive definite gets NaN."""
    for i in range(len(rights)):
        solve_one(matrices[i], rights[i], solutions[i])


@light_helper
def _is_better(state: Array, value: float, inexact: bool) -> bool:
    """Judge a trial by its value, and let the radius grow on success and shrink on failure."""
    if state[RADIUS] == 0:  # the start
        state[RADIUS], state[GAIN] = _FIRST_RADIUS, np.inf
        return True
    is_rough = inexact & (state[GAIN] < _ROUGH) & (state[LENGTH] < 0.5)
    better = value >= state[VALUE] - 1e-13 * (1 + abs(state[VALUE])) - (_ROUGH if is_rough else 0.0)
    state[RADIUS] = max(state[RADIUS], min(2 * state[REACH], _LARGEST_RADIUS)) if better else state[REACH] / 4
    return better


@compiled(
    types.UniTuple(WHOLE, 2)(INDICES, MATRIX, *_JET, MATRIX, MATRIX, MATRIX, CUBE, MATRIX, types.boolean), **_PLAIN
)
def take_in(
    active: Array, trials: Array, values: Array, gradients: Array, hessians: Array, states: Array, point: Array,
    gradient: Array, hessian: Array, spare: Array, inexact: bool,
) -> tuple[int, int]:  # fmt: skip
    """Keep each trial that is better, with its jet, and overwrite ``trials`` with the next steps.

    A step is NaN where Newton's would not lead to a peak. Those are counted too.
    """
    size, going_on, unsolved = trials.shape[1], 0, 0
    for k in range(len(active)):
        i, total, is_far = active[k], values[k], False
        for a in range(size):
            total += gradients[k, a]
            for b in range(size):
                total += hessians[k, a, b]
        value = values[k] if np.isfinite(total) else -np.inf
        if _is_better(states[i], value, inexact):
            states[i, VALUE] = value
            for a in range(size):
                point[i, a], gradient[i, a] = trials[k, a], gradients[k, a]
                is_far |= (abs(trials[k, a]) >= _FAR) & (states[i, REACH] > 0)
                for b in range(size):
                    hessian[i, a, b] = hessians[k, a, b]
        if is_far | (states[i, VALUE] == -np.inf):
            continue
        for flat in (_FLAT, 0.0):
            for a in range(size):
                for b in range(a + 1):
                    spare[a, b] = -hessian[i, a, b] - flat * (a == b)
            solved = solve_one(spare, gradient[i], trials[going_on])
            states[i, CONCAVE] = solved if flat else states[i, CONCAVE]
        active[going_on] = i
        going_on, unsolved = going_on + 1, unsolved + (not solved)
    return going_on, unsolved


@light_helper
def _has_ended(state: Array, tolerance: float, inexact: bool, differenced: bool) -> bool:
    """Say whether a climb is over, and mark it if that is at a true maximum."""
    gain, length, concave = state[GAIN], state[LENGTH], state[CONCAVE] > 0
    state[IDLE_STEPS] = (state[IDLE_STEPS] + 1) * (differenced & (gain < _IDLE))
    # The steps may circle a place where the quadrature changes its rule.
    state[ROUGH_STEPS] += inexact & (gain < _ROUGH / 10) & (length < 0.1)
    stalled = (state[RADIUS] < 1e-9) | (state[IDLE_STEPS] > _MOST_IDLE_STEPS)
    is_close = (length < 0.02) & (gain < max(tolerance, _IDLE * stalled))
    state[INTERIOR] = arrived = concave & (is_close | (state[ROUGH_STEPS] > _MOST_ROUGH_STEPS))
    is_flat = (gain < max(tolerance / 100, 1e-9)) & ((not concave) | (length > 0.2))
    return arrived | is_flat | stalled | (not np.isfinite(gain))


@compiled(WHOLE(INDICES, MATRIX, MATRIX, MATRIX, MATRIX, types.float64, types.boolean, types.boolean), **_PLAIN)
def propose(
    active: Array, steps: Array, states: Array, point: Array, gradient: Array, tolerance: float, inexact: bool,
    differenced: bool,
) -> int:  # fmt: skip
    """End the climbs that are over, and overwrite ``steps`` with the next trials of the rest."""
    size, going_on = steps.shape[1], 0
    for k in range(len(active)):
        i, gain, length = active[k], 0.0, 0.0
        for a in range(size):
            gain, length = gain + gradient[i, a] * steps[k, a] / 2, max(length, abs(steps[k, a]))
        state = states[i]
        state[GAIN], state[LENGTH], state[REACH] = gain, length, min(length, state[RADIUS])
        if not _has_ended(state, tolerance, inexact, differenced):
            for a in range(size):
                steps[going_on, a] = point[i, a] + steps[k, a] * (state[REACH] / length)
            active[going_on] = i
            going_on += 1
        elif state[INTERIOR]:
            state[VALUE] += gain
            for a in range(size):
                point[i, a] += steps[k, a]
    return going_on
