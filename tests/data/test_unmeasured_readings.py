"""Simulated readings of which some are no measurement of wear, or are missing because a unit left."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import ARRHENIUS

TIMES = np.arange(0, 2001, 250)


def sheet(sign=-1):
    """Give 12 units that wear from 100 by about 10, 20 and 40 in all."""
    rng = np.random.default_rng(1)
    rows = [
        (f"{celsius}-{unit}", celsius, time, 100 + sign * rate * speed * time + rng.normal(0, 0.3))
        for celsius, rate in ((65, 0.005), (85, 0.01), (105, 0.02))
        for unit, speed in enumerate((0.85, 0.95, 1.05, 1.15))
        for time in TIMES
    ]
    return pd.DataFrame(rows, columns=["unit", "celsius", "hours", "value"])


def fitted(readings, fails_at=70, **options):
    return ba.degrade(readings, path="linear", stress=ARRHENIUS, unit="unit", fails_at=fails_at, **options)


def piles(fit):
    return [notice.message for notice in fit.warnings if "readings are exactly" in notice.message]


def leavers(fit):
    checks = fit.predict({"celsius": 40}, methods="wald").to_dict()["checks"]
    return next((check for check in checks if check["name"] == "units that left early"), None)


@pytest.mark.parametrize(("sign", "mark"), [(-1, "<65"), (1, ">135")])
def test_a_gauge_that_stops_is_doubted_until_it_is_marked_or_called_exact(sign, mark):
    readings, limit = sheet(sign), 100 + 30 * sign
    is_past = (readings["value"] - 100).abs() > 35
    stopped = readings.assign(value=readings["value"].clip(65, 135))
    (message,) = piles(fitted(stopped, limit))
    assert message.startswith(f"{is_past.sum()} readings are exactly {mark[1:]}") and f"as {mark}." in message
    assert not piles(fitted(stopped, limit, columns={"status": ""}))
    assert not piles(fitted(readings.assign(value=readings["value"].astype(str).mask(is_past, mark)), limit))


def test_zeros_for_a_dead_unit_are_doubted():
    readings = sheet()
    readings.loc[(readings["unit"] == "85-1") & (readings["hours"] >= 1500), "value"] = 0
    assert piles(fitted(readings))[0].startswith("3 readings are exactly 0, and none is lower: rows 53, 54, 55.")


@pytest.mark.parametrize("step", [0.1, 1, 5, 10])
def test_a_coarse_gauge_is_not_doubted(step):
    readings = sheet()
    assert not piles(fitted(readings.assign(value=(readings["value"] / step).round() * step)))


@pytest.mark.parametrize("process", [None, "wiener"])
def test_units_whose_readings_stop_early_are_named(process):
    readings = sheet()
    is_gone = readings["unit"].isin(["65-0", "105-2"]) & (readings["hours"] > 500)
    check = leavers(fitted(readings[~is_gone], process=process))
    assert check["statistic"] == pytest.approx(2 / 12) and '"65-0", "105-2".' in check["verdict"]


def test_nothing_is_said_of_units_that_wore_out_or_of_a_stress_that_ended_sooner():
    readings = sheet()
    assert leavers(fitted(readings[readings.groupby("unit")["value"].shift().fillna(100) > 60], 60)) is None
    assert leavers(fitted(readings[(readings["celsius"] < 105) | (readings["hours"] <= 500)])) is None


def test_nothing_is_said_where_each_unit_has_an_age_of_its_own():
    readings = sheet()
    assert leavers(fitted(readings[readings["hours"] <= 2000 - 250 * readings["unit"].str[-1].astype(int)])) is None


@pytest.mark.parametrize(
    ("time", "value", "expected"),
    [
        ("log10(hours)", "value", "hold logarithms"),
        ("sqrt(hours)", "value", "hold square roots"),
        ("hours", "loss since last inspection", "add it up first"),
        ("logged hours", "loss since the start", None),
    ],
)
def test_a_header_that_names_other_than_plain_times_and_totals_is_doubted(time, value, expected):
    fit = fitted(sheet().rename(columns={"hours": time, "value": value}), value=value, columns={"time": time})
    doubts = [notice.message for notice in fit.warnings if notice.code == "doubtful_column"]
    assert [expected in message for message in doubts] == ([True] if expected else [])
