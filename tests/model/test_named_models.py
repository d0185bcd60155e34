import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bayesalt as ba
from bayesalt.analysis.methods import METHODS

from oracles import DATA, MOTORETTES, PAPERS, estimates, paper_data


def moee(t, stress, theta, alpha, ratio):
    return alpha / (np.exp(theta * ratio**stress * t) - 1 + alpha)


def lomax(t, _, alpha, rate, first, second):
    return (1 + rate * (np.clip(t, 0, 1) + first * np.clip(t - 1, 0, 1) + second * np.clip(t - 2, 0, 1))) ** -alpha


def tgl(t, stress, c1, c2, p, theta):
    return ((1 + c2 * stress**p / theta) / (1 + c2 * stress**p / theta * np.exp(c1 * stress**p * t))) ** theta


PRINTED = {
    "ghl-geometric": (
        ["beta", "sigma", "lambda"],
        lambda t, k, beta, sigma, ratio: (2 / (1 + np.exp(t * ratio**k / sigma))) ** beta,
    ),
    "moee-geometric": (["theta", "alpha", "lambda"], moee),
    "lomax-step": (["alpha", "lambda", "delta1", "delta2"], lomax),
    "tgl-power": (["c1", "c2", "p", "theta"], tgl),
}


@pytest.mark.parametrize("model", PAPERS)
def test_likelihood_and_information_in_the_papers_symbols(model):
    data, (symbols, survival) = paper_data(model), PRINTED[model]
    fit, stress = ba.fit(data, model=model), data.get(next(iter(PAPERS[model])))

    def height(x):
        if "time" in data:
            density = (
                -survival(data.time.to_numpy() + 1e-20j, stress.to_numpy(), *x).imag / 1e-20
            )  # the complex-step derivative
            return data["count"] @ np.log(np.where(data.status == "failed", density, survival(data.time, stress, *x)))
        chance = survival(data.lower, stress, *x) - survival(data.upper, stress, *x).fillna(0)
        return data["count"] @ np.log(chance.where(data["count"] > 0, 1))

    found = estimates(fit)
    assert list(found) == symbols
    point = np.array(list(found.values()))
    moves = 1e-4 * np.diag(point)
    bends = [
        [height(point + a + b) - height(point + a - b) - height(point - a + b) + height(point - a - b) for a in moves]
        for b in moves
    ]
    assert fit.loglik == pytest.approx(height(point), abs=1e-7)
    np.testing.assert_allclose(fit.information(), -np.array(bends) / np.outer(2e-4 * point, 2e-4 * point), rtol=2e-3)
    np.testing.assert_allclose(np.diag(fit.covariance() @ fit.information()), 1, rtol=1e-6)


@pytest.mark.parametrize("model", PAPERS)
def test_every_method_answers(model):
    table = ba.fit(paper_data(model), model=model, seed=1, resamples=300).quantile(
        0.1, PAPERS[model], methods=[method for method in METHODS if method != "exact"]
    )
    assert ((table.lower < table.estimate) & (table.estimate < table.upper)).all()


def test_tgl_reports_both_scales_at_use():
    found = dict(
        ba.fit(paper_data("tgl-power"), model="tgl-power")
        .parameters({"stress": 0.75}, methods="wald")[["name", "estimate"]]
        .values
    )
    assert (found["alpha1"], found["alpha2"]) == pytest.approx(
        (found["c1"] * 0.75 ** found["p"], found["c2"] * 0.75 ** found["p"])
    )


def test_tgl_table_3_follows_the_misprinted_exponent():
    theta = 7.532
    life = ba.TruncatedGeneralizedLogistic.dist(scale=1 / 0.226, alpha2=0.00051 * (theta + 1) / theta, theta=theta + 1)
    found = np.exp(pm.logccdf(life, np.array([10.0, 25, 30, 40])).eval(mode="FAST_COMPILE"))
    np.testing.assert_allclose(found, [0.9946, 0.8501, 0.6108, 0.0213], atol=0.003)


def test_tgl_stages_as_a_profile_equal_rows_with_entry():
    edges, counts = np.array([0, 6, 9, 12, 12.5, 13, 13.5, 15]), [2, 5, 12, 20, 18, 12, 9]
    staged = pd.DataFrame({"lower": edges, "upper": [*edges[1:], np.nan], "count": [*counts, 2]})
    moved = staged.assign(stress=np.where(staged.lower < 12, 1, 1.2), entry=np.where(staged.lower < 12, 0, 12))
    moved.loc[len(moved)] = [12, np.nan, sum(counts[3:]) + 2, 1, 0]
    first = ba.fit(staged, model="tgl-power", profile={"end": [12, 15], "stress": [1, 1.2]}, fix={"theta": 7.5})
    assert first.loglik == pytest.approx(ba.fit(moved, model="tgl-power", fix={"theta": 7.5}).loglik, abs=1e-7)


def test_a_common_model_finds_its_column_and_a_users_file_works(tmp_path):
    (model_file := tmp_path / "own.toml").write_text(
        'dist = "lognormal"\n[[stress]]\ncolumn = "celsius"\nrelation = "arrhenius"\n[parameters]\nEa = "celsius"\n'
    )
    assert ba.fit(MOTORETTES, model="arrhenius-lognormal").loglik == pytest.approx(-148.5373, abs=1e-4)
    assert estimates(ba.fit(MOTORETTES, model=model_file))["Ea"] == pytest.approx(0.8553, abs=1e-4)


def test_pecks_exponent_answers_to_n():
    fit = ba.fit(DATA / "humidity.csv", model="peck", fix={"n": 2.7, "Ea": 0.8})
    found = fit.acceleration({"celsius": 85, "rh": 85}, {"celsius": 40, "rh": 60}, methods="wald").estimate[0]
    assert found == pytest.approx((85 / 60) ** 2.7 * np.exp(0.8 / 8.617333262e-5 * (1 / 313.15 - 1 / 358.15)))


def test_a_model_as_a_dictionary_is_refused_with_the_cure():
    with pytest.raises(ba.InputError, match="takes a name or a file"):
        ba.fit({"time": [1, 2, 3]}, model={"dist": "weibull"})
