"""Values that were probably given in another unit are doubted at every door."""

import tomllib

import pandas as pd
import pytest
from scipy import constants

import bayesalt as ba

from oracles import ARRHENIUS, EXAMPLES, MOTORETTES, codes

ENERGY = 0.7  # eV
JOULES_A_MOLE = ENERGY * constants.electron_volt * constants.Avogadro


def doubts(result, code="doubtful_energy"):
    return [notice.message for notice in result.warnings if notice.code == code]


@pytest.mark.parametrize(
    ("given", "unit"),
    [
        (JOULES_A_MOLE / 1000, "kJ/mol"),
        (JOULES_A_MOLE / 1000 / constants.calorie, "kcal/mol"),
        (JOULES_A_MOLE / constants.R, "kelvin, as Ea / k"),
        (JOULES_A_MOLE, "J/mol"),
    ],
)
def test_an_energy_is_converted_from_the_units_that_it_may_have(given, unit):
    near = {"use": {"celsius": 124.9}, "test": {"celsius": 125}}
    (message,) = doubts(ba.equivalent(ARRHENIUS, fix={"Ea": given}, **near))
    assert f"in {unit}, it is 0.7 eV" in message


@pytest.mark.parametrize(
    ("stated", "is_doubted"),
    [
        ({"fix": {"Ea": 67.5}}, True),
        ({"fix": {"celsius": 12}}, True),
        ({"prior": {"Ea": (60, 90)}}, True),
        ({"prior": {"Ea": (0, 100)}}, False),
        ({"fix": {"Ea": 3, "shape": 12}}, False),
        ({"prior": {"shape": (11, 20)}}, False),
    ],
)
def test_a_fit_doubts_only_an_energy_that_cannot_be(stated, is_doubted):
    assert bool(doubts(ba.fit(MOTORETTES, "weibull", ARRHENIUS, checks=False, **stated))) == is_doubted


def test_a_named_models_energy_and_a_plans_are_doubted():
    damp = {"use": {"celsius": 80, "rh": 60}, "test": {"celsius": 85, "rh": 85}}
    assert doubts(ba.equivalent(model="peck", fix={"Ea": 77, "n": 2.7}, **damp))
    spec = tomllib.loads((EXAMPLES / "plans/demonstration.toml").read_text())
    assert not doubts(ba.plan(spec)) and doubts(ba.plan(spec | {"values": {"shape": 2, "Ea": 67.5}}))


@pytest.mark.parametrize(
    ("stress", "stated", "is_doubted"),
    [
        ("celsius:arrhenius", {"fix": {"Ea": -0.7}}, True),
        ("celsius:arrhenius", {"prior": {"Ea": (-0.9, -0.5)}}, True),
        ("celsius:arrhenius", {"prior": {"Ea": (-0.2, 1)}}, False),
        ("celsius:arrhenius", {"fix": {"Ea": 0, "intercept": -1}}, False),
        ("celsius:q10", {"fix": {"Q10": 0.5}}, True),
        ("celsius:q10", {"prior": {"Q10": (0.3, 0.7)}}, True),
        ("celsius:q10", {"prior": {"Q10": (1.5, 2.5)}}, False),
        ("RH:power", {"fix": {"n": -3}}, True),
        ("RH:power", {"fix": {"n": 3}}, False),
        ("thickness:power", {"fix": {"n": -3}}, False),
    ],
)
def test_a_fit_doubts_a_sign_by_which_heat_or_humidity_does_good(stress, stated, is_doubted):
    column, relation = stress.split(":")
    data = motorettes(celsius=column).eval(f"{column} = {column} / 3")
    fit = ba.fit(data, "weibull", {column: relation}, checks=False, **stated)
    assert len(doubts(fit, "doubtful_sign")) == is_doubted


def test_a_plan_doubts_such_a_sign():
    spec = tomllib.loads((EXAMPLES / "plans/demonstration.toml").read_text())
    assert "doubtful_sign" not in codes(ba.plan(spec))
    assert "doubtful_sign" in codes(ba.plan(spec | {"values": {"shape": 2, "Ea": -0.1}}))


def test_an_equivalent_time_doubts_a_humidity_that_is_a_share():
    law = {"model": "peck", "fix": {"Ea": 0.8, "n": 2.7}, "test": {"celsius": 85, "rh": 85}}
    assert codes(ba.equivalent(**law, use={"celsius": 30, "rh": 0.6})) == ["far_use"]
    assert codes(ba.equivalent(**law, use={"celsius": 30, "rh": 60})) == []


def test_the_fields_temperature_is_held_against_the_labs():
    def fit(celsius):
        field = {"field": EXAMPLES / "data/warranty.csv", "layout": "nevada", "field_use": {"celsius": celsius}}
        return ba.fit(EXAMPLES / "data/lab.csv", "weibull", ARRHENIUS, checks=False, **field)

    assert codes(fit(50)) == [] and "49.85 °C" in doubts(fit(323), "far_use")[0]


def motorettes(**headers):
    return pd.read_csv(MOTORETTES).rename(columns=headers)


@pytest.mark.parametrize("header", ["Time (1000 h)", "hours (thousands)", "Time [h x 1,000]", "Hours (x10^3)"])
def test_thousands_of_hours_are_not_taken_for_hours(header):
    fit = ba.fit(motorettes(time=header), "weibull", ARRHENIUS, columns={"time": header}, checks=False)
    with pytest.raises(ba.InputError, match="do not say their unit"):
        fit.reliability("2y", {"celsius": 130}, methods="wald")


@pytest.mark.parametrize(("unit", "is_doubted"), [("h", True), ("d", False), ("days", False)])
def test_a_unit_of_time_that_the_header_contradicts_is_not_dropped_in_silence(unit, is_doubted):
    fit = ba.fit(motorettes(time="days"), "weibull", ARRHENIUS, time_unit=unit, checks=False)
    assert bool(doubts(fit, "doubtful_column")) == is_doubted


@pytest.mark.parametrize(("offset", "expected"), [(0, ["doubtful_column"]), (273.15, [])])
def test_celsius_that_is_read_as_kelvin_is_doubted(offset, expected):
    data = motorettes(celsius="Temp").eval(f"Temp = Temp + {offset}")
    assert codes(ba.fit(data, "weibull", {"Temp": "arrhenius:K"}, checks=False)) == expected


@pytest.mark.parametrize(
    ("header", "law"),
    [
        ("ΔT (°C)", "power"),
        ("Delta Temp", "power"),
        ("dTj (K)", "power"),
        ("temp_swing", "power"),
        ("T (°C)", "eyring"),
    ],
)
def test_a_swing_of_temperature_is_no_temperature(header, law):
    fit = ba.fit(motorettes(celsius=header), "weibull", {header: "auto"}, checks=False)
    assert fit.candidate(f"weibull, {law}") and len(fit.candidates) == 3


@pytest.mark.parametrize(("start", "expected"), [(0, False), (45_000, True), (1.7e9, True)])
def test_days_that_are_counted_from_an_epoch_are_doubted(start, expected):
    data = motorettes().eval(f"time = time / 24 + {start}")
    messages = doubts(ba.fit(data, "lognormal", ARRHENIUS, checks=False), "doubtful_column")
    assert any("as dates or the readings of a meter" in message for message in messages) == expected


@pytest.mark.parametrize(("header", "use", "expected"), [("bias", 20, 1), ("bias", -20, 0), ("celsius", 20, 0)])
def test_a_use_that_lacks_the_sign_of_a_negative_bias_is_doubted(header, use, expected):
    data = motorettes(celsius=header).eval(f"{header} = -{header} / 3")
    answer = ba.fit(data, "weibull", {header: "exponential"}).predict({header: use}, methods="wald")
    assert len(doubts(answer, "far_use")) == expected


def test_a_power_law_asks_for_the_size_of_a_negative_bias():
    with pytest.raises(ba.InputError, match="its size without the sign"):
        ba.fit(motorettes(celsius="bias").eval("bias = -bias"), "weibull", {"bias": "power"})
