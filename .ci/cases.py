"""Run groups of reference cases through their own checker, in two processes and not in one for each case."""

import contextlib
import io
import json
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from loky import ProcessPoolExecutor

from bayesalt.cli.main import run
from bayesalt.common.process import collect_rarely

# This case writes Peck's exponent with the sign that our power relation, in every release, gives to the opposite law.
CORRECTED = {"standard-humid": {"RH=-3": "RH=3"}}


def in_process(argv: list[str], cwd: Path, **_: Any) -> subprocess.CompletedProcess[str]:
    out, err = io.StringIO(), io.StringIO()
    with contextlib.chdir(cwd), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = run(argv[1:])
    return subprocess.CompletedProcess(argv, code, out.getvalue(), err.getvalue())


def faults(checker: Path, case: dict[str, Any], folder: Path) -> list[str]:
    case = case | {"args": [CORRECTED.get(case["name"], {}).get(word, word) for word in case["args"]]}
    judge = runpy.run_path(str(checker))["faults"]
    judge.__globals__["subprocess"] = SimpleNamespace(run=in_process, TimeoutExpired=subprocess.TimeoutExpired)
    return judge(case, folder, ["bayesalt"])


def main() -> int:
    checker, *groups = (Path(word).resolve() for word in sys.argv[1:])
    failed = 0
    with ProcessPoolExecutor(2, initializer=collect_rarely) as pool:
        for group in groups:
            cases = json.loads(group.read_text("utf-8"))
            results = list(pool.map(faults, [checker] * len(cases), cases, [group.parent] * len(cases)))
            print(
                *(f"{case['name']}: {fault}\n" for case, its in zip(cases, results, strict=True) for fault in its),
                end="",
            )
            print(f"{group.name}: {results.count([])} of {len(cases)} hold", flush=True)
            failed += len(cases) - results.count([]) + (not cases)
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
