import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesalt as ba

from oracles import estimates

COUNT = 4000


def simulate(test, replicates=COUNT):
    return ba.simulate({"dist": "exponential", "truth": {"scale": 2.0}, "test": test}, seed=1, replicates=replicates)


def assert_mean(values, expected):
    assert np.all(np.abs(values.mean(axis=0) - expected) < 4 * values.std(axis=0) / np.sqrt(len(values)))


def test_progressive_order_statistics_of_the_exponential():
    data = simulate({"units": 19, "removals": [0, 0, 3, 0, 3, 0, 0, 5]})
    times = data.query("status == 'failed'")["time"].to_numpy().reshape(COUNT, 8)
    assert_mean(times, 2 * np.cumsum(1 / np.array([19, 18, 17, 13, 12, 8, 7, 6])))
    assert (data.groupby("replicate")["count"].sum() == 19).all()


def test_type_one_failures_are_binomial():
    failures = 20 - simulate({"units": 20, "end": 1.0}).query("status == 'censored'")["count"].to_numpy()
    law = stats.binom(20, 1 - np.exp(-0.5))
    assert_mean(failures, law.mean())
    assert_mean((failures - law.mean()) ** 2, law.var())


def test_inspections_with_a_share_removed():
    data = simulate({"units": 1000, "inspections": [1, 2, 3], "share": 0.2}).dropna()
    stay = np.exp(-0.5)
    assert_mean(data["count"].to_numpy().reshape(COUNT, 3), 1000 * (1 - stay) * (0.8 * stay) ** np.arange(3))


def test_hybrid_stops_at_whichever_comes_first():
    failures = (
        simulate({"units": 10, "failures": 4, "end": 1.0}).query("status == 'failed'").groupby("replicate").size()
    )
    expected = stats.binom(10, 1 - np.exp(-0.5)).expect(lambda k: np.minimum(k, 4))
    assert_mean(failures.reindex(range(1, COUNT + 1), fill_value=0).to_numpy(), expected)


SCHEMES = {
    "complete": {},
    "type1": {"end": 2.0},
    "type2": {"failures": 20},
    "progressive2": {"removals": [5, *[0] * 18, 15]},
    "progressive1": {"withdraw_at": [0.5, 1.0], "withdrawals": [4, 4], "end": 2.0},
    "inspections": {"inspections": [0.5, 1.0, 2.0], "withdrawals": [3, 3]},
}


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_scheme_is_read_back_and_resampled(scheme):
    fit = ba.fit(simulate({"units": 40, **SCHEMES[scheme]}, None), "weibull", seed=1)
    assert fit.scheme == scheme
    table = fit.quantile(0.5, methods=["wald", "percentile"])
    assert table["se"][1] == pytest.approx(table["se"][0], rel=0.2)


def test_a_stated_scheme_overrides_or_is_refused():
    data = simulate({"units": 40, "failures": 20}, None)
    assert [ba.fit(data, "weibull", scheme=name).scheme for name in ("type-i", "hybrid", "conditional")] == [
        "type1",
        "hybrid",
        "conditional",
    ]
    with pytest.raises(ba.InputError, match="does not describe"):
        ba.fit(data, "weibull", scheme="complete")


@pytest.mark.parametrize("late", [False, True])
def test_irregular_censoring_and_late_entry_are_resampled_conditionally(late):
    rng = np.random.default_rng(1)
    entry = rng.uniform(0, 1, 150) * late
    life, leave = entry + rng.exponential(2, (2, 150))
    fit = ba.fit(
        pd.DataFrame({"time": np.minimum(life, leave), "status": np.where(life < leave, "F", "S"), "entry": entry}),
        "exponential",
        seed=1,
    )
    found = fit.parameters(methods="percentile").iloc[0]
    assert fit.scheme == "conditional"
    assert found.se / found.estimate == pytest.approx((life < leave).sum() ** -0.5, rel=0.1)


@pytest.mark.parametrize("exposure", ["cumulative", "hazard"])
@pytest.mark.parametrize(
    "profile",
    [
        {"profile": [{"end": 3, "v": 1}, {"end": 6, "v": 1, "v_end": 3}]},
        {"profile": [{"duration": 2, "v": 1}, {"duration": 1, "v": 3}], "repeat": True, "end": 8},
    ],
)
def test_a_simulated_profile_gives_back_its_true_values(profile, exposure):
    model, truth = (
        {"dist": "weibull", "stress": {"v": "power"}, "exposure": exposure},
        {"intercept": 2.0, "v": 1.0, "shape": 1.5},
    )
    fit = ba.fit(ba.simulate(model | {"truth": truth, "test": {"units": 4000, **profile}}, seed=1), **model)
    errors = np.array([estimates(fit)[name] - value for name, value in truth.items()])
    assert errors @ fit.information().to_numpy() @ errors < stats.chi2(3).ppf(0.999)


def test_a_scheme_that_does_not_add_up_is_refused():
    with pytest.raises(ba.InputError, match=r"test\.removals.*do not add up"):
        simulate({"units": 30, "removals": [2, 0, 0, 2, 0, 0, 2, 0, 14]})
