"""Time jobs, and write each as a row with its target."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable

import numpy as np

Row = list[str]
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode


def seconds(job: Callable[[int], object], repeats: int, warm_up: bool = True) -> float:
    """Give the median time of a job, which is told the number of its run."""
    times = []
    for number in range(-warm_up, repeats):
        start = time.perf_counter()
        job(number + 1)
        times.append(time.perf_counter() - start)
    return float(np.median(times[warm_up:]))


def middle_pair(pairs: list[tuple[float, float]]) -> tuple[float, float]:
    """Give the pair with the median ratio."""
    return sorted(pairs, key=lambda pair: pair[0] / pair[1])[len(pairs) // 2]


def in_turns(ours: Callable[[], float], theirs: Callable[[], float], rounds: int = 3) -> tuple[float, float]:
    """Take two timings by turns, since a shared machine's speed drifts. Give the pair with the median ratio."""
    return middle_pair([(ours(), theirs()) for _ in range(rounds)])


def process(*command: object, repeats: int = 3, cold: bool = False, warm_up: bool = True) -> float:
    """Time a whole process, with the compile caches warm or empty."""

    def job(_: int) -> None:
        with tempfile.TemporaryDirectory() as folder:
            empty = {"BAYESALT_CACHE": folder, "NUMBA_CACHE_DIR": folder, "PYTENSOR_FLAGS": f"base_compiledir={folder}"}
            subprocess.run(
                [*map(str, command)], env=os.environ | (empty if cold else {}), check=True, capture_output=True
            )

    return seconds(job, repeats, warm_up and not cold)


def shown(time: float) -> str:
    return f"{1000 * time:.3g} ms" if time < 1 else f"{time:,.3g} s" if time < 1000 else f"{time:,.0f} s"


def faster(job: str, ours: float, peer: str, theirs: float, target: float, kind: str = "must") -> Row:
    return [
        job,
        shown(ours),
        f"{peer}: {shown(theirs)}",
        f"{theirs / ours:.3g}× faster" if ours < theirs else f"{ours / theirs:.2f}× its time",
        f"{kind}: {target:g}×",
        "yes" if theirs / ours >= target else "**no**",
    ]


def within(job: str, ours: float, peer: str, theirs: float, target: float, kind: str = "must") -> Row:
    return [
        job,
        shown(ours),
        f"{peer}: {shown(theirs)}",
        f"{ours / theirs:.2f}× its time",
        f"{kind}: {target:g}×",
        "yes" if ours / theirs <= target else "**no**",
    ]


def under(job: str, value: float, limit: float, unit: str) -> Row:
    return [job, f"{value:.3g} {unit}", "", "", f"must: {limit:g} {unit}", "yes" if value < limit else "**no**"]
