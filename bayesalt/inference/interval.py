"""The one answer that every method gives."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from bayesalt.common.errors import Unavailable
from bayesalt.common.types import Array
from bayesalt.model.quantities import Quantity


@dataclass(frozen=True)
class Interval:
    """An estimate and its bounds, on the user's scale. An open or missing value is NaN."""

    estimate: float = np.nan
    se: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    note: str = ""

    @classmethod
    def of(cls, quantity: Quantity, estimate: float, bounds: Array, se: float = np.nan, note: str = "") -> "Interval":
        """Take an estimate and two bounds from the working scale."""
        if np.isnan(estimate) or (np.isinf(estimate) and quantity.keys["quantity"] != "reliability"):
            raise undefined(quantity)
        with np.errstate(all="ignore"):
            values = quantity.natural(np.array([estimate, *np.where(np.isfinite(bounds), bounds, np.nan)]))
        estimate, lower, upper = np.where(np.isfinite(values), values, np.nan).tolist()
        return cls(estimate, se, lower, upper, note)


def undefined(quantity: Quantity) -> Unavailable:
    """Build the error for a quantity with no finite value."""
    cause = (
        "the tail is too heavy; ask for a quantile"
        if quantity.keys["quantity"] == "mean"
        else "it lies beyond what can be computed"
    )
    return Unavailable("undefined", f"At the fitted values {quantity.label} is not finite: {cause}.")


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
    found = np.interp(probabilities, position, np.clip(values[order], -1e300, 1e300))
    return np.where(np.abs(found) > 1e200, np.copysign(np.inf, found), found)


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
