"""Where a study's chunks run: in this process, in a pool of our own, on the user's executor or on a Dask cluster."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from bayesalt.common import limits
from bayesalt.common.cores import allowed_cores
from bayesalt.common.errors import InputError
from bayesalt.common.files import release
from bayesalt.common.process import ONE_BLAS_THREAD
from bayesalt.common.types import Array

# glibc would hand each sample's arrays back to the system, and fault them in again for the next.
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(128 << 20)}
# In seconds. A cluster that grows on demand, or waits in a queue, has no worker at first.
_SAY_AFTER, _GIVE_UP_AFTER = 10, 1800
_KEPT = "Chunks that a checkpoint holds are not computed again."


class Workers:
    """The user's executor, and the base of the others."""

    window = 256  # the chunks that are handed over at once

    def __init__(self, executor: Executor) -> None:
        self.executor = executor

    def submit(self, function: Callable[..., Array], *arguments: Any) -> Future[Array]:
        """Hand over one chunk."""
        return self.executor.submit(function, *arguments)

    def look_after(self) -> None:
        """Raise if the work cannot go on. It is called while waiting, and when a chunk fails."""

    def replace(self) -> bool:
        """Start new workers after one has died, and say whether that could be done."""
        return False

    def stop(self, running: list[Future[Array]]) -> None:
        """Give up the chunks that are left."""
        for future in running:
            future.cancel()


class _InProcess(Workers):
    window = 1

    def __init__(self) -> None:
        pass

    def submit(self, function: Callable[..., Array], *arguments: Any) -> Future[Array]:
        future: Future[Array] = Future()
        future.set_result(function(*arguments))
        return future


def _start_worker() -> None:
    import gc
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    import_module("numba")
    gc.freeze()  # loky collects garbage after each chunk, and need not search the libraries that are now loaded


class _Processes(Workers):
    """loky's workers start afresh on every system, and do not run the user's script again."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._start()

    def _start(self) -> None:
        from loky import ProcessPoolExecutor

        settings = ONE_BLAS_THREAD | _KEEP_FREED_MEMORY
        self.executor = self.pool = ProcessPoolExecutor(self.count, timeout=60, env=settings, initializer=_start_worker)

    def replace(self) -> bool:
        self.stop([])
        self._start()
        return True

    def stop(self, running: list[Future[Array]]) -> None:
        self.pool.shutdown(kill_workers=True)  # which must not find its futures cancelled


class _Cluster(Workers):
    def __init__(self, client: Any) -> None:
        self.client, self.address = client, getattr(client.scheduler, "address", "")
        self.checked: set[str] = set()
        self.last_worker_seen, self.has_said = time.monotonic(), False
        self.look_after()
        super().__init__(client.get_executor(pure=False))

    def _closed(self) -> InputError:
        return InputError(
            f'the Dask scheduler at "{self.address}" has closed; start it, and run the study again. {_KEPT}'
        )

    def _check_releases(self, addresses: list[str]) -> None:
        def installed() -> str:  # it is sent by value, since a worker of another release may lack any of our functions
            try:
                return str(import_module("bayesalt.common.files").release())
            except (ImportError, AttributeError):
                return "an earlier release, or none"

        for address, theirs in self.client.run(installed, workers=addresses, on_error="ignore").items():
            if theirs != release():
                raise InputError(
                    f'the Dask worker at "{address}" has another release of bayesalt ({theirs}; here it is'
                    f" {release()}),"
                    " so its results could differ; install the same on every worker"
                )

    def look_after(self) -> None:
        if self.client.status != "running":
            raise self._closed()
        try:
            addresses = set(self.client.nthreads())
        except OSError as error:
            raise self._closed() from error
        if addresses - self.checked:
            self._check_releases(sorted(addresses - self.checked))
        self.checked |= addresses
        if addresses:
            self.last_worker_seen, self.has_said = time.monotonic(), False
        waited, cure = time.monotonic() - self.last_worker_seen, f"start one with: dask worker {self.address}"
        if waited > _GIVE_UP_AFTER:
            raise InputError(f"no worker has come to the Dask scheduler in {_GIVE_UP_AFTER // 60} minutes; {cure}")
        if waited > _SAY_AFTER and not self.has_said:
            logging.getLogger("bayesalt").warning("waiting: no worker has come to the Dask scheduler; %s", cure)
            self.has_said = True


@contextmanager
def _connected(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client

        client = Client(scheduler, timeout=15, set_as_default=False)
    except ImportError as error:
        raise InputError('--scheduler needs Dask; run pip install "bayesalt[dask]"') from error
    except (OSError, ValueError) as error:
        raise InputError(f'no Dask scheduler answers at "{scheduler}"; check the address') from error
    with client:
        yield client


@contextmanager
def open_workers(workers: int | None = None, scheduler: str | None = None, executor: Any = None) -> Iterator[Workers]:
    """Use the user's executor or Dask client, a Dask cluster, or a pool of processes: by default one for each core."""
    if sum(given is not None for given in (workers, scheduler, executor)) > 1:
        raise InputError("give only one of --workers, --scheduler and an executor")
    if scheduler is not None:
        with _connected(scheduler) as client:
            yield _Cluster(client)
    elif executor is not None:
        yield _Cluster(executor) if hasattr(executor, "get_executor") else Workers(executor)
    else:
        count = allowed_cores() if workers is None else limits.whole_number("workers", workers, 1, 4096)
        yield _InProcess() if count == 1 else _Processes(count)
