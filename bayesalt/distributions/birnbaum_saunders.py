"""The Birnbaum-Saunders, or fatigue-life, family."""

import math

from bayesalt.common.types import Tensor
from bayesalt.distributions.family import Family
from bayesalt.distributions.symbolic import constant, log_normal_cdf, normal_score, pt


def _score(z: Tensor, shape: Tensor) -> Tensor:
    return 2 * pt.sinh(pt.log(z) / 2) / shape


class BirnbaumSaunders(Family):
    """Birnbaum-Saunders life: F(z) = Phi((√z - 1 / √z) / shape)."""

    name = "birnbaum-saunders"
    shapes = ("shape",)
    typical = {"shape": (0.012, 30.0)}
    limits = {("shape", 1): "a law under which half of the units never fail"}
    one_peak = True

    def cumulative_hazard(self, z: Tensor, shape: Tensor) -> Tensor:
        return -log_normal_cdf(-_score(z, shape))

    def log_density(self, z: Tensor, shape: Tensor) -> Tensor:
        slope = pt.softplus(pt.log(z)) - 1.5 * pt.log(z) - pt.log(2 * shape)
        return slope - pt.sqr(_score(z, shape)) / 2 - constant(math.log(2 * math.pi) / 2)

    def log_cdf(self, z: Tensor, shape: Tensor) -> Tensor:
        return log_normal_cdf(_score(z, shape))

    def inverse_hazard(self, hazard: Tensor, shape: Tensor) -> Tensor:
        return pt.exp(2 * pt.arcsinh(shape * normal_score(hazard) / 2))

    def log_mean(self, shape: Tensor) -> Tensor:
        return pt.log1p(shape * shape / 2)
