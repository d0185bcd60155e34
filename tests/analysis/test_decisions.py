"""Verdicts, longer tests, the field, thermal indices and incidences, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesalt as ba

from oracles import EXAMPLES

K, B10 = 8.617333262e-5, -np.log(0.9)
UNITS, END, FAILURES = 40, 1000, np.array([150.0, 420, 610, 880])
EXPOSURE = FAILURES.sum() + (UNITS - 4) * END
LIVES = pd.DataFrame(
    {"hours": [*FAILURES, END], "status": ["failed"] * 4 + ["censored"], "count": [1] * 4 + [UNITS - 4]}
)
MOTORETTES = EXAMPLES / "data/motorettes.csv"


def rate_posterior(failures=4, exposure=EXPOSURE):
    """Under the flat prior, which is flat in the log of the rate."""
    return stats.gamma(failures, scale=1 / exposure)


@pytest.fixture(scope="module")
def fit():
    return ba.fit(LIVES, "exponential", prior="flat", seed=1)


def test_the_verdict_turns_at_the_one_sided_chi_square_bounds(fit):
    lower, upper = B10 * 2 * EXPOSURE / stats.chi2.ppf([0.9, 0.1], [10, 8])
    for life, verdict in [
        (0.999 * lower, "shown"),
        (1.001 * lower, "undecided"),
        (0.999 * upper, "undecided"),
        (1.001 * upper, "refuted"),
    ]:
        found = fit.predict(quantile=0.1, require_life=life, level=0.9, methods="exact").requirement
        assert found["verdict"] == verdict
        assert found["probability"] == pytest.approx(rate_posterior().cdf(B10 / life), abs=0.025)
        same = fit.predict(time=life, require_reliability=0.9, level=0.9, methods="exact").requirement
        assert (same["verdict"], same["probability"]) == (verdict, pytest.approx(found["probability"]))


def futures(time, count=40_000):
    """Give the failures and the exposure at the end of tests that run longer."""
    rng = np.random.default_rng(0)
    lives = rng.exponential(size=(count, UNITS - 4)) / rate_posterior().rvs((count, 1), random_state=rng)
    return 4 + (lives < time).sum(axis=1), EXPOSURE + np.minimum(lives, time).sum(axis=1)


@pytest.mark.parametrize("method", ["exact", "profile", "posterior"])
def test_a_longer_test_brings_the_failures_and_the_verdicts_of_its_closed_form(fit, method):
    (found,) = fit.predict(quantile=0.1, require_life=600, extend=2000, methods=method).extensions
    (failures, exposure), rate = futures(2000), B10 / 600
    deviance = 2 * (failures * np.log(failures / exposure / rate) - failures + rate * exposure)
    shown = {
        "exact": rate * exposure >= stats.chi2.ppf(0.95, 2 * failures + 2) / 2,
        "profile": np.sign(rate - failures / exposure) * np.sqrt(deviance) >= stats.norm.ppf(0.95),
        "posterior": rate_posterior(failures, exposure).cdf(rate) >= 0.95,
    }[method]
    assert found["method"] == method and found["probability_shown"] == pytest.approx(shown.mean(), abs=0.05)
    least, most = found["probability_shown_range"]
    assert least <= found["probability_shown"] <= most and (least == most or method == "posterior")
    assert found["failures"]["expected"] == pytest.approx(36 * (1 - (1 + 2000 / EXPOSURE) ** -4), rel=0.06)
    likely = np.median(B10 / rate_posterior(failures, exposure).ppf(0.975))
    assert found["intervals"][0]["lower"] == pytest.approx(likely, rel=0.12)


def test_futures_that_end_at_the_requirement_are_too_near_to_call(fit):
    bound = B10 / rate_posterior(4, EXPOSURE).ppf(0.95)
    found = fit.predict(quantile=0.1, require_life=bound, extend=1e-3, methods="posterior")
    assert found.extensions[0]["probability_shown_range"] == [0, 1]
    assert "too near it to call" in " ".join(str(found).split())


@pytest.mark.parametrize("dist", ["weibull", "auto"])
def test_two_failures_at_the_top_stress_can_be_extended(dist):
    fit = ba.fit(EXAMPLES / "data/running_test.csv", dist, {"celsius": "arrhenius"}, prior={"Ea": (0.6, 0.9)}, seed=1)
    asked = {"quantile": 0.1, "methods": "averaged" if dist == "auto" else "posterior"}
    bound = fit.quantile(0.1, {"celsius": 55}, bound="lower", methods=asked["methods"])["lower"].item()
    found = fit.predict({"celsius": 55}, extend=[1e-3, 3000], require_life=1.2 * bound, **asked)
    at_once, later = found.extensions
    assert found.requirement["verdict"] == "undecided" and at_once["probability_shown"] == 0
    # A bound that is shown is right 95% of the time, so it cannot be shown much more often than it is true.
    assert 0.05 < later["probability_shown"] < found.requirement["probability"] / 0.95
    assert [row["survivors"] for row in later["conditions"]] == [20, 18]


def test_the_exit_code_tells_the_verdict_on_request(cli):
    LIVES.to_csv("lives.csv", index=False)
    flags = ["fit", "lives.csv", "--dist", "exponential", "--method", "exact", "--quantile", 0.1, "--require-life"]
    assert [cli(*flags, life, "--exit-verdict").code for life in (100, 1000, 10_000)] == [0, 4, 5]
    assert (run := cli(*flags, "1y")).code == 0 and "The requirement is refuted: B10 must be at least 1 y" in run.out


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"require_life": 5}, "what share"),
        ({"require_reliability": 0.9, "quantile": 0.1}, "for how long"),
        ({"require_reliability": 90, "time": 5}, "write 0.9"),
        ({"periods": 3, "quantile": 0.1}, "splits one forecast"),
        ({"thermal_index": 20_000}, "needs one temperature"),
    ],
)
def test_a_decision_without_its_question_is_refused(fit, asked, words):
    with pytest.raises(ba.InputError, match=words):
        fit.predict(**asked)


def test_the_thermal_index_and_the_halving_interval_solve_the_arrhenius_line():
    fit = ba.fit(MOTORETTES, "lognormal", {"celsius": "arrhenius"})
    intercept, energy, _ = fit.parameters(methods="wald")["estimate"]
    index, hotter = energy / K / (np.log([20_000, 10_000]) - intercept) - 273.15
    found = fit.thermal_index(20_000, methods=["wald", "profile", "posterior"])
    assert found.query("method == 'wald'")["estimate"].tolist() == pytest.approx([index, hotter - index])
    assert (found["lower"] < found["estimate"]).all() and (found["estimate"] < found["upper"]).all()


def test_each_modes_incidence_is_the_integral_of_its_hazard():
    fit = ba.fit(EXAMPLES / "data/two_modes.csv", "weibull", {"celsius": "arrhenius"}, modes="mode")
    table = fit.predict({"celsius": 110}, time=9000, methods="wald").table
    laws = []
    for _, rows in table.query("quantity == 'parameter'").groupby("mode", sort=False):
        intercept, energy, shape = rows["estimate"]
        laws.append(stats.weibull_min(shape, scale=np.exp(intercept + energy / K / 383.15)))
    expected = [integrate.quad(lambda t, a=a, b=b: a.pdf(t) * b.sf(t), 0, 9000)[0] for a, b in (laws, laws[::-1])]
    assert table.query("quantity == 'incidence'")["estimate"].tolist() == pytest.approx(expected, rel=1e-3)


def test_a_time_is_echoed_with_the_share_failed(fit):
    answer = fit.predict(time=["1 w", 1], methods="wald")
    assert "last 1 w (95% interval, wald: " in answer.answer and "R(1 w)" in str(answer)
    assert f"so {1e6 * -np.expm1(-4 / EXPOSURE):.0f} ppm fail" in answer.answer


def oven(celsius, failures, exposure):
    rows = [(1.0, "failed", failures), ((exposure - failures) / 10, "censored", 10)]
    return pd.DataFrame(rows, columns=["hours", "status", "count"]).assign(celsius=celsius)


LAB, FIELD = pd.concat([oven(100, 5, 50_000), oven(140, 20, 20_000)]), oven(40, 8, 4e6).drop(columns="celsius")
MODEL = {"dist": "exponential", "stress": {"celsius": "arrhenius"}, "field_use": {"celsius": 40}, "checks": False}


def test_a_free_field_factor_leaves_the_energy_to_the_lab_and_the_life_to_the_field(tmp_path):
    fit, energy = ba.fit(LAB, field=FIELD, **MODEL), K * np.log(10) / (1 / 373.15 - 1 / 413.15)
    implied = 10_000 * np.exp(energy / K * (1 / 313.15 - 1 / 373.15))
    found = fit.parameters(methods="wald").set_index("name")["estimate"]
    assert [found["celsius"], found["field_factor"]] == pytest.approx([energy, 5e5 / implied])
    mean = fit.mean({"celsius": 40}, methods="wald").iloc[0]
    assert [mean["estimate"], mean["se"]] == pytest.approx([5e5, 5e5 / np.sqrt(8)])
    assert fit.mean({"celsius": 40, "source": "lab"}, methods="wald")["estimate"][0] == pytest.approx(implied)
    forecast = fit.forecast(3e5, methods="wald", periods=3)
    surviving = 10 * np.exp(-np.array([0, 0.2, 0.4, 0.6]))
    assert forecast["estimate"].tolist() == pytest.approx([10 - surviving[-1], *-np.diff(surviving)])
    fit.save(tmp_path / "fit.nc")
    assert ba.load(tmp_path / "fit.nc").mean({"celsius": 40}, methods="wald")["estimate"][0] == pytest.approx(5e5)


def test_a_fixed_field_factor_pools_the_exposure():
    fit = ba.fit(LAB, field=FIELD, fix={"Ea": 0.6, "field_factor": 0.5}, **MODEL)
    speeds = np.exp(0.6 / K * (1 / 313.15 - 1 / np.array([373.15, 413.15])))
    assert fit.mean({"celsius": 40}, methods="wald")["estimate"][0] == pytest.approx(
        (4e6 + speeds @ [25_000, 10_000]) / 33
    )
