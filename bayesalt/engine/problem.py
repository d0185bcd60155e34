"""A density's arrays and functions as the compiled loops take them, with their Numba types.

The large loops call one another as values. Numba would otherwise optimise each again inside every caller, which takes
most of the time of a first run.
"""

from typing import Any, NamedTuple

from numba import types
from numba.typed import List

from bayesalt.common.types import Array
from bayesalt.engine.boxes import borrowed, box_of, box_with, new_box
from bayesalt.engine.cache import compiled, quietly
from bayesalt.engine.special import FORMULA, SPECIAL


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
    """The compiled functions that a density calls. An integral that it does not need is never called."""

    formulas: Any
    special: Any
    add_stage: Any
    add_inner_groups: Any
    add_outer_groups: Any


class Arrays(NamedTuple):
    """The arrays of a `density.Density`, other than its rows."""

    affine: Array
    shifted: Array
    point_squares: Array
    squares: Array
    cell_design: Array
    cell_base: Array
    quadrature: Quadrature


SHIFTS, SHARED, DATA, CELLS_SHARED, CELLS = range(5)  # the stages
VECTOR, MATRIX, CUBE = types.float64[::1], types.float64[:, ::1], types.float64[:, :, ::1]
INDICES, WHOLE = types.int64[::1], types.int64
_FUNCTION = types.FunctionType(FORMULA)
_FORMULAS = types.ListType(_FUNCTION)
_ROWS = types.NamedTuple(
    (types.float64[:, :, :, ::1], MATRIX, types.int64[:, ::1], CUBE, types.boolean[::1], INDICES, WHOLE), Rows
)
_QUADRATURE = types.NamedTuple((MATRIX, MATRIX, INDICES, WHOLE, WHOLE), Quadrature)
_ARRAYS = types.NamedTuple((MATRIX, INDICES, *[MATRIX] * 4, _QUADRATURE), Arrays)
_WORKSPACE = types.Tuple((MATRIX, types.uint64[::1], VECTOR, MATRIX, CUBE, MATRIX))
_AT_THETA = VECTOR, WHOLE, WHOLE  # with the sample and the order

STAGE = types.void(_ROWS, _FORMULAS, SPECIAL, *_AT_THETA, _WORKSPACE, MATRIX, types.boolean)
INNER = types.void(_ROWS, _FORMULAS, SPECIAL, _QUADRATURE, *_AT_THETA, MATRIX)
with quietly():
    _STAGE, _INNER = types.FunctionType(STAGE), types.FunctionType(INNER)
    OUTER = types.void(_ROWS, _ROWS, _FORMULAS, SPECIAL, _STAGE, _INNER, _QUADRATURE, *_AT_THETA, MATRIX)
    _OUTER = types.FunctionType(OUTER)
_BOXED_ROWS = box_of(_ROWS)
_BOXED_CODE = box_with(**dict(zip(Code._fields, (_FORMULAS, SPECIAL, _STAGE, _INNER, _OUTER), strict=True)))
_OWNED = types.Tuple((types.UniTuple(_ROWS, 5), _ARRAYS))
PROBLEM = box_with(stages=_OWNED[0], arrays=_ARRAYS, owned=_OWNED, code=_BOXED_CODE)


@compiled(_BOXED_ROWS(_ROWS), no_cfunc_wrapper=True)
def boxed_rows(rows: Rows) -> Any:
    """Put rows in a box."""
    box = new_box(_BOXED_ROWS)
    box.value = rows
    return box


@compiled(PROBLEM(*[_BOXED_ROWS] * 5, _BOXED_CODE, _ARRAYS), no_cfunc_wrapper=True)
def boxed_problem(shifts: Any, shared: Any, data: Any, cells_shared: Any, cells: Any, code: Any, arrays: Arrays) -> Any:
    """Put a problem in a box. Numba finds the type of a box at once, unless that comes inside a tuple."""
    box, stages = new_box(PROBLEM), (shifts.value, shared.value, data.value, cells_shared.value, cells.value)
    box.owned, box.code = (stages, arrays), code
    box.stages, box.arrays = borrowed(stages), borrowed(arrays)
    return box


@compiled(_BOXED_CODE(SPECIAL, _STAGE), no_cfunc_wrapper=True)
def boxed_code(special: Any, add_stage: Any) -> Any:
    """Start a box of `Code`, with no formula and no integral."""
    box = new_box(_BOXED_CODE)
    box.formulas, box.special, box.add_stage = List.empty_list(_FUNCTION), special, add_stage
    return box


@compiled(types.void(_BOXED_CODE, _FUNCTION), no_cfunc_wrapper=True)
def add_formula(code: Any, formula: Any) -> None:
    """Add a compiled formula to a box of `Code`."""
    code.formulas.append(formula)


def _set_inner(code: Any, integral: Any) -> None:
    code.add_inner_groups = integral


def _set_outer(code: Any, integral: Any) -> None:
    code.add_outer_groups = integral


def add_inner_integral(code: Any, integral: Any) -> None:
    """Add the compiled integral over inner groups to a box of `Code`. Few models need it, so it is compiled late."""
    compiled(types.void(_BOXED_CODE, _INNER), no_cfunc_wrapper=True)(_set_inner)(code, integral)


def add_outer_integral(code: Any, integral: Any) -> None:
    """Add the one over outer groups."""
    compiled(types.void(_BOXED_CODE, _OUTER), no_cfunc_wrapper=True)(_set_outer)(code, integral)
