"""What PyMC users take apart: the model, the censored likelihood, the draws and the types."""

import ast
import pickle
import subprocess
import sys
from pathlib import Path

import arviz as az
import cloudpickle
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import wider
from matplotlib import pyplot
from scipy import special, stats

import bayesalt as ba
from bayesalt.distributions import FAMILIES
from bayesalt.inference import compat

ROOT = Path(__file__).parents[2]
USE = {"celsius": 130}


@pytest.fixture(scope="module")
def motorettes():
    return ba.fit(ROOT / "examples/data/motorettes.csv", "weibull", {"celsius": "arrhenius"}, seed=1)


def value_of(model, names, **point):
    values = model.replace_rvs_by_values([model[name] for name in names])
    function = model.compile_fn(values, inputs=model.value_vars, on_unused_input="ignore", mode="FAST_COMPILE")
    return function({name: np.asarray(value, float) for name, value in (model.initial_point() | point).items()})


def motorette_loglik(intercept, energy, shape, extra=0.0):
    data = pd.read_csv(ROOT / "examples/data/motorettes.csv")
    life = stats.weibull_min(
        shape, scale=np.exp(intercept + energy / (8.617333262e-5 * (data["celsius"] + 273.15)) + extra)
    )
    time = data.iloc[:, 0]
    return np.where(data["status"] == "failed", life.logpdf(time), life.logsf(time)) @ data["count"]


def test_the_model_can_be_copied_drawn_and_intervened_on(motorettes):
    model = motorettes.pymc_model
    assert model.coords["coordinate"] == ("centred_log_life", "scaled_celsius", "log_shape")
    assert "likelihood" in pm.model_to_graphviz(model).source
    assert value_of(model.copy(), ["likelihood"]) == value_of(model, ["likelihood"])
    found, *values = value_of(pm.do(model, {"shape": 3.0}), ["likelihood", "intercept", "celsius"], scaled_celsius=0.5)
    assert found == pytest.approx(motorette_loglik(*values, 3.0))


def test_the_shape_has_the_prior_that_is_stated(motorettes):
    mean, sd = (float(argument.eval()) for argument in motorettes.pymc_model["log_shape"].owner.inputs[-2:])
    np.testing.assert_allclose(np.exp(stats.norm(mean, sd).interval(0.95)), [0.04, 100])
    assert "shape 95% from 0.04 to 100; all multiplied by a Jeffreys factor" in motorettes.prior


def test_a_term_of_the_users_is_added_to_the_log_scale(motorettes):
    model = motorettes.pymc_model_with(lambda rows: pm.Normal("jump") * (rows["celsius"] > 180).to_numpy())
    found, *values = value_of(model, ["likelihood", "intercept", "celsius", "shape"], jump=0.3)
    hot = pd.read_csv(ROOT / "examples/data/motorettes.csv")["celsius"] > 180
    assert found == pytest.approx(motorette_loglik(*values, 0.3 * hot))
    assert "jump" not in motorettes.pymc_model.named_vars
    with pytest.raises(ba.InputError, match="one for each of the"):
        motorettes.pymc_model_with(lambda rows: np.zeros(3))


@pytest.mark.parametrize("name", ["lots", "lots-stepped"])
def test_the_effects_of_the_pymc_model_integrate_to_our_posterior(name):
    fit = wider.fit(name)
    analysis, model = fit._analysis, fit.pymc_model
    assert model.named_vars_to_dims["lot_effect"] == ("lot",) and len(model.copy().coords["lot"]) == 5
    logp, (nodes, weights) = model.compile_logp(mode="FAST_COMPILE"), special.roots_hermitenorm(15)

    def integrated(point):
        def at(effects):
            return logp(
                dict(zip(model.coords["coordinate"], point, strict=True)) | {"standardised_lot_effect": effects}
            )

        centre = at(np.zeros(5))
        changes = np.array([[at(node * unit) - centre for node in nodes] for unit in np.eye(5)])
        return centre + special.logsumexp(changes + nodes**2 / 2, b=weights, axis=1).sum()

    points = analysis.map_estimate.draws(np.random.default_rng(0))[:3]
    np.testing.assert_allclose(
        np.diff([*map(integrated, points)]), np.diff(analysis.posterior.value(points)), atol=2e-3
    )


@pytest.mark.parametrize("sd", [0, 2.0])
def test_pymc_samples_that_model_in_good_health_and_agrees(sd):
    spec = wider.spec("lots") | {"test": wider.LEVELS | {"lots": 8}}
    data = ba.simulate(spec | {"truth": spec["truth"] | {"lot_sd": sd}}, seed=2)
    ours, theirs = (ba.fit(data, **wider.LOTS["lots"][0], seed=1, sampler=sampler) for sampler in ("nutpie", "pymc"))
    assert theirs.idata["posterior"].attrs["inference_library"] == "pymc"
    assert not {"divergences", "high_rhat", "low_ess"} & {notice.code for notice in theirs.warnings}
    for asked in ({"parameter": "lot_sd"}, {"quantile": 0.1, "use": {"x": -1}}):
        assert stats.ks_2samp(*(fitted.draws(**asked).to_numpy().ravel() for fitted in (ours, theirs))).statistic < 0.07


ROWS = {
    "lower": np.array([1.2, 2.0, 0.0, 0.5, 1.5, 0.0]),
    "upper": np.array([1.2, np.inf, 0.7, 1.1, np.nan, 2.0]),
    "entry": np.array([0.0, 0.0, 0.0, 0.2, 1.0, 0.4]),
    "count": np.array([1, 3, 2, 1, 0, 1]),
}
SCALES = np.linspace(1, 2, 6)


def censored_values(life):
    lower, upper = np.maximum(ROWS["lower"], ROWS["entry"]), np.nan_to_num(ROWS["upper"], nan=np.inf, posinf=np.inf)
    chance = np.where(lower == upper, life.pdf(lower), life.sf(lower) - life.sf(upper))
    return np.repeat(np.log(chance / life.sf(ROWS["entry"])), ROWS["count"])


@pytest.mark.parametrize(("name", "scipy"), [("Weibull", stats.weibull_min), ("Lognormal", stats.lognorm)])
def test_censored_gives_each_units_log_likelihood(name, scipy):
    with pm.Model() as model:
        ba.censored("life", getattr(ba, name).dist(SCALES, pm.math.exp(pm.Normal("log_shape"))), **ROWS)
    for version in (model, model.copy(), pickle.loads(cloudpickle.dumps(model))):
        (found,) = version.compile_logp([version["life"]], sum=False, mode="FAST_COMPILE")({"log_shape": np.log(1.7)})
        np.testing.assert_allclose(found, censored_values(scipy(1.7, scale=SCALES)))


@pytest.mark.parametrize("family", FAMILIES.values())
def test_censored_takes_every_distribution_and_has_a_gradient(family):
    with pm.Model() as model:
        shapes = [pm.LogNormal(name, -0.5, 0.1) for name in family.shapes]
        ba.censored("life", family.distribution().dist(pm.LogNormal("scale", 1), *shapes), **ROWS)
    # The incomplete gamma function's gradient has more terms than PyTensor evaluates without compiling.
    function = model.compile_logp if "gamma" in family.name else model.compile_dlogp
    assert np.isfinite(function(mode="FAST_COMPILE")(model.initial_point())).all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"upper": 0.1}, "index 0: upper must"),
        ({"entry": 1.3}, "index 0: entry must"),
        ({"count": -1}, "count must"),
        ({"lower": [1, 2]}, "one for each"),
    ],
)
def test_censored_refuses_bad_rows(change, words):
    with pm.Model(), pytest.raises(ba.InputError, match=words):
        ba.censored("life", ba.Weibull.dist(1, 2), **ROWS | change)


def test_censored_refuses_what_is_not_one_of_our_distributions():
    with pm.Model():
        for dist in (pm.Normal.dist(), ba.Weibull("named", 1, 2), ba.Weibull):
            with pytest.raises(ba.InputError, match="made with"):
                ba.censored("life", dist, **ROWS)


def test_draws_follow_from_the_parameters_draw_by_draw(motorettes):
    posterior = motorettes.idata["posterior"]
    scale = np.exp(posterior["intercept"] + posterior["celsius"] / (8.617333262e-5 * 403.15))
    life = stats.weibull_min(posterior["shape"], scale=scale)
    b10 = motorettes.draws(quantile=0.1, use=USE)
    assert b10.dims == ("chain", "draw") and b10.name == "B10"
    expected = [
        (b10, life.ppf(0.1)),
        (motorettes.draws(USE, time=20_000), life.sf(20_000)),
        (motorettes.draws(USE, mean=True), scale * special.gamma(1 + 1 / posterior["shape"])),
        (motorettes.draws(USE, rate=1000), -life.logsf(1000) / 1000),
        (motorettes.draws(parameter="Ea"), posterior["celsius"]),
        (motorettes.draws(USE, acceleration={"celsius": 150}), motorettes.draws(USE, versus={"celsius": 150})),
    ]
    for found, right in expected:
        np.testing.assert_allclose(found, right, rtol=1e-6, atol=1e-12)
    several = motorettes.draws({"celsius": [130, 140]}, quantile=0.1)
    np.testing.assert_array_equal(several.sel(quantity="B10 at 130 °C"), b10)
    assert ((motorettes.draws(solve="celsius", life=20_000) > 130) == (b10 > 20_000)).all()


def test_draws_of_modes():
    fit, use = wider.fit("modes", draws=200), {"x": -1}
    whole, bond, seal = (fit.draws(use, time=5, mode=mode) for mode in (None, "bond", "seal"))
    np.testing.assert_allclose(whole, bond * seal)
    np.testing.assert_allclose(fit.draws(use, share="bond") + fit.draws(use, share="seal"), 1)


def test_the_posterior_predictive_is_censored_as_the_test_was(motorettes):
    data = motorettes.posterior_predictive()
    life, real = data["posterior_predictive"]["life"], data["constant_data"]
    survived = np.isinf(data["predictions"]["upper"])
    assert life.dims == ("chain", "draw", "unit") and life.shape == (4, 1000, 40)
    for celsius, end in {150: 8064, 170: 5448, 190: 1680, 220: 528}.items():
        here = (real["stress_celsius"] == celsius).to_numpy()
        assert (life[..., here] <= end).all() and (life[..., here].to_numpy()[survived[..., here]] == end).all()
        expected = motorettes.draws({"celsius": celsius}, time=end).mean()
        np.testing.assert_allclose(survived[..., here].mean(["chain", "draw"]), expected, atol=0.035)
    with compat.quietly():
        if compat.is_legacy():
            compat.arviz().plot_ppc(data, num_pp_samples=20)
        else:
            compat.arviz().plot_ppc_dist(data, num_samples=20, backend="matplotlib")
    assert sum(len(ax.lines) + len(ax.collections) for ax in pyplot.gcf().axes) > 1
    pyplot.close("all")


def test_the_posterior_predictive_keeps_each_unit_in_its_tested_lot():
    fit = wider.fit("lots", draws=500)
    data = fit.posterior_predictive()
    real, survived = data["constant_data"], np.isinf(data["predictions"]["upper"])
    for lot in ("L1", "L4"):
        here = ((real["lot_name"] == lot) & (real["stress_x"] == 0)).to_numpy()
        expected = fit.draws({"x": 0, "batch": lot}, time=3).mean()
        np.testing.assert_allclose(survived[..., here].mean(), expected, atol=0.02)


def test_the_stubs_give_each_distribution_its_arguments():
    tree = ast.parse((ROOT / "bayesalt/distributions/signatures.pyi").read_text("utf-8"))
    stated = {
        node.name: [[argument.arg for argument in method.args.args] for method in node.body]
        for node in tree.body
        if isinstance(node, ast.ClassDef)
    }
    assert stated == {
        family.__name__: [["cls", "name", "scale", *family.shapes], ["cls", "scale", *family.shapes]]
        for family in FAMILIES.values()
    }


def test_a_type_checker_sees_the_distributions_and_a_misspelling(tmp_path):
    pytest.importorskip("mypy")
    (script := tmp_path / "use.py").write_text(
        "import bayesalt as ba\nba.Weibull.dist(scale=1, shape=2)\nba.Weibull.dist(scale=1)\nba.fitt\nba.censored\n"
    )
    done = subprocess.run([sys.executable, "-m", "mypy", script], cwd=ROOT, capture_output=True, text=True)
    errors = [line.partition("use.py:")[2] for line in done.stdout.splitlines() if ": error:" in line]
    assert [line[0] for line in errors] == ["3", "4"] and "shape" in errors[0] and "fitt" in errors[1]


def test_every_result_has_a_useful_repr(motorettes):
    prediction = motorettes.predict(USE, methods="wald")
    assert "B10 at 130 °C" in repr(prediction) and "weibull" in repr(motorettes)
    assert prediction.answer in repr(prediction)
    assert "units=[73]" in repr(ba.plan(ROOT / "examples/plans/demonstration.toml"))
    assert "by " in repr(ba.study(ROOT / "examples/studies/small.toml", samples=2, workers=1))
    assert "weibull" in repr(ba.compare([1.0, 2.0, 3.5, 4.0], "weibull", draws=100))


def test_the_log_prior_is_there_for_arviz():
    ranges = {"shape": (0.5, 8.0), "scale": (10, 1000)}
    fit = ba.fit({"time": [40, 90, 130, 210]}, "weibull", prior=ranges, draws=200, seed=1)
    posterior, log_prior = fit.idata["posterior"], fit.idata["log_prior"]["prior"].to_numpy()
    expected = sum(
        stats.norm(np.log(ends).mean(), np.ptp(np.log(ends)) / 2 / 1.959964).logpdf(np.log(posterior[name]))
        for name, ends in ranges.items()
    )
    assert log_prior - log_prior.mean() == pytest.approx(expected - expected.mean(), abs=1e-4)
    with compat.quietly():
        found = (az.psens if compat.is_legacy() else az.psense)(fit.idata, var_names=fit.var_names)
    assert float(found["shape"]) > 0.01
