"""Lives, readings and units that are out of line. All data are simulated."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesalt as ba

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")

USE = {"celsius": 85}
DRIFT = {"path": "power", "fails_at": 103, "unit": "unit", "stress": {"celsius": "arrhenius"}, "seed": 1}


def drift():
    return pd.read_csv("examples/data/resistor_drift.csv")


def told(fit, use=None):
    prediction = fit.predict(use, methods="wald")
    return {notice.code: notice.message for notice in prediction.warnings}, prediction


def answer_without(message):
    return float(re.search(r"Without \w+, B10[^(]* is ([\d,.]+) \(", message)[1].replace(",", ""))


def b10(fit, use=None):
    return fit.quantile(0.1, use, methods="wald")["estimate"].iloc[0]


def test_sound_readings_have_no_outlier():
    assert "outlier" not in told(ba.degrade(drift(), **DRIFT), USE)[0]


@pytest.mark.parametrize(
    ("unit", "column", "value"),
    [(0, "1000 h", 103.72), (0, "1000 h", 1007.2), (17, "2000 h", 101.0), (7, "0 h", 1001.0), (4, "0 h", 98.9)],
)
def test_a_wild_reading_is_named_with_the_answer_without_it(tmp_path, unit, column, value):
    sheet, blanked = drift(), drift()
    sheet.loc[unit, column], blanked.loc[unit, column] = value, np.nan
    sheet.to_csv(tmp_path / "drift.csv", index=False)
    warnings, prediction = told(ba.degrade(tmp_path / "drift.csv", **DRIFT), USE)
    assert f'Row {unit + 2}, the reading {value:g} of "U{unit + 1}"' in warnings["outlier"]
    assert answer_without(warnings["outlier"]) == pytest.approx(b10(ba.degrade(blanked, **DRIFT), USE), rel=2e-3)
    assert "as when some stress shows no wear" not in warnings.get("no_mle", "")
    assert "Do not rely" in prediction.answer or not prediction.answered


def test_a_unit_that_does_not_wear_is_named_and_the_cure_works():
    sheet = drift()
    sheet.iloc[9, 2:] = np.round(100.1 + 0.04 * np.random.default_rng(0).standard_normal(7), 2)
    message = told(ba.degrade(sheet, **DRIFT), USE)[0]["outlier"]
    assert 'The unit "U10"' in message
    assert 'where="unit!=U10"' in message
    cured = ba.degrade(sheet, **DRIFT, where="unit!=U10")
    assert answer_without(message) == pytest.approx(b10(cured, USE), rel=2e-3)
    assert "outlier" not in told(cured, USE)[0]


def test_a_destructive_reading_is_judged_by_its_externally_studentised_residual():
    time = np.repeat([0.0, 100, 200, 400], 6)
    value = 50 - 0.02 * time + 0.5 * np.random.default_rng(1).standard_normal(24)
    value[14] -= 4
    rest = np.arange(24) != 14
    line = stats.linregress(time[rest], value[rest])
    sigma = np.sqrt(np.sum((value - line.intercept - line.slope * time)[rest] ** 2) / 21)
    leverage = 1 / 23 + (time[14] - time[rest].mean()) ** 2 / (23 * time[rest].var())
    ratio = (value[14] - line.intercept - line.slope * time[14]) / sigma / np.sqrt(1 + leverage)
    checks = ba.degrade(pd.DataFrame({"time": time, "value": value}), path="linear", fails_at=35).checks()
    assert checks.set_index("name").loc["outliers", "p_value"] == pytest.approx(48 * stats.t.cdf(ratio, 21), rel=0.1)


@pytest.mark.parametrize(("factor", "word"), [(0.01, "earlier"), (30, "later")])
def test_a_mistyped_life_is_judged_by_its_prediction_interval(tmp_path, factor, word):
    lives = np.round(np.exp(6 + 0.4 * np.random.default_rng(2).standard_normal(20)), 1)
    lives[5] *= factor
    pd.DataFrame({"time": lives}).to_csv(tmp_path / "lives.csv", index=False)
    fit, rest = ba.fit(tmp_path / "lives.csv", "lognormal"), np.log(np.delete(lives, 5))
    message = told(fit)[0]["outlier"]
    assert message.startswith("Row 7, a failure at") and word in message
    assert answer_without(message) == pytest.approx(np.exp(stats.norm.ppf(0.1, rest.mean(), rest.std())), rel=1e-3)
    ratio = abs(np.log(lives[5]) - rest.mean()) / rest.std(ddof=1) / np.sqrt(1 + 1 / 19)
    p_value = fit.checks().set_index("name").loc["outliers", "p_value"]
    assert np.log(p_value) == pytest.approx(np.log(40 * stats.t.sf(ratio, 18)), abs=0.3)
    assert "outlier" not in told(ba.fit(tmp_path / "lives.csv", "lognormal", where="row!=7"))[0]


def test_two_wild_lives_are_both_named():
    lives = 1000 * np.random.default_rng(3).weibull(3, 40)
    lives[[3, 20]] = 0.7, 9.0
    message = told(ba.fit(pd.DataFrame({"time": lives}), "weibull"))[0]["outlier"]
    assert "a failure at 0.7" in message and "a failure at 9" in message


def test_aicc_counts_units_and_not_their_readings():
    options = {key: DRIFT[key] for key in ("fails_at", "unit", "stress", "seed")}
    row = ba.compare(drift(), path="power", transform="none", draws=100, **options).table.iloc[0]
    count = row["parameters"]
    assert row["aicc"] == pytest.approx(2 * count * 18 / (18 - count - 1) - 2 * row["loglik"])
    assert row["bic"] == pytest.approx(count * np.log(18) - 2 * row["loglik"])


OVENS = {"dist": "lognormal", "stress": {"celsius": "arrhenius"}, "seed": 1}


@pytest.mark.parametrize(
    ("status", "celsius", "typed", "named"),
    [("censored", 150, 1500, "10 survivors at 8,064"), ("failed", 170, 1700, "a failure at 1,764")],
)
def test_a_stress_that_is_typed_too_high_is_named_though_the_fit_bends_to_it(status, celsius, typed, named):
    sheet = pd.read_csv("examples/data/motorettes.csv")
    row = sheet.index[(sheet["status"] == status) & (sheet["celsius"] == celsius)][0]
    sheet.loc[row, "celsius"] = typed
    message = told(ba.fit(sheet, **OVENS), USE)[0]["outlier"]
    assert f"Row {row + 2}, {named}, is far later than the rest allow at its stress" in message
    assert answer_without(message) == pytest.approx(b10(ba.fit(sheet.drop(row), **OVENS), USE), rel=2e-3)


def test_a_cool_level_whose_units_all_survived_is_no_outlier():
    assert "outlier" not in told(ba.fit("examples/data/motorettes.csv", **OVENS), USE)[0]
