"""The likelihood and the curves with lots, against SciPy's quadrature and the normal model's closed forms."""

import numpy as np
import pandas as pd
import pytest
import wider
from scipy import integrate, optimize, special, stats

import bayesalt as ba

USE = {"x": -1}


def estimates(fit):
    return fit.parameters(methods="profile").set_index("name")["estimate"]


def log_integral(log_likelihood, sd):
    """Integrate over a normal effect, on a fine grid about the peak."""

    def height(effect):
        return log_likelihood(effect) - (effect / sd) ** 2 / 2 - np.log(sd * np.sqrt(2 * np.pi))

    grid = np.linspace(-8 * sd, 8 * sd, 401)
    near = np.flatnonzero((rough := np.array([*map(height, grid)])) > rough.max() - 40)
    grid = np.linspace(grid[max(near[0] - 1, 0)], grid[min(near[-1] + 1, 400)], 801)
    return special.logsumexp([*map(height, grid)]) + np.log(grid[1] - grid[0])


def weibull_loglik(data, p):
    def of_lot(rows):
        time, failed, count = rows["time"].to_numpy(), rows["status"].to_numpy() == "failed", rows["count"].to_numpy()
        y = p["shape"] * (np.log(time) - p["intercept"] + p["x"] * rows["x"].to_numpy())
        constant, failures, hazard = (
            count @ (failed * (np.log(p["shape"] / time) + y)),
            count @ failed,
            count @ np.exp(y),
        )

        def log_likelihood(effect):
            return constant - failures * p["shape"] * effect - hazard * np.exp(-p["shape"] * effect)

        return log_integral(log_likelihood, p["lot_sd"])

    return sum(of_lot(rows) for _, rows in data.groupby("batch"))


def weibull_lots(sizes, sd, shape, end, seed=0):
    rng = np.random.default_rng(seed)
    batch = np.repeat(np.arange(len(sizes)), sizes)
    x = rng.choice([0, 0.5, 1], len(batch))
    life = np.exp(1 - x + sd * rng.standard_normal(len(sizes))[batch]) * rng.weibull(shape, len(batch))
    status = np.where(life < end, "failed", "censored")
    return pd.DataFrame({"time": np.minimum(life, end), "status": status, "count": 1, "x": x, "batch": batch})


def fit_weibull(data, **options):
    return ba.fit(data, "weibull", {"x": "exponential"}, lot="batch", seed=1, **options)


@pytest.mark.parametrize(
    ("sizes", "sd", "shape", "end"),
    [
        ([12] * 8, 0.4, 2.0, 3.0),
        ([1] * 20 + [2, 5, 10_000], 0.5, 2.0, 3.0),
        ([10_000] * 4, 0.05, 3.0, 2.0),
        ([30] * 10, 1.5, 8.0, 1.0),
    ],
    ids=["usual", "lots of 1 and of 10,000", "large lots that barely differ", "lots with no failure and a cliff"],
)
def test_the_mle_is_the_peak_of_the_integrated_likelihood(sizes, sd, shape, end):
    fit = fit_weibull(data := weibull_lots(sizes, sd, shape, end), checks=False)
    found, covariance = fit.parameters(methods="wald").set_index("name")["estimate"], fit.covariance()
    assert fit.loglik == pytest.approx(weibull_loglik(data, found), abs=1e-4)
    for name in found.index:
        step = 0.01 * covariance[name] / np.sqrt(covariance[name][name])  # a hundredth of a standard error
        up, down = (weibull_loglik(data, found + sign * step) for sign in (1, -1))
        assert (up - down) / 0.02 == pytest.approx(0, abs=2e-3)
        assert (up + down - 2 * weibull_loglik(data, found)) / 0.01**2 == pytest.approx(-1, abs=0.02)


def test_resamples_of_lots_that_differ_much_all_find_their_mle():
    fit = fit_weibull(weibull_lots([12] * 5, 1.7, 2.5, np.inf), resamples=200)
    assert fit.predict(USE, methods="percentile").to_dict()["bootstrap"]["no_mle"] == 0


def normal_lots(lots, each, sd, seed):
    rng = np.random.default_rng(seed)
    logs = 5 + sd * rng.standard_normal((lots, 1)) + 0.5 * rng.standard_normal((lots, each))
    data = pd.DataFrame({"time": np.exp(logs).ravel(), "lot": np.repeat([f"L{i}" for i in range(lots)], each)})
    return logs, ba.fit(data, "lognormal", lot="lot", seed=1)


def test_balanced_lognormal_lots_give_the_one_way_closed_forms():
    logs, fit = normal_lots(7, 6, 0.6, seed=1)
    within = logs.var(axis=1, ddof=1).mean()
    between = logs.mean(axis=1).var() - within / 6
    found = estimates(fit)
    np.testing.assert_allclose(found[["sigma", "lot_sd"]] ** 2, [within, between], rtol=1e-5)
    new_lot = stats.lognorm(np.sqrt(within + between), scale=np.exp(logs.mean()))
    for p in (1e-6, 0.1, 0.999):
        assert fit.quantile(p, methods="wald")["estimate"][0] == pytest.approx(new_lot.ppf(p), rel=1e-5)
    assert fit.reliability(100, methods="wald")["estimate"][0] == pytest.approx(new_lot.sf(100), rel=1e-5)
    assert fit.mean(methods="wald")["estimate"][0] == pytest.approx(new_lot.mean(), rel=1e-5)
    left = new_lot.expect(lambda time: time - 200, lb=200, conditional=True)
    assert fit.mean(survived=200, methods="wald")["estimate"][0] == pytest.approx(left, rel=1e-4)
    # A tested lot's median is its best linear unbiased predictor, with Henderson's variance or a little more.
    shrink = between / (between + within / 6)
    tested_lot = fit.quantile(0.5, {"lot": "L2"}, methods="wald").iloc[0]
    assert np.log(tested_lot["estimate"]) == pytest.approx(
        logs.mean() + shrink * (logs[2].mean() - logs.mean()), abs=1e-5
    )
    henderson = np.sqrt(within / 6 * (shrink + (1 - shrink) / 7))
    assert henderson <= tested_lot["se"] / tested_lot["estimate"] < 1.15 * henderson


def test_a_maximum_at_no_spread_is_an_answer_and_the_profile_allows_for_more():
    logs, _ = normal_lots(5, 8, 0.0, seed=2)
    logs = logs - 0.6 * (logs.mean(axis=1, keepdims=True) - logs.mean())  # the lots are more alike than chance
    data = pd.DataFrame({"time": np.exp(logs).ravel(), "lot": np.repeat(range(5), 8)})
    fit, pooled = ba.fit(data, "lognormal", lot="lot", seed=1), ba.fit(data[["time"]], "lognormal")
    assert [notice.code for notice in fit.warnings] == ["at_boundary"]
    assert fit.loglik == pytest.approx(pooled.loglik, abs=1e-5)

    def drop(sd):
        def loss(log_sigma):
            covariance = np.exp(2 * log_sigma) * np.eye(8) + sd**2
            return -stats.multivariate_normal(np.full(8, logs.mean()), covariance).logpdf(logs).sum() + logs.sum()

        return fit.loglik + optimize.minimize_scalar(loss, (-1, 0)).fun - stats.chi2.ppf(0.95, 1) / 2

    rows = fit.parameters(methods=["wald", "profile"]).set_index(["name", "method"]).loc["lot_sd"]
    assert rows.loc["profile", ["estimate", "lower", "lower_state"]].tolist() == [0, 0, "found"]
    assert rows.loc["profile", "upper"] == pytest.approx(optimize.brentq(drop, 0.01, 2), rel=1e-3)
    assert np.isnan(rows.loc["wald", "upper"]) and np.isnan(fit.covariance()["lot_sd"]).all()
    wide, narrow = (fitted.quantile(0.5, methods="profile").iloc[0] for fitted in (fit, pooled))
    assert wide["lower"] <= narrow["lower"] * (1 + 1e-4) and wide["estimate"] == pytest.approx(narrow["estimate"])


def over_lots(function, sd):
    return integrate.quad(lambda z: function(sd * z) * stats.norm.pdf(z), -9, 9, points=range(-4, 5), epsabs=1e-13)[0]


@pytest.mark.parametrize("sd", [0.02, 0.4, 3.0])
@pytest.mark.parametrize(("dist", "scipy"), [("weibull", stats.weibull_min), ("gamma", stats.gamma)])
def test_life_is_that_of_a_unit_from_a_new_lot(dist, scipy, sd):
    fit = ba.fit(wider.data("lots"), dist, **wider.STRESS, lot="batch", fix={"lot_sd": sd})
    p = estimates(fit)

    def failed(time):
        return over_lots(lambda u: scipy.cdf(time, p["shape"], scale=np.exp(p["intercept"] + p["x"] + u)), sd)

    for share in (1e-4, 0.1, 0.9):
        assert failed(fit.quantile(share, USE, methods="wald")["estimate"][0]) == pytest.approx(share, rel=1e-5)
    assert 1 - fit.reliability(3, USE, methods="wald")["estimate"][0] == pytest.approx(failed(3), rel=1e-5)


def test_modes_under_steps_share_one_effect():
    fit, data = wider.fit("lots-stepped"), wider.data("lots-stepped")
    p = fit.parameters(methods="wald").set_index(["mode", "name"])["estimate"]
    sd, starts, ends, x = p.iloc[-1], np.array([0, 1, 1.5]), np.array([1, 1.5, 2]), np.array([0, 0.5, 1])

    def of_lot(rows):
        time = rows["time"].to_numpy()[:, None]

        def log_likelihood(effect):
            total = 0
            for mode in ("bond", "seal"):
                rate, shape = np.exp(p[mode, "x"] * x - p[mode, "intercept"] - effect), p[mode, "shape"]
                wear = (np.clip(time, starts, ends) - starts) @ rate
                hazard = shape * wear ** (shape - 1) * rate[np.searchsorted(ends, time[:, 0])]
                total += rows["count"].to_numpy() @ ((rows["mode"] == mode).to_numpy() * np.log(hazard) - wear**shape)
            return total

        return log_integral(log_likelihood, sd)

    assert fit.loglik == pytest.approx(sum(of_lot(rows) for _, rows in data.groupby("batch")), abs=1e-4)

    def survival(time, u):
        scales = {mode: np.exp(p[mode, "intercept"] + p[mode, "x"] + u) for mode in ("bond", "seal")}
        return np.prod([stats.weibull_min.sf(time, p[mode, "shape"], scale=scale) for mode, scale in scales.items()])

    b10 = fit.quantile(0.1, USE, methods="wald")["estimate"][0]
    assert over_lots(lambda u: survival(b10, u), sd) == pytest.approx(0.9, abs=1e-7)


def test_a_duty_cycle_of_one_stress_is_that_stress():
    fit, cycle = wider.fit("lots"), pd.DataFrame({"duration": [0.3, 0.2], "x": [-1, -1]})
    for use in ({}, {"batch": "L2"}):
        cycled = fit.quantile(0.1, use, use_profile=cycle, methods="wald")
        steady = fit.quantile(0.1, USE | use, methods="wald")
        np.testing.assert_allclose(cycled["estimate"], steady["estimate"], rtol=1e-5)
        np.testing.assert_allclose(cycled[["lower", "upper"]], steady[["lower", "upper"]], rtol=0.1)


@pytest.mark.parametrize(
    ("batch", "words"),
    [
        (lambda data: "only", "All units are of one"),
        (lambda data: data.index, "Each unit has"),
        (lambda data: data["x"] + 1, "Each stress has"),
    ],
)
def test_what_the_lots_cannot_separate_is_named(batch, words):
    data = weibull_lots([10] * 4, 0.4, 2.0, 3.0).query("x != 0.5")
    fit = fit_weibull(data.assign(batch=batch))
    assert np.isnan(fit.loglik) and fit.warnings[0].code == "not_identified" and words in fit.warnings[0].message
    assert fit.quantile(0.1, USE, methods=["wald", "profile"])["lower"].isna().all()
    assert np.isfinite(fit_weibull(data.assign(batch=batch), fix={"lot_sd": 0.3}).loglik)


@pytest.mark.parametrize(("lots", "warned"), [(2, True), (3, True), (4, False)])
def test_two_or_three_lots_barely_show_their_spread(lots, warned):
    fit = fit_weibull(weibull_lots([15] * lots, 0.5, 2.0, 3.0))
    assert ("few_lots" in [notice.code for notice in fit.warnings]) == warned


def test_names_that_differ_in_case_or_spaces_are_one_lot():
    data = wider.data("lots")
    messy = data.assign(batch=[f" {name.lower()}" if row % 2 else name for row, name in enumerate(data["batch"])])
    tables = [fit_weibull(sheet).quantile(0.1, USE | {"batch": "l2"}, methods="wald") for sheet in (data, messy)]
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize("names", [("1.1", "1.10", "1.2", "1.20"), [f"2024061200000000{digit}" for digit in range(4)]])
def test_names_that_are_equal_only_as_numbers_are_different_lots(names, tmp_path):
    data = weibull_lots([10] * 4, 0.8, 2.0, 3.0)
    renamed = dict(zip(data["batch"].unique(), names, strict=True))
    data.assign(batch=data["batch"].map(renamed)).to_csv(tmp_path / "lots.csv", index=False)
    fit_weibull(tmp_path / "lots.csv").save(tmp_path / "lots.fit")
    plain, loaded = fit_weibull(data), ba.load(tmp_path / "lots.fit")
    for old, new in renamed.items():
        expected = plain.quantile(0.1, USE | {"batch": old}, methods="wald")["estimate"]
        assert loaded.quantile(0.1, USE | {"batch": new}, methods="wald")["estimate"][0] == pytest.approx(expected[0])


def test_a_whole_number_is_one_lot_however_it_is_written():
    data = weibull_lots([10] * 4, 0.8, 2.0, 3.0)
    forms = ("{}", "0{}", "{}.0")
    numbered = [forms[row % 3].format(lot + 1) for row, lot in enumerate(pd.factorize(data["batch"])[0])]
    assert fit_weibull(data.assign(batch=numbered)).loglik == pytest.approx(fit_weibull(data).loglik)


def test_bad_input_is_refused_with_its_cure():
    data = weibull_lots([10] * 4, 0.4, 2.0, 3.0)
    fit = fit_weibull(data)
    refusals = {
        'row 5, column "batch": the cell is blank': lambda: fit_weibull(
            data.assign(batch=data["batch"].mask(data.index == 3))
        ),
        "both the lot and a stress": lambda: ba.fit(data, "weibull", {"batch": "factor"}, lot="batch"),
        'no column "wafer"': lambda: ba.fit(data, "weibull", lot="wafer"),
        'no tested lot "9"': lambda: fit.quantile(0.1, USE | {"batch": 9}),
        "cannot name a lot": lambda: fit.versus({"batch": 1}, USE | {"batch": 2}),
        'no answer for optimizer="em" with modes, lots': lambda: fit_weibull(data, optimizer="em"),
        "cannot be 0": lambda: fit_weibull(data, prior={"lot_sd": (0, 1)}),
        "with a tested lot": lambda: fit.predict(USE | {"batch": 1}, methods="laplace").check_coverage(5),
        "a plan with lots": lambda: ba.plan({"goal": {}, "test": {}}, fit=fit),
    }
    for words, call in refusals.items():
        with pytest.raises(ba.InputError, match=words):
            call()
