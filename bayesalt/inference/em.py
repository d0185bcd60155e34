"""The EM algorithm for grouped and censored data, accelerated by SQUAREM (Varadhan and Roland, 2008).

next point = argmax E[log-likelihood of the exact times | the data, this point]
"""

from dataclasses import dataclass

import numpy as np

from bayesalt.common.errors import InputError
from bayesalt.common.types import Array
from bayesalt.experiment.information import failures_between, scaled
from bayesalt.inference.newton import maximise
from bayesalt.inference.starts import has_ridges, promising_starts, shape_grid
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.refusals import Refusal
from bayesalt.model.samples import Samples

_CYCLES = 500
_MOST_CENSORED_ROWS = 5_000


@dataclass(frozen=True, eq=False)
class EmPath:
    """Where EM ended, and the observed log-likelihood at its start and after each cycle."""

    point: Array
    logliks: Array
    converged: bool


class _Step:
    """One E-step and one M-step."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood = likelihood
        samples = likelihood.samples
        lower, upper, entry, count, history = (field[0] for field in samples)
        hidden = (lower < upper) & (count > 0)
        self.rows, index = np.unique(np.column_stack([history, lower, upper])[hidden], axis=0, return_inverse=True)
        if len(self.rows) > _MOST_CENSORED_ROWS:
            raise InputError(f"EM takes up to {_MOST_CENSORED_ROWS:,} different censored rows; use --optimizer newton")
        self.counts = np.bincount(index.ravel(), count[hidden], len(self.rows))
        late = entry > 0
        # The term for late entry hides nothing, so it passes through the E-step as it is.
        entered = Samples.of(entry[late], np.inf, 0.0, -count[late], history[late])
        self.seen = [
            Samples.of(lower[~hidden], upper[~hidden], 0.0, (count * (lower == upper))[~hidden], history[~hidden]),
            entered,
        ]

    def __call__(self, point: Array) -> Array:
        timeline = self.likelihood.timeline
        theta = self.likelihood.model.theta(point[None])
        parts = list(self.seen)
        with np.errstate(all="ignore"):
            for (history, lower, upper), count in zip(self.rows, self.counts, strict=True):
                # The expected complete data: each hidden failure spread over its interval as the model now says.
                spread = failures_between(timeline, theta, int(history), lower, upper)
                parts.append(scaled(spread, count / spread.count.sum()))
        return np.asarray(maximise(Likelihood(timeline, Samples.joined(parts)), point[None], 1e-14, 25).point[0])


def _gain_left(likelihood: Likelihood, point: Array) -> float:
    return float(maximise(likelihood, point[None], iterations=0).gain_left[0])


def run_em(likelihood: Likelihood, start: Array | None = None) -> EmPath:
    """Climb the observed likelihood by EM. No cycle lowers it."""
    model = likelihood.model
    if not model.is_plain:
        raise Refusal.EM.error()
    step = _Step(likelihood)
    if start is None:
        origin = shape_grid(model)[:1]
        start = (promising_starts(likelihood, model, origin) if has_ridges(model) else origin)[0]
    point, logliks, longest = start, [float(likelihood.value(start[None])[0])], 4.0
    for _ in range(_CYCLES):
        first = step(point)
        second = step(first)
        move, second_difference = first - point, second - 2 * first + point
        length = np.clip(np.linalg.norm(move) / max(float(np.linalg.norm(second_difference)), 1e-300), 1, longest)
        best, loglik = second, float(likelihood.value(second[None])[0])
        while length > 1.5:
            leap = point + 2 * length * move + length**2 * second_difference
            if np.isfinite(likelihood.value(leap[None])[0]):
                leap = step(leap)
                if (reached := float(likelihood.value(leap[None])[0])) >= loglik:
                    best, loglik, longest = leap, reached, max(longest, 4 * length)
                    break
            length /= 3
        if not loglik > logliks[-1]:
            break
        point = best
        logliks.append(loglik)
        if _gain_left(likelihood, point) < 1e-11:
            break
    return EmPath(point, np.array(logliks), _gain_left(likelihood, point) < 1e-6)
