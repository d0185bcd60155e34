"""Readings that change by a few parts in a million are shown with the digits that tell them apart."""

import re
from itertools import pairwise

import pandas as pd
import pytest
from wear import USE, degrade, spec

import bayesalt as ba
from bayesalt.reporting.decisions import _odds

from oracles import DATA

NOMINAL = 10_000_000  # Hz
TEST = spec("linear")


def oscillators(**more):
    data = ba.simulate(TEST, seed=1)
    return degrade(data.assign(value=data["value"] + NOMINAL), TEST, **{"fails_at": NOMINAL + 70} | more)


def numbers(text):
    plain = text.replace(",", "").replace("−", "-")
    return [float(found) for found in re.findall(r"-?\d[\d.]*(?:e[-+]\d+)?", plain)]


def test_the_answer_states_the_limit_and_a_known_start_as_they_were_given():
    text = " ".join(str(oscillators(fix={"start": NOMINAL + 100.5}).predict(USE, methods="wald")).split())
    assert "falls to 10000070." in text
    assert "start = 10000100.5" in text


def test_the_start_and_its_prior_have_the_digits_that_tell_their_ends_apart():
    fit = oscillators()
    text = str(fit.predict(USE, methods=["wald", "laplace"]))
    start = fit.parameters(methods="wald").set_index("name").loc["start"]
    estimate, _, lower, upper, *_ = numbers(re.search(r"^ +start .*", text, re.MULTILINE)[0])
    assert [lower, estimate, upper] == pytest.approx(list(start[["lower", "estimate", "upper"]]), abs=start["se"] / 4)
    low, high = numbers(re.search(r"start 95% from (\S+ to \S+);", " ".join(text.split()))[1])
    assert low < lower - 10 < upper + 10 < high


def test_a_limit_on_the_wrong_side_is_told_from_the_start():
    with pytest.raises(ba.InputError, match=r"start at about 10000(099|100)\b.* the limit, 10000130,"):
        oscillators(fails_at=NOMINAL + 130)


def test_a_shelf_life_gives_each_batch_its_own_intercept():
    data = pd.read_csv(DATA / "stability.csv")

    def intercepts(offset):
        shifted = data.assign(assay=data["assay"] + offset)
        result = ba.shelf_life(shifted, value="assay", batch="batch", lower_limit=offset + 95, methods="q1e")
        return [numbers(row)[1] - offset for row in re.findall(r"^ +[ABC] .*", str(result), re.MULTILINE)]

    assert len(set(intercepts(0))) == 3
    assert intercepts(NOMINAL) == pytest.approx(intercepts(0), abs=1e-3)


@pytest.mark.parametrize(("factor", "offset"), [(1, NOMINAL), (1e-12, 0), (1e11, 0), (1, -100)])
def test_each_tick_says_its_own_value(factor, offset):
    data = ba.simulate(TEST, seed=1)
    fit = degrade(data.assign(value=data["value"] * factor + offset), TEST, fails_at=70 * factor + offset)
    ax = fit.plot("paths", methods="wald")
    ax.figure.draw_without_rendering()
    shown = [numbers(label.get_text())[0] for label in ax.get_yticklabels()]
    assert shown == pytest.approx(ax.get_yticks(), abs=0.01 * factor)
    assert not ax.yaxis.get_offset_text().get_text()


def test_long_ticks_do_not_touch():
    ax = oscillators().plot("residuals", methods="wald")
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert min(right.x0 - left.x1 for left, right in pairwise(boxes)) > 10


@pytest.mark.parametrize(
    ("chance", "said"), [(0.0005, "under 0.1%"), (0.004, "0.4%"), (0.5, "50%"), (0.996, "99.6%"), (1.0, "over 99.9%")]
)
def test_a_chance_from_draws_is_never_rounded_to_0_or_100(chance, said):
    assert _odds(chance) == said
