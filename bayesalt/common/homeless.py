"""Let libraries that write to the home folder as they are imported work where that is read-only."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path


@cache
def _stand_in() -> str:
    atexit.register(remove_stand_in)
    return tempfile.mkdtemp(prefix="bayesalt-")


def remove_stand_in() -> None:
    """Delete the folder that stands in for home, if one was made."""
    if _stand_in.cache_info().currsize:
        shutil.rmtree(_stand_in(), ignore_errors=True)


@contextmanager
def temporary_home() -> Iterator[None]:
    """Point the variables that locate a user's caches at a folder that lasts as long as the process."""
    before = {name: os.environ.get(name) for name in ("HOME", "XDG_CACHE_HOME")}
    os.environ.update(dict.fromkeys(before, _stand_in()))
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def house_pytensor() -> None:
    """Give PyTensor a folder for its work, if it has none and cannot make its usual one. It fails to import without."""
    flags, home = os.environ.get("PYTENSOR_FLAGS", ""), Path(os.path.expanduser("~"))  # noqa: PTH111 - it never raises
    if (
        os.name == "nt"
        or "compiledir" in flags
        or "PYTENSORRC" in os.environ
        or os.access(home / ".pytensorrc", os.F_OK)
    ):
        return
    usual = home / ".pytensor"
    if not os.access(usual if os.access(usual, os.F_OK) else home, os.W_OK):
        os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, [flags, f"base_compiledir={_stand_in()}"]))
