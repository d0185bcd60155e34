"""The random fatigue limit, against integrals that SciPy takes and specimens drawn one by one."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import bayesalt as ba
from bayesalt.distributions import FAMILIES
from bayesalt.model.refusals import Refusal
from bayesalt.responses.fatigue.family import FatigueLimit
from bayesalt.responses.fatigue.part import FatigueKernels

from oracles import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")
MODEL = {"stress": {"mpa": "power"}, "fatigue_limit": "mpa"}
TRUTH = {"intercept": 24.0, "mpa": 2.5, "sigma": 0.3, "limit": 200.0, "limit_sd": 0.05}
STANDARD = {"lognormal": stats.norm, "weibull": stats.gumbel_l, "loglogistic": stats.logistic}
Z = np.linspace(-8, 8, 40_001)[:, None]


def over_limits(values, stress, function):
    """Average a function of the centre of log life, which is infinite for a specimen that cannot fail."""
    room = np.asarray(stress, float) - values["limit"] * np.exp(values["limit_sd"] * Z)
    centre = np.where(room > 0, values["intercept"] - values["mpa"] * np.log(np.abs(room)), np.inf)
    return special.softmax(-(Z[:, 0] ** 2) / 2) @ function(centre)


def failed_by(values, stress, time, dist="lognormal"):
    return over_limits(values, stress, lambda centre: STANDARD[dist].cdf((np.log(time) - centre) / values["sigma"]))


def specimens():
    rng, stress = np.random.default_rng(1), np.repeat([205.0, 220, 250, 300, 380], 12)
    room = stress - 200 * np.exp(rng.normal(0, 0.05, 60))
    life = np.where(room > 0, np.exp(24 + rng.normal(0, 0.3, 60)) * np.abs(room) ** -2.5, np.inf)
    return pd.DataFrame(
        {"cycles": np.minimum(life, 5e7), "mpa": stress, "status": np.where(life < 5e7, "failed", "censored")}
    )


@pytest.fixture(scope="module")
def fit():
    return ba.fit(specimens(), "lognormal", **MODEL, seed=1, draws=300)


def values_of(fit):
    return dict(fit.parameters(methods="wald")[["name", "estimate"]].to_numpy())


@pytest.mark.parametrize("dist", STANDARD)
def test_the_chance_of_failing_holds_whichever_spread_is_small(dist):
    family, times = FAMILIES[dist](), np.geomspace(1e5, 1e9, 9)
    kernels = FatigueKernels(FatigueLimit(family, "mpa"))
    for sigma, limit_sd, stress in [
        (0.3, 0.05, 260),
        (0.02, 0.05, 230),
        (0.5, 0.001, 215),
        (0.3, 0.05, 195),
        (0.4, 0.1, 400),
    ]:
        values = TRUTH | {"sigma": sigma, "limit_sd": limit_sd}
        shapes = [family.spread[1] * np.log(sigma), np.log(200 / stress), np.log(limit_sd), 2.5]
        found = -np.expm1(-kernels.cumulative_hazard(np.log(times) - 24 + 2.5 * np.log(stress), shapes))
        assert found == pytest.approx(failed_by(values, stress, times, dist), abs=2e-4)


def test_the_maximum_life_and_strength_are_those_of_the_integral(fit):
    data, values = specimens(), values_of(fit)

    def loglik(values):
        time, failed = data["cycles"].to_numpy(), data["status"] == "failed"
        density = over_limits(
            values, data["mpa"], lambda centre: stats.norm(centre, values["sigma"]).pdf(np.log(time)) * 1.0
        )
        return np.log(np.where(failed, density / time, 1 - failed_by(values, data["mpa"], time))).sum()

    assert fit.loglik == pytest.approx(loglik(values), abs=3e-3)
    for name in values:
        assert max(loglik(values | {name: values[name] * factor}) for factor in (0.98, 1.02)) < fit.loglik
    table = fit.quantile(0.05, {"mpa": 240}, methods=["wald", "profile"])
    assert failed_by(values, 240, table["estimate"].to_numpy()) == pytest.approx([0.05, 0.05], abs=1e-5)
    assert table["lower"][1] == pytest.approx(table["lower"][0], rel=0.15)
    strength = fit.predict(solve="mpa", life=1e9, quantile=0.05, methods="profile").table.iloc[-1]
    assert failed_by(values, strength["estimate"], 1e9).item() == pytest.approx(0.05, abs=1e-5)
    assert strength["lower"] < strength["estimate"] < strength["upper"]


def test_the_error_of_a_quantile_and_of_a_ratio_are_those_of_the_integral(fit):
    def log_b10(values, stress):
        return optimize.brentq(lambda log_time: failed_by(values, stress, np.exp(log_time)).item() - 0.1, 5, 40)

    model, mle = fit._analysis.model, fit._analysis.mle
    moved = model.linear(model.theta(mle.point + 1e-4 * np.vstack([np.eye(5), -np.eye(5)])))
    points = [{p.name: p.from_linear(value) for p, value in zip(model.parameters, row, strict=True)} for row in moved]
    use, hot = (np.subtract(*np.split(np.array([log_b10(v, x) for v in points]), 2)) / 2e-4 for x in (240, 380))
    table = fit.predict({"mpa": 240}, quantile=0.1, methods="wald").table
    for kind, gradient in (("quantile", use), ("acceleration", use - hot)):
        row = table[table["quantity"] == kind].iloc[-1]
        assert row["se"] / row["estimate"] == pytest.approx(np.sqrt(gradient @ mle.covariance @ gradient), rel=2e-3)


def test_below_the_limit_a_quantile_is_said_to_be_infinite(fit):
    assert "The rest never fail, so B10 is infinite" in " ".join(str(fit.predict({"mpa": 170}, methods="wald")).split())
    assert "B10 is infinite, even at its lower bound" in fit.predict({"mpa": 170}, methods="profile").answer


def test_simulated_specimens_have_the_distribution():
    test = {"levels": {"mpa": [205, 260]}, "units": 20_000, "end": 1e9}
    data = ba.simulate(MODEL | {"dist": "lognormal", "truth": TRUTH, "test": test}, seed=1).query("status == 'failed'")
    for stress, rows in data.groupby("mpa"):
        times = np.geomspace(3e5, 1e9, 12)
        seen = (rows["time"].to_numpy()[:, None] <= times).sum(axis=0) / 20_000
        assert seen == pytest.approx(failed_by(TRUTH, stress, times), abs=1.63 / np.sqrt(20_000))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"threshold": True}, Refusal.FATIGUE_WITH.value[1]),
        ({"prior": {"B10(mpa=250)": (1e5, 1e7)}}, Refusal.LIFE_PRIOR.value[1]),
        ({"stress": {"mpa": "exponential"}}, "mpa:power|power of the stress"),
    ],
)
def test_what_the_model_does_not_say_is_refused(more, message):
    with pytest.raises(ba.InputError, match=message):
        ba.fit(specimens(), "lognormal", **MODEL | more)


@pytest.mark.parametrize(("header", "is_offered"), [("mpa", True), ("volts", False)])
def test_a_power_law_that_misses_a_fatigue_test_is_pointed_to_the_limit(header, is_offered):
    sheet = pd.read_csv(EXAMPLES / "data/fatigue.csv").rename(columns={"mpa": header})
    warnings = ba.fit(sheet, "lognormal", {header: "power"}).predict(methods="wald").warnings
    (message,) = [each.message for each in warnings if each.message.startswith("The relation misses")]
    assert (f'fatigue_limit="{header}"' in message) == is_offered
