import tomllib
from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats

import bayesalt as ba

from oracles import EXAMPLES, USE, codes, motorettes, paper_data


def spec(name, **changes):
    content = tomllib.loads((EXAMPLES / "plans" / f"{name}.toml").read_text("utf-8")) | {"check": {"samples": 20}}
    return content | {key: content.get(key, {}) | value for key, value in changes.items()}


def test_the_adhesive_bond():
    plan = ba.plan(EXAMPLES / "plans/adhesive_bond.toml")
    assert plan.levels == pytest.approx([94.65, 120], abs=0.005)
    assert (plan.units, plan.se_log_quantile) == ([212, 88], pytest.approx(0.3797, abs=5e-5))
    assert plan.simulation["sd"] == pytest.approx(0.3797, rel=0.1)
    assert codes(plan) == []  # it is usual to test at the highest stress allowed


def test_a_plan_states_what_it_assumes():
    text = " ".join(str(ba.plan(spec("adhesive_bond", goal={"precision": 2}))).split())
    b10 = 183 * (np.log(0.9) / np.log(0.999)) ** (1 / 1.667)
    for part in ("B10 at 50 °C", f"{b10:,.1f}", "0.726", "1.667", "within a factor of 2", "stops at 183"):
        assert part in text


def test_the_compromise_and_the_books_plan():
    plan = ba.plan(spec("adhesive_bond_compromise"))
    assert plan.levels == pytest.approx([91.39, 105.15, 120], abs=0.005)
    assert (plan.units, plan.se_log_quantile) == ([159, 60, 81], pytest.approx(0.3957, abs=5e-5))
    assert plan.given["se_log_quantile"] == pytest.approx(0.438, abs=1e-3)
    assert plan.given["efficiency"] == pytest.approx(
        (plan.se / plan.given["se"]) ** 2 * 300 / 299
    )  # the book has 299 units


def test_four_two_one_and_a_floor_on_failures():
    assert ba.plan(spec("adhesive_bond", search={"layout": "4:2:1", "units": 280})).units == [160, 80, 40]
    assert 50 - 1e-6 <= ba.plan(spec("adhesive_bond", search={"min_failures": 50})).expected_failures[0] < 50.5


@pytest.mark.parametrize(
    ("steps", "fix", "alpha", "share", "tau"),
    [
        (2, {"delta1": 2}, 0.2, 0.05, 3.7390), (2, {"delta1": 2}, 0.5, 0.1, 1.8735),
        (3, {"delta1": 2, "delta2": 2.5}, 0.2, 0.05, 2.8710), (3, {"delta1": 2, "delta2": 2.5}, 0.5, 0.1, 1.4788),
        (3, {}, 0.2, 0.05, 1.5612), (3, {}, 0.5, 0.1, 0.8210),
    ],
)  # fmt: skip
def test_lomax_step_lengths(steps, fix, alpha, share, tau):
    content = spec(
        "lomax_step_3",
        values={"alpha": alpha} | ({} if fix else {"delta": 2}),
        search={"steps": {"step": [*range(steps)]}, "share": share},
    )
    assert ba.plan(
        content | {"fix": fix} | ({} if fix else {"stress": {"step": "common-factor"}})
    ).tau == pytest.approx(tau, abs=1e-4)


@pytest.mark.parametrize("deltas", [[1, 2], [1, 2, 2.5], [1, 2, 2.5, 3, 3.5]])
def test_lomax_step_lengths_against_binomial_information(deltas):
    def loss(tau):
        exposure = tau * np.cumsum([0, *deltas])
        logs, slopes = np.diff(np.log1p(1.5 * exposure)), np.diff(exposure / (1 + 1.5 * exposure))
        stay, score = np.exp(-0.2 * logs), np.array([logs, 0.2 * slopes])
        return -np.linalg.slogdet(score * np.cumprod([1, *0.95 * stay[:-1]]) * stay / (1 - stay) @ score.T)[1]

    expected = optimize.minimize_scalar(loss, bounds=(0.1, 20), options={"xatol": 1e-8}).x
    two_steps = spec("lomax_step_3", search={"steps": {"step": [0, 1]}}) | {"fix": {"delta1": 2}}
    plan = ba.plan(two_steps if len(deltas) == 2 else EXAMPLES / f"plans/lomax_step_{len(deltas)}.toml")
    assert plan.tau == pytest.approx(expected, abs=1e-5)


EXPONENTIAL = {
    "dist": "exponential",
    "stress": {"x": "exponential"},
    "values": {"intercept": 7.0, "x": 1.0},
    "goal": {"mean": True, "use": {"x": 0}},
    "check": {"samples": 20},
}


def test_two_exponential_steps_have_millers_and_nelsons_optimum():
    plan = ba.plan(EXPONENTIAL | {"search": {"steps": {"x": [1.5, 2.5]}, "units": 50, "run_to_failure": True}})
    assert plan.tau == pytest.approx(np.exp(7 - 1.5) * np.log((1 + 2 * 1.5) / 1.5), rel=1e-5)


def test_unequal_steps_do_at_least_as_well():
    equal, unequal = (
        ba.plan(EXPONENTIAL | {"search": {"steps": {"x": [1.5, 2.5]}, "units": 50, "end": 200, "equal": equal}})
        for equal in (True, False)
    )
    assert (sum(unequal.tau), unequal.se < equal.se) == (pytest.approx(200), True)
    assert "on_limit" in codes(equal)


@pytest.mark.parametrize(("goal", "units"), [({}, [75, 25]), ({"criterion": "D"}, [50, 50])])
def test_allocation_without_censoring_has_closed_forms(goal, units):
    plan = ba.plan(
        EXPONENTIAL
        | {"goal": EXPONENTIAL["goal"] | goal, "search": {"units": 100, "lowest": {"x": 1}, "highest": {"x": 3}}}
    )
    assert plan.units == units


def test_the_greatest_trace_puts_all_at_the_top_and_says_so():
    plan = ba.plan(
        EXPONENTIAL
        | {"goal": {"criterion": "trace"}, "search": {"units": 100, "lowest": {"x": 1}, "highest": {"x": 3}}}
    )
    assert plan.levels == pytest.approx([3, 3], abs=1e-3)  # a unit at x adds 1 + x² to the trace
    assert "close up" in plan.warnings[0].message


def test_criterion_a_is_the_least_trace_of_the_covariance():
    plan = ba.plan(EXPONENTIAL | {"goal": {"criterion": "A"}, "search": {"units": 100, "levels": {"x": [1, 3]}}})
    assert plan.units[0] == min(range(1, 100), key=lambda n: 10 / n + 2 / (100 - n))


def test_units_for_a_precision():
    plan = ba.plan(
        EXPONENTIAL
        | {"goal": EXPONENTIAL["goal"] | {"precision": 1.5}, "search": {"lowest": {"x": 1}, "highest": {"x": 3}}}
    )
    assert plan.units_needed == sum(plan.units) == np.ceil((2 * stats.norm.ppf(0.975) / np.log(1.5)) ** 2)


def test_the_best_single_inspection_before_the_end():
    def information(t):
        edges = np.array([0, t, 5.0])
        return np.sum(np.diff(edges * np.exp(-edges)) ** 2 / -np.diff(np.exp(-edges)))

    content = {
        "dist": "exponential",
        "values": {"scale": 1.0},
        "goal": {"mean": True},
        "test": {"units": 50, "end": 5.0},
        "search": {"kind": "inspections", "count": 2},
    }
    assert ba.plan(content).inspections == pytest.approx(
        [optimize.minimize_scalar(lambda t: -information(t), bounds=(0.1, 4.9)).x, 5], rel=1e-3
    )


def test_the_removal_scheme_is_the_best_of_all():
    base = {
        "dist": "weibull",
        "values": {"scale": 1.0, "shape": 1.0},
        "goal": {"quantile": 0.9},
        "check": {"samples": 2000},
    }
    plan = ba.plan(base | {"test": {"units": 6, "failures": 3}, "search": {"kind": "removals"}})
    every = [removals for removals in product(range(4), repeat=3) if sum(removals) == 3]
    assert tuple(plan.removals) == min(
        every, key=lambda removals: ba.plan(base | {"test": {"units": 6, "removals": list(removals)}}).se
    )
    assert plan.simulation["duration"] == pytest.approx(
        np.sum(1 / (6 - np.arange(3) - np.cumsum([0, *plan.removals[:2]]))), rel=0.06
    )


def test_the_published_ratio_is_a_stationary_point_of_the_observed_trace(tmp_path):
    data = paper_data("ghl-geometric")
    data.to_csv(tmp_path / "data.csv", index=False)

    def height(beta, sigma, ratio):
        z = data.time * ratio**data.level / sigma
        return data["count"] @ (
            beta * np.log(2 / (1 + np.exp(z))) + (data.status == "failed") * np.log(beta * z / (1 + np.exp(-z)))
        )

    def trace(ratio):
        point = np.array([0.8, 100, ratio])
        return sum(
            (2 * height(*point) - height(*(point + move)) - height(*(point - move))) / move.sum() ** 2
            for move in np.diag(1e-3 * point)
        )

    ratio = ba.plan(spec("ghl_published_ratio", search={"data": str(tmp_path / "data.csv")})).ratio
    assert (trace(ratio * 1.01) - trace(ratio)) * (trace(ratio * 0.99) - trace(ratio)) > 0


def test_spacing_gives_the_ratio_between_neighbouring_levels():
    plan = ba.plan(spec("ghl_spacing"))
    assert plan.ratio == pytest.approx(1.5 ** (plan.levels[1] - plan.levels[0]))


def test_two_stresses_meet_the_precision_and_the_floor():
    plan = ba.plan(spec("two_stresses"))
    assert np.exp(1.96 * plan.se) == pytest.approx(2, abs=0.01)
    assert (len(plan.levels), min(plan.expected_failures) >= 4) == (3, True)


def test_a_bayesian_plan_counts_what_is_known():
    content = {
        "dist": "exponential",
        "prior": {"scale": [1, 4], "draws": 50},
        "goal": {"mean": True},
        "test": {"units": 10},
    }
    assert ba.plan(content).se ** -2 == pytest.approx(10 + (2 * stats.norm.ppf(0.975) / np.log(4)) ** 2)


def test_the_next_twenty_units_after_an_earlier_fit(tmp_path):
    fit = motorettes()
    fit.save(tmp_path / "fit.nc")
    content = {
        "goal": {"quantile": 0.1, "use": USE},
        "search": {"units": 20, "end": 12_000, "highest": {"celsius": 220}},
    }
    plan = ba.plan(content | {"prior": {"fit": str(tmp_path / "fit.nc"), "draws": 200}})
    known = fit.quantile(0.1, USE, methods="posterior").iloc[0]
    assert sum(plan.units) == 20
    assert plan.se < min(np.log(known.upper / known.lower) / 3.92, ba.plan(content, fit=fit).se)


def test_the_trial_gives_the_chance_of_no_failure():
    plan = ba.plan(
        EXPONENTIAL | {"test": {"levels": {"x": [1, 3]}, "units": 10, "end": 40}, "check": {"samples": 4000}}
    )
    assert plan.simulation["no_failure"][0] == pytest.approx(np.exp(-400 / np.exp(6)), abs=0.03)
    assert plan.simulation["no_mle"] == pytest.approx(plan.simulation["no_failure"][0], abs=1e-3)
    assert "risk_of_no_mle" in codes(plan)


def test_a_singular_design_is_not_identified():
    plan = ba.plan(spec("lomax_step_3", values={"delta": [2, 2.5]}) | {"fix": {}})
    assert codes(plan) == ["not_identified"]
    assert "tau" not in plan.to_dict()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"search": {"unit": 3}}, 'Did you mean "search.units"'),
        ({"search": {"min_failures": 500}}, "search.min_failures"),
        ({"goal": {"quantile": 10}}, "goal.quantile"),
        ({"search": {"highest": {"celsius": 20}}}, "search.highest"),
    ],
)
def test_bad_input_names_the_key(changes, message):
    with pytest.raises(ba.InputError, match=message):
        ba.plan(spec("adhesive_bond", **changes))


def in_another_unit(life):
    return {
        "dist": "weibull",
        "stress": {"celsius": "arrhenius"},
        "values": {"shape": 2, "celsius": 0.7, "life": {"p": 0.1, "time": life, "stress": {"celsius": 50}}},
        "goal": {"quantile": 0.1, "use": {"celsius": 50}},
        "search": {"units": 30, "end": 1000, "highest": {"celsius": 85}},
        "check": {"samples": 300},
    }


def test_a_life_far_shorter_than_the_test_needs_no_acceleration_and_is_doubted():
    (warning,) = ba.plan(in_another_unit(10)).warnings
    assert "it tests at use itself, so check that the life and search.end are in one unit" in warning.message


def test_the_spread_of_the_few_tests_with_an_mle_is_not_set_beside_the_theory():
    hopeless = ba.plan(in_another_unit(30_000))
    assert 0.5 < hopeless.to_dict()["simulation"]["no_mle"] < 1
    assert "a standard deviation of" not in " ".join(str(hopeless).split())


def test_with_the_energy_known_all_units_go_to_the_hottest_oven_and_nothing_is_amiss():
    content = spec("adhesive_bond")
    plan = ba.plan(content | {"fix": {"celsius": content["values"].pop("celsius")}})
    assert (set(plan.levels), sum(plan.units), codes(plan)) == ({120}, 300, [])
