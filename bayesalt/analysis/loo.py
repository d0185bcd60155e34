"""Leave-one-out cross-validation that leaves out one unit, however the rows are grouped."""

from dataclasses import dataclass, replace

import numpy as np

from bayesalt.analysis.methods import Analysis
from bayesalt.common.errors import Unavailable
from bayesalt.common.types import Array
from bayesalt.inference import compat
from bayesalt.inference.importance import TRUSTED_K, importance_sample
from bayesalt.inference.laplace import find_mode
from bayesalt.inference.mle import fit_mle
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.posterior import Posterior

_ROWS_AT_ONCE = 1000
_MOST_REFITS = 20


@dataclass(frozen=True)
class Loo:
    """The result of leave-one-out cross-validation.

    Attributes
    ----------
    elpd, se : float
        The expected log predictive density, summed over units, and its standard error.
    p_loo : float
        The effective number of parameters.
    refitted : int
        Rows whose Pareto k was above 0.7, and for which the model was fitted again.
    unreliable : int
        Such rows that could not be refitted.
    """

    elpd: float
    se: float
    p_loo: float
    refitted: int
    unreliable: int


def _refitted(analysis: Analysis, row: int) -> float:
    samples = analysis.likelihood.samples
    fewer = Likelihood(
        analysis.timeline, replace(samples, count=samples.count - (np.arange(samples.count.shape[1]) == row))
    )
    posterior = Posterior(fewer, analysis.prior)
    try:
        draws = importance_sample(
            posterior, find_mode(posterior, fit_mle(fewer)), 20_000, analysis.options.rng(f"loo {row}")
        )
    except Unavailable:
        return np.nan
    own = Likelihood(analysis.timeline, samples.rows(np.array([row]))).pointwise(draws.points)[:, 0]
    return (
        float(np.logaddexp.reduce(np.nan_to_num(own, nan=-np.inf) + np.log(draws.weights)))
        if draws.pareto_k <= TRUSTED_K
        else np.nan
    )


def _smoothed(analysis: Analysis, rows: Array, points: Array) -> Array:
    """Give, for one unit of each row, the LOO density, the plain predictive density and Pareto k."""
    from scipy.special import logsumexp

    loglik = Likelihood(analysis.timeline, analysis.likelihood.samples.rows(rows)).pointwise(points).T
    weights, k = -loglik - logsumexp(-loglik, axis=1, keepdims=True), np.zeros(len(rows))
    uneven = np.ptp(loglik, axis=1) > 1  # even weights have no tail to smooth
    if uneven.any():
        weights[uneven], k[uneven] = compat.pareto_smoothed(-loglik[uneven])
    return np.array([logsumexp(weights + loglik, axis=1), logsumexp(loglik, axis=1) - np.log(len(points)), k])


def leave_one_out(analysis: Analysis) -> Loo:
    """Estimate by Pareto-smoothed importance sampling, and refit where that cannot be trusted."""
    count = analysis.likelihood.samples.count[0]
    rows, points = np.flatnonzero(count), analysis.chains.flat
    points = points[:: max(1, len(points) // 400)] if len(rows) > 10 * _ROWS_AT_ONCE else points[:10_000]
    elpd, within, k = np.concatenate(
        [_smoothed(analysis, part, points) for part in np.array_split(rows, 1 + len(rows) // _ROWS_AT_ONCE)], axis=1
    )
    doubtful, refitted = np.flatnonzero(~(k <= TRUSTED_K)), 0
    for place in doubtful[np.argsort(-k[doubtful])][:_MOST_REFITS]:
        if np.isfinite(exact := _refitted(analysis, rows[place])):
            elpd[place], refitted = exact, refitted + 1
    count = count[rows]
    total = float(count @ elpd)
    return Loo(
        total,
        float(np.sqrt(count @ (elpd - total / count.sum()) ** 2)),
        float(count @ within) - total,
        refitted,
        len(doubtful) - refitted,
    )
