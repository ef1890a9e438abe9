"""Where tasks run."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from .arguments import cores_or_all
from .errors import InputError


@dataclass(frozen=True)
class Workers:
    """Where tasks run: on the user's executor, or else on threads."""

    executor: Executor | None = None
    cores: int | None = None

    def __post_init__(self) -> None:
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise InputError(
                f"executor is a {type(self.executor).__name__}. Give a concurrent.futures "
                "executor; for a Dask client, that is client.get_executor()."
            )
        cores_or_all(self.cores)

    def map[T, R](self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterable[R]:
        if self.executor is not None:
            yield from self.executor.map(function, tasks)
            return
        # The matrices are small: BLAS threads would only fight the tasks' own.
        with threadpool_limits(1), ThreadPoolExecutor(cores_or_all(self.cores)) as pool:
            yield from pool.map(function, tasks)
