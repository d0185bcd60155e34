"""Wiener and gamma processes, against SciPy's distributions and simulated paths."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesalt as ba

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")
MODEL = {"path": "power", "fails_at": 40, "unit": "unit", "stress": {"celsius": "arrhenius"}}
TIMES, CELSIUS, USE = np.array([0, 50, 150, 300, 500, 700, 1000.0]), np.repeat([80, 100, 120], 6), {"celsius": 50}
TRUTH = {"intercept": -9.5, "celsius": 0.4, "power": 0.8, "sigma": 0.5}


def worn(values, time, celsius):
    return (time / np.exp(values["intercept"] + values["celsius"] / 8.617333262e-5 / (celsius + 273.15))) ** values[
        "power"
    ]


def steps(process, values):
    wear, variance = np.diff(worn(values, TIMES, CELSIUS[:, None])), values["sigma"] ** 2
    return (
        stats.norm(wear, np.sqrt(variance * wear)) if process == "wiener" else stats.gamma(wear / variance, 0, variance)
    )


def passed(process, wear, distance, sigma):
    if process == "gamma":
        return stats.gamma(wear / sigma**2, 0, sigma**2).sf(distance)
    return stats.invgauss(sigma**2 / distance, scale=distance**2 / sigma**2).cdf(wear)


def simulated(process, starts=10.0, seed=1):
    paths = np.cumsum(np.column_stack([starts + 0 * CELSIUS, steps(process, TRUTH).rvs(random_state=seed)]), axis=1)
    columns = {"unit": np.repeat(np.arange(18), 7), "celsius": np.repeat(CELSIUS, 7), "time": np.tile(TIMES, 18)}
    return pd.DataFrame(columns | {"value": paths.ravel()})


def values_of(fit):
    return dict(fit.parameters(methods="wald")[["name", "estimate"]].to_numpy())


@pytest.mark.parametrize("process", ["wiener", "gamma"])
def test_the_likelihood_life_and_remaining_lives_are_scipys(process):
    data = simulated(process)
    fit, paths = ba.degrade(data, process=process, seed=1, **MODEL), data["value"].to_numpy().reshape(18, 7)
    values = values_of(fit)

    def loglik(x):
        return steps(process, dict(zip(TRUTH, x, strict=True))).logpdf(np.diff(paths)).sum()

    best = optimize.minimize(lambda x: -loglik(x), [values[name] for name in TRUTH], method="Nelder-Mead")
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)
    table = fit.quantile(0.1, USE, methods=["wald", "profile"])
    assert passed(process, worn(values, table["estimate"], 50), 30, values["sigma"]) == pytest.approx([0.1, 0.1])
    assert table["lower"][1] == pytest.approx(table["lower"][0], rel=0.05)

    def failing(time):
        wear = worn(values, 1000 + time, CELSIUS) - worn(values, 1000, CELSIUS)
        return np.where(paths.max(axis=1) < 40, passed(process, wear, np.abs(40 - paths[:, -1]), values["sigma"]), 0)

    assert fit.forecast(800, methods="wald")["estimate"].item() == pytest.approx(failing(800).sum())
    median = optimize.brentq(lambda time: failing(time)[8] - 0.5, 1, 1e5)
    assert fit.units()["remaining"][8] == pytest.approx(median, rel=0.03)


@pytest.mark.parametrize("process", ["wiener", "gamma"])
def test_the_checks_seldom_fail_a_sound_test(process):
    def fails(seed):
        analysis = ba.degrade(simulated(process, seed=seed), process=process, **MODEL, seed=1, checks=False)._analysis
        return any(check.passed is False for check in analysis.model.spec.response.checks(analysis, False))

    assert sum(map(fails, range(100))) <= stats.binom(100, 0.05).ppf(0.995)


@pytest.mark.parametrize("process", ["wiener", "gamma"])
def test_simulated_steps_have_the_law(process):
    test = {"levels": {"celsius": [80, 100, 120]}, "units": 6, "times": TIMES.tolist()}
    data = ba.simulate(
        MODEL | {"process": process, "truth": TRUTH | {"start": 10}, "test": test}, seed=1, replicates=30
    )
    paths = data["value"].to_numpy().reshape(30, 18, 7)
    assert (paths[..., 0] == 10).all()
    assert stats.kstest(steps(process, TRUTH).cdf(np.diff(paths)).ravel(), "uniform").pvalue > 0.01


def test_a_comparison_ranks_processes_and_unit_effects_on_the_same_readings():
    wandering = simulated("wiener")
    rates = np.exp(np.random.default_rng(1).normal(0, 0.2, 18)).repeat(7)
    own_paths = 10 + rates * worn(TRUTH, wandering["time"], wandering["celsius"])
    errors = np.random.default_rng(2).normal(0, 0.2, 126)
    for data, best in [
        (wandering, "power as a wiener process, arrhenius"),
        (wandering.assign(value=own_paths + errors * (wandering["time"] > 0)), "power, arrhenius"),
        (wandering.assign(value=own_paths + errors + 10 * rates), "power, arrhenius"),
    ]:
        found = ba.compare(data, **MODEL, process="wiener", transform="none", use=USE, methods="wald", checks=False)
        assert found.to_dict()["models"][0]["name"] == best


def test_each_model_names_the_other_as_its_cure():
    def failed(data, **more):
        checks = ba.degrade(data, **MODEL, **more, seed=1).predict(USE, methods="wald").to_dict()["checks"]
        return {check["name"]: check["verdict"] for check in checks if check["passed"] is False}

    rng, time = np.random.default_rng(1), np.tile(np.arange(0, 1000, 25.0), 9)
    data = pd.DataFrame({"unit": np.repeat(np.arange(9), 40), "celsius": np.repeat([80, 100, 120], 120), "time": time})
    path = 10 + worn(TRUTH, time, data["celsius"])
    wandering = path + rng.normal(0, 0.3, (9, 40)).cumsum(axis=1).ravel()
    assert "wiener" in failed(data.assign(value=wandering))["independent errors"]
    assert "gauge" in failed(data.assign(value=path + rng.normal(0, 0.5, 360)), process="wiener")["independent steps"]


def test_a_wild_reading_and_scattered_starts_are_named():
    def warnings(data):
        notices = ba.degrade(data, process="wiener", **MODEL).predict(USE, methods="wald").to_dict()["warnings"]
        return {notice["code"]: notice["message"] for notice in notices}

    found = warnings(simulated("wiener").eval("value = value + 15 * (index == 31)"))
    assert found["outlier"].startswith("Row 33,") and "starts_differ" not in found
    assert "starts_differ" in warnings(simulated("wiener", np.linspace(5, 15, 18)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda data: data.assign(value=data["value"].mask(data.index == 12, 9.0)),
            r'row 14: "1" goes backwards.*check this reading and the one before.*wiener',
        ),
        (
            lambda data: data.assign(time=data["time"].mask(data.index == 3, 150)),
            r'row 5: "0" is read twice at one time',
        ),
        (lambda data: data.query("time > 0"), "needs to know its start"),
    ],
)
def test_what_is_no_step_is_refused_by_row(change, message):
    with pytest.raises(ba.InputError, match=message):
        ba.degrade(change(simulated("gamma")), process="gamma", **MODEL)
