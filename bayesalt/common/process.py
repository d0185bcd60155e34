"""Whether this process runs our command and nothing else."""

import gc
import threading

IS_OURS = threading.Event()


def collect_rarely() -> None:
    """Make garbage collections rarer. Imports and compiling make a million objects that are never garbage."""
    gc.set_threshold(300_000, 20, 50)


def take_over() -> None:
    """Mark this process as ours."""
    IS_OURS.set()
    collect_rarely()
