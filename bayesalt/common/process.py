"""What a process may do if it runs our command and nothing else."""

import atexit
import gc
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from bayesalt.common.homeless import remove_stand_in

IS_OURS = threading.Event()
_USUAL_THRESHOLDS = gc.get_threshold()
_RARE_THRESHOLDS = 1_000_000, 20, 50
_MODULES_OF_A_LIBRARY = 100
ONE_BLAS_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def collect_rarely() -> None:
    """Make garbage collections rarer. Imports and compiling make a million objects that are never garbage."""
    gc.set_threshold(*_RARE_THRESHOLDS)


def _count_all_as_old() -> None:
    """Move every object to the oldest generation without looking at it, unless the user keeps some frozen."""
    if not gc.get_freeze_count():
        gc.freeze()
        gc.unfreeze()


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """Make garbage collections rarer within a block only, since the process may be the user's."""
    before, modules = gc.get_threshold(), len(sys.modules)
    collect_rarely()
    try:
        yield
    finally:
        if before != _RARE_THRESHOLDS:  # else whoever made them rare decides when that ends
            if len(sys.modules) > modules + _MODULES_OF_A_LIBRARY:  # the next collection would look at them all
                _count_all_as_old()
            gc.set_threshold(*before)


def collect_as_usual() -> None:
    """Undo `collect_rarely` in a process that lives long, and never look again at what it has loaded so far."""
    gc.freeze()
    gc.set_threshold(*_USUAL_THRESHOLDS)


def take_over() -> None:
    """Mark this process as ours."""
    IS_OURS.set()
    collect_rarely()


def use_one_blas_thread() -> None:
    """Keep linear algebra on one thread, unless the user chose otherwise. Ours is small, and idle threads spin."""
    if ONE_BLAS_THREAD.keys().isdisjoint(os.environ):
        os.environ.update(ONE_BLAS_THREAD)


@contextmanager
def quick_exit() -> Iterator[None]:
    """After a `sys.exit` in the block, leave the loaded modules to the system. Freeing them takes a tenth of a second.

    Threads are still awaited, and every exit handler that the block registers still runs.
    """
    code = None

    def leave() -> None:
        with suppress(OSError, ValueError, AttributeError):  # Python's usual exit deals with a closed stream
            if isinstance(code, int):
                sys.stdout.flush()
                sys.stderr.flush()
                remove_stand_in()  # whose handler may be older than this one, and so due after it
                os._exit(code)

    atexit.register(leave)
    try:
        yield
    except SystemExit as stop:
        code = stop.code
        raise
