"""A duty cycle in which a stress is off for a while. Life is then that of constant use, over the share of time on."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import EXAMPLES

CAPACITORS = EXAMPLES / "data/glass_capacitors.csv"
STRESS, ON = {"celsius": "arrhenius", "volts": "power"}, {"celsius": 175, "volts": 250}
QUARTER = pd.DataFrame({"percent": [75, 25], "celsius": [25, 175], "volts": [0, 250]})
DAY = pd.DataFrame({"duration": [16, 8], "celsius": [25, 175], "volts": [0, 250]})
REMARK = 'While "volts" is 0, the wear that it drives is taken to stop.'


def figures(answer):
    return answer.table.query("quantity == 'quantile'")[["estimate", "lower", "upper"]].to_numpy(float)


@pytest.mark.parametrize("relation", ["power", "reciprocal"])
def test_every_method_stretches_life_by_the_share_of_time_on(relation):
    fit = ba.fit(CAPACITORS, "weibull", STRESS | {"volts": relation}, seed=1, resamples=399, draws=300)
    cycled, constant = fit.predict(use_profile=QUARTER), fit.predict(ON)
    np.testing.assert_allclose(figures(cycled), 4 * figures(constant), rtol=1e-3)
    assert REMARK in cycled.answer and REMARK not in constant.answer


def test_the_temperature_at_rest_is_no_extrapolation():
    answer = ba.fit(CAPACITORS, "weibull", STRESS).predict(use_profile=QUARTER, methods="wald")
    assert "Use lies" not in str(answer)


def test_rest_stops_wear_even_where_the_fitted_effect_has_the_other_sign():
    fit = ba.fit(CAPACITORS, "weibull", STRESS, fix={"volts": -2}, checks=False)
    cycled, constant = (fit.predict(**use, methods="wald") for use in ({"use_profile": QUARTER}, {"use": ON}))
    np.testing.assert_allclose(figures(cycled), 4 * figures(constant), rtol=1e-3)


def test_a_day_that_starts_at_rest_puts_sixteen_hours_before_each_eight():
    fit = ba.fit(CAPACITORS, "weibull", STRESS)
    time_on = figures(fit.predict(ON, methods="wald"))[0, 0]
    expected = time_on + 16 * np.ceil(time_on / 8)
    assert figures(fit.predict(use_profile=DAY, methods="wald"))[0, 0] == pytest.approx(expected)


def test_wear_rests_too():
    rng = np.random.default_rng(1)
    volts, hours = np.repeat([5.0, 10.0], 20), np.tile(np.arange(5) * 100.0, 8)
    sheet = pd.DataFrame({"volts": volts, "hours": hours, "value": 100 - hours * volts**2 / 2000 + rng.normal(size=40)})
    fit = ba.degrade(sheet, path="linear", stress={"volts": "power"}, fails_at=70)
    cycle = pd.DataFrame({"percent": [10, 90], "volts": [3, 0]})
    cycled, constant = (
        fit.predict(**use, methods="profile") for use in ({"use_profile": cycle}, {"use": {"volts": 3}})
    )
    np.testing.assert_allclose(figures(cycled), 10 * figures(constant), rtol=1e-3)


def test_an_equivalent_time_and_a_demonstration_count_only_the_time_on(tmp_path):
    known, test = {"celsius": 0.7, "volts": 3}, {"celsius": 175, "volts": 500}
    equivalent = ba.equivalent(stress=STRESS, fix=known, use_profile=DAY, test=test, life=2400)
    assert "test for 100." in equivalent.answer and REMARK in equivalent.answer  # a third of the time, over 2³
    DAY.to_csv(tmp_path / "day.csv", index=False)
    goal = {"reliability": 0.9, "time": 2400, "use_profile": str(tmp_path / "day.csv")}
    search = {"kind": "demonstration", "stress": test, "units": 22}
    plan = ba.plan({"dist": "exponential", "stress": STRESS, "values": known, "goal": goal, "search": search})
    assert plan.end == pytest.approx(100 * np.log(0.1) / (22 * np.log(0.9))) and REMARK in str(plan)


def test_a_cycle_that_only_rests_is_refused():
    with pytest.raises(ba.InputError, match="needs a stress above 0"):
        ba.fit(CAPACITORS, "weibull", STRESS).predict(use_profile=DAY.assign(volts=0))


@pytest.mark.parametrize(("cycle", "share"), [(QUARTER, 1 / 4), (DAY, 1 / 3)])
def test_the_figure_shows_the_mean_hazard_of_a_short_cycle(cycle, share):
    fit = ba.fit(CAPACITORS, "exponential", STRESS)
    mean_life = fit.predict(ON, mean=True, methods="wald").table.query("quantity == 'mean'")["estimate"].item()
    ax = fit.predict(use_profile=cycle, methods="wald").plot("hazard")
    np.testing.assert_allclose(ax.lines[0].get_ydata(), share / mean_life, rtol=1e-4)
    assert ax.get_ylabel().startswith("Mean hazard over a cycle")


def test_a_stress_that_only_moves_a_shape_cannot_rest():
    fit = ba.fit(CAPACITORS, "weibull", {"celsius": "arrhenius"}, vary={"shape": "volts:power"}, exposure="hazard")
    with pytest.raises(ba.InputError, match="needs a stress above 0"):
        fit.predict(use_profile=DAY)


def test_a_mode_that_does_not_follow_the_stress_goes_on(tmp_path):
    (model := tmp_path / "model.toml").write_text(
        'dist = "weibull"\nmodes = "mode"\nstress = { celsius = "arrhenius" }\n'
        '[mode.dielectric]\nstress = { celsius = "arrhenius", volts = "power" }\n'
    )
    sheet = pd.read_csv(CAPACITORS)
    sheet["mode"] = np.where(sheet["status"] == "failed", np.resize(["dielectric", "seal"], len(sheet)), "")
    fit = ba.fit(sheet, model=model)
    cycled, constant = (
        fit.predict(**use, methods="wald").table.query("quantity == 'quantile'").set_index("mode")["estimate"]
        for use in ({"use_profile": QUARTER.assign(celsius=175)}, {"use": ON})
    )
    assert (cycled / constant)[["dielectric", "seal"]].tolist() == pytest.approx([4, 1], rel=1e-6)
