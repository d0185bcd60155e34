"""Simulated sheets in the forms that come from the field. Each must give the fit that SciPy gives the plain lives."""

import datetime
import re
import shlex
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from openpyxl.worksheet.formula import ArrayFormula

import bayesalt as ba

from field import ENTRY, FAILED, LATE_PEAK, LIFE, PLAIN, PLAIN_PEAK, RNG, STATUS, TIME, UPPER, peak
from oracles import codes

READOUTS = peak([0, 100, 300, 600], [100, 300, 600, np.inf], np.array([2, 5, 9, 34]))


@pytest.mark.parametrize(
    ("entry", "time"), [("age_entry", "time"), ("tstart", "tstop"), ("age_in", "age_out"), ("Entry Age (h)", "end")]
)
def test_late_entry_under_its_usual_names(entry, time):
    assert ba.fit({entry: ENTRY, time: TIME, "status": STATUS}, "weibull").loglik == LATE_PEAK


def test_late_entry_under_another_name_is_doubted():
    assert "doubtful_column" in codes(ba.fit(PLAIN.assign(odometer_at_start=ENTRY), "weibull"))


def test_a_mass_headed_weight_reads_as_before_and_is_doubted():
    mass = RNG.integers(40, 80, 30)
    fit = ba.fit(PLAIN.assign(weight=mass), "weibull")
    assert (fit.loglik, codes(fit)) == (peak(TIME, UPPER, mass), ["doubtful_column"])
    assert not codes(ba.fit(PLAIN.assign(weight=np.where(FAILED, 1, 9)), "weibull"))


def test_left_censoring_by_its_code():
    early = TIME < 150
    data = pd.DataFrame({"time": np.maximum(TIME, 150), "status": np.where(early, -1, 1 - FAILED)})
    assert ba.fit(data, "weibull", failed=0, left=-1).loglik == peak(TIME * ~early, np.where(early, 150, UPPER))
    assert codes(ba.fit(data.query("status < 1"), "weibull", failed=0)) == ["doubtful_column"]
    with pytest.raises(ba.InputError, match="`left` is"):
        ba.fit(data, "weibull", failed=0, left=2)


@pytest.mark.parametrize(
    "columns",
    [
        {"Sample size": [50, 48, 43], "Fails": [2, 5, 9]},
        {"On test": [50, 48, 43], "Failures": [2, 7, 16]},
        {"n": [48, 43, 34], "failed": [2, 5, 9]},
        {"Qty": [50, 50, 50], "Cumulative failures": [2, 7, 16]},
        {"SS": [50, 50, 50], "New fails": [2, 5, 9]},
    ],
)
def test_readouts_are_inspections(columns):
    assert ba.fit({"Hours": [100, 300, 600], **columns}, "weibull").loglik == READOUTS


def test_readouts_with_withdrawals_lots_and_a_readout_at_zero():
    data = pd.DataFrame(
        {"lot": [*"abababab"], "hours": np.repeat([0, 100, 300, 600], 2)}
        | {"tested": [25, 25, 25, 25, 20, 24, 17, 22], "rejects": [0, 0, 1, 1, 3, 2, 1, 8]}
    )
    expected = peak([0, 100, 100, 300, 600], [100, np.inf, 300, 600, np.inf], np.array([2, 4, 5, 9, 30]))
    assert ba.fit(data, "weibull").loglik == expected
    with pytest.raises(ba.InputError, match="do not add up"):
        ba.fit(data.assign(tested=data.tested + data.hours), "weibull")


START = pd.Timestamp("2023-06-30") - pd.to_timedelta(np.where(FAILED, TIME + 40, 500), "D")
END = (START + pd.to_timedelta(TIME, "D")).where(FAILED)


@pytest.mark.parametrize("form", [None, "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%Y", "%Y/%m/%d %H:%M"])
def test_service_dates(form):
    dates = {"Install date": START, "Failure date": END}
    data = pd.DataFrame({name: date.strftime(form) if form else date for name, date in dates.items()})
    fit = ba.fit(data, "weibull", as_of=datetime.date(2023, 6, 30))
    assert fit.loglik == PLAIN_PEAK
    assert " days" in fit.predict(methods="wald").answer


def test_service_dates_with_a_status_and_those_that_cannot_be_read():
    data = pd.DataFrame({"start": START, "end": START + pd.to_timedelta(TIME, "D"), "status": STATUS})
    assert ba.fit(data, "weibull").loglik == PLAIN_PEAK
    assert ba.fit(PLAIN.assign(start=START), "weibull").loglik == PLAIN_PEAK
    with pytest.raises(ba.InputError, match="after `as_of`"):
        ba.fit(data, "weibull", as_of="2022-01-01")
    with pytest.raises(ba.InputError, match="day or the month"):
        ba.fit({"start": ["01/02/2020", "03/04/2020"], "end": ["05/06/2021", "07/08/2021"]}, "weibull")


def test_survivors_at_zero_totals_and_units_in_cells():
    rows = [*(f"u{i},{time:g} h,{status}" for i, (time, status) in enumerate(PLAIN.values)), "u99,0 h,censored"]
    cells = [row.split(",") for row in [*rows, f"Total,{TIME.sum():g} h,"]]
    fit = ba.fit(pd.DataFrame(cells, columns=["serial", "time", "status"]), "weibull")
    assert (fit.loglik, codes(fit)) == (PLAIN_PEAK, ["rows_left_out"] * 2)
    assert ba.fit(PLAIN.assign(damage=np.where(FAILED, "total", "")), "weibull").loglik == PLAIN_PEAK


@pytest.mark.parametrize(("unit", "relation"), [("%", "logit"), (" °C", "arrhenius"), ("kV", "power")])
def test_a_stress_with_its_unit_in_every_cell(unit, relation):
    level = np.tile([60, 85], 15)
    fit = ba.fit(PLAIN.assign(x=[f"{value}{unit}" for value in level]), "weibull", {"x": relation})
    bare = ba.fit(PLAIN.assign(x=level), "weibull", {"x": f"{relation}:{unit.strip(' °')}"})
    pd.testing.assert_frame_equal(fit.parameters(methods="wald"), bare.parameters(methods="wald"))
    with pytest.raises(ba.InputError, match=r"row 3.* one unit"):
        ba.fit(PLAIN.assign(x=[f"60{unit}", "85 V"] * 15), "weibull", {"x": relation})


def test_formulas_and_hidden_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in [("time", "status"), *PLAIN.values.tolist(), ('=IF(1,"","")', '=IF(1,"","")')]:
        book.active.append(row)
    book.active["A2"] = ArrayFormula("A2", f"=SUM({TIME[0]:g})")
    book.active.row_dimensions[5].hidden = True
    book.save(tmp_path / "raw.xlsx")
    with pytest.raises(ba.InputError, match='column "'):  # no program has worked the formulas out yet
        ba.fit(tmp_path / "raw.xlsx", "weibull")
    with zipfile.ZipFile(tmp_path / "raw.xlsx") as raw, zipfile.ZipFile(tmp_path / "done.xlsx", "w") as done:
        for name in raw.namelist():
            text = re.sub(r'(<c r="[AB]32")', r'\1 t="str"', raw.read(name).decode())
            done.writestr(name, re.sub(r"(SUM\((\d+)\)</f>)<v ?/?>(</v>)?", r"\1<v>\2</v>", text))
    fit = ba.fit(tmp_path / "done.xlsx", "weibull")
    assert (fit.loglik, codes(fit)) == (PLAIN_PEAK, ["hidden_rows"])


@pytest.mark.parametrize(
    ("page", "header", "words"),
    [
        ("cp1251", "Время,Состояние,Примечание", ("отказ", "работает")),
        ("cp1251", "time,status,Примечание", ("F", "S")),
        ("cp932", "時間,状態,備考ポイント", ("故障", "打ち切り")),
        ("cp932", "time,status,試験番号", ("F", "S")),
        ("cp1252", "time,status,Prüfgröße", ("F", "S")),
    ],
)
def test_code_pages(page, header, words, tmp_path):
    lines = [header, *(f"{time:g},{words[not failed]},-" for time, failed in zip(TIME, FAILED, strict=True))]
    (tmp_path / "lives.csv").write_bytes("\r\n".join(lines).encode(page))
    fit = ba.fit(tmp_path / "lives.csv", "weibull")
    assert (fit.loglik, list(fit.columns)) == (PLAIN_PEAK, header.split(","))


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series, pl.Series])
def test_bare_lives(kind):
    assert ba.fit(kind(LIFE.tolist()), "weibull").loglik == peak(LIFE, LIFE)


def readouts(**columns):
    return pd.DataFrame({"time": [100, 300, 600], **columns})


# For each sheet: the advice that is right for it, with NAME and VALUE filled in where the message leaves them open.
ADVICE = [
    (PLAIN.assign(start=ENTRY), '--column "entry=start"', "", LATE_PEAK),
    (PLAIN.assign(start=ENTRY), "--column lower=", "", PLAIN_PEAK),
    (
        readouts(start=[0, 100, 300], count=[2, 5, 9], removed=[0, 0, 34]),
        '--column "lower=start" --column "upper=time"',
        "",
        READOUTS,
    ),
    (
        pd.DataFrame({"start": ENTRY, "end": TIME, "status": STATUS}),
        '--column "entry=start" --column "time=end"',
        "",
        LATE_PEAK,
    ),
    (readouts(units=[50] * 3, failures=[2, 5, 9]), '--column "failures=failures"', "", READOUTS),
    (readouts(units=[50] * 3, failures=[2, 7, 16]), '--column "cumulative=failures"', "", READOUTS),
    (readouts(pop=[50, 48, 43], fails=[2, 5, 9]), '--column "failures=fails"', "--column tested=pop", READOUTS),
    (
        readouts(fails=[2, 5, 9], survivors=[0, 0, 34]),
        '--column "count=fails"',
        "--column removed=survivors",
        peak([100, 300, 600, 600], [100, 300, 600, np.inf], np.array([2, 5, 9, 34])),
    ),
    (PLAIN.assign(weight=TIME / 7), "--column count=", "", PLAIN_PEAK),
    (PLAIN.assign(parts=np.tile([1, 2], 15)), "--column count=", "", PLAIN_PEAK),
    (PLAIN.assign(parts=2), '--column "count=parts"', "", peak(TIME, UPPER, 2)),
    (pd.DataFrame({"time": TIME, "result": STATUS}), '--column "status=result"', "", PLAIN_PEAK),
    (pd.DataFrame({"time": TIME, "dead": FAILED * 1}), '--column "status=dead"', "--failed 1", PLAIN_PEAK),
    (pd.DataFrame({"time": LIFE, "coated": FAILED * 1}), "--all-failed", "", peak(LIFE, LIFE)),
    (PLAIN.assign(status=FAILED * 1), "--failed", "1", PLAIN_PEAK),
    (PLAIN.assign(status=np.where(FAILED, "cracked", "whole")), "--failed", "cracked", PLAIN_PEAK),
    (PLAIN.assign(hours=TIME), "--column time=", "\bhours", PLAIN_PEAK),
    (PLAIN.rename(columns={"time": "laps"}), "--column time=", "\blaps", PLAIN_PEAK),
    (PLAIN.assign(entry=TIME + 5), "--column entry=", "", PLAIN_PEAK),
    (pd.DataFrame({"start": START, "end": END}), "--as-of", "2023-06-30", PLAIN_PEAK),
    (pd.DataFrame({"a": START, "b": END}), "--column lower=", "\ba --column upper=b --as-of 2023-06-30", PLAIN_PEAK),
]


@pytest.mark.parametrize(("sheet", "advice", "rest", "expected"), ADVICE, ids=range(len(ADVICE)))
def test_following_an_errors_advice_leads_to_the_right_fit(sheet, advice, rest, expected, cli):
    sheet.to_csv("lives.csv", index=False)
    command = ["fit", "lives.csv", "--dist", "weibull", "--method", "wald", "--json", "-"]
    refused = cli(*command)
    assert (refused.code, advice in refused.err) == (2, True), refused.err
    assert cli(*command, *shlex.split(f"{advice} {rest}".replace(" \b", ""))).json["loglik"] == expected


@pytest.mark.parametrize(("twin", "doubted"), [("1.10", True), ("2.0", False)])
def test_levels_that_are_one_number_stay_apart_and_are_doubted(twin, doubted):
    fit = ba.fit(PLAIN.assign(revision=["1.1", twin, "2"] * 10), "weibull", {"revision": "factor"})
    lettered = ba.fit(PLAIN.assign(revision=[*("abc" if doubted else "acc")] * 10), "weibull", {"revision": "factor"})
    assert fit.quantile(0.1, {"revision": twin}, methods="wald").estimate[0] == pytest.approx(
        lettered.quantile(0.1, {"revision": "b" if doubted else "c"}, methods="wald").estimate[0]
    )
    assert any("1.1 and 1.10 are read as two levels" in warning.message for warning in fit.warnings) == doubted
    assert ("doubtful_column" in codes(fit)) == doubted
