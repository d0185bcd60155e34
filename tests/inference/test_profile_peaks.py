"""The profile's search must find the highest peak at each value, and not the one nearest its start."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesalt as ba

from searches import OVENS, Z, highest, readings, slowing

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning", "ignore::RuntimeWarning")


def b10_of_readings(data, path):
    fit = ba.degrade(data, path=path, fails_at=70, stress=OVENS, checks=False)
    return fit, fit.quantile(0.1, {"celsius": 45}, methods="profile").iloc[0]


def root_of_readings(data, fit, b10, share_worn, starts):
    """``share_worn`` is the wear at a share of B10, over that at B10."""

    def loglik(start, energy, log_sigma, *shapes):
        sigma = np.exp(log_sigma)
        worn = (start - 70 + stats.norm.ppf(0.1) * sigma) * share_worn(
            data.time.to_numpy() / slowing(data.celsius, energy, 45) / b10, *shapes
        )
        return stats.norm.logpdf(data.value.to_numpy(), start - worn, sigma).sum()

    return np.sqrt(2 * (fit.loglik - highest(loglik, [[100, 0.7, 1.0, *shapes] for shapes in starts])))


@pytest.mark.parametrize("seed", [8, 19])
def test_a_bound_may_need_a_shape_far_from_the_limit_at_which_the_fit_ended(seed):
    def share_worn(age, log_linear):
        return (np.sqrt(age) + np.exp(log_linear) * age) / (1 + np.exp(log_linear))

    fit, row = b10_of_readings(data := readings(seed), "sqrt-linear")
    assert "becomes the sqrt path" in fit.warnings[0].message
    at_limit, _ = b10_of_readings(data, "sqrt")
    assert root_of_readings(data, at_limit, row.lower, share_worn, [[-8], [-2]]) == pytest.approx(Z, abs=2e-3)


def test_a_bound_is_open_though_the_first_long_step_towards_it_failed():
    fit, row = b10_of_readings(data := readings(14), "power")
    assert root_of_readings(data, fit, 1e12, lambda age, power: age**power, [[0.7]]) < Z
    assert row.note == "the data set no upper bound"


def test_a_sharp_knee_has_its_lower_bound():
    def share_worn(age, power, log_knee, log_sharpness):
        at_knee = np.logaddexp(0, np.exp(log_sharpness) * (np.log(age) - log_knee))
        return age**power * np.exp(at_knee - np.logaddexp(0, -np.exp(log_sharpness) * log_knee))

    fit, row = b10_of_readings(data := readings(26), "knee")
    starts = [[0.5, knee, sharpness] for knee in (-0.2, 0.2) for sharpness in (0.5, 2)]
    assert root_of_readings(data, fit, row.lower, share_worn, starts) == pytest.approx(Z, abs=0.01)
    # Its shapes lie on a ridge, whose curvature may round to either sign.
    assert fit.quantile(0.1, {"celsius": 45}, methods="wald").se.item() > row.estimate


def test_a_bound_is_found_though_the_first_step_put_the_threshold_past_a_failure():
    rng = np.random.default_rng(19)
    celsius = np.repeat([120.0, 140, 160], rng.integers(6, 25))
    life = 600 * slowing(celsius, 0.7, 160) * rng.weibull(rng.uniform(1, 3), len(celsius))
    rng.random(len(celsius))
    time = np.minimum(life, rng.uniform(1500, 5000))
    data = pd.DataFrame({"time": time, "failed": life == time, "celsius": celsius})
    fit = ba.fit(data, "weibull", OVENS, threshold=True, checks=False)
    upper = fit.quantile(0.1, {"celsius": 70}, methods="profile").upper.item()

    def loglik(energy, shape, ratio):
        scale = upper * slowing(celsius, energy, 70) / (ratio + stats.weibull_min.ppf(0.1, shape))
        law = shape, ratio * scale, scale
        return np.where(life == time, stats.weibull_min.logpdf(time, *law), stats.weibull_min.logsf(time, *law)).sum()

    assert np.sqrt(2 * (fit.loglik - highest(loglik, [[0.85, 2, 0.1]]))) == pytest.approx(Z, abs=2e-3)
