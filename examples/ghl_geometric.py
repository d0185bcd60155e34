"""Generalized half-logistic life under a geometric process, with progressive Type-II censoring."""

from pathlib import Path

import bayesalt as ba

data = ba.simulate(Path(__file__).parent / "tests" / "ghl_geometric.toml")
fit = ba.fit(data, model="ghl-geometric", seed=1)
print(
    fit.predict(
        {"level": 0},
        quantile=0.1,
        time=20,
        methods=["wald", "percentile", "bootstrap-t", "symmetric-t", "laplace", "posterior"],
    )
)
