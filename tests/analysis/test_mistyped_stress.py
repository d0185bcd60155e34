"""A stress with a digit too many or too few is named, and a design that was meant is left in peace."""

import pandas as pd
import pytest

import bayesalt as ba

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")

HOT = {"celsius": "arrhenius"}
CAPACITORS = {"dist": "weibull", "stress": HOT | {"volts": "power"}}
USE = {"celsius": 150, "volts": 100}


def example(name):
    return pd.read_csv(f"examples/data/{name}.csv")


def slips(fit, use):
    notices = fit.predict(use, methods="wald").warnings
    return [notice.message for notice in notices if "may be a slip" in notice.message]


def with_row(sheet, **cells):
    return pd.concat([sheet, pd.DataFrame([cells])], ignore_index=True)


@pytest.mark.parametrize(
    ("row", "column", "meant", "typed"),
    [(22, "celsius", 180, 1800), (37, "celsius", 180, 18), (4, "volts", 200, 20), (7, "volts", 250, 2500)],
)
def test_a_slip_among_lives_is_named_with_what_was_meant(row, column, meant, typed):
    sheet = example("glass_capacitors")
    assert sheet.loc[row - 2, column] == meant
    sheet.loc[row - 2, column] = typed
    fit = ba.fit(sheet, **CAPACITORS)
    (message,) = slips(fit, USE)
    assert f'"{column}" is {typed} in row {row} alone' in message
    assert f"a slip for {meant};" in message
    assert "Do not rely" in fit.predict(USE, methods="wald").answer


def test_a_slip_among_destructive_readings_is_named():
    sheet = example("bond_strength")
    sheet.loc[50, "celsius"] = 850
    fit = ba.degrade(sheet, value="strength", transform="log", path="sqrt", fails_at="50%", stress=HOT)
    assert "is 850 in row 52 alone" in slips(fit, {"celsius": 45})[0]


def test_a_slip_that_was_copied_down_a_unit_names_all_its_rows():
    sheet = example("battery")
    sheet.loc[sheet["cell"] == "U1", "celsius"] = 350
    model = {"value": "capacity", "unit": "cell", "path": "sqrt", "fix": {"start": 100}, "fails_at": 80}
    assert (
        "is 350 in rows 2, 3, 4, 5, 6, 7, 8, 9 alone"
        in slips(ba.degrade(sheet, **model, stress=HOT), {"celsius": 25})[0]
    )


def test_controls_in_a_room_are_no_slip():
    sheet = with_row(example("motorettes"), time=8064, status="censored", count=10, celsius=22)
    assert not slips(ba.fit(sheet, "lognormal", HOT), {"celsius": 130})


def test_controls_at_the_stress_of_use_are_no_slip():
    sheet = with_row(example("glass_capacitors"), time=1105, status="censored", count=8, celsius=170, volts=25)
    fit = ba.fit(sheet, **CAPACITORS)
    assert not slips(fit, USE | {"volts": 25})
    assert slips(fit, USE)


def test_levels_that_go_up_by_tens_are_no_slip():
    sheet = example("motorettes")
    sheet["ma"] = sheet["celsius"].map({150: 1, 170: 10, 190: 30, 220: 100})
    assert not slips(ba.fit(sheet.drop(columns="celsius"), "lognormal", {"ma": "power"}), {"ma": 0.5})


def test_a_remote_level_that_two_rows_share_is_no_slip():
    sheet = example("glass_capacitors")
    sheet.loc[[0, 1], "volts"] = 20
    assert not slips(ba.fit(sheet, **CAPACITORS), USE)
