"""Questions and choices of rows that are probably not what was meant."""

import pandas as pd
import pytest

import bayesalt as ba

from oracles import ARRHENIUS, EXAMPLES, codes

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")
MOTORETTES = pd.read_csv(EXAMPLES / "data/motorettes.csv")
CODED = MOTORETTES.assign(status=(MOTORETTES["status"] == "failed").astype(int))
MODES = pd.read_csv(EXAMPLES / "data/two_modes.csv").fillna("none")


@pytest.mark.parametrize(
    ("question", "cure"),
    [
        ({"quantile": 0.1, "level": 0.05}, "level=0.95"),
        ({"time": 8760, "require_reliability": 0.01}, "require_reliability=0.99"),
        ({"quantile": 0.9, "require_life": 10000}, "quantile=0.1"),
        ({"quantile": 0.9, "level": 0.6}, None),
        ({"quantile": 0.5, "require_life": 10000}, None),
    ],
)
def test_a_share_that_is_given_as_its_complement_is_doubted(question, cure):
    fit = ba.fit(MOTORETTES, "weibull", ARRHENIUS, checks=False, seed=1)
    prediction = fit.predict({"celsius": 130}, methods="wald", **question)
    doubts = [warning.message for warning in prediction.warnings if warning.code == "doubtful_question"]
    assert [cure in message for message in doubts] == ([True] if cure else [])
    assert ("wrong way round" in prediction.answer) == bool(cure)


@pytest.mark.parametrize(
    ("sheet", "options", "doubted"),
    [
        (MOTORETTES, {"where": "status=failed"}, True),
        (MOTORETTES, {"where": "status!=censored"}, True),
        (CODED, {"where": "status=1", "failed": 1}, True),
        (MODES, {"where": "mode=seal"}, True),
        (MOTORETTES, {"where": "celsius!=220"}, False),
        (MOTORETTES.replace({"censored": "void"}), {"where": "status!=void"}, False),
    ],
)
def test_keeping_only_the_failures_is_doubted(sheet, options, doubted):
    assert ("doubtful_column" in codes(ba.fit(sheet, "weibull", ARRHENIUS, checks=False, **options))) == doubted
