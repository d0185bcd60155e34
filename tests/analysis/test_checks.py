import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesalt as ba
from bayesalt.analysis.sensitivity import prior_draws
from bayesalt.analysis.verdicts import Evidence, judged
from bayesalt.responses.lives.nonparametric import share_failed
from bayesalt.responses.lives.predictive import predictive

from oracles import ARRHENIUS, DATA, EXAMPLES, MOTORETTES, USE, codes, motorettes


def checks(fit, use=None):
    return fit.checks(use).set_index("name")


def test_likelihood_ratios_match_normal_theory():
    logs, x = (
        np.random.default_rng(1).normal([[3], [2.9], [1]], [[0.2], [0.2], [0.9]], (3, 15)),
        np.repeat([1.0, 2, 3], 15),
    )
    found = checks(ba.fit({"time": np.exp(logs.ravel()), "x": x}, "lognormal", {"x": "exponential"}, seed=1), {"x": -3})
    within, line = logs.var(axis=1), np.var(logs.ravel() - np.polyval(np.polyfit(x, logs.ravel(), 1), x))
    shape, relation = 45 * np.log(within.mean()) - 15 * np.log(within).sum(), 45 * np.log(line / within.mean())
    assert found.statistic[["common shape", "life-stress relation", "extrapolation"]].tolist() == pytest.approx(
        [shape, relation, 2]
    )
    # The relation has an exact F test, which Bartlett's correction must approach.
    exact = stats.f(1, 42).sf(42 * (line / within.mean() - 1))
    assert stats.norm.isf(found.p_value["life-stress relation"]) == pytest.approx(stats.norm.isf(exact), rel=0.1)
    assert found.passed[["common shape", "life-stress relation", "extrapolation"]].tolist() == [False, False, None]


def test_controls_that_all_survive_do_not_hide_an_extrapolation():
    data = {"time": [9, 7, 8, 2, 3, 10], "status": [*"FFFFFS"], "count": [1] * 5 + [20], "x": [5, 5, 5, 7, 7, 1]}
    fit = ba.fit(data, "weibull", {"x": "exponential"}, seed=1)
    between, within, beyond = (checks(fit, {"x": x}).loc["extrapolation"] for x in (2, 6, -2))
    assert (between.statistic, within.statistic, beyond.statistic) == pytest.approx((3 / 2, 0, 3 / 6))
    assert "below the lowest tested with a failure, 5." in between.verdict and between.passed is None
    assert "below the lowest tested, 1." in beyond.verdict and within.passed


def test_a_corner_that_was_not_tested_is_an_extrapolation():
    data = {"time": [9, 7, 8, 6, 2, 3], "x": [0, 0, 4, 4, 4, 4], "y": [20, 20, 10, 10, 20, 20]}
    fit = ba.fit(data, "weibull", {"x": "exponential", "y": "exponential"}, seed=1)
    corner, edge, tested = (checks(fit, {"x": x, "y": y}).loc["extrapolation"] for x, y in ((0, 10), (2, 15), (4, 10)))
    assert corner.statistic == pytest.approx(np.sqrt(0.5))  # from a unit square's corner to its diagonal
    assert corner.passed is None and edge.passed and tested.passed
    assert "their combination lies outside" in str(fit.predict({"x": 0, "y": 10}, methods="wald"))


def test_a_condition_that_use_is_compared_with_is_held_against_the_test_too():
    fit = motorettes(checks=False)
    near, far, in_kelvin = (
        fit.predict({"celsius": 180}, versus={"celsius": other}, methods="wald") for other in (190, 100, 453)
    )
    assert "Use lies" not in str(near).split("Answer")[1] and "50 °C below the coolest test" in str(far)
    assert ["far_use" in codes(answer) for answer in (far, in_kelvin)] == [False, True]


def test_a_solved_stress_that_is_only_a_bound_is_held_against_the_test():
    fit = ba.fit(EXAMPLES / "data/qualification.csv", "exponential", ARRHENIUS, fix={"Ea": 0.7})
    answer = fit.predict(solve="celsius", life="100y", quantile=0.01, bound="lower", methods="exact")
    bound = answer.table.query("quantity == 'stress'")["lower"].item()
    assert f"Use lies {125 - bound:.0f} °C below the coolest test" in " ".join(str(answer).split())


def test_a_level_that_ran_at_one_stress_is_extrapolated_to_another():
    data = {"time": [9, 7, 2, 3, 4, 5], "x": [0, 0, 4, 4, 4, 4], "maker": [*"AAAABB"]}
    fit = ba.fit(data, "weibull", {"x": "exponential", "maker": "factor"}, seed=1)
    passed = [
        checks(fit, {"x": x, "maker": maker}).passed["extrapolation"] for x, maker in ((1, "A"), (1, "B"), (4, "B"))
    ]
    assert passed == [True, None, True]


@pytest.mark.parametrize("scheme", [{"end": 3.0}, {"inspections": [0.3, 0.6, 1, 1.5, 2, 3]}])
def test_goodness_of_fit_tells_the_wrong_family_and_spares_the_right_one(scheme):
    def p_value(family, seed):
        data = ba.simulate(
            {"dist": "lognormal", "truth": {"scale": 1.0, "sigma": 1.0}, "test": {"units": 500, **scheme}}, seed=seed
        )
        return checks(ba.fit(data, family, seed=seed)).p_value["goodness of fit"]

    assert p_value("weibull", 0) < 0.01
    assert stats.kstest([p_value("lognormal", seed) for seed in range(8)], "uniform").pvalue > 0.001


def test_each_check_states_its_share_of_the_false_alarms():
    found = checks(motorettes()).loc[["common shape", "life-stress relation", "goodness of fit"]]
    assert found.fails_below.tolist() == pytest.approx([0.046 * 3 / 5, 0.046 / 5, 0.046 / 5])
    assert found.passed.tolist() == (found.p_value >= found.fails_below).tolist()


def test_a_pass_with_a_small_p_value_names_its_limit():
    def verdict(p_value):
        evidence = Evidence(1.0, p_value, f"p = {p_value}", "Fine", "Poor", "Refit.")
        return judged("any", evidence, 0.01, motorettes()._analysis).verdict

    assert verdict(0.02) == "Fine (p = 0.02; this check fails below 0.01)."
    assert [verdict(0.2), verdict(0.002)] == ["Fine (p = 0.2).", "Poor (p = 0.002). Refit."]


def test_failures_at_one_stress_pass_no_check_and_their_bound_has_a_caution():
    def fitted(at_the_middle):
        time = [1, 1, 1, 0.3, 0.45, 0.5, 0.62, 0.7, 0.8, 0.85, 0.95, *at_the_middle]
        x, more = [0, 0.5, *[1] * 9, *[0.5] * len(at_the_middle)], len(time) - 3
        data = {"time": time, "status": [*"SSS", *"F" * more], "count": [12, 12, 4, *[1] * more], "x": x}
        return ba.fit(data, "weibull", {"x": "exponential"}, seed=1)

    def said(fit):
        return " ".join(str(fit.predict({"x": -1}, quantile=0.1, methods="profile")).split())

    one, two = fitted([]), fitted([0.6, 0.8, 0.9])
    assert checks(one).passed.tolist() == [None] * 4
    assert checks(two).passed["common shape"]
    assert "often too hopeful" in said(one)
    assert "often too hopeful" not in said(two)


def test_a_check_that_cannot_run_says_why():
    found = checks(
        ba.fit(
            DATA / "light_bulbs.csv",
            "weibull",
            {"volts": "exponential"},
            profile=DATA / "light_bulbs_profile.csv",
            seed=1,
        )
    )
    assert found.passed["life-stress relation"] is None
    assert "one more level" in found.verdict["life-stress relation"]


def test_a_check_has_one_limit_whether_or_not_a_method_resamples():
    fit = ba.fit(DATA / "motorettes.csv", "lognormal", {"celsius": "arrhenius"}, seed=1, resamples=99)
    for method in ("wald", "percentile"):
        checks = fit.predict(methods=method).to_dict()["checks"]
        (shape,) = (check for check in checks if check["name"] == "common shape")
        assert shape["fails_below"] == pytest.approx((0.05 - 0.004) * 3 / 5)


def test_loo_matches_exact_refits_of_grouped_rows():
    time, failed, count = np.array([5.0, 20, 60, 9000, 80]), np.array([1, 1, 1, 1, 0]), np.array([3, 2, 4, 1, 6])
    fit = ba.fit(
        {"time": time, "status": np.where(failed, "F", "S"), "count": count},
        "exponential",
        prior="flat",
        seed=1,
        draws=4000,
    )
    # Without one unit the rate is gamma, and that unit's predictive density is Lomax.
    law = stats.lomax(count @ failed - failed, scale=count @ time - time)
    assert fit.loo().elpd == pytest.approx(count @ np.where(failed, law.logpdf(time), law.logsf(time)), abs=0.25)
    assert fit.loo().refitted == 1  # a row's Pareto k is its share of the time on test, and the longest has 0.92


def test_loo_matches_arviz_on_single_units():
    import arviz as az

    fit = motorettes()
    found = az.loo(fit.idata)
    assert fit.loo().elpd == pytest.approx(getattr(found, "elpd", None) or found.elpd_loo, abs=0.05)


def test_loo_of_many_rows_matches_the_exponentials_closed_form():
    time = np.random.default_rng(1).exponential(size=12_000)
    count, others = len(time), time.sum() - time
    exact = np.log(count - 1) + (count - 1) * np.log(others) - count * np.log(time.sum())  # a Lomax density
    loo = ba.fit({"time": time, "status": ["F"] * count}, "exponential", seed=1).loo()
    assert loo.elpd == pytest.approx(exact.sum(), abs=0.1)
    assert loo.p_loo == pytest.approx(1, abs=0.1)


def test_prior_draws_and_predictive_counts():
    analysis = ba.fit(
        {"time": [1, 2, 3], "status": [*"FFS"], "count": [1, 1, 8]}, "exponential", prior={"scale": (2, 50)}, seed=1
    )._analysis
    points = prior_draws(analysis)
    scales = np.exp(analysis.model.theta(points)[:, 0])
    assert [(scales < 2).mean(), (scales < 50).mean()] == pytest.approx([0.025, 0.975], abs=0.012)
    found = predictive(analysis, points)
    assert found.observed[-1] == 2
    assert found.simulated[:, -1].mean() == pytest.approx(10 * -special.expm1(-3 / scales).mean(), abs=0.4)


def test_predictive_counts_of_a_large_test_follow_the_race_between_failing_and_leaving():
    life, leave = np.random.default_rng(1).exponential([[2.0], [1.0]], (2, 8000))
    sheet = {"time": np.minimum(life, leave), "status": np.where(life < leave, "F", "S")}
    analysis = ba.fit(sheet, "exponential", seed=1)._analysis
    found = predictive(analysis, np.tile(analysis.mle.point, (100, 1)))
    np.testing.assert_array_equal(found.observed, (life[life < leave] <= found.times[:, None]).sum(axis=1))
    failing, leaving = np.array([(life < leave).sum(), (life > leave).sum()]) / sheet["time"].sum()
    expected = 8000 * failing / (failing + leaving) * -np.expm1(-(failing + leaving) * found.times)
    np.testing.assert_allclose(found.simulated.mean(axis=0), expected, atol=20)  # half of one test's spread


def test_kaplan_meier_matches_scipy():
    time, failed = np.array([1.0, 2, 2, 3, 5, 5, 8]), np.array([1, 1, 0, 1, 1, 0, 1], bool)
    times, shares = share_failed(time, np.where(failed, time, np.inf), np.zeros(7), np.ones(7))
    np.testing.assert_allclose(shares, stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).cdf.evaluate(times))


def test_turnbull_is_isotonic_regression_for_current_status_data():
    # At times 1, 2 and 3, the shares found failed are 3/10, 1/10 and 6/10; the first two pool to 0.2.
    lower, upper = np.array([0, 0, 0, 1, 2, 3.0]), np.array([1, 2, 3, np.inf, np.inf, np.inf])
    times, shares = share_failed(lower, upper, np.zeros(6), np.array([3, 1, 6, 7, 9, 4.0]))
    assert dict(zip(times, shares, strict=True)) == pytest.approx({1: 0.2, 3: 0.6}, abs=1e-5)


def test_comparison_ranks_predicts_and_averages():
    result = ba.compare(
        MOTORETTES, ["exponential", "lognormal", "weibull"], {"celsius": ["arrhenius", "logit"]}, use=USE, seed=1
    )
    table = result.table.set_index("model")
    true_row = table.loc["lognormal, arrhenius"]
    assert list(table.index[:3]) == ["weibull, arrhenius", "lognormal, arrhenius", "exponential, arrhenius"]
    assert [true_row.aicc, true_row.bic, true_row["B10 mle"]] == pytest.approx(
        [297.0746 + 6 + 24 / 36, 297.0746 + 3 * np.log(40), 21937.7], rel=1e-5
    )
    assert table.note[3:].str.contains("between 0 and 1").all()
    np.testing.assert_allclose(table.weight[:3], special.softmax(table.elpd_loo[:3]))
    assert table.B10[:2].min() * 0.98 < result.averaged.estimate[0] < table.B10[:2].max()


def test_comparison_warns_when_close_models_predict_far_apart():
    data = pd.read_csv(MOTORETTES).query("celsius in (170, 220)")
    assert "models_disagree" in codes(
        ba.compare(data, "weibull", {"celsius": ["arrhenius", "exponential"]}, use={"celsius": 40}, seed=1)
    )
    with pytest.raises(ba.InputError, match="no column"):
        ba.compare(data.drop(columns="celsius"), stress=ARRHENIUS)


def test_a_prior_with_no_finite_total_is_not_drawn_from_a_handful_of_draws():
    fit = ba.degrade(
        EXAMPLES / "data/bond_strength.csv",
        value="strength",
        fails_at="50%",
        path="power",
        stress={"celsius": "arrhenius"},
        draws=200,
        checks=False,
        seed=1,
    )
    (curve,) = fit.plot("prior-posterior", quantity="start").lines
    assert curve.get_label() == "prior: too wide to draw" and not len(curve.get_xdata())
