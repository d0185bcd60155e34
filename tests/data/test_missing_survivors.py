"""Simulated tests of which the sheet lists the failures alone."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import ARRHENIUS, codes

WARNING = "missing_survivors"


def failures(units, scales, end=np.inf):
    """Give the lives before ``end``, of units that lie at even quantiles of Weibull distributions."""
    rows = [
        (celsius, scale * np.sqrt(-np.log1p(-(rank + 0.5) / count)))
        for celsius, count, scale in zip((85, 105, 125), units, scales, strict=True)
        for rank in range(count)
    ]
    return pd.DataFrame([row for row in rows if row[1] < end], columns=["celsius", "hours"])


def warned(sheet, stress=ARRHENIUS, **options):
    return WARNING in codes(ba.fit(sheet, "weibull", stress, **options))


CUT_SHORT = failures((77, 77, 77), (6000, 1800, 600), 1000)


@pytest.mark.parametrize("sheet", [CUT_SHORT, failures((10, 10, 10), (1500, 300, 100), 1000)])
def test_failures_that_thin_out_towards_use_put_the_answer_in_doubt(sheet):
    answer = ba.fit(sheet, "weibull", ARRHENIUS).predict({"celsius": 40}, methods="wald")
    counts = sheet.groupby("celsius").size()
    assert "Do not rely on this yet: the survivors may be missing" in answer.answer
    assert f"has {counts[125]} units, and a milder one only {counts[85]}." in " ".join(str(answer).split())


def test_rows_with_counts_are_judged_by_their_units():
    rounded = CUT_SHORT.assign(hours=CUT_SHORT["hours"].round(-1))
    assert warned(rounded.value_counts().reset_index())


@pytest.mark.parametrize("units", [(10, 10, 10), (20, 10, 5), (5, 10, 15), (8, 10, 10)])
def test_a_test_that_ran_to_the_end_is_not_doubted(units):
    assert not warned(failures(units, (6000, 1800, 600)))


def test_whatever_speaks_of_the_survivors_ends_the_doubt():
    assert not warned(CUT_SHORT, all_failed=True)
    assert not warned(CUT_SHORT.assign(status="failed"), columns={"count": ""})
    assert not warned(CUT_SHORT.assign(status="failed", count=1))
    assert not warned(CUT_SHORT.assign(seen_by=1000))
    for celsius in ([85], [85, 85]):
        assert not warned(pd.concat([CUT_SHORT, pd.DataFrame({"celsius": celsius, "hours": "1000+"})]))


def test_the_levels_of_a_factor_may_differ_in_size():
    assert not warned(CUT_SHORT.assign(celsius="oven " + CUT_SHORT["celsius"].astype(str)), {"celsius": "factor"})


def with_survivors(time, counts):
    survivors = pd.DataFrame({"celsius": np.repeat([85, 105, 125], counts), "hours": time, "status": "survived"})
    return pd.concat([CUT_SHORT.assign(status="failed"), survivors])


def message(sheet, code=WARNING, **options):
    notices = ba.fit(sheet, "weibull", ARRHENIUS, **options).warnings
    return " ".join(notice.message for notice in notices if notice.code == code)


SURVIVORS = 77 - CUT_SHORT.groupby("celsius").size().to_numpy()


@pytest.mark.parametrize("rows", [0, 1])
def test_a_status_with_no_survivor_or_one_row_for_all_of_them_is_doubted_too(rows):
    assert f"only {2 + rows}." in message(with_survivors(1000, rows))


def test_survivors_that_all_stand_at_0_are_missing():
    assert message(with_survivors(0, SURVIVORS)).startswith("Every survivor has the time 0")


def test_a_column_of_sample_sizes_counts_the_missing_units():
    some, whole = with_survivors(1000, 3), with_survivors(1000, SURVIVORS)
    expected = f'By "On test" there were 231 units, and the rows hold {len(some)}.'
    assert message(some.assign(**{"On test": 77})).startswith(expected)
    assert not message(whole.assign(**{"On test": 77})) and not message(whole.assign(**{"On test": 231}))
    assert not message(whole.assign(**{"On test": 77}), where="row!=3")
    assert not message(whole.assign(**{"On test (h)": 1000}))


def test_a_sample_size_is_not_taken_for_a_count_in_silence():
    sheet = with_survivors(1000, SURVIVORS).assign(n=77)
    assert "If it is the sample size" in message(sheet, "doubtful_column")
    assert not message(sheet, "doubtful_column", columns={"count": "n"})


@pytest.mark.parametrize(("time", "is_doubted"), [(9999, True), (999_999, True), (10_000, False), (999, False)])
def test_nines_for_a_survivors_time_are_doubted(time, is_doubted):
    assert ("did not fail" in message(with_survivors(time, SURVIVORS), "doubtful_column")) == is_doubted


def test_a_survivor_with_no_time_is_not_advised_away():
    with pytest.raises(ba.InputError, match="did not fail, give its time on test"):
        message(with_survivors(np.nan, SURVIVORS))


@pytest.mark.parametrize(("header", "is_doubted"), [("ln(hours)", True), ("Log10 life", True), ("Log time", False)])
def test_times_that_are_headed_as_logarithms_are_doubted(header, is_doubted):
    sheet = with_survivors(1000, SURVIVORS).rename(columns={"hours": header})
    assert ("logarithms" in message(sheet, "doubtful_column", columns={"time": header})) == is_doubted
