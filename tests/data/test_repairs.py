"""Simulated logs of systems whose failed part is replaced until the test ends."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

from oracles import ARRHENIUS

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")
SCALES = {105: 1000, 125: 400}


def log_of(seed=1, ends=lambda rng: 3000):
    rng, rows = np.random.default_rng(seed), []
    for number, celsius in enumerate(np.repeat(list(SCALES), 4)):
        end, clock = ends(rng), np.cumsum(SCALES[celsius] * rng.weibull(3, 40))
        times = [*clock[clock < end], end]
        rows += [
            (f"S{number}", time, before, "failed" if time < end else "survived", celsius)
            for before, time in zip([0, *times], times, strict=False)
        ]
    return pd.DataFrame(rows, columns=["system", "hours", "before", "status", "celsius"])


def doubts(sheet):
    return [each.message for each in ba.fit(sheet, "weibull", ARRHENIUS).warnings if "log of repairs" in each.message]


@pytest.mark.parametrize("ends", [lambda rng: 3000, lambda rng: rng.uniform(2000, 4000)])
@pytest.mark.parametrize("header", ["system", "socket", "unit"])
def test_a_running_clock_is_doubted(ends, header):
    (message,) = doubts(log_of(ends=ends).drop(columns="before").rename(columns={"system": header}))
    assert message.startswith(f'Each "{header}"')


def test_either_cure_ends_the_doubt_and_the_right_one_finds_the_life():
    assert not doubts(log_of().rename(columns={"before": "entry"}))
    ages = log_of().eval("hours = hours - before").drop(columns="before")
    row = ba.fit(ages, "weibull", ARRHENIUS).quantile(0.5, {"celsius": 105}, methods="profile").iloc[0]
    assert row["lower"] < 1000 * np.log(2) ** (1 / 3) < row["upper"]


@pytest.mark.parametrize("end", [700, 3000])
def test_sockets_with_their_parts_ages_are_never_doubted(end):
    logs = (log_of(seed, lambda rng: end) for seed in range(10))
    assert not any(doubts(log.eval("hours = hours - before").drop(columns="before")) for log in logs)


def test_boards_of_one_size_that_each_have_one_survivor_are_not_doubted():
    hours = np.sort(np.random.default_rng(1).weibull(2, (6, 4)) * 500)
    hours[:, -1] = 3000
    sheet = pd.DataFrame({"board": np.repeat([*"ABCDEF"], 4), "hours": hours.ravel()})
    assert not doubts(sheet.assign(status=["F", "F", "F", "S"] * 6, celsius=np.repeat(list(SCALES), 12)))
