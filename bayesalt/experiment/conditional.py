"""Resampling for irregular censoring and late entry, conditional on what was seen of them.

Each unit keeps its stress and its entry, and a survivor keeps its censoring time. A unit that failed draws a censoring
time from the Kaplan-Meier estimate for censoring, beyond its failure (Davison and Hinkley, 1997, section 3.5).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesalt.common.types import Array
from bayesalt.experiment.causes import with_causes
from bayesalt.experiment.units import lives_after, merged, require_few_units, unit_lives
from bayesalt.model.effects import GroupEffects
from bayesalt.model.histories import Timeline
from bayesalt.model.samples import UNKNOWN_CAUSE, Samples

_MANY_STEPS = 2000


def inspection_grid(lower: Array, upper: Array) -> Array | None:
    """Give the inspection times, from 0, if no interval has another's end inside it."""
    grid = np.unique(np.concatenate([[0.0], lower, upper]))
    return grid if (np.searchsorted(grid, upper) - np.searchsorted(grid, lower) == 1).all() else None


def _places(steps: Array, values: Array) -> Array:
    """Give `np.searchsorted`. Among thousands of steps it is quicker to look the values up in order."""
    if len(steps) < _MANY_STEPS:
        return np.searchsorted(steps, values)
    order, places = np.argsort(values, axis=None), np.empty(values.size, int)
    places[order] = np.searchsorted(steps, values.ravel()[order])
    return places.reshape(values.shape)


class _CensoringCurve:
    """The Kaplan-Meier estimate of when some units leave the test, from which those that failed draw their times."""

    def __init__(self, lower: Array, upper: Array, entry: Array) -> None:
        survived = np.isinf(upper)
        last_seen = np.where(survived, lower, upper)
        times, leaving = np.unique(lower[survived], return_counts=True)
        # A failure at a censoring time was seen, and so says nothing about leaving then.
        gone = np.searchsorted(np.sort(last_seen), times, "right")
        at_risk = np.searchsorted(np.sort(entry), times) - gone + leaving
        # Where all at risk leave, the step is large and finite, so that units that enter later still have a curve.
        self._hazard = np.cumsum(-np.log(np.maximum(1 - leaving / at_risk, 1e-30)))
        self._times, self._last_seen, self._failed = np.append(times, np.inf), last_seen, np.flatnonzero(~survived)
        self._at_failure = np.append(0.0, self._hazard)[np.searchsorted(times, upper[self._failed])]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Give each unit's censoring time in ``count`` tests."""
        stop = np.tile(self._last_seen, (count, 1))
        reached = self._at_failure + rng.standard_exponential(stop.shape)[:, self._failed]
        stop[:, self._failed] = self._times[_places(self._hazard, reached)]
        return stop


def _inspected(time: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """Give the intervals in which the inspections behind ``lower`` and ``upper`` would have found failures."""
    width = upper - lower
    steps = np.maximum(np.ceil((time - lower) / width) - 1, 0)
    return np.where(time <= lower, 0.0, lower + steps * width), np.where(time <= lower, lower, upper + steps * width)


def _on_grid(time: Array, grid: Array) -> tuple[Array, Array]:
    place = np.clip(np.searchsorted(grid, time), 1, len(grid) - 1)
    start, end = _inspected(time, grid[place - 1], grid[place])
    return start, end


@dataclass(frozen=True, eq=False)
class Conditional:
    """The design that resamples one observed sample. With ``pooled``, all stresses share one censoring curve."""

    observed: Samples
    pooled: bool
    masked: float = 0.0
    scheme = "conditional"

    @property
    def rows_drawn(self) -> float:
        """The number of rows that one simulated test takes."""
        return float(self.observed.count.sum())

    def rows_like(self, observed: Samples) -> int:
        """Give the number of rows in a test like one that was seen."""
        return int(observed.count.sum())

    @cached_property
    def _units(self) -> Samples:
        """The observed sample, with a row for each unit."""
        require_few_units(self.observed.count.sum(), "Irregular censoring")
        return self.observed.rows(np.repeat(np.arange(self.observed.count.size), self.observed.count[0].astype(int)))

    @cached_property
    def _curves(self) -> list[tuple[Array, _CensoringCurve]]:
        """Each group of units that share a censoring curve, with that curve."""
        lower, upper, entry, _, history = (field[0] for field in self._units)
        if self.pooled:
            groups = [np.arange(len(lower))]
        else:
            groups = [np.flatnonzero(history == tested) for tested in np.unique(history)]
        return [(group, _CensoringCurve(lower[group], upper[group], entry[group])) for group in groups]

    def _further_hazards(self, timeline: Timeline, theta: Array, units: Samples, drawn: Array) -> Array:
        """Take standard exponentials to the hazard that each unit meets between its entry and its failure."""
        return drawn

    def _stops(self, stop: Array, time: Array) -> Array:
        """Give the time until which each unit is watched, from its censoring time and its life."""
        return stop

    def _as_found(self, time: Array, mine: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Give the two ends within which the lives of some units would have been found."""
        lower, upper, entry, *_ = (field[0] for field in self._units)
        failed = mine[np.isfinite(upper[mine])]
        failed = failed if len(failed) else np.flatnonzero(np.isfinite(upper))
        if not len(binned := failed[lower[failed] < upper[failed]]):
            return time, time
        # A survivor is watched as some failed unit was: all the time, or at that unit's inspections.
        like = np.where(np.isfinite(upper[mine]), mine, rng.choice(failed, time.shape))
        watched = lower[like] == upper[like]
        first = np.where(lower[binned] == entry[binned], upper[binned], lower[binned])
        later = first < upper[binned]
        grid = inspection_grid(first[later], upper[binned][later])
        if grid is None:
            start, end = _inspected(time, lower[like], upper[like] + watched * upper[like])
        else:
            start, end = _on_grid(time, np.union1d(grid, first))
        return np.where(watched, time, start), np.where(watched, time, end)

    def draw(
        self,
        timeline: Timeline,
        theta: Array,
        count: int,
        rng: np.random.Generator,
        effects: GroupEffects | None = None,
    ) -> Samples:
        """Simulate ``count`` tests, from one row of ``theta`` or from one row each, on new lots or with ``effects``."""
        units = self._units
        lower, upper, entry, _, history, _, lot, *_ = (field[0] for field in units.fields)
        if timeline.over_lots:
            time, cause = unit_lives(timeline, theta, history, entry, lot, self.masked, count, rng, effects)
        else:
            further = self._further_hazards(timeline, theta, units, rng.standard_exponential((count, len(lower))))
            time = lives_after(timeline, theta, history, entry, further)
        is_inspected = (np.isfinite(upper) & (lower < upper)).any()
        start, end = (time.copy(), time.copy()) if is_inspected else (time, time)
        stop = np.empty(time.shape)
        for mine, curve in self._curves:
            stop[:, mine] = curve.draw(count, rng)
            if is_inspected:
                start[:, mine], end[:, mine] = self._as_found(time[:, mine], mine, rng)
        if (immortal := time > 1e299).any():
            stop[immortal & np.isinf(stop)] = self.observed.latest.max()
        survives = time > (stop := self._stops(stop, time))
        start = np.where(survives, stop, np.maximum(start, entry))
        samples = Samples.of(start, np.where(survives, np.inf, np.minimum(end, stop)), entry, 1.0, history, lot=lot)
        if timeline.over_lots:
            return merged(replace(samples, cause=np.where(survives, UNKNOWN_CAUSE, cause)))
        return with_causes(timeline, theta, samples, rng, self.masked)
