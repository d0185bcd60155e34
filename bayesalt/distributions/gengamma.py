"""The generalized gamma family, in Prentice's (1974) form. Here w = ln z / sigma, k = 1 / q², and x = q w."""

import math

from bayesalt.common.types import Tensor
from bayesalt.distributions import symbolic as sym
from bayesalt.distributions.family import Family
from bayesalt.distributions.incomplete_gamma import log_gamma_quantile, log_gamma_tail
from bayesalt.distributions.symbolic import branch, constant, polynomial, pt

# Below this |q| the incomplete gamma function loses digits, and Barndorff-Nielsen's normal score has them all.
_NEAR_LOGNORMAL = 0.01
_STEP = 5e-4


def _excess(x: Tensor) -> Tensor:
    """(e^x - 1 - x) / x²."""
    series = [1 / math.factorial(n) for n in range(2, 10)]
    return branch(abs(x) < 0.05, x, lambda y: polynomial(y, *series), (0.0, 1.0), lambda y: (pt.expm1(y) - y) / (y * y))


def _stirling(r: Tensor) -> Tensor:
    """What Stirling's formula leaves of ln Gamma(1 / r)."""

    def whole(r: Tensor) -> Tensor:
        return pt.gammaln(1 / r) + (1 / r - 0.5) * pt.log(r) + 1 / r - constant(math.log(2 * math.pi) / 2)

    return branch(
        r < 0.05, r, lambda s: s * polynomial(s * s, 1 / 12, -1 / 360, 1 / 1260, -1 / 1680), (0.0, 1.0), whole
    )


def _log_density(w: Tensor, q: Tensor) -> Tensor:
    return -w * w * _excess(q * w) - _stirling(q * q) - constant(math.log(2 * math.pi) / 2)


def _score_parts(w: Tensor, q: Tensor) -> tuple[Tensor, Tensor]:
    """Give a and b, for which F = Phi(a w + b) when q is small."""
    stretch = pt.sqrt(2 * _excess(q * w))
    return stretch, q * polynomial(q * w, 1 / 3, 1 / 36, -1 / 1620) / stretch + q * q * q * constant(13 / 1620)


def _tail(w: Tensor, q: Tensor, upper: bool) -> Tensor:
    sign, is_small = -1 if upper else 1, abs(q) < _NEAR_LOGNORMAL

    def at(w: Tensor, q: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        stretch, shift = _score_parts(w, q)
        far = log_gamma_tail(1 / (q * q), q * w - pt.log(q * q), q > 0 if upper else q < 0)
        value = pt.switch(is_small, sym.log_normal_cdf(sign * (stretch * w + shift)), far)
        return sym.log_tail(value, _log_density(w, q), -w - q * w * w * _excess(q * w), sign)

    return sym.differenced(lambda q: sym.with_slopes(lambda w: at(w, q), w), [q], _STEP)


class GeneralizedGamma(Family):
    """Generalized gamma life: ln z = sigma ln(q² G) / q, with G ~ Gamma(1 / q²). q = 0 is lognormal, and 1 Weibull."""

    name = "gengamma"
    shapes = ("sigma", "q")
    links = {"q": "identity"}
    typical = {"sigma": (0.012, 30.0), "q": (-2.5, 3.5)}
    spread = ("sigma", 1)
    cornered = True
    limits = {("q", 1): "a power law with a longest life", ("q", -1): "a Pareto law with a shortest life"}

    def cumulative_hazard(self, z: Tensor, sigma: Tensor, q: Tensor) -> Tensor:
        return -_tail(pt.log(z) / sigma, q, upper=True)

    def log_density(self, z: Tensor, sigma: Tensor, q: Tensor) -> Tensor:
        return _log_density(pt.log(z) / sigma, q) - pt.log(z) - pt.log(sigma)

    def log_cdf(self, z: Tensor, sigma: Tensor, q: Tensor) -> Tensor:
        return _tail(pt.log(z) / sigma, q, upper=False)

    def inverse_hazard(self, hazard: Tensor, sigma: Tensor, q: Tensor) -> Tensor:
        score, failing, is_small = sym.normal_score(hazard), sym.log_failing(hazard), abs(q) < _NEAR_LOGNORMAL

        def standardised(q: Tensor) -> Tensor:
            w = score - q * (score * score + 2) / 6
            for _ in range(3):
                stretch, shift = _score_parts(w, q)
                w = (score - shift) / stretch
            tails = pt.switch(q > 0, failing, -hazard), pt.switch(q > 0, -hazard, failing)
            return pt.switch(is_small, w, (log_gamma_quantile(1 / (q * q), *tails) + pt.log(q * q)) / q)

        return pt.exp(sigma * sym.differenced(standardised, [q], _STEP))

    def log_mean(self, sigma: Tensor, q: Tensor) -> Tensor:
        y = pt.log1p(sigma * q)
        growth = sigma * sigma * _excess(-y) / ((1 + sigma * q) * pt.sqr(1 - y * _excess(-y)))
        return pt.switch(sigma * q > -1, growth - y / 2 + _stirling(q * q * pt.exp(-y)) - _stirling(q * q), math.inf)
