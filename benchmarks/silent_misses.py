"""Simulate tests that break the model, count the lower bounds that are too high in silence, and rewrite that table."""

import argparse
import warnings

import numpy as np
import pandas as pd
from loky import get_reusable_executor
from scipy import optimize, stats

import bayesalt as ba

from tables import hardware, markdown, publish

USE, END, SHAPE = 55.0, 2000.0, 2.0
Test = tuple[pd.DataFrame, float]  # the sheet, and the true B10 in use


def scale(celsius: np.ndarray | float, energy: float = 0.7, at_150: float = 700.0) -> np.ndarray:
    return at_150 * np.exp(energy / 8.617333262e-5 * (1 / (celsius + 273.15) - 1 / 423.15))


def b10(life: float, shape: float = SHAPE) -> float:
    return life * (-np.log(0.9)) ** (1 / shape)


def sheet(celsius: np.ndarray, life: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    status = np.where(life < END, "failed", "censored")
    return pd.DataFrame({"time": np.minimum(life, END), "status": status, "celsius": celsius, **columns})


def two_modes(celsius: np.ndarray, rng: np.random.Generator) -> Test:
    modes = [(1.0, 700.0), (0.3, 1500.0)]
    lives = np.array([scale(celsius, *mode) * rng.weibull(SHAPE, len(celsius)) for mode in modes])
    cause = np.where(lives.min(axis=0) < END, np.array(["p", "q"])[lives.argmin(axis=0)], "")
    together = sum(scale(USE, *mode) ** -SHAPE for mode in modes) ** (-1 / SHAPE)
    return sheet(celsius, lives.min(axis=0), x1=cause), b10(together)


def changing_shape(celsius: np.ndarray, rng: np.random.Generator) -> Test:
    def shape(own: np.ndarray | float) -> np.ndarray:
        return SHAPE * (scale(own) / scale(150.0)) ** -0.4

    return sheet(celsius, scale(celsius) * rng.weibull(shape(celsius))), b10(scale(USE), shape(USE))


def voltage_left_out(celsius: np.ndarray, rng: np.random.Generator) -> Test:
    volts = 4 + (celsius - 150) / 60 + rng.choice([-0.4, 0, 0.4], len(celsius))  # hotter ovens ran higher voltages
    life = scale(celsius) * (volts / 4) ** -3 * rng.weibull(SHAPE, len(celsius))
    return sheet(celsius, life, x1=volts), b10(scale(USE) * (3.6 / 4) ** -3)


def six_lots(celsius: np.ndarray, rng: np.random.Generator) -> Test:
    lot, spread = np.arange(len(celsius)) * 6 // len(celsius), 0.5
    life = scale(celsius) * np.exp(spread * rng.standard_normal(6))[lot] * rng.weibull(SHAPE, len(celsius))
    effects = np.exp(spread * stats.norm.ppf((np.arange(2000) + 0.5) / 2000))
    truth = optimize.brentq(lambda t: np.exp(-((t / scale(USE) / effects) ** SHAPE)).mean() - 0.9, 1, 1e7)
    return sheet(celsius, life, x1=np.array([*"abcdef"])[lot]), truth


def sound(celsius: np.ndarray, rng: np.random.Generator) -> Test:
    count = len(celsius)
    harmless = {"x1": rng.permutation(count) + 1000, "x2": rng.choice([*"abcd"], count), "x3": rng.normal(5, 1, count)}
    return sheet(celsius, scale(celsius) * rng.weibull(SHAPE, count), **harmless), b10(scale(USE))


KINDS = {
    "Two failure modes, named in a column": (two_modes, 120),
    "A shape that changes with stress": (changing_shape, 120),
    "A voltage column left out": (voltage_left_out, 120),
    "Six lots, two in each oven": (six_lots, 120),
    "Sound, with three harmless columns": (sound, 120),
    "The same with 12 units": (sound, 12),
}


def outcome(name: str, seed: int) -> tuple[bool, bool, bool]:
    """Say whether one test's lower bound is too high, whether it is warned of, and whether a model check failed."""
    kind, units = KINDS[name]
    data, truth = kind(np.repeat([125.0, 150.0, 175.0], units // 3), np.random.default_rng([seed, units]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = ba.fit(data, "weibull", {"celsius": "arrhenius"}, seed=seed)
        lower = fit.quantile(0.1, {"celsius": USE}, methods="profile")["lower"].iloc[0]
        checked = bool(fit.checks()["passed"].eq(False).any())
    return (
        lower > truth,
        checked or any(own.code in ("unused_column", "repeated_units") for own in fit.warnings),
        checked,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    count, rows, met = parser.parse_args().count, [], True
    for name, (kind, _) in KINDS.items():
        results = get_reusable_executor().map(outcome, [name] * count, range(count), chunksize=25)
        high, warned, checked = np.array(list(results)).T
        rows.append([name, *(f"{share.mean():.1%}" for share in (high, warned, checked, high & ~warned))])
        met &= warned.mean() <= 0.1 if kind is sound else (high & ~warned).mean() <= 0.05
    header = ["The test has", "Lower bound too high", "Warned of", "By a model check", "Too high, with no warning"]
    publish("reports.md", "silent", f"{markdown(header, rows)}\n\nFrom {count:,} tests of each kind, on {hardware()}.")
    if not met:
        raise SystemExit("over 5% of the broken tests are silently wrong, or over 10% of the sound ones are warned of")


if __name__ == "__main__":
    main()
