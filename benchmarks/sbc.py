"""Simulation-based calibration of the posterior (Talts et al., 2018) for the papers' models and some wider ones.

True values are drawn from a prior, a test is simulated and fitted under that prior, and each true value is ranked among
its posterior draws. If the posterior is right, the ranks are uniform.
"""

import argparse
import tomllib
import warnings
from collections.abc import Callable

import numpy as np
from scipy import special, stats

import bayesalt as ba
from bayesalt.inference.importance import importance_sample
from bayesalt.model.lookup import parameters_named

from tables import ROOT, hardware, markdown, publish

# 95% ranges around the papers' values.
PRIORS = {
    "ghl-geometric": {"beta": (0.2, 3.2), "sigma": (40, 250), "lambda": (1.1, 2.0)},
    "moee-geometric": {"theta": (0.08, 0.5), "alpha": (0.25, 3.2), "lambda": (2.5, 6.4)},
    "lomax-step": {"alpha": (0.2, 1.25), "lambda": (0.6, 3.75), "delta1": (1.2, 3.3), "delta2": (1.5, 4.2)},
    "tgl-power": {"c1": (0.3, 0.53), "c2": (0.0003, 0.0033), "p": (1.7, 2.3), "theta": (2.5, 22)},
}
UNITS = {"ghl-geometric": 30, "moee-geometric": 15, "lomax-step": 60, "tgl-power": 15}
_LINE = {"intercept": (0.6, 1.4), "x": (0.5, 1.5), "shape": (1.5, 4)}
_SEAL = {"intercept": (1.0, 2.0), "x": (1.2, 2.4), "shape": (1, 3)}
PRIORS |= {
    "modes": {f"{mode}.{name}": ranges[name] for mode, ranges in (("bond", _LINE), ("seal", _SEAL)) for name in ranges},
    "susceptible": _LINE | {"susceptible": (0.2, 0.8)},
    "mixture": _LINE | {"share": (0.2, 0.7), "median_ratio": (3, 20), "shape_2": (1.5, 4)},
    "lots": _LINE | {"lot_sd": (0.05, 1.5)},
}
_PATH = {"intercept": (0.6, 1.4), "x": (0.5, 1.5), "start": (9, 11), "sigma": (0.1, 0.4)}
PRIORS |= {
    "destructive": _PATH | {"power": (0.4, 1.0)},
    "repeated": _PATH | {"scale_sd": (0.1, 0.6), "start_sd": (0.1, 0.6), "correlation": (-0.7, 0.7)},
}
WEAR = {"destructive": {"path": "power"}, "repeated": {"path": "linear", "unit": "unit"}}
WIDER = {"modes": {"modes": "mode"}, "susceptible": {"susceptible": True}, "mixture": {"mixture": True}}
SETS = {"papers": ("papers.md", list(UNITS)), "wider": ("modes.md", list(WIDER)), "lots": ("lots.md", ["lots"])}
SETS["wear"] = ("degradation.md", list(WEAR))
# A range is normal on a scale, which is the log but for these.
_PLAIN, _LOGIT = (np.asarray, np.asarray), (special.logit, special.expit)
SCALES = {"p": _PLAIN, "intercept": _PLAIN, "x": _PLAIN, "susceptible": _LOGIT, "share": _LOGIT}
SCALES |= {"start": _PLAIN, "correlation": (np.arctanh, np.tanh)}
SCALES["median_ratio"] = (lambda ratio: np.log(np.log(ratio)), lambda value: np.exp(np.exp(value)))


def design(model: str) -> tuple[dict, dict]:
    """Give the keys of a model, and its test."""
    if model == "lots":
        test = {"levels": {"x": [0, 0.5, 1]}, "units": 12, "end": 4.0, "lots": 6, "nested": True}
        return {"dist": "weibull", "stress": {"x": "exponential"}, "lot": "lot"}, test
    if model in WEAR:
        test = {"levels": {"x": [0, 0.5, 1]}, "units": 3, "times": [0, 2, 4, 8]}
        return {"fails_at": 5, "stress": {"x": "exponential"}, **WEAR[model]}, test
    if model in WIDER:
        test = {"levels": {"x": [0, 0.5, 1]}, "units": 15, "end": 40.0 if model == "mixture" else 4.0}
        return {"dist": "weibull", "stress": {"x": "exponential"}, **WIDER[model]}, test
    spec = tomllib.loads((ROOT / "examples/tests" / f"{model.replace('-', '_')}.toml").read_text())
    return {"model": model}, spec["test"] | {"units": UNITS[model]}


def nested(truth: dict[str, float]) -> dict:
    """Put the values of each mode in a table of its own."""
    tables = {}
    for name, value in truth.items():
        mode, _, bare = name.rpartition(".")
        (tables.setdefault(mode, {}) if mode else tables)[bare] = value
    return tables


def by_nuts(fit: ba.Fit, truth: dict[str, float]) -> dict[str, float]:
    posterior = fit.idata["posterior"]
    return {name: float((posterior[name] < value).mean()) for name, value in truth.items()}


def by_importance(fit: ba.Fit, truth: dict[str, float], power: float = 1.0) -> dict[str, float]:
    """Rank far more quickly. A ``power`` above 1 makes the posterior too sure, as a fault would."""
    analysis = fit._analysis
    points, weights, _ = vars(
        importance_sample(analysis.posterior, analysis.map_estimate, 600, analysis.options.rng("ranks"))
    ).values()
    weights = weights * np.exp(
        (power - 1) * (analysis.posterior.value(points) - analysis.posterior.value(analysis.map_estimate.point[None]))
    )
    theta = analysis.model.theta(points)
    return {
        name: weights @ (parameters_named(analysis.model, name)[0].natural(theta) < value) / weights.sum()
        for name, value in truth.items()
    }


def ranks(model: str, count: int, seed: int, rank: Callable[..., dict[str, float]] = by_nuts) -> dict[str, list[float]]:
    """Give, for each parameter, the share of the posterior that lies below the true value in each test."""
    keys, test = design(model)
    rng, by_parameter = np.random.default_rng(seed), {name: [] for name in PRIORS[model]}
    for number in range(count):
        truth = {}
        for name, ends in PRIORS[model].items():
            forward, back = SCALES.get(name.rpartition(".")[2], (np.log, np.exp))
            low, high = forward(ends)
            truth[name] = float(back(rng.normal((low + high) / 2, (high - low) / (2 * stats.norm.ppf(0.975)))))
        data = ba.simulate(keys | {"truth": nested(truth), "test": test}, seed=int(rng.integers(2**31)))
        if model == "modes" and not {"bond", "seal"} <= set(data["mode"]):
            continue  # a choice that rests on the data alone leaves the ranks uniform
        fit = ba.degrade if model in WEAR else ba.fit
        for name, share in rank(
            fit(data, **keys, prior=PRIORS[model], draws=250, seed=number, checks=False), truth
        ).items():
            by_parameter[name].append(share)
    return by_parameter


def uniformity(shares: list[float]) -> float:
    """Give the p-value of a Kolmogorov-Smirnov test that ranks are uniform."""
    return float(stats.kstest(shares, "uniform").pvalue)


def right_width(shares: list[float]) -> float:
    """Give the p-value of a test that the ranks' normal scores have variance 1. It sees a wrong width far sooner."""
    squares = (stats.norm.ppf(np.clip(shares, 1e-3, 1 - 1e-3)) ** 2).sum()
    return float(2 * min(stats.chi2.cdf(squares, len(shares)), stats.chi2.sf(squares, len(shares))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--models", choices=SETS, default="papers")
    arguments, rows = parser.parse_args(), []
    count, (page, models) = arguments.count, SETS[arguments.models]
    warnings.simplefilter("ignore", ba.BayesaltWarning)
    for model in models:
        for name, shares in ranks(model, count, seed=2).items():
            inside = np.mean(np.abs(np.array(shares) - 0.5) < 0.475)
            rows.append([f"`{model}`", name, f"{uniformity(shares):.3f}", f"{inside:.1%}"])
    table = markdown(["Model", "Parameter", "p-value of uniform ranks", "Truth within the 95% interval"], rows)
    publish(
        page,
        "sbc",
        f"{table}\n\nFrom {count:,} tests a model, on {hardware()}.",
    )
    if min(float(row[2]) for row in rows) < 0.01 / len(rows):
        raise SystemExit("the ranks are not uniform")


if __name__ == "__main__":
    main()
