"""On a command's first run, let a second process compile part of the engine into the cache.

Numba compiles one function at a time in a process. The helper lasts a few seconds, and if it fails, the command
compiles that part itself.
"""

import atexit
import os
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from bayesalt.common.cores import allowed_cores
from bayesalt.common.process import IS_OURS

LOOPS, SAMPLING = "loops", "sampling"
_SCRIPT = f"""
from bayesalt.engine import loops
print("{LOOPS}", flush=True)
from bayesalt.engine import sampling
sampling.callbacks()
print("{SAMPLING}", flush=True)
"""
_helpers: list[subprocess.Popen[str]] = []
_done: set[str] = set()
_reading = threading.Lock()


def start_if_new(dispatcher: Any) -> None:
    """Start the helper if the engine's first function was not in the cache, and could be put there."""
    stats = getattr(dispatcher, "stats", None)
    if not (IS_OURS.is_set() and stats and stats.cache_path and stats.cache_misses and allowed_cores() > 1):
        return
    with suppress(OSError):
        helper = subprocess.Popen(
            [sys.executable, "-P", "-c", _SCRIPT],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )
        atexit.register(helper.kill)
        _helpers.append(helper)


def wait_for(part: str) -> None:
    """Wait until any helper has compiled a part, or has ended."""
    for helper in _helpers if part not in _done else ():
        with _reading:
            while part not in _done and helper.stdout and (line := helper.stdout.readline()):
                _done.add(line.strip())
