import tomllib

import numpy as np
import pytest
from scipy import stats

import bayesalt as ba

from oracles import BOLTZMANN, EXAMPLES

PATH = EXAMPLES / "plans/demonstration.toml"
SPEC = tomllib.loads(PATH.read_text("utf-8"))
BOND = tomllib.loads((EXAMPLES / "plans/adhesive_bond.toml").read_text("utf-8")) | {"check": {"samples": 50}}


def failing(end, energy=0.7, shape=2, longer=1):
    factor = np.exp(energy / BOLTZMANN * (1 / 328.15 - 1 / 398.15))
    return 1 - 0.99 ** ((factor * end / 43_800 / longer) ** shape)


def searching(**keys):
    return SPEC | {"search": {"stress": {"celsius": 125}, **keys}}


def test_the_73_unit_case(cli):
    run = cli("plan", PATH, "--json", "-", "--report", "plan.html", "--figure", "plan.png")
    assert (run.code, run.json["units"]) == (0, [73])
    for row in run.json["passing"]:
        assert row["chance"] == pytest.approx((1 - failing(1000, longer=row["life_factor"])) ** 73)
    off = {row["change"]: row["units"] for row in run.json["sensitivity"]}
    assert off["Ea × 0.8"] == np.ceil(np.log(0.1) / np.log1p(-failing(1000, energy=0.56)))
    assert off["shape × 1.25"] == np.ceil(np.log(0.1) / np.log1p(-failing(1000, shape=2.5)))


def test_units_and_time_with_failures_allowed():
    (units,) = ba.plan(searching(end=800, failures=2)).units
    assert stats.binom(units, failing(800)).cdf(2) <= 0.1 < stats.binom(units - 1, failing(800)).cdf(2)
    assert stats.binom(40, failing(ba.plan(searching(units=40, failures=1)).end)).cdf(1) == pytest.approx(0.1)
    with pytest.raises(ba.InputError, match="either"):
        ba.plan(searching(end=800, units=40))


def test_a_plan_that_is_shorter_than_its_claim_says_what_that_assumes():
    factor = np.exp(0.7 / BOLTZMANN * (1 / 328.15 - 1 / 398.15))
    short, long = (" ".join(str(ba.plan(searching(end=end))).split()) for end in (200, 1000))
    assert f"stands for an age in use of only {200 * factor:,.0f}," in short and "wear-out" not in long


def test_a_pass_shows_the_claim_by_the_exact_bound():
    rows = {"time": [ba.plan(searching(units=30)).end], "status": ["S"], "count": [30], "celsius": [125]}
    fit = ba.fit(rows, "weibull", SPEC["stress"], fix=SPEC["values"])
    assert fit.reliability(43_800, {"celsius": 55}, methods="exact", bound="lower", level=0.9).lower[
        0
    ] == pytest.approx(0.99)


def test_assurance_averages_over_the_prior():
    plan = ba.plan(SPEC | {"prior": {"life": {"p": 0.01, "time": [43_800, 16 * 43_800], "stress": {"celsius": 55}}}})
    longer = stats.lognorm(np.log(4) / 1.959964, scale=4)
    assert plan.assurance == pytest.approx(longer.expect(lambda x: (1 - failing(1000, longer=x)) ** 73), abs=0.003)


def test_the_levels_of_a_type_ii_test():
    # With no limit of time every level tells as much, so Elfving's shares hold: 3 to 1, as use lies half a range away.
    spec = {"dist": "exponential", "stress": {"x": "exponential"}, "values": {"intercept": 5, "x": 1}}
    search = {"units": 80, "failures": 40, "lowest": {"x": 1}, "highest": {"x": 3}}
    plan = ba.plan(spec | {"goal": {"quantile": 0.1, "use": {"x": 0}}, "search": search, "check": {"samples": 50}})
    assert (plan.levels, plan.units, plan.failures) == ([1, 3], [60, 20], [30, 10])
    assert plan.se == pytest.approx(np.sqrt(1.5**2 / 30 + 0.5**2 / 10), rel=1e-4)


def test_a_plan_speaks_at_its_own_level_and_in_stresses_that_can_be_set():
    plan = ba.plan(
        BOND | {"goal": BOND["goal"] | {"level": 0.9}, "search": BOND["search"] | {"round_to": {"celsius": 10}}}
    )
    assert f"A 90% interval will reach about a factor of {np.exp(1.6449 * plan.se):.3g}" in str(plan)
    assert plan.settable["levels"] == [90, 120]
    assert plan.settable["efficiency"] == pytest.approx((plan.se / plan.settable["se"]) ** 2)
    assert "rounded from" in str(plan)


def test_a_time_far_longer_than_one_unit_needs_is_pointed_out():
    plan = ba.plan(searching(end=50_000))
    assert list(plan.units) == [1] and failing(plan.to_dict()["least_end"]) == pytest.approx(0.9)
    assert "would show it too" in str(plan) and "would show it too" not in str(ba.plan(PATH))


def test_only_what_was_found_is_listed_as_needed():
    for_units, for_time = str(ba.plan(searching(end=800))), str(ba.plan(searching(units=40)))
    assert "units needed" in for_units and "time needed" not in for_units
    assert "time needed" in for_time and "units needed" not in for_time


@pytest.mark.parametrize("key", ["reliability", "level"])
def test_a_claim_that_is_given_as_its_complement_is_doubted(key):
    plan = ba.plan(SPEC | {"goal": SPEC["goal"] | {key: 0.05}})
    (warning,) = plan.warnings
    assert warning.message.startswith(f"goal.{key} is only 0.05.") and warning.message.endswith("give 0.95.")
    assert "Do not rely on this yet" in " ".join(str(plan).split())


@pytest.mark.parametrize("segments", [[(16, -40), (8, 120)], [(8, 120), (16, -40)]])
def test_a_mission_with_a_cold_stretch_is_sized_by_its_mean_rate_of_wear(segments, tmp_path):
    (tmp_path / "day.csv").write_text("duration,celsius\n" + "\n".join(f"{hours},{it}" for hours, it in segments))
    goal = {"reliability": 0.9, "time": 2400, "use_profile": str(tmp_path / "day.csv")}
    plan = ba.plan(searching(kind="demonstration", units=22) | {"goal": goal})
    factor = 24 / sum(hours * np.exp(0.7 / BOLTZMANN * (1 / 398.15 - 1 / (it + 273.15))) for hours, it in segments)
    assert plan.to_dict()["acceleration"] == pytest.approx(factor, rel=1e-5)
    assert plan.end == pytest.approx(2400 / factor * np.sqrt(np.log(0.1) / (22 * np.log(0.9))), rel=1e-5)


def test_a_test_that_is_milder_than_use_is_doubted_and_one_at_use_is_not():
    def codes(celsius):
        plan = ba.plan(SPEC | {"search": {"kind": "demonstration", "stress": {"celsius": celsius}, "units": 30}})
        return [warning.code for warning in plan.warnings]

    assert (codes(25), codes(55)) == (["milder_test"], [])


def test_a_profile_that_ends_before_the_test_does_holds_its_last_stress_and_says_so(tmp_path):
    (tmp_path / "steps.csv").write_text("duration,celsius\n100,55\n100,125\n")
    plan = ba.plan(SPEC | {"search": {"kind": "demonstration", "profile": str(tmp_path / "steps.csv"), "units": 30}})
    factor = np.exp(0.7 / BOLTZMANN * (1 / 328.15 - 1 / 398.15))
    assert (1 - failing(plan.end - 100 + 100 / factor)) ** 30 == pytest.approx(0.1)
    assert "The profile ends at 200, and its last stress then holds." in str(plan)


def test_a_susceptible_share_needs_no_guess_of_life_unless_the_claim_cannot_be_false():
    def plan(share):
        values = SPEC["values"] | {"susceptible": share}
        return ba.plan(searching(kind="demonstration", units=100) | {"susceptible": True, "values": values})

    at_the_end = (plan(0.2).end * np.exp(0.7 / BOLTZMANN * (1 / 328.15 - 1 / 398.15)) / 43_800) ** 2
    assert (1 - 0.2 * (1 - (1 - 0.01 / 0.2) ** at_the_end)) ** 100 == pytest.approx(0.1)
    with pytest.raises(ba.InputError, match="too few units can ever fail"):
        plan(0.005)


def test_failure_modes_need_a_guess_of_each_life():
    values = {"bond": {"shape": 1, "celsius": 0.3}, "seal": {"shape": 3, "celsius": 1.0}}
    with pytest.raises(ba.InputError, match="give each a guess of its life"):
        ba.plan(searching(kind="demonstration", units=30) | {"modes": "mode", "values": values})


def test_a_claim_or_a_test_past_the_cycles_that_hazard_switching_follows_is_refused(tmp_path):
    (day := tmp_path / "day.csv").write_text("duration,celsius\n16,25\n8,85")
    by_hazard = searching(kind="demonstration", units=22) | {"exposure": "hazard"}
    in_use = {"goal": {"reliability": 0.9, "time": 438_000, "use_profile": str(day)}}
    on_test = {
        "goal": SPEC["goal"] | {"time": 4_380_000},
        "search": {"kind": "demonstration", "profile": str(day), "repeat": True, "units": 22},
    }
    for changes in (in_use, on_test):
        with pytest.raises(ba.InputError, match="followed only up to the time"):
            ba.plan(by_hazard | changes)
