"""Warranty charts, against the lives that they stand for."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

RETURNS = [[1, 2, 4], [0, 3], [2]]
AS_LIVES = pd.DataFrame(
    [(age, age + 1, count) for row in RETURNS for age, count in enumerate(row)]
    + [(len(row), None, 100 - sum(row)) for row in RETURNS],
    columns=["lower", "upper", "count"],
)


@pytest.mark.parametrize(
    "chart",
    [
        "month,shipped,Feb,Mar,Apr\nJan,100,1,2,4\nFeb,100,,0,3\nMar,100,,,2",
        "month,shipped,Feb,Mar,Apr,Total\nJan,100,1,2,4,7\nFeb,100,0,0,3,3\nMar,100,0,0,2,2",
        "Ship month,Qty,Jan,Feb,Mar\nJan,100,1,2,4\nFeb,100,,,3\nMar,100,,,2",
        "lot,sales,month 1,month 2,month 3\n1,100,1,2,4\n2,100,0,3,\n3,100,2,,",
        "sold,p1,p2,p3\n100,1,2,4\n100,,0,3\n100,,,2",
        "Apr,Mar,Feb,shipped,month\n4,2,1,100,Jan\n3,0,,100,Feb\n2,,,100,Mar",
        "month,Feb,Mar,shipped,Apr\nJan,1,2,100,4\nFeb,,0,100,3\nMar,,,100,2",
        "lot,line 1,line 2,shipped,p1,p2,p3\nA,1,1,100,1,2,4\nB,1,2,100,0,3,\nC,2,2,100,2,,",
        "lot,p1,shipped,p2,p3\nA,1,100,2,4\nB,0,100,3,\nC,2,100,,",
        "month 1,month 2,month 3,Total,sales\n1,2,4,7,100\n0,3,,3,100\n2,,,2,100",
        "lot,sales,month 1,month 2,month 3\n1,100,1,2,4\n2,100,0,3,NA\n3,100,2,NA,NA",
        "lot,sales,month 1,month 2,month 3\n3,100,2,NA,NA\n2,100,0,3,NA\n1,100,1,2,4",
        "lot,sales,month 1,month 2,month 3\n3,100,2,-,-\n2,100,0,3,-\n1,100,1,2,4",
        "lot,sales,month 1,month 2,month 3\n3,100,2,,\n2,100,-,3,\n1,100,1,2,4",
        "month,shipped,Feb,Mar,Apr\nJan,100,1,2,4\nFeb,100,-,-,3\nMar,100,-,-,2",
        "month,shipped,Feb,Mar,Apr,May\nJan,100,1,2,4,n/a\nFeb,100,,0,3,n/a\nMar,100,,,2,n/a",
        "month,shipped,Feb,Mar,Apr,May\nJan,100,1,2,4,-\nFeb,100,-,0,3,-\nMar,100,-,-,2,-",
        "sold,p1,p2,p3\n100,1,2,4\n100,*,0,3\n100,*,*,2",
    ],
)
def test_a_warranty_chart_is_its_intervals(chart, tmp_path):
    (path := tmp_path / "chart.csv").write_text(chart)
    expected = ba.fit(AS_LIVES, "weibull").quantile(0.1, methods="wald")["estimate"][0]
    found = ba.fit(path, "weibull", layout="nevada", period="200h").quantile(0.1, methods="wald")
    assert found["estimate"][0] == pytest.approx(200 * expected)


@pytest.mark.parametrize(
    ("chart", "words"),
    [
        ("month,shipped,Feb,Mar\nJan,2,1,2\nFeb,100,,1", "row 2.*more units were returned"),
        ("month,shipped,Feb,Mar,Apr\nJan,9,1,2,0\nFeb,9,,1,1\nMar,9,1,,1", "row 4.*before they were shipped"),
        ("sold,p1,p2,p3\n100,1,2,4\n100,0,0,3\n100,0,0,2", "how old each shipment is"),
        ("sold,p1,p2,p3\n100,2,0,0\n100,0,3,0\n100,1,2,4", "how old each shipment is"),
        ("sold,p1,p2,p3\n100,0,0,2\n100,0,0,3\n100,1,2,4", "how old each shipment is"),
        ("month,shipped,Feb,Mar,May\nJan,9,1,2,1\nFeb,9,,1,1", 'not evenly spaced from "Mar" to "May"'),
        ("lot,shipped,3 months,6 months,12 months\nA,9,1,2,1\nB,9,1,1,", 'from "6 months" to "12 months"'),
        ("month,shipped,1,2,3\n2025-03,9,1,2,1\n2025-01,9,1,1,", "row 3.*fewer periods than a later one"),
        ("month,Feb,Mar\nJan,1,2\nFeb,,1", "units shipped"),
        ("b,a,shipped\n2,1,9\n1,,9", "each period to its right"),
        ("Price Jan,shipped,Feb,Mar\n2,90,3,1\n1,90,,2", '"Price Jan" is headed as a period'),
        ("line 1,p1,p2,shipped\n1,3,1,90\n1,2,,90", '"line 1" is headed as a period'),
        ("month,Feb,Mar,shipped\nJan,#REF!,2,90\nFeb,,1,90", 'row 2, column "Feb": #REF! is not a number'),
        ("shipped,Feb,Mar,Apr\n90,about 1,2,3\n90,,1,2", 'row 2, column "Feb": about 1 is not a number'),
        ("lot,p2,shipped,p1,p3\nA,1,90,3,1\nB,1,90,2,", '"p2" is headed as a period'),
        ("Jan,shipped,Mar,Apr\n2,90,3,1\n,90,2,2", 'not evenly spaced from "Jan" to "Mar"'),
    ],
)
def test_a_chart_that_cannot_be_right_is_refused(chart, words, tmp_path):
    (path := tmp_path / "chart.csv").write_text(chart)
    with pytest.raises(ba.InputError, match=words):
        ba.fit(path, "weibull", layout="nevada")


@pytest.mark.parametrize("periods", ["2025-02,2025-03,2025-04", "1,2,3"])
@pytest.mark.parametrize(
    ("above", "header", "cell", "below"),
    [
        ("Returns by month,,,,\n\n", "", "", ""),
        ("sep=,\n", "", "", ""),
        ("", "", "", "Total,600,1,3,9\n"),
        ("", "", "", "   \n"),
        ("", ",Remarks", ",checked", ""),
        ("", ",2025-05", ",", ""),
    ],
)
def test_a_chart_is_read_the_same_as_people_save_it(periods, above, header, cell, below, tmp_path):
    rows = "".join(f"{row}{cell}\n" for row in ("2025-01,100,1,2,3", "2025-02,200,,1,4", "2025-03,300,,,2"))
    (path := tmp_path / "chart.csv").write_text(f"{above}month,shipped,{periods}{header}\n{rows}{below}")
    fit = ba.fit(path, "exponential", layout="nevada", period=1, checks=False)
    # Each period is a trial, for each unit that begins it.
    chance = 13 / (100 + 99 + 97 + 200 + 199 + 300)
    assert fit.reliability(1, methods="wald")["estimate"].item() == pytest.approx(1 - chance, rel=1e-8)


def test_a_charts_dates_may_follow_its_returns(tmp_path):
    rows = "100,1,2,3,2025-01\n200,,1,4,2025-02\n300,,,2,2025-03\n"
    (path := tmp_path / "chart.csv").write_text(f"shipped,2025-02,2025-03,2025-04,month\n{rows}")
    fit = ba.fit(path, "exponential", layout="nevada", period=1, checks=False)
    assert fit.reliability(1, methods="wald")["estimate"].item() == pytest.approx(1 - 13 / 995, rel=1e-8)


def test_a_numbered_column_before_the_shipments_need_not_be_a_period():
    chart = pd.DataFrame({"shipped": [90, 80], "p1": [3, 2], "p2": [1, 4], "p3": [2, None]})
    labelled = pd.concat([pd.DataFrame({"line 2": [7, 8]}), chart], axis=1)
    plain, with_label = (ba.fit(sheet, "weibull", layout="nevada").loglik for sheet in (chart, labelled))
    assert with_label == pytest.approx(plain)


def calendar_chart(names, shipments, rng):
    """Give a chart whose columns are the periods after the first, and the chance to fail in one period."""
    rows, failures, trials = [], 0, 0
    for made in shipments:
        units, returns = int(rng.integers(100, 300)), rng.integers(1, 6, len(names) - 1 - made)
        rows.append([names[made], units, *[None] * made, *returns])
        failures, trials = failures + returns.sum(), trials + (units - np.cumsum(returns) + returns).sum()
    return pd.DataFrame(rows, columns=["shipment", "shipped", *names[1:]]), failures / trials


MONTHS, WEEKS = pd.date_range("2024-10-01", periods=7, freq="MS"), pd.date_range("2024-12-09", periods=7, freq="7D")


@pytest.mark.parametrize("shipments", [[0, 1, 2, 3, 4, 5], [0, 2, 3, 5]], ids=["every period", "some periods"])
@pytest.mark.parametrize(
    ("names", "length"),
    [
        (MONTHS.strftime("%Y-%m"), 1),
        (MONTHS.strftime("%m/%Y"), 1),
        (MONTHS.strftime("%Y%m"), 1),
        (MONTHS.strftime("%b-%y"), 1),
        (MONTHS.strftime("%B %Y"), 1),
        (MONTHS.strftime("%b"), 1),
        (MONTHS.strftime("%Y-%m-%d %H:%M:%S"), 1),
        ((MONTHS + pd.offsets.MonthEnd()).strftime("%d.%m.%Y"), 1),
        ([f"Q{quarter.quarter} {quarter.year}" for quarter in pd.period_range("2024Q3", periods=7, freq="Q")], 3),
        (WEEKS.strftime("%Y-%m-%d"), 7),
        (WEEKS.strftime("%G-W%V"), 7),
        ([f"week {week}" for week in range(8, 15)], 1),
    ],
    ids=lambda value: "" if isinstance(value, int) else value[0],
)
def test_a_chart_may_run_either_way_and_skip_a_shipment(names, length, shipments):
    chart, chance = calendar_chart(list(names), shipments, np.random.default_rng(1))
    latest_period_first = [*chart.columns[:2], *chart.columns[:1:-1]]
    for sheet in (chart, chart[::-1], chart[latest_period_first], chart[::-1][latest_period_first]):
        fit = ba.fit(sheet, "exponential", layout="nevada", checks=False)
        assert fit.reliability(length, methods="wald")["estimate"].item() == pytest.approx(1 - chance, rel=1e-7)


def test_dated_rows_and_columns_may_stand_in_any_order_and_be_spelt_differently():
    rng = np.random.default_rng(2)
    chart, chance = calendar_chart(list(MONTHS.strftime("%b %Y")), [0, 1, 1, 3, 4], rng)
    chart["shipment"] = pd.to_datetime(chart["shipment"], format="%b %Y") + pd.Timedelta(days=14)
    shuffled = chart.iloc[rng.permutation(len(chart))][[*chart.columns[:2], *sorted(chart.columns[2:])]]
    fit = ba.fit(shuffled, "exponential", layout="nevada", checks=False)
    assert fit.reliability("1mo", methods="wald")["estimate"].item() == pytest.approx(1 - chance, rel=1e-7)


@pytest.mark.parametrize("rows", [slice(None), slice(None, None, -1)])
@pytest.mark.parametrize("ages", [["3 months", "6 months", "9 months"], ["9 months", "6 months", "3 months"]])
def test_ages_take_their_length_from_their_headers(ages, rows):
    chart = pd.DataFrame(dict(zip(sorted(ages), row, strict=False)) for row in RETURNS).assign(
        lot=list("ABC"), shipped=100
    )
    expected = ba.fit(AS_LIVES, "weibull").quantile(0.1, methods="wald")["estimate"].item()
    fit = ba.fit(chart[["lot", "shipped", *ages]][rows], "weibull", layout="nevada")
    assert fit.quantile(0.1, methods="wald")["estimate"].item() == pytest.approx(3 * expected)


def test_running_totals_are_doubted_and_can_be_read():
    chart, chance = calendar_chart(list(MONTHS.strftime("%Y-%m")), range(6), np.random.default_rng(3))
    totals = pd.concat([chart.iloc[:, :2], chart.iloc[:, 2:].cumsum(axis=1)], axis=1)

    def fit(sheet, layout):
        return ba.fit(sheet, "exponential", layout=layout, checks=False)

    (doubt,) = fit(totals, "nevada").warnings
    assert doubt.code == "doubtful_column" and 'layout="nevada-cumulative"' in doubt.message
    assert not fit(chart, "nevada").warnings and not fit(totals, "nevada-new").warnings
    read = fit(totals, "nevada-cumulative")
    assert not read.warnings and read.reliability(1, methods="wald")["estimate"].item() == pytest.approx(1 - chance)
    with pytest.raises(ba.InputError, match="less than the total before it"):
        fit(chart, "nevada-cumulative")


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ("Jan,900,1,n/a,4\nFeb,900,,0,3\nMar,900,,,2", '"Mar" has no number in row 2'),
        ("Jan,900,1,2,4\nFeb,900,,0,\nMar,900,,,2", '"Apr" has no number in row 3'),
        ("Jan,900,5,7,0\nFeb,900,,6,0\nMar,900,,,0", '"Apr" has no returns, after 13'),
        ("Jan,900,1,,4\nFeb,900,,,3\nMar,900,,,2", None),  # a pivot table's way to write 0
        ("Jan,900,1,2,0\nFeb,900,,1,0\nMar,900,,,0", None),
    ],
)
def test_a_period_whose_returns_may_be_missing_is_doubted(rows, doubt, tmp_path):
    (path := tmp_path / "chart.csv").write_text(f"month,shipped,Feb,Mar,Apr\n{rows}")
    warnings = ba.fit(path, "exponential", layout="nevada", checks=False).warnings
    doubts = [warning.message for warning in warnings if warning.code == "doubtful_column"]
    assert [doubt in message for message in doubts] == ([True] if doubt else [])


def test_a_chart_with_no_layout_is_told_of_it():
    with pytest.raises(ba.InputError, match='layout="nevada"'):
        ba.fit(pd.DataFrame({"month": ["Jan", "Feb"], "shipped": 100, "Feb": [1, None], "Mar": [2, 1]}), "weibull")


def test_a_chart_of_one_named_month_is_read():
    chart = pd.DataFrame({"month": ["Jan"], "shipped": [90], "Feb": [3]})
    assert ba.fit(chart, "exponential", layout="nevada").loglik == pytest.approx(
        3 * np.log(3 / 90) + 87 * np.log(87 / 90)
    )
