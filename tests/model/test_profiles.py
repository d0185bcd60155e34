import mpmath as mp
import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import estimates, loglik

ROWS = pd.DataFrame(
    {
        "lower": [3, 9, 10, 14, 0, 11, 19, 24, 27, 30],
        "upper": [3, 9, 10, 14, 12, 22, 19, 24, 27, np.nan],
        "entry": [0, 0, 0, 5, 0, 0, 0, 12, 0, 0],
        "count": [1, 1, 1, 2, 1, 2, 3, 2, 1, 4],
    }
)
PROFILES = {
    "steps": ({"start": [0, 10, 20], "end": [10, 20, 30], "v": [1, 2, 3]}, False, lambda t: 1 + (t > 10) + (t > 20)),
    "ramp": ({"start": [0, 20], "end": [20, 30], "v": [0, 3], "v_end": [3, 3]}, False, lambda t: min(3 * t / 20, 3)),
    "cycle": ({"duration": [2.5, 1.5], "v": [1, 3]}, True, lambda t: 1 if 0 < t % 4 <= 2.5 else 3),
}
CUTS = sorted({10, 20, *np.arange(0, 31, 4.0), *np.arange(2.5, 31, 4)})
FIXED = {"v": 1.3, "shape": 1.4}


@pytest.mark.parametrize("exposure", ["cumulative", "hazard"])
@pytest.mark.parametrize("name", PROFILES)
def test_likelihood_matches_direct_integration(name, exposure):
    profile, repeat, stress = PROFILES[name]
    fit = ba.fit(ROWS, "weibull", {"v": "power"}, profile=profile, repeat=repeat, exposure=exposure, fix=FIXED)
    intercept = estimates(fit)["intercept"]

    def rate(t):
        return mp.exp(-intercept) * stress(t) ** 1.3

    def integral(function, t):
        return mp.quad(function, [*(cut for cut in CUTS if cut < t), t])

    def hazard(t):
        return 1.4 * rate(t) * (integral(rate, t) if exposure == "cumulative" else rate(t) * t) ** 0.4

    def survival(t):
        return mp.exp(-(integral(rate, t) ** 1.4 if exposure == "cumulative" else integral(hazard, t)))

    exact = ROWS.lower == ROWS.upper  # a failure at a segment's end belongs to that segment
    expected = loglik(ROWS.assign(upper=ROWS.upper.mask(exact)), survival) + sum(
        row.count * float(mp.log(hazard(row.lower))) for row in ROWS[exact].itertuples()
    )
    assert fit.loglik == pytest.approx(expected, abs=1e-6)


def test_several_profiles_with_a_constant_stress_beside_them():
    data = pd.DataFrame({"time": [4, 12, 3, 7], "profile": [*"aabb"], "w": [1, 1, 2, 2]})
    profile = {"profile": [*"aab"], "start": [0, 10, 0], "end": [10, 20, 20], "v": [1, 2, 3]}
    fit = ba.fit(data, "exponential", {"v": "power", "w": "power"}, profile=profile, fix={"v": 1, "w": 2})
    assert np.exp(estimates(fit)["intercept"]) == pytest.approx((4 + 14 + 10 * 3 * 4) / 4)


@pytest.fixture(scope="module")
def fit():
    return ba.fit(ROWS, "weibull", {"v": "power"}, profile=PROFILES["steps"][0], fix=FIXED)


def test_a_duty_cycle_in_use(fit):
    scale, cycle = np.exp(estimates(fit)["intercept"]), PROFILES["cycle"][0]
    expected = np.exp(-(((3 * 2.5 + 2.5 * 1.5 * 3**1.3 - 0.25 * 3**1.3) / scale) ** 1.4))  # 11 is 2 cycles, 2.5 and 0.5
    assert fit.reliability(11, use_profile=cycle, methods="wald")["estimate"][0] == pytest.approx(expected)
    assert fit.quantile(1 - expected, use_profile=cycle, methods="wald")["estimate"][0] == pytest.approx(11)


def test_conditional_reliability(fit):
    scale = np.exp(estimates(fit)["intercept"])
    expected = np.exp((20 / scale) ** 1.4 - (25 / scale) ** 1.4)
    assert fit.reliability(5, {"v": 1}, survived=20, methods="profile")["estimate"][0] == pytest.approx(expected)
    assert fit.quantile(1 - expected, {"v": 1}, survived=20, methods="wald")["estimate"][0] == pytest.approx(5)


@pytest.mark.parametrize(
    ("starts", "ends", "message"),
    [
        ([0, 12], [10, 30], "row 3.*gap"),
        ([0, 8], [10, 30], "row 3.*overlap"),
        ([0, 10], [10, 25], "row 10.*after the profile ends"),
        ([1, 10], [10, 30], "row 2.*start it at 0"),
    ],
)
def test_a_faulty_profile_is_refused_by_row(starts, ends, message):
    with pytest.raises(ba.InputError, match=message):
        ba.fit(ROWS, "weibull", {"v": "power"}, profile={"start": starts, "end": ends, "v": [1, 2]})


@pytest.mark.parametrize(("exponent", "start"), [(0.5, 1), (30, 1), (45, 0), (45, 10)])
def test_a_ramp_from_a_low_stress_holds_for_weak_and_steep_laws(exponent, start):
    time = np.linspace(60, 100, 9)
    ramp = {"start": [0], "end": [800], "v": [start], "v_end": [start + 800]}
    fit = ba.fit(pd.DataFrame({"time": time}), "exponential", {"v": "power"}, profile=ramp, fix={"v": exponent})
    exposure = ((start + time) ** (exponent + 1) - float(start) ** (exponent + 1)) / (exponent + 1)
    assert estimates(fit)["intercept"] == pytest.approx(np.log(exposure.mean()), abs=1e-5)
