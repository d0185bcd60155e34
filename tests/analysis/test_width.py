"""Advice on a wide interval names its true cause, where that is not the choice of a model. The data are simulated."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import ARRHENIUS

LIVES = 500 * np.sqrt(-np.log1p(-(np.arange(10) + 0.5) / 10))


def width(levels, use):
    sheet = pd.DataFrame({"celsius": np.repeat(levels, len(LIVES)), "hours": np.concatenate([LIVES, LIVES + 1])})
    return ba.fit(sheet, stress=ARRHENIUS).predict({"celsius": use}, methods="multimodel").to_dict()["width"]


def test_levels_that_are_too_close_are_named_as_the_cause():
    assert "the test shows no clear effect of celsius. To narrow it, test at levels further" in width([124, 126], 40)


@pytest.mark.parametrize(("levels", "use"), [([60, 125], 40), ([124, 126], 125)])
def test_no_effect_is_no_cause_where_it_is_known_to_be_small(levels, use):
    assert "no clear effect" not in width(levels, use)


@pytest.mark.slow
def test_one_inspection_sets_no_lower_bound_at_a_later_age_whatever_the_family():
    """The shape is free, so any share may fail soon after the inspection."""
    sheet = pd.DataFrame({"celsius": [85, 105, 125], "hours": 1000, "tested": 77, "failures": [0, 2, 11]})
    answer = ba.fit(sheet, stress=ARRHENIUS).predict({"celsius": 40}, time="10y", methods="multimodel")
    assert answer.answer == "At 40 °C, the data set no lower bound on R(10 y)."
    assert "none has an MLE, so naming one will not help" in answer.to_dict()["width"]
    assert any("inspect at a second, or give the shape" in each["message"] for each in answer.to_dict()["warnings"])
