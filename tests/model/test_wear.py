from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import wear
from scipy import integrate, optimize, special, stats
from wear import SHAPES, USE, degrade, estimates, fitted, spec

import bayesalt as ba
from bayesalt.common.settings import Settings
from bayesalt.model.quantities import Quantile, Reliability
from bayesalt.model.quantity import differences
from bayesalt.model.use import Use
from bayesalt.responses.of_test_files import experiment_from

from oracles import with_nodes

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")


def one(table):
    return table["estimate"].item()


@pytest.mark.parametrize("kind", ["destructive", "repeated", "scale"])
@pytest.mark.parametrize("path", SHAPES)
def test_the_maximum_and_life_are_those_of_an_independent_likelihood(path, kind):
    test = spec(path, kind)
    data, fit = fitted(test)
    values, group = estimates(fit, test), None if kind == "destructive" else "unit"
    assert fit.loglik == pytest.approx(wear.loglik(path, values, data, group), abs=2e-3)
    errors = np.sqrt(np.diag(fit.covariance()))
    for name, error in list(zip(fit.covariance().index, errors, strict=True))[1:4]:
        up, down = (wear.loglik(path, values | {name: values[name] + s * error / 200}, data, group) for s in (1, -1))
        assert abs(up - down) < 2e-3  # a slope of under a fifth for each standard error
    b10 = one(fit.quantile(0.1, USE, methods="wald"))
    assert wear.failed_by(path, values, b10, 70) == pytest.approx(0.1, rel=2e-3)
    later = wear.failed_by(path, values, 1.3 * b10, 70)
    assert one(fit.reliability(1.3 * b10, USE, methods="wald")) == pytest.approx(1 - later, abs=5e-4)


def test_a_destructive_fit_is_nonlinear_least_squares():
    test = spec("power", transform="log", truth={"sigma": 0.02})
    data, fit = fitted(test)

    def curve(_, intercept, ea, start, power):
        values = {"intercept": intercept, "celsius": ea, "start": start, "power": power}
        return wear.mean("power", values, data["time"] / wear.scale(values, data["celsius"]), log=True)

    found, _ = optimize.curve_fit(curve, None, np.log(data["value"]), [-10, 0.7, 100, 0.6])
    sigma = np.std(np.log(data["value"]) - curve(None, *found))
    assert list(estimates(fit, test).values()) == pytest.approx([*found, sigma], rel=1e-4)


@pytest.mark.parametrize("kind", ["destructive", "repeated"])
def test_readings_past_the_gauge_are_censored_and_resampled_so(kind):
    test = spec("power", kind, test={"floor": 72, "ceiling": 100.5})
    data, fit = fitted(test)
    assert {">100.5", "<72"} <= set(data["value"])
    expected = wear.loglik("power", estimates(fit, test), data, test.get("unit"))
    assert fit.loglik == pytest.approx(expected, abs=2e-3)
    analysis = fit._analysis
    again = analysis.design.draw(
        analysis.timeline, analysis.model.theta(analysis.mle.point[None]), 50, np.random.default_rng(1)
    )
    assert (again.y.min(), again.y.max()) == (72, 100.5)


@pytest.mark.parametrize(("path", "kind"), [("saturating", "repeated"), ("power", "repeated"), ("sigmoid", "scale")])
def test_the_integral_over_units_has_the_derivatives_of_its_value(path, kind):
    likelihood = fitted(spec(path, kind, test={"floor": 72}))[1]._analysis.likelihood
    density = replace(likelihood.density, groups=with_nodes(likelihood.density.groups, 21))
    point = 0.2 * np.cos(np.arange(likelihood.size))[None]
    found, expected = density(point), differences(density.value, point, 2, 1e-3)
    assert found.gradient == pytest.approx(expected.gradient, rel=1e-4, abs=1e-3)
    assert found.hessian == pytest.approx(expected.hessian, rel=1e-3, abs=2e-2)


@pytest.mark.parametrize(
    ("path", "truth", "tolerance"),
    [
        ("linear", {"correlation": 0.9999}, 2e-3),
        ("sqrt", {"correlation": -0.9999, "start_sd": 4}, 5e-3),
        ("sqrt", {"scale_sd": 0.01}, 5e-3),
        ("power", {"start_sd": 14, "correlation": -0.5}, 1e-3),  # some units start past the limit
        ("saturating", {"amplitude_sd": 0.3}, 1e-3),  # some never reach it
        ("sigmoid", {"start_sd": 4, "correlation": 0.85}, 1e-4),
    ],
)
def test_life_is_right_where_the_integral_over_units_is_hard(path, truth, tolerance):
    experiment = experiment_from(Settings.read(spec(path, "repeated", truth)))
    values = {parameter.name: parameter.natural(experiment.theta) for parameter in experiment.model.parameters}
    use, theta = Use(experiment.model, USE), experiment.theta[None]
    for p in (0.05, 0.5, 0.85):
        life = np.exp(Quantile(use, p).of_theta(theta)).item()
        assert life == pytest.approx(wear.quantile(path, values, p, 70), rel=tolerance)
        lasting = Reliability(use, life)
        assert lasting.natural(lasting.of_theta(theta)) == pytest.approx(1 - p, abs=1e-7)


@pytest.mark.parametrize(("kind", "limit"), [("destructive", "70%"), ("repeated", "-30%")])
def test_a_limit_may_be_a_share_of_the_start(kind, limit):
    test = spec("power", kind, fails_at=limit)
    fit = fitted(test)[1]
    expected = wear.quantile("power", estimates(fit, test), 0.1, lambda start: 0.7 * start)
    assert one(fit.quantile(0.1, USE, methods="wald")) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("path", "kind"), [("power", "repeated"), ("saturating", "destructive"), ("sqrt", "scale")])
@pytest.mark.parametrize(("per_hour", "per_value"), [(3.6e6, 1e-9), (1 / 8760, -1e7)])
def test_no_unit_of_time_or_value_changes_the_answer(path, kind, per_hour, per_value):
    test = spec(path, kind)
    data, fit = fitted(test)
    fix = {name: value * per_value for name, value in test.get("fix", {}).items()}
    scaled = data.assign(time=data["time"] * per_hour, value=data["value"] * per_value)
    other = degrade(scaled, test, fails_at=70 * per_value, fix=fix)
    first, second = (
        fitted.quantile(0.1, USE, methods=["wald", "profile"])[["lower", "upper"]] for fitted in (fit, other)
    )
    assert second.to_numpy() == pytest.approx(per_hour * first.to_numpy(), rel=1e-3)


def test_the_other_questions_follow_the_same_life():
    test = spec("power", "repeated")
    fit = fitted(test)[1]
    values, quick = estimates(fit, test), {"methods": "wald"}
    b10 = wear.quantile("power", values, 0.1, 70)
    assert one(fit.solve("celsius", b10, **quick)) == pytest.approx(100, abs=1e-2)
    assert one(fit.rate(b10, USE, **quick)) == pytest.approx(-np.log(0.9) / b10, rel=1e-3)
    b19 = wear.quantile("power", values, 0.19, 70)
    assert one(fit.quantile(0.1, USE, survived=b10, **quick)) == pytest.approx(b19 - b10, rel=1e-3)
    cycle = pd.DataFrame({"duration": [1, 3], "celsius": [120, 100]})
    faster = (3 + wear.scale(values, 100) / wear.scale(values, 120)) / 4
    assert one(fit.quantile(0.1, use_profile=cycle, **quick)) == pytest.approx(b10 / faster, rel=1e-3)
    times = np.geomspace(b10 / 5, 10 * b10, 41)
    area = integrate.simpson([(1 - wear.failed_by("power", values, t, 70)) * t for t in times], x=np.log(times))
    assert one(fit.mean(USE, **quick)) == pytest.approx(times[0] + area, rel=1e-3)


def test_a_destructive_test_takes_lots():
    test = spec("sqrt", lot="lot", truth={"lot_sd": 0.3}, test={"lots": 6, "nested": True})
    data, fit = fitted(test)
    values = estimates(fit, test)
    assert fit.loglik == pytest.approx(wear.loglik("sqrt", values, data, "lot"), abs=1e-3)
    b10, (effects, _, share) = one(fit.quantile(0.1, USE, methods="wald")), wear.effect_grid(values, 2001)
    assert wear.failed_by("sqrt", values, b10 / np.exp(effects), 70) @ np.exp(share) == pytest.approx(0.1, rel=1e-3)
    assert list(fit.lots(USE)["lot"]) == list(dict.fromkeys(data["lot"]))


def test_a_maximum_at_a_correlation_of_one_is_found_and_named():
    test = spec("linear", "repeated", {"correlation": 0.999999, "sigma": 1e-6})
    data = ba.simulate(test, seed=1)
    # Every unit has the same errors, so that units differ in exactly one way.
    data["value"] += data["time"].map(dict(zip(wear.TIMES, [0.3, -0.6, 0.4, 0.2, -0.3], strict=True)))
    fit = degrade(data, test)
    values = estimates(fit, test)
    assert abs(values["correlation"]) > 0.999 and "at_boundary" in [warning.code for warning in fit.warnings]
    for change in ({"correlation": 0.0}, {"correlation": -values["correlation"]}, {"start_sd": 1e-3}):
        assert wear.loglik("linear", values | change, data, "unit") < fit.loglik
    assert fit.quantile(0.1, USE, methods=["wald", "profile"])["lower"].notna().all()
    assert fit.parameters(methods="wald").set_index("name")["se"].isna().to_dict()["correlation"]


def test_remaining_life_is_that_of_each_units_own_posterior():
    test = spec("linear", "repeated")
    data, fit = fitted(test)
    values = estimates(fit, test)
    table = fit.units(USE).set_index("unit")
    narrow = {name: sorted([value * 0.99999, value * 1.00001]) for name, value in values.items()}
    sure = degrade(data, test, prior=narrow).units(USE).set_index("unit")
    for name in ("U1", "U6"):
        rows = data[data["unit"] == name]
        first, second, height = wear.by_effects("linear", values, rows, points=601)
        left = (values["start"] + second - 70) * np.exp(first) * wear.scale(values, rows["celsius"].iloc[0]) - 1000
        expected = np.quantile(left, [0.025, 0.5, 0.975], weights=special.softmax(height), method="inverted_cdf")
        found = sure.loc[name, ["remaining_lower", "remaining", "remaining_upper"]].to_numpy(float)
        assert found == pytest.approx(expected, abs=0.05 * np.ptp(expected))
        slower = wear.scale(values, 100) / wear.scale(values, rows["celsius"].iloc[0])
        assert sure.loc[name, "remaining_in_use"] == pytest.approx(slower * found[1], rel=1e-2)
    crossed = data[data["value"] < 66]["unit"].unique()
    assert len(crossed) and (table.loc[crossed, "failed"] > 0.99).all() and not table.loc[crossed, "remaining"].any()


def test_simulated_units_have_the_stated_spreads():
    test = spec("linear", "repeated", {"sigma": 1e-6}, {"levels": {"celsius": [160]}, "units": 4000, "times": [0, 500]})
    start, end = ba.simulate(test, seed=1).pivot(index="unit", columns="time", values="value").to_numpy().T
    log_scale = np.log(500 / (start - end))
    assert [start.std(), log_scale.std()] == pytest.approx([2.0, 0.3], rel=0.04)
    assert np.corrcoef(start, log_scale)[0, 1] == pytest.approx(0.4, abs=0.04)
    assert stats.binomtest(int(((start - 70) * np.exp(log_scale) < 700).sum()), 4000).pvalue > 0.01
