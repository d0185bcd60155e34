"""The gamma family."""

from bayesalt.common.types import Tensor
from bayesalt.distributions.family import Family
from bayesalt.distributions.incomplete_gamma import log_gamma_quantile, log_gamma_tail, log_kernel
from bayesalt.distributions.symbolic import differenced, log_failing, log_tail, pt, with_slopes


def _tail(z: Tensor, shape: Tensor, upper: bool) -> Tensor:
    def at(shape: Tensor, log_z: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        value = log_gamma_tail(shape, log_z, upper)
        return log_tail(value, log_kernel(shape, log_z), shape - pt.exp(log_z), -1 if upper else 1)

    # PyTensor has no second derivative of the incomplete gamma function in its shape.
    return differenced(lambda log: with_slopes(lambda log_z: at(pt.exp(log), log_z), pt.log(z)), [pt.log(shape)])


class Gamma(Family):
    """Gamma life: S(z) = Q(shape, z), the regularised upper incomplete gamma function."""

    shapes = ("shape",)
    typical = {"shape": (0.05, 200.0)}
    one_peak = True

    def cumulative_hazard(self, z: Tensor, shape: Tensor) -> Tensor:
        return -_tail(z, shape, upper=True)

    def log_density(self, z: Tensor, shape: Tensor) -> Tensor:
        return log_kernel(shape, pt.log(z)) - pt.log(z)

    def log_cdf(self, z: Tensor, shape: Tensor) -> Tensor:
        return _tail(z, shape, upper=False)

    def inverse_hazard(self, hazard: Tensor, shape: Tensor) -> Tensor:
        def log_quantile(log_shape: Tensor) -> Tensor:
            return log_gamma_quantile(pt.exp(log_shape), log_failing(hazard), -hazard)

        return pt.exp(differenced(log_quantile, [pt.log(shape)]))

    def log_mean(self, shape: Tensor) -> Tensor:
        return pt.log(shape)
