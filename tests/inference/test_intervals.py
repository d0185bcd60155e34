import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesalt as ba

from oracles import ARRHENIUS, MOTORETTES, USE, codes, motorettes


def ends(table):
    return table[["lower", "upper"]].to_numpy(float)


def test_the_motorettes_give_the_known_values():
    fit = motorettes()
    table = fit.quantile(0.1, USE, methods=["wald", "profile"])
    assert fit.loglik == pytest.approx(-148.5373, abs=5e-5)
    np.testing.assert_allclose(
        table[["estimate", "lower", "upper"]], [[21938, 11781, 40852], [21938, 11460, 43507]], atol=1
    )


# Under Type-II censoring the exponential's total time on test over its scale is gamma: an exact pivot.
TYPE_TWO = pd.DataFrame({"time": [3, 8, 20, 31, 50, 50], "status": [*"FFFFFS"], "count": [1, 1, 1, 1, 1, 7]})
TOTAL, PIVOT = 462, stats.gamma(5)


@pytest.fixture(scope="module")
def exponential():
    return ba.fit(TYPE_TWO, "exponential", seed=1, resamples=40_000, draws=10_000, prior="flat")


@pytest.mark.parametrize("method", ["bootstrap-t", "calibrated", "posterior"])
def test_methods_that_are_exact_for_a_pivot(exponential, method):
    np.testing.assert_allclose(PIVOT.cdf(TOTAL / ends(exponential.mean(methods=method))[0]), [0.975, 0.025], atol=0.005)


def test_closed_forms_of_the_other_methods(exponential):
    mean, z = TOTAL / 5, stats.norm.ppf(0.975) * np.array([-1, 1])

    def deviance(scale):
        return 10 * (np.log(scale / mean) + mean / scale - 1) - z[1] ** 2

    reach = optimize.brentq(lambda r: PIVOT.cdf(5 * np.exp(r)) - PIVOT.cdf(5 * np.exp(-r)) - 0.95, 0, 5)
    expected = {
        "wald": (mean * np.exp(z / 5**0.5), 1e-6),
        "wald-linear": (mean * (1 + z / 5**0.5), 1e-6),
        "profile": ([optimize.brentq(deviance, *bracket) for bracket in ((1, mean), (mean, 1e4))], 1e-5),
        "percentile": (mean * PIVOT.ppf([0.025, 0.975]) / 5, 0.02),
        "symmetric-t": (mean * np.exp([-reach, reach]), 0.02),
        "laplace": (mean * np.exp(z / 5**0.5), 0.03),
    }
    for method, (bounds, tolerance) in expected.items():
        np.testing.assert_allclose(ends(exponential.mean(methods=method))[0], bounds, rtol=tolerance, err_msg=method)


@pytest.mark.parametrize("method", ["calibrated", "posterior"])
def test_a_lognormal_quantile_has_the_noncentral_t_interval(method):
    logs = np.random.default_rng(1).normal(3, 0.7, 8)
    found = ends(
        ba.fit({"time": np.exp(logs)}, "lognormal", seed=1, resamples=20_000, draws=10_000, prior="flat").quantile(
            0.1, methods=method
        )
    )[0]
    pivot = (logs.mean() - np.log(found)) / logs.std(ddof=1) * 8**0.5
    np.testing.assert_allclose(stats.nct(7, stats.norm.ppf(0.9) * 8**0.5).cdf(pivot), [0.975, 0.025], atol=0.006)


def test_a_one_sided_bound(exponential):
    found = exponential.mean(methods="calibrated", bound="lower", level=0.9).iloc[0]
    assert PIVOT.cdf(TOTAL / found.lower) == pytest.approx(0.9, abs=0.007)
    assert np.isnan(found.upper)


def test_profile_intervals_for_a_quantile_and_a_reliability_agree():
    fit = motorettes()
    lower = fit.quantile(0.1, USE, methods="profile")["lower"][0]
    assert fit.reliability(lower, USE, methods="profile")["lower"][0] == pytest.approx(0.9, abs=1e-5)


def test_an_acceleration_factor_follows_the_activation_energy():
    fit = motorettes(resamples=300)
    energy = fit.parameters(methods=["profile", "calibrated"]).query("name == 'celsius'")
    for test in (200, 100):
        expected = np.sort(np.exp(ends(energy) / 8.617333262e-5 * (1 / 403.15 - 1 / (test + 273.15))))
        np.testing.assert_allclose(
            ends(fit.acceleration({"celsius": test}, USE, methods=["profile", "calibrated"])), expected, rtol=1e-3
        )


def test_resamples_without_an_mle_are_counted():
    data = pd.DataFrame({"time": [40, 70, 100], "status": [*"FFS"], "count": [1, 1, 18]})
    result = ba.fit(data, "exponential", seed=1).predict(methods="percentile")
    law = stats.binom(2000, np.exp(-20 * 100 / 955))
    assert law.ppf(0.0005) < result.to_dict()["bootstrap"]["no_mle"] < law.ppf(0.9995)
    assert "resamples_without_mle" in codes(result)


def test_the_interval_to_quote():
    def quoted(**options):
        return motorettes(resamples=200, **options).quantile(0.1, USE).query("quote")["method"].item()

    assert (quoted(), quoted(prior={"celsius": (0.7, 0.9)})) == ("calibrated", "posterior")


def test_disagreement_is_put_in_words():
    result = motorettes(prior={"celsius": (0.5, 0.6)}).predict(USE, methods=["profile", "posterior"])
    assert "use your prior" in result.to_dict()["disagreement"]
    assert "prior_sensitive" in codes(result)
    plain = motorettes().predict(USE, methods=["profile", "posterior"])
    assert (plain.to_dict()["disagreement"], codes(plain)) == (None, ["model_check"])


def test_the_sentence_never_rounds_to_certainty():
    assert "nearly 100% of units last 1 " in motorettes().predict(USE, time=1, methods="wald").answer


def test_slow_methods_run_on_large_data_only_when_named():
    data = pd.read_csv(MOTORETTES)
    fit = ba.fit(data.assign(count=data["count"] * 100), "lognormal", ARRHENIUS, seed=1, resamples=50)
    assert np.isnan(fit.quantile(0.1, USE).set_index("method").lower["calibrated"])
    assert "skipped" in codes(fit)
    assert fit.quantile(0.1, USE, methods="calibrated").lower[0] > 20_000


def test_skipping_several_methods_is_said_once():
    data = pd.read_csv(MOTORETTES)
    fit = ba.fit(data.assign(count=data["count"] * 1000), "lognormal", ARRHENIUS, seed=1, checks=False)
    assert fit.quantile(0.1, USE).set_index("method").lower[["percentile", "calibrated"]].isna().all()
    assert [notice.code for notice in fit.warnings].count("skipped") == 1
