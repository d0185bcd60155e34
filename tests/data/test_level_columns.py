from itertools import zip_longest

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba
from bayesalt.data.guessing import guess_columns
from bayesalt.data.sources import open_sheet

LIVES = [["900", "1500", "2000+", "2000+"], ["400", "650", "1100"], ["90", "260"]]
LONG = {
    "time": [900, 1500, 2000, 2000, 400, 650, 1100, 90, 260],
    "status": ["F", "F", "S", "S", "F", "F", "F", "F", "F"],
    "x": np.repeat([150, 170, 190], [4, 3, 2]),
}
ROWS = [",".join(row) for row in zip_longest(*LIVES, fillvalue="")]


def fitted(data, stress="celsius", **options):
    return ba.fit(data, "lognormal", {stress: "power"}, checks=False, **options)


def written(tmp_path, *lines):
    (path := tmp_path / "levels.csv").write_text("\n".join(lines), "utf-8")
    return path


@pytest.fixture(scope="module")
def loglik():
    return pytest.approx(fitted(LONG, "x").loglik)


@pytest.mark.parametrize(
    ("header", "stress", "unit"),
    [
        ("{} C", "celsius", ""),
        ("{}°C", "celsius", ""),
        ("{}℃", "celsius", ""),
        ("T = {} °F", "fahrenheit", ""),
        ("{} K (h)", "kelvin", "h"),
        ("Minutes at {} kV", "kV", "min"),
        ("Cycles ({} MPa)", "MPa", "cycles"),
        ("{}%RH", "rh", ""),
    ],
)
def test_the_columns_are_the_rows_of_a_long_sheet(tmp_path, loglik, header, stress, unit):
    fit = fitted(written(tmp_path, ",".join(map(header.format, (150, 170, 190))), *ROWS), stress)
    long = pd.DataFrame(LONG).rename(columns={"x": stress})
    assert (fit.loglik, fit._dataset.lives.time_unit, fit.warnings) == (loglik, unit, fitted(long, stress).warnings)


@pytest.mark.parametrize(
    "lines",
    [
        ["Hours to failure", "", "150 C,170 C,190 C", *ROWS],
        ["Oven test,March,rig 2,phase B", "150 C,170 C,190 C", *ROWS],
        ["150 C,170 C,190 C", "hours,hours,hours", *ROWS],
        ["150 C,170 C,190 C", *(row.rstrip(",") for row in ROWS)],
        ["150 C;170 C;190 C", *(row.replace(",", ";") for row in ROWS)],
        ["No.,150 C,170 C,190 C", *(f"{number},{row}" for number, row in enumerate(ROWS, 1))],
        [",150 C,170 C,190 C", *(f"{number},{row}" for number, row in enumerate(ROWS, 1))],
        ["150 C,150 C,170 C,190 C", "900,2000+,400,90", "1500,2000+,650,260", ",,1100,"],
    ],
    ids=["title", "wide title", "units", "short rows", "semicolons", "numbered", "unnamed numbers", "a level twice"],
)
def test_the_usual_tables(tmp_path, loglik, lines):
    assert fitted(written(tmp_path, *lines)).loglik == loglik


def test_a_dictionary_a_frame_and_a_workbook(tmp_path, loglik):
    columns = dict(zip(["150 °C", "170 °C", "190 °C"], LIVES, strict=True))
    frame = pd.DataFrame({name: pd.Series(lives) for name, lives in columns.items()})
    frame.to_excel(tmp_path / "levels.xlsx", index=False)
    assert [fitted(data).loglik for data in (columns, frame, tmp_path / "levels.xlsx")] == [loglik] * 3


def test_a_header_may_hold_two_stresses():
    sheet = open_sheet({"85C/85%RH": [700, 800], "110C/85%RH": [200], "85C/60%RH": [1900]})
    assert dict(zip(sheet.header, map(list, sheet.cells), strict=True)) == {
        "time": [700, 800, 200, 1900],
        "celsius": ["85", "85", "110", "85"],
        "rh": ["85", "85", "85", "60"],
    }


def test_the_app_finds_the_stress(tmp_path):
    guess = guess_columns(open_sheet(written(tmp_path, "150 C,170 C,190 C", *ROWS)))
    assert (guess.temperatures, guess.has_readings) == (["celsius"], False)


def test_a_row_of_means_is_left_out_and_a_gap_is_named(tmp_path, loglik):
    rows = [f"{number},{row}" for number, row in enumerate([*ROWS[:2], ",,", *ROWS[2:]], 1)]
    fit = fitted(written(tmp_path, "Unit,150 C,170 C,190 C", *rows, "Mean,1600,717,175"))
    said = [warning.message for warning in fit.warnings if warning.code == "rows_left_out"]
    assert fit.loglik == loglik
    assert [message.split(".")[0] for message in said] == [
        "Left out as summaries of the others: row 7",
        'Left out as blank under "150 C": row 4',
        'Left out as blank under "170 C": row 4',
    ]


def test_a_row_that_is_left_out_is_one_unit(tmp_path):
    fit = fitted(written(tmp_path, "150 C,170 C,190 C", *ROWS), where="row!=6")
    assert fit.loglik == pytest.approx(fitted(pd.DataFrame(LONG).query("time != 650"), "x").loglik)
    assert fit._dataset.lives.understood["170 C"] == "stacked as rows 5 to 7"


def test_one_column_can_still_be_asked_for():
    fit = ba.fit({"150 C": [10, 30], "170 C": [1, 3]}, "exponential", columns={"time": "150 C"}, checks=False)
    assert fit.loglik == pytest.approx(-2 * np.log(20) - 2)


def test_levels_in_a_note_do_not_take_the_place_of_a_header(tmp_path):
    sheet = open_sheet(written(tmp_path, "Ovens:,150 C,170 C,190 C", "Hours,Oven", "900,150", "400,170"))
    assert sheet.header == ("Hours", "Oven")


@pytest.mark.parametrize("first", ["Week", "Thickness"])
def test_a_column_of_anything_else_leaves_the_sheet_as_it_is(first):
    columns = {first: [1, 2] if first == "Week" else [1.5, 2.5], "150 C": [99, 98], "170 C": [97, 95]}
    assert open_sheet(columns).header == tuple(columns)


@pytest.mark.parametrize(
    ("lines", "cure"),
    [
        (["150,170,190", *ROWS], "head them with their levels in one unit"),
        (["500 V,1 kV,2 kV", *ROWS], "head them with their levels in one unit"),
        (["150 C,170 C,190 C", "h,h,min", *ROWS], "write all in one unit"),
        (["150 C,170 C,190 C", "900,4x0,90"], "row 2.*4x0 is not a number"),
        (["150 C,170 C,190 C,Remarks", *ROWS], 'delete "Remarks", and write a +'),
        (["150 V,170 V,190 V", *ROWS], 'no column "celsius"; the columns are "time", "V"'),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cure(tmp_path, lines, cure):
    with pytest.raises(ba.InputError, match=cure):
        fitted(written(tmp_path, *lines))
