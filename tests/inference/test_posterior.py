import tomllib
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesalt as ba
from bayesalt.inference import compat, nuts
from bayesalt.inference.importance import TRUSTED_K, importance_sample
from bayesalt.inference.independence import log_posteriors_at
from bayesalt.inference.laplace import factor_of
from bayesalt.model.quantities import Quantile
from bayesalt.model.use import Use

import sbc
from oracles import EXAMPLES, PAPERS, USE, motorettes, paper_data


def assert_healthy(fit):
    found = fit.predict(methods="posterior").to_dict()["diagnostics"]
    assert found["max_rhat"] <= 1.01
    assert found["min_ess_bulk"] >= 400
    assert found["divergences"] < 0.005 * 4000


@pytest.mark.parametrize("seed", range(10))
def test_nuts_is_healthy_with_three_failures_of_nine(seed):
    spec = tomllib.loads((EXAMPLES / "tests/ghl_geometric.toml").read_text())
    spec["test"] |= {"units": 9, "removals": [1, 0, 5]}
    assert_healthy(ba.fit(ba.simulate(spec, seed=seed), model="ghl-geometric", seed=seed))


@pytest.mark.parametrize("model", PAPERS)
def test_nuts_is_healthy_on_each_papers_test(model):
    assert_healthy(ba.fit(paper_data(model), model=model, seed=1))


def test_the_posterior_of_many_rows_is_the_exact_one_without_nuts():
    logs = np.random.default_rng(1).normal(3, 0.7, 12_000)
    fit = ba.fit(np.exp(logs), "lognormal", prior="flat", seed=1)
    assert "energy" not in fit.idata["sample_stats"] and not fit.warnings
    t = (np.log(fit.draws(parameter="scale")) - logs.mean()) / stats.sem(logs)
    squares = logs.var() * len(logs) / fit.draws(parameter="sigma") ** 2
    for draws, exact in ((t, stats.t(len(logs) - 1)), (squares, stats.chi2(len(logs) - 1))):
        assert stats.kstest(np.ravel(draws)[::4], exact.cdf).pvalue > 0.001


@pytest.mark.parametrize(("bump", "most_passes"), [(0, 150), (0.1, 4000)])
def test_a_polynomial_stands_for_the_posterior_only_where_it_matches(bump, most_passes):
    unit, passes = np.random.default_rng(1).standard_t(30, (4000, 3)), []

    def value(points):
        passes.append(len(points))
        return 1e5 * (points / 300 - np.exp(points / 300)).sum(axis=1) + bump * np.sin(3 * points[:, 0])

    heights = log_posteriors_at(SimpleNamespace(value=value), unit, unit)
    assert sum(passes) <= most_passes
    assert heights == pytest.approx(value(unit), abs=0.01)


def test_many_rows_with_few_failures_still_get_nuts(monkeypatch):
    monkeypatch.setattr("bayesalt.analysis.methods.FEWEST_ROWS", 200)
    rng = np.random.default_rng(1)
    data = {"time": rng.uniform(1, 2, 200), "status": ["failed"] * 2 + ["censored"] * 198}
    assert "energy" in ba.fit(pd.DataFrame(data), "weibull", draws=50, seed=1).idata["sample_stats"]


@pytest.mark.parametrize("model", [*PAPERS, "lots"])
def test_simulation_based_calibration_passes_and_would_see_intervals_a_quarter_too_narrow(model):
    """The next test holds NUTS to the importance sampler that this one uses."""

    def both(fit, truth):
        too_sure = sbc.by_importance(fit, truth, power=1 / 0.75**2)
        return {name: (share, too_sure[name]) for name, share in sbc.by_importance(fit, truth).items()}

    ranks = np.array(list(sbc.ranks(model, 150, seed=1, rank=both).values()))
    assert min(min(sbc.uniformity(shares), sbc.right_width(shares)) for shares in ranks[..., 0]) > 0.001
    assert min(map(sbc.right_width, ranks[..., 1])) < 0.001


@pytest.mark.parametrize("model", [None, *PAPERS])
def test_importance_sampling_agrees_with_nuts(model):
    analysis = (
        ba.fit(paper_data(model), model=model, seed=1, draws=4000) if model else motorettes(draws=4000)
    )._analysis
    b10 = Quantile(Use(analysis.model, analysis.model.conditions(PAPERS.get(model, USE))), 0.1)
    weighted = importance_sample(analysis.posterior, analysis.map_estimate, 20_000, np.random.default_rng(1))
    shares = [
        weighted.weights @ (b10(weighted.points) < cut)
        for cut in np.quantile(b10(analysis.chains.flat), [0.025, 0.975])
    ]
    assert weighted.pareto_k <= TRUSTED_K
    assert shares == pytest.approx([0.025, 0.975], abs=0.007)


def test_draws_that_run_off_along_a_line_can_still_be_whitened():
    points = np.outer(np.random.default_rng(1).normal(0, 1e9, 100), [1, 3, -7])
    np.testing.assert_allclose(factor_of(points) @ factor_of(points).T, np.cov(points.T))


@pytest.mark.parametrize("k", [0.3, 0.9])
def test_pareto_k_measures_the_tail_of_the_weights(k):
    log_weights = -k * np.log(np.linspace(0, 1, 20_002)[1:-1])
    smoothed, found = compat.pareto_smoothed(log_weights[None])
    assert found[0] == pytest.approx(k, abs=0.05)
    assert smoothed[0, 5000] - smoothed[0, 9000] == pytest.approx(log_weights[5000] - log_weights[9000])


def test_a_short_run_is_not_repeated_for_the_noise_of_its_rhat(monkeypatch):
    runs, run = [], nuts._run
    monkeypatch.setattr(nuts, "_run", lambda *arguments, **options: runs.append(1) or run(*arguments, **options))
    for seed in range(10):
        ba.fit({"time": range(1, 60)}, "weibull", draws=60, seed=seed, checks=False).draws(parameter="shape")
    assert 10 <= len(runs) < 15
