"""Simulation-based calibration of the posterior (Talts et al., 2018) for the four papers' models.

True values are drawn from a prior, a test is simulated and fitted under that prior, and each true value is ranked among
its posterior draws. If the posterior is right, the ranks are uniform.
"""

import argparse
import tomllib
import warnings

import numpy as np
from scipy import stats

import bayesalt as ba

from tables import ROOT, hardware, markdown, publish

# 95% ranges around the papers' values. Each is lognormal, but for the exponent p.
PRIORS = {
    "ghl-geometric": {"beta": (0.2, 3.2), "sigma": (40, 250), "lambda": (1.1, 2.0)},
    "moee-geometric": {"theta": (0.08, 0.5), "alpha": (0.25, 3.2), "lambda": (2.5, 6.4)},
    "lomax-step": {"alpha": (0.2, 1.25), "lambda": (0.6, 3.75), "delta1": (1.2, 3.3), "delta2": (1.5, 4.2)},
    "tgl-power": {"c1": (0.3, 0.53), "c2": (0.0003, 0.0033), "p": (1.7, 2.3), "theta": (2.5, 22)},
}
UNITS = {"ghl-geometric": 30, "moee-geometric": 15, "lomax-step": 60, "tgl-power": 15}


def ranks(model: str, count: int, seed: int, draws: int = 250) -> dict[str, list[float]]:
    """Give, for each parameter, the share of the posterior that lies below the true value in each test."""
    spec = tomllib.loads((ROOT / "examples/tests" / f"{model.replace('-', '_')}.toml").read_text())
    spec["test"]["units"] = UNITS[model]
    rng, found = np.random.default_rng(seed), {name: [] for name in PRIORS[model]}
    for number in range(count):
        truth = {}
        for name, ends in PRIORS[model].items():
            low, high = ends if name == "p" else np.log(ends)
            value = rng.normal((low + high) / 2, (high - low) / (2 * stats.norm.ppf(0.975)))
            truth[name] = float(value if name == "p" else np.exp(value))
        data = ba.simulate(spec | {"truth": truth}, seed=int(rng.integers(2**31)))
        posterior = ba.fit(data, model=model, prior=PRIORS[model], draws=draws, seed=number).idata["posterior"]
        for name, value in truth.items():
            found[name].append(float((posterior[name] < value).mean()))
    return found


def uniformity(shares: list[float]) -> float:
    """Give the p-value of a Kolmogorov-Smirnov test that ranks are uniform."""
    return float(stats.kstest(shares, "uniform").pvalue)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    count, rows = parser.parse_args().count, []
    warnings.simplefilter("ignore", ba.BayesaltWarning)
    for model in PRIORS:
        for name, shares in ranks(model, count, seed=2).items():
            inside = np.mean(np.abs(np.array(shares) - 0.5) < 0.475)
            rows.append([f"`{model}`", name, f"{uniformity(shares):.3f}", f"{inside:.1%}"])
    table = markdown(["Model", "Parameter", "p-value of uniform ranks", "Truth within the 95% interval"], rows)
    publish("papers.md", "sbc", f"{table}\n\nFrom {count:,} tests a model, on {hardware()}.")
    if min(float(row[2]) for row in rows) < 0.01 / len(rows):
        raise SystemExit("the ranks are not uniform")


if __name__ == "__main__":
    main()
