"""Where blocks are stepped: here, in local processes, or on a Dask cluster."""

import functools
import importlib
import os
import shutil
import tempfile
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from alm_abm.errors import AlmError, InputError
from alm_abm.files import writing

MAX_JOBS = 256
T = TypeVar("T")

_WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # Keep glibc from returning each period's matrices to the system and faulting them in again.
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    # Loky would take the compiler and a block's arrays for a leak, restart the worker and warn.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e12",
}


class _Here(Executor):
    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


def _start_worker(parent: int, preload: str, folder: str) -> None:
    """Load what the tasks will need, and end when the parent has been killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
    importlib.import_module(preload)


@dataclass(frozen=True)
class Pool:
    """An executor, and how to keep it busy."""

    executor: Executor
    capacity: Callable[[], int]
    """How many tasks to keep in its hands."""
    share: Callable[[Any], Any]
    """Sends a large value once. Given to a task, what it returns arrives as that value."""
    is_remote: bool = False
    """Whether its workers may lack this machine's files."""


@contextmanager
def open_pool(jobs: int, scheduler: str | None = None, preload: str = __name__) -> Iterator[Pool]:
    """This process, `jobs` others that start by importing `preload`, or a Dask cluster."""
    if not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs: got {jobs}, but it must be between 1 and {MAX_JOBS}.")
    if scheduler:
        with _dask_client(scheduler) as client:
            yield Pool(
                client.get_executor(pure=False),
                capacity=lambda: 2 * sum(client.nthreads().values()) + 1,
                share=functools.partial(_share_on_cluster, client),
                is_remote=True,
            )
    elif jobs == 1:
        yield Pool(_Here(), capacity=lambda: 1, share=lambda value: value)
    else:
        import loky  # unlike the standard pool, it can send classes defined in a script

        with tempfile.TemporaryDirectory(prefix="alm_abm-") as folder:
            executor = loky.ProcessPoolExecutor(
                jobs,
                initializer=_start_worker,
                initargs=(os.getpid(), preload, folder),
                env=_WORKER_ENVIRONMENT,
            )
            try:
                executor.submit(int)  # the workers start now, while the parent solves
                yield Pool(executor, lambda: 2 * jobs, lambda value: _Parcel(value, Path(folder)))
            finally:
                executor.shutdown(kill_workers=True)


class _Parcel:
    """A value left in a private folder, from which each local worker reads it once."""

    def __init__(self, value: Any, folder: Path) -> None:
        self._file = folder / uuid.uuid4().hex
        with writing(folder):
            self._file.write_bytes(cloudpickle.dumps(value))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, (self._file,)


@functools.lru_cache(maxsize=1)
def _unpack(file: Path) -> Any:
    return cloudpickle.loads(file.read_bytes())


def _share_on_cluster(client: Any, value: Any) -> Any:
    # As a task, unlike scattered data, the value can be made again when a worker is lost.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(cloudpickle.loads, cloudpickle.dumps(value), pure=False)


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs the cluster extra. In a checkout: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call, unused-ignore]
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler: cannot reach '{address}' ({error}). Start it with `dask scheduler`, "
            "and give the address that it prints."
        ) from None


def completed(
    submissions: Iterable[tuple[T, Future[Any]]], capacity: Callable[[], int]
) -> Iterator[tuple[T, Future[Any]]]:
    """Yield labelled futures as they finish, drawing new ones only while there is room."""
    waiting, running = iter(submissions), dict[Future[Any], T]()
    try:
        while True:
            room = capacity()
            while len(running) < room and (item := next(waiting, None)):
                running[item[1]] = item[0]
            if not running:
                return
            done, _ = wait(running, return_when=FIRST_COMPLETED)
            for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
                if future.cancelled() or isinstance(future.exception(), BrokenExecutor):
                    raise BrokenExecutor
                yield running.pop(future), future
    except BrokenExecutor:
        raise AlmError(
            "a worker process or the cluster was lost. Finished blocks are kept in a results "
            "folder: run the same command again to go on. If memory ran out, lower `--jobs` or "
            "`paths`."
        ) from None
