"""A fixed value or a prior that the data reject must not decide the answer in silence."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesalt as ba

from oracles import ARRHENIUS, EXAMPLES, codes

X = np.repeat([0.0, 0.5, 1.0], 6)
LOGS = 3 - 2 * X + 0.4 * np.random.default_rng(1).normal(size=18)
DATA, STRESS = {"time": np.exp(LOGS), "x": X}, {"x": "exponential"}
LINE = stats.linregress(-X, LOGS)


def message(answer, code):
    (text,) = [notice.message for notice in answer.warnings if notice.code == code]
    return text


@pytest.mark.parametrize("p_value", [1e-6, 0.004, 0.006, 0.5])
def test_a_fixed_slope_is_judged_as_by_students_t(p_value):
    fixed = LINE.slope + LINE.stderr * stats.t(16).isf(p_value / 2)
    checks = ba.fit(DATA, "lognormal", STRESS, fix={"x": fixed}, seed=1).checks().set_index("name")
    assert ("fixed values" in checks.index) == (p_value < 0.005)
    if p_value < 0.005:
        assert checks.p_value["fixed values"] == pytest.approx(p_value, rel=1e-4)
        assert f"by themselves give {LINE.slope:.3g}" in checks.verdict["fixed values"]


@pytest.mark.parametrize("p_value", [1e-6, 0.004, 0.006, 0.5])
def test_a_range_is_judged_by_its_prior_predictive_chance(p_value):
    # With sigma known, the fitted slope is normal about the range's middle, with the sum of the two variances.
    middle = LINE.slope - stats.norm.isf(p_value / 2) * np.hypot(0.4 / np.sqrt(18 * X.var()), 0.2)
    prior = {"x": stats.norm(middle, 0.2).interval(0.95)}
    answer = ba.fit(DATA, "lognormal", STRESS, fix={"sigma": 0.4}, prior=prior).predict({"x": -1}, methods="laplace")
    assert ("prior_conflict" in codes(answer)) == (p_value < 0.005)
    if p_value < 0.005:
        assert float(re.search(r"p = ([^)]+)", message(answer, "prior_conflict"))[1]) == pytest.approx(
            p_value, rel=0.05
        )
        assert "Do not rely on this yet: the data contradict the prior" in answer.to_dict()["answer"]


def test_a_prior_that_no_method_uses_is_not_judged():
    fit = ba.fit(DATA, "lognormal", STRESS, prior={"x": (5, 6)}, seed=1)
    assert "prior_conflict" not in codes(fit.predict({"x": -1}, methods="profile"))


def test_the_range_that_is_wrong_is_named_among_several():
    for prior, wrong in (({"x": (5, 6), "sigma": (0.2, 0.6)}, "x"), ({"x": (1, 3), "sigma": (2, 2.5)}, "sigma")):
        answer = ba.fit(DATA, "lognormal", STRESS, prior=prior, seed=1).predict({"x": -1}, methods="laplace")
        assert f"range for {wrong}," in message(answer, "prior_conflict")


def test_ranges_that_conflict_only_together_are_caught_at_one_tested_stress():
    data = {"time": np.exp(LOGS[X == 1]), "x": X[X == 1]}
    for life, conflicts in (((10, 40), False), ((4000, 6000), True)):
        fit = ba.fit(data, "lognormal", STRESS, prior={"x": (1.8, 2.2), "B50(x=0)": life}, seed=1)
        answer = fit.predict({"x": 0}, methods="laplace")
        assert ("prior_conflict" in codes(answer)) == conflicts
    assert "ranges for x and B50 when they are taken together" in message(answer, "prior_conflict")


@pytest.mark.parametrize("dist", ["weibull", "auto"])
def test_a_wrong_slope_gets_one_caution_that_names_it(dist):
    answer = ba.fit(DATA, dist, STRESS, fix={"x": 4}, seed=1).predict({"x": -1}, methods="profile")
    failed = [check["name"] for check in answer.to_dict()["checks"] if check["passed"] is False]
    assert failed[:2] == ["fixed values", "life-stress relation"]
    assert "reject the fixed value x = 4," in message(answer, "model_check")


def test_a_fault_that_freeing_would_not_cure_keeps_its_warning():
    fanning_out = {"time": np.exp(3 - 2 * X + (LOGS - 3 + 2 * X) * 20**X / 10), "x": X}
    answer = ba.fit(fanning_out, "lognormal", STRESS, fix={"x": 4}, seed=1).predict({"x": -1}, methods="wald")
    cautions = " ".join(notice.message for notice in answer.warnings)
    assert "reject the fixed value x = 4," in cautions and "The shape differs" in cautions


def test_a_spread_between_lots_that_is_fixed_too_low_is_caught():
    lots = {"dist": "weibull", "stress": ARRHENIUS, "lot": "lot"}
    for spread, codes_wanted in ((0.3, []), (0.01, ["model_check"])):
        fit = ba.fit(EXAMPLES / "data/lots.csv", **lots, fix={"lot_sd": spread}, seed=1)
        assert codes(fit.predict({"celsius": 70}, methods="wald")) == codes_wanted


def test_a_wrong_shape_is_caught_with_no_resampling():
    answer = ba.fit(DATA, "weibull", STRESS, fix={"x": 2, "shape": 1}).predict({"x": -1}, methods="wald")
    assert "reject the fixed value shape = 1," in message(answer, "model_check")


def test_a_test_at_one_stress_cannot_reject_an_energy():
    fit = ba.fit(EXAMPLES / "data/qualification.csv", "exponential", ARRHENIUS, fix={"Ea": 3.0})
    assert "model_check" not in codes(fit.predict({"celsius": 55}))


def test_a_comparison_gives_the_same_warning_and_says_how_far_use_lies():
    models = {"dist": ["weibull", "lognormal"], "stress": STRESS, "use": {"x": -1}, "draws": 200, "seed": 1}
    comparison = ba.compare(DATA, **models, prior={"x": (5, 6)})
    assert "range for x, 5 to 6" in message(comparison, "prior_conflict")
    assert "Use lies at x = -1, below the lowest tested, 0." in " ".join(str(comparison).split())
    assert "prior_conflict" not in codes(ba.compare(DATA, **models, prior={"x": (5, 6)}, methods="profile"))


def test_what_ignores_the_prior_does_not_pass_for_the_answer(tmp_path):
    def asked(dist, **prior):
        fit = ba.fit(DATA, dist, STRESS, **prior, draws=200, seed=1)
        return fit.predict({"x": -1}, methods=["posterior", "profile"])

    def headline(answer):
        answer.report(tmp_path / "report.html")
        return (tmp_path / "report.html").read_text("utf-8").split('id="headline"')[1].split("</section>")[0]

    prior = {"x": (1.5, 2.5)}
    assert "from the data alone;" in " ".join(str(asked("weibull", prior=prior)).split())
    assert "from the data alone" not in " ".join(str(asked("weibull")).split())
    assert "The plausible candidates" in headline(asked("auto"))
    assert "Life against stress" in headline(asked("auto", prior=prior))


def test_a_fixed_start_is_judged_only_by_readings_at_time_0():
    data = pd.read_csv(EXAMPLES / "data/bond_strength.csv")
    wear = {"value": "strength", "path": "sqrt", "fails_at": 12, "stress": ARRHENIUS, "fix": {"start": 40}}
    with_unaged, aged = (ba.degrade(rows, **wear).checks() for rows in (data, data[data["hours"] > 0]))
    assert "fixed values" in with_unaged["name"].tolist() and "fixed values" not in aged["name"].tolist()
    assert not aged.set_index("name").passed["lack of fit"]
