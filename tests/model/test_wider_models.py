import numpy as np
import pytest
import wider
from scipy import integrate, special, stats

import bayesalt as ba

from oracles import codes, maximum

USE = {"x": -1}
EVERY_METHOD = ["wald", "profile", "percentile", "bootstrap-t", "calibrated", "laplace", "posterior"]


def weibull(x, intercept, slope, log_shape):
    return stats.weibull_min(np.exp(log_shape), scale=np.exp(intercept - slope * x))


def of_life(life):
    return life.pdf, life.sf


def with_share(x, p):
    life, share = weibull(x, *p[:3]), special.expit(p[3])
    return lambda t: share * life.pdf(t), lambda t: 1 - share * life.cdf(t)


def mixed(x, p):
    first, second, share = weibull(x, *p[:3]), weibull(x, p[3], p[1], p[4]), special.expit(p[5])
    return (
        lambda t: share * first.pdf(t) + (1 - share) * second.pdf(t),
        lambda t: share * first.sf(t) + (1 - share) * second.sf(t),
    )


def scale(x, p):
    return np.exp(p[0] - p[1] * x)


# The density and survival function by SciPy, and a start near the truth.
PEERS = {
    "vary": (lambda x, p: of_life(weibull(x, p[0], p[1], p[2] + p[3] * x)), [1, 1, 1, -0.5]),
    "term": (lambda x, p: of_life(stats.lognorm(p[2], scale=scale(x, p) * np.exp(p[3] * x * x))), [1, 1, 0.5, 0.4]),
    "gengamma": (
        lambda x, p: of_life(stats.gengamma(p[3] ** -2, p[3] / p[2], scale=scale(x, p) * p[3] ** (2 * p[2] / p[3]))),
        [1, 1, 0.5, 0.4],
    ),
    "frechet": (lambda x, p: of_life(stats.invweibull(p[2], scale=scale(x, p))), [1, 1, 2.5]),
    "birnbaum-saunders": (lambda x, p: of_life(stats.fatiguelife(p[2], scale=scale(x, p))), [1, 1, 0.5]),
    "inverse-gaussian": (lambda x, p: of_life(stats.invgauss(1 / p[2], scale=p[2] * scale(x, p))), [1, 1, 3]),
    "threshold": (lambda x, p: of_life(stats.weibull_min(p[2], p[3] * scale(x, p), scale(x, p))), [1, 1, 2.2, 0.5]),
    "susceptible": (with_share, [1, 1, 0.7, 0]),
    "mixture": (mixed, [1, 1, 0.7, 3.4, 1.4, -0.4]),
}


@pytest.mark.parametrize("name", PEERS)
def test_the_maximum_and_a_quantile_are_scipys(name):
    (functions, start), rows, fit = PEERS[name], wider.data(name), wider.fit(name)
    x, time, failed, count = (
        np.asarray(column) for column in (rows.x, rows.time, rows.status == "failed", rows["count"])
    )

    def loglik(p):
        density, survival = functions(x, p)
        with np.errstate(all="ignore"):
            return np.nan_to_num(count @ np.log(np.where(failed, density(time), survival(time))), nan=-1e10)

    best, height = maximum(loglik, start)
    assert fit.loglik == pytest.approx(height, abs=1e-6)
    assert functions(-1, best)[1](fit.quantile(0.1, USE, methods="wald")["estimate"][0]) == pytest.approx(0.9, abs=1e-4)


@pytest.mark.parametrize("name", ["modes", "masked", "inspected"])
def test_competing_modes_have_the_likelihood_of_the_textbook(name):
    rows, fit = wider.data(name), wider.fit(name)
    found, total = {f"{p.mode}.{p.name}": p.estimate for p in fit.parameters(methods="wald").itertuples()}, 0.0
    for row in rows.to_dict("records"):
        lives = {
            mode: weibull(row["x"], found[f"{mode}.intercept"], found[f"{mode}.x"], np.log(found[f"{mode}.shape"]))
            for mode in ("bond", "seal")
        }

        def density(t, lives=lives, cause=row["mode"]):
            bond, seal = lives["bond"].pdf(t) * lives["seal"].sf(t), lives["seal"].pdf(t) * lives["bond"].sf(t)
            return {"bond": bond, "seal": seal}.get(cause, bond + seal)

        lower = row.get("time", row.get("lower"))
        if row.get("status") == "failed":
            chance = density(lower)
        elif np.isfinite(row.get("upper", np.nan)):
            chance = integrate.quad(density, lower, row["upper"])[0]
        else:
            chance = lives["bond"].sf(lower) * lives["seal"].sf(lower)
        total += row["count"] * np.log(chance)
    assert fit.loglik == pytest.approx(total, abs=1e-6)


@pytest.mark.parametrize("name", ["modes", "stepped"])
def test_known_causes_split_into_a_fit_for_each_mode(name):
    rows, fit, separate = wider.data(name), wider.fit(name), {}
    for mode in ("bond", "seal"):
        of_mode = rows.assign(status=np.where(rows["mode"] == mode, "failed", "censored")).drop(columns="mode")
        separate[mode] = ba.fit(of_mode, "weibull", {"x": "exponential"})
    assert fit.loglik == pytest.approx(sum(fitted.loglik for fitted in separate.values()))
    alone = {mode: fitted.reliability(3, USE, methods="wald")["estimate"][0] for mode, fitted in separate.items()}
    table = fit.reliability(3, USE, methods="wald")
    assert table["estimate"][0] == pytest.approx(alone["bond"] * alone["seal"])
    assert dict(table[["mode", "estimate"]].values[1:]) == pytest.approx(alone)
    without = fit.reliability(3, USE, methods="wald", without_mode="seal")
    assert without["estimate"][0] == pytest.approx(alone["bond"])


@pytest.mark.parametrize(("bond", "seal", "asked"), [("1.1", "1.10", "1.10"), ("01", "02", "02"), ("01", "02", 2)])
def test_a_mode_with_a_numeric_code_is_found(bond, seal, asked):
    rows = wider.data("modes")
    coded = rows.assign(mode=rows["mode"].replace({"bond": bond, "seal": seal}))
    named, numbered = (
        ba.fit(data, "weibull", {"x": "exponential"}, modes="mode").reliability(
            3, USE, methods="wald", without_mode=removed
        )
        for data, removed in ((rows, "seal"), (coded, asked))
    )
    assert numbered["estimate"][0] == pytest.approx(named["estimate"][0])


@pytest.mark.parametrize("name", ["vary", "threshold", "susceptible", "mixture", "masked"])
def test_every_method_a_saved_fit_and_the_report(name, tmp_path):
    fit = wider.fit(name, resamples=99, draws=400)
    table = fit.quantile(0.1, USE, methods=EVERY_METHOD)
    assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()
    fit.save(tmp_path / "fit.nc")
    again = ba.load(tmp_path / "fit.nc").quantile(0.1, USE, methods=["wald", "posterior"])
    assert again["lower"].tolist() == pytest.approx(table.query("method in ['wald', 'posterior']")["lower"].tolist())
    fit.report(tmp_path / "report.html", USE, quantile=0.1, methods=["wald", "posterior"])
    assert "<img" in (tmp_path / "report.html").read_text("utf-8")


def test_a_quantile_past_the_susceptible_share_does_not_exist():
    row = wider.fit("susceptible").quantile(0.9, USE, methods="wald").iloc[0]
    assert np.isnan(row.estimate)
    assert "B90 is infinite" in row.note


def test_a_square_from_two_levels_is_not_identified():
    fit = ba.fit(wider.data("term").query("x != 0.5"), **wider.CASES["term"][0])
    assert "x:x" in next(warning.message for warning in fit.warnings if warning.code == "not_identified")


def test_a_term_needs_stresses():
    with pytest.raises(ba.InputError, match=r'add stress=\{"volts"'):
        wider.fit("term", terms=["x:volts"])


def test_labels_that_differ_in_case_are_one_mode_and_a_survivors_label_is_reported():
    rows = wider.data("stepped").copy()
    rows["mode"] = [name.upper() + " " if i % 2 else name for i, name in enumerate(rows["mode"].fillna(""))]
    rows.loc[rows["status"] != "failed", "mode"] = "bond"
    fit = ba.fit(rows, **wider.CASES["modes"][0])
    assert fit.loglik == pytest.approx(wider.fit("stepped").loglik)
    assert "mode_on_survivor" in codes(fit)


def test_too_many_modes_are_refused():
    rows = wider.data("modes").assign(mode=lambda frame: [f"m{i}" for i in range(len(frame))])
    with pytest.raises(ba.InputError, match="group"):
        ba.fit(rows, **wider.CASES["modes"][0])


def test_a_mode_with_one_failure_does_not_block_the_others():
    rows = wider.data("modes").copy()
    rows.loc[rows.query("x == 1 and mode == 'seal'").index[3], "mode"] = "crack"
    fit = ba.fit(rows, **wider.CASES["modes"][0])
    assert any("crack" in warning.message for warning in fit.warnings)
    found, alone = (
        fitted.reliability(3, USE, methods="profile").query("mode == 'bond'")[["estimate", "lower", "upper"]].to_numpy()
        for fitted in (fit, wider.fit("modes"))
    )
    np.testing.assert_allclose(found, alone, rtol=1e-4)


@pytest.mark.parametrize("name", ["vary", "modes", "susceptible"])
def test_a_plan_gives_the_standard_error_of_a_large_test(name):
    model, keys = wider.CASES[name]
    test = keys["test"] | {"units": 3000}
    plan = ba.plan(model | {"values": keys["truth"], "test": test, "goal": {"quantile": 0.1, "use": USE}})
    found = ba.fit(ba.simulate(model | keys | {"test": test}, seed=1), **model).quantile(0.1, USE, methods="wald")
    assert plan.se == pytest.approx(found["se"][0] / found["estimate"][0], rel=0.07)


def test_compare_ranks_families_of_modes_by_their_own_fits():
    model = {"stress": {"x": "exponential"}, "modes": "mode"}
    table = ba.compare(wider.data("modes"), ["weibull", "exponential"], **model, use=USE, draws=300, seed=1).table
    assert table["loglik"].max() == pytest.approx(wider.fit("modes").loglik)
    assert table["elpd_loo"].max() == pytest.approx(table["loglik"].max() - 6, abs=2)  # six parameters


def test_a_prior_and_a_fixed_value_address_one_mode():
    fit = wider.fit("modes", fix={"bond.shape": 2.0}, prior={"seal.x": (1.49, 1.51)}, draws=300)
    medians = fit.parameters(methods="posterior").set_index(["mode", "name"])["estimate"]
    assert medians["seal", "x"] == pytest.approx(1.5, abs=0.01)
    assert medians["bond", "x"] == pytest.approx(1.0, abs=0.5)
    assert fit.loglik < wider.fit("modes").loglik


def test_a_short_test_cannot_tell_the_share_from_the_scale():
    spec = wider.spec("susceptible") | {"test": wider.LEVELS | {"units": 200, "end": 0.4}}
    fit = ba.fit(ba.simulate(spec, seed=1), **wider.CASES["susceptible"][0])
    assert "share_unknown" in [warning.code for warning in fit.predict(USE, methods="wald").warnings]


def test_failures_that_level_off_suggest_a_susceptible_share():
    answer = ba.fit(wider.data("susceptible"), "weibull", {"x": "exponential"}).predict(USE, methods="wald")
    assert any("susceptible=True" in warning.message for warning in answer.warnings)


def test_a_quantile_of_all_modes_near_one_unit_of_time_is_solved_exactly():
    fit, use = wider.fit("modes"), {"x": 0.3}
    found = {f"{p.mode}.{p.name}": p.estimate for p in fit.parameters(methods="wald").itertuples()}
    life = fit.quantile(0.1, use, methods="wald")["estimate"][0]
    lasting = [
        weibull(0.3, found[f"{mode}.intercept"], found[f"{mode}.x"], np.log(found[f"{mode}.shape"])).sf(life)
        for mode in ("bond", "seal")
    ]
    assert 0.4 < life < 0.9
    assert np.prod(lasting) == pytest.approx(0.9, abs=1e-7)
