"""The usual shortcut for repeated measures: extend each unit's line to the limit, and fit those times as failures."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

import bayesalt as ba


def pseudo_failures(readings: pd.DataFrame, limit: float) -> pd.DataFrame:
    """Give a row for each unit of rising readings. One whose line never meets the limit is censored at its last."""
    rows = []
    for (_, celsius), of_unit in readings.groupby(["unit", "celsius"]):
        line = stats.linregress(of_unit["time"], of_unit["value"])
        time = (limit - line.intercept) / line.slope
        rows.append([time, "failed", celsius] if time > 0 else [of_unit["time"].max(), "censored", celsius])
    return pd.DataFrame(rows, columns=["time", "status", "celsius"])


def misses(case: dict, use: dict, samples: int) -> dict[str, dict[str, float]]:
    """Give how often each tail of the shortcut's intervals misses the life that a case's truth states."""
    life, methods, missed = case["truth"]["life"], ["wald", "profile"], []
    for seed in range(samples):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ba.BayesaltWarning)
            fit = ba.fit(
                pseudo_failures(ba.simulate(case, seed=seed), case["fails_at"]),
                "lognormal",
                case["stress"],
                checks=False,
            )
            table = fit.quantile(life["p"], use, methods=methods)
        missed.append([table["lower"] > life["time"], table["upper"] < life["time"]])
    lower, upper = np.mean(missed, axis=0)
    return {method: {"lower_miss": lower[i], "upper_miss": upper[i]} for i, method in enumerate(methods)}
