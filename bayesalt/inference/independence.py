"""The posterior of very many rows, by independence Metropolis: one pass over the rows for each draw, and no gradient.

Such a posterior is nearly normal, so most proposals from its Laplace approximation are accepted.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bayesalt.common.cores import allowed_cores
from bayesalt.inference.laplace import Mode
from bayesalt.inference.nuts import CHAINS, Chains, judged
from bayesalt.model.posterior import Posterior

FEWEST_ROWS = 10_000
_DEGREES = 30  # of the Student t proposals, whose tails then cover the posterior's
# The approximation is judged by the spread of the log weights of some first proposals.
_TRIAL, _WIDEST_WEIGHTS = 100, 0.5


def sample_independently(posterior: Posterior, mode: Mode, draws: int, rng: np.random.Generator) -> Chains | None:
    """Run the chains; or give None if the approximation is too poor for them to mix well."""
    size, total = len(mode.point), CHAINS * draws
    unit = rng.standard_normal((total, size)) / np.sqrt(rng.chisquare(_DEGREES, (total, 1)) / _DEGREES)
    points = mode.point + unit @ mode.factor.T
    proposed = -(_DEGREES + size) / 2 * np.log1p((unit**2).sum(axis=1) / _DEGREES)
    with np.errstate(invalid="ignore"):
        if not np.std(posterior.value(points[:_TRIAL]) - proposed[:_TRIAL]) < _WIDEST_WEIGHTS:
            return None
    with ThreadPoolExecutor(allowed_cores()) as pool:
        heights = np.concatenate([*pool.map(posterior.value, np.array_split(points, 64))])
    weights, kept = heights - proposed, np.arange(total).reshape(CHAINS, draws)
    for draw, slack in enumerate(rng.standard_exponential((draws - 1, CHAINS)), 1):
        trial, current = kept[:, draw], kept[:, draw - 1]
        kept[:, draw] = np.where(weights[trial] > weights[current] - slack, trial, current)
    statistics = {"diverging": np.zeros(kept.shape, bool), "lp": heights[kept]}
    chains = judged(posterior.prior.model, points[kept], statistics)
    return chains if chains.max_rhat <= 1.01 and chains.min_ess_bulk >= total / 4 else None
