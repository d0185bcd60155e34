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
    assert f"has {counts[125]} while a milder one has {counts[85]}." in " ".join(str(answer).split())


def test_rows_with_counts_are_judged_by_their_units():
    rounded = CUT_SHORT.assign(hours=CUT_SHORT["hours"].round(-1))
    assert warned(rounded.value_counts().reset_index())


@pytest.mark.parametrize("units", [(10, 10, 10), (20, 10, 5), (5, 10, 15), (8, 10, 10)])
def test_a_test_that_ran_to_the_end_is_not_doubted(units):
    assert not warned(failures(units, (6000, 1800, 600)))


def test_whatever_speaks_of_the_survivors_ends_the_doubt():
    assert not warned(CUT_SHORT, all_failed=True)
    assert not warned(CUT_SHORT.assign(status="failed"))
    assert not warned(CUT_SHORT.assign(seen_by=1000))
    assert not warned(pd.concat([CUT_SHORT, pd.DataFrame({"celsius": [85], "hours": ["1000+"]})]))


def test_the_levels_of_a_factor_may_differ_in_size():
    assert not warned(CUT_SHORT.assign(celsius="oven " + CUT_SHORT["celsius"].astype(str)), {"celsius": "factor"})
