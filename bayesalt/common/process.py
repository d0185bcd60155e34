"""Whether this process runs our command and nothing else."""

import gc
import threading

IS_OURS = threading.Event()
_USUAL_THRESHOLDS = gc.get_threshold()


def collect_rarely() -> None:
    """Make garbage collections rarer. Imports and compiling make a million objects that are never garbage."""
    gc.set_threshold(300_000, 20, 50)


def collect_as_usual() -> None:
    """Undo `collect_rarely` in a process that lives long, and never look again at what it has loaded so far."""
    gc.freeze()
    gc.set_threshold(*_USUAL_THRESHOLDS)


def take_over() -> None:
    """Mark this process as ours."""
    IS_OURS.set()
    collect_rarely()
