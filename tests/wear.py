"""Simulated tests of wear, and their likelihood and life written again in NumPy and SciPy."""

import warnings

import numpy as np
from scipy import optimize, special, stats

import bayesalt as ba

OVENS, USE, TIMES = {"celsius": "arrhenius"}, {"celsius": 100}, [0, 100, 300, 600, 1000]
SHAPES = {"linear": {}, "sqrt": {}, "power": {"power": 0.6}, "saturating": {"amplitude": 45}, "sigmoid": {"power": 1.3}}


def spec(path, kind="destructive", truth=(), test=(), **model):
    """A test whose readings fall from 100 towards 70. ``kind`` may be "repeated", or "scale" if only that varies."""
    values = {"start": 100, "sigma": 1.0, "celsius": 0.7, **SHAPES[path]}
    values["life"] = {"p": 0.5, "time": 700, "stress": {"celsius": 160}}
    keys, second = {"path": path, "fails_at": 70, "stress": OVENS}, "amplitude" if path == "saturating" else "start"
    if kind != "destructive":
        keys["unit"], values["scale_sd"] = "unit", 0.3
    if kind == "repeated":
        values |= {f"{second}_sd": 0.1 if second == "amplitude" else 2.0, "correlation": 0.4}
    if kind == "scale":
        keys["fix"] = {second: values.pop(second)}
    layout = {"levels": {"celsius": [130, 145, 160]}, "units": 4, "times": TIMES} | dict(test)
    return keys | model | {"truth": values | dict(truth), "test": layout}


def keys_of(test):
    return {key: value for key, value in test.items() if key not in ("truth", "test")}


def degrade(data, test, **more):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ba.BayesaltWarning)
        return ba.degrade(data, **keys_of(test) | {"seed": 1} | more)


def fitted(test, seed=1, **more):
    data = ba.simulate(test, seed=seed)
    return data, degrade(data, test, **more)


def estimates(fit, test):
    table = fit.parameters(methods="profile")
    return dict(zip(table["name"], table["estimate"], strict=True)) | test.get("fix", {})


def scale(values, celsius):
    return np.exp(values["intercept"] + values["celsius"] / (8.617333262e-5 * (np.asarray(celsius, float) + 273.15)))


def mean(path, values, u, second=0.0, log=False):
    """The falling path, with an effect on the start or on ln(amplitude)."""
    start = np.log(values["start"]) if log else values["start"]
    if path == "saturating":
        return start - values["amplitude"] * np.exp(second) * (1 - np.exp(-u))
    power = {"linear": 1.0, "sqrt": 0.5}.get(path) or values["power"]
    return (start + second) / (1 + u**power) if path == "sigmoid" else start + second - u**power


def each_reading(data, means, sigma, log=False):
    """The log-likelihood of each reading, which may be written as >120."""
    texts = data["value"].astype(str)
    y = texts.str.lstrip("<>").astype(float).to_numpy()
    z = ((np.log(y) if log else y) - means) / sigma
    beyond = np.where(texts.str.startswith(">"), special.log_ndtr(-z), special.log_ndtr(z))
    return np.where(texts.str.contains("[<>]"), beyond, -(z**2) / 2 - np.log(sigma * np.sqrt(2 * np.pi)))


def effect_grid(values, points=161):
    """Both effects on a fine grid, with the log of each node's share."""
    second_sd = values.get("start_sd", values.get("amplitude_sd", 0.0))
    x, y = (
        axis.ravel()
        for axis in np.meshgrid(
            np.linspace(-6, 6, points), np.linspace(-6, 6, points if second_sd else 1) * bool(second_sd)
        )
    )
    rho, height = values.get("correlation", 0.0), -(x**2 + y**2) / 2
    first = values.get("scale_sd", values.get("lot_sd")) * x
    return first, second_sd * (rho * x + np.sqrt(1 - rho**2) * y), height - special.logsumexp(height)


def by_effects(path, values, rows, log=False, points=161):
    """The grid, with the log of each node's share times the likelihood of some rows there."""
    first, second, share = effect_grid(values, points)
    u = rows["time"].to_numpy() / scale(values, rows["celsius"]) / np.exp(first[:, None])
    return (
        first,
        second,
        share + each_reading(rows, mean(path, values, u, second[:, None], log), values["sigma"], log).sum(axis=1),
    )


def loglik(path, values, data, group=None, log=False):
    if group is None:
        u = data["time"].to_numpy() / scale(values, data["celsius"])
        return each_reading(data, mean(path, values, u, log=log), values["sigma"], log).sum()
    points = 161 if "correlation" in values else 2001
    return sum(special.logsumexp(by_effects(path, values, rows, log, points)[2]) for _, rows in data.groupby(group))


def failed_by(path, values, time, limit, celsius=100):
    """The share that has failed. ``limit`` is a value, or a function of a unit's start."""
    level, u = limit if callable(limit) else lambda _: limit, time / scale(values, celsius)
    if "scale_sd" not in values:
        return stats.norm.cdf((level(values["start"]) - mean(path, values, u)) / values["sigma"])
    second_sd, rho = values.get("start_sd", values.get("amplitude_sd", 0.0)), values.get("correlation", 0.0)
    z = np.linspace(-7, 7, 20_001)
    unit_path = level(values["start"] + (0 if path == "saturating" else second_sd * z))
    low, high = np.full(len(z), -60.0), np.full(len(z), 60.0)
    for _ in range(60):  # the effect on ln(scale) below which a unit has failed
        middle = (low + high) / 2
        has = mean(path, values, u / np.exp(middle), second_sd * z) <= unit_path
        low, high = np.where(has, middle, low), np.where(has, high, middle)
    given = stats.norm.cdf((low / values["scale_sd"] - rho * z) / np.sqrt(1 - rho**2))
    return np.average(given, weights=stats.norm.pdf(z))


def quantile(path, values, p, limit, celsius=100):
    centre = np.log(scale(values, celsius))
    root = optimize.brentq(
        lambda x: failed_by(path, values, np.exp(x), limit, celsius) - p, centre - 25, centre + 15, xtol=1e-8
    )
    return np.exp(root)
