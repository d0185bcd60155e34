import datetime
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest

import bayesalt as ba
from bayesalt.common import limits
from bayesalt.data.life_sheets import read_lives
from bayesalt.data.sheet import ReadOptions
from bayesalt.data.sources import open_sheet

from oracles import ARRHENIUS, DATA, MOTORETTES, ROOT, codes

SHEETS = ROOT / "tests/fixtures/sheets"
GERMAN = {"columns": {"time": "Zeit [h]", "status": "Zustand", "count": "Anzahl"}, "failed": "ausgefallen"}


@pytest.mark.parametrize(
    ("name", "column", "unit", "options"),
    [
        ("one_row_a_unit.csv", "Temp", ":C", {}),
        ("start_end.csv", "Temp", ":C", {}),
        ("censor_code.csv", "Temp (°C)", "", {"failed": 0}),
        ("state_f_s.xlsx", "Temperature (K)", "", {}),
        ("semicolons.csv", "Temperatur [°C]", "", GERMAN),
        ("fahrenheit.txt", "Oven °F", "", {}),
        ("plus_sign.csv", "celsius", "", {}),
    ],
)
def test_exports_give_the_published_fit(name, column, unit, options):
    fit = ba.fit(SHEETS / name, "lognormal", {column: f"arrhenius{unit}"}, **options)
    assert fit.loglik == pytest.approx(-148.5373, abs=1e-4)
    assert fit.columns[column] == "stress"


@pytest.mark.parametrize("name", ["segments.csv", "durations.csv"])
def test_profile_layouts(name):
    first, second = (
        ba.fit(DATA / "light_bulbs.csv", "weibull", {"volts": "exponential"}, profile=path).loglik
        for path in (SHEETS / name, DATA / "light_bulbs_profile.csv")
    )
    assert first == pytest.approx(second)


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("negative_time", "time"),
        ("blank_status", "status"),
        ("unknown_status", "status"),
        ("fractional_count", "count"),
        ("blank_stress", "celsius"),
        ("below_absolute_zero", "celsius"),
    ],
)
def test_a_bad_cell_is_refused_by_row_and_column(name, column):
    with pytest.raises(ba.InputError, match=f'row 5, column "{column}"'):
        ba.fit(SHEETS / f"{name}.csv", "lognormal", ARRHENIUS)


def test_frames_parquet_and_a_named_sheet(tmp_path):
    data = pd.read_csv(MOTORETTES)
    data.to_parquet(tmp_path / "data.parquet")
    with pd.ExcelWriter(tmp_path / "data.xlsx") as book:
        data[:5].to_excel(book, sheet_name="pilot", index=False)
        data.to_excel(book, sheet_name="full", index=False, startrow=3, startcol=1)
    for source, sheet in (
        (pl.read_csv(MOTORETTES), None),
        (tmp_path / "data.parquet", None),
        (tmp_path / "data.xlsx", "full"),
    ):
        assert ba.fit(source, "lognormal", ARRHENIUS, sheet=sheet).loglik == pytest.approx(-148.5373, abs=1e-4)
    with pytest.raises(ba.InputError, match="sheet=NAME"):
        ba.fit(tmp_path / "data.xlsx", "lognormal", ARRHENIUS)


@pytest.fixture
def read(tmp_path):
    def lives(text, **options):
        (tmp_path / "data.csv").write_text(text, "utf-8")
        return read_lives(open_sheet(tmp_path / "data.csv"), [], [], ReadOptions(**options))

    return lives


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("time,censor\n5,0\n7,1", "--failed"),
        ("time,status\n5,1\n7,1", "--failed"),
        ("time,event\n5,1\n7,0", "--failed"),
        ("time,flag\n5,0\n7,1", "--all-failed"),
        ("time,remark\n5,failed\n7,survived", "--column"),
        ("Failure times,Suspension times\n5,9\n7,", "may hold survivors"),
        ("time,note\n5,cracked\n6,burnt\n7,still running", "--all-failed"),
        ("time,mark\n5,\n7,x", "--all-failed"),
        ("time,hours\n5,6\n7,8", "--column time="),
        ("time\tstatus\n1,500\tF\n2,250\tF", "--decimal"),
        ("time,status\n2024-01-05,F\n2024-02-05,F", "date"),
        ("time,status\n12:30,F\n13:45,F", "time"),
        ("time,status\n5+,F\n7,F", "contradicts"),
        ("5,F\n7,F", "header|column"),
        ("", "empty"),
    ],
)
def test_what_is_ambiguous_is_never_guessed(read, text, cure):
    with pytest.raises(ba.InputError, match=cure):
        read(text)


def test_the_flags_settle_it(read):
    assert read("time,status\n----,------\n5,F").lower.tolist() == [5]
    assert read("time,censor\n5,0\n7,1", failed=1).upper.tolist() == [np.inf, 7]
    assert read("time,flag\n5,0\n7,1", all_failed=True).upper.tolist() == [5, 7]
    assert [read("time\tstatus\n1,500\tF\n2,250\tF", decimal=mark).lower[0] for mark in ".,"] == [1500, 1.5]
    with pytest.raises(ba.InputError, match="one other value"):
        read("time,censor\n5,0\n7,1\n9,2", failed=1)


def test_a_row_of_units(tmp_path, read):
    lines = MOTORETTES.read_text().replace("celsius", "Temp").splitlines()
    (path := tmp_path / "units.csv").write_text("\n".join([lines[0], "h,,[pcs],°C", *lines[1:]]), "utf-8")
    assert (
        "by 21,938 h" in ba.fit(path, "lognormal", {"Temp": "arrhenius"}).predict({"Temp": 130}, methods="wald").answer
    )
    with pytest.raises(ba.InputError, match="make them agree"):
        ba.fit(path, "lognormal", {"Temp": "arrhenius:K"})
    for text, message in (
        ("time,status\n,F\n5,F", "row 2"),
        ("time,status\n-,F\n5,F", "row 2"),
        ("start,end\nh,d\n1,2", "different units"),
    ):
        with pytest.raises(ba.InputError, match=message):
            read(text)


def test_elapsed_times_become_hours(read):
    assert read("time,status\n100:30:00,F\n2:15:00,F").lower.tolist() == [100.5, 2.25]
    fit = ba.fit({"time": [datetime.timedelta(days=1), datetime.timedelta(hours=12)]}, "exponential")
    assert fit.mean(methods="wald").estimate[0] == pytest.approx(18)


def test_no_status_column_beside_an_unused_one_is_warned_of():
    assert codes(ba.fit({"time": [1, 2, 4], "mark": [*"xyz"]}, "exponential")) == ["all_failed"]


def test_a_temperature_left_out_of_the_model_is_warned_of():
    assert codes(ba.fit(MOTORETTES, "lognormal")) == ["unused_stress", "unused_column"]


def test_limits_are_refused_before_the_work(read, monkeypatch, tmp_path):
    with pytest.raises(ba.InputError, match="limit is 50"):
        ba.fit(MOTORETTES, "weibull", {f"s{i}": "power" for i in range(51)})
    with pytest.raises(ba.InputError, match="10,000 segments"):
        ba.fit({"time": [1]}, "weibull", {"v": "power"}, profile={"duration": [1] * 10_001, "v": [1] * 10_001})
    monkeypatch.setattr(limits, "ROWS", 100)
    with pytest.raises(ba.InputError, match="over 100 rows"):
        read("time\n" + "1\n" * 1000)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet1.xml", bytes(10**7))
    with pytest.raises(ba.InputError, match="unpacks"):
        open_sheet(tmp_path / "big.xlsx")
