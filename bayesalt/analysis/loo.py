"""Leave-one-out cross-validation that leaves out one unit, however the rows are grouped, or else one lot.

elpd = Σ ln p(y_i | the rest) = -Σ ln E[1 / p(y_i | theta)]
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bayesalt.analysis.lots import pointwise
from bayesalt.analysis.methods import Analysis
from bayesalt.common.errors import InputError, Unavailable, unknown
from bayesalt.common.types import Array
from bayesalt.inference import compat
from bayesalt.inference.importance import TRUSTED_K, importance_sample
from bayesalt.inference.laplace import factor_of, find_map
from bayesalt.inference.mle import fit_mle
from bayesalt.model.dataset import unit_numbers
from bayesalt.model.effects import LOT, UNIT
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.posterior import Posterior

_MANY_ROWS, _DRAWS_FOR_MANY = 10_000, 400
_VALUES_AT_ONCE = 4_000_000
_SLIGHT = 0.1  # a range of one unit's log-likelihood over which it is a quadratic
_MOST_REFITS = 20


@dataclass(frozen=True)
class Loo:
    """The result of leave-one-out cross-validation.

    Attributes
    ----------
    elpd, se : float
        The expected log predictive density, summed over what is left out, and its standard error.
    p_loo : float
        The effective number of parameters.
    refitted : int
        Rows or lots whose Pareto k was above 0.7, and for which the model was fitted again.
    unreliable : int
        Those that could not be refitted.
    left_out : {"unit", "lot"}
        What is left out. With lots, a unit is predicted from the rest of its own lot too, and a lot as a new one. A
        unit that is read repeatedly is left out whole.
    """

    elpd: float
    se: float
    p_loo: float
    refitted: int
    unreliable: int
    left_out: str = "unit"


def _refitted(analysis: Analysis, removed: Array, purpose: str) -> float:
    """Give the log predictive density of some units of each row, from a fit without them."""
    samples = analysis.likelihood.samples
    fewer = Likelihood(analysis.timeline, replace(samples, count=samples.count - removed))
    posterior = Posterior(fewer, analysis.prior)
    try:
        count, peak = 2000 if analysis.model.spec.groups(UNIT) else 20_000, find_map(posterior, fit_mle(fewer))
        draws = importance_sample(posterior, peak, count, analysis.options.rng(purpose))
    except Unavailable:
        return np.nan
    with np.errstate(invalid="ignore"):
        if analysis.model.spec.effects:
            loglik = analysis.likelihood.value(draws.points) - fewer.value(draws.points)
        else:
            loglik = Likelihood(analysis.timeline, samples.rows(removed > 0)).pointwise(draws.points).sum(axis=1)
    return (
        float(np.logaddexp.reduce(np.nan_to_num(loglik, nan=-np.inf) + np.log(draws.weights)))
        if draws.pareto_k <= TRUSTED_K
        else np.nan
    )


def _smoothed(loglik: Array) -> Array:
    """Give each row's LOO density, plain predictive density and Pareto k, from its log-likelihood at the draws."""
    from scipy.special import logsumexp

    top, k = loglik.max(axis=1), np.zeros(len(loglik))
    with np.errstate(all="ignore"):
        relative = np.exp(loglik - top[:, None])
        within, elpd = top + np.log(relative.mean(axis=1)), top - np.log((1 / relative).mean(axis=1))
    if (uneven := top - loglik.min(axis=1) > 1).any():  # even weights have no tail to smooth
        weights, k[uneven] = compat.pareto_smoothed(-loglik[uneven])
        elpd[uneven] = logsumexp(weights + loglik[uneven], axis=1)
    return np.array([elpd, within, k])


def _in_batches(analysis: Analysis, numbers: Array, draws: slice | Array) -> Iterator[Array]:
    """Yield the log-likelihoods of some units, shaped (units, draws)."""
    count = len(analysis.chains.flat[draws] if isinstance(draws, slice) else draws)
    for batch in np.array_split(numbers, 1 + len(numbers) * count // _VALUES_AT_ONCE):
        yield pointwise(analysis, batch, draws).T


def _of_units(analysis: Analysis, numbers: Array, draws: slice) -> Array:
    """Give `_smoothed` for units.

    Under the nearly normal posterior of large data, a unit with slight influence needs only a few points that have the
    draws' mean and covariance.
    """
    results, influential = np.empty((3, len(numbers))), np.ones(len(numbers), bool)
    if analysis.chains.independent and not analysis.model.spec.lot:
        points = analysis.chains.flat
        steps = np.sqrt(points.shape[1]) * factor_of(points).T
        logliks = np.concatenate([*_in_batches(analysis, numbers, points.mean(axis=0) + np.vstack([steps, -steps]))])
        influential = ~(np.ptp(logliks, axis=1) < _SLIGHT)
        results[:, ~influential] = _smoothed(logliks[~influential])
    if influential.any():
        results[:, influential] = np.hstack([*map(_smoothed, _in_batches(analysis, numbers[influential], draws))])
    return results


def ways_to_leave_out(analysis: Analysis) -> list[str]:
    """List what can be left out."""
    return list(dict.fromkeys([UNIT, *(effects.level for effects in analysis.model.spec.effects)]))


def leave_one_out(analysis: Analysis, left_out: str = "unit") -> Loo:
    """Estimate by Pareto-smoothed importance sampling, and refit where that cannot be trusted."""
    if left_out not in ("unit", "lot"):
        raise unknown("thing to leave out named", left_out, ("unit", "lot"))
    if left_out not in ways_to_leave_out(analysis):
        raise InputError("there is no lot to leave out; fit with --lot COLUMN")
    samples, points = analysis.likelihood.samples, analysis.chains.flat
    count, member = samples.count[0], samples.lot[0] if left_out == LOT else unit_numbers(analysis.model.spec, samples)
    numbers, first_rows = np.unique(member[count > 0], return_index=True)
    draws = slice(None, None, max(1, len(points) // _DRAWS_FOR_MANY)) if len(count) > _MANY_ROWS else slice(10_000)
    if left_out == LOT:
        weights = np.ones(len(numbers))
        elpd, within, k = _smoothed(analysis.likelihood.density.each_group(points[draws]).log_integral.T)
    else:
        weights = count[count > 0][first_rows]
        elpd, within, k = _of_units(analysis, numbers, draws)
    doubtful, refitted = np.flatnonzero(~(k <= TRUSTED_K)), 0
    for place in doubtful[np.argsort(-k[doubtful])][:_MOST_REFITS]:
        removed = (member == numbers[place]) * count / weights[place]
        if np.isfinite(exact := _refitted(analysis, removed, f"loo {numbers[place]}")):
            elpd[place], refitted = exact, refitted + 1
    total = float(weights @ elpd)
    se = float(np.sqrt(weights @ (elpd - total / weights.sum()) ** 2))
    return Loo(total, se, float(weights @ within) - total, refitted, len(doubtful) - refitted, left_out)
