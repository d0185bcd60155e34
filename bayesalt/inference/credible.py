"""Intervals from posterior draws: equal tails, which are halved where a bound rests on a lack of failures.

With no failure, the Jeffreys factor makes twice the expected number χ² with one degree of freedom, where the classical
bound has two. Half the tail brings it near the mid-p bound, which lies between them:

    P(χ²₁ > 2 expected) = tail / 2,   about as   exp(-expected) / 2 = tail
"""

from dataclasses import replace

import numpy as np

from bayesalt.common.types import Array
from bayesalt.inference.interval import Interval, from_draws
from bayesalt.inference.mle import Mle
from bayesalt.model.priors import Prior
from bayesalt.model.quantity import Quantity


def _rests_on_survivors(mle: Mle, quantity: Quantity) -> bool:
    """Say whether a quantity has no estimate because too few units failed."""
    if mle.fault is None or mle.fault.code != "no_mle" or mle.at_limit or not mle.bounded:
        return False
    return bool(np.isinf(mle.likelihood.samples.upper).any()) and not mle.determines(quantity)


def credible(
    mle: Mle, prior: Prior, quantity: Quantity, draws: Array, level: float, weights: Array | None = None
) -> Interval:
    """Give the median of working-scale draws, and their central interval. A user's own prior is taken at its word."""
    if prior.informed or prior.determinant is None or not _rests_on_survivors(mle, quantity):
        return from_draws(quantity, draws, level, weights=weights)
    tail = (1 - level) / 4
    note = f"to be safe with so few failures, a bound leaves out only {100 * tail:.3g}% of the draws"
    return replace(from_draws(quantity, draws, 1 - 2 * tail, weights=weights), note=note)
