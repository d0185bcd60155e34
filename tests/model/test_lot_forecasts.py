"""Forecasts for tested lots, against a plain sum over a fine grid of each lot's effect."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import estimates


def expected_failures(lives, fitted, further):
    z = np.linspace(-9, 9, 20001)
    scale, shape, total = fitted["scale"] * np.exp(fitted["lot_sd"] * z), fitted["shape"], 0.0
    for _, lot in lives.groupby("lot"):
        failures, end = (lot["status"] == "failed").sum(), lot["time"].max()
        hazards = (lot[["time"]].to_numpy() / scale) ** shape
        log_density = -hazards.sum(axis=0) - failures * shape * np.log(scale) - z**2 / 2
        chance = -np.expm1((end / scale) ** shape - ((end + further) / scale) ** shape)
        total += (len(lot) - failures) * np.average(chance, weights=np.exp(log_density - log_density.max()))
    return total


@pytest.mark.parametrize(("shape", "lot_sd", "end"), [(2, 0.5, 700), (20, 0.5, 900), (8, 1, 600)])
def test_lots_with_no_failure_are_forecast_rightly_where_lots_differ_far_more_than_units(shape, lot_sd, end):
    rng, lot = np.random.default_rng(1), np.repeat(np.arange(12), 20)
    life = 1000 * np.exp(rng.normal(0, lot_sd, 12))[lot] * rng.weibull(shape, 240)
    status = np.where(life < end, "failed", "censored")
    lives = pd.DataFrame({"time": np.minimum(life, end), "status": status, "lot": lot})
    fit = ba.fit(lives, "weibull", lot="lot", checks=False)
    for further in (50, 300, 3000):
        forecast = fit.forecast(further, methods="wald")["estimate"].iloc[0]
        assert forecast == pytest.approx(expected_failures(lives, estimates(fit), further), rel=1e-3)
