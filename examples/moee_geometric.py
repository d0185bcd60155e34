"""Marshall-Olkin extended exponential life under a geometric process, with Type-I censoring."""

from pathlib import Path

import bayesalt as ba

data = ba.simulate(Path(__file__).parent / "tests" / "moee_geometric.toml")
fit = ba.fit(data, model="moee-geometric", seed=1)
print(
    fit.predict({"level": 0}, quantile=0.1, time=2, methods=["wald", "profile", "percentile", "laplace", "posterior"])
)
