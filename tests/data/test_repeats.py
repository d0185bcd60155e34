"""Units that a sheet counts twice. The lives are simulated."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import ARRHENIUS, EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")
OVENS = np.repeat([125, 150, 175], 10)
LIVES = 3000 * np.exp(-0.04 * (OVENS - 125)) * np.random.default_rng(1).weibull(2, 30)
SERIALS = [f"S{number}" for number in range(30)]


def seen_at(end, **columns):
    status = np.where(end > LIVES, "failed", "censored")
    return pd.DataFrame({"hours": np.minimum(LIVES, end).round(), "status": status, "celsius": OVENS, **columns})


def repeats_in(result):
    return [warning.message for warning in result.warnings if warning.code == "counted_twice"]


def repeats(sheet, **options):
    return repeats_in(ba.fit(sheet, "weibull", ARRHENIUS, **options))


def test_a_sheet_that_is_pasted_twice_is_named_at_its_rows():
    sheet = seen_at(np.inf, serial=SERIALS)
    (message,) = repeats(pd.concat([sheet, sheet]))
    assert "in row 2 stands again in row 32, and 29 more" in message


def test_last_weeks_rows_above_this_weeks_put_the_answer_in_doubt():
    fit = ba.fit(pd.concat([seen_at(800), seen_at(2000)]), "weibull", ARRHENIUS)
    assert "may be counted twice" in fit.predict({"celsius": 55}, methods="wald").answer


@pytest.mark.parametrize("header", ["serial", "Unit ID", "S/N", "Specimen no."])
def test_a_survivor_whose_failure_is_added_below_is_named(header):
    earlier, later = (seen_at(end, **{header: SERIALS}) for end in (800, 2000))
    since = later[(later["status"] == "failed") & (later["hours"] > 800)]
    (message,) = repeats(pd.concat([earlier, since]))
    assert f"S{since.index[0]} stands in row {since.index[0] + 2} and in row 32, and {len(since) - 1} more" in message


@pytest.mark.parametrize(
    "columns",
    [
        {"serial": SERIALS},
        {"unit": np.tile(range(10), 3)},  # numbered afresh in each oven
        {"unit": np.tile(range(5), 6), "maker": np.tile(np.repeat(["A", "B"], 5), 3)},
        {"device": np.tile(["diode"] * 4 + ["fuse"] * 4 + ["relay"] * 2, 3)},
        {"socket": np.tile(range(5), 6)},
        {"serial": ["NA", "NA", *SERIALS[2:]]},
    ],
)
def test_names_that_rightly_come_again_raise_nothing(columns):
    assert repeats(seen_at(2000, **columns)) == []


def test_returns_from_the_field_have_no_serials():
    field = pd.DataFrame({"hours": [3000, 5000, 8000], "status": [*"FFS"], "count": [1, 1, 900], "celsius": 50})
    assert repeats(seen_at(2000, serial=SERIALS), field=field) == []


def test_a_repeated_serial_hides_no_other_warning():
    sheet = seen_at(2000, serial=["S1", *SERIALS[1:]], volts=[5, 5, *np.tile([5, 12], 14)])
    assert {"counted_twice", "unused_column"} <= {
        warning.code for warning in ba.fit(sheet, "weibull", ARRHENIUS).warnings
    }


def test_rounded_lives_do_not_repeat_in_order_by_chance():
    rng = np.random.default_rng(2)
    for size in (20, 60, 200, 1000) * 5:
        sheet = pd.DataFrame({"time": np.ceil(size / 4 * rng.weibull(2, size))})
        halves = [half.sort_values("time") for half in (sheet[: size // 2], sheet[size // 2 :])]
        for order in (sheet, pd.concat(halves)):
            assert repeats_in(ba.fit(order, "exponential")) == []


def test_readings_that_are_pasted_twice_are_named():
    bonds, batches = (pd.read_csv(EXAMPLES / f"data/{name}.csv") for name in ("bond_strength", "stability"))
    wear = {"value": "strength", "path": "sqrt", "fails_at": "50%", "stress": ARRHENIUS}
    assert repeats_in(ba.degrade(bonds, **wear)) == []
    assert len(repeats_in(ba.degrade(pd.concat([bonds, bonds[40:60]]), **wear))) == 1
    shelf = {"value": "assay", "batch": "batch", "lower_limit": 95, "methods": "q1e"}
    assert len(repeats_in(ba.shelf_life(pd.concat([batches, batches[:7]]), **shelf))) == 1


def test_a_log_with_a_row_for_each_inspection_is_named():
    ends = (200, 400, 800, 1600, 3200)
    seen = [seen_at(end, serial=SERIALS).assign(hours=end) for end in ends]
    log = pd.concat(sheet[before <= LIVES] for sheet, before in zip(seen, (0, *ends), strict=False))
    (message,) = repeats(log)
    assert f'Each "serial" has a row for each inspection, so 30 units count as {len(log)}.' in message


def test_survivors_that_stand_again_at_another_stress_are_doubted():
    first = seen_at(2000, serial=SERIALS)
    moved = first.query("status == 'censored'").assign(celsius=175, status="failed", hours=lambda it: it.index + 100)
    (message,) = repeats(pd.concat([first, moved]))
    assert f"{len(moved)} survivors went on to another stress" in message


@pytest.mark.parametrize("end", [100, 800, 2000])
def test_ovens_that_each_number_their_units_afresh_are_not_doubted(end):
    assert not repeats(seen_at(end, unit=np.tile(range(10), 3)))
