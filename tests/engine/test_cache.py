import os
import subprocess
import sys

import numba
import pytest

from bayesalt.engine import cache

SCRIPT = """
import sys, numba, bayesalt as ba
settings = lambda: {name: repr(value) for name, value in vars(numba.config).items() if name.isupper()}
before = settings()
print(ba.fit({'time': [1, 3]}, 'exponential').loglik, 'pytensor' in sys.modules, settings() == before)
"""


def fits(count, **variables):
    """Fit in new processes, and say whether any had to trace a formula."""
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    running = [
        subprocess.Popen([sys.executable, "-c", SCRIPT], env=environment, stdout=subprocess.PIPE, text=True)
        for _ in range(count)
    ]
    logliks, traced, untouched = zip(*(process.communicate()[0].split() for process in running), strict=True)
    assert [*map(float, logliks)] == pytest.approx([-3.386294361] * count)  # 2 ln(1/2) - 2
    assert set(untouched) == {"True"}
    return "True" in traced


@pytest.fixture(autouse=True)
def _cached(monkeypatch):
    monkeypatch.delenv("NUMBA_BOUNDSCHECK", raising=False)  # which switches the cache off


def test_a_cache_that_is_empty_and_shared_then_warm_then_corrupt(tmp_path):
    assert fits(2, BAYESALT_CACHE=tmp_path)
    assert not fits(1, BAYESALT_CACHE=tmp_path)
    for path in filter(lambda path: path.is_file(), tmp_path.rglob("*")):
        path.write_bytes(path.read_bytes()[:-20] + bytes(20))
    assert fits(1, BAYESALT_CACHE=tmp_path)


def test_machine_code_that_is_damaged_within_is_not_run(tmp_path):
    fits(1, BAYESALT_CACHE=tmp_path)
    damaged = {}
    for path in tmp_path.rglob("*.nbc"):
        whole = path.read_bytes()
        code = whole.index(b"\x7fELF" if sys.platform == "linux" else b"\xcf\xfa\xed\xfe")
        damaged[path] = whole[: code + 40] + b"\xcc" * 1000 + whole[code + 1040 :]  # still a valid pickle
        path.write_bytes(damaged[path])
    fits(1, BAYESALT_CACHE=tmp_path)
    assert damaged
    assert all(path.read_bytes() != content for path, content in damaged.items())


def test_a_first_command_shares_its_compiling_and_a_helper_that_fails_costs_only_time(tmp_path):
    script = """
import sys
from bayesalt.common.process import take_over
from bayesalt.engine import ahead
take_over()
ahead.allowed_cores, ahead._SCRIPT = lambda: 2, sys.argv[1] + ahead._SCRIPT
import bayesalt as ba
loglik = ba.fit({'time': [1, 3]}, 'exponential').loglik
from bayesalt.engine.loops import evaluate
print(loglik, len(evaluate.stats.cache_hits))
"""
    running = [
        subprocess.Popen(
            [sys.executable, "-c", script, start],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / str(number))},
            stdout=subprocess.PIPE,
        )
        for number, start in enumerate(["", "raise SystemExit"])
    ]
    shared, alone = ([*map(float, process.communicate()[0].split())] for process in running)
    assert (shared, alone) == (pytest.approx([-3.386294361, 1]), pytest.approx([-3.386294361, 0]))


def test_a_home_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    script = (
        "import bayesalt as ba, os; fit = ba.fit({'time': [1, 3, 4, 8]}, 'exponential', seed=1); fit.pymc_model;"
        "print(fit.parameters(methods='posterior')['estimate'][0], os.environ['HOME'])"
    )
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("XDG", "PYTENSOR"))}
    environment["HOME"] = home = str(tmp_path / "file" / "home")
    printed = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True
    )
    median, home_after = printed.stdout.split()
    assert (float(median), home_after) == (pytest.approx(16 / 3.672, rel=0.1), home)


def test_a_cache_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    assert fits(1, BAYESALT_CACHE=tmp_path / "file" / "cache")


def test_a_fit_and_its_posterior_with_nothing_compiled():
    script = (
        "import bayesalt as ba; fit = ba.fit({'time': [1, 3, 4, 8]}, 'exponential', draws=150, seed=1);"
        "print(*fit.parameters(methods=['wald', 'posterior'])['estimate'])"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, check=True).stdout
    mle, median = map(float, printed.split())
    assert mle == pytest.approx(4)
    assert median == pytest.approx(16 / 3.672, rel=0.15)  # the median of Gamma(4) is 3.672


def test_machine_code_is_kept_until_any_file_of_the_engine_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", None)
    monkeypatch.setenv("BAYESALT_CACHE", str(tmp_path))

    def answer(engine, from_another_file):
        monkeypatch.setattr(cache, "engine_digest", lambda: engine)
        module, _ = cache.load_source("caller", "def caller():\n    return elsewhere\n", {})
        module.elsewhere = from_another_file
        return cache.compiled("int64()")(module.caller)()

    assert [answer("old", 1), answer("old", 2), answer("new", 3)] == [1, 1, 3]


def test_a_fit_of_lives_loads_nothing_for_readings():
    script = "import sys, bayesalt.api.running; assert 'bayesalt.responses.wear' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
