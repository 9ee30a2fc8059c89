"""Where a study's runs happen: in local processes, or on a Dask cluster."""

import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

from chainsched.core.errors import ChainschedError, InputError
from chainsched.experiments.tasks import Outcome, Task, execute

_CONNECT_SECONDS = 10  # Allows for a slow network, yet soon reports a wrong address.
_WORKER_SECONDS = 60  # Allows for workers that are still starting, yet reports an empty cluster.

_free_cores = threading.Condition()
_busy_cores = 0


def run_locally(
    tasks: Sequence[Task], parallel: int
) -> Generator[tuple[Task, Outcome], None, None]:
    stop = threading.Event()
    pool = ThreadPoolExecutor(parallel)
    try:
        futures = {pool.submit(execute, task, stop.is_set): task for task in tasks}
        for future in as_completed(futures):
            outcome = future.result()
            assert outcome is not None
            yield futures.pop(future), outcome
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def run_on_cluster(
    tasks: Sequence[Task], address: str
) -> Generator[tuple[Task, Outcome], None, None]:
    """Everything travels with the task, so workers need chainsched but no shared files."""
    if not tasks:
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            "this needs Dask: install chainsched with its cluster extra", "--scheduler"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f'no Dask scheduler answers at "{address}": {error}', "--scheduler"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            futures = {
                client.submit(_execute_on_worker, _Parcel(task), pure=False): task for task in tasks
            }
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures.pop(future), future.result()
        except Exception as error:
            raise ChainschedError(
                f"the cluster failed ({type(error).__name__}: {error}); finished runs are stored, "
                "and the same command does the rest"
            ) from error


class _Parcel:
    """Keeps Dask from taking a task's dictionaries for a graph of its own."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _execute_on_worker(parcel: _Parcel) -> Any:
    """A run with several workers takes that many of the Dask worker's threads."""
    from distributed import get_worker

    global _busy_cores
    threads = get_worker().state.nthreads
    wanted = min(parcel.task.workers, threads)
    with _free_cores:
        _free_cores.wait_for(lambda: _busy_cores + wanted <= threads)
        _busy_cores += wanted
    try:
        return execute(parcel.task)
    finally:
        with _free_cores:
            _busy_cores -= wanted
            _free_cores.notify_all()
