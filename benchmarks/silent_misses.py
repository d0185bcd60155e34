"""Simulate tests that break the model, count the intervals that are wrong in silence, and rewrite that table."""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import dataclass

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
    def shape(at: np.ndarray | float) -> np.ndarray:
        return SHAPE * (scale(at) / scale(150.0)) ** -0.4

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


def mistyped_life(celsius: np.ndarray, rng: np.random.Generator) -> Test:
    life = scale(celsius) * rng.weibull(SHAPE, len(celsius))
    data = sheet(celsius, life)
    data.loc[rng.choice(np.flatnonzero(life < END)), "time"] *= 10
    return data, b10(scale(USE))


def two_suppliers(celsius: np.ndarray, rng: np.random.Generator, energy_of_b: float = 0.65) -> Test:
    """Give the true life of B over that of A. B is the better at 150 °C."""
    is_b = np.arange(len(celsius)) % 2 == 1
    life = np.where(is_b, scale(celsius, energy_of_b, 1000.0), scale(celsius, 0.9, 500.0))
    data = sheet(celsius, life * rng.weibull(SHAPE, len(celsius)), supplier=np.where(is_b, "B", "A"))
    return data, scale(USE, energy_of_b, 1000.0) / scale(USE, 0.9, 500.0)


def like_suppliers(celsius: np.ndarray, rng: np.random.Generator) -> Test:
    return two_suppliers(celsius, rng, 0.9)


def drifting(celsius: np.ndarray, rng: np.random.Generator, idle: bool = False) -> Test:
    """Let resistors of 100 ohms drift as the root of time, each at its own rate, until they fail at 103."""
    times, spread, start_sd = np.array([0.0, 100, 250, 500, 1000, 1500, 2000]), 0.3, 0.15
    units = len(celsius)
    drift = np.sqrt(times / (scale(celsius) * np.exp(spread * rng.standard_normal(units)))[:, None])
    if idle:
        drift[rng.integers(units)] = 0
    values = rng.normal(100, start_sd, (units, 1)) + drift + rng.normal(0, 0.04, drift.shape)
    data = pd.DataFrame({"unit": np.arange(units), "celsius": celsius})
    data[[f"{time:g} h" for time in times]] = values
    starts = start_sd * stats.norm.ppf((np.arange(2000) + 0.5) / 2000)

    def failed(time: float) -> float:
        return stats.norm.cdf(np.log(time / scale(USE) / (3 - starts) ** 2) / spread).mean()

    return data, optimize.brentq(lambda time: failed(time) - 0.1, 1, 1e9)


def wild_reading(celsius: np.ndarray, rng: np.random.Generator) -> Test:
    data, truth = drifting(celsius, rng)
    data.iloc[rng.integers(len(data)), rng.integers(2, data.shape[1])] += rng.choice([-1, 1]) * rng.uniform(0.3, 3)
    return data, truth


def idle_unit(celsius: np.ndarray, rng: np.random.Generator) -> Test:
    return drifting(celsius, rng, idle=True)


def ask_life(data: pd.DataFrame, seed: int) -> tuple[ba.Fit, dict]:
    return ba.fit(data, "weibull", {"celsius": "arrhenius"}, seed=seed), {"use": {"celsius": USE}, "quantile": 0.1}


def ask_ratio(data: pd.DataFrame, seed: int) -> tuple[ba.Fit, dict]:
    fit = ba.fit(data, "weibull", {"celsius": "arrhenius", "supplier": "factor"}, seed=seed)
    return fit, {"use": {"celsius": USE, "supplier": "B"}, "versus": {"supplier": "A"}}


def ask_wear(data: pd.DataFrame, seed: int) -> tuple[ba.Fit, dict]:
    fit = ba.degrade(data, path="power", fails_at=103, unit="unit", stress={"celsius": "arrhenius"}, seed=seed)
    return fit, {"use": {"celsius": USE}, "quantile": 0.1}


@dataclass(frozen=True)
class Kind:
    simulate: Callable[[np.ndarray, np.random.Generator], Test]
    units: int
    ask: Callable[[pd.DataFrame, int], tuple[ba.Fit, dict]] = ask_life
    is_sound: bool = False


KINDS = {
    "Two failure modes, named in a column": Kind(two_modes, 120),
    "A shape that changes with stress": Kind(changing_shape, 120),
    "A voltage column left out": Kind(voltage_left_out, 120),
    "Six lots, two in each oven": Kind(six_lots, 120),
    "One life typed ten times too long": Kind(mistyped_life, 60),
    "Suppliers with Ea of 0.9 and 0.65 eV": Kind(two_suppliers, 60, ask_ratio),
    "One wild reading, at any place": Kind(wild_reading, 18, ask_wear),
    "One unit that does not wear": Kind(idle_unit, 18, ask_wear),
    "Sound, with three harmless columns": Kind(sound, 120, is_sound=True),
    "The same with 12 units": Kind(sound, 12, is_sound=True),
    "Sound, with two suppliers": Kind(like_suppliers, 60, ask_ratio, is_sound=True),
    "Sound readings": Kind(drifting, 18, ask_wear, is_sound=True),
}
ALARMS = ("model_check", "outlier", "unused_column", "repeated_units")


def outcome(name: str, seed: int) -> tuple[bool, bool, bool, bool]:
    """Say whether an interval misses the truth, whether it is too high, and whether a warning and a check tell."""
    kind = KINDS[name]
    celsius = np.repeat([125.0, 150.0, 175.0], kind.units // 3)
    data, truth = kind.simulate(celsius, np.random.default_rng([seed, kind.units]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit, question = kind.ask(data, seed)
        ask = fit.versus if "versus" in question else fit.quantile
        row = ask(question.get("versus", 0.1), question["use"], methods="profile").iloc[0]
        checked = bool(fit.checks()["passed"].eq(False).any())
    alarms = ALARMS if kind.is_sound else (*ALARMS, "shared_slope")  # which is true whenever it is given
    warned = checked or any(notice.code in alarms for notice in fit.warnings)
    return row["lower"] > truth or row["upper"] < truth, row["lower"] > truth, warned, checked


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=400)
    count, rows, met = parser.parse_args().count, [], True
    for name, kind in KINDS.items():
        results = get_reusable_executor().map(outcome, [name] * count, range(count), chunksize=25)
        missed, high, warned, checked = np.array(list(results)).T
        wrong = missed if kind.ask is ask_wear else high  # a wild reading or an idle unit can cost life as well
        rows.append([name, *(f"{share.mean():.1%}" for share in (wrong, warned, checked, wrong & ~warned))])
        print(*rows[-1], sep="\t", flush=True)
        met &= warned.mean() <= 0.1 if kind.is_sound else (wrong & ~warned).mean() <= 0.05
    header = ["The test has", "Wrong", "Warned of", "By a model check", "Wrong, with no warning"]
    publish("reports.md", "silent", f"{markdown(header, rows)}\n\nFrom {count:,} tests of each kind, on {hardware()}.")
    if not met:
        raise SystemExit("over 5% of the broken tests are silently wrong, or over 10% of the sound ones are warned of")


if __name__ == "__main__":
    main()
