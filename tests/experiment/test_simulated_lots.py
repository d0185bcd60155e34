import numpy as np
import pandas as pd
import pytest
import wider
from scipy import stats

import bayesalt as ba

TRUTH = {"scale": 1.0, "sigma": 0.5, "lot_sd": 0.8}
SCHEMES = {
    "type1": {"end": 1.0},
    "type2": {"failures": 7},
    "progressive2": {"removals": [4, 0, 3, 0, 8]},
    "progressive1": {"withdraw_at": [0.5, 1.0], "withdrawals": [3, 2], "end": 2.0},
    "inspections": {"inspections": [0.5, 1.0, 2.0], "share": 0.25},
    "hybrid": {"failures": 9, "end": 1.0},
}


def simulated(test, replicates, **truth):
    spec = {"dist": "lognormal", "lot": "lot", "truth": TRUTH | truth, "test": {"units": 20, "lots": 4} | test}
    return ba.simulate(spec, seed=1, replicates=replicates)


def test_each_test_draws_new_lots():
    logs = simulated({}, 2000).assign(log=lambda data: np.log(data["time"])).groupby(["replicate", "lot"])["log"]
    assert stats.kstest(logs.mean(), stats.norm(0, np.sqrt(0.8**2 + 0.5**2 / 5)).cdf).pvalue > 0.001
    assert stats.kstest(logs.var() * 4 / 0.5**2, stats.chi2(4).cdf).pvalue > 0.001


@pytest.mark.parametrize("scheme", SCHEMES)
def test_lots_that_are_alike_are_censored_as_one_sample_is(scheme):
    spec = {"dist": "lognormal", "truth": {"scale": 1.0, "sigma": 0.5}, "test": {"units": 20} | SCHEMES[scheme]}

    def totals(data):
        time = data["time" if "time" in data else "lower"]
        failed = data["status"] == "failed" if "time" in data else data["upper"].notna()
        each = pd.DataFrame({"units": 1, "failures": failed, "time": time}).mul(data["count"], axis=0)
        return each.groupby(data["replicate"]).sum()

    in_lots, plain = (
        totals(simulated(SCHEMES[scheme], 3000, lot_sd=0)),
        totals(ba.simulate(spec, seed=2, replicates=3000)),
    )
    assert (in_lots["units"] == 20).all()
    for name in ("failures", "time"):
        assert stats.ks_2samp(in_lots[name].round(9), plain[name].round(9)).pvalue > 0.001


def test_lots_are_crossed_with_the_stresses_or_nested_in_them():
    crossed, nested = (
        pd.crosstab((sheet := wider.data(name))["batch"], sheet["x"], sheet["count"], aggfunc="sum")
        for name in ("lots", "lots-term")
    )
    assert (crossed == 4).all(axis=None)
    assert (nested.notna().sum(axis=1) == 1).all() and (nested.sum(axis=1) == 10).all()


def test_lots_that_each_ended_at_their_own_time_are_resampled_so():
    parts = [simulated({"lots": 1, "end": end}, None).assign(lot=f"oven {end}") for end in (1.0, 2.0, 3.0, 4.0)]
    analysis = ba.fit(pd.concat(parts), "lognormal", lot="lot", seed=1)._analysis
    resamples = next(analysis.resampler.batches(analysis.likelihood, analysis.mle.point)).samples
    survivors = np.isinf(resamples.upper) & (resamples.count > 0)
    assert analysis.design.scheme == "type1" and (resamples.lower[survivors] == 1 + resamples.lot[survivors]).all()


def test_late_entry_is_resampled_within_each_lot():
    data = simulated({"units": 200, "lots": 8}, None)
    data = data.assign(entry=np.random.default_rng(0).uniform(0, 0.6, 200)).query("time > entry")
    fit = ba.fit(data, "lognormal", lot="lot", seed=1, resamples=400)
    rows = fit.parameters(methods=["wald", "percentile"]).set_index(["name", "method"]).loc["sigma"]
    assert fit.scheme == "conditional"
    np.testing.assert_allclose(*rows[["lower", "upper"]].to_numpy(), rtol=0.04)


def test_a_study_recovers_the_spread_between_many_lots():
    spec = {"dist": "lognormal", "lot": "lot", "truth": TRUTH, "test": {"units": 200, "lots": 40, "end": 2.0}}
    table = ba.study(spec | {"study": {"samples": 60, "methods": ["wald"]}}, workers=1).table.set_index("quantity")
    assert table["truth"]["lot_sd"] == pytest.approx(0.8) and abs(table["bias"]["lot_sd"]) < 0.06
