"""A stress that never varied is named as a condition of the answer. The added columns are made up."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import ARRHENIUS, DATA, MOTORETTES, USE

ROWS = len(pd.read_csv(MOTORETTES))
LOGGED = 85 + np.resize([-0.2, -0.1, 0, 0.1, 0.2], ROWS)


def fitted(columns, **options):
    return ba.fit(pd.read_csv(MOTORETTES).assign(**columns), "weibull", ARRHENIUS, checks=False, seed=1, **options)


def held(fit, use=USE):
    return fit.predict(use, quantile=0.1, methods="wald").to_dict()["data"]["held"]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"RH (%)": 85}, "RH (%) = 85"),
        ({"humidity": "85%", "Bias (V)": 3.3}, "humidity = 85 and Bias (V) = 3.3"),
        ({"RH": LOGGED}, "RH of about 85"),
        ({"Rated voltage": 50, "Use RH": 40, "Initial current": 2, "Operator": 3, "Stress group": 1}, None),
        ({"Ambient temp": 25}, None),
        ({"Load": "high", "Volts": np.nan}, None),
    ],
)
def test_only_an_applied_stress_with_one_value_is_named(columns, expected):
    assert held(fitted(columns)) == expected


def test_it_stands_in_the_answer_as_no_warning_and_a_saved_fit_keeps_it(tmp_path):
    fit = fitted({"RH (%)": 85})
    fit.save(tmp_path / "fit.nc")
    for each in (fit, ba.load(tmp_path / "fit.nc")):
        result = each.predict(USE, quantile=0.1, methods="wald")
        assert "All units ran at RH (%) = 85, so the answer is for that condition alone." in str(result)
        assert not result.warnings


def test_the_rows_that_are_chosen_count():
    assert held(ba.fit(MOTORETTES, "weibull", where="celsius=170", checks=False), {}) == "celsius = 170"


@pytest.mark.parametrize(("spread", "expected"), [(1, "Temp (K) of about 385"), (40, None)])
def test_a_temperature_may_wander_only_as_a_thermostat_does(spread, expected):
    sheet = pd.read_csv(MOTORETTES).drop(columns="celsius").assign(**{"Temp (K)": 385 + spread * (LOGGED - 85)})
    assert held(ba.fit(sheet, "weibull", checks=False), {}) == expected


def test_readings_before_the_test_do_not_count():
    readings = pd.read_csv(DATA / "bond_strength.csv")
    readings["RH"] = np.where(readings["hours"] > 0, 85, 40)
    fit = ba.degrade(readings, value="strength", stress=ARRHENIUS, path="sqrt", fails_at="50%", checks=False)
    assert held(fit, {"celsius": 25}) == "RH = 85"


def test_field_data_take_the_answer_away_from_the_test():
    field = pd.DataFrame({"time": [20_000, 26_000, 30_000], "status": [*"FFS"], "count": [1, 1, 20], "celsius": 130})
    assert held(fitted({"RH": 85}, field=field)) is None
