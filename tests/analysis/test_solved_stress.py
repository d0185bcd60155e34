"""The stress that gives a life, where the effect of that stress is weak."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesalt as ba

from oracles import ARRHENIUS, DATA

REGRESSORS = {
    "arrhenius": lambda kelvin: 1 / kelvin,
    "reciprocal": lambda kelvin: 1 / kelvin,
    "power": np.log,
}
KELVIN, MEDIAN = np.repeat([440.0, 450.0], 12), 1500
SCATTER = np.tile(stats.norm.ppf((np.arange(12) + 0.5) / 12), 2) / 2


@pytest.mark.parametrize("relation", REGRESSORS)
@pytest.mark.parametrize(("effect", "is_bounded"), [(0.3, False), (0.6, True)])
def test_the_lower_bound_is_open_where_the_likelihood_never_falls_far_enough(relation, effect, is_bounded):
    log_life = 7 - effect * (KELVIN > 445) + SCATTER

    def excess(kelvin):
        """The likelihood ratio of a line through the wanted median, less its critical value."""
        x, y = REGRESSORS[relation](KELVIN) - REGRESSORS[relation](kelvin), log_life - np.log(MEDIAN)
        return len(y) * np.log((y @ y - (x @ y) ** 2 / (x @ x)) / (SCATTER @ SCATTER)) - stats.chi2.ppf(0.95, 1)

    fit = ba.fit({"time": np.exp(log_life), "kelvin": KELVIN}, "lognormal", {"kelvin": relation}, checks=False)
    solved = fit.solve("kelvin", MEDIAN, quantile=0.5, methods="profile").iloc[0]
    assert (max(map(excess, np.geomspace(1e-3, solved["estimate"]))) > 0) == is_bounded
    if is_bounded:
        assert solved["lower"] == pytest.approx(optimize.brentq(excess, 1, solved["estimate"]), rel=1e-4)
    else:
        assert solved["lower_state"] == "open"


def test_the_choice_that_matters_most_is_the_same_in_volts_and_in_millivolts():
    def cause(per_volt):
        data = pd.read_csv(DATA / "glass_capacitors.csv")
        stress = ARRHENIUS | {"volts": ["exponential", "reciprocal"]}
        fit = ba.fit(
            data.assign(volts=data["volts"] * per_volt), "weibull", stress, checks=False, resamples=199, seed=1
        )
        answer = fit.predict({"celsius": 170}, solve="volts", life=150, methods="multimodel")
        return answer.to_dict()["width"].split(" for B10")[0]

    assert "matters most: with the exponential relation alone" in cause(1)
    assert cause(1000) == cause(1)


@pytest.mark.parametrize("per_volt", [1e-12, 1e15])
def test_a_stress_in_another_unit_has_the_same_bounds_and_takes_the_same_prior(per_volt):
    def volts(factor):
        data, stress = pd.read_csv(DATA / "glass_capacitors.csv"), ARRHENIUS | {"volts": "exponential"}
        known = {"prior": {"volts": (0.004 / factor, 0.007 / factor)}, "checks": False, "seed": 1}
        fit = ba.fit(data.assign(volts=data["volts"] * factor), "weibull", stress, **known)
        solved = fit.solve("volts", 900, {"celsius": 170}, methods=["profile", "laplace"])
        return solved[["lower", "estimate", "upper"]].to_numpy() / factor

    assert volts(per_volt) == pytest.approx(volts(1), rel=1e-4)
