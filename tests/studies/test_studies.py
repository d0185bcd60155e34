import importlib
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
import tomllib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import bayesalt as ba
from bayesalt.studies import workers
from bayesalt.studies.spec import read_cells

from oracles import EXAMPLES

TEXT = """
dist = "exponential"
truth = { scale = 2.0 }
test = { units = 12, failures = 5 }
study = { samples = 40, resamples = 99, methods = ["wald", "calibrated", "posterior"] }
"""
SPEC = tomllib.loads(TEXT)
QUICK = {"samples": 10, "methods": ["wald"]}
OWN_MODULE = """
import bayesalt as ba

class Plain(ba.Family):
    def cumulative_hazard(self, z):
        return z

    def inverse_hazard(self, hazard):
        return hazard
"""


@pytest.fixture(scope="module")
def alone():
    return ba.study(SPEC, workers=1).table


def test_figures_match_the_exact_law():
    content = SPEC | {"study": {"samples": 1500, "resamples": 199, "widths": False, "methods": ["wald", "calibrated"]}}
    wald, calibrated = ba.study(content, workers=1).table.to_dict("records")
    estimate, factor = stats.gamma(5, scale=0.4), np.exp(1.959964 / 5**0.5)
    expected = {
        "bias": 0,
        "mse": 0.8,
        "median": estimate.median(),
        "lower_miss": estimate.sf(2 * factor),
        "upper_miss": estimate.cdf(2 / factor),
    }
    for key, value in (expected | {"width": estimate.median() * (factor - 1 / factor)}).items():
        assert abs(wald[key] - value) < 4 * wald[f"{key}_se"], key
    for key in ("lower_miss", "upper_miss"):
        assert calibrated[key] == pytest.approx(0.025, abs=4 * 0.004)


def test_testing_the_truth_agrees_with_finding_the_bounds():
    content = tomllib.loads((EXAMPLES / "studies/small.toml").read_text()) | {"grid": {"test": {"units": [20]}}}
    study = content["study"] | {"samples": 40, "resamples": 2000, "level": 0.7, "methods": ["profile", "calibrated"]}
    tested, found = (
        ba.study(content | {"study": study | {"widths": widths}}, workers=1).table[["lower_miss", "upper_miss"]]
        for widths in (False, True)
    )
    np.testing.assert_allclose(tested[:1], found[:1])
    np.testing.assert_allclose(tested, found, atol=1.01 / 36)


def test_the_same_result_whatever_the_workers_or_chunks(alone):
    pd.testing.assert_frame_equal(ba.study(SPEC, workers=2, chunk=7).table, alone)
    with ThreadPoolExecutor(3) as threads:
        pd.testing.assert_frame_equal(ba.study(SPEC, executor=threads, chunk=3).table, alone)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        pd.testing.assert_frame_equal(ba.study(SPEC, executor=processes).table, alone)


def test_a_dask_cluster(alone, tmp_path, monkeypatch):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", scheduler_port=0, dashboard_address=None
    ) as cluster:
        pd.testing.assert_frame_equal(ba.study(SPEC, scheduler=cluster.scheduler_address, chunk=9).table, alone)
        with cluster.get_client() as client:
            pd.testing.assert_frame_equal(ba.study(SPEC, executor=client).table, alone)

            # The worker has started, so it cannot import this module.
            (tmp_path / "my_lives.py").write_text(OWN_MODULE)
            monkeypatch.syspath_prepend(tmp_path)
            spec = SPEC | {"dist": importlib.import_module("my_lives").Plain, "study": QUICK}
            found = ba.study(spec, executor=client).table
            pd.testing.assert_frame_equal(found, ba.study(SPEC | {"study": QUICK}, workers=1).table, rtol=1e-6)

            client.run(lambda: setattr(__import__("bayesalt").common.files, "release", lambda: "0.0.1"))
            with pytest.raises(ba.InputError, match=r"another release of bayesalt \(0.0.1"):
                ba.study(SPEC, executor=client)


def test_a_dask_scheduler_with_no_worker_is_said_and_one_that_closes_is_explained(monkeypatch, caplog):
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "_SAY_AFTER", 0.5)
    cluster = LocalCluster(n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address=None)
    with ThreadPoolExecutor(1) as thread:
        study = thread.submit(ba.study, SPEC, scheduler=cluster.scheduler_address)
        deadline = time.monotonic() + 60
        while "no worker has come" not in caplog.text and time.monotonic() < deadline:
            time.sleep(0.1)
        cluster.close()
        assert "no worker has come" in caplog.text
        with pytest.raises(ba.InputError, match=r"scheduler at .* has closed"):
            study.result(60)


def test_a_killed_worker_costs_only_time(alone):
    killed = []

    def kill_one(done, total):
        if not killed:
            killed.extend(child for child in multiprocessing.active_children() if child.name.startswith("Loky"))
            os.kill(killed[0].pid, signal.SIGKILL)

    pd.testing.assert_frame_equal(ba.study(SPEC, workers=2, chunk=2, progress=kill_one).table, alone)
    assert killed


def test_a_checkpoint_is_not_reused_after_a_family_or_a_prior_is_edited(tmp_path):
    def chunks_after(power, belief):
        family = type("Mine", (ba.Family,), {"cumulative_hazard": lambda self, z: z**power})
        study = QUICK | {"prior": {"scale": pm.Gamma.dist(belief, 2)}}
        ba.study(SPEC | {"dist": family, "study": study}, workers=1, checkpoint=tmp_path)
        return len(list(tmp_path.glob("*.npz")))

    assert [chunks_after(2, 4), chunks_after(2, 4), chunks_after(3, 4), chunks_after(3, 5)] == [1, 1, 2, 3]


def test_a_killed_study_resumes_and_loses_no_chunk(tmp_path):
    (tmp_path / "study.toml").write_text(TEXT)
    command = [
        sys.executable,
        "-m",
        "bayesalt",
        "study",
        "study.toml",
        "--workers",
        "1",
        "--chunk",
        "4",
        "--checkpoint",
        "chunks",
        "--json",
        "-",
    ]
    with subprocess.Popen([*command, "--samples", "100000"], cwd=tmp_path) as process:
        while len(list(tmp_path.glob("chunks/[!.]*.npz"))) < 3 and process.poll() is None:
            time.sleep(0.02)
        process.kill()
    damaged, *kept = sorted(tmp_path.glob("chunks/[!.]*.npz"))
    damaged.write_bytes(b"cut off")
    written, samples = [path.stat().st_mtime_ns for path in kept], 4 * len(kept) + 20
    resumed = subprocess.run([*command, "--samples", str(samples)], cwd=tmp_path, check=True, capture_output=True)
    assert json.loads(resumed.stdout) == ba.study(SPEC, samples=samples, workers=1).to_dict()
    assert [path.stat().st_mtime_ns for path in kept] == written


def test_checking_coverage_simulates_the_users_own_test():
    result = ba.fit(ba.simulate(SPEC, seed=1), "exponential", seed=1).predict(methods="wald")
    row = result.check_coverage(1000, workers=1).iloc[0]
    assert row.failures == 5
    assert abs(row.upper_miss - stats.gamma(5, scale=0.2).cdf(np.exp(-1.959964 / 5**0.5))) < 4 * row.upper_miss_se
    assert result.to_dict()["coverage"][0]["upper_miss"] == row.upper_miss


@pytest.mark.parametrize("path", sorted((EXAMPLES / "studies").glob("*.toml")), ids=lambda path: path.stem)
def test_the_shipped_specs_are_valid(path):
    assert all(np.isfinite(cell.truths).all() for cell in read_cells(path))
