import copy
from pathlib import Path

import numpy as np
import pymc as pm
import pytensor
import pytest
import wear
from scipy import special, stats
from wear import OVENS, USE, degrade, estimates, fitted, spec

import bayesalt as ba

from oracles import ROOT, as_saved

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")
ENDS = ["lower", "estimate", "upper"]


def verdicts(fit):
    return fit.checks().set_index("name")


def codes(fit, **question):
    return [warning.code for warning in fit.predict(USE, methods="wald", **question).warnings]


def test_lack_of_fit_is_the_f_test_against_a_mean_for_each_cell():
    test = spec("sqrt")
    data, fit = fitted(test)
    cells = data.groupby([data["celsius"].where(data["time"] > 0, 0), "time"])["value"]
    pure, whole = ((data["value"] - cells.transform("mean")) ** 2).sum(), len(data) * estimates(fit, test)["sigma"] ** 2
    ratio = (whole - pure) / (cells.ngroups - 3) / (pure / (len(data) - cells.ngroups))
    found = verdicts(fit).loc["lack of fit"]
    expected = ratio, stats.f.sf(ratio, cells.ngroups - 3, len(data) - cells.ngroups)
    assert [found["statistic"], found["p_value"]] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("kind", ["destructive", "repeated"])
def test_a_shift_at_one_readout_is_laid_to_the_gauge_and_a_wrong_path_is_not(kind):
    test = spec("linear", kind)
    data = ba.simulate(test, seed=1)
    shifted = degrade(data.assign(value=data["value"] - 4 * (data["time"] == 300)), test)
    wrong_path = degrade(data, test, path="sqrt")
    for fit, is_gauge in ((shifted, True), (wrong_path, False)):
        found = verdicts(fit).loc["lack of fit"]
        assert not found["passed"] and ("gauge shifts" in found["verdict"]) == is_gauge


def wandering(data, rng):
    return data["value"] + data.assign(step=rng.normal(0, 2, len(data))).groupby("unit")["step"].cumsum()


@pytest.mark.parametrize(
    ("name", "kind", "spoil"),
    [
        ("lack of fit", "destructive", lambda data, _: data["value"] - 4 * (data["time"] == 300)),
        ("lack of fit", "repeated", lambda data, _: data["value"] - 4 * (data["time"] == 300)),
        (
            "life-stress relation",
            "repeated",
            lambda d, _: 100 - (100 - d["value"]) * np.where(d["celsius"] == 145, 1.7, 1),
        ),
        (
            "steady scatter",
            "destructive",
            lambda data, rng: data["value"] + rng.normal(0, (101 - data["value"]).abs() / 6),
        ),
        ("normal scatter", "destructive", lambda data, rng: data["value"] - 8 * (rng.random(len(data)) < 0.05)),
        ("independent errors", "repeated", wandering),
    ],
)
def test_each_check_sees_its_fault(name, kind, spoil):
    test = spec("power", kind, test={"units": 6, "times": list(range(0, 1001, 100))})
    data = ba.simulate(test, seed=1)
    fit = degrade(data.assign(value=spoil(data, np.random.default_rng(1))), test)
    assert verdicts(fit).loc[name, "passed"] is False
    assert "Do not rely on this yet" in fit.predict(USE, methods="wald").answer


@pytest.mark.parametrize("kind", ["destructive", "repeated"])
def test_the_checks_p_values_are_uniform_on_sound_data(kind):
    test = spec("power", kind, test={"floor": 68})
    found = np.array([fitted(test, seed)[1].checks()["p_value"][:4] for seed in range(60)])
    assert min(stats.kstest(column, "uniform").pvalue for column in found.T) > 0.005


def test_the_answer_says_how_far_the_limit_lies_beyond_the_wear():
    test = spec("linear", truth={"sigma": 0.01, "life": {"p": 0.5, "time": 4000, "stress": {"celsius": 160}}})
    fit = fitted(test)[1]
    assert verdicts(fit).loc["reach of the wear", "statistic"] == pytest.approx(4, rel=0.01)
    assert "went 25% of the way to the limit" in str(fit.predict(USE, methods="wald"))


def test_readings_with_no_trend_are_named():
    test = spec("linear")
    data = ba.simulate(test, seed=1)
    fit = degrade(data.assign(value=np.random.default_rng(1).normal(100, 1, len(data))), test)
    assert "no_trend" in codes(fit)
    assert "the readings show no clear trend" in fit.predict(USE, methods="posterior").answer


def test_units_that_never_fail_or_start_failed_are_named():
    test = spec("saturating", truth={"life": {"p": 0.5, "time": 200, "stress": {"celsius": 160}}})
    data = ba.simulate(test, seed=1)
    never = degrade(data, test, fails_at=30)
    assert not never.predict(USE, methods="wald").answered
    said = " ".join(str(never.predict(USE, methods=["wald", "profile"])).split())
    assert "B10 is infinite" in said and "levels off before the limit, so hardly any unit ever fails" in said
    assert "levels_off" in codes(fitted(spec("saturating", "repeated", {"amplitude_sd": 0.35}))[1])
    assert "starts_failed" in codes(degrade(data, test, fails_at=98.5), quantile=0.5)
    assert not codes(degrade(data, test))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("unit == 'U1'", 'All readings are of one "unit"'),
        ("time == 600", "read once"),
        ("time == 600 or time == 0", "read only twice"),
        ("celsius == 160", "test at a second level"),
    ],
)
def test_what_the_layout_cannot_show_is_said(rows, message):
    test = spec("linear", "repeated")
    fit = degrade(ba.simulate(test, seed=1).query(rows), test)
    assert np.isnan(fit.loglik) and any(message in warning.message for warning in fit.warnings)


def test_a_forgotten_unit_or_stress_is_named():
    test = spec("power", "repeated")
    data = ba.simulate(test, seed=1)
    wide = data.pivot(index=["unit", "celsius"], columns="time", values="value").reset_index().drop(columns="unit")
    assert any('unit="unit"' in warning.message for warning in degrade(data, test, unit=None).warnings)
    assert any("Give `unit`" in warning.message for warning in degrade(wide, test, unit=None).warnings)
    assert "unused_stress" in [warning.code for warning in degrade(data, test, stress=None).warnings]
    destructive = ba.simulate(spec("power"), seed=1)
    assert not degrade(destructive.assign(specimen=np.arange(len(destructive)) // 5 % 4), spec("power")).warnings


def test_compare_ranks_paths_on_the_scale_of_the_values():
    test = spec("sqrt", transform="log", truth={"sigma": 0.01})
    data = ba.simulate(test, seed=1)
    table = ba.compare(data, stress=OVENS, fails_at=70, path=["linear", "sqrt"], use=USE, draws=200, seed=1).table
    assert table["model"][0] == "sqrt of the log, arrhenius" and len(table) == 4 and table["B10"].notna().all()
    values = estimates(degrade(data, test), test)
    median = np.exp(wear.mean("sqrt", values, data["time"] / wear.scale(values, data["celsius"]), log=True))
    assert table["loglik"][0] == pytest.approx(stats.lognorm.logpdf(data["value"], values["sigma"], scale=median).sum())
    assert table["elpd_loo"][0] == pytest.approx(table["loglik"][0] - 4, abs=2.5)


def test_the_flat_posterior_of_a_straight_path_is_students():
    test = spec("linear", stress={})
    test["truth"] = {"start": 100, "sigma": 1.0, "scale": 30}
    test["test"] = {"units": 3, "times": wear.TIMES}
    data, fit = fitted(test, prior="flat", draws=4000)
    line = stats.linregress(data["time"], data["value"])
    expected = line.intercept + line.intercept_stderr * stats.t.ppf([0.025, 0.5, 0.975], len(data) - 2)
    found = fit.parameters(methods=["posterior", "calibrated"]).query("name == 'start'")[ENDS].to_numpy()
    assert found == pytest.approx(np.array([expected, expected]), abs=0.04 * np.ptp(expected))


@pytest.mark.parametrize(("path", "kind"), [("power", "repeated"), ("linear", "scale")])
def test_the_pymc_model_with_its_effects_gives_the_same_posterior(path, kind):
    test = spec(path, kind)
    data, fit = fitted(test)
    other = degrade(data, test, prior={"sigma": pm.LogNormal.dist(0, 2.5)})  # NUTS then runs on the PyMC model
    ours, theirs = (np.log(fitted.quantile(0.1, USE, methods="posterior")[ENDS].to_numpy()) for fitted in (fit, other))
    assert theirs == pytest.approx(ours, abs=0.06 * np.ptp(ours))
    assert not other._analysis.chains.notices() and not fit._analysis.chains.notices()
    assert other.pymc_model.named_vars_to_dims["scale_effect"] == ("unit",)


@pytest.mark.parametrize(
    "test", [spec("linear", truth={"sigma": 3}), spec("linear", "repeated")], ids=["once", "units"]
)
def test_a_prior_on_life_is_followed_by_readings(test):
    low, high = np.log(ends := (9500, 10_500))
    fit = fitted(test, prior={"B10(celsius=100)": ends}, checks=False)[1]
    found = np.log(fit.quantile(0.1, USE, methods="posterior")[["lower", "upper"]].to_numpy()[0])
    assert found == pytest.approx([low, high], abs=0.15 * (high - low))
    assert fit.quantile(0.1, USE, methods="laplace")["estimate"].item() == pytest.approx(1e4, rel=0.01)

    # The life in the PyMC model is the one that is reported, to a part in a thousand.
    model, points = fit.pymc_model, fit._analysis.chains.flat[::200]
    lives = np.log(fit.draws(quantile=0.1, use=USE).to_numpy().ravel()[::200])
    log_density = pytensor.function([model["point"]], model["prior_0"], mode="FAST_COMPILE")
    belief = stats.norm((low + high) / 2, (high - low) / (2 * stats.norm.ppf(0.975)))
    distances = belief.std() * np.sqrt(2 * (belief.logpdf(belief.mean()) - [*map(log_density, points)]))
    assert distances == pytest.approx(np.abs(lives - belief.mean()), abs=1e-3)


def test_arviz_data_leave_out_whole_units_and_predict_readings():
    test = spec("power", "repeated")
    data, fit = fitted(test, draws=200)
    draw = fit.idata["posterior"].isel(chain=0, draw=0)
    values = {name: float(draw[name]) for name in estimates(fit, test)}
    expected = special.logsumexp(wear.by_effects("power", values, data[data["unit"] == "U3"])[2])
    assert fit.idata["log_likelihood"]["value"].sel(unit="U3")[0, 0].item() == pytest.approx(expected, abs=2e-3)
    predicted = fit.posterior_predictive()
    gaps = predicted["posterior_predictive"]["value"].mean(["chain", "draw"]) - predicted["observed_data"]["value"]
    assert 0.5 < gaps.std().item() < 1.1  # the tested units' own paths, within the error of a reading
    assert fit.loo().elpd == pytest.approx(fit.loglik - 8, abs=5)


@pytest.mark.parametrize("kind", ["destructive", "repeated"])
def test_the_command_reports_saves_and_predicts_again(kind, cli):
    test = spec("power", kind, transform="log", fails_at="70%", truth={"sigma": 0.01}, test={"floor": 72})
    test["truth"] |= {"start_sd": 0.02} if kind == "repeated" else {}
    ba.simulate(test, seed=1).to_csv("wear.csv", index=False)
    model = (
        "--path power --transform log --fails-at 70% --stress celsius:arrhenius --resamples 100 --draws 300 --seed 1"
    )
    model += " --unit unit" * (kind == "repeated")
    question = ["--use", "celsius=100", "--json", "-"]
    first = cli("degrade", "wear.csv", *model.split(), *question, "--save", "fit.nc", "--report", "wear.html")
    life = [row for row in first.json["estimates"] if row["quantity"] == "quantile"]
    assert first.code == 0 and len(life) == 8 and all(row["lower"] < row["estimate"] < row["upper"] for row in life)
    page = Path("wear.html").read_text("utf-8")
    assert "is not drawn" not in page and all(title in page for title in ("fitted paths", "path in use", "Residuals"))
    again = cli("predict", "fit.nc", *question, "--method", "posterior").json
    assert again["estimates"][-1]["lower"] == pytest.approx(life[-1]["lower"]) and again["data"] == first.json["data"]
    assert (again["units"] is None) == (kind == "destructive")


@pytest.mark.parametrize("name", ["bond_strength", "resistor_drift"])
def test_a_saved_fit_of_each_kind_opens_whole(name):
    fit = ba.load(ROOT / f"tests/fixtures/fit_format_2_{name}.nc")
    keys = {"path": "sqrt", "transform": "log", "fails_at": "50%", "value": "strength"}
    keys = keys if name == "bond_strength" else {"path": "power", "fails_at": 103, "unit": "unit"}
    fresh = ba.degrade(ROOT / f"examples/data/{name}.csv", stress=OVENS, seed=1, **keys)
    assert fit.loglik == pytest.approx(
        as_saved(ROOT / f"tests/fixtures/fit_format_2_{name}.nc")["loglik"], abs=1e-3
    ) and "chains" in vars(fit._analysis)
    first, second = (fitted.quantile(0.5, USE, methods="posterior")["estimate"].item() for fitted in (fit, fresh))
    assert first == pytest.approx(second, rel=0.06)


def test_a_copied_prediction_does_not_warn_of_what_is_usually_not_calibrated():
    prediction = fitted(spec("linear", "scale"), resamples=50, draws=50)[1].predict()
    assert prediction.table["note"].str.contains('methods="calibrated" does that too').any()
    assert "not_calibrated" not in [warning.code for warning in copy.deepcopy(prediction).warnings]


def test_a_study_of_wear_counts_misses():
    study = {"samples": 40, "methods": ["profile", "posterior"], "quantile": 0.1, "use": USE, "parameters": False}
    result = ba.study(spec("linear", "scale") | {"study": study}, workers=1)
    assert (result.table["answered"] == 40).all() and (result.table["coverage"] > 0.8).all()
    assert "failures" not in str(result)
