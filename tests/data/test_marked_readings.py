"""Simulated readings with a column for each unit, two quantities, a status, or a baseline that was set."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesalt as ba
from bayesalt.common import limits

from field import saved_as, saved_ways
from oracles import codes, maximum

RNG = np.random.default_rng(5)
TIMES = np.arange(0, 3001, 500)
PATHS = (2 + RNG.normal(0, 0.3, 6) + np.outer(TIMES, np.exp(RNG.normal(0, 0.2, 6))) / 250).round(2)
PATHS = (PATHS + RNG.normal(0, 0.1, PATHS.shape)).round(2)
LONG = pd.DataFrame({"unit": np.tile([*"abcdef"], 7), "Hours": np.repeat(TIMES, 6), "value": PATHS.ravel()})
LINEAR = {"path": "linear", "fails_at": 20}


def by_unit(pattern, names=range(1, 7)):
    return pd.DataFrame({"Hours": TIMES} | {pattern.format(name): PATHS[:, j] for j, name in enumerate(names)})


def said(fit, *words):
    return any(all(word in notice.message for word in words) for notice in fit.warnings)


def least_squares(time, value):
    """The highest log-likelihood of a straight line with normal errors."""
    residuals = value - np.polyval(np.polyfit(time, value, 1), time)
    return pytest.approx(stats.norm(0, residuals.std()).logpdf(residuals).sum(), abs=1e-6)


@pytest.fixture(scope="module")
def repeated():
    return pytest.approx(ba.degrade(LONG, unit="unit", **LINEAR).loglik, abs=1e-6)


@saved_ways
@pytest.mark.parametrize(("pattern", "options"), [("Unit {}", {}), ("10{}", {"layout": "units-in-columns"})])
def test_a_column_for_each_unit(tmp_path, repeated, way, pattern, options):
    fit = ba.degrade(saved_as(tmp_path, by_unit(pattern), way), **LINEAR, **options)
    assert (fit.loglik, codes(fit)) == (repeated, [])


@pytest.mark.parametrize("pattern", ["DUT{}", "Sample {}", "S/N 00{}", "#{}", "U{} (mA)", "cell_{}", "Device No. {}"])
def test_headers_that_name_units(repeated, pattern):
    fit = ba.degrade(by_unit(pattern).assign(Mean=PATHS.mean(axis=1), Notes="ok"), **LINEAR)
    assert (fit.loglik, fit.columns["Mean"], codes(fit)) == (repeated, "not used", [])


@pytest.mark.parametrize("table", [by_unit("10{}"), by_unit("{}", "ABCDEG")])
def test_headers_that_could_be_anything_are_asked_about(table):
    with pytest.raises(ba.InputError, match='layout="units-in-columns"'):
        ba.degrade(table, **LINEAR)


def test_specimens_that_were_destroyed():
    values = (2 + TIMES[:, None] / 250 + np.random.default_rng(1).normal(0, 0.5, (7, 4))).round(2)
    table = pd.DataFrame({"Hours": TIMES} | {f"Specimen {j}": values[:, j] for j in range(4)})
    expected = least_squares(np.repeat(TIMES, 4), values.ravel())
    assert said(ba.degrade(table, **LINEAR), 'layout="replicates-in-columns"')
    assert ba.degrade(table, **LINEAR, layout="replicates-in-columns").loglik == expected
    assert ba.degrade(table.rename(columns=lambda name: name.replace("Specimen", "Rep")), **LINEAR).loglik == expected


def test_stresses_beside_or_above_the_units():
    stress, celsius = {"stress": {"celsius": "arrhenius"}}, [100, 100, 100, 120, 120, 120]
    expected = ba.degrade(LONG.assign(celsius=celsius * 7), unit="unit", **LINEAR, **stress).loglik
    wide = by_unit("Unit {}")
    above = pd.concat([pd.DataFrame([["celsius", *celsius]], columns=wide.columns), wide])
    hot = wide.iloc[:, [0, 4, 5, 6]].set_axis(wide.columns[:4], axis=1)
    beside = pd.concat([wide.iloc[:, :4].assign(celsius=100), hot.assign(celsius=120)])
    for table in (above, beside):
        assert ba.degrade(table, **LINEAR, **stress).loglik == pytest.approx(expected, abs=1e-6)


def test_a_bad_cell_is_named_in_its_own_column_and_a_unit_can_be_left_out():
    table = by_unit("Unit {}").astype(object)
    without = ba.degrade(LONG.query("unit != 'c'"), unit="unit", **LINEAR).loglik
    assert ba.degrade(table, **LINEAR, where="unit!=Unit 3").loglik == pytest.approx(without, abs=1e-6)
    table.loc[2, "Unit 3"] = "open"
    with pytest.raises(ba.InputError, match='row 4, column "Unit 3": open is not a number'):
        ba.degrade(table, **LINEAR)


def test_compare_reads_a_column_for_each_unit(repeated):
    compared = ba.compare(by_unit("Unit {}"), **LINEAR, transform="none", draws=50, seed=1)
    assert compared.table["loglik"][0] == repeated


@pytest.mark.parametrize("table", [LONG, by_unit("Unit {}"), LONG.pivot(index="unit", columns="Hours", values="value")])
def test_readings_are_counted_in_every_layout(monkeypatch, table):
    monkeypatch.setattr(limits, "ROWS", 41)
    with pytest.raises(ba.InputError, match="over 41 readings"):
        ba.degrade(table, **LINEAR)


def two_quantities(name):
    leakage = LONG.assign(value=5 + RNG.normal(0, 0.2, 42))
    return pd.concat([LONG.assign(**{name: "drift"}), leakage.assign(**{name: "leakage"})])


@saved_ways
def test_where_picks_one_quantity(tmp_path, repeated, way):
    fit = ba.degrade(saved_as(tmp_path, two_quantities("x7"), way), unit="unit", **LINEAR, where="x7=drift")
    assert (fit.loglik, codes(fit)) == (repeated, [])


@pytest.mark.parametrize(("name", "options"), [("x7", {"unit": "unit"}), ("Test Name", {})])
def test_two_quantities_are_refused(name, options):
    with pytest.raises(ba.InputError, match=f'where="{name}=drift"'):
        ba.degrade(two_quantities(name), **LINEAR, **options)


def test_a_unit_that_is_read_twice_at_each_time_is_one_quantity():
    again = LONG.assign(value=LONG["value"] + RNG.normal(0, 0.1, 42))
    assert codes(ba.degrade(pd.concat([LONG.assign(n2=1), again.assign(n2=2)]), unit="unit", **LINEAR)) == []


AGES = np.repeat([0, 200, 400, 800], 8)
STRENGTH = (90 - 0.03 * AGES + RNG.normal(0, 3, 32)).round(1)
SIDE = np.where(STRENGTH > 86, 1, np.where(STRENGTH < 65, -1, 0))
GAUGED = pd.DataFrame({"time": AGES, "value": STRENGTH.clip(65, 86)})


@saved_ways
@pytest.mark.parametrize(
    ("header", "words"),
    [("Status", ["Exact", "Right", "Left"]), ("Op", ["=", ">", "<"]), ("Remark", ["", "over range", "<LOQ"])],
)
def test_a_status_marks_readings_past_the_gauge(tmp_path, way, header, words):
    def height(x):
        normal, y = stats.norm(x[0] + x[1] * AGES / 1000, np.exp(x[2])), GAUGED["value"]
        return np.choose(SIDE, [normal.logpdf(y), normal.logsf(y), normal.logcdf(y)], mode="wrap").sum()

    fit = ba.degrade(
        saved_as(tmp_path, GAUGED.assign(**{header: np.array(words)[SIDE]}), way), path="linear", fails_at=50
    )
    assert fit.loglik == pytest.approx(maximum(height, [90, -30, 1])[1], abs=1e-6)


@pytest.mark.parametrize(("header", "words"), [("Status", ["exact", "censored"]), ("Censored", [0, 1])])
def test_a_status_that_names_no_side_is_refused(header, words):
    table = GAUGED.assign(**{header: np.array(words)[np.abs(SIDE)]})
    with pytest.raises(ba.InputError, match=f'column "{header}".*on which side'):
        ba.degrade(table, path="linear", fails_at=50)
    assert ba.degrade(table, path="linear", fails_at=50, columns={"status": ""}).loglik == least_squares(
        *GAUGED.T.values
    )


@pytest.mark.parametrize(
    ("header", "words", "named"),
    [("Side", ["Left", "Right"], False), ("Status", ["Pass", "Fail"], False), ("Status", ["ok", "void"], True)],
)
def test_other_statuses_leave_the_readings_exact(header, words, named):
    fit = ba.degrade({"time": AGES, "value": STRENGTH, header: words * 16}, path="linear", fails_at=50)
    assert (fit.loglik, "doubtful_column" in codes(fit)) == (least_squares(AGES, STRENGTH), named)


def test_baselines_that_were_set_are_named_and_then_left_out():
    table = pd.DataFrame({"time": AGES, "value": np.where(AGES == 0, 90, STRENGTH)})
    assert said(ba.degrade(table, path="linear", fails_at=50), 'fix={"start": 90}.')
    fit = ba.degrade(table, path="linear", fails_at=50, fix={"start": 90})
    time, wear = AGES[8:], STRENGTH[8:] - 90
    residuals = wear - time * (time @ wear) / (time @ time)
    assert fit.loglik == pytest.approx(stats.norm(0, np.sqrt(np.mean(residuals**2))).logpdf(residuals).sum())
    assert codes(fit) == ["rows_left_out"]


@pytest.mark.parametrize(
    ("header", "limit", "doubted"),
    [
        ("Assay (%)", "60%", True),
        ("pct_left", "60 %", True),
        ("Assay (%)", "-40%", False),
        ("Assay (%)", 60, False),
        ("MPa", "60%", False),
        ("gain (dB)", "60%", True),
        ("ln(MPa)", "60%", True),
        ("gain (dB)", "-40%", False),
        ("MPa", 0.6, True),
        ("MPa", -5, True),
        ("MPa", 0, False),
    ],
)
def test_a_share_of_readings_in_per_cent_is_doubted(header, limit, doubted):
    fit = ba.degrade({"time": AGES, header: STRENGTH}, value=header, path="linear", fails_at=limit)
    assert ("doubtful_limit" in codes(fit)) == doubted


@pytest.mark.parametrize("limit", ["+100%", "200%"])
def test_a_limit_of_twice_the_start_holds_for_readings_that_grow_manyfold(limit):
    slope, start = np.polyfit(LONG["Hours"], LONG["value"], 1)
    assert LONG["value"].max() > 6 * start
    fit = ba.degrade(LONG, path="linear", fails_at=limit)
    assert fit.quantile(0.5, methods="wald").estimate[0] == pytest.approx(start / slope, rel=1e-5)
