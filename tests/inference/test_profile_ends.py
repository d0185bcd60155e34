"""Where some units start failed or never fail, a quantile can be 0 or infinite, and a chance levels off."""

import html
import json

import numpy as np
import pandas as pd
import pytest
import wear
from scipy import special, stats

import bayesalt as ba

from oracles import ROOT
from searches import OVENS, Z, highest, readings, slowing

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning", "ignore::RuntimeWarning")
WARM, HOT = {"celsius": 45}, {"celsius": 100}


def few_weak(seed):
    """Simulated units of which about a tenth can fail."""
    rng = np.random.default_rng(seed)
    celsius = np.repeat([120.0, 140, 160], rng.integers(30, 90))
    is_weak = rng.random(len(celsius)) < rng.uniform(0.04, 0.18)
    life = np.where(is_weak, 400 * slowing(celsius, 0.7, 160) * rng.weibull(2, len(celsius)), np.inf)
    return pd.DataFrame({"time": np.minimum(life, 4000), "failed": life < 4000, "celsius": celsius})


def weak_fit(seed, dist="weibull"):
    return ba.fit(few_weak(seed), dist, OVENS, susceptible=True, checks=False, seed=1, draws=300)


def root_of_weak(seed, fit, b10):
    time, failed, celsius = (column.to_numpy() for _, column in few_weak(seed).items())

    def loglik(energy, shape, free):
        share = 0.1 + 0.9 * special.expit(free) if np.isfinite(b10) else 0.1
        scale = b10 / (-np.log1p(-0.1 / share)) ** (1 / shape) if np.isfinite(b10) else np.exp(10 + free)
        hazard = (time / scale / slowing(celsius, energy, 100)) ** shape
        dying = np.log(share * shape * hazard / time) - hazard
        return np.where(failed, dying, np.log1p(share * np.expm1(-hazard))).sum()

    return np.sqrt(2 * (fit.loglik - highest(loglik, [[0.7, 2, free] for free in (-4, -1)])))


def worn_fit(seed, path, limit):
    return ba.degrade(readings(seed), path=path, fails_at=limit, stress=OVENS, checks=False, seed=1, draws=300)


def root_of_worn(seed, path, limit, time, reliability=0.9, use=45):
    """Hold the chance of lasting ``time``, by solving for the start."""
    age, celsius, value = (column.to_numpy() for _, column in readings(seed).items())

    def loglik(log_size, energy, log_sigma, log_scale=np.inf):
        def wear(time, celsius):
            u = time / slowing(celsius, energy, 90)
            return np.exp(log_size) * (u / 1000 if path == "linear" else -np.expm1(-u / np.exp(log_scale)))

        start = limit + special.ndtri(reliability) * np.exp(log_sigma) + wear(time, use)
        return stats.norm.logpdf(value, start - wear(age, celsius), np.exp(log_sigma)).sum()

    starts = [[2.5, 0.7, 1], [2, 1.2, 1]] if path == "linear" else [[3.7, 0.7, 1, 7], [4.5, 0.7, 1, 8.5]]
    peak = worn_fit(seed, path, limit).loglik
    if np.isnan(peak):  # the fit is at the path's limit, a straight line
        peak, starts = worn_fit(seed, "linear", limit).loglik, [*starts, [9, 0.7, 1, 14]]
    return np.sqrt(2 * (peak - highest(loglik, starts)))


def b10(fit, use, method="profile"):
    return fit.quantile(0.1, use, methods=method).iloc[0]


@pytest.mark.parametrize("seed", [0, 4, 20, 23, 1, 7])
def test_the_upper_bound_is_open_just_if_too_few_units_may_be_weak(seed):
    row = b10(fit := weak_fit(seed), HOT)
    assert root_of_weak(seed, fit, row.lower) == pytest.approx(Z, abs=2e-3)
    assert (row.upper_state == "open") == (root_of_weak(seed, fit, np.inf) < Z) == (seed not in (0, 23))
    assert (row.note == "the estimate is infinite") == np.isnan(row.estimate) == (seed in (1, 7))


@pytest.mark.parametrize("seed", [0, 5, 12, 13, 20, 21])
def test_the_upper_bound_is_open_just_if_the_path_may_level_off_in_time(seed):
    row = b10(worn_fit(seed, "saturating", 50), WARM)
    assert root_of_worn(seed, "saturating", 50, row.lower) == pytest.approx(Z, abs=2e-3)
    assert (row.upper_state == "open") == (root_of_worn(seed, "saturating", 50, np.inf) < Z) == (seed not in (0, 21))


@pytest.mark.parametrize("seed", [4, 5, 9, 23])
def test_the_mean_has_no_upper_bound_if_some_units_may_never_fail(seed):
    row = worn_fit(seed, "saturating", 50).mean(WARM, methods="profile").iloc[0]
    assert (row.upper_state == "open") == (root_of_worn(seed, "saturating", 50, np.inf, 1e-29) < Z) == (seed != 9)


@pytest.mark.parametrize("seed", [3, 11, 13, 14, 18, 37])
def test_the_lower_bound_is_open_just_if_too_many_units_may_start_failed(seed):
    row = b10(worn_fit(seed, "linear", 95), WARM)
    assert root_of_worn(seed, "linear", 95, row.upper) == pytest.approx(Z, abs=2e-3)
    assert (row.lower_state == "open") == (root_of_worn(seed, "linear", 95, 0.0) < Z) == (seed not in (11, 37))
    assert (row.note == "the estimate is 0") == np.isnan(row.estimate) == (seed in (14, 18))


@pytest.mark.parametrize("seed", [3, 11])
def test_no_stress_is_cool_enough_if_too_many_units_may_start_failed(seed):
    row = worn_fit(seed, "linear", 95).solve("celsius", 2000, quantile=0.1, methods="profile").iloc[0]
    assert (row.lower_state == "open") == (root_of_worn(seed, "linear", 95, 0.0) < Z) == (seed == 3)


@pytest.mark.parametrize("seed", [0, 4])
def test_no_stress_is_too_hot_if_too_few_units_may_be_weak(seed):
    row = (fit := weak_fit(seed)).solve("celsius", 20_000, quantile=0.1, methods="profile").iloc[0]
    assert (row.upper_state == "open") == (root_of_weak(seed, fit, np.inf) < Z) == (seed == 4)


@pytest.mark.parametrize("seed", [3, 14, 4, 13, 20, 21])
def test_no_stress_is_too_hot_if_the_path_may_level_off_in_time(seed):
    row = worn_fit(seed, "saturating", 50).solve("celsius", 20_000, quantile=0.1, methods="profile").iloc[0]
    assert root_of_worn(seed, "saturating", 50, 20_000, use=row.lower) == pytest.approx(Z, abs=2e-3)
    assert (row.upper_state == "open") == (root_of_worn(seed, "saturating", 50, np.inf) < Z) == (seed not in (4, 21))
    assert (row.note == "the estimate is above every possible value") == np.isnan(row.estimate) == (seed in (13, 20))


@pytest.mark.parametrize("seed", [11, 13, 14, 18])
def test_draws_in_which_too_many_units_start_failed_allow_no_stress(seed):
    fit = worn_fit(seed, "linear", 95)
    row = fit.solve("celsius", 2000, quantile=0.1, methods="posterior").iloc[0]
    assert fit.reliability(1e-6, WARM, methods="posterior").lower.item() < 0.9
    assert (row.lower_state, row.upper_state) == ("open", "found")
    at_bound = fit.reliability(2000, {"celsius": row.upper}, methods="posterior")
    assert at_bound.upper.item() == pytest.approx(0.9, abs=0.005)  # a few draws have life rise with heat


def test_a_stress_is_found_where_the_share_that_can_fail_follows_it_too():
    fit = ba.fit(few_weak(7), "weibull", OVENS, susceptible=True, vary={"susceptible": "celsius"}, checks=False)
    lower = fit.solve("celsius", 2000, quantile=0.1, methods="profile").lower.item()
    assert fit.reliability(2000, {"celsius": lower}, methods="profile").lower.item() == pytest.approx(0.9, abs=1e-4)


def test_a_tested_lot_whose_quantile_is_infinite_has_its_lower_bound():
    data = few_weak(7).assign(lot=lambda rows: np.arange(len(rows)) % 4)
    fit, use = ba.fit(data, "weibull", OVENS, susceptible=True, lot="lot", checks=False), HOT | {"lot": 1}
    row = b10(fit, use)
    assert (row.note, row.upper_state) == ("the estimate is infinite", "open")
    assert fit.reliability(row.lower, use, methods="profile").lower.item() == pytest.approx(0.9, abs=1e-4)


def test_a_stress_is_found_though_every_tested_unit_would_have_failed_long_before():
    columns = {"value": "rise", "unit": "laser", "process": "gamma", "path": "linear", "fails_at": 10}
    fit = ba.degrade(ROOT / "examples/data/laser_current.csv", **columns, stress=OVENS, checks=False, seed=1)
    row = fit.solve("celsius", 1e10, quantile=0.1, methods="laplace").iloc[0]
    assert b10(fit, {"celsius": row.lower}, "laplace").lower == pytest.approx(1e10, rel=1e-3)


def test_a_stress_with_one_bound_and_no_estimate_has_an_answer_and_a_report(tmp_path):
    fit = worn_fit(20, ["saturating", "linear"], 50)
    result = fit.predict(solve="celsius", life=20_000, quantile=0.1, methods=["profile", "multimodel"])
    lowest = worn_fit(20, "saturating", 50).solve("celsius", 20_000, quantile=0.1, methods="profile").lower.item()
    assert f"is at least {lowest:.4g}" in result.answer
    result.report(tmp_path / "report.html")
    assert f"is at least {lowest:.4g}" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("seed", "path", "limit", "time"),
    [(0, "linear", 95, 0.1), (3, "linear", 95, 10), (9, "linear", 95, 10), (20, "saturating", 55, 3e5)],
)
def test_a_reliability_that_the_scale_barely_moves_has_its_bounds(seed, path, limit, time):
    row = worn_fit(seed, path, limit).reliability(time, WARM, methods="profile").iloc[0]
    for bound in (row.lower, row.upper):
        assert root_of_worn(seed, path, limit, time, bound) == pytest.approx(Z, abs=2e-3)


def test_a_reliability_at_the_start_is_calibrated_as_the_noncentral_t_has_it():
    """So early, R = Φ((start - limit) / sigma), and with the stress's effect fixed the fit is a straight line."""
    data = readings(3)
    fit = ba.degrade(data, path="linear", fails_at=95, stress=OVENS, fix={"celsius": 0.7}, checks=False, seed=1)
    row = fit.reliability(0.1, WARM, methods="calibrated").iloc[0]
    line, freedom = stats.linregress(data.time / slowing(data.celsius, 0.7, 90), data.value), len(data) - 2
    residuals = data.value - line.intercept - line.slope * data.time / slowing(data.celsius, 0.7, 90)
    per_sigma = line.intercept_stderr / np.sqrt((residuals**2).sum() / freedom)
    seen = (line.intercept - 95) / line.intercept_stderr
    tails = stats.nct.sf(seen, freedom, special.ndtri([row.lower, row.upper]) / per_sigma)
    assert tails == pytest.approx([0.025, 0.975], abs=0.011)  # three standard errors of 2,000 resamples


def test_a_quantile_that_is_infinite_even_at_its_lower_bound_meets_any_requirement():
    fit = weak_fit(16)
    assert root_of_weak(16, fit, np.inf) > Z
    assert b10(fit, HOT).lower_state == "infinite"
    assert b10(worn_fit(22, "saturating", 50), WARM, "posterior").lower_state == "infinite"
    result = fit.predict(HOT, quantile=0.1, require_life=1e6, methods="profile")
    assert "its 95% lower bound is infinite" in " ".join(str(result).split())
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["requirement"]["verdict"] == "shown"


@pytest.mark.parametrize("method", ["profile", "posterior"])
def test_a_quantile_that_is_0_even_at_its_upper_bound_meets_none(method):
    fit = worn_fit(6, "linear", 95)
    assert fit.reliability(1e-6, WARM, methods=method).upper.item() < 0.9
    result = fit.predict(WARM, quantile=0.1, require_life=1, methods=method)
    assert "B10 is at most 0" in result.answer and result.to_dict()["requirement"]["verdict"] == "refuted"
    assert "open to 0" not in str(result)


def test_a_candidate_whose_estimate_is_infinite_still_gives_its_lower_bound():
    lowest = min(b10(weak_fit(7, dist), HOT).lower for dist in ("weibull", "lognormal"))
    row = b10(weak_fit(7, ["weibull", "lognormal"]), HOT, "multimodel")
    assert (row.lower, row.upper_state) == (pytest.approx(lowest), "open")


@pytest.mark.parametrize("seed", [6, 19])
def test_a_path_that_levels_off_before_the_limit_has_a_report(seed, tmp_path):
    worn_fit(seed, "saturating", 50).predict(WARM, methods=["profile", "laplace"]).report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "levels off before the limit" in page and "<img" in page


def test_candidates_whose_lives_are_all_infinite_are_not_drawn(tmp_path):
    fit = worn_fit(19, ["saturating", "linear"], 50)
    fit.predict(WARM, methods="multimodel").report(tmp_path / "report.html")
    assert '"The plausible candidates" is not drawn' in html.unescape((tmp_path / "report.html").read_text("utf-8"))


def test_a_reliability_finer_than_two_effects_resolve_is_left_open():
    _, fit = wear.fitted(wear.spec("linear", "repeated"), checks=False)
    row = fit.reliability(3200, wear.USE, methods="profile").iloc[0]
    assert (row.upper, row.upper_state) == (1, "open")
    assert fit.quantile(1 - row.lower, wear.USE, methods="profile").lower.item() == pytest.approx(3200, rel=2e-3)
