"""What `auto` makes of a stress, by its header. The lives are simulated."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba
from bayesalt.data.guessing import guess_columns
from bayesalt.data.sources import open_sheet
from bayesalt.data.spare import kind_of
from bayesalt.model.choices import usual_relations

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")
LEVELS = np.repeat([1.0, 2.0, 4.0], 20)
CYCLES = 2000 * LEVELS**-1.2 * np.random.default_rng(1).weibull(2, 60)
TEMPERATURES = ["T_K", "Tj (C)", "oven C", "winding_C", "charge temp (C)", "discharge (°C)", "rated temperature"]
LOOK_ALIKES = ["discharge rate (C)", "Charge (C)", "Load F (kN)", "temp rise (C)", "Ramp (°C/min)", "heating (K/h)"]


@pytest.mark.parametrize(
    ("headers", "first"),
    [
        (TEMPERATURES, "arrhenius"),
        (LOOK_ALIKES, "power"),
        (["level (dB)", "ln(volts)", "log10_E", "pH"], "exponential"),
    ],
)
def test_the_usual_relation_suits_the_scale(headers, first):
    assert {header: usual_relations(header)[0] for header in headers} == dict.fromkeys(headers, first)


def test_a_stated_unit_makes_a_temperature_of_all_but_a_swing():
    assert [usual_relations(header, "C")[0] for header in ("Charge", "ΔT")] == ["arrhenius", "power"]


@pytest.mark.parametrize("header", LOOK_ALIKES)
def test_the_app_offers_a_look_alike_as_a_plain_stress(header):
    guess = guess_columns(open_sheet(pd.DataFrame({"cycles": CYCLES, header: LEVELS}), (), None))
    assert (guess.temperatures, guess.other_stresses) == ([], [header])


def test_the_bounds_at_a_low_rate_of_discharge_hold_the_true_life():
    rate = "discharge rate (C)"
    fit = ba.fit(pd.DataFrame({"cycles": CYCLES, rate: LEVELS}), "weibull", {rate: "auto"}, seed=1)
    row = fit.quantile(0.1, {rate: 0.3}, methods="multimodel").iloc[0]
    assert row["lower"] < 2000 * 0.3**-1.2 * np.sqrt(-np.log(0.9)) < row["upper"]


@pytest.mark.parametrize(
    ("header", "shift", "relation"),
    [("cold end (C)", -9, "arrhenius"), ("bias", -1, "exponential"), ("bias", 0, "power")],
)
def test_an_unused_stress_is_offered_with_a_relation_that_can_take_it(header, shift, relation):
    sheet = pd.DataFrame({"cycles": CYCLES, header: LEVELS + shift})
    (warning,) = ba.fit(sheet, "weibull", all_failed=True).warnings
    assert f'stress={{"{header}": "{relation}"}}' in warning.message


def test_a_batterys_charge_is_no_german_lot():
    kinds = {"Charge": "lot", "Charge Nr.": "lot", "charge current": "stress", "state of charge (%)": "stress"}
    assert {header: kind_of(header) for header in kinds} == kinds
