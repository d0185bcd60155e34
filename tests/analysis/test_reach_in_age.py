"""An answer about an age that no unit came to says so."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import ARRHENIUS, EXAMPLES, USE, estimates, motorettes

QUALIFICATION = EXAMPLES / "data/qualification.csv"  # no failure in 1,000 h at 125 °C


def acceleration(energy, use, test):
    return np.exp(energy / 8.617333262e-5 * (1 / (use + 273.15) - 1 / (test + 273.15)))


def reach(answer):
    return next((check for check in answer.to_dict()["checks"] if check["name"] == "reach in age"), None)


@pytest.mark.parametrize("model", [{"dist": "exponential"}, {"dist": "weibull", "fix": {"Ea": 0.7, "shape": 3}}])
def test_a_test_with_no_failure_stands_for_its_time_by_its_acceleration(model):
    fit, oldest = (
        ba.fit(QUALIFICATION, stress=ARRHENIUS, **{"fix": {"Ea": 0.7}} | model),
        1000 * acceleration(0.7, 55, 125),
    )
    within, beyond = (fit.predict({"celsius": 55}, time=time, methods="exact") for time in (oldest, "30y"))
    assert reach(within) is None
    assert reach(beyond)["statistic"] == pytest.approx(30 * 8760 / oldest, rel=1e-3)
    assert "an age in use of up to 77,600 h, and the answer for R(30 y) lies at 3.4" in " ".join(str(beyond).split())


def test_an_age_already_reached_counts_and_so_does_a_duty_cycle():
    fit = ba.fit(QUALIFICATION, "exponential", ARRHENIUS, fix={"Ea": 0.7})
    cycle = pd.DataFrame({"duration": [1, 3], "celsius": [85, 40]})
    answer = fit.predict(use_profile=cycle, time=1000, survived=200_000, methods="exact")
    mean_rate = (1 / acceleration(0.7, 85, 125) + 3 / acceleration(0.7, 40, 125)) / 4
    assert reach(answer)["statistic"] == pytest.approx(201_000 * mean_rate / 1000, rel=1e-3)


def test_a_range_for_the_energy_settles_the_age_by_its_posterior():
    fit = ba.fit(QUALIFICATION, "exponential", ARRHENIUS, prior={"Ea": (0.69, 0.71)}, seed=1)
    answer = fit.predict({"celsius": 55}, time=500_000, methods="posterior")
    assert reach(answer)["statistic"] == pytest.approx(500 / acceleration(0.7, 55, 125), rel=0.02)


def test_nothing_is_said_where_the_acceleration_is_unknown():
    fit = ba.fit(QUALIFICATION, "exponential", ARRHENIUS, seed=1)
    assert reach(fit.predict({"celsius": 55}, time=1e9, methods="laplace")) is None


def test_a_life_is_judged_by_its_lower_bound_and_a_fitted_acceleration():
    fit = motorettes()
    energy = estimates(fit)["celsius"]
    oldest = max(
        hours * acceleration(energy, 130, hot) for hot, hours in {150: 8064, 170: 5448, 190: 1680, 220: 528}.items()
    )
    early, late = (fit.predict(USE, quantile=share, methods="wald") for share in (0.1, 0.99))
    lower = late.table.query("quantity == 'quantile'")["lower"].item()
    assert reach(early) is None
    assert reach(late)["statistic"] == pytest.approx(lower / oldest)


def test_a_test_that_ran_to_failure_has_shown_all_of_life():
    fit = ba.fit({"time": 100 * -np.log1p(-(np.arange(50) + 0.5) / 50)}, "weibull", seed=1)
    assert reach(fit.predict(time=10_000, methods="wald")) is None


def test_the_mode_that_was_accelerated_least_is_named():
    fit = ba.fit(EXAMPLES / "data/two_modes.csv", "weibull", ARRHENIUS, modes="mode", seed=1)
    assert reach(fit.predict({"celsius": 60}, time=50_000, methods="wald"))["verdict"].startswith('For the mode "bond"')


@pytest.mark.parametrize("celsius", [None, 55])
def test_a_forecast_goes_on_from_the_wear_that_the_survivors_have(celsius):
    fit = ba.fit(QUALIFICATION, "exponential", ARRHENIUS, fix={"Ea": 0.7})
    aged = 1000 * acceleration(0.7, celsius or 125, 125)
    answer = fit.predict(celsius and {"celsius": celsius}, forecast=2 * aged, methods="exact")
    assert reach(answer)["statistic"] == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize(("further", "ratio"), [(8, None), (45, 4), (1e6, None)])
def test_a_forecast_is_judged_by_the_median_survivor_unless_nearly_all_will_fail(further, ratio):
    fleet = {"time": [2, 5, 9, 1, 3, 12], "status": [*"FFFSSS"], "count": [1, 1, 1, 400, 300, 350]}
    check = reach(ba.fit(fleet, "exponential").predict(forecast=further, methods="wald"))
    assert (check and check["statistic"]) == pytest.approx(ratio)
