"""Whether this process runs our command and nothing else."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

IS_OURS = threading.Event()
_USUAL_THRESHOLDS = gc.get_threshold()
_RARE_THRESHOLDS = 300_000, 20, 50


def collect_rarely() -> None:
    """Make garbage collections rarer. Imports and compiling make a million objects that are never garbage."""
    gc.set_threshold(*_RARE_THRESHOLDS)


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """Make garbage collections rarer within a block only, since the process may be the user's."""
    before = gc.get_threshold()
    collect_rarely()
    try:
        yield
    finally:
        if before != _RARE_THRESHOLDS:  # else whoever made them rare decides when that ends
            gc.set_threshold(*before)


def collect_as_usual() -> None:
    """Undo `collect_rarely` in a process that lives long, and never look again at what it has loaded so far."""
    gc.freeze()
    gc.set_threshold(*_USUAL_THRESHOLDS)


def take_over() -> None:
    """Mark this process as ours."""
    IS_OURS.set()
    collect_rarely()
