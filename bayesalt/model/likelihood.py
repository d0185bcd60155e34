"""The censored likelihood of a batch of samples, as a function of points."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesalt.common.types import Array
from bayesalt.model.formulas import Formula
from bayesalt.model.histories import Timeline
from bayesalt.native import layout as at
from bayesalt.native.runtime import Table, run


@dataclass(frozen=True, eq=False)
class Samples:
    """Rows of lives for one or many samples, each field shaped (samples, rows). Rows with count 0 are padding."""

    lower: Array
    upper: Array
    entry: Array
    count: Array
    history: Array

    @classmethod
    def of(
        cls, lower: Array, upper: Array | float, entry: Array | float, count: Array | float, history: Array | int
    ) -> "Samples":
        """Broadcast the fields to one shape."""
        return cls(*np.broadcast_arrays(np.atleast_2d(lower), upper, entry, count, history))

    @classmethod
    def joined(cls, parts: "list[Samples]") -> "Samples":
        """Put the rows of several batches side by side."""
        return cls(*(np.concatenate(fields, axis=1) for fields in zip(*parts, strict=True)))

    def __iter__(self) -> Iterator[Array]:
        return iter((self.lower, self.upper, self.entry, self.count, self.history))

    def rows(self, kept: Array) -> "Samples":
        """Keep some of the rows."""
        return Samples(*(field[:, kept] for field in self))

    def one(self, index: int) -> "Samples":
        """Take one sample, without its padding."""
        return Samples(*(field[index : index + 1, self.count[index] != 0] for field in self))

    @property
    def latest(self) -> Array:
        """The last time that each row names: a failure's upper end, or a survivor's time."""
        return np.where(np.isfinite(self.upper), self.upper, self.lower)

    @property
    def failures(self) -> Array:
        """The number of failures in each row."""
        return np.where(np.isfinite(self.upper), self.count, 0.0)


class Jet(NamedTuple):
    """Values at a batch of points, with gradients and Hessians where they were asked for."""

    value: Array
    gradient: Array
    hessian: Array


class Rows:
    """Rows laid out for the compiled loops. Where a formula needs one time, it is ``first``."""

    def __init__(
        self, timeline: Timeline, formula: Array, weight: Array, history: Array, first: Array, second: Array
    ) -> None:
        self.timeline, self.design = timeline, timeline.design
        self.rows = rows = np.empty((*first.shape, at.ROW_FIELDS))
        rows[..., at.FORMULA], rows[..., at.WEIGHT], rows[..., at.CONDITION] = formula, weight, history
        with np.errstate(divide="ignore", invalid="ignore"):
            rows[..., at.FIRST], rows[..., at.SECOND] = np.log(first), np.log(second)
        self.formulas = set(np.flatnonzero(np.bincount(formula[weight != 0])).tolist())
        slots: dict[int, Array | Table | int] = {at.ROW_COUNT: rows.shape[1], at.ROWS: rows}
        if timeline.exposure != "constant":
            two_ended = (formula == Formula.INTERVAL) | (formula == Formula.LEFT)
            times = np.stack([first, np.where(two_ended, second, 0.0)], axis=-1)
            times = np.where(np.isfinite(times) & (weight != 0)[..., None], times, 0.0)
            self.shared, self.ends, self.own, rows[..., at.CONDITION], self.design = timeline.integrals(history, times)
            self.ends = np.ascontiguousarray(self.ends)
            # The shared terms cover every kind of panel, and so every formula that a row's own terms use.
            self.formulas |= set(timeline.shared[:, at.FORMULA].astype(int).tolist())
            slots |= {at.SHARED_COUNT: len(self.shared), at.SHARED: self.shared, at.ENDS: self.ends}
            slots |= {at.OWN_COUNT: timeline.terms_each, at.OWN: self.own}
        self.table = Table(at.ROWS_SLOTS, slots | {at.DESIGN: np.ascontiguousarray(self.design)})

    @classmethod
    def of(cls, timeline: Timeline, samples: Samples) -> "Rows":
        """Lay out lives. Late entry adds a survivor at the entry time with the opposite weight, after all the rows."""
        lower, upper, entry, count, history = samples
        formula = np.where(lower == 0, Formula.LEFT, Formula.INTERVAL)
        formula[lower == upper] = Formula.EXACT
        formula[np.isinf(upper)] = Formula.SURVIVOR
        fields = [formula, count, history, lower, upper]
        if entry.any():
            late = [np.full(formula.shape, Formula.SURVIVOR), np.where(entry > 0, -count, 0.0), history, entry, entry]
            fields = [np.concatenate(pair, axis=1) for pair in zip(fields, late, strict=True)]
        return cls(timeline, *fields)


class Density:
    """A compiled log density: the likelihood of rows, and any further slots that a prior fills.

    With ``raw``, the points are theta itself.
    """

    def __init__(
        self,
        rows: Rows,
        extra: Mapping[int, Array | Table | int] | None = None,
        more: Rows | None = None,
        raw: bool = False,
    ) -> None:
        model = rows.timeline.model
        self.rows, self.size = rows, model.full if raw else len(model.free)
        anchored = model.anchored and not raw
        formulas = np.zeros((len(Formula), 3), np.int64)
        for kind in rows.formulas | (more.formulas if more else set()) | ({Formula.ANCHOR} if anchored else set()):
            formulas[kind] = model.kernels.addresses(Formula(kind), rows.timeline.exposure)
        slots: dict[int, Array | Table | int] = {
            at.FREE: self.size,
            at.SLOPES: model.slopes,
            at.SHAPES: len(model.coupling),
            at.AFFINE: np.eye(model.full, model.full + 1) if raw else model.affine,
            at.COUPLING: model.coupling,
            at.FORMULAS: formulas,
            at.ANCHOR: Formula.ANCHOR if anchored else -1,
            at.CONSTANTS: np.array([model.anchor_hazard, 0.0, 0.0]),
            at.DATA: rows.table,
        }
        self.table = Table(at.PROBLEM_SLOTS, slots | dict(extra or {}))

    def _run(self, points: Array, samples: Array | None, order: int, each: Array | int) -> Array:
        count, stored = len(points), len(self.rows.rows)
        samples = np.zeros(count, np.int64) if stored == 1 else np.arange(count) if samples is None else samples
        if points.shape != (count, self.size) or len(samples) != count or (count and samples.max() >= stored):
            raise ValueError("each point needs all its coordinates and one of the samples")
        results = np.empty((count, 1 + self.size * (order > 0) + self.size**2 * (order > 1)))
        run(
            "evaluate",
            self.table,
            count,
            np.ascontiguousarray(points, float),
            np.ascontiguousarray(samples, np.int64),
            order,
            results,
            each,
        )
        return results

    def __call__(self, points: Array, samples: Array | None = None, order: int = 2) -> Jet:
        """Evaluate each point on its own sample: by default the sample of the same number, or the only one."""
        results, size = self._run(points, samples, order, 0), self.size
        hessian = results[:, 1 + size :].reshape(len(points), size, size if order > 1 else 0)
        return Jet(results[:, 0], results[:, 1 : 1 + size], hessian)

    def value(self, points: Array, samples: Array | None = None) -> Array:
        """Give the log density, with minus infinity wherever it is not a finite number."""
        value = self._run(points, samples, 0, 0)[:, 0]
        return np.where(np.isfinite(value), value, -np.inf)

    def each(self, points: Array) -> Array:
        """Give each row's unweighted value at each point."""
        values = np.zeros((len(points), self.rows.rows.shape[1]))
        self._run(points, None, 0, values)
        return values


class Likelihood(Density):
    """The log-likelihood of a batch of samples."""

    def __init__(self, timeline: Timeline, samples: Samples, raw: bool = False) -> None:
        super().__init__(Rows.of(timeline, samples), raw=raw)
        self.timeline, self.model, self.samples = timeline, timeline.model, samples

    def pointwise(self, points: Array) -> Array:
        """Give the log-likelihood of one unit of each row."""
        values, count = self.each(points), self.samples.count.shape[1]
        return values if values.shape[1] == count else values[:, :count] - values[:, count:]
