import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from bayesalt.cli.main import run
from bayesalt.common.process import collect_rarely
from bayesalt.inference import compat

os.environ["MPLBACKEND"] = "Agg"
collect_rarely()
compat.arviz()  # it writes a file on the day's first import, which fails if two workers import it at once
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for marker in ("slow", "pymc"):
        lines = Path(__file__).with_name(f"{marker}.txt").read_text("utf-8").splitlines()
        starts = tuple(line for line in lines if line.startswith("test_"))
        for item in items:
            if item.name.startswith(starts) or item.path.name in starts:
                item.add_marker(marker)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BAYESALT_DEBUG", "1")

    def invoke(*arguments):
        code = run([*map(str, arguments)])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err, json=json.loads(out) if out.startswith("{") else None)

    return invoke
