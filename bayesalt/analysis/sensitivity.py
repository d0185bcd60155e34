"""How far an answer rests on the prior, by power scaling (Kallioinen, Paananen, Bürkner and Vehtari, 2024).

posterior ∝ prior^α × likelihood,   and sensitivity = the distance that it moves for each step in ln α
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesalt.analysis.methods import Analysis
from bayesalt.common.errors import Unavailable
from bayesalt.common.types import Array
from bayesalt.inference.health import power_sensitivity
from bayesalt.inference.importance import importance_sample
from bayesalt.inference.laplace import MapEstimate
from bayesalt.inference.newton import maximise
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.posterior import Posterior
from bayesalt.model.quantity import Quantity

_THRESHOLD = 0.05
_FEWEST_EFFECTIVE = 100  # draws of the prior


@dataclass(frozen=True)
class Sensitivity:
    """How fast a posterior moves as the prior, or the likelihood, is raised to a power."""

    label: str
    prior: float
    likelihood: float

    @property
    def rests_on_prior(self) -> bool:
        """Whether the prior moves it markedly."""
        return self.prior > _THRESHOLD


def power_scaling(analysis: Analysis, quantities: Sequence[Quantity]) -> list[Sensitivity]:
    """Measure each quantity's sensitivity on its working scale."""
    points = analysis.chains.flat
    draws = [
        (quantity.label, values)
        for quantity in quantities
        if np.isfinite(values := analysis.drawn(quantity)).all() and np.ptp(values) > 0
    ]
    log_prior, chains = analysis.posterior.log_prior(points), analysis.chains
    log_posterior = chains.statistics["lp"].ravel() if chains.independent else analysis.posterior.value(points)
    parts = log_prior, log_posterior - log_prior
    return [Sensitivity(label, *(power_sensitivity(values, part) for part in parts)) for label, values in draws]


def prior_draws(analysis: Analysis, count: int = 4000) -> Array:
    """Draw points from the prior, by resampling importance draws."""
    if analysis.prior.flat:
        raise Unavailable("improper_prior", "The flat prior is no distribution, so nothing can be drawn from it.")
    nothing = replace(analysis.likelihood.samples.rows(np.zeros(1, int)), count=np.zeros((1, 1)))
    alone = Posterior(Likelihood(analysis.timeline, nothing), analysis.prior)
    draws, rng = analysis.chains.flat, analysis.options.rng("prior")
    peak = maximise(alone, np.median(draws, axis=0)[None], 1e-6)
    covariance = np.linalg.inv(-peak.hessian[0]) if peak.interior[0] else 25 * np.atleast_2d(np.cov(draws.T))
    weighted = importance_sample(alone, MapEstimate(peak.point[0], np.linalg.cholesky(covariance)), 3 * count, rng)
    weights = weighted.weights / weighted.weights.sum()
    if 1 / (weights @ weights) < _FEWEST_EFFECTIVE:  # the Jeffreys factor of a steep path grows without bound
        raise Unavailable("prior_too_wide", "The prior is too wide to draw from.")
    return np.asarray(rng.choice(weighted.points, count, p=weights))
