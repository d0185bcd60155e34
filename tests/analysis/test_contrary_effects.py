"""Data in which heat lengthens life get a warning, and data that only lean that way get none."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesalt as ba

from oracles import ARRHENIUS, EXAMPLES, codes

CELSIUS = np.repeat([60.0, 100.0], 10)
SCATTER = np.tile(stats.norm.ppf((np.arange(10) + 0.5) / 10), 2)


@pytest.mark.parametrize("relation", ["arrhenius", "q10", "exponential"])
@pytest.mark.parametrize(("share", "warned"), [(1.02, True), (0.98, False), (-3, False)])
def test_the_warning_begins_where_the_likelihood_ratio_passes_its_one_per_cent_point(relation, share, warned):
    # Two normal samples whose means lie d apart have a likelihood ratio of n ln(1 + d² / (4 variance)).
    gap = 2 * SCATTER.std() * np.sqrt(np.expm1(stats.norm.ppf(0.99) ** 2 / 20))
    data = {"time": np.exp(5 + SCATTER + share * gap * (CELSIUS > 80)), "celsius": CELSIUS}
    answer = ba.fit(data, "lognormal", {"celsius": relation}, seed=1).predict({"celsius": 25}, methods="wald")
    assert ("contrary_effect" in codes(answer)) == warned
    assert ('life grows as "celsius" rises' in " ".join(str(answer).split()).split("Answer")[1]) == warned


def test_ovens_with_swapped_labels_are_noticed_in_readings_too():
    data = pd.read_csv(EXAMPLES / "data/bond_strength.csv")
    wear = {"value": "strength", "transform": "log", "path": "sqrt", "fails_at": "50%", "stress": ARRHENIUS, "seed": 1}
    swapped = data.assign(celsius=data["celsius"].min() + data["celsius"].max() - data["celsius"])
    right, wrong = (ba.degrade(sheet, **wear).predict({"celsius": 45}, methods="wald") for sheet in (data, swapped))
    assert ["contrary_effect" in codes(answer) for answer in (right, wrong)] == [False, True]


def test_a_fixed_coefficient_and_a_stress_of_unknown_direction_are_not_judged():
    data = {"time": np.exp(5 + SCATTER + 4 * (CELSIUS > 80)), "celsius": CELSIUS, "thickness": CELSIUS}
    fixed = ba.fit(data, "lognormal", ARRHENIUS, fix={"Ea": -1.0}, seed=1).predict({"celsius": 25}, methods="wald")
    other = ba.fit(data, "lognormal", {"thickness": "power"}, seed=1).predict({"thickness": 80}, methods="wald")
    assert "contrary_effect" not in [*codes(fixed), *codes(other)]


def test_a_comparison_of_models_warns_too():
    data = {"time": np.exp(5 + SCATTER + 4 * (CELSIUS > 80)), "celsius": CELSIUS}
    comparison = ba.compare(data, dist=["weibull", "lognormal"], stress=ARRHENIUS, methods="profile", seed=1)
    assert "contrary_effect" in codes(comparison)


@pytest.mark.parametrize(
    ("header", "relation", "warned"),
    [
        ("volts", "power", True),
        ("Stress (MPa)", "power", True),
        ("Stress ratio", "power", False),
        ("Rated voltage", "power", False),
        ("volts", "exponential", False),  # which a negative bias would take
    ],
)
def test_a_load_is_known_by_its_header(header, relation, warned):
    data = {"time": np.exp(5 + SCATTER + 4 * (CELSIUS > 80)), header: CELSIUS}
    answer = ba.fit(data, "lognormal", {header: relation}, seed=1).predict({header: 50}, methods="wald")
    assert ("contrary_effect" in codes(answer)) == warned
