"""The paths beyond the textbook's, and a user's own, against NumPy and SciPy."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from scipy import optimize, stats

import bayesalt as ba
from bayesalt.engine.density import apply
from bayesalt.responses.wear.formulas import Crossing, Mean
from bayesalt.responses.wear.paths import PATHS

pytestmark = pytest.mark.filterwarnings("ignore::bayesalt.BayesaltWarning")
TIME, CELSIUS = np.tile(np.arange(0, 1100, 100.0), 6), np.repeat([40, 40, 50, 50, 60, 60], 11)
OVENS = {"celsius": "arrhenius"}
FALLING = {
    "log": (lambda u, start, amplitude: start - amplitude * np.log1p(u), [12], 120),
    "kinetic": (lambda u, start, order: start * (1 + (order - 1) * u) ** (-1 / (order - 1)), [2.5], 400),
    "sqrt-linear": (lambda u, start, amplitude: start - amplitude * (np.sqrt(u) + u), [7], 350),
    "knee": (lambda u, start, size, power, sharp: start - size * u**power * (1 + u**sharp), [9, 0.5, 3], 700),
}


def scale(celsius, at_60, energy):
    return at_60 * np.exp(energy / 8.617333262e-5 * (1 / (celsius + 273.15) - 1 / 333.15))


def readings(name):
    form, shapes, at_60 = FALLING[name]
    y = form(TIME / scale(CELSIUS, at_60, 0.5), 100, *shapes) + np.random.default_rng(1).normal(0, 0.4, len(TIME))
    return pd.DataFrame({"time": TIME, "celsius": CELSIUS, "value": y})


@pytest.mark.parametrize("name", FALLING)
def test_a_fit_is_least_squares_and_its_life_is_where_the_path_crosses(name):
    (form, shapes, at_60), data = FALLING[name], readings(name)

    def curve(place, at_60, energy, *rest):
        return form(place[0] / scale(place[1], at_60, energy), *rest)

    best = optimize.curve_fit(curve, (TIME, CELSIUS), data["value"], [at_60, 0.5, 100, *shapes], xtol=1e-12)[0]
    errors = data["value"] - curve((TIME, CELSIUS), *best)
    sigma = np.sqrt(np.mean(errors**2))
    b10 = optimize.brentq(lambda time: curve((time, 25), *best) + stats.norm.ppf(0.1) * sigma - 80, 1, 1e7)
    fit = ba.degrade(data, path=name, fails_at=80, stress=OVENS, checks=False)
    assert fit.loglik == pytest.approx(stats.norm(0, sigma).logpdf(errors).sum(), abs=1e-6)
    table = fit.quantile(0.1, {"celsius": 25}, methods="profile")
    assert table["estimate"].item() == pytest.approx(b10, rel=1e-4)
    assert table["lower"].item() < b10 < table["upper"].item()


@pytest.mark.parametrize("order", [0, 0.5, 1 - 1e-9, 1, 1.001, 1.05, 2, 6])
def test_the_kinetic_path_solves_its_rate_law_at_every_order(order):
    from scipy.integrate import solve_ivp

    u = np.array([0.01, 0.3, 0.9])
    left = solve_ivp(lambda _, x: -(x**order), (0, 1), [1.0], t_eval=u, rtol=1e-11, atol=1e-13).y[0]
    path = PATHS["kinetic"]
    assert apply(Mean(path, -1), 0.0, 100.0, order, 0.0, np.log(u), 0.0) == pytest.approx(100 * left, rel=1e-8)
    assert apply(Crossing(path, -1), 0.0, 100.0, order, 0.0, 100 * left, 0.0) == pytest.approx(np.log(u), abs=1e-7)


def test_auto_keeps_a_knee_only_where_the_readings_show_one():
    with_knee, without = (
        ba.degrade(readings(name), fails_at=80, stress=OVENS, checks=False).candidates for name in ("knee", "log")
    )
    assert with_knee["name"].iloc[0] == "knee, arrhenius"
    assert without.set_index("name").loc["knee, arrhenius", "note"].endswith("name it to keep it")


class Creep(ba.Path):
    shapes = ("amplitude",)

    def wear(self, u, amplitude):
        return amplitude * pt.log1p(u)


@pytest.mark.parametrize("unit", [1.0, 1e-7])
def test_a_users_path_gives_what_ours_does_in_any_unit(unit, tmp_path):
    data = readings("log").eval(f"value = value * {unit}")
    ours, users = (ba.degrade(data, path=path, fails_at=80 * unit, stress=OVENS, seed=1) for path in ("log", Creep))
    expected, found = (fit.quantile(0.1, {"celsius": 25}, methods=["wald", "profile"]) for fit in (ours, users))
    np.testing.assert_allclose(found[["estimate", "lower", "upper"]], expected[["estimate", "lower", "upper"]], 1e-4)
    users.save(tmp_path / "fit.nc")
    with pytest.raises(ba.InputError, match=r'your own path "creep".*dist=YourPath'):
        ba.load(tmp_path / "fit.nc")
    assert ba.load(tmp_path / "fit.nc", dist=Creep).loglik == pytest.approx(ours.loglik)


def test_a_users_path_that_turns_back_is_refused_with_the_time():
    class Hump(ba.Path):
        def wear(self, u):
            return 20 * u * pt.exp(-u)

    time = np.linspace(0, 150, 40)
    data = pd.DataFrame({"time": time, "value": 20 * time / 200 * np.exp(-time / 200) + 1e-3 * np.cos(time)})
    with pytest.raises(ba.InputError, match=r"Hump turns back at the time (200|199\.\d)"):
        ba.degrade(data, path=Hump, fails_at=10)


@pytest.mark.parametrize(
    ("form", "message"),
    [(lambda u: 1 - pt.sqrt(1 - u), "is not finite at the time"), (lambda u: 1 + u, "is not 0 at time 0")],
)
def test_a_users_path_that_is_no_wear_is_refused(form, message):
    class Odd(ba.Path):
        def wear(self, u):
            return form(u)

    time = np.linspace(10, 150, 40)
    with pytest.raises(ba.InputError, match=message):
        ba.degrade(pd.DataFrame({"time": time, "value": time / 400 + 1e-3 * np.cos(time)}), path=Odd, fails_at=2)
