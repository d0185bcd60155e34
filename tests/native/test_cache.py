import os
import subprocess
import sys

import pytest

from bayesalt.native.cache import cached

SCRIPT = "import sys, bayesalt as ba; print(ba.fit({'time': [1, 3]}, 'exponential').loglik, 'pytensor' in sys.modules)"


def test_a_cache_that_is_empty_and_shared_then_warm_then_corrupt(tmp_path):
    def fits(count):
        environment = os.environ | {"BAYESALT_CACHE": str(tmp_path / "cache")}
        running = [
            subprocess.Popen([sys.executable, "-c", SCRIPT], env=environment, stdout=subprocess.PIPE, text=True)
            for _ in range(count)
        ]
        results = [process.communicate()[0].split() for process in running]
        assert [float(loglik) for loglik, _ in results] == pytest.approx([-3.386294361] * count)
        return any(compiled == "True" for _, compiled in results)

    assert fits(2)
    assert not fits(1)
    for path in (tmp_path / "cache").iterdir():
        path.write_bytes(path.read_bytes()[:-200] + bytes(200))
    assert fits(1)


def test_a_cache_that_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BAYESALT_CACHE", str(tmp_path / "file" / "cache"))
    assert cached("key", lambda: b"code") == b"code"
