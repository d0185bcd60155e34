"""A shelf life by ICH Q1E: the first time at which a batch's confidence bound of the mean meets a limit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesalt.common import limits
from bayesalt.common.errors import InputError
from bayesalt.common.numerals import as_given, digits_apart
from bayesalt.common.roots import solve_increasing
from bayesalt.common.types import Array
from bayesalt.data.durations import size_in
from bayesalt.inference.interval import Bound, Interval
from bayesalt.standards.lines import Lines, fit_lines
from bayesalt.standards.rows import Row
from bayesalt.standards.stability import LIMIT_FLAGS, Stability

Q1E = "q1e"
SEPARATE, COMMON_SLOPE, POOLED = "separate", "common-slope", "pooled"
POOLING_LEVEL = 0.25
_NEVER = 1e6  # times the period covered


def _design(pooling: str, batches: int, batch: Array, time: Array) -> Array:
    each_batch, shared = np.eye(batches)[batch], np.ones((len(time), 1))
    starts, slopes = shared if pooling == POOLED else each_batch, each_batch if pooling == SEPARATE else shared
    return np.column_stack([starts, slopes * time[:, None]])


@dataclass(frozen=True)
class PoolingTest:
    """The F test of whether the batches differ in ``what``."""

    what: str
    statistic: float
    degrees: tuple[int, int]
    p_value: float

    @classmethod
    def of(cls, what: str, narrow: Lines, wide: Lines, count: int) -> "PoolingTest":
        """Compare two fits. From the likelihood ratio, this is the usual F where nothing is censored."""
        from scipy.special import fdtrc

        added = narrow.degrees - wide.degrees
        statistic = max(np.expm1(2 * (wide.loglik - narrow.loglik) / count), 0.0) * wide.degrees / added
        return cls(what, float(statistic), (added, wide.degrees), float(fdtrc(added, wide.degrees, statistic)))


class Evaluation:
    """The pooling tests, the model that they choose, and its bounds. Time is fitted in units of the period covered."""

    def __init__(self, study: Stability, level: float) -> None:
        from scipy.special import stdtrit

        if limits.probability("--level", level) <= 0.5:
            raise InputError(f"--level is {level:g}; a confidence bound needs a level above 0.5")
        self.study, self.level, self.tests = study, level, list[PoolingTest]()
        self.pooling = SEPARATE if len(study.batches) > 1 else POOLED
        self.lines = self._fitted(self.pooling)
        for what, simpler in (("slopes", COMMON_SLOPE), ("intercepts", POOLED)) if len(study.batches) > 1 else ():
            self.tests.append(PoolingTest.of(what, lines := self._fitted(simpler), self.lines, len(study.y)))
            if self.tests[-1].p_value < POOLING_LEVEL:
                break
            self.pooling, self.lines = simpler, lines
        self.critical = float(stdtrit(self.lines.degrees, 1 - (1 - level) / len(study.limits)))
        self._refuse_a_passed_limit()

    @property
    def design(self) -> Array:
        """The chosen model's row for each result."""
        return self._rows(self.pooling, self.study.batch, self.study.time)

    def _rows(self, pooling: str, batch: Array, time: Array) -> Array:
        return _design(pooling, len(self.study.batches), batch, time / self.study.covered)

    def _fitted(self, pooling: str) -> Lines:
        return fit_lines(self._rows(pooling, self.study.batch, self.study.time), self.study.y, self.study.side)

    @property
    def is_pooled(self) -> bool:
        """Whether all batches share one line."""
        return self.pooling == POOLED

    def bound(self, batch: int, times: Array, side: int) -> Array:
        """Give a batch's confidence bound below (-1) or above (+1) its mean, or with 0 the mean."""
        rows = self._rows(self.pooling, np.full(len(times), batch), times)
        error = np.sqrt(np.einsum("ti,ij,tj->t", rows, self.lines.covariance, rows))
        return np.asarray(rows @ self.lines.coefficients + side * self.critical * error)

    def line(self, batch: int) -> tuple[float, float]:
        """Give a batch's intercept and slope."""
        start, later = self.bound(batch, np.array([0.0, 1.0]), 0)
        return float(start), float(later - start)

    @cached_property
    def digits(self) -> int:
        """The digits that show three figures of the results' range."""
        results = self.study.readings.lower
        results = results[np.isfinite(results)]
        return 1 + digits_apart(results.min(), results.max(), 4)

    def _refuse_a_passed_limit(self) -> None:
        for side, limit in self.study.limits.items():
            for batch, name in enumerate(self.study.batches):
                if side * ((start := self.line(batch)[0]) - limit) >= 0:
                    whose = f'"{name}"' if name else "the line"
                    given, first = np.exp([limit, start]) if self.study.log else (limit, start)
                    raise InputError(
                        f"{LIMIT_FLAGS[side]} {as_given(given)} is already passed at time 0, where {whose} starts at"
                        f" {first:.{digits_apart(first, given, 4)}g}; check the limit, its side and its unit"
                    )

    def _meeting(self, batch: int, side: int, by_bound: bool) -> float:
        """Find when a bound or a mean first meets a limit. A bound bends outwards, so it crosses only once."""

        def excess(times: Array) -> Array:
            return side * (self.bound(batch, times, side * by_bound) - self.study.limits[side])

        early, late = np.zeros(1), np.array([self.study.covered])
        if excess(early)[0] >= 0:
            return 0.0
        while excess(late)[0] < 0:
            if late[0] > _NEVER * self.study.covered:
                return np.inf
            early, late = late, 2 * late
        return float(solve_increasing(excess, early, late, 1e-11 * late)[0])

    def meeting(self, batch: int, by_bound: bool = True) -> tuple[float, int]:
        """Give the first time at which a batch's bound, or its mean, meets any limit, and that limit's side."""
        return min((self._meeting(batch, side, by_bound), side) for side in self.study.limits)

    @cached_property
    def first(self) -> tuple[float, int, int]:
        """The shelf life, the side of the limit that ends it, and the batch."""
        return min((*self.meeting(batch), batch) for batch in range(len(self.study.batches)))

    @property
    def shelf_life(self) -> float:
        """The time that the statistics support; infinite if no bound meets a limit."""
        return self.first[0]

    @property
    def most_allowed(self) -> float:
        """Twice the period covered, and at most 12 months more than it if the unit of time is known."""
        covered = self.study.covered
        return min(2 * covered, covered + 12 * (size_in("months", self.study.unit) or np.inf))

    @property
    def row(self) -> Row:
        """The shelf life as ``lower``, beside the time at which the first mean meets a limit."""
        estimate = min(self.meeting(batch, False)[0] for batch in range(len(self.study.batches)))
        interval = Interval.between(estimate, self.shelf_life, np.nan).one_sided("lower")
        if interval.lower_state is Bound.OPEN:
            interval = Interval(note="no bound ever meets a limit", lower_state=Bound.OPEN, upper_state=None)
        return Row({"quantity": "shelf_life"}, "shelf life", Q1E, interval)
