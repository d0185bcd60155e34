"""The one answer that every method gives."""

from dataclasses import dataclass, replace
from enum import StrEnum
from statistics import NormalDist

import numpy as np

from bayesalt.common.errors import Unavailable
from bayesalt.common.types import Array
from bayesalt.model.quantity import Quantity


class Bound(StrEnum):
    """What is known of one end of an interval."""

    FOUND = "found"
    OPEN = "open"  # the data set no bound on this side
    NOT_FOUND = "not_found"  # there may be one, and the method could not give it
    INFINITE = "infinite"  # the lower bound of a time that the data show never comes


def _state(value: float) -> Bound:
    return Bound.NOT_FOUND if np.isnan(value) else Bound.OPEN if np.isinf(value) else Bound.FOUND


@dataclass(frozen=True)
class Interval:
    """An estimate and its bounds, on the user's scale.

    An open or missing value is NaN, and each bound's state says which. A side that was not asked for has no state.
    A quantity with ends of its own, as a chance has, gets that end in place of NaN.
    """

    estimate: float = np.nan
    se: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    note: str = ""
    lower_state: Bound | None = Bound.NOT_FOUND
    upper_state: Bound | None = Bound.NOT_FOUND
    counts: tuple[float, float] | None = None  # for a forecast, the prediction interval of the count itself

    @classmethod
    def between(cls, estimate: float, lower: float, upper: float, se: float = np.nan, note: str = "") -> "Interval":
        """Take values on the user's scale. An infinite bound is open, and one that is NaN was not found."""
        finite = [float(value) if np.isfinite(value) else np.nan for value in (estimate, se, lower, upper)]
        return cls(finite[0], finite[1], finite[2], finite[3], note, _state(lower), _state(upper))

    @classmethod
    def of(
        cls, quantity: Quantity, estimate: float | None, bounds: Array, se: float = np.nan, note: str = ""
    ) -> "Interval":
        """Take two bounds from the working scale, and an estimate unless the data give none."""
        if estimate is not None and estimate in quantity.ends and not np.isnan(bounds).any():
            note, estimate = quantity.at_end_in_words(estimate), None
            if bounds[0] == bounds[1] and not quantity.is_time:
                raise undefined(quantity)
            if bounds[0] == np.inf:
                return cls(lower=np.inf, lower_state=Bound.INFINITE, upper_state=Bound.OPEN)
            if bounds[1] == -np.inf:
                return cls(upper=0.0, lower_state=Bound.OPEN, upper_state=Bound.FOUND)
        if estimate is not None and (np.isnan(estimate) or (np.isinf(estimate) and not quantity.bounded)):
            raise undefined(quantity)
        least, most = quantity.possible
        if (estimate is not None and not least <= estimate <= most) or bounds[0] > most or bounds[1] < least:
            raise undefined(quantity)
        bounds = np.where(bounds < least, -np.inf, np.where(bounds > most, np.inf, bounds))
        bounds = np.maximum(bounds, quantity.floor)
        with np.errstate(all="ignore"):
            is_finite = np.isfinite(bounds)
            lower, upper = np.where(is_finite, quantity.natural(np.where(is_finite, bounds, 0.0)), bounds)
            value = np.nan if estimate is None else quantity.natural(np.array([estimate]))[0]
        interval = cls.between(value, lower, upper, se, note)
        if not quantity.bounded:
            return interval
        with np.errstate(all="ignore"):
            least, most = quantity.natural(np.array([-np.inf, np.inf])).round(12).tolist()
        return replace(
            interval,
            lower=float(np.nan_to_num(interval.lower, nan=least)),
            upper=float(np.nan_to_num(interval.upper, nan=most)),
        )

    def one_sided(self, bound: str) -> "Interval":
        """Keep the "lower" or the "upper" bound, or "both"."""
        if bound == "lower":
            return replace(self, upper=np.nan, upper_state=None, counts=self.counts and (self.counts[0], np.nan))
        if bound == "upper":
            return replace(self, lower=np.nan, lower_state=None, counts=self.counts and (np.nan, self.counts[1]))
        return self

    @property
    def complement(self) -> "Interval":
        """The interval of one less a chance."""
        lower, upper = 1 - self.upper, 1 - self.lower
        return Interval(1 - self.estimate, self.se, lower, upper, self.note, self.upper_state, self.lower_state)

    @property
    def states(self) -> tuple[Bound | None, Bound | None]:
        """The states of the lower and the upper bound."""
        return self.lower_state, self.upper_state


def undefined(quantity: Quantity) -> Unavailable:
    """Build the error for a quantity with no finite value."""
    return Unavailable("undefined", quantity.why_undefined)


def normal_quantile(level: float) -> float:
    """Give the z of a two-sided interval."""
    return NormalDist().inv_cdf((1 + level) / 2)


def tails(level: float) -> Array:
    """Give the probabilities below the two bounds."""
    return np.array([1 - level, 1 + level]) / 2


def quantiles(values: Array, probabilities: Array, weights: Array | None = None) -> Array:
    """Give quantiles of draws, of which some may be infinite."""
    order = np.argsort(values)
    weights = np.ones(len(values)) if weights is None else weights[order]
    # Equal weights put draw i of n at i / (n + 1), which is the chance that a new draw lies below it.
    position = (np.cumsum(weights) - weights / 2 + weights.mean() / 2) / (weights.sum() + weights.mean())
    levels = np.interp(probabilities, position, np.clip(values[order], -1e300, 1e300))
    return np.where(np.abs(levels) > 1e200, np.copysign(np.inf, levels), levels)


def from_draws(
    quantity: Quantity, draws: Array, level: float, estimate: float | None = None, weights: Array | None = None
) -> Interval:
    """Summarise working-scale draws by equal tails, and by their median unless an estimate is given."""
    known = ~np.isnan(draws)
    if known.mean() < 0.99:
        raise undefined(quantity)
    draws, weights = draws[known], None if weights is None else weights[known]
    lower, upper, median = quantiles(draws, np.append(tails(level), 0.5), weights)
    with np.errstate(all="ignore"):
        se = float(np.sqrt(np.cov(quantity.natural(draws), aweights=weights)))
    return Interval.of(
        quantity, median if estimate is None else estimate, np.array([lower, upper]), se if np.isfinite(se) else np.nan
    )
