import shlex

import numpy as np
import pandas as pd
import pytest
from wear import degrade, spec

import bayesalt as ba

TEST = spec("power", "repeated")
DATA = ba.simulate(TEST, seed=1).round(2)
WIDE = DATA.pivot(index=["unit", "celsius"], columns="time", values="value")


def headed(*names):
    return WIDE.set_axis(names, axis=1).reset_index()


def changed(row, column, value, table=DATA):
    table = table.astype({column: object})
    table.loc[row, column] = value
    return table


def written(tmp_path, table, **options):
    table.to_csv(tmp_path / "wear.csv", index=False, **options)
    return tmp_path / "wear.csv"


@pytest.fixture(scope="module")
def expected():
    return degrade(DATA, TEST).loglik


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (DATA.sample(frac=1, random_state=1), {}),
        (DATA.assign(celsius=DATA["celsius"].where(DATA["time"] > 0)), {}),
        (DATA.assign(celsius=DATA["celsius"].where(DATA["time"] > 0, "RT")), {}),
        (DATA.assign(celsius=DATA["celsius"].where(DATA["time"] > 0, 23)), {}),
        (DATA.assign(unit=DATA["unit"].where(DATA["time"] > 0, DATA["unit"].str.lower())), {}),
        (DATA.assign(value=DATA["value"].map("{} N".format)), {}),
        (DATA.rename(columns={"time": "Aging time (h)", "value": "Pull"}), {"value": "pull"}),
        (DATA.rename(columns={"time": "oven"}), {"columns": {"time": "oven"}}),
        (headed(0, 100, 300, 600, 1000), {}),
        (headed("Initial", "100 h", "300h", "600 hrs", "1,000 hours"), {"value": "pull"}),
        (headed("t0", "t=100", "t_300", "X600", "T 1000"), {}),
        (headed(*(f"R at {time}h" for time in (0, 100, 300, 600, 1000))).assign(C_0h=1, C_100h=2), {"value": "R"}),
        (pd.concat([headed(0, 100, 300, 600, 1000), pd.DataFrame([{"unit": "Mean", 0: 100, 100: 95}])]), {}),
    ],
)
def test_a_labs_sheet_gives_the_same_fit(table, options, expected, tmp_path):
    assert degrade(table, TEST, **options).loglik == pytest.approx(expected, abs=1e-4)
    assert degrade(written(tmp_path, table), TEST, **options).loglik == pytest.approx(expected, abs=1e-4)


def test_decimal_commas_titles_and_workbooks_are_read(expected, tmp_path):
    path = written(tmp_path, headed(0, 100, 300, 600, 1000), sep=";", decimal=",")
    path.write_text("Ageing test, 2nd run\n\n" + path.read_text())
    assert degrade(path, TEST).loglik == pytest.approx(expected, abs=1e-4)
    headed(0, 100, 300, 600, 1000).to_excel(tmp_path / "wear.xlsx", index=False, startrow=2)
    assert degrade(tmp_path / "wear.xlsx", TEST).loglik == pytest.approx(expected, abs=1e-4)


def test_times_in_the_header_are_brought_to_one_unit():
    fit = degrade(headed("0", "12 h", "2 days", "week 1", "2 weeks"), TEST)
    assert set(fit._dataset.lives.time) == {0, 12, 48, 168, 336} and fit._dataset.lives.time_unit == "h"


@pytest.mark.parametrize("form", ["1.{}", "2024061200000000{:02}"])
def test_units_whose_names_are_equal_only_as_numbers_stay_apart(form, expected, tmp_path):
    names = [form.format(number + 1) for number in pd.factorize(DATA["unit"])[0]]
    assert len({f"{float(name):.15g}" for name in names}) < len(set(names))
    assert degrade(written(tmp_path, DATA.assign(unit=names)), TEST).loglik == pytest.approx(expected)


def test_a_missed_reading_is_left_out_and_named():
    table = headed(0, 100, 300, 600, 1000).astype({300: object})
    table.loc[[2, 5], 300] = ["", "n/a"]
    fit, gone = degrade(table, TEST), DATA["unit"].isin(table["unit"][[2, 5]]) & (DATA["time"] == 300)
    assert fit.loglik == pytest.approx(degrade(DATA[~gone], TEST).loglik, abs=1e-4)
    assert [warning.message for warning in fit.warnings] == ["Left out as missed: 2 blank reading(s), in rows 4, 7."]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (changed(7, "celsius", 145), {}, r'row 9, column "celsius": the unit "U2" is at another stress in row 11'),
        (changed(7, "celsius", ""), {}, r'row 9, column "celsius"'),
        (changed(7, "value", -1), {"transform": "log"}, r'row 9, column "value": -1 has no logarithm'),
        (
            changed(3, 300, 0, headed(0, 100, 300, 600, 1000)),
            {"transform": "log"},
            r'row 5, column "300": 0 has no log',
        ),
        (changed(7, "value", "broke"), {}, r'row 9, column "value": broke is not a number'),
        (changed(7, "time", -5), {}, r"row 9.*negative"),
        (changed(7, "time", ""), {}, r"row 9.*no time"),
        (changed(7, "unit", ""), {}, r'row 9, column "unit": the cell is blank'),
        (DATA[DATA["time"] == 0], {}, "no reading after time 0"),
        (DATA.rename(columns={"value": "pull"}), {}, "value=NAME"),
        (DATA, {"value": "pull"}, 'no column "pull"'),
        (headed(*(f"sample {n}" for n in range(5))), {}, "no column holds each reading's time"),
        (headed(*(f"R {n}h" for n in range(5))).assign(C_0h=1, C_9h=2), {}, "choose one with value=NAME"),
        (DATA, {"fails_at": 120}, "move away from the limit, 120, or the start is already past it"),
        (DATA, {"fails_at": "110%"}, "move away from the limit"),
        (DATA, {"fails_at": "100%"}, "not 100%"),
        (DATA, {"fails_at": "soon"}, "`fails_at` is"),
        (DATA.assign(value=DATA["value"] - 100), {"fails_at": "30%"}, "start near 0"),
        (DATA, {"fails_at": -5, "path": "sigmoid"}, "levels off before the limit"),
        (DATA, {"path": "cubic"}, 'no path "cubic"'),
        (DATA.assign(lot=range(len(DATA))), {"lot": "lot"}, 'is in two of the groups of "lot"'),
    ],
)
def test_bad_input_is_refused_with_its_place(table, options, message):
    with pytest.raises(ba.InputError, match=message):
        degrade(table, TEST, **options)


def test_the_warning_about_repeated_units_gives_a_command_that_runs(cli):
    DATA[DATA["time"] > 0].rename(columns={"value": "pull force"}).to_csv("my wear.csv", index=False)
    run = cli(
        "fit", "my wear.csv", "--dist", "weibull", "--stress", "celsius:arrhenius", "--method", "wald", "--json", "-"
    )
    (message,) = [warning["message"] for warning in run.json["warnings"] if warning["code"] == "repeated_units"]
    command = shlex.split(message.partition("run: bayesalt ")[2].replace("LIMIT", "70"))
    found = cli(*command, "--method", "wald", "--json", "-").json
    assert np.isclose(found["loglik"], degrade(DATA[DATA["time"] > 0], TEST).loglik)


@pytest.mark.parametrize("point", [".", ","])
@pytest.mark.parametrize("header", ["unit;0 h;100 h;200 h", "Ageing test;;;\nunit;0;100;200"])
def test_a_row_of_totals_is_no_unit_and_no_header(header, point, tmp_path):
    lines = [header, "A;10.1;9.2;8.1", "B;9.8;8.6;7.7", "C;10.0;9.4;8.5", "Total;29.9;27.2;24.3"]
    (path := tmp_path / "wear.csv").write_text("\n".join(lines).replace(".", point))
    fit = ba.degrade(path, path="linear", fails_at=5)
    assert "rows_left_out" in [warning.code for warning in fit.warnings]
    start = np.polyfit([0, 100, 200], [29.9 / 3, 27.2 / 3, 24.3 / 3], 1)[1]
    assert fit.parameters(methods="wald").set_index("name")["estimate"]["start"] == pytest.approx(start)
