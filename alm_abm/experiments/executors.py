"""Where blocks are stepped: here, in local processes, or on a Dask cluster."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from alm_abm.errors import AlmError, InputError

MAX_JOBS = 256
T = TypeVar("T")


class _Here(Executor):
    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


def _follow_parent(parent: int) -> None:
    """End this worker when its parent has been killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def open_executor(jobs: int, scheduler: str | None) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """An executor, and a function that says how many blocks to keep in its hands."""
    if not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs: got {jobs}, but it must be between 1 and {MAX_JOBS}.")
    if scheduler:
        with _dask_client(scheduler) as client:
            yield client.get_executor(pure=False), lambda: 2 * sum(client.nthreads().values()) + 1
    elif jobs == 1:
        yield _Here(), lambda: 1
    else:
        import loky  # unlike the standard pool, it can send classes defined in a script

        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        pool = loky.ProcessPoolExecutor(
            jobs, initializer=_follow_parent, initargs=(os.getpid(),), env=threads
        )
        try:
            yield pool, lambda: 2 * jobs
        finally:
            pool.shutdown(kill_workers=True)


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
            "folder: run the same command again to go on."
        ) from None
