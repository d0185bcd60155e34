import tomllib
from itertools import count, islice

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesalt as ba
from bayesalt.studies.cells import MISS
from bayesalt.studies.spec import read_cells

from oracles import ARRHENIUS, EXAMPLES, codes, maximum

HOPELESS = {
    "no failures": ({"time": [1000, 1000], "status": [*"SS"], "count": [20, 20], "celsius": [125, 150]}, ARRHENIUS),
    "one stress": (
        {"time": [1000, 200, 500, 700], "status": [*"SFFF"], "count": [20, 1, 1, 1], "celsius": [125, 150, 150, 150]},
        ARRHENIUS,
    ),
    "longest failed": ({"time": [100, 200, 300], "status": [*"SSF"]}, {}),
}


@pytest.mark.parametrize("case", HOPELESS)
def test_no_mle_leaves_the_posterior_and_no_estimate(case):
    data, stress = HOPELESS[case]
    with pytest.warns(ba.BayesaltWarning, match="no_mle"):
        fit = ba.fit(data, "weibull", stress, seed=1, resamples=200)
    table = fit.quantile(0.1, dict.fromkeys(stress, 55)).set_index("method")[["estimate", "lower", "upper"]]
    assert np.isnan(fit.loglik)
    assert table.drop(["posterior", "laplace"])[["estimate", "upper"]].isna().all(axis=None)
    assert table.lower[["profile", "calibrated"]].notna().tolist() == [case == "one stress"] * 2
    assert table.loc["posterior"].notna().all()
    assert "prior_driven" in codes(fit)


def test_with_no_mle_the_posterior_is_still_the_equal_tails_of_its_draws():
    data, stress = HOPELESS["one stress"]
    fit, use = ba.fit(data, "weibull", stress, seed=1), {"celsius": 55}
    found, draws = fit.quantile(0.1, use, methods="posterior").iloc[0], np.ravel(fit.draws(quantile=0.1, use=use))
    assert [np.mean(draws < found.lower), np.mean(draws > found.upper)] == pytest.approx([0.025, 0.025], abs=0.001)


def test_failures_at_the_top_stress_alone_bound_life_from_below():
    data = {"time": [1000, 200, 500, 700], "status": [*"SFFF"], "count": [20, 1, 1, 1], "x": [1, 2, 2, 2]}
    found = ba.fit(data, "exponential", {"x": "exponential"}).mean({"x": 0}, methods="profile").iloc[0]
    assert (found.lower_state, found.upper_state, np.isnan(found.estimate)) == ("found", "open", True)

    def height(slope):
        low, high = found.lower * np.exp(-slope[0] * np.array([1, 2]))
        return -20_000 / low - 1400 / high - 3 * np.log(high)

    ceiling = -3 - 3 * np.log(1400 / 3)
    assert 2 * (ceiling - maximum(height, [3.0])[1]) == pytest.approx(stats.chi2(1).ppf(0.95), abs=1e-3)


def test_a_level_with_no_failures_does_not_block_the_others():
    data = pd.DataFrame({"time": [80, 120, 50, 30, 45, 500], "status": [*"FFFFFS"], "maker": [*"AAABBC"]})
    whole, known = (ba.fit(rows, "weibull", {"maker": "factor"}) for rows in (data, data[:5]))
    found, expected = (fit.quantile(0.1, {"maker": "A"}, methods="profile") for fit in (whole, known))
    pd.testing.assert_frame_equal(found, expected, rtol=1e-3)
    assert codes(whole) == ["no_mle"]


def test_calibration_with_no_failures_nears_the_chi_square_bound():
    fit = ba.fit({"time": [1000], "status": ["S"], "count": [200]}, "exponential", seed=1, resamples=8000)
    found = fit.mean(methods="calibrated", bound="lower", level=0.9).iloc[0]
    assert (found.lower, found.upper_state) == (pytest.approx(2e5 / -np.log(0.1), rel=0.05), None)


def test_the_default_bound_with_no_failures_matches_quadrature():
    fit = ba.fit({"time": [1000], "status": ["S"], "count": [200]}, "exponential", seed=1, draws=5000)
    lower = fit.mean(methods="posterior", bound="lower").lower[0]
    # The posterior of the expected failures e is exp(-e) / sqrt(e), times the wide normal in log life.
    mass = [
        integrate.quad(lambda u: np.exp(u / 2 - np.exp(u)) * stats.norm(np.log(200), 8).pdf(u), -60, top)[0]
        for top in (np.log(2e5 / lower), 5)
    ]
    assert mass[0] / mass[1] == pytest.approx(0.95, abs=0.01)


def test_a_stated_prior_keeps_equal_tails_with_no_failures():
    data = {"time": [1000], "status": ["S"], "count": [200]}
    fit = ba.fit(data, "weibull", prior={"shape": (0.99, 1.01)}, seed=1, draws=5000)
    found = fit.mean(methods="posterior", bound="lower").iloc[0]
    assert (found.lower, found.note) == (pytest.approx(4e5 / stats.chi2(1).ppf(0.95), rel=0.08), "")


def test_a_plateau_is_no_maximum():
    # The likelihood nears its ceiling, ln(1/20) + 19 ln(19/20), only as the shape grows without end.
    data = {"lower": [0, 3, 6], "upper": [3, 6, 10], "count": [0, 1, 19]}
    assert codes(ba.fit(data, "weibull", {"v": "power"}, profile={"end": [5, 10], "v": [1, 2.5]})) == ["no_mle"]


def test_the_flat_prior_says_when_it_is_improper():
    fit = ba.fit(HOPELESS["longest failed"][0], "weibull", prior="flat")
    assert fit.quantile(0.1, methods="posterior").estimate.isna().all()
    assert "improper_posterior" in codes(fit)


def test_the_flat_prior_is_improper_if_the_effect_of_a_step_has_no_bound():
    data = {"time": [2.1, 3.3, 4.4, 6.5, 10], "status": [*"FFFFS"], "count": [1, 1, 1, 1, 2]}
    steps = {"profile": {"end": [5, 10], "v": [1, 2.5]}, "exposure": "hazard", "prior": "flat"}
    # The log-logistic hazard tends to shape / t however short the scale, so the second step bounds nothing.
    fit = ba.fit(data, "loglogistic", {"v": "power"}, **steps)
    assert fit.quantile(0.1, {"v": 1}, methods="posterior").estimate.isna().all()
    assert codes(fit) == ["improper_posterior"]


def test_one_inspection_a_step_is_not_identified_until_delta_is_known_or_shared():
    spec = tomllib.loads((EXAMPLES / "tests/lomax_step.toml").read_text())
    spec["test"] |= {"inspections": [1, 2, 3], "units": 20_000}
    data = ba.simulate(spec)
    (notice,) = ba.fit(data, model="lomax-step").warnings
    assert notice.code == "not_identified"
    assert "delta2" in notice.message
    assert "inspect twice a step, or fix δ" in notice.message
    assert not ba.fit(data, model="lomax-step", fix={"delta1": 2, "delta2": 2.5}).warnings
    assert not ba.fit(data, model="lomax-step", stress={"step": "common-factor"}).warnings


def test_a_single_stress_level_is_not_identified():
    (notice,) = ba.fit({"time": [1, 2, 4], "celsius": [150] * 3}, "weibull", ARRHENIUS).warnings
    assert (notice.code, "second level" in notice.message) == ("not_identified", True)


def test_a_maximum_at_the_familys_limit_still_gives_life():
    data = pd.DataFrame({"time": np.linspace(5, 15, 20)})  # lighter-tailed than any Lomax
    fit = ba.fit(data, "lomax", seed=1)
    assert codes(fit) == ["no_mle"]
    assert "becomes exponential" in fit.warnings[0].message
    table = fit.quantile(0.1, methods=["wald", "profile", "posterior"])
    limit = ba.fit(data, "exponential").quantile(0.1, methods="profile").iloc[0]
    assert table.estimate.notna().tolist() == [False, True, True]
    assert table.iloc[1][["estimate", "lower", "upper"]].tolist() == pytest.approx(
        [limit.estimate, limit.lower, limit.upper], rel=1e-3
    )


def test_an_open_profile_bound_and_a_missing_mean():
    fit = ba.fit({"time": [0.2, 0.9, 1.5, 4, 11, 90, 700]}, "lomax")
    assert fit.mean(methods="wald").estimate.isna().all()
    assert "undefined" in codes(fit)
    found = (
        ba.fit({"time": [0.2, 0.9, 1.5, 3, 4, 11, 25]}, "lomax")
        .parameters(methods="profile")
        .set_index("name")
        .loc["alpha"]
    )
    assert (found.lower > 0, np.isnan(found.upper), found.note) == (True, True, "the data set no upper bound")


def test_too_few_draws_are_warned_of():
    fit = ba.fit({"time": [1, 2, 4, 7]}, "weibull", draws=20, seed=1)
    fit.quantile(0.1, methods="posterior")
    assert "low_ess" in codes(fit)


@pytest.mark.parametrize(("other", "relation"), [("AB", "factor"), ((60, 85), "power")])
def test_failures_at_one_temperature_are_cautioned_whatever_else_differs_among_them(other, relation):
    data = {
        "time": [1000, 1000, 200, 500, 700, 300, 450, 900],
        "status": [*"SSFFFFFF"],
        "count": [20, 20, *[1] * 6],
        "celsius": [125, 125, *[150] * 6],
        "other": [other[index] for index in (0, 1, 0, 0, 0, 1, 1, 1)],
    }
    with pytest.warns(ba.BayesaltWarning, match='All failures are at one level of "celsius"'):
        fit = ba.fit(data, "weibull", ARRHENIUS | {"other": relation})
    answer = fit.predict({"celsius": 55, "other": other[0]}, quantile=0.1, methods="profile").answer
    assert 'one level of "celsius", and a bound from such data is often too hopeful' in answer


def test_a_stress_whose_effect_is_fixed_is_not_blamed_for_a_missing_mle():
    data = {"time": [100, 200, 300], "status": [*"SSF"], "celsius": [125, 150, 150]}
    with pytest.warns(ba.BayesaltWarning, match="One failure cannot show both"):
        ba.fit(data, "weibull", ARRHENIUS, fix={"Ea": 0.7})


def test_with_no_mle_the_lower_bound_is_seldom_enough_too_high():
    """Such samples are 6.5% of this design's, so a tail of 2.5% allows misses in about a third of them."""
    cells = read_cells(EXAMPLES / "studies/coverage.toml", methods=["calibrated"], resamples=199)
    cell = next(cell for cell in cells if cell.name == "Weibull, Type I, heavy censoring, 8")
    without_mle = (number for number in count() if cell.fitted(number).best.analysis.mle.fault)
    misses = cell.run(np.array([*islice(without_mle, 40)]))[:, :, 0, MISS]
    assert 0 < np.mean(misses > 0) < 2.5 / 6.5


def test_a_posterior_that_rests_on_the_prior_is_said_to_do_so_once():
    fit = ba.fit(EXAMPLES / "data/running_test.csv", "weibull", {"celsius": "arrhenius"}, prior={"Ea": (0.6, 0.9)})
    fit.quantile(0.1, {"celsius": 55}, methods="posterior")
    assert [code for code in codes(fit) if "prior" in code] == ["prior_driven"]


def test_too_many_cycles_under_hazard_switching_are_refused_with_a_cure_that_works():
    fit = ba.fit(EXAMPLES / "data/motorettes.csv", "weibull", ARRHENIUS, exposure="hazard", checks=False)

    def asked(step):
        cycle = pd.DataFrame({"duration": [step, 2 * step], "celsius": [140, 120]})
        return fit.predict(use_profile=cycle, quantile=0.1, time=20_000, methods="wald")

    assert not asked(1).answered
    assert asked(1).answer.count("followed only up to the time 15,000") == 1
    # Over many cycles the hazard is the mean of those at the two stresses.
    hot, cool = -np.log(fit.reliability(20_000, {"celsius": [140, 120]}, methods="wald")["estimate"])
    reliability = asked(10).table.query("quantity == 'reliability'")["estimate"].item()
    assert -np.log(reliability) == pytest.approx((hot + 2 * cool) / 3, rel=5e-3)
