"""Remarks and marks beside simulated failures."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import ARRHENIUS

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")
OVENS = np.repeat([125, 150, 175], 10)
LIVES = 3000 * np.exp(-0.04 * (OVENS - 125)) * np.random.default_rng(1).weibull(2, 30)


def warnings_of(status="failed", **columns):
    """Fit the lives, with some cells on the third and fourth of them."""
    sheet = pd.DataFrame({"hours": LIVES, "status": "failed", "celsius": OVENS} | dict.fromkeys(columns, ""))
    for name, cell in {"status": status, **columns}.items():
        sheet.loc[2:3, name] = cell
    return [each.message for each in ba.fit(sheet, "weibull", ARRHENIUS).warnings]


@pytest.mark.parametrize(
    "remark",
    ["Fixture broke", "oven overshoot, not a real failure", "broke in the grips", "NFF", "run-out", "handling damage"],
)
def test_a_failure_that_its_remark_disowns_is_doubted_until_it_is_a_survivor(remark):
    (message,) = warnings_of(comment=remark)
    assert message.startswith(f'"comment" says "{remark}" of what is read as a failure; see rows 4, 5.')
    assert not warnings_of("survived", comment=remark)


@pytest.mark.parametrize(
    "remark", ["no handling damage", "not due to operator error", "shaft runout", "dropped by 20%", "sent for analysis"]
)
def test_other_remarks_are_left_alone(remark):
    assert not warnings_of(comment=remark)


def test_a_remark_on_every_failure_names_the_product():
    sheet = pd.DataFrame({"hours": LIVES, "status": "failed", "celsius": OVENS, "comment": "light fixture failed"})
    assert not ba.fit(sheet, "weibull", ARRHENIUS).warnings


def test_a_mark_of_rows_to_exclude_is_not_offered_as_a_factor():
    excluded = np.arange(30) % 5 == 0
    sheet = pd.DataFrame({"hours": np.where(excluded, 0.1, 1) * LIVES, "celsius": OVENS, "exclude": excluded})
    (warning,) = ba.fit(sheet, "weibull", ARRHENIUS, all_failed=True).warnings
    assert 'whatever "exclude" says' in warning.message
