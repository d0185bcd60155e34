"""The motorettes as one would write them by hand in PyMC, centred, under PyMC's own NUTS."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm

from tables import ROOT


def posterior_ess(data: pd.DataFrame, seed: int) -> float:
    """Sample, and give the least bulk ESS."""
    x = 1 / (8.617333262e-5 * (data["celsius"].to_numpy() + 273.15))
    x, log_time, failed = (
        (x - x.mean()) / x.std(),
        np.log(data["time"].to_numpy()),
        data["status"].to_numpy() == "failed",
    )
    with pm.Model():
        log_time = pm.Data("log_time", log_time - log_time.mean())
        mean, sigma = pm.Normal("a", 0, 8) + pm.Normal("b", 0, 6) * x, pm.LogNormal("sigma", -0.5, 2)
        z = (log_time - mean) / sigma
        each = pm.math.switch(failed, -(z**2) / 2 - pm.math.log(sigma), pm.logcdf(pm.Normal.dist(), -z))
        pm.Potential("likelihood", (data["count"].to_numpy() * each).sum())
        draws = pm.sample(1000, chains=4, cores=2, nuts_sampler="pymc", random_seed=seed, progressbar=False)
    return float(az.summary(draws, kind="diagnostics")["ess_bulk"].min())


if __name__ == "__main__":
    print(posterior_ess(pd.read_csv(ROOT / "examples/data/motorettes.csv"), 1))
