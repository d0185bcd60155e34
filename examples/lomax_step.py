"""Lomax life in a step-stress partially accelerated test, with inspections and removals."""

from pathlib import Path

import bayesalt as ba

data = ba.simulate(Path(__file__).parent / "tests" / "lomax_step.toml")
fit = ba.fit(data, model="lomax-step", seed=1)
print(
    fit.predict(
        {"step": 0},
        quantile=0.25,
        time=0.75,
        methods=["wald", "wald-linear", "percentile", "bootstrap-t", "laplace", "posterior"],
    )
)
