"""A simulated step-stress test, with the columns that its log usually has."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import ARRHENIUS, codes

KNOTS, CELSIUS = np.array([0, 500, 800, 1000]), np.array([85, 105, 125])
STEPS = pd.DataFrame({"duration": np.diff(KNOTS), "celsius": CELSIUS})
WORN = np.sqrt(-np.log1p(-(np.arange(40) + 0.5) / 40))
HOURS = np.interp(WORN, np.append(0, np.cumsum(np.diff(KNOTS) / [1500, 480, 160 * 1.5])), KNOTS).round(1)
LOG = pd.DataFrame({"hours": HOURS, "status": np.where(HOURS < 1000, "failed", "survived")})
STEP = np.searchsorted(KNOTS[1:], HOURS)


def fitted(log, steps=STEPS):
    return ba.fit(log, "weibull", ARRHENIUS, profile=steps)


@pytest.mark.parametrize(
    "column", [{"celsius": CELSIUS[STEP]}, {"Temp at failure (°C)": CELSIUS[STEP]}, {"Stage": np.array([*"ABC"])[STEP]}]
)
def test_the_step_at_which_a_unit_ended_is_no_column_left_out(column):
    fit = fitted(LOG.assign(**column))
    assert (codes(fit), fit.loglik) == ([], pytest.approx(fitted(LOG).loglik))


def test_a_column_that_tells_more_than_the_step_is_still_named():
    assert "unused_column" in codes(fitted(LOG.assign(line=np.where(np.median(HOURS) > HOURS, "east", "west"))))


def test_the_ends_of_the_steps_are_not_taken_for_their_durations_in_silence():
    assert "doubtful_column" in codes(fitted(LOG, STEPS.assign(duration=KNOTS[1:])))


def test_times_from_the_start_of_each_step_are_named_as_the_likely_cause_of_no_answer():
    (warning,) = fitted(LOG.assign(hours=HOURS - KNOTS[STEP])).warnings
    assert "no unit came to a second step, so check that times count from the test's start" in warning.message


def test_a_way_of_failing_that_changes_with_the_step_is_still_named():
    assert "unused_column" in codes(fitted(LOG.assign(mode=np.where(STEP < 2, "bond", "melt"))))


def test_the_stress_at_failure_on_a_ramp_is_no_column_left_out():
    ramp = pd.DataFrame({"duration": [1000], "celsius": [85], "celsius_end": [125]})
    assert codes(fitted(LOG.assign(**{"Celsius at failure": 85 + HOURS / 25}), ramp)) == codes(fitted(LOG, ramp))
