"""Simulated tests on which a profile is hard to find, and a search that shares nothing with the package's."""

import numpy as np
import pandas as pd
from scipy import optimize, stats

from oracles import BOLTZMANN

OVENS, Z = {"celsius": "arrhenius"}, stats.norm.ppf(0.975)


def slowing(celsius, energy, use):
    """Life at a temperature over that in use."""
    return np.exp(energy / BOLTZMANN * (1 / (np.asarray(celsius) + 273.15) - 1 / (use + 273.15)))


def highest(loglik, starts):
    def loss(values):
        return np.nan_to_num(-loglik(*values), nan=1e10, posinf=1e10)

    options = {"xatol": 1e-6, "fatol": 1e-8, "maxfev": 5000}
    return max(-optimize.minimize(loss, start, method="Nelder-Mead", options=options).fun for start in starts)


def readings(seed):
    """Simulated specimens that fall from 100, by one of five laws."""
    rng = np.random.default_rng(seed)
    celsius, time = np.meshgrid([70.0, 85, 100], np.repeat([0.0, 200, 500, 1000, 2000], rng.integers(1, 4)))
    u = time / 1500 / slowing(celsius, 0.7, 100) * np.exp(rng.normal(0, 0.4))
    laws = [30 * u, 30 * u**0.5, 45 * -np.expm1(-1.5 * u), 100 - 100 / (1 + u / 2), 15 * u**0.5 * (1 + u**2)]
    value = 100 - laws[rng.integers(5)] + rng.normal(0, rng.uniform(0.7, 4), u.shape)
    return pd.DataFrame({"time": time.ravel(), "celsius": celsius.ravel(), "value": value.ravel()})
