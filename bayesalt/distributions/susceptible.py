"""A population of which only a share can fail."""

import math

from bayesalt.common.types import Tensor
from bayesalt.distributions.symbolic import constant, pt
from bayesalt.distributions.wrapper import Wrapper


class Susceptible(Wrapper):
    """S = 1 - susceptible × F. A quantile beyond that share, and the mean, are infinite."""

    flag = "susceptible"
    shapes = ("susceptible",)
    links = {"susceptible": "logit"}
    typical = {"susceptible": (0.001, 0.995)}
    limits = {("susceptible", 1): "a family in which every unit can fail"}
    starts = {"susceptible": (0.5, 1e-4, 0.002, 0.02, 0.15, 0.9)}

    def cumulative_hazard(self, z: Tensor, *shapes: Tensor) -> Tensor:
        return -pt.log1p(shapes[-1] * pt.expm1(-self.base.cumulative_hazard(z, *shapes[:-1])))

    def log_density(self, z: Tensor, *shapes: Tensor) -> Tensor:
        return pt.log(shapes[-1]) + self.base.log_density(z, *shapes[:-1])

    def log_cdf(self, z: Tensor, *shapes: Tensor) -> Tensor:
        return pt.log(shapes[-1]) + self.base.log_cdf(z, *shapes[:-1])

    def log_between(self, start: Tensor, end: Tensor, *shapes: Tensor) -> Tensor:
        return pt.log(shapes[-1]) + self.base.log_between(start, end, *shapes[:-1])

    def inverse_hazard(self, hazard: Tensor, *shapes: Tensor) -> Tensor:
        failed = -pt.expm1(-hazard) / shapes[-1]
        life = self.base.inverse_hazard(-pt.log1p(-pt.switch(failed < 1, failed, 0.5)), *shapes[:-1])
        return pt.switch(failed < 1, life, math.inf)

    def log_mean(self, *shapes: Tensor) -> Tensor:
        return constant(math.inf)

    def defines(self, method: str) -> bool:
        return method == "log_mean" or super().defines(method)
