"""Run a scan's points on a Dask cluster.

Each thread of a Dask worker supervises one of our worker processes, so that timeouts and crashes
are handled as on one machine. The content of the points travels through the scheduler.
"""

import contextlib
import logging
import threading
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

from smodels_taco.errors import TacoError, import_extra
from smodels_taco.scan.pool import Pool
from smodels_taco.scan.worker import Job, Setup, Task

logger = logging.getLogger(__name__)

_CONNECT_SECONDS = 10
# The cluster outlives a scan that is killed, so the scan's processes must end by themselves.
_IDLE_SECONDS = 10
# An adaptive cluster grows only while tasks wait.
_BACKLOG = 64

# On a Dask worker: the processes of each scan that it serves.
_pools: dict[str, Pool] = {}
_pools_lock = threading.Lock()


def _release(scan: str) -> None:
    with _pools_lock:
        pool = _pools.pop(scan, None)
    if pool:
        pool.close()


def _release_when_idle(scan: str, pool: Pool) -> None:
    while _pools.get(scan) is pool:
        time.sleep(1)
        with _pools_lock:
            if _pools.get(scan) is pool and pool.idle_seconds() > _IDLE_SECONDS:
                _pools.pop(scan).close()


def _pool(scan: str, job: Job, setup: Setup | None) -> Pool:
    with _pools_lock:
        if scan not in _pools:
            _pools[scan] = Pool(job, setup)
            threading.Thread(
                target=_release_when_idle, args=(scan, _pools[scan]), daemon=True
            ).start()
        _pools[scan].touch()
        return _pools[scan]


def _load(scan: str, job: Job) -> Setup:
    return _pool(scan, job, None).setup()


def _evaluate(scan: str, job: Job, setup: Setup, task: Task) -> dict[str, Any]:
    return _pool(scan, job, setup).evaluate(task)


class DaskBackend:
    """`scheduler` is an address, or a `distributed.Client`, which is left open."""

    def __init__(self, job: Job, scheduler: Any) -> None:
        self._distributed = import_extra("distributed", "dask")
        self._job, self._scan = job, uuid.uuid4().hex
        self._owns_client = not isinstance(scheduler, self._distributed.Client)
        try:
            self._client = (
                self._distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
                if self._owns_client
                else scheduler
            )
        except (OSError, ValueError, TypeError) as error:
            raise TacoError(f"no Dask scheduler answers at {scheduler}: {error}") from error
        self._threads, self._counted = 0, -float("inf")

    @contextlib.contextmanager
    def _cluster_errors(self) -> Iterator[None]:
        try:
            yield
        except TacoError:
            raise
        except (Exception, CancelledError) as error:
            lost = self._client.status != "running" or isinstance(error, OSError | CancelledError)
            cure = "" if lost else " Its scheduler and workers need this version of smodels-taco."
            raise TacoError(
                f"the Dask cluster {'was lost' if lost else 'failed'} "
                f"({type(error).__name__}: {error}).{cure} Run the same command again to resume"
            ) from error

    def start(self, points: int) -> Setup:
        with self._cluster_errors():
            if not self._client.nthreads():
                logger.info("waiting for the first Dask worker")
            self._setup: Setup = self._client.submit(
                _load, self._scan, self._job, pure=False
            ).result()
        return self._setup

    def capacity(self) -> int:
        if time.monotonic() > self._counted + 5:
            with self._cluster_errors():
                self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return 2 * self._threads + _BACKLOG

    def submit(self, task: Task) -> Any:
        with self._cluster_errors():
            return self._client.submit(
                _evaluate, self._scan, self._job, self._setup, task, pure=False
            )

    def collect(self, future: Any, name: str) -> dict[str, Any]:
        with self._cluster_errors():
            try:
                return future.result()
            except self._distributed.KilledWorker:
                message = "the Dask workers that ran this point died, one after another"
                return {**self._setup.failure(name, "error", message), "masses": {}}
            finally:
                future.release()

    def close(self) -> None:
        # The results are safe by now, and what cannot be reached cleans up after itself.
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                self._client.run(_release, self._scan, on_error="ignore")
        if self._owns_client:
            self._client.close()
