"""NA and the like, where a name should stand."""

import pandas as pd
import pytest

import bayesalt as ba

from oracles import ARRHENIUS, EXAMPLES

ANALYSES = {
    "lots": ("lot", lambda path: ba.fit(path, "weibull", ARRHENIUS, lot="lot", checks=False)),
    "humidity": ("supplier", lambda path: ba.fit(path, "weibull", ARRHENIUS | {"supplier": "factor"}, checks=False)),
    "stability": (
        "batch",
        lambda path: ba.shelf_life(path, value="assay", batch="batch", lower_limit=95, methods="q1e"),
    ),
}


def doubts_with(name, example, folder):
    column, analyse = ANALYSES[example]
    sheet = pd.read_csv(EXAMPLES / f"data/{example}.csv")
    sheet.loc[[1, 3, 5], column] = name
    sheet.to_csv(path := folder / "sheet.csv", index=False)
    return [warning.message for warning in analyse(path).warnings if warning.code == "doubtful_column"]


@pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")
@pytest.mark.parametrize("example", ANALYSES)
@pytest.mark.parametrize("name", ["NA", "#N/A", "-"])
def test_a_placeholder_that_is_read_as_a_name_is_doubted(name, example, tmp_path):
    (doubt,) = doubts_with(name, example, tmp_path)
    assert f"{name} is read as a name, in rows 3, 5, 7" in doubt


@pytest.mark.parametrize("name", ["none", "Na"])
def test_a_name_that_only_looks_like_one_is_not(name, tmp_path):
    assert doubts_with(name, "humidity", tmp_path) == []


def test_a_region_may_be_north_america():
    sheet = {"time": [5, 9, 14, 7, 12, 20], "Sales region": ["NA"] * 3 + ["EU"] * 3}
    assert not ba.fit(sheet, "exponential", {"Sales region": "factor"}, checks=False).warnings
