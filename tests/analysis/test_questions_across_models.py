"""A reliability and a solved stress are worked on a scale that depends on the model, and must not be mixed on it."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import bayesalt as ba

from oracles import ARRHENIUS, DATA, MOTORETTES

QUICK = {"seed": 1, "resamples": 199, "draws": 400}
CAPACITORS, USE = DATA / "glass_capacitors.csv", {"celsius": 170, "volts": 150}
ENDS = ["lower", "estimate", "upper"]
FAMILIES = ["weibull", "lognormal", "loglogistic"]


@cache
def capacitors():
    return ba.fit(CAPACITORS, stress=ARRHENIUS | {"volts": "auto"}, checks=False, **QUICK)


def test_the_averaged_reliability_at_each_end_of_b10s_interval_is_90_per_cent():
    fit = capacitors()
    lives = fit.quantile(0.1, USE, methods="averaged").iloc[0]
    shares = [fit.reliability(lives[end], USE, methods="averaged")[end].item() for end in ENDS]
    assert shares == pytest.approx([0.9] * 3, abs=1e-3)


def test_the_averaged_stress_for_each_end_of_b10s_interval_is_that_of_use():
    fit, use = capacitors(), {"celsius": 170, "volts": 250}
    lives = fit.quantile(0.1, use, methods="averaged").iloc[0]
    volts = [fit.solve("volts", lives[end], {"celsius": 170}, methods="averaged")[end].item() for end in ENDS]
    assert volts == pytest.approx([250] * 3, rel=2e-3)


def test_a_voltage_that_one_relation_puts_below_zero_leaves_the_average_open():
    fit = ba.fit(CAPACITORS, "lognormal", ARRHENIUS | {"volts": ["power", "exponential"]}, checks=False, **QUICK)
    averaged = fit.solve("volts", 2500, {"celsius": 170}, methods="averaged").iloc[0]
    assert averaged["lower_state"] == "open" and 0 < averaged["estimate"] < averaged["upper"] < 200


def test_a_comparison_averages_reliabilities_as_it_does_lives():
    def averaged(**question):
        return ba.compare(MOTORETTES, FAMILIES, ARRHENIUS, use={"celsius": 130}, draws=400, seed=1, **question).averaged

    lower_b10 = averaged(quantile=0.1)["lower"].item()
    assert averaged(time=lower_b10).query("quantity == 'reliability'")["lower"].item() == pytest.approx(0.9, abs=1e-3)


@pytest.mark.parametrize(
    "question",
    [{"use": USE, "time": 1000}, {"use": {"celsius": 170}, "solve": "volts", "life": 900, "quantile": 0.1}],
    ids=["reliability", "stress"],
)
def test_each_rival_gives_what_it_would_if_it_were_named(question):
    def answer(family, for_celsius, for_volts, checks):
        fit = ba.fit(CAPACITORS, family, {"celsius": for_celsius, "volts": for_volts}, checks=checks, **QUICK)
        return fit.predict(**question, methods="wald").to_dict()

    rivals = answer("weibull", "arrhenius", "power", True)["rivals"]
    assert {rival["name"].split(", ")[0] for rival in rivals} == set(FAMILIES)
    for rival in rivals:
        given = rival["estimates"][0]
        named = answer(*rival["name"].split(", "), False)["estimates"]
        (expected,) = [row["estimate"] for row in named if row["quantity"] == given["quantity"]]
        assert given["estimate"] == pytest.approx(expected, rel=1e-4)


def test_a_study_of_candidates_misses_the_reliability_at_b10_as_often_as_b10():
    b10 = stats.weibull_min(2, scale=1000 / np.log(2) ** 0.5).ppf(0.1)
    study = {"use": {"volts": 350}, "quantile": [0.1], "time": [b10], "samples": 40, "resamples": 199}
    study |= {"methods": ["profile", "multimodel"], "widths": False, "candidates": {"dist": FAMILIES[:2]}}
    test = {
        "dist": "weibull",
        "stress": {"volts": "power"},
        "truth": {"shape": 2, "volts": 5, "life": {"p": 0.5, "time": 1000, "stress": {"volts": 350}}},
        "test": {"levels": {"volts": [300, 400]}, "units": 20, "end": 600},
    }
    coverage = ba.study(test | {"study": study}, seed=1, workers=1).table.groupby("method")["coverage"]
    assert coverage.size().tolist() == [2, 2]
    assert coverage.min().tolist() == pytest.approx(coverage.max().tolist(), abs=0.03)


@pytest.mark.parametrize(
    ("life", "relation", "extreme", "open_side", "other_side"),
    [(8000, "exponential", 1e-9, "lower", "upper"), (60, "reciprocal", 1e9, "upper", "lower")],
)
def test_a_relation_under_which_no_voltage_gives_the_life_leaves_that_end_open(
    life, relation, extreme, open_side, other_side
):
    fit = ba.fit(CAPACITORS, "weibull", ARRHENIUS | {"volts": "auto"}, checks=False, **QUICK)
    alone = fit.candidate(f"weibull, arrhenius, {relation}")
    at_the_extreme = alone.quantile(0.1, {"celsius": 170, "volts": extreme}, methods="wald")["estimate"].item()
    assert 60 < at_the_extreme < 8000
    document = fit.predict({"celsius": 170}, solve="volts", life=life, methods="multimodel").to_dict()
    (row,) = [row for row in document["estimates"] if row["quantity"] == "stress"]
    assert (row[f"{open_side}_state"], row[f"{other_side}_state"]) == ("open", "found")
    assert "the relation for volts matters most" in document["width"]


def test_a_candidate_that_one_inspection_cannot_settle_leaves_no_bound():
    data = {"lower": [0, 500] * 2, "upper": [500, np.inf] * 2, "count": [3, 7, 8, 2], "volts": [10, 10, 20, 20]}
    fit = ba.fit(data, ["exponential", "weibull"], {"volts": "power"}, checks=False, **QUICK)
    # Every shape fits the two shares exactly, and they disagree without limit on B10.
    steep, flat = (ba.fit(data, "weibull", {"volts": "power"}, fix={"shape": it}, checks=False) for it in (9, 0.05))
    assert [steep.loglik, flat.loglik] == pytest.approx([fit.loglik] * 2)
    b10 = fit.quantile(0.1, {"volts": 5}, methods="multimodel").iloc[0]
    ratio = fit.versus({"volts": 10}, {"volts": 5}, methods="multimodel").iloc[0]
    assert (b10["lower_state"], b10["upper_state"], ratio["upper_state"]) == ("open",) * 3
