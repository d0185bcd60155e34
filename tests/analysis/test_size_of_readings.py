"""The checks of wear say the same whether the readings are in amperes, picoamperes or hertz."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from wear import USE, degrade, spec

import bayesalt as ba

# A factor and an offset: a leakage current, an insulation's resistance, and an oscillator that drifts by a few ppm.
SIZES = [(1, 0), (1e-12, 0), (1e11, 0), (1, 1e7)]


def resized(data, test, factor, offset, **more):
    values = data["value"] * factor + offset
    return degrade(data.assign(value=values), test, fails_at=test["fails_at"] * factor + offset, **more)


def lack_of_fit(fit):
    return fit.checks().set_index("name").loc["lack of fit", "p_value"]


def least_squares(columns, values):
    """The sum of squared residuals, and its degrees of freedom."""
    coefficients, _, rank, _ = np.linalg.lstsq(columns, values)
    return ((values - columns @ coefficients) ** 2).sum(), len(values) - rank


@pytest.mark.parametrize(("factor", "offset"), SIZES)
def test_lack_of_fit_is_the_f_test_beyond_a_line_for_each_unit(factor, offset):
    test = spec("linear", "repeated")
    data = ba.simulate(test, seed=1)
    units = pd.get_dummies(data["unit"]).to_numpy(float)
    lines = np.hstack([units, units * data[["time"]].to_numpy()])
    cells = pd.get_dummies(data.groupby([data["celsius"] * (data["time"] > 0), "time"]).ngroup()).to_numpy(float)
    whole, degrees = least_squares(lines, data["value"])
    pure, left = least_squares(np.hstack([lines, cells]), data["value"])
    expected = stats.f.sf((whole - pure) / (degrees - left) / (pure / left), degrees - left, left)
    assert lack_of_fit(resized(data, test, factor, offset)) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("factor", "offset"), SIZES[1:])
def test_a_wild_reading_lies_as_many_standard_errors_out(factor, offset):
    test = spec("linear", "repeated")
    data = ba.simulate(test, seed=1)
    data.loc[7, "value"] += 9

    def distance(*size):
        warnings = resized(data, test, *size).predict(USE, methods="wald").warnings
        (message,) = [warning.message for warning in warnings if warning.code == "outlier"]
        return re.search(r'of "U2" at 300, lies (\S+) standard errors above', message)[1]

    assert distance(factor, offset) == distance(1, 0)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_path_at_its_limit_is_checked_as_the_simpler_path_in_any_order_of_rows(seed):
    test = spec("power", truth={"power": 0.4})
    data = ba.simulate(test, seed=1).sample(frac=1, random_state=seed)
    at_limit = degrade(data, test, path="sqrt-linear")
    assert "becomes the sqrt path" in at_limit.warnings[0].message
    assert lack_of_fit(at_limit) == pytest.approx(lack_of_fit(degrade(data, test, path="sqrt")), rel=1e-3)


@pytest.mark.parametrize("factor", [1e-18, 1e11, 1e18])
def test_a_simulated_test_scales_with_its_readings(factor):
    scaled = spec("linear", truth={"start": 100 * factor, "sigma": factor}, fails_at=70 * factor)
    plain = ba.simulate(spec("linear"), seed=1)["value"].to_numpy()
    assert ba.simulate(scaled, seed=1)["value"].to_numpy() / factor == pytest.approx(plain, rel=1e-5)
