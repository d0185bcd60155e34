import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayesalt as ba

from oracles import (
    ARRHENIUS,
    BOLTZMANN,
    DATA,
    MOTORETTES,
    SHAPES,
    SURVIVAL,
    USE,
    estimates,
    loglik,
    maximum,
    mixed_rows,
    motorettes,
)


@pytest.mark.parametrize("family", SURVIVAL)
def test_mixed_rows_give_the_printed_likelihood_and_its_peak(family):
    rows = mixed_rows(family)
    fit = ba.fit(rows, family, fix={"theta": 1.5} if family == "tgl" else None)
    found = SHAPES[family] | estimates(fit)
    point = np.array([found["scale"], *(found[name] for name in SHAPES[family])])

    def height(x):
        return loglik(rows, lambda t: SURVIVAL[family](t / x[0], *x[1:]))

    assert fit.loglik == pytest.approx(height(point), abs=1e-7)
    for move in 1e-3 * np.eye(len(point))[:2]:
        assert max(height(point * (1 + move)), height(point * (1 - move))) < fit.loglik


@pytest.mark.parametrize("family", SURVIVAL)
def test_mean_life_is_the_integral_of_survival(family):
    fit = ba.fit(mixed_rows(family), family, fix=SHAPES[family])
    expected = estimates(fit)["scale"] * mp.quad(
        lambda z: SURVIVAL[family](z, *SHAPES[family].values()),
        [0, 1, 10, 100, mp.inf] if family.startswith(("lo", "fr")) else [0, 1, 10, 200],
    )
    assert fit.mean(methods="wald")["estimate"][0] == pytest.approx(float(expected), rel=1e-6)


TERMS = {
    "arrhenius:K": lambda v, b: b / (BOLTZMANN * v),
    "eyring:K": lambda v, b: b / (BOLTZMANN * v) - np.log(v),
    "arrhenius:F": lambda v, b: b / (BOLTZMANN * ((v - 32) / 1.8 + 273.15)),
    "power": lambda v, b: -b * np.log(v),
    "exponential": lambda v, b: -b * v,
    "reciprocal": lambda v, b: b / v,
    "logit": lambda v, b: -b * np.log(v / (1 - v)),
    "geometric": lambda v, b: -v * np.log(b),
}


@pytest.mark.parametrize("relation", TERMS)
def test_each_relation_passes_through_two_exponential_means(relation):
    levels = np.array([300.0, 400.0] if ":" in relation else [0.3, 0.8])
    data = pd.DataFrame({"time": [80, 120, 5, 15], "v": np.repeat(levels, 2)})
    found = estimates(ba.fit(data, "exponential", {"v": relation}))
    np.testing.assert_allclose(np.exp(found["intercept"] + TERMS[relation](levels, found["v"])), [100, 10], rtol=1e-8)


def test_a_factor_with_text_levels():
    data = pd.DataFrame({"time": [80, 120, 5, 15, 20, 30], "lot": [*"aabbcc"]})
    fit = ba.fit(data, "exponential", {"lot": "factor"})
    assert estimates(fit) == pytest.approx({"intercept": np.log(100), "lot[b]": 10, "lot[c]": 4})
    assert fit.acceleration({"lot": "b"}, {"lot": "c"}, methods="wald")["estimate"][0] == pytest.approx(2.5)


def test_removals_match_the_published_progressive_fit():
    found = estimates(ba.fit(DATA / "fluid_progressive.csv", "weibull"))
    assert (np.log(found["scale"]), 1 / found["shape"]) == pytest.approx(
        (2.222, 1.026), abs=1e-3
    )  # Viveros and Balakrishnan


def test_two_stresses_and_a_fixed_coefficient_match_scipy():
    data = pd.read_csv(DATA / "glass_capacitors.csv")

    def height(x):
        life = stats.weibull_min(
            np.exp(x[2]), scale=np.exp(x[0] + 0.5 / BOLTZMANN / (data.celsius + 273.15) - x[1] * np.log(data.volts))
        )
        return data["count"] @ np.where(data.status == "failed", life.logpdf(data.time), life.logsf(data.time))

    point, expected = maximum(height, [2, 1.6, 1])
    fit = ba.fit(data, "weibull", ARRHENIUS | {"volts": "power"}, fix={"celsius": 0.5})
    assert fit.loglik == pytest.approx(expected, abs=1e-7)
    assert estimates(fit)["volts"] == pytest.approx(point[1], rel=1e-4)


def test_counts_are_never_expanded():
    data = pd.DataFrame({"time": [10, 50], "status": ["failed", "censored"], "count": [10**9, 10**11]})
    assert estimates(ba.fit(data, "exponential"))["scale"] == pytest.approx(5010)


def b10(data, family):
    return (
        ba.fit(data, family, ARRHENIUS, checks=False)
        .quantile(0.1, USE, methods="wald")[["estimate", "lower", "upper"]]
        .to_numpy(float)
    )


families = st.sampled_from(["weibull", "lognormal", "loglogistic", "gamma", "moee"])


@given(families, st.floats(-13, 13))
def test_the_unit_of_time_does_not_matter(family, power):
    data = pd.read_csv(MOTORETTES)
    np.testing.assert_allclose(
        b10(data.assign(time=data.time * 10**power), family), b10(data, family) * 10**power, rtol=1e-5
    )


@given(families, st.integers(0, 1000))
def test_row_order_and_grouping_do_not_matter(family, seed):
    data = pd.read_csv(MOTORETTES)
    single = data.loc[data.index.repeat(data["count"])].drop(columns="count").sample(frac=1, random_state=seed)
    np.testing.assert_allclose(b10(single, family), b10(data, family), rtol=1e-5)


def test_the_default_prior_does_not_depend_on_units():
    data = pd.read_csv(MOTORETTES)
    other = ba.fit(
        data.assign(time=data.time * 3.6e12, celsius=data.celsius + 273.15).rename(columns={"celsius": "kelvin"}),
        "lognormal",
        {"kelvin": "arrhenius"},
        seed=1,
    )
    found = other.quantile(0.1, {"kelvin": 403.15}, methods="laplace")
    assert found["lower"][0] / 3.6e12 == pytest.approx(
        motorettes().quantile(0.1, USE, methods="laplace")["lower"][0], rel=1e-5
    )
