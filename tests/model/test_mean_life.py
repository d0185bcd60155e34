"""The mean and the mean remaining life where they have no closed form of ours, against SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import bayesalt as ba

ENDS = ["estimate", "lower", "upper"]


def estimates_of(fit):
    table = fit.predict(methods="wald").table.query("quantity == 'parameter'")
    return dict(zip(table.get("mode", "") + table["name"], table["estimate"], strict=True))


def mean_of(fit, **asked):
    return fit.mean(methods="wald", **asked)["estimate"].iloc[0]


def weak_and_strong(weak):
    rng = np.random.default_rng(2)
    lives = np.append(100 * rng.weibull(3, weak), 5000 * rng.weibull(6, 200 - weak))
    return ba.fit(pd.DataFrame({"time": lives}), "weibull", mixture=True, checks=False)


@pytest.mark.parametrize("weak", [20, 90])
def test_the_lull_between_two_populations_spoils_no_interval(weak):
    fit, methods = weak_and_strong(weak), ["wald", "profile"]
    closed = fit.mean(methods=methods)[ENDS].to_numpy()
    np.testing.assert_allclose(fit.mean(survived=1e-3, methods=methods)[ENDS], closed, rtol=1e-4)


def test_the_life_left_after_a_burn_in():
    fit = weak_and_strong(60)
    it = estimates_of(fit)
    weak = stats.weibull_min(it["shape"], scale=it["scale"])
    strong = stats.weibull_min(
        it["shape_2"], scale=weak.median() * it["median_ratio"] / np.log(2) ** (1 / it["shape_2"])
    )

    def surviving(time):
        return it["share"] * weak.sf(time) + (1 - it["share"]) * strong.sf(time)

    area = integrate.quad(surviving, 80, 20000, points=[200, 400, 3000, 7000])[0]
    assert mean_of(fit, survived=80) == pytest.approx(area / surviving(80), rel=1e-5)


@pytest.mark.parametrize("shape", [1.02, 1.1, 3.0])
def test_a_heavy_tail_counts_to_its_end(shape):
    lives = stats.fisk(shape, scale=1000).ppf((np.arange(50) + 0.5) / 50)
    fit = ba.fit(pd.DataFrame({"time": lives}), "loglogistic", fix={"shape": shape}, checks=False)
    law = stats.fisk(shape, scale=(scale := estimates_of(fit)["scale"]))
    a, b = 1 - 1 / shape, 1 / shape
    area = scale / shape * special.beta(a, b) * special.betainc(a, b, law.sf(500))
    assert mean_of(fit, survived=500) == pytest.approx(area / law.sf(500), rel=1e-5)


@pytest.mark.parametrize("shape", [0.8, 1.0])
def test_a_tail_too_heavy_has_no_mean_at_any_age(shape):
    lives = stats.fisk(shape, scale=1000).ppf((np.arange(50) + 0.5) / 50)
    fit = ba.fit(pd.DataFrame({"time": lives}), "loglogistic", fix={"shape": shape}, checks=False)
    with pytest.warns(ba.BayesaltWarning, match="the tail is too heavy"):
        assert not np.isfinite(mean_of(fit, survived=500))


def test_two_modes_that_each_have_no_mean_have_one_together():
    a, b = stats.fisk(0.8, scale=1000).rvs((2, 300), np.random.default_rng(1))
    lives = pd.DataFrame({"time": np.minimum(a, b), "mode": np.where(a < b, "a", "b")})
    fit = ba.fit(lives, "loglogistic", modes="mode", checks=False)
    it = estimates_of(fit)
    assert max(it["ashape"], it["bshape"]) < 1 < it["ashape"] + it["bshape"]
    first, second = (stats.logistic(np.log(it[f"{mode}scale"]), 1 / it[f"{mode}shape"]) for mode in "ab")
    area = integrate.quad(lambda u: np.exp(u + first.logsf(u) + second.logsf(u)), -30, 200, points=[5, 10, 20])[0]
    assert mean_of(fit) == pytest.approx(area, rel=1e-5)


@pytest.mark.parametrize("sigma", [1.5, 1.9, 2.3, 2.8, 3.1, 4.0, 8.0, 20.0])
def test_units_that_start_failed_count_with_a_life_of_0(sigma):
    time = np.repeat([0.0, 10, 20, 30], 2)
    readings = pd.DataFrame({"time": time, "value": 100 - time / 2 + np.tile([-1, 1], 4)})
    fit = ba.degrade(readings, path="linear", fails_at=90, fix={"sigma": sigma}, checks=False)
    life = stats.norm(20, 2 * sigma)
    assert mean_of(fit) == pytest.approx(life.expect(lb=0), rel=1e-6)
    assert mean_of(fit, survived=5) == pytest.approx(life.expect(lb=5, conditional=True) - 5, rel=1e-6)
