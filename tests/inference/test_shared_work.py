"""Sharing work among cores, and skipping work, change no result."""

import json
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesalt as ba
from bayesalt.analysis.methods import Analysis
from bayesalt.common import cores
from bayesalt.common.roots import solve_each
from bayesalt.experiment.design import Design
from bayesalt.inference import compat, simulated_roots
from bayesalt.inference.bootstrap import Resampler
from bayesalt.model.quantity import Coefficient

from oracles import COMMAND, EXAMPLES


def b10(methods, **options):
    fit = ba.fit(EXAMPLES / "data/motorettes.csv", "weibull", {"celsius": "arrhenius"}, seed=1, resamples=999)
    return fit.quantile(0.1, {"celsius": 130}, methods=methods, **options)


@pytest.mark.parametrize(("count", "most", "slices"), [(10, 99, 3), (10, 2, 2), (2, 99, 2), (10, 0, 1), (0, 5, 1)])
def test_slices_cover_the_range_once(count, most, slices, monkeypatch):
    monkeypatch.setattr(cores, "allowed_cores", lambda: 3)
    taken = []
    cores.in_slices(lambda block: taken.append(range(count)[block]), count, most)
    assert len(taken) == slices
    assert sorted(number for block in taken for number in block) == [*range(count)]


@pytest.mark.parametrize(("most", "slices"), [(2, 1), (3, 3), (99, 3)])
def test_work_that_asks_for_all_cores_stays_whole_unless_it_fills_them(most, slices, monkeypatch):
    monkeypatch.setattr(cores, "allowed_cores", lambda: 3)
    assert len(cores.in_slices(lambda block: block, 10, most, all_cores=True)) == slices


def test_the_bootstrap_is_the_same_on_any_number_of_cores(monkeypatch):
    tables = []
    for count in (1, 3):
        monkeypatch.setattr(cores, "allowed_cores", lambda count=count: count)
        tables.append(b10(["percentile", "bootstrap-t"]))
    pd.testing.assert_frame_equal(*tables, check_exact=True)


@pytest.mark.parametrize("level", [0.95, 0.8, 0.2])
def test_calibration_needs_no_root_of_the_other_sign(level, monkeypatch):
    found = b10("calibrated", level=level)[["lower", "upper"]]
    monkeypatch.setattr(simulated_roots, "_PLENTY", 1.0)
    np.testing.assert_allclose(found, b10("calibrated", level=level)[["lower", "upper"]], rtol=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_tail_of_the_roots_is_exact_though_the_rest_are_not_refitted(sign):
    analysis = ba.fit({"time": np.exp(stats.norm.ppf(np.linspace(0.1, 0.9, 8)))}, "lognormal", seed=1)._analysis
    model, mle, resampler = analysis.model, analysis.mle, analysis.resampler
    mean, roots = Coefficient(model, model.parameters[0]), None
    shuffled = np.random.default_rng(1).normal(size=resampler.count)
    for point, is_misled in ((mle.point, False), (mle.point + 0.3, False), (mle.point, True)):
        earlier = shuffled if is_misled else roots
        roots = simulated_roots.simulated_roots(mle, mean, point, resampler, sign, 0.95, earlier)
        (batch,) = resampler.batches(mle.likelihood, point)
        t = stats.ttest_1samp(np.log(batch.samples.lower), mean(point[None])[0], axis=1).statistic
        expected = np.sign(t) * np.sqrt(8 * np.log1p(t**2 / 7))
        np.testing.assert_allclose(np.sort(sign * roots)[-100:], np.sort(sign * expected)[-100:], atol=1e-4)
        assert np.mean(np.abs(roots - expected) > 0.01) > 0.4


def test_with_lots_at_their_edge_a_ranking_changes_no_bound(monkeypatch):
    def bounds():
        data = pd.read_csv(EXAMPLES / "data/lots.csv")
        fit = ba.fit(data, "weibull", {"celsius": "arrhenius"}, lot="lot", seed=1, resamples=399, checks=False)
        return fit.reliability(3000, {"celsius": 130}, methods="calibrated")[["lower", "upper"]]

    found = bounds()
    monkeypatch.setattr(simulated_roots, "_FEWEST_RANKED", np.inf)
    np.testing.assert_allclose(found, bounds(), rtol=1e-4)


def test_roots_that_secant_steps_miss_are_bracketed():
    chances = np.array([[0.5, 1e-200, 0.89], [0.2, 0.95, 1e-3]])
    found = solve_each(lambda x, p: np.log(0.9 / p) + stats.norm.logcdf(x), np.zeros(1), [chances], 300)
    np.testing.assert_allclose(found, stats.norm.ppf(np.minimum(chances / 0.9, 1)), rtol=1e-9)


def test_the_short_answer_leaves_out_the_work_that_it_does_not_show(cli, monkeypatch):
    asked, labels, interval = ["--quantile", 0.1, "--resamples", 199, "--seed", 1], [], Analysis.interval
    monkeypatch.setattr(Analysis, "interval", lambda *given: labels.append(given[1].label) or interval(*given))
    short = cli(*COMMAND, *asked)
    assert set(labels) == {"B10"}
    long = cli(*COMMAND, *asked, "--details")
    assert "sigma" in labels
    assert (short.out.split("Life at")[1].split("* marks")[0], short.out.split("Answer")[1], short.err) == (
        long.out.split("Life at")[1].split("* marks")[0],
        long.out.split("Answer")[1],
        long.err,
    )


@pytest.mark.parametrize(("prior", "quoted"), [([], "posterior"), (["--prior", "flat"], "profile")])
def test_the_short_answer_gives_the_modes_shares_by_the_quoted_method_alone(cli, monkeypatch, prior, quoted):
    command = ["fit", EXAMPLES / "data/two_modes.csv", "--modes", "mode", "--dist", "weibull", "--seed", 1, *prior]
    command += ["--stress", "celsius:arrhenius", "--use", "celsius=130", "--method", "wald,profile,posterior"]
    runs, interval = set(), Analysis.interval
    monkeypatch.setattr(Analysis, "interval", lambda *given: runs.add((given[1].kind, given[2])) or interval(*given))
    short = cli(*command)
    assert {method for kind, method in runs if kind == "share"} == {quoted}
    rows = json.loads(cli(*command, "--json", "-").out)["estimates"]
    (row,) = [row for row in rows if (row["quantity"], row["mode"], row["method"]) == ("share", "seal", quoted)]
    line = next(line for line in short.out.splitlines() if "share of seal" in line)
    assert line.split()[-5:] == [quoted, f"{row['estimate']:.4f}", f"{row['lower']:.4f}", "to", f"{row['upper']:.4f}"]


@pytest.mark.parametrize("end", [np.inf, 0.5])
def test_survivors_in_one_row_with_their_failure_count_as_in_two(end):
    test = {"levels": {"x": [0, 1]}, "units": 16, "removals": [3, 0, 2, 1, 0, 4]}
    model = {"dist": "weibull", "stress": {"x": "exponential"}}
    data = ba.simulate(model | {"truth": {"intercept": 0.0, "x": 0.5, "shape": 2.0}, "test": test}, seed=1)
    analysis = ba.fit(data, **model)._analysis
    design = Design(tuple(replace(group, end=end) for group in analysis.design.groups))
    (batch,) = Resampler(design, 50, np.random.SeedSequence(1)).batches(analysis.likelihood, analysis.mle.point)
    assert batch.density.rows.terms.weights.size < batch.samples.count.size
    lower, upper, _, count, history = batch.samples
    log_scale, (log_shape,) = batch.timeline.local(batch.model.theta(analysis.mle.point[None]), history, 0)
    peer = stats.weibull_min(np.exp(log_shape), scale=np.exp(log_scale))
    expected = (count * np.where(lower == upper, peer.logpdf(lower), peer.logsf(lower))).sum(axis=1)
    np.testing.assert_allclose(batch.value(np.tile(analysis.mle.point, (50, 1))), expected, rtol=1e-12)


@pytest.mark.parametrize("dist", ["lognormal", "ghl"])
def test_resamples_climbed_in_threads_end_where_they_would_in_one(monkeypatch, dist):
    def ends(count):
        monkeypatch.setattr(cores, "allowed_cores", lambda: count)
        data = {"time": [3, 5, 8, 9, 12, 14, 17, 20], "status": [*"FFFFFFFS"], "count": [*[1] * 7, 4]}
        return ba.fit(data, dist, seed=1, resamples=3001)._analysis.bootstrap.refits.optima.point

    np.testing.assert_array_equal(ends(3), ends(1))


def test_threads_hide_only_their_own_warnings_and_leave_no_filter():
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def second():
        first_in.wait()
        warnings.warn("seen", stacklevel=1)
        with compat.quietly():
            second_in.set()
            first_out.wait()
            warnings.warn("hidden", stacklevel=1)

    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(1) as pool:
        warnings.simplefilter("always")
        before, running = list(warnings.filters), pool.submit(second)
        with compat.quietly():
            first_in.set()
            second_in.wait()
        first_out.set()
        running.result()
        assert ([str(warning.message) for warning in caught], warnings.filters) == (["seen"], before)


def test_cores_are_counted_within_a_limit(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # which loky treats as it does a container's quota
    assert cores.allowed_cores() == 1
