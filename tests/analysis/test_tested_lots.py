"""The posterior with lots, the answers for tested ones, and all that is built on them."""

import copy
import json

import numpy as np
import pandas as pd
import pytest
import wider
from scipy import optimize, special, stats

import bayesalt as ba

USE = {"x": -1}
EACH, SIGMA = 5, 0.5


@pytest.fixture(scope="module")
def normal():
    """Log lives in six lots with a known sigma, their fit, and the exact posterior on a grid of lot_sd."""
    rng = np.random.default_rng(3)
    logs = 0.7 * rng.standard_normal((6, 1)) + SIGMA * rng.standard_normal((6, EACH))
    data = pd.DataFrame({"time": np.exp(logs).ravel(), "lot": np.repeat(list("ABCDEF"), EACH)})
    return logs, ba.fit(data, "lognormal", lot="lot", fix={"sigma": SIGMA}, seed=1, draws=3000)


SD = np.geomspace(0.01, 20, 400)
VARIANCE = SD**2 + SIGMA**2 / EACH  # of a lot's mean


def weights_of(means):
    """Give the posterior of lot_sd on its grid, with a flat prior on the typical life."""
    prior = stats.norm.logpdf(np.log(SD), np.log(0.4), np.log(10) / stats.norm.ppf(0.975))
    return special.softmax(prior - (len(means) - 1) / 2 * np.log(VARIANCE) - len(means) * means.var() / 2 / VARIANCE)


def test_the_posterior_of_the_spread_and_of_a_tested_lot_is_the_exact_one(normal):
    logs, fit = normal
    means, weights, shrink = logs.mean(axis=1), weights_of(logs.mean(axis=1)), SD**2 / VARIANCE
    spread = fit.parameters(methods="posterior").set_index("name").loc["lot_sd", ["lower", "estimate", "upper"]]
    below = np.interp(spread.to_numpy(float), SD, np.cumsum(weights) - weights / 2)
    np.testing.assert_allclose(below, [0.025, 0.5, 0.975], atol=0.015)
    conditional = stats.norm(
        means.mean() + shrink * (means[1] - means.mean()), np.sqrt(SIGMA**2 / EACH * (shrink + (1 - shrink) / 6))
    )
    found = fit.quantile(0.5, {"lot": "B"}, methods="posterior").loc[0, ["lower", "estimate", "upper"]].to_numpy(float)
    np.testing.assert_allclose(
        [weights @ conditional.cdf(np.log(end)) for end in found], [0.025, 0.5, 0.975], atol=0.015
    )
    table = fit.lots(quantile=0.5).set_index("lot")
    np.testing.assert_allclose(table.loc["B", ["life_lower", "life", "life_upper"]].to_numpy(float), found, rtol=1e-6)
    assert table["units"].tolist() == [EACH] * 6
    share = spread["estimate"] ** 2 / (spread["estimate"] ** 2 + SIGMA**2)
    assert table.attrs["between"][0]["share"] == pytest.approx(share, abs=0.02)


def test_loo_says_what_it_leaves_out_and_matches_refitting(normal):
    logs, fit = normal
    by_lot = by_unit = -logs.sum()
    for lot, lot_logs in enumerate(logs):
        others = np.delete(logs.mean(axis=1), lot)

        def density(values, others=others):
            """Of some of a new lot's log lives, given the other lots."""
            covariances = SIGMA**2 * np.eye(len(values)) + (SD**2 + VARIANCE / 5)[:, None, None]
            each = [stats.multivariate_normal.pdf(values - others.mean(), cov=one) for one in covariances]
            return np.log(weights_of(others) @ each)

        by_lot += (whole := density(lot_logs))
        by_unit += sum(whole - density(np.delete(lot_logs, unit)) for unit in range(EACH))
    assert (fit.loo().left_out, fit.loo("lot").left_out) == ("unit", "lot")
    assert fit.loo().elpd == pytest.approx(by_unit, abs=0.3)
    assert fit.loo("lot").elpd == pytest.approx(by_lot, abs=0.3)


@pytest.mark.parametrize("name", [name for name in wider.LOTS if name != "lots-inspected"])
def test_every_method_answers_near_the_truth(name):
    fit = wider.fit(name, resamples=49, draws=400)
    table = fit.quantile(0.1, USE, level=0.9).head(8)  # of all modes together
    assert len(table) == 8 and table["lower"].notna().all() and (table["lower"] < table["estimate"]).all()
    spread = fit.parameters(methods="posterior", level=0.999).iloc[-1]
    assert spread["lower"] < 0.4 < spread["upper"]
    assert not {"divergences", "inexact_integral", "unused_column"} & {notice.code for notice in fit.warnings}


@pytest.mark.parametrize("sd", [0, 3.0])
def test_nuts_is_healthy_whether_the_lots_differ_or_not(sd):
    spec = wider.spec("lots") | {"test": wider.LEVELS | {"lots": 8}}
    data = ba.simulate(spec | {"truth": spec["truth"] | {"lot_sd": sd}}, seed=2)
    found = ba.fit(data, **wider.LOTS["lots"][0], seed=1).predict(USE, methods="posterior").to_dict()["diagnostics"]
    assert found["divergences"] == 0 and found["max_rhat"] < 1.01 and found["min_ess_bulk"] > 800


def test_all_methods_but_the_bootstraps_answer_for_a_tested_lot():
    table = wider.fit("lots", resamples=399).quantile(0.1, USE | {"batch": "L2"}).set_index("method")
    answered = table[table["lower"].notna()]
    assert (
        list(answered.index) == ["wald", "profile", "calibrated", "laplace", "posterior"]
        and table["quote"]["calibrated"]
    )
    assert np.ptp(np.log(answered["lower"])) < 0.15 and "simulates new lots" in table["note"]["percentile"]


def test_a_tested_lots_profile_is_that_of_its_h_likelihood():
    """Lognormal lives with no censoring are a one-way layout, whose other lots are multivariate normal."""
    rng = np.random.default_rng(4)
    logs = 5 + rng.normal(0, 0.6, (5, 1)) + rng.normal(0, 0.4, (5, 6))
    fit = ba.fit({"time": np.exp(logs).ravel(), "lot": np.repeat([*"abcde"], 6)}, "lognormal", lot="lot", checks=False)
    row = fit.quantile(0.5, {"lot": "a"}, methods="profile").iloc[0]

    def minus_log(x, median=None):
        sigma, sd, z = np.exp(x[0]), np.exp(x[1]), x[2]
        mean = x[3] if median is None else np.log(median) - sd * z
        others = stats.multivariate_normal(np.full(6, mean), sigma**2 * np.eye(6) + sd**2).logpdf(logs[1:]).sum()
        return z**2 / 2 - others - stats.norm(mean + sd * z, sigma).logpdf(logs[0]).sum()

    best = optimize.minimize(minus_log, [-1, -0.5, 0, 5])
    for bound in (row.lower, row.upper):
        held = optimize.minimize(minus_log, best.x[:3], args=(bound,))
        assert 2 * (held.fun - best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.005)


def test_a_saved_or_copied_fit_gives_the_same_answers(tmp_path):
    fit, uses = wider.fit("lots-masked", draws=200), [USE, USE | {"batch": "L3"}]
    fit.save(tmp_path / "fit.nc")
    expected = fit.quantile(0.1, uses, methods=["wald", "posterior"])
    for other in (ba.load(tmp_path / "fit.nc"), copy.deepcopy(fit)):
        pd.testing.assert_frame_equal(other.quantile(0.1, uses, methods=["wald", "posterior"]), expected, rtol=1e-5)
        assert other.idata["posterior"]["lot_effect"].dims == ("chain", "draw", "lot")


def test_the_command_line_reports_new_and_tested_lots(cli, tmp_path):
    wider.data("lots").to_csv("lots.csv", index=False)
    model = ["lots.csv", "--dist", "weibull", "--stress", "x:exponential", "--use", "x=-1", "--seed", 1]
    plain = cli("fit", *model, "--method", "wald", "--json", "-").json
    assert any('--lot "batch"' in warning["message"] for warning in plain["warnings"]) and plain["lots"] is None
    model += ["--lot", "batch", "--draws", 200]
    done = cli("fit", *model, "--resamples", 79, "--report", "lots.html", "--json", "lots.json")
    found, page = json.loads((tmp_path / "lots.json").read_text()), (tmp_path / "lots.html").read_text("utf-8")
    assert done.code == 0 and "for a new batch" in found["answer"] and len(found["lots"]["tested"]) == 5
    assert all(words in page for words in ("Tested lots", "one lot at a time", "is between lots"))
    tested = cli("fit", *model, "--use", "batch=L1", "--resamples", 79, "--report", "one.html", "--json", "-").json
    assert "batch L1" in tested["answer"] and "new batch" not in tested["answer"]
    ranked = cli("compare", *model, "--dist", "lognormal", "--json", "-").json["models"]
    assert [model["parameters"] for model in ranked] == [4, 4] and all(model["elpd_loo"] for model in ranked)
    assert next(model for model in ranked if model["dist"] == "weibull")["loglik"] == pytest.approx(found["loglik"])
