"""Measure speed and memory as ratios to peers in the same run, and rewrite the table in docs/benchmarks.md.

It needs the extra "benchmarks", and Rscript with the survival package.
"""

import logging
import os
import subprocess
import sys
import tempfile
import time
import tomllib
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

import bayesalt as ba

from tables import ROOT, hardware, markdown, publish

MOTORETTES = ROOT / "examples/data/motorettes.csv"
MODEL, USE = {"dist": "lognormal", "stress": {"celsius": "arrhenius"}}, {"celsius": 130}
PROGRAM = [sys.executable, "-m", "bayesalt"]
FLAGS = [
    "--dist",
    "lognormal",
    "--stress",
    "celsius:arrhenius",
    "--use",
    "celsius=130",
    "--quantile",
    "0.1",
    "--time",
    "20000",
    "--seed",
    "1",
]
Row = list[str]


def seconds(job: Callable[[int], object], repeats: int, warm_up: bool = True) -> float:
    """Give the median time of a job, which is told the number of its run."""
    times = []
    for number in range(-warm_up, repeats):
        start = time.perf_counter()
        job(number + 1)
        times.append(time.perf_counter() - start)
    return float(np.median(times[warm_up:]))


def process(*command: object, repeats: int = 3, cold: bool = False) -> float:
    """Time a whole process, with the compile caches warm or empty."""

    def job(_: int) -> None:
        with tempfile.TemporaryDirectory() as folder:
            empty = {"BAYESALT_CACHE": folder, "NUMBA_CACHE_DIR": folder, "PYTENSOR_FLAGS": f"base_compiledir={folder}"}
            subprocess.run(
                [*map(str, command)], env=os.environ | (empty if cold else {}), check=True, capture_output=True
            )

    return seconds(job, repeats, not cold)


def shown(time: float) -> str:
    return f"{1000 * time:.3g} ms" if time < 1 else f"{time:,.3g} s" if time < 1000 else f"{time:,.0f} s"


def faster(job: str, ours: float, peer: str, theirs: float, target: float, kind: str = "must") -> Row:
    return [
        job,
        shown(ours),
        f"{peer}: {shown(theirs)}",
        f"{theirs / ours:.3g}× faster",
        f"{kind}: {target:g}×",
        "yes" if theirs / ours >= target else "**no**",
    ]


def within(job: str, ours: float, peer: str, theirs: float, target: float) -> Row:
    return [
        job,
        shown(ours),
        f"{peer}: {shown(theirs)}",
        f"{ours / theirs:.2f}× its time",
        f"must: {target:g}×",
        "yes" if ours / theirs <= target else "**no**",
    ]


def under(job: str, value: float, limit: float, unit: str) -> Row:
    return [job, f"{value:.3g} {unit}", "", "", f"must: {limit:g} {unit}", "yes" if value < limit else "**no**"]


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


def warm_calls(one: float, bootstrap: float) -> Iterator[Row]:
    import surpyval

    import peer_pymc

    data, rng = pd.read_csv(MOTORETTES), np.random.default_rng(1)
    frames = [
        data.assign(time=data["time"] * np.where(data["status"] == "failed", rng.uniform(0.9, 1, len(data)), 1))
        for _ in range(301)
    ]

    def ours(method: str) -> Callable[[int], object]:
        return lambda i: ba.fit(frames[i], **MODEL, seed=i).quantile(0.1, USE, methods=method)

    def peer(i: int) -> object:
        fitter, own = surpyval.AcceleratedLife(surpyval.LogNormal, surpyval.life_models.Exponential), frames[i]
        fitted = fitter.fit(
            own["time"].to_numpy(),
            own[["celsius"]].to_numpy() + 273.15,
            c=(own["status"] == "censored").to_numpy(int),
            n=own["count"].to_numpy(),
        )
        return fitted.quantile_cb(0.1, np.array([[403.15]]))

    np.testing.assert_allclose(ours("wald")(0)[["lower", "upper"]].iloc[0], peer(0), rtol=1e-3)
    wald = seconds(ours("wald"), 300)
    yield faster("Fit and a Wald quantile, warm", wald, "SurPyval", seconds(peer, 15), 50)
    yield faster("The same", wald, "`survreg`", one, 1, "aim")
    yield faster(
        "2,000-resample bootstrap, warm", seconds(ours("percentile"), 20), "a loop over `survreg`", bootstrap, 50
    )

    def our_fit(frame: pd.DataFrame, seed: int) -> ba.Fit:
        fit = ba.fit(frame, **MODEL, seed=seed)
        fit.quantile(0.1, USE, methods="posterior")
        return fit

    def our_ess(fit: ba.Fit) -> float:  # not timed, since `predict` also runs model checks, and the peer has none
        return fit.predict(USE, methods="posterior").to_dict()["diagnostics"]["min_ess_bulk"]

    def per_thousand(sample: Callable, ess: Callable, repeats: int) -> float:
        results = []
        taken = seconds(lambda i: results.append(sample(frames[i], i + 1)), repeats)
        return 1000 * taken / float(np.median([*map(ess, results)]))

    yield faster(
        "Posterior, for a bulk ESS of 1,000, warm",
        per_thousand(our_fit, our_ess, 15),
        "hand-written PyMC",
        per_thousand(peer_pymc.posterior_ess, float, 3),
        50,
    )


def commands(folder: Path, large: Path) -> Iterator[Row]:
    main, script = [*PROGRAM, "fit", MOTORETTES, *FLAGS], [sys.executable, ROOT / "benchmarks/peer_pymc.py"]
    warm = process(*main)
    yield under("`bayesalt --help`", process(*PROGRAM, "--help"), 0.5, "s")
    yield within("The README's command, disk cache warm", warm, "the hand-written script", process(*script), 0.75)
    yield within(
        "The same, cache empty",
        process(*main, repeats=1, cold=True),
        "the script, cache empty",
        process(*script, repeats=1, cold=True),
        1,
    )
    uses = [word for celsius in range(85, 130, 5) for word in ("--use", f"celsius={celsius}")]
    yield within("The same at ten uses, warm", process(*main, *uses, repeats=1), "one use", warm, 3)
    modes = [ROOT / "examples/data/two_modes.csv", "--dist", "weibull", "--modes", "mode", *FLAGS[2:]]
    yield within("Two modes, 108 units", process(*PROGRAM, "fit", *modes, repeats=1), "the README's command", warm, 3)
    lots = [ROOT / "examples/data/lots.csv", "--dist", "weibull", "--lot", "lot", *FLAGS[2:]]
    yield within("Nine lots, 108 units", process(*PROGRAM, "fit", *lots, repeats=1), "the README's command", warm, 6)
    for model, use in {
        "ghl-geometric": "level=0",
        "moee-geometric": "level=0",
        "lomax-step": "step=0",
        "tgl-power": "stress=0.75",
    }.items():
        subprocess.run(
            [
                *PROGRAM,
                "simulate",
                ROOT / "examples/tests" / f"{model.replace('-', '_')}.toml",
                "--out",
                folder / "lives.csv",
            ],
            check=True,
            capture_output=True,
        )
        profile = ["--profile", folder / "lives_profile.csv"] * (model == "lomax-step")
        own = process(
            *PROGRAM,
            "fit",
            folder / "lives.csv",
            "--model",
            model,
            *profile,
            "--use",
            use,
            "--quantile",
            0.1,
            "--time",
            2,
            "--seed",
            1,
            repeats=1,
        )
        yield within(f"`fit --model {model}`", own, "the README's command", warm, 3)
    report = folder / "report.html"
    # Both parts are timed within one fresh process, as the difference of two processes is mostly noise.
    script = (
        "import sys, time; start = time.perf_counter(); import bayesalt as ba; "
        f"result = ba.fit(sys.argv[1], **{MODEL}, seed=1).predict({USE}, quantile=0.1, time=20000); result.to_dict(); "
        "middle = time.perf_counter(); result.report(sys.argv[2]); print(middle - start, time.perf_counter() - middle)"
    )
    for job, source in (("What a report adds", MOTORETTES), ("The same for 100,000 rows", large)):
        fitted, added = map(float, subprocess.check_output([sys.executable, "-c", script, source, report]).split())
        yield within(job, added, "the fit", fitted, 1)
        yield under("That report's size", report.stat().st_size / 1e6, 3, "MB")


def large_jobs(small: Path, large: Path, alone: float, survreg: float) -> Iterator[Row]:
    spec = tomllib.loads((ROOT / "examples/tests/ghl_geometric.toml").read_text())
    spec["study"] = {
        "seed": spec.pop("seed"),
        "samples": 1000,
        "resamples": 1000,
        "methods": ["wald", "percentile", "bootstrap-t", "symmetric-t"],
    }
    ba.study(spec, samples=2)
    yield faster(
        "A `ghl-geometric` study cell, 1,000 × 1,000",
        seconds(lambda _: ba.study(spec), 1, False),
        "a million `survreg` fits",
        500 * alone,
        20,
    )

    def wald(source: object) -> float:
        return seconds(lambda _: ba.fit(source, **MODEL).quantile(0.1, USE, methods="wald"), 3)

    million = wald(pd.read_csv(large))
    yield within("MLE and Wald, 1,000,000 rows", million, "100,000 rows", wald(pd.read_csv(small)), 12)
    yield faster("The same", million, "`survreg`", survreg, 1, "aim")
    script = (
        f"import bayesalt as ba; ba.fit({str(large)!r}, **{MODEL}).quantile(0.1, {USE}, methods='wald');"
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
        return seconds(lambda _: ba.fit(data, **model).quantile(0.1, {"x": -1}, methods="wald"), 3)

    yield within("MLE and Wald, eight modes, 2,000 units", wald(8), "two modes", wald(2), 4)


def many_lots() -> Iterator[Row]:
    def cost(lots: int) -> tuple[float, float]:
        """Give the time of a fit with two intervals, and the most memory that it holds."""
        spec = tomllib.loads((ROOT / "examples/tests/lots.toml").read_text())
        data = ba.simulate(spec | {"test": spec["test"] | {"units": 4 * lots, "lots": lots}})

        def job(_: int) -> None:
            ba.fit(data, "weibull", spec["stress"], lot="lot").quantile(0.1, USE, methods=["wald", "profile"])

        taken = seconds(job, 3)
        tracemalloc.start()
        job(0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return taken, peak

    (few, small), (many, large) = cost(100), cost(1000)
    yield within("MLE, Wald and profile, 1,000 lots of 12", many, "100 lots", few, 12)
    yield under(f"Their arrays at the peak, {large / 1e6:.1f} MB, over those of 100 lots", large / small, 12, "times")


def plans() -> Iterator[Row]:
    for job, name, limit in (
        ("A one-stress optimum plan, warm", "adhesive_bond", 1),
        ("A Bayesian plan over 1,000 draws", "adhesive_bond_bayesian", 30),
    ):
        yield under(job, seconds(lambda _, name=name: ba.plan(ROOT / f"examples/plans/{name}.toml"), 3), limit, "s")


def main() -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as name:
        small, large = (write_large(Path(name, f"{rows}.csv"), rows) for rows in (100_000, 1_000_000))
        one, bootstrap, alone, survreg = map(
            float, subprocess.check_output(["Rscript", ROOT / "benchmarks/peer_survreg.R", MOTORETTES, large]).split()
        )
        rows = []
        for part in (
            warm_calls(one, bootstrap),
            large_jobs(small, large, alone, survreg),
            many_modes(),
            many_lots(),
            plans(),
            commands(Path(name), small),
        ):
            for row in part:
                print(*row, sep=" | ", file=sys.stderr, flush=True)
                rows.append(row)
    table = markdown(["Job", "bayesalt", "Against", "Ratio", "Target", "Met"], rows)
    publish(
        "benchmarks.md",
        "speed",
        f"{table}\n\nOn {hardware()}, with PyMC {version('pymc')} and SurPyval {version('surpyval')}.",
    )


if __name__ == "__main__":
    main()
