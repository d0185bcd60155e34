import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesalt as ba

from oracles import BOLTZMANN, COMMAND, MOTORETTES, USE, estimates, motorettes


@pytest.fixture(scope="module")
def fit():
    return motorettes(resamples=200, draws=250, time_unit="h")


def life_at(fit, celsius):
    found = estimates(fit)
    return stats.lognorm(
        found["sigma"], scale=np.exp(found["intercept"] + found["celsius"] / BOLTZMANN / (celsius + 273.15))
    )


def brackets(table):
    return bool(((table.lower < table.estimate) & (table.estimate < table.upper)).all())


def test_the_rate_is_the_mean_hazard(fit):
    table, life = fit.rate("2y", USE, survived="1y"), life_at(fit, 130)
    assert table.estimate[0] == pytest.approx((life.logsf(8760) - life.logsf(3 * 8760)) / 17_520)
    assert brackets(table)


def test_the_thermal_index_inverts_the_quantile_and_its_bounds(fit):
    table = fit.solve("celsius", "20000h", quantile=0.5).set_index("method")
    assert life_at(fit, table.estimate["wald"]).median() == pytest.approx(20_000)
    assert brackets(table)
    for method in ("profile", "posterior"):
        assert fit.quantile(0.5, {"celsius": table.lower[method]}, methods=method).lower[0] == pytest.approx(
            2e4, rel=5e-3
        )


def test_a_life_that_no_stress_reaches_gets_a_sentence():
    fit = ba.fit({"time": [80, 120, 40, 60], "RH": [60, 60, 85, 85]}, "exponential", {"RH": "power"})
    result = fit.predict(solve="RH", life=1, methods=["wald", "profile"])
    assert not result.answered
    assert result.answer == 'No possible value of "RH" gives B10 = 1.'


def test_versus_is_the_f_ratio_of_two_exponential_samples():
    fit = ba.fit(
        {"time": [80, 120, 100, 150, 170, 190], "maker": [*"AAABBB"]}, "exponential", {"maker": "factor"}, seed=1
    )
    result = fit.predict({"maker": "B"}, versus={"maker": "A"}, methods="calibrated")
    found = result.table.query("quantity == 'ratio'").iloc[0]
    assert stats.f(6, 6).cdf([found.lower / 1.7, found.upper / 1.7]) == pytest.approx([0.025, 0.975], abs=0.01)
    assert "maker B lasts 1.7 times as long as maker A" in result.answer
    with pytest.raises(ba.InputError, match="not a level of the test"):
        fit.versus({"maker": "C"}, {"maker": "B"})


@pytest.mark.parametrize("use", [None, USE])
def test_the_forecast_adds_up_the_survivors_chances(fit, use):
    expected = 0
    for row in pd.read_csv(MOTORETTES).query("status == 'censored'").itertuples():
        on_test = life_at(fit, row.celsius)
        life = life_at(fit, 130) if use else on_test
        age = life.isf(on_test.sf(row.time))
        expected += row.count * (1 - life.sf(age + 3000) / life.sf(age))
    table = fit.forecast(3000, use)
    assert table.estimate[0] == pytest.approx(expected)
    assert brackets(table)
    assert ((table.count_lower <= table.lower) & (table.upper <= table.count_upper) & (table.count_upper <= 23)).all()


def test_with_a_known_life_the_count_is_binomial():
    data = {"time": [1, 1, 1], "status": [*"FSS"], "count": [10**8, 30, 20]}
    found = ba.fit(data, "exponential").forecast(0.3, methods="wald").iloc[0]
    assert [found.count_lower, found.count_upper] == list(stats.binom(50, 1 - np.exp(-0.3)).ppf([0.025, 0.975]))
    with pytest.raises(ba.InputError, match="no survivors"):
        ba.fit([1, 2, 3], "exponential").forecast(1)


@pytest.mark.parametrize(
    "use",
    [
        {"celsius": [110, 130]},
        [{"celsius": 110}, {"celsius": 130}],
        [110, 130],
        pd.Series([110, 130], name="celsius"),
        pd.DataFrame({"celsius": [110, 130]}),
    ],
    ids=range(5),
)
def test_several_conditions_give_what_each_gives_alone(fit, use):
    methods = ["wald", "percentile", "posterior"]
    table, alone = fit.quantile(0.1, use, methods=methods), fit.quantile(0.1, pd.Series(USE), methods=methods)
    assert table.celsius.tolist() == [110] * 3 + [130] * 3
    pd.testing.assert_frame_equal(table[3:].drop(columns="celsius").reset_index(drop=True), alone)


def test_every_question_from_a_saved_fit(fit, cli):
    fit.save("fit.nc")
    asked = (
        "--use celsius=130 --use celsius=110 --rate 1y --versus celsius=150 --forecast 1000h --solve celsius --life 5y"
    )
    run = cli("predict", "fit.nc", *asked.split(), "--method", "wald", "--json", "out.json", "--report", "out.html")
    assert run.code == 0
    for text in (
        " FIT (",
        "times as long as a unit at 150 °C",
        "prediction interval",
        "the temperature at which",
        "At 110",
    ):
        assert text in " ".join(run.out.split())


@pytest.mark.parametrize(("unit", "cure"), [((), "--time-unit"), (("--time-unit", "cycles"), "give it in cycles")])
def test_years_need_a_unit_that_converts(cli, unit, cure):
    run = cli(*COMMAND, *unit, "--time", "10y")
    assert (run.code, cure in run.err) == (2, True)


@pytest.mark.parametrize(
    ("model", "columns", "expected"),
    [
        ("black", ["Current density (MA/cm2)", None, "Temp (°C)"], {"n": 2, "Ea": 0.12}),
        ("coffin-manson", ["Delta T (°C)", None, None], {"n": 2}),
        ("norris-landzberg", ["Temp range (°C)", "Cycles per day", "Max temp (°C)"], {"n": 2, "m": 0.33, "Ea": 0.12}),
    ],
)
def test_the_engineers_models(model, columns, expected):
    stresses = np.array(np.meshgrid([100, 160], [12, 48], [100, 125])).reshape(3, -1)
    effects = [stresses[0] ** -2.0, stresses[1] ** 0.33, np.exp(0.12 / BOLTZMANN / (stresses[2] + 273.15))]
    life = 1e5 * np.prod([effect for effect, name in zip(effects, columns, strict=True) if name], axis=0)
    data = {name: np.tile(values, 2) for name, values in zip(columns, stresses, strict=True) if name}
    found = estimates(ba.fit(data | {"time": np.append(life, 2 * life)}, model=model))
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def weibull_forecast_bound(rows, further, level=0.95):
    """The profile bounds of the failures among survivors of one age, from SciPy."""
    failed, (age, survivors) = np.array(rows[0], float), rows[1]

    def height(log_shape, log_hazard):  # the hazard of the further time sets the scale
        shape = np.exp(log_shape)
        log_gain = shape * np.log(age + further) + np.log1p(-((age / (age + further)) ** shape))
        life = stats.weibull_min(shape, scale=np.exp((log_gain - log_hazard) / shape))
        return life.logpdf(failed).sum() + survivors * life.logsf(age)

    def profile(log_hazard):
        return -optimize.minimize_scalar(lambda x: -height(x, log_hazard), bounds=(-3, 4), method="bounded").fun

    peak = optimize.minimize_scalar(lambda x: -profile(x), bounds=(-5, 5), method="bounded")
    cut = -peak.fun - stats.chi2(1).ppf(level) / 2
    ends = [optimize.brentq(lambda x: profile(x) - cut, peak.x, far) for far in (-20, 20)]
    return -survivors * np.expm1(-np.exp(ends))


@pytest.mark.parametrize("further", [50, 1000, 5000])
def test_a_forecast_from_two_failures_keeps_both_bounds(further):
    fit = ba.fit({"time": [380, 690, 750], "status": [*"FFS"], "count": [1, 1, 22]}, "weibull")
    found = fit.forecast(further, methods="profile").iloc[0]
    assert [found.lower, found.upper] == pytest.approx(
        weibull_forecast_bound(([380, 690], (750, 22)), further), rel=1e-3
    )
    assert (found.lower_state, found.upper_state) == ("found", "found")


@pytest.mark.parametrize("dist", ["weibull", "lognormal"])
@pytest.mark.parametrize("celsius", [25, 90, 200])
def test_a_bounded_quantity_has_bounds_where_there_is_no_mle(dist, celsius):
    rows = {"time": [380, 690, 750, 750, 750], "status": [*"FFSSS"], "count": [1, 1, 13, 15, 15]}
    fit = ba.fit(rows | {"celsius": [160, 160, 160, 135, 110]}, dist, {"celsius": "arrhenius"})
    count = fit.forecast(1000, {"celsius": celsius}, methods="profile").iloc[0]
    chance = fit.reliability(1000, {"celsius": celsius}, methods="profile").iloc[0]
    assert 0 <= count.lower < count.upper <= 43
    assert 0 <= count.count_lower < count.count_upper <= 43
    assert 0 <= chance.lower < chance.upper <= 1
    assert "undefined" not in [notice.code for notice in fit.warnings]
    if celsius < 160:  # the activation energy has no upper bound, so perhaps nothing fails
        assert (count.lower, count.lower_state, count.upper_state) == (0, "open", "found")
