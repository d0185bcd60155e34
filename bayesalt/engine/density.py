"""A log density as a sum of terms, evaluated with its derivatives for a batch of points. It holds only arrays."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from bayesalt.common.cores import in_slices
from bayesalt.common.types import Array
from bayesalt.engine import ahead
from bayesalt.engine import terms as at
from bayesalt.engine.groups import Groups, apart
from bayesalt.engine.terms import Formula, Jet, Sum, Terms

_NOTHING, _NO_GROUPS = Sum((), Terms.none()), Groups()
_NO_MATRIX, _NO_ROWS, _NO_OWNERS = np.zeros((0, 0)), np.zeros((1, 0, 1)), np.zeros(0, np.int64)
_WORTH_SORTING = 200  # rows
_WORTH_A_THREAD = 10_000  # steps times points


def _floats(array: Array) -> Array:
    array = np.ascontiguousarray(array, float)
    return array if array.flags.writeable else array.copy()


@cache
def _evaluator() -> Any:
    ahead.wait_for(ahead.LOOPS)
    from bayesalt.engine.loops import evaluate

    return evaluate


@cache
def _empty_stage() -> Array:
    from bayesalt.engine.problem import Rows, boxed_rows

    return boxed_rows(Rows(*_NOTHING.terms, _NOTHING.restarts, _NO_OWNERS, 0))


class Boxed(NamedTuple):
    """A box of `problem.Problem`, and the arrays that it refers to, which must outlive its use."""

    box: Array
    keeps: list[Any]


@dataclass(frozen=True, eq=False)
class LogDeterminant:
    """Half the log determinant of ``base`` + Σ weight × exp(row) × x x', with each row's x in ``design``.

    Its Hessian is not computed.
    """

    rows: Sum
    design: Array
    base: Array


class GroupPeaks(NamedTuple):
    """By point and group: the log integral, the likeliest two standard normals, and a Cholesky factor about them."""

    log_integral: Array
    peak: Array
    factor: Array


@dataclass(frozen=True, eq=False)
class Density:
    """The sum of some rows, and of any further terms, as a function of a point.

    Attributes
    ----------
    affine : array
        Takes ``[*point, 1]`` to theta.
    shifts, shifted : Sum, array
        Each row's value is then taken off one entry of theta.
    point_squares, squares : array, optional
        Affine functions of the point, and of theta. Each adds minus half its square.
    groups : Groups, optional
        The rows are summed within groups, whose effects are then integrated out.
    """

    rows: Sum
    affine: Array
    shifts: Sum = _NOTHING
    shifted: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    point_squares: Array = field(default_factory=lambda: np.zeros((0, 0)))
    squares: Array = field(default_factory=lambda: np.zeros((0, 0)))
    determinant: LogDeterminant | None = None
    groups: Groups | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "boxed"}

    @property
    def size(self) -> int:
        """The number of coordinates of a point."""
        return self.affine.shape[1] - 1

    def sorted(self) -> "Density":
        """Give the same density with like rows side by side, which is worth its cost before very many passes."""
        steps, weights = self.rows.terms[:2]
        if self.groups or len(steps) > 1 or steps.shape[1] < _WORTH_SORTING:
            return self
        order = np.lexsort([*steps[0, :, :2, at.FORMULA].T, steps[0, :, 0, at.CONDITION]])
        terms = self.rows.terms._replace(steps=np.take(steps, order, axis=1), weights=np.take(weights, order, axis=1))
        return replace(self, rows=replace(self.rows, terms=terms))

    @cached_property
    def boxed(self) -> Boxed:
        """The problem as the loops take it, in this process."""
        from bayesalt.engine.formulas import code_for
        from bayesalt.engine.problem import Problem, Quadrature, Rows, boxed_problem, boxed_rows

        keeps: list[Any] = []

        def stage(terms: Terms, restarts: Array, owners: Array, first: int) -> Array:
            if not len(terms.design):
                return _empty_stage()
            keeps.append(Rows(*terms, restarts, owners, first))
            return boxed_rows(keeps[-1])

        determinant = self.determinant or LogDeterminant(_NOTHING, _NO_MATRIX, _NO_MATRIX)
        formulas: tuple[Formula, ...] = ()
        stages: list[Array] = []
        groups = self.groups or _NO_GROUPS
        for rows in (self.shifts, self.rows, determinant.rows):
            owners = np.zeros(len(rows.terms.design), np.int64)
            if groups.outer and len(stages) == 1:
                rows, owners = apart(rows, groups.outer.member, groups.outer.count)
            if stages:  # the shifts have no shared rows
                stages.append(stage(rows.shared, rows.restarts, owners, len(formulas)))
            stages.append(stage(rows.terms, _NOTHING.restarts, owners, len(formulas)))
            formulas += rows.formulas
        matrices = map(_floats, (self.point_squares, self.squares, determinant.design, determinant.base))
        code, quadrature = code_for(formulas, bool(groups.inner), bool(groups.outer)), Quadrature(*groups.quadrature)
        problem = Problem._make(
            [np.concatenate(stages), code, _floats(self.affine), self.shifted, *matrices, quadrature]
        )
        return Boxed(boxed_problem(problem), [*keeps, problem])

    def _run(self, points: Array, samples: Array | None, order: int, each: Array) -> Array:
        count, stored, size = len(points), len(self.rows.terms.weights), self.size
        if stored == 1:
            samples = np.zeros(count, np.int64)
        else:
            samples = np.arange(count) if samples is None else np.array(samples, np.int64)
        if points.shape != (count, size) or len(samples) != count or (stored != 1 and (samples >= stored).any()):
            raise ValueError("each point needs all its coordinates and one of the samples")
        results = np.zeros((count, 1 + size * (order > 0) + size**2 * (order > 1)))
        boxed, evaluate, points = self.boxed, _evaluator(), _floats(points)

        def run(batch: slice) -> None:
            with np.errstate(all="ignore"):
                evaluate(
                    boxed.box, points[batch], samples[batch], order, results[batch], each[batch] if each.size else each
                )

        in_slices(run, count, count * math.prod(self.rows.terms.steps.shape[1:3]) // _WORTH_A_THREAD)
        return results

    def __call__(self, points: Array, samples: Array | None = None, order: int = 2) -> Jet:
        """Evaluate each point on its own sample: by default the sample of the same number, or the only one."""
        results, size = self._run(points, samples, order, _NO_ROWS), self.size
        hessian = results[:, 1 + size :].reshape(len(points), size, size if order > 1 else 0)
        return Jet(results[:, 0], results[:, 1 : 1 + size], hessian)

    def value(self, points: Array, samples: Array | None = None) -> Array:
        """Give the log density, with minus infinity wherever it is not a finite number."""
        value = self(points, samples, 0).value
        return np.where(np.isfinite(value), value, -np.inf)

    def each(self, points: Array) -> Array:
        """Give each row's unweighted value at each point."""
        if self.groups:
            raise ValueError("a row in a group has no value of its own")
        values = np.zeros((len(points), self.rows.terms.weights.shape[1], 1))
        self._run(points, None, 0, values)
        return values[..., 0]

    def each_group(self, points: Array) -> GroupPeaks:
        """Describe the integrand of each outermost group at each point."""
        assert self.groups is not None
        columns = np.zeros((len(points), self.groups.count, 6))
        self._run(points, None, 0, columns)
        factor = np.zeros((*columns.shape[:2], 2, 2))
        factor[..., [0, 1, 1], [0, 0, 1]] = columns[..., 3:]
        return GroupPeaks(columns[..., 0], columns[..., 1:3], factor)


@cache
def _applier(formula: Formula) -> Callable[[Array, Array], None]:
    from bayesalt.engine.formulas import machine_code
    from bayesalt.engine.problem import apply_formula
    from bayesalt.engine.special import special_functions

    return partial(apply_formula, machine_code(formula), special_functions())


def apply(formula: Formula, *arguments: Array | float) -> Array:
    """Give a formula's values. The arguments broadcast."""
    shape = np.broadcast(*arguments).shape
    inputs, outputs = np.empty((*shape, len(arguments))), np.empty(shape)
    for index, argument in enumerate(arguments):
        inputs[..., index] = argument
    function, rows, column = _applier(formula), inputs.reshape(-1, len(arguments)), outputs.reshape(-1, 1)

    def run(batch: slice) -> None:
        with np.errstate(all="ignore"):
            function(rows[batch], column[batch])

    in_slices(run, len(rows), len(rows) // (5 * _WORTH_A_THREAD))
    return outputs


def solve_definite(matrices: Array, rights: Array) -> Array:
    """Solve a batch of symmetric systems; the solution is NaN where a matrix is not positive definite."""
    from bayesalt.engine.ascent import solve

    solutions = np.empty(rights.shape)
    with np.errstate(all="ignore"):
        solve(np.array(matrices, float, order="C"), _floats(rights), solutions)
    return solutions
