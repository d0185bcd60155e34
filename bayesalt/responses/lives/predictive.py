"""Prior and posterior predictive checks: simulate the test as it was censored, and count failures over time."""

from dataclasses import dataclass

import numpy as np

from bayesalt.analysis.methods import Analysis
from bayesalt.common.errors import Unavailable
from bayesalt.common.thinning import thinned
from bayesalt.common.types import Array
from bayesalt.model.samples import Samples

_MOST_TIMES = 80
_ROWS_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class Predictive:
    """The failures known by each time: as observed, and in each simulated test."""

    times: Array
    observed: Array
    simulated: Array


def _failures_by(samples: Samples, times: Array) -> Array:
    if (samples.count == 1).all():  # sorting the units is ten times as quick as looking each one up
        return np.array([np.searchsorted(ends, times, "right") for ends in np.sort(samples.upper)], float)
    size = len(times) + 1
    place = np.searchsorted(times, samples.upper) + size * np.arange(len(samples.upper))[:, None]
    return (
        np.bincount(place.ravel(), samples.failures.ravel(), size * len(place)).reshape(-1, size).cumsum(axis=1)[:, :-1]
    )


def predictive(analysis: Analysis, points: Array) -> Predictive:
    """Simulate the test once at each of up to 400 of the points."""
    observed = analysis.likelihood.samples
    times = np.unique(observed.latest)
    times = times[thinned(len(times), _MOST_TIMES)]
    if (observed.lower == observed.upper).any() or not observed.failures.any():
        times = np.union1d(times, np.linspace(0, times[-1], _MOST_TIMES)[1:])
    count = int(np.clip(10 * _ROWS_AT_ONCE // analysis.simulated_rows, 40, 400))
    theta, rng = analysis.model.theta(points[:: max(1, len(points) // count)]), analysis.options.rng("predictive")
    # Under a wide prior any number of units may fail, so batches are sized by the units and not by the failures.
    units = 1 if (observed.lower < observed.upper).all() and observed.failures.any() else observed.count.sum()
    if units > 25 * _ROWS_AT_ONCE:
        raise Unavailable("too_large", "The test has too many units to simulate one by one.")
    batches = np.array_split(
        theta, min(len(theta), 1 + int(len(theta) * max(units, analysis.simulated_rows) // _ROWS_AT_ONCE))
    )
    with np.errstate(all="ignore"):
        simulated = [
            _failures_by(analysis.design.draw(analysis.timeline, batch, len(batch), rng), times) for batch in batches
        ]
    return Predictive(times, _failures_by(observed, times)[0], np.concatenate(simulated))
