"""Simulated sudden-death and step-stress tests, in sheets that look like plain lives."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import codes, estimates

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")
LIVES = 1000 * np.random.default_rng(1).weibull(2, (8, 4))
GROUPS = pd.DataFrame({"Group": range(1, 9), "Hours": LIVES.min(axis=1), "Group size": 4})


def fitted(sheet, count=""):
    return ba.fit(sheet, "weibull", columns={"time": sheet.columns[1], "count": count}, all_failed=True)


@pytest.mark.parametrize("size", [2, 4])
@pytest.mark.parametrize("names", [{}, {"Group": "No", "Hours": "First failure (h)", "Group size": "Parts per rig"}])
def test_first_failures_alone_are_doubted_and_the_cure_gives_a_units_life(names, size):
    sheet = GROUPS.assign(**{"Group size": size}).rename(columns=names)
    alone, cured = fitted(sheet), fitted(sheet.assign(Removed=size - 1))
    assert "missing_survivors" in codes(alone) and "missing_survivors" not in codes(cured)
    of_group, of_unit = estimates(alone), estimates(cured)
    assert of_unit["scale"] == pytest.approx(of_group["scale"] * size ** (1 / of_group["shape"]))


def test_the_size_of_a_group_is_doubted_as_its_count():
    assert "missing_survivors" in codes(fitted(GROUPS, count="Group size"))
    usual = GROUPS.rename(columns={"Group size": "Number in Group"})
    assert "missing_survivors" not in codes(fitted(usual, count="Number in Group"))


def test_groups_that_are_listed_whole_are_not_doubted():
    sheet = pd.DataFrame({"Group": np.repeat(range(8), 4), "Hours": LIVES.ravel(), "Group size": 4})
    assert "missing_survivors" not in codes(fitted(sheet))


def is_doubted_as_steps(sheet, **options):
    fit = ba.fit(sheet, "weibull", {"volts": "power"}, **options)
    return any("went through the steps" in each.message for each in fit.warnings)


def test_steps_are_doubted_only_without_a_profile_and_if_no_early_step_has_survivors():
    life = LIVES.ravel()
    step = np.minimum(life // 400 + 1, 3)
    sheet = pd.DataFrame({"Step": step, "volts": 10 * step, "Hours": np.minimum(life, 1200)})
    sheet["Status"] = np.where(life < 1200, "F", "S")
    assert is_doubted_as_steps(sheet)
    assert not is_doubted_as_steps(sheet.assign(Status=np.resize([*"FFS"], len(life))))
    profile = pd.DataFrame({"duration": [400] * 3, "volts": [10, 20, 30]})
    assert not is_doubted_as_steps(sheet.drop(columns="volts"), profile=profile)
