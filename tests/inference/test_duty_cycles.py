import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesalt as ba

from oracles import BOLTZMANN, USE, estimates, motorettes

METHODS = ["wald", "profile", "bootstrap-t", "symmetric-t", "calibrated"]


def ends(table):
    return table[["estimate", "lower", "upper"]].to_numpy(float)


@pytest.fixture(scope="module")
def fit():
    return motorettes(resamples=300)


@pytest.mark.parametrize(
    "cycle",
    [{"duration": [0.001, 0.003]}, {"duration": [6, 18]}, {"share": [0.25, 0.75]}, {"Time (%)": ["25%", "75%"]}],
)
@pytest.mark.parametrize("survived", [0, 9000])
def test_a_short_cycle_with_an_idle_part_only_stretches_time(fit, cycle, survived):
    # At -150 °C nothing wears, so a unit that works a quarter of the time lasts four times as long.
    found = fit.quantile(0.1, use_profile=cycle | {"celsius": [130, -150]}, methods=METHODS, survived=4 * survived)
    np.testing.assert_allclose(ends(found), 4 * ends(fit.quantile(0.1, USE, methods=METHODS, survived=survived)), 2e-3)


@pytest.mark.parametrize("period", [15_000, 40_000, 1e6])
def test_a_long_cycle_maps_each_bound_through_its_stairs(fit, period):
    working, cycle = period / 4, {"duration": [period / 4, 0.75 * period], "celsius": [130, 20]}
    steady = ends(fit.quantile(0.1, USE, methods=METHODS))
    expected = steady + np.floor(steady / working) * 0.75 * period
    np.testing.assert_allclose(ends(fit.quantile(0.1, use_profile=cycle, methods=METHODS)), expected, 2e-3)


def test_the_mean_under_a_short_cycle(fit):
    found = fit.mean(use_profile={"duration": [6, 18], "celsius": [130, -150]}, methods=METHODS[:3])
    np.testing.assert_allclose(ends(found), 4 * ends(fit.mean(USE, methods=METHODS[:3])), 2e-3)


def test_hazard_switching_under_a_cycle():
    # The exponential has no memory, so both kinds of exposure give the same life.
    cycle = pd.DataFrame({"duration": [100, 300], "celsius": [150, 110]})
    first, second = (
        motorettes(dist="exponential", exposure=exposure).quantile(0.1, use_profile=cycle, methods=METHODS[:2])
        for exposure in ("hazard", "cumulative")
    )
    np.testing.assert_allclose(ends(first), ends(second), 1e-3)


def test_the_mean_remaining_life(fit):
    found = estimates(fit)
    life = stats.lognorm(found["sigma"], scale=np.exp(found["intercept"] + found["celsius"] / BOLTZMANN / 403.15))
    expected = integrate.quad(life.sf, 30_000, 5e6, points=[1e5])[0] / life.sf(30_000)
    table = fit.predict(USE, mean=True, survived=30_000, methods="wald").table
    assert table.query("quantity == 'mean'").estimate.item() == pytest.approx(expected, rel=1e-6)


def test_shares_must_add_up(fit):
    with pytest.raises(ba.InputError, match=r"add up to 0\.5"):
        fit.quantile(0.1, use_profile={"share": [0.2, 0.3], "celsius": [130, 100]})
