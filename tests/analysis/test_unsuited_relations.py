"""A relation on the wrong scale is doubted in a fit, a plan and an equivalent time."""

import tomllib

import pandas as pd
import pytest

import bayesalt as ba

from oracles import EXAMPLES, MOTORETTES, codes

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")


def fitted(header, relation, shift=0):
    data = pd.read_csv(MOTORETTES).eval(f"celsius = celsius + {shift}").rename(columns={"celsius": header})
    return ba.fit(data, "weibull", {header: relation}, checks=False)


@pytest.mark.parametrize(
    ("header", "relation", "cure"),
    [
        ("celsius", "power", "arrhenius"),
        ("Tj (C)", "reciprocal", "arrhenius"),
        ("Temp", "reciprocal", "arrhenius:C"),
        ("x", "power:F", "arrhenius:F"),
        ("ΔT (°C)", "arrhenius", "power"),
        ("temp rise (K)", "eyring", "power"),
        ("level (dB)", "power", "exponential"),
    ],
)
def test_the_cure_that_is_named_ends_the_doubt(header, relation, cure):
    (message,) = [each.message for each in fitted(header, relation).warnings if each.code == "doubtful_relation"]
    assert f'stress={{"{header}": "{cure}"}}' in message
    assert "doubtful_relation" not in codes(fitted(header, cure))


@pytest.mark.parametrize(
    ("header", "relation", "shift"),
    [
        ("kelvin", "reciprocal", 273.15),
        ("Temp", "power", 273.15),
        ("celsius", "exponential", 0),
        ("celsius", "factor", 0),
        ("ΔT (°C)", "q10", 0),
        ("stress C", "power", 0),
        ("discharge rate (C)", "power", 0),
    ],
)
def test_a_relation_that_suits_is_not_doubted(header, relation, shift):
    assert "doubtful_relation" not in codes(fitted(header, relation, shift))


def test_the_doubt_stands_in_the_answer():
    answer = fitted("celsius", "reciprocal").predict({"celsius": 130}, methods="wald").answer
    assert "Do not rely on this yet: a relation does not suit its stress" in answer


@pytest.mark.parametrize(
    ("header", "sign", "relation", "is_doubted"),
    [("Vg", -1, "auto", True), ("Vg", 1, "auto", False), ("Vg", -1, "exponential", False), ("dBm", -1, "auto", False)],
)
def test_auto_is_doubted_where_a_minus_sign_rules_out_the_power_law(header, sign, relation, is_doubted):
    data = pd.read_csv(MOTORETTES).eval(f"celsius = celsius * {sign} / 50").rename(columns={"celsius": header})
    result = ba.fit(data, "weibull", {header: relation}, checks=False).predict({header: 2.5 * sign}, methods="profile")
    assert ("doubtful_relation" in codes(result)) == is_doubted
    assert ('Only "weibull, exponential" is left' in str(result)) == is_doubted


def test_a_plan_and_an_equivalent_time_have_the_doubt():
    spec = tomllib.loads((EXAMPLES / "plans/demonstration.toml").read_text())
    assert "doubtful_relation" in codes(
        ba.plan(spec | {"stress": {"celsius": "power"}, "values": {"shape": 2, "n": 4}})
    )
    law = {"stress": {"celsius": "power"}, "fix": {"n": 4}, "test": {"celsius": 125}, "use": {"celsius": 55}}
    assert codes(ba.equivalent(**law)) == ["doubtful_relation"]
