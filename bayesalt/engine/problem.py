"""A density's arrays and functions as the compiled loops take them, with their Numba types.

The large loops call one another as values. Numba would otherwise optimise each again inside every caller, which takes
most of the time of a first run.
"""

from typing import Any, NamedTuple

from numba import types

from bayesalt.common.types import Array
from bayesalt.engine.boxes import BOX, boxed, opened
from bayesalt.engine.cache import compiled, quietly
from bayesalt.engine.special import FORMULA, SPECIAL, TABLE


class Rows(NamedTuple):
    """`Terms`, and where their formulas start in the problem's list. ``owners`` gives each condition's group."""

    steps: Array
    weights: Array
    wiring: Array
    design: Array
    restarts: Array
    owners: Array
    first: int


class Quadrature(NamedTuple):
    """What the integrals over `groups.Groups` take, with the number of groups at each level."""

    outer_rule: Array
    inner_rule: Array
    inner_starts: Array
    outer_groups: int
    inner_groups: int


class Code(NamedTuple):
    """The compiled functions that a density calls, in boxes. That of an integral which it does not need is empty."""

    formulas: Array
    special: Array
    add_stage: Array
    add_inner_groups: Array
    add_outer_groups: Array


class Problem(NamedTuple):
    """A `density.Density`, with its stages' `Rows` and its `Code` in boxes."""

    stages: Array
    code: Array
    affine: Array
    shifted: Array
    point_squares: Array
    squares: Array
    cell_design: Array
    cell_base: Array
    quadrature: Quadrature


SHIFTS, SHARED, DATA, CELLS_SHARED, CELLS, STAGES = range(6)  # the stages, and their number
VECTOR, MATRIX, CUBE = types.float64[::1], types.float64[:, ::1], types.float64[:, :, ::1]
INDICES, WHOLE = types.int64[::1], types.int64
ROWS = types.NamedTuple(
    (types.float64[:, :, :, ::1], MATRIX, types.int64[:, ::1], CUBE, types.boolean[::1], INDICES, WHOLE), Rows
)
_QUADRATURE = types.NamedTuple((MATRIX, MATRIX, INDICES, WHOLE, WHOLE), Quadrature)
CODE = types.NamedUniTuple(BOX, len(Code._fields), Code)
PROBLEM = types.NamedTuple((BOX, BOX, MATRIX, INDICES, *[MATRIX] * 4, _QUADRATURE), Problem)
_AT_THETA = VECTOR, WHOLE, WHOLE  # with the sample and the order

with quietly():
    FORMULA_FUNCTION = types.FunctionType(FORMULA)
    _FORMULAS = types.CPointer(FORMULA_FUNCTION)
    STAGE = types.void(ROWS, _FORMULAS, SPECIAL, *_AT_THETA, MATRIX, VECTOR, MATRIX, types.boolean)
    INNER = types.void(ROWS, _FORMULAS, SPECIAL, _QUADRATURE, *_AT_THETA, MATRIX)
    STAGE_FUNCTION, INNER_FUNCTION = types.FunctionType(STAGE), types.FunctionType(INNER)
    _LOOPS = types.CPointer(STAGE_FUNCTION), types.CPointer(INNER_FUNCTION)
    OUTER = types.void(ROWS, ROWS, _FORMULAS, SPECIAL, *_LOOPS, _QUADRATURE, *_AT_THETA, MATRIX)
    OUTER_FUNCTION = types.FunctionType(OUTER)


@compiled(BOX(ROWS), no_cfunc_wrapper=True)
def boxed_rows(rows: Rows) -> Array:
    """Put rows in a box."""
    return boxed(rows)


@compiled(BOX(CODE), no_cfunc_wrapper=True)
def boxed_code(code: Code) -> Array:
    """Put code in a box."""
    return boxed(code)


@compiled(BOX(PROBLEM), no_cfunc_wrapper=True)
def boxed_problem(problem: Problem) -> Array:
    """Put a problem in a box."""
    return boxed(problem)


@compiled(BOX(FORMULA_FUNCTION), no_cfunc_wrapper=True)
def boxed_formula(formula: Any) -> Array:
    """Put a compiled formula in a box."""
    return boxed(formula)


@compiled(BOX(STAGE_FUNCTION), no_cfunc_wrapper=True)
def boxed_stage_loop(add_stage: Any) -> Array:
    """Put the compiled loop over a stage in a box."""
    return boxed(add_stage)


@compiled(types.void(BOX, BOX, MATRIX, MATRIX), _nrt=False, no_cfunc_wrapper=True)
def apply_formula(formula: Array, special: Array, inputs: Array, outputs: Array) -> None:
    """Set ``outputs`` to the values of a formula in a box."""
    opened(formula, FORMULA_FUNCTION)[0](0, len(inputs), inputs, outputs, opened(special, TABLE))
