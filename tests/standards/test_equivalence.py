"""Equivalent times, against the laws written out by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesalt as ba

K = 8.617333262e-5
HEAT = {"stress": {"celsius": "arrhenius"}, "test": {"celsius": 130}}


def arrhenius(energy, use, test=130):
    return np.exp(energy / K * (1 / (use + 273.15) - 1 / (test + 273.15)))


def values(result, column="estimate"):
    return result.table.set_index("quantity")[column].to_dict()


@pytest.mark.parametrize(
    ("relation", "coefficient", "factor"),
    [
        ("arrhenius", 0.55, arrhenius(0.55, 40)),
        ("eyring", 0.55, arrhenius(0.55, 40) * 403.15 / 313.15),
        ("q10", 1.8, 1.8**9),
        ("power", 2.5, (130 / 40) ** 2.5),
        ("exponential", 0.03, np.exp(0.03 * 90)),
        ("reciprocal", 100, np.exp(100 / 40 - 100 / 130)),
        ("geometric", 1.05, 1.05**90),
        ("factor", 7, 7),
    ],
)
def test_each_relation_gives_its_factor(relation, coefficient, factor):
    found = ba.equivalent(
        {"celsius": relation},
        fix={"celsius": coefficient},
        use={"celsius": 40},
        test={"celsius": 130},
        life=9000,
        test_time=50,
    )
    assert values(found) == pytest.approx({"acceleration": factor, "test_time": 9000 / factor, "use_time": 50 * factor})
    counts_from_freezing = relation in ("power", "reciprocal")
    assert [warning.code for warning in found.warnings] == (["doubtful_relation"] if counts_from_freezing else [])


def test_a_named_model_finds_its_columns_and_a_time_is_echoed():
    found = ba.equivalent(
        model="peck",
        fix={"Ea": 0.8, "n": 2.7},
        use={"celsius": 30, "rh": 60},
        test={"celsius": 130, "rh": 85},
        life="5y",
    )
    assert values(found)["test_time"] == pytest.approx(43_800 / arrhenius(0.8, 30) / (85 / 60) ** 2.7)
    assert "To stand for 5 y in use" in found.answer and found.to_dict()["time_unit"] == "h"


def test_a_mission_adds_up_its_steps_and_ramps_and_is_its_own_life():
    mission = pd.DataFrame({"duration": [700, 300], "celsius": [30, 60], "celsius end": [30, 110]})
    found = ba.equivalent(**HEAT, fix={"Ea": 0.6}, use_profile=mission)
    ramp = integrate.quad(lambda time: 1 / arrhenius(0.6, 60 + time / 6), 0, 300)[0]
    total = 700 / arrhenius(0.6, 30) + ramp
    assert values(found)["test_time"] == pytest.approx(total)
    assert f"{100 * ramp / total:.1f}%" in str(found)


def test_ranges_give_the_interval_of_a_normal_log_factor():
    one = ba.equivalent(**HEAT, prior={"Ea": (0.4, 0.8)}, use={"celsius": 50})
    assert one.table.loc[0, ["lower", "estimate", "upper"]].tolist() == pytest.approx(
        arrhenius(np.array([0.4, 0.6, 0.8]), 50), rel=1e-4
    )
    conditions = {"use": {"celsius": 50, "volts": 3}, "test": {"celsius": 130, "volts": 5}, "level": 0.8, "seed": 1}
    two = ba.equivalent({"celsius": "arrhenius", "volts": "power"}, prior={"Ea": (0.4, 0.8), "n": (2, 6)}, **conditions)
    half = np.hypot(np.log(arrhenius(0.2, 50)), 2 * np.log(5 / 3)) * stats.norm.ppf(0.9) / stats.norm.ppf(0.975)
    assert values(two, "upper")["acceleration"] == pytest.approx(
        arrhenius(0.6, 50) * (5 / 3) ** 4 * np.exp(half), rel=0.02
    )


def test_a_milder_test_and_a_sign_from_another_convention_are_warned_of():
    assert [it.code for it in ba.equivalent(**HEAT, fix={"Ea": 0.7}, use={"celsius": 150}).warnings] == ["milder_test"]
    damp = {
        "stress": {"celsius": "arrhenius", "RH": "power"},
        "use": {"celsius": 40, "RH": 50},
        "test": {"celsius": 130, "RH": 85},
    }
    found = ba.equivalent(**damp, fix={"Ea": 0.7, "RH": -3})
    assert values(found)["acceleration"] == pytest.approx(arrhenius(0.7, 40) * (50 / 85) ** 3)
    assert "change the sign" in found.warnings[0].message


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--stress celsius:arrhenius", '"celsius" is not given'),
        ("--stress celsius:auto --fix celsius=1", "name one"),
        ("--stress celsius:arrhenius --fix Ea=0.7 --prior celsius=0.5..0.9", "twice"),
        ("--stress celsius:arrhenius --fix Ea=0.7 --fix intercept=3", "only the coefficients"),
        ("--stress celsius:arrhenius --fix Ea=7000", "check the coefficients"),
        ("--stress celsius:q10 --fix Q10=-2", "cannot be -2"),
        ("--stress celsius:arrhenius --fix Ea=0.7 --life 0", "above 0"),
    ],
)
def test_bad_input_is_refused_by_name(cli, flags, words):
    run = cli("equivalent", *flags.split(), "--use", "celsius=40", "--test", "celsius=130")
    assert run.code == 2 and words in run.err


def test_it_is_a_job_with_a_report(cli, tmp_path):
    flags = "--stress celsius:q10 --prior Q10=1.8..2.5 --use celsius=25 --test celsius=55 --life 700d --json -"
    typed = cli("equivalent", *flags.split(), "--save-job", "job.toml", "--report", "r.html", "--notes", "Pouch <b>")
    assert cli("run", "job.toml", "--json", "-").json == typed.json
    assert "Pouch &lt;b&gt;" in (tmp_path / "r.html").read_text("utf-8")
    assert "test time for 700 d" in str(ba.run("job.toml", life="700d")) and typed.json["time_unit"] == "days"


@pytest.mark.parametrize(("energy", "ending"), [(0.7, "on test as in use."), (67, "may be in another unit.")])
def test_a_doubt_stands_in_the_answer_as_it_does_for_a_fit(energy, ending):
    asked = {"use": {"celsius": 55}, "test": {"celsius": 60}, "life": 1000}
    assert ba.equivalent(stress={"celsius": "arrhenius"}, fix={"Ea": energy}, **asked).answer.endswith(ending)
