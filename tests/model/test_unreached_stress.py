"""A profile may go on after its last unit has left, and a row may have no units. Those stresses were not tested."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import EXAMPLES, estimates

BULBS = EXAMPLES / "data/light_bulbs.csv"
RUN = pd.DataFrame({"start": [0, 96], "end": [96, 140], "volts": [2.25, 2.44]})
PLANNED = pd.DataFrame({"start": [0, 96, 140, 200], "end": [96, 140, 200, 300], "volts": [2.25, 2.44, 4, 12]})


def verdicts(prediction):
    return {check["name"]: (check["passed"], check["verdict"]) for check in prediction.to_dict()["checks"]}


def ramp_test(end, exponent=10):
    """Give lives of an exponential law under ramps of 1 and 3 V an hour from 0, and their profiles."""
    rate = np.repeat([1.0, 3.0], 20)
    exposure = -50 * np.log1p(-np.tile((np.arange(20) + 0.5) / 20, 2))
    volts = 100 * (exposure * rate * (exponent + 1) / 100) ** (1 / (exponent + 1))
    lives = pd.DataFrame({"time": volts / rate, "profile": np.repeat(["slow", "fast"], 20)})
    ramps = {"profile": ["slow", "fast"], "start": [0, 0], "end": [end, end], "v": [0, 0], "v_end": [end, 3 * end]}
    return lives, pd.DataFrame(ramps), volts


def test_steps_that_no_unit_reached_change_no_answer_and_no_check(tmp_path):
    run, planned = (
        ba.fit(BULBS, "weibull", {"volts": "power"}, profile=profile, seed=1).predict(
            {"volts": 3.5}, methods=["profile", "laplace"]
        )
        for profile in (RUN, PLANNED)
    )
    pd.testing.assert_frame_equal(planned.table, run.table, rtol=1e-6)
    assert verdicts(planned) == verdicts(run)
    assert "above the highest tested, 2.44" in verdicts(planned)["extrapolation"][1]
    assert verdicts(planned)["life-stress relation"][0] is None
    planned.report(tmp_path / "report.html")
    assert "at volts = 2.25 to 2.44." in (tmp_path / "report.html").read_text("utf-8")


def test_a_test_that_ended_in_its_first_step_has_one_level():
    lives = pd.DataFrame({"time": [20, 45, 70, 90], "status": ["failed"] * 3 + ["censored"]})
    with pytest.warns(ba.BayesaltWarning, match='test at a second level of "volts"'):
        ba.fit(lives, "weibull", {"volts": "power"}, profile=PLANNED)


def test_a_ramp_written_far_past_the_last_failure_has_its_mle():
    lives, ramps, _ = ramp_test(1e5, exponent=45)
    fitted = estimates(ba.fit(lives, "exponential", {"v": "power"}, profile=ramps, checks=False))
    assert fitted["v"] == pytest.approx(45, rel=0.05)  # the lives are that law's quantiles


def test_use_on_a_ramp_is_held_against_the_stresses_at_which_units_failed():
    lives, ramps, volts = ramp_test(1e4)
    fit = ba.fit(lives, "exponential", {"v": "power"}, profile=ramps)
    low, within, high = (fit.predict({"v": value}, methods="wald") for value in (40, 110, 200))
    assert f"below the lowest tested with a failure, {volts.min():g}" in verdicts(low)["extrapolation"][1]
    assert verdicts(within)["extrapolation"][0] is True
    assert f"above the highest tested, {volts.max():g}" in verdicts(high)["extrapolation"][1]
    assert "far_use" not in [notice.code for notice in low.warnings]


@pytest.mark.parametrize("empty", [{"celsius": 40}, {"supplier": "Z"}])
def test_a_condition_with_no_units_changes_no_answer_and_no_check(empty):
    data = pd.read_csv(EXAMPLES / "data/humidity.csv")
    stress, use = {"celsius": "arrhenius", "supplier": "factor"}, {"celsius": 40, "supplier": "B"}
    run, planned = (
        ba.fit(sheet, "weibull", stress, seed=1).predict(use, methods=["wald", "laplace"])
        for sheet in (data, pd.concat([data, data[:1].assign(count=0, **empty)]))
    )
    pd.testing.assert_frame_equal(planned.table, run.table)
    assert verdicts(planned) == verdicts(run)


def test_an_empty_row_at_use_does_not_put_use_within_a_test_with_no_failure():
    data = {"time": [1000, 1000], "status": ["S", "S"], "count": [77, 0], "celsius": [125, 55]}
    fit = ba.fit(data, "exponential", {"celsius": "arrhenius"}, fix={"Ea": 0.7})
    assert "70 °C below the coolest test" in verdicts(fit.predict({"celsius": 55}))["extrapolation"][1]
