"""How far an answer rests on the prior, by power scaling (Kallioinen, Paananen, Bürkner and Vehtari, 2024)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayesalt.analysis.methods import Analysis
from bayesalt.inference import compat
from bayesalt.model.quantity import Quantity

_THRESHOLD = 0.05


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
        (quantity.label, own)
        for quantity in quantities
        if np.isfinite(own := analysis.drawn(quantity)).all() and np.ptp(own) > 0
    ]
    log_prior, chains = analysis.posterior.log_prior(points), analysis.chains
    height = chains.statistics["lp"].ravel() if chains.independent else analysis.posterior.value(points)
    parts = log_prior, height - log_prior
    return [Sensitivity(label, *(compat.power_sensitivity(own, part) for part in parts)) for label, own in draws]
