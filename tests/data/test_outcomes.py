"""A choice of rows that keeps only failures."""

import pytest

import bayesalt as ba

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")

TIMES, STATUS = [5, 9, 14, 7, 12, 20], ["failed"] * 5 + ["censored"]
KINDS = ["a", "a", "a", "b", "b", "b"]


def doubts(column, where):
    fit = ba.fit({"time": TIMES, "status": STATUS, column: KINDS}, "exponential", where=where, checks=False)
    return [warning.message for warning in fit.warnings if warning.code == "doubtful_column"]


@pytest.mark.parametrize(
    ("where", "cure"), [("Failure mode=a", 'modes="Failure mode"'), ("status=failed", "The survivors show")]
)
def test_a_choice_by_outcome_is_doubted(where, cure):
    (doubt,) = doubts("Failure mode", where)
    assert "leaves only failures, so life comes out too short" in doubt
    assert cure in doubt


@pytest.mark.parametrize("column", ["Operating mode", "TestMode", "Oven"])
def test_a_choice_by_how_units_were_run_is_not(column):
    assert doubts(column, f"{column}=a") == []


def test_an_operating_mode_that_is_left_out_is_taken_for_a_factor():
    fit = ba.fit({"time": TIMES, "status": STATUS, "Operating mode": KINDS}, "exponential", seed=1)
    (said,) = [warning.message for warning in fit.predict(methods="wald").warnings if warning.code == "unused_column"]
    assert '{"Operating mode": "factor"}' in said
