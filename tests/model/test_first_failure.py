"""Each mode's share and incidence, against SciPy's integrals and searches."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import bayesalt as ba

from oracles import EXAMPLES


def fit_of(shapes, scales, **model):
    """Fit simulated lives of two Weibull modes, "a" and "b"."""
    rng = np.random.default_rng(1)
    lot = np.arange(200) % 10
    stretch = np.exp(rng.normal(0, 0.5, 10))[lot] if model else 1.0
    a, b = (scale * stretch * rng.weibull(shape, 200) for shape, scale in zip(shapes, scales, strict=True))
    lives = pd.DataFrame({"time": np.minimum(a, b), "mode": np.where(a < b, "a", "b"), "lot": lot})
    return ba.fit(lives, "weibull", modes="mode", checks=False, **model)


def laws_in(table):
    parameters = table.query("quantity == 'parameter'").set_index(["mode", "name"])["estimate"]
    return [stats.weibull_min(parameters[mode, "shape"], scale=parameters[mode, "scale"]) for mode in "ab"]


def failing_first(law, other, start, end):
    """Integrate over the first law's own probability, in which nothing is steep."""
    end = min(end, other.isf(1e-15))
    return integrate.quad(lambda p: other.sf(law.ppf(p)), law.cdf(start), law.cdf(end), limit=200)[0]


def of_a(table, quantity):
    return table.query(f"quantity == '{quantity}' and mode == 'a'")["estimate"].tolist()


@pytest.mark.parametrize(
    ("shapes", "scales"), [((0.7, 8), (3000, 1000)), ((0.4, 2), (5000, 1000)), ((15, 4), (1000, 1200))]
)
def test_shares_hold_late_in_life_and_long_after_all_have_failed(shapes, scales):
    times = [1e3, 1e4, 1e6, 1e8]
    table = fit_of(shapes, scales).predict(quantile=0.9, time=times, methods="wald").table
    a, b = laws_in(table)
    assert of_a(table, "incidence") == pytest.approx([failing_first(a, b, 0, time) for time in times], abs=2e-4)
    b90 = optimize.brentq(lambda time: a.sf(time) * b.sf(time) - 0.1, 1, 1e5)
    assert of_a(table, "share") == pytest.approx([failing_first(a, b, 0, b90) / 0.9], abs=3e-4)


def test_the_incidence_among_survivors_holds_long_after():
    table = fit_of((1, 3), (2000, 1000)).predict(time=1e8, survived=800, methods="wald").table
    a, b = laws_in(table)
    assert of_a(table, "incidence") == pytest.approx([failing_first(a, b, 800, 1e8) / a.sf(800) / b.sf(800)], abs=2e-4)


def test_lots_do_not_change_which_mode_comes_first_in_the_end():
    table = fit_of((0.7, 8), (3000, 1000), lot="lot").predict(time=1e8, methods="wald").table
    assert of_a(table, "incidence") == pytest.approx([failing_first(*laws_in(table), 0, 1e8)], abs=2e-4)


def test_an_incidence_near_one_keeps_its_digits():
    fit = ba.fit(EXAMPLES / "data/two_modes.csv", "weibull", {"celsius": "arrhenius"}, modes="mode", checks=False)
    table = fit.predict({"celsius": -60}, time=1e18, methods=["wald", "profile"]).table
    rare, usual = (table.query(f"quantity == 'incidence' and mode == '{mode}'") for mode in ("seal", "bond"))
    # All units fail, so each end of one mode's interval is the other end of the other's.
    assert rare["estimate"].max() < 1e-16
    assert rare["upper"].tolist() == pytest.approx((1 - usual["lower"]).tolist(), rel=0.01, abs=0)
