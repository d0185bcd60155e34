"""Sheets that are laid out for the eye, and would be misread in silence."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import ARRHENIUS, EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")
HOURS = [110, 230, 310, 440, 520, 610, 790, 830]


def doubts(columns, /, **options):
    fit = ba.fit(pd.DataFrame({"hours": HOURS, "status": "F"} | columns), "weibull", checks=False, **options)
    return " ".join(warning.message for warning in fit.warnings if warning.code == "doubtful_column")


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"unit": ["h", "days"] * 4}, "nothing is converted"),
        ({"UoM": ["°C", "°F"] * 4}, "nothing is converted"),
        ({"temp unit": ["C", "K"] * 4}, "nothing is converted"),
        ({"n": range(1, 9)}, "runs 1, 2, 3"),
        ({"count": [1, 2, 3, 4, 5, 1, 2, 3]}, "runs 1, 2, 3"),
        ({"hours.1": HOURS[::-1]}, "put its table below"),
        ({"Hours2": HOURS[::-1]}, "put its table below"),
    ],
)
def test_a_layout_that_would_be_misread_is_doubted(columns, words):
    assert words in doubts(columns)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"unit": ["h", "hours"] * 4}, {}),
        ({"unit": [*"ABCDEFGH"]}, {}),
        ({"grade": ["C", "F"] * 4}, {}),
        ({"count": [1, 2, 1, 1, 2, 3, 1, 1]}, {}),
        ({"hours.1": HOURS}, {"columns": {"time": "hours"}}),
    ],
)
def test_its_harmless_likeness_is_not(columns, options):
    assert doubts(columns, **options) == ""


def test_naming_the_count_ends_the_doubt():
    assert "runs 1, 2, 3" not in doubts({"n": range(1, 9)}, columns={"count": "n"})


@pytest.mark.parametrize("names", [[*"ABCDEFGH"], [*range(8)], [""] * 8])
def test_rows_of_means_and_spreads_are_no_lives(names):
    sheet = pd.DataFrame({"unit": [*names, "Mean", "StDev", "Max"], "hours": [*HOURS, 480, 258, 830]})
    fit = ba.fit(sheet, "exponential", all_failed=True)
    assert fit.mean(methods="wald")["estimate"].item() == pytest.approx(np.mean(HOURS))
    assert [warning.code for warning in fit.warnings] == ["rows_left_out"]


@pytest.mark.parametrize("names", [["light", "average", "heavy", "light"] * 2, ["Standard", *"BCDEFGH"]])
def test_such_a_word_may_be_a_level_or_a_name(names):
    sheet = pd.DataFrame({"kind": names, "hours": HOURS})
    fit = ba.fit(sheet, "exponential", all_failed=True)
    assert fit.mean(methods="wald")["estimate"].item() == pytest.approx(np.mean(HOURS))


@pytest.mark.parametrize(("header", "doubted"), [("final", True), ("2k h", True), ("2000 h", False), ("slot 2", False)])
def test_a_column_of_readings_with_no_time_is_doubted(header, doubted):
    sheet = pd.read_csv(EXAMPLES / "data/resistor_drift.csv").rename(columns={"2000 h": header})
    fit = ba.degrade(sheet, path="power", fails_at=103, unit="unit", stress=ARRHENIUS, checks=False)
    assert any(f'"{header}" is not used' in warning.message for warning in fit.warnings) == doubted
