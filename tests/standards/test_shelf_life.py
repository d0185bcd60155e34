"""ICH Q1E, against least squares and the censored likelihood written out with SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesalt as ba

from oracles import EXAMPLES

MONTHS = np.array([0, 3, 6, 9, 12, 18, 24.0])


def study(starts=(100, 100, 100), slopes=(-0.2, -0.2, -0.2), seed=0):
    errors = 0.4 * np.random.default_rng(seed).standard_normal(len(MONTHS))  # shared, so that only the lines differ
    rows = [
        (f"b{number}", month, start + slope * month + error)
        for number, (start, slope) in enumerate(zip(starts, slopes, strict=True))
        for month, error in zip(MONTHS, errors, strict=True)
    ]
    return pd.DataFrame(rows, columns=["batch", "Month", "value"])


def design(pooling, batch, month):
    in_batch, month = np.eye(3)[batch], np.asarray(month, float)[:, None]
    return np.hstack(
        {"separate": [in_batch, in_batch * month], "common-slope": [in_batch, month], "pooled": [month**0, month]}[
            pooling
        ]
    )


def least_squares(data, pooling):
    x = design(pooling, pd.factorize(data["batch"])[0], data["Month"])
    beta, (squares,), *_ = np.linalg.lstsq(x, data["value"], rcond=None)
    degrees = len(x) - x.shape[1]
    return beta, squares / degrees * np.linalg.inv(x.T @ x), degrees, squares


def first_meeting(beta, covariance, degrees, pooling, limit, side, level=0.95):
    def excess(month, batch):
        (x,) = design(pooling, [batch], [month])
        return side * (x @ beta - limit) + stats.t.ppf(level, degrees) * np.sqrt(x @ covariance @ x)

    return min(optimize.brentq(excess, 0, 500, args=(batch,)) for batch in range(3))


def q1e(data, **options):
    return ba.shelf_life(data, batch="batch", methods="q1e", **options)


@pytest.mark.parametrize(
    ("pooling", "lines"),
    [("pooled", {}), ("common-slope", {"starts": (100, 101, 99.5)}), ("separate", {"slopes": (-0.2, -0.3, -0.15)})],
)
def test_the_pooling_and_the_bound_are_those_of_least_squares(pooling, lines):
    found = q1e(data := study(**lines), lower_limit=95)
    assert found.pooling == pooling
    assert found.table["lower"][0] == pytest.approx(first_meeting(*least_squares(data, pooling)[:3], pooling, 95, -1))
    narrow, wide = (least_squares(data, name)[3] for name in ("common-slope", "separate"))
    assert found.to_dict()["pooling_tests"][0]["p_value"] == pytest.approx(stats.f.sf((narrow / wide - 1) * 7.5, 2, 15))


def test_two_limits_make_the_bound_two_sided_and_a_log_is_fitted_as_one():
    data = study()
    expected = first_meeting(*least_squares(data, "pooled")[:3], "pooled", 95, -1, 0.975)
    assert q1e(data, lower_limit=95, upper_limit=105).table["lower"][0] == pytest.approx(expected)
    logged = q1e(
        data.assign(value=np.exp(data["value"] / 50)), lower_limit=np.exp(1.9), upper_limit=np.exp(2.1), transform="log"
    )
    assert logged.table["lower"][0] == pytest.approx(expected)


def test_results_below_the_limit_of_quantitation_are_censored():
    data = study((0, 0, 0), (0.2, 0.2, 0.2))
    below, x = data["value"] < 1, design("pooled", [0] * 21, data["Month"])

    def cost(point):
        law = stats.norm(x @ point[:2], np.exp(point[2]))
        return -np.where(below, law.logcdf(1), law.logpdf(data["value"])).sum()

    best = optimize.minimize(cost, [0, 0.2, -1], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12}).x
    found = q1e(data.assign(value=np.where(below, "<1", data["value"].astype(str))), upper_limit=5).to_dict()
    assert [found["batches"][0][key] for key in ("intercept", "slope")] == pytest.approx(best[:2], abs=1e-5)
    assert found["error"]["sd"] == pytest.approx(np.exp(best[2]) * np.sqrt(21 / 19), rel=1e-4)


def test_the_guidelines_limit_a_wild_result_and_a_forgotten_batch_are_warned_of():
    def codes(result):
        return [notice.code for notice in result.warnings]

    sound = pd.read_csv(EXAMPLES / "data/stability.csv").rename(columns={"assay": "value"})
    assert codes(q1e(sound, lower_limit=95)) == []
    assert codes(far := q1e(sound, lower_limit=85)) == ["beyond_q1e"] and far.to_dict()["most_allowed"] == 36
    unitless = sound.rename(columns={"months": "time"})
    assert codes(q1e(unitless, lower_limit=92)) == ["beyond_q1e"] and codes(q1e(unitless, lower_limit=95)) == []
    assert "doubtful_limit" in codes(q1e(sound, lower_limit=0.95))
    copies = pd.concat([sound.assign(celsius=25), sound.assign(celsius=30)])  # which are also too alike
    assert codes(q1e(copies, lower_limit=95)) == ["unused_column", "model_check"]
    wild = sound.copy()
    wild.loc[10, "value"] += 5
    assert "row 12" in q1e(wild, lower_limit=95).warnings[0].message
    assert codes(ba.shelf_life(sound, lower_limit=95, methods="q1e")) == ["unused_column"]


@pytest.mark.parametrize(
    ("rows", "limits", "words"),
    [
        ("batch == 'b0'", {"lower_limit": 95}, "1 batch"),
        ("Month < 6", {"lower_limit": 95}, "needs three"),
        ("Month >= 0", {"lower_limit": 101}, "already passed at time 0"),
        ("Month >= 0", {}, "no limit"),
        ("Month >= 0", {"lower_limit": 105, "upper_limit": 95}, "swap"),
    ],
)
def test_bad_input_is_refused_by_name(rows, limits, words):
    with pytest.raises(ba.InputError, match=words):
        q1e(study().query(rows), **limits)


def test_a_new_batch_stands_beside_it_in_a_job_and_a_report(cli, tmp_path):
    study((100, 101, 99.5)).to_csv("study.csv", index=False)
    flags = "--batch batch --lower-limit 95 --method q1e --method profile --json - --save-job job.toml --report r.html"
    typed = cli("shelf-life", "study.csv", *flags.split()).json
    assert cli("run", "job.toml").json == typed
    by_lots = ba.degrade("study.csv", path="linear", fails_at=95, lot="batch", lot_varies="start", checks=False)
    assert typed["estimates"][1]["lower"] == pytest.approx(by_lots.quantile(0.05, methods="profile")["lower"][0])
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "The two differ because" in page and page.count("<figure") == 1


def in_triplicate(sample_sd, injection_sd, seed=0):
    rng, lines = np.random.default_rng(seed), study().assign(value=lambda rows: 100 - 0.2 * rows["Month"])
    samples = lines.assign(value=lines["value"] + rng.normal(0, sample_sd, len(lines)))
    rows = samples.loc[samples.index.repeat(3)]
    return rows.assign(value=rows["value"] + rng.normal(0, injection_sd, len(rows)))


def test_repeated_injections_are_not_taken_for_independent_results_in_silence():
    data = in_triplicate(0.4, 0.1)
    (warning,), cells = (result := q1e(data, lower_limit=95)).warnings, data.groupby(["batch", "Month"])["value"]
    assert "give one row with their mean" in warning.message
    assert result.answer.endswith("Do not rely on this yet: the data contradict the model.")
    curves = np.column_stack(
        [design(result.pooling, pd.factorize(data["batch"])[0], data["Month"]), data["Month"] ** 2]
    )
    total, within = np.linalg.lstsq(curves, data["value"])[1].item(), 2 * cells.var().sum()
    degrees = 21 - curves.shape[1]
    p_value = stats.f.sf((total - within) / degrees / (within / 42), degrees, 42)
    assert f"(p = {p_value:.2g})" in warning.message
    assert not q1e(cells.mean().reset_index(), lower_limit=95).warnings


def test_independent_replicates_are_seldom_doubted():
    results = [q1e(in_triplicate(0, 0.4, seed), lower_limit=95) for seed in range(50)]
    assert not any("injections" in warning.message for result in results for warning in result.warnings)


@pytest.mark.parametrize(("limits", "cure"), [({"upper_limit": 105}, "`lower_limit`"), ({"lower_limit": 95}, None)])
def test_results_that_move_away_from_the_only_limit_are_pointed_out(limits, cure):
    doubts = [warning.message for warning in q1e(study(), **limits).warnings if warning.code == "doubtful_limit"]
    assert [message.split()[-1] for message in doubts] == ([f"{cure}."] if cure else [])
