"""Sheets of lives that can be read as they stand, and were probably meant otherwise."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import ARRHENIUS, MOTORETTES, codes


@pytest.mark.parametrize(("failed", "expected"), [(1, ["doubtful_column"]), (0, [])])
def test_status_codes_that_are_the_wrong_way_round_are_doubted(failed, expected):
    data = pd.read_csv(MOTORETTES).assign(status=lambda data: (data["status"] == "censored").astype(int))
    assert codes(ba.fit(data, "weibull", ARRHENIUS, failed=failed, checks=False)) == expected


def test_failures_that_were_found_at_readouts_are_doubted_and_both_cures_work():
    data = pd.DataFrame({"hours": [500, 1000, 1500, 1500], "status": [*"FFFS"], "count": [6, 4, 3, 20]})
    (doubt,) = ba.fit(data, "exponential", checks=False).warnings
    assert doubt.code == "doubtful_column" and "500, 1000, 1500" in doubt.message
    assert codes(ba.fit(data, "exponential", columns={"time": "hours"}, checks=False)) == []
    cured = ba.fit(data.assign(**{"Last inspected": [0, 500, 1000, 1500]}), "exponential", checks=False)
    # Each period is a trial, for each unit that begins it.
    mean = -500 / np.log1p(-13 / (33 + 27 + 23))
    assert codes(cured) == [] and cured.mean(methods="wald")["estimate"].item() == pytest.approx(mean)


def test_ties_from_fine_rounding_are_not_doubted():
    data = pd.DataFrame({"hours": [101, 102, 103, 104], "count": [5, 9, 7, 3]})
    assert codes(ba.fit(data, "weibull", checks=False)) == []
