"""Measure speed and memory as ratios to peers in the same run, and rewrite the tables in docs/benchmarks.md.

It needs the extra "benchmarks", and Rscript with the survival package.
"""

import logging
import subprocess
import sys
import tempfile
import tomllib
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from importlib.metadata import version
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

import bayesalt as ba

from commands import MODEL, MOTORETTES, USE, whole_commands
from tables import ROOT, hardware, markdown, publish
from timing import Row, faster, in_turns, seconds, under, within

Job = Callable[[int], object]


def write_large(path: Path, rows: int) -> Path:
    """Write distinct lives from the motorettes' fit."""
    rng = np.random.default_rng(1)
    celsius = rng.choice([150, 170, 190, 220], rows)
    life = rng.lognormal(-13.86 + 0.8553 / 8.617333262e-5 / (celsius + 273.15), 0.6)
    end = rng.uniform(4000, 9000, rows)
    pd.DataFrame(
        {
            "time": np.minimum(life, end),
            "status": np.where(life < end, "failed", "censored"),
            "count": 1,
            "celsius": celsius,
        }
    ).to_csv(path, index=False)
    return path


def survreg(job: str, data: Path = MOTORETTES) -> float:
    """Give the seconds that R takes for one of the jobs in peer_survreg.R."""
    return float(subprocess.check_output(["Rscript", ROOT / "benchmarks/peer_survreg.R", job, data]))


def warm_calls() -> Iterator[Row]:
    import surpyval

    import peer_pymc

    data, rng = pd.read_csv(MOTORETTES), np.random.default_rng(1)
    frames = [
        data.assign(time=data["time"] * np.where(data["status"] == "failed", rng.uniform(0.9, 1, len(data)), 1))
        for _ in range(301)
    ]

    def ours(method: str) -> Job:
        return lambda i: ba.fit(frames[i], **MODEL, seed=i, checks=False).quantile(0.1, USE, methods=method)

    def peer(i: int) -> object:
        fitter, frame = surpyval.AcceleratedLife(surpyval.LogNormal, surpyval.life_models.Exponential), frames[i]
        fitted = fitter.fit(
            frame["time"].to_numpy(),
            frame[["celsius"]].to_numpy() + 273.15,
            c=(frame["status"] == "censored").to_numpy(int),
            n=frame["count"].to_numpy(),
        )
        return fitted.quantile_cb(0.1, np.array([[403.15]]))

    np.testing.assert_allclose(ours("wald")(0)[["lower", "upper"]].iloc[0], peer(0), rtol=1e-3)
    wald, in_python = in_turns(lambda: seconds(ours("wald"), 100), lambda: seconds(peer, 3))
    yield faster("Fit and a Wald quantile, warm", wald, "SurPyval", in_python, 50)
    wald, in_r = in_turns(lambda: seconds(ours("wald"), 300), lambda: survreg("wald"))
    yield faster("The same", wald, "`survreg`", in_r, 1)
    resampled, looped = in_turns(lambda: seconds(ours("percentile"), 20), lambda: survreg("bootstrap"))
    yield faster("2,000-resample bootstrap, warm", resampled, "a loop over `survreg`", looped, 100)

    def our_fit(frame: pd.DataFrame, seed: int) -> ba.Fit:
        fit = ba.fit(frame, **MODEL, seed=seed, checks=False)
        fit.quantile(0.1, USE, methods="posterior")
        return fit

    def our_ess(fit: ba.Fit) -> float:  # not timed, since `predict` also runs model checks, and the peer has none
        return fit.predict(USE, methods="posterior").to_dict()["diagnostics"]["min_ess_bulk"]

    def per_thousand(sample: Callable, ess: Callable, repeats: int) -> float:
        results = []
        taken = seconds(lambda i: results.append(sample(frames[i], i + 1)), repeats)
        return 1000 * taken / float(np.median([*map(ess, results)]))

    sampled, by_hand = in_turns(
        lambda: per_thousand(our_fit, our_ess, 15), lambda: per_thousand(peer_pymc.posterior_ess, float, 3)
    )
    yield faster("Posterior, for a bulk ESS of 1,000, warm", sampled, "hand-written PyMC", by_hand, 60)


def large_jobs(small: Path, large: Path) -> Iterator[Row]:
    spec = tomllib.loads((ROOT / "examples/tests/ghl_geometric.toml").read_text())
    spec["study"] = {
        "seed": spec.pop("seed"),
        "samples": 1000,
        "resamples": 1000,
        "methods": ["wald", "percentile", "bootstrap-t", "symmetric-t"],
    }
    ba.study(spec, samples=2)
    cell, fits = in_turns(lambda: seconds(lambda _: ba.study(spec), 1, False), lambda: 1e6 * survreg("fit"))
    yield faster("A `ghl-geometric` study cell, 1,000 × 1,000", cell, "a million `survreg` fits", fits, 40)

    def wald(source: object) -> float:
        return seconds(lambda _: ba.fit(source, **MODEL, checks=False).quantile(0.1, USE, methods="wald"), 3)

    million = wald(pd.read_csv(large))
    yield within("MLE and Wald, 1,000,000 rows", million, "100,000 rows", wald(pd.read_csv(small)), 12)
    yield faster("The same", million, "`survreg`", survreg("large", large), 1, "aim")
    yield within("The same, read from a CSV file", wald(large), "from a DataFrame", million, 3, "aim")
    script = (
        f"import bayesalt as ba; ba.fit({str(large)!r}, **{MODEL}, checks=False).quantile(0.1, {USE}, methods='wald');"
        " print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    yield under(
        "The same from a file, peak memory",
        float(subprocess.check_output([sys.executable, "-c", script])) * 1024 / 1e9,
        1.5,
        "GB",
    )


def many_modes() -> Iterator[Row]:
    def wald(count: int) -> float:
        model = {"dist": "weibull", "stress": {"x": "exponential"}, "modes": "mode"}
        truth = {f"m{number}": {"intercept": 1.0, "x": 1.0, "shape": 2.0} for number in range(count)}
        data = ba.simulate(model | {"truth": truth, "test": {"levels": {"x": [0, 1]}, "units": 1000}}, seed=1)
        return seconds(lambda _: ba.fit(data, **model, checks=False).quantile(0.1, {"x": -1}, methods="wald"), 3)

    yield within("MLE and Wald, eight modes, 2,000 units", wald(8), "two modes", wald(2), 4)


def peak_memory(job: Job) -> float:
    """Give the most memory that a job's arrays hold."""
    tracemalloc.start()
    job(0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth(name: str, large: Job, smaller: str, small: Job) -> Iterator[Row]:
    """Hold a job's time and memory against those of one a tenth its size."""
    many, few = in_turns(lambda: seconds(large, 1), lambda: seconds(small, 3))
    yield within(name, many, smaller, few, 12)
    most, least = peak_memory(large), peak_memory(small)
    yield under(f"Their arrays at the peak, {most / 1e6:.1f} MB, over those of {smaller}", most / least, 12, "times")


def many_readings() -> Iterator[Row]:
    def job(name: str, readings: int) -> Job:
        spec = tomllib.loads((ROOT / f"examples/tests/{name}.toml").read_text())
        test = spec["test"] | {"units": round(readings / (3 * len(spec["test"]["times"])))}
        data, model = ba.simulate(spec | {"test": test}), {k: v for k, v in spec.items() if k not in ("truth", "test")}
        return lambda _: ba.degrade(data, **model, checks=False).quantile(0.1, {"celsius": 45}, methods="wald")

    for kind, name in (
        ("destructive", "bond_strength"),
        ("repeated", "resistor_drift"),
        ("gamma-process", "laser_current"),
    ):
        yield from growth(f"MLE and Wald, 100,000 {kind} readings", job(name, 100_000), "10,000", job(name, 10_000))


def many_lots() -> Iterator[Row]:
    def job(lots: int) -> Job:
        spec = tomllib.loads((ROOT / "examples/tests/lots.toml").read_text())
        data = ba.simulate(spec | {"test": spec["test"] | {"units": 4 * lots, "lots": lots}})
        model = {"dist": "weibull", "stress": spec["stress"], "lot": "lot", "checks": False}
        return lambda _: ba.fit(data, **model).quantile(0.1, USE, methods=["wald", "profile"])

    yield from growth("MLE, Wald and profile, 1,000 lots of 12", job(1000), "100 lots", job(100))


def plans() -> Iterator[Row]:
    for job, name, limit in (
        ("A one-stress optimum plan, warm", "adhesive_bond", 1),
        ("A Bayesian plan over 1,000 draws", "adhesive_bond_bayesian", 30),
    ):
        yield under(job, seconds(lambda _, name=name: ba.plan(ROOT / f"examples/plans/{name}.toml"), 3), limit, "s")


def section(title: str, *parts: Iterator[Row]) -> str:
    """Measure some rows, showing each as it comes, and give them as a table under a heading."""
    rows = []
    for row in chain(*parts):
        print(*row, sep=" | ", file=sys.stderr, flush=True)
        rows.append(row)
    return f"## {title}\n\n" + markdown(["Job", "bayesalt", "Against", "Ratio", "Target", "Met"], rows)


def main() -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as name:
        small, large = (write_large(Path(name, f"{rows}.csv"), rows) for rows in (100_000, 1_000_000))
        tables = [
            section("Small data, from Python", warm_calls(), plans()),
            section("Large jobs", large_jobs(small, large), many_modes(), many_lots(), many_readings()),
            section("Commands, the app and the report", whole_commands(Path(name), small)),
        ]
    method = f"On {hardware()}, with PyMC {version('pymc')} and SurPyval {version('surpyval')}."
    publish("benchmarks.md", "speed", "\n\n".join([method, *tables]))


if __name__ == "__main__":
    main()
