"""Columns that change only with the stress, so that no likelihood can show their effect. The lives are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import constants

import bayesalt as ba

from oracles import ARRHENIUS, codes

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")
OVENS, WATTS = np.repeat([105, 125, 150], 15), np.repeat([5.0, 8.0, 12.0], 15)
SHAPE = 2


def scale(celsius, watts):
    return 1e-5 * np.exp(0.7 * constants.e / constants.k / (celsius + 273.15)) / watts


HOURS = scale(OVENS, WATTS) * np.random.default_rng(1).weibull(SHAPE, 45)


def fitted(columns, stress=ARRHENIUS, **options):
    return ba.fit(pd.DataFrame({"hours": HOURS} | columns), "weibull", stress, all_failed=True, **options)


@pytest.mark.parametrize("header", ["power (W)", "Vgs", "U (V)", "frequency (Hz)", "thickness", "design", "Rev"])
def test_a_setting_or_a_design_that_follows_the_ovens_is_named(header):
    (warning,) = fitted({"celsius": OVENS, header: WATTS}).warnings
    assert warning.code == "unused_column" and f'"{header}" is not in the model, and changes only' in warning.message


@pytest.mark.parametrize("header", ["oven", "leg", "test end (h)", "1000/T", "AF", "board"])
def test_what_only_names_the_ovens_is_not(header):
    assert not fitted({"celsius": OVENS, header: WATTS}).warnings


def test_a_power_that_follows_from_the_models_current_is_not():
    assert not fitted({"amps": OVENS, "power (W)": WATTS}, {"amps": "power"}).warnings


def test_a_design_that_the_model_has_under_another_name_is_not():
    assert not fitted({"maker": OVENS, "product": WATTS}, {"maker": "factor"}).warnings


def test_designs_that_share_the_ovens_are_not_though_each_unit_has_its_own_logged_temperature():
    logged = OVENS + np.random.default_rng(2).normal(0, 0.3, 45)
    assert not fitted({"celsius": logged, "design": np.arange(45) % 2}).warnings


def test_the_cure_takes_the_bounds_from_too_high_to_the_truth():
    columns, truth = {"celsius": OVENS, "watts": WATTS}, scale(55, 5) * (-np.log(0.9)) ** (1 / SHAPE)
    assert fitted(columns).quantile(0.1, {"celsius": 55}, methods="profile")["lower"].item() > truth
    cured = fitted(columns, ARRHENIUS | {"watts": "power"}, fix={"n": 1})
    row = cured.quantile(0.1, {"celsius": 55, "watts": 5}, methods="profile").iloc[0]
    assert row["lower"] < truth < row["upper"] and not codes(cured)
