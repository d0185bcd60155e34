"""Truncated generalized logistic life under a power law, fitted to grouped data by EM."""

from pathlib import Path

import bayesalt as ba

data = ba.simulate(Path(__file__).parent / "tests" / "tgl_power.toml")
fit = ba.fit(data, model="tgl-power", optimizer="em", seed=1)
print(
    fit.predict(
        {"stress": 0.75}, quantile=0.1, time=25, methods=["wald", "profile", "percentile", "laplace", "posterior"]
    )
)
