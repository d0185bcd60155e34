"""What the model ignores is said. All data are simulated."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

import silent_misses as tests
from oracles import ARRHENIUS, COMMAND, codes

OVENS, USE = np.repeat([125.0, 150.0, 175.0], 40), {"celsius": 55}


def simulated(kind, seed=0):
    return kind(OVENS, np.random.default_rng(seed))[0]


def fitted(data, **options):
    return ba.fit(data, "weibull", ARRHENIUS, seed=1, **options)


def test_a_failed_check_stands_in_the_answer_whatever_the_methods(cli):
    run = cli(*COMMAND, "--method", "wald", "--seed", 1, "--json", "-")
    assert "model_check" in run.err
    assert "the data contradict the model" in run.json["answer"]
    assert "goodness of fit" not in [check["name"] for check in run.json["checks"]]
    run = cli(*COMMAND, "--method", "percentile", "--seed", 1, "--details")
    assert "Caution: The shape differs" in run.out
    assert "goodness of fit" in run.out
    assert "Use lies 20 °C below the coolest test" in run.out


def test_false_alarms_are_held_with_few_failures():
    spec = {"dist": "weibull", "stress": {"x": "exponential"}, "truth": {"intercept": 0, "x": 1, "shape": 2}}
    spec["test"] = {"levels": {"x": [0, 1, 2]}, "units": 6, "failures": 3}
    alarms = [
        "model_check" in codes(ba.fit(sample, "weibull", spec["stress"], seed=number).predict(methods="wald"))
        for number, sample in ba.simulate(spec, seed=1, replicates=200).groupby("replicate")
    ]
    assert np.mean(alarms) < 0.05 + 2 * np.sqrt(0.05 * 0.95 / 200)  # plain chi-square gives about 20%


def test_too_little_data_cannot_tell():
    data = {"time": [400, 1000, 1000, 1000], "status": [*"FSSS"], "count": [1, 9, 10, 10], "x": [2, 2, 1, 3]}
    checks = ba.fit(data, "weibull", {"x": "power"}, seed=1).checks()
    assert checks.passed.tolist() == [None] * 4
    assert checks.verdict.str.startswith("Cannot tell").all()


def nested_lots(celsius, rng):
    lot = np.arange(120) // 20
    life = tests.scale(celsius) * np.where(lot % 2, 0.5, 1.5) * rng.weibull(2, 120)
    return tests.sheet(celsius, life, x1=np.array([*"abcdef"])[lot]), None


@pytest.mark.parametrize("kind", [tests.two_modes, tests.voltage_left_out, nested_lots])
def test_a_column_that_matters_is_named_whatever_its_header(kind, tmp_path):
    fit = fitted(simulated(kind), draws=50)
    (notice,) = fit.warnings
    assert (notice.code, '"x1"' in notice.message) == ("unused_column", True)
    fit.save(tmp_path / "fit.nc")
    assert notice in ba.load(tmp_path / "fit.nc").predict(USE, methods="wald").warnings


@pytest.mark.parametrize("header", ["Lot ID", "batch_no", "Voltage (V)", "RH%", "FailureMode", "Root cause"])
def test_a_header_matters_if_its_column_varies(header):
    data = simulated(tests.sound)[["time", "status", "celsius"]]
    assert codes(fitted(data.assign(**{header: np.tile([3, 4], 60)}))) == ["unused_column"]
    assert not codes(fitted(data.assign(**{header: 3})))


def test_serial_numbers_and_outcomes_raise_nothing():
    data = simulated(tests.sound).sort_values(["celsius", "time"])[["time", "status", "celsius"]]
    data = data.assign(
        k=np.arange(120),
        position=np.tile(np.arange(40), 3),
        oven=np.repeat([*"abc"], 40),
        logged=np.log(data.time),
        found=(pd.Timestamp("2020-01-01") + pd.to_timedelta(data.time, "h")).dt.strftime("%Y-%m-%d"),
        outcome=np.where(data.status == "failed", "bad", "good"),
    )
    assert not codes(fitted(data))


@pytest.mark.parametrize("names", [("Serial", "Resistance"), ("a", "b")])
def test_readings_are_not_lives(names):
    hours, unit = np.tile([100.0, 200, 400, 800], 9), np.repeat(np.arange(9), 4)
    data = {"hours": hours, "celsius": 125 + 25 * (unit // 3), names[0]: unit, names[1]: 100 - hours * (1 + unit) / 970}
    assert "repeated_units" in codes(fitted(data))


@pytest.mark.parametrize(
    ("name", "relation", "levels", "use", "far"),
    [
        ("RH", "power", [60, 85], 0.4, True),
        ("RH", "power", [60, 85], 160, True),
        ("humidity", "power", [0.6, 0.85], 40, True),
        ("RH", "power", [60, 85], 20, False),
        ("celsius", "arrhenius", [125, 150], 328, True),
        ("kelvin", "arrhenius", [398, 423], 55, True),
        ("celsius", "arrhenius", [125, 150], -40, False),
        ("kV", "power", [3, 5], 400, True),
        ("volts", "power", [3000, 5000], 0.4, True),
        ("volts", "power", [3000, 5000], 230, False),
    ],
)
def test_a_value_of_use_in_another_unit(name, relation, levels, use, far):
    fit = ba.fit({"time": [80, 120, 5, 15], name: np.repeat(levels, 2)}, "exponential", {name: relation})
    fit.quantile(0.1, {name: use}, methods="wald")
    assert codes(fit) == ["far_use"] * far


def usual_log():
    return simulated(tests.sound)[["time", "status", "celsius"]]


EVEN = np.tile(np.linspace(-1, 1, 8), 15)  # which has nothing to do with the lives
HARMLESS = {
    "Kelvin": lambda log: log["celsius"] + 273.15,
    "Actual temp (°F)": lambda log: 1.8 * log["celsius"] + 32 + EVEN,
    "Room temp": lambda log: 23 + EVEN,
    "Week": lambda log: np.ceil(log["time"] / log["time"].max() * 5),
    "Early": lambda log: np.where(log["time"] < log["time"].quantile(0.2), "yes", "no"),
    "Median rank": lambda log: ((log.groupby("celsius")["time"].rank() - 0.3) / 40.4).where(log["status"] == "failed"),
    "Final current (mA)": lambda log: np.where(log["status"] == "failed", 0.01, 10) * np.linspace(1, 2, 120),
    "Leakage current (uA)": lambda log: 2 + EVEN,
    "Supply voltage": lambda log: 3.3 + EVEN / 100 + np.linspace(0, 1e-6, 120),
}


@pytest.mark.parametrize("header", HARMLESS)
def test_the_harmless_columns_of_a_usual_log_raise_nothing(header):
    assert not codes(fitted(usual_log().assign(**{header: HARMLESS[header]})))


def test_such_a_header_hides_no_column_that_matters():
    log, harsh = usual_log(), np.tile([0, 1], 60)
    assert "unused_stress" in codes(fitted(log.assign(**{"Case temp": lambda log: log["celsius"] + 10 * harsh})))
    for header in ("Leakage current (uA)", "Week made"):
        assert "unused_column" in codes(fitted(log.assign(time=log["time"] / (1 + 2 * harsh), **{header: 1 + harsh})))


def test_a_second_stress_that_moves_with_the_first_is_still_named():
    log = usual_log()
    assert codes(fitted(log.assign(**{"Forward current (mA)": 4 * log["celsius"]}))) == ["unused_column"]
    assert codes(fitted(log.assign(**{"Temp swing (°C)": log["celsius"] - 25}))) == ["unused_stress"]
