"""Where tasks run."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from .arguments import cores_or_all
from .errors import InputError

_HEEDS_CTRL_C = 0.1  # seconds


@dataclass(frozen=True)
class Workers:
    """Where tasks run: on the user's executor, or else on threads."""

    executor: Executor | None = None
    cores: int | None = None
    optional: bool = False  # whether an executor that takes no more work may be passed by

    def __post_init__(self) -> None:
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise InputError(
                f"executor is a {type(self.executor).__name__}. Give a concurrent.futures "
                "executor; for a Dask client, that is client.get_executor()."
            )
        cores_or_all(self.cores)

    def __getstate__(self) -> dict[str, Any]:
        """An executor cannot leave its process, so a result's copy works on threads."""
        return vars(self) | {"executor": None}

    def map[T, R](self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterable[R]:
        tasks = list(tasks)
        if self.executor is not None:
            try:
                return self.executor.map(function, tasks)
            except Exception:
                if not self.optional:
                    raise
        return _on_threads(function, tasks, cores_or_all(self.cores))

    def on_threads[T, R](self, function: Callable[[T], R], tasks: Iterable[T]) -> list[R]:
        """For tasks that cannot be pickled, or that are too small to send."""
        return list(_on_threads(function, list(tasks), cores_or_all(self.cores)))

    def afterwards(self) -> "Workers":
        """For a result's later work, which goes to threads once the executor has been shut down."""
        return replace(self, optional=True)


def _on_threads[T, R](function: Callable[[T], R], tasks: list[T], cores: int) -> Iterator[R]:
    with one_blas_thread():
        pool = ThreadPoolExecutor(cores)
        try:
            yield from _results(pool, function, tasks)
        finally:
            pool.shutdown(cancel_futures=True)


def _results[T, R](pool: Executor, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[R]:
    """As `pool.map` gives them. On Windows, Ctrl-C cannot end a wait that has no time limit."""
    pending = deque(pool.submit(function, task) for task in tasks)
    try:
        while pending:
            if wait([pending[0]], _HEEDS_CTRL_C).done:
                yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


_SHARED = threading.local()


def both[R](work: Callable[[int], R], cores: int) -> tuple[R, R]:
    """work(0) and work(1) side by side. What they `spread` shares the cores, to even their load."""

    @np.errstate(all="ignore")
    def sharing(side: int) -> R:
        _SHARED.map = helpers.map if cores > 1 else map
        return work(side)

    with ThreadPoolExecutor(cores) as helpers, ThreadPoolExecutor(min(cores, 2)) as pool:
        try:
            first, second = _results(pool, sharing, (0, 1))
        finally:  # after Ctrl-C, each side then ends at its next `spread`
            helpers.shutdown(cancel_futures=True)
    return first, second


def spread[T, R](function: Callable[[T], R], pieces: Sequence[T]) -> Iterable[R]:
    """On the cores of the `both` that this is called from, and else on this thread."""
    return (getattr(_SHARED, "map", map) if len(pieces) > 1 else map)(function, pieces)


_LOCK, _LIMITS = threading.Lock(), list[Any]()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The matrices are small, and BLAS threads would only fight our own.

    The limit belongs to the process. Of calls that overlap, the last to end puts it back.
    """
    with _LOCK:
        _LIMITS.append(_LIMITS[0] if _LIMITS else threadpool_limits(1))
    try:
        yield
    finally:
        with _LOCK:
            limit = _LIMITS.pop()
            if not _LIMITS:
                limit.restore_original_limits()


@contextmanager
def importing(modules: Iterable[str]) -> Iterator[None]:
    """Meanwhile, import these on another thread. One that fails does so again where it is needed.

    The block must enter their packages by the same names, or two threads can meet in a cycle.
    """
    with one_blas_thread():  # its first search of the libraries must not meet one that is loading
        pool = ThreadPoolExecutor(1)
        try:
            for name in modules:
                pool.submit(import_module, name)
            yield
        finally:
            pool.shutdown(cancel_futures=True)
