"""A mission, a profile or a field's sheet that does not agree with the test's sheet."""

import pandas as pd
import pytest

import bayesalt as ba

from oracles import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")
LAB = pd.read_csv(EXAMPLES / "data/lab.csv").rename(columns={"celsius": "temp"})
HEAT = {"temp": "arrhenius:C"}


@pytest.fixture
def written(tmp_path):
    def write(text):
        (path := tmp_path / "second.csv").write_text(text, "utf-8")
        return path

    return write


def b10(**question):
    return ba.fit(LAB, "weibull", HEAT, checks=False).quantile(0.1, methods="wald", **question)["estimate"].item()


def doubts(fit):
    return " ".join(warning.message for warning in fit.warnings if warning.code == "doubtful_column")


@pytest.mark.parametrize("mission", ["share,temp\n%,°F\n70,77\n30,113", "share,temp\n70,298 K\n30,318 K"])
def test_a_mission_in_another_unit_is_refused(mission, written):
    with pytest.raises(ba.InputError, match="the model takes it in C"):
        b10(use_profile=written(mission))
    with pytest.raises(ba.InputError, match="the model takes it in C"):
        ba.equivalent(HEAT, fix={"Ea": 0.7}, use_profile=written(mission), test={"temp": 125}, life=1000)


def test_a_mission_may_state_the_same_unit(written):
    assert b10(use_profile=written("share,temp\n70,50 °C\n30,50 °C")) == pytest.approx(b10(use={"temp": 50}))


def test_a_prefix_makes_another_unit(written):
    lives = {"hours": [900, 700, 300, 220], "stress": ["200 V", "200 V", "300 V", "300 V"]}
    fit = ba.fit(lives, "weibull", {"stress": "power"}, checks=False)
    with pytest.raises(ba.InputError, match="is in kV"):
        fit.quantile(0.1, use_profile=written("share,stress\n50,0.1 kV\n50,0.2 kV"), methods="wald")


@pytest.mark.parametrize(
    ("mission", "words"),
    [
        ("duration,unit,temp\n22,h,25\n90,min,45", "write each column in one unit"),
        ("duration,repeats,temp\n22,1,25\n1,20,45", "multiply each duration"),
    ],
)
def test_a_column_that_would_change_the_durations_is_refused(mission, words, written):
    with pytest.raises(ba.InputError, match=words):
        b10(use_profile=written(mission))


def test_a_profile_gives_its_unit_of_time_to_lives_that_have_none(written):
    profile = written("duration (min),volts\n96,2.25\n44,2.44")
    fit = ba.fit(EXAMPLES / "data/light_bulbs.csv", "weibull", {"volts": "power"}, profile=profile, time_unit="h")
    assert "its times are in min" in doubts(fit)


def test_a_field_in_another_unit_is_refused(written):
    with pytest.raises(ba.InputError, match='field: "temp" is in °F'):
        ba.fit(LAB, "weibull", HEAT, field=written("hours,status,count,temp\n3000,F,1,122°F\n8000,S,900,122°F"))


@pytest.mark.parametrize(("survivors", "doubted"), [(0, True), (900, False)])
def test_returns_with_no_survivors_are_doubted(survivors, doubted, written):
    field = written(f"hours,status,count,temp\n3000,F,1,50\n5000,F,2,50\n8000,S,{survivors},50")
    assert ("still in service" in doubts(ba.fit(LAB, "weibull", HEAT, field=field, checks=False))) == doubted
