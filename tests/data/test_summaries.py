"""Simulated tables that sum up a test, in the place of its units."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import ARRHENIUS

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")
OVENS = np.array([105, 125, 150, 175])
SCALES = 3000 * np.exp(-0.04 * (OVENS - 125))
LIVES = SCALES[:, None] * np.random.default_rng(1).weibull(2, (4, 10))
TIMES = np.array([100, 250, 500, 1000])


def is_doubted(fit):
    return any("If it sums up several" in each.message for each in fit.warnings)


@pytest.mark.parametrize("header", ["median life (h)", "MTTF", "t50", "B10 hours"])
def test_one_summary_for_each_stress_is_doubted_and_many_lives_under_that_header_are_not(header):
    def fitted(lives, ovens):
        return ba.fit(pd.DataFrame({header: lives, "celsius": ovens}), "weibull", ARRHENIUS, columns={"time": header})

    assert is_doubted(fitted(np.median(LIVES, axis=1), OVENS))
    assert not is_doubted(fitted(LIVES.ravel(), np.repeat(OVENS, 10)))


def test_one_unit_at_each_stress_is_not_doubted():
    assert not is_doubted(ba.fit(pd.DataFrame({"hours": LIVES[:, 0], "celsius": OVENS}), "weibull", ARRHENIUS))


@pytest.mark.parametrize(
    ("value", "beside", "expected"),
    [("mean strength", {}, True), ("strength", {"SD": 3.0}, True), ("strength", {}, False)],
)
def test_mean_readings_are_doubted_by_their_header_or_by_a_spread_beside_them(value, beside, expected):
    strength = 100 - 4 * TIMES / SCALES[:, None] + np.random.default_rng(2).normal(0, 0.2, (4, 4))
    sheet = pd.DataFrame({"hours": np.tile(TIMES, 4), "celsius": np.repeat(OVENS, 4), value: strength.ravel()} | beside)
    assert is_doubted(ba.degrade(sheet, value=value, path="linear", stress=ARRHENIUS, fails_at=80)) == expected


@pytest.mark.parametrize(
    "columns",
    [
        {"device hours": [77_000] * 4, "failures": [0, 1, 4, 9]},
        {"hours": [1000] * 4, "% failed": [0, 5, 20, 45]},
    ],
)
def test_totals_and_shares_are_refused_with_the_layout_that_is_read(columns):
    with pytest.raises(ba.InputError, match=r'"tested" and "failures"|"failures" and "tested"'):
        ba.fit(pd.DataFrame({"celsius": OVENS} | columns), "exponential", ARRHENIUS)
    readouts = pd.DataFrame({"celsius": OVENS, "hours": 1000, "tested": 77, "failures": [0, 1, 4, 9]})
    groups = ba.fit(readouts, "exponential", ARRHENIUS).predict(methods="wald").to_dict()["data"]["groups"]
    assert [(group["units"], group["failures"]) for group in groups] == [(77, 0), (77, 1), (77, 4), (77, 9)]
