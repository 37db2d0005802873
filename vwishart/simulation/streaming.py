"""Running numbered blocks of work, in an order that no scheduling can change."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from concurrent.futures import TimeoutError as NotYet
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from vwishart import _checks
from vwishart._types import Seed

MAX_WORKERS = 1024
IN_FLIGHT = 128  # tasks that an executor is given at a time
PATIENCE = 0.1  # seconds in one wait: an untimed one cannot be interrupted everywhere
BLOCK_NUMBERS = 2**19  # in one block of paths: 4 MB, which is milliseconds of work and stays near the cache


def seed_from(rng: Seed) -> int:
    """The 64-bit key of a run. A generator is advanced by one draw."""
    try:
        return int(np.random.default_rng(rng).integers(2**64, dtype=np.uint64))
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a seed or a numpy.random.Generator, got {rng!r:.80}") from None


def threads(workers: int | None) -> int:
    """None means one thread, and −1 one for each processor that this process may use."""
    if workers == -1:
        return os.process_cpu_count() or 1
    return 1 if workers is None else _checks.integer("workers", workers, 1, MAX_WORKERS)


def blocks(total: int, size: int) -> Iterator[tuple[int, int]]:
    return ((first, min(first + size, total)) for first in range(0, total, size))


def block_size(numbers: int) -> int:
    """Paths in a block, when each takes so many numbers. It depends on the problem alone."""
    return min(max(BLOCK_NUMBERS // max(numbers, 1) // 8 * 8, 8), 4096)


def checked_executor(executor: object) -> Executor | None:
    if executor is None:
        return None
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor()
    return _checks.instance("executor", executor, Executor, "a concurrent.futures.Executor")


def _result[T](future: Future[T]) -> T:
    while not future.done():
        try:
            future.exception(PATIENCE)
        except NotYet, CancelledError:
            continue
    if future.cancelled():
        raise CancelledError("the executor cancelled a block of paths, so the run cannot be completed")
    return future.result()


def _itself[T](value: T) -> T:
    return value


def _apply[T](function: Callable[..., T], *arguments: Any) -> T:
    return function(*arguments)


class Pool:
    """One function, applied to tasks here, on threads, or by an executor. Leaving it cancels the rest."""

    def __init__(self, function: Callable[..., Any], workers: int, executor: Executor | None = None) -> None:
        self.function, self.workers, self.executor = function, workers, executor
        self.pending: deque[Future[Any]] = deque()
        self.submit: Callable[..., Future[Any]] | None = None
        self.stack = ExitStack()

    def __enter__(self) -> Pool:
        if self.executor is not None:
            self.submit = self._submitter(self.executor)
        elif self.workers > 1:
            self.submit = partial(self.stack.enter_context(ThreadPoolExecutor(self.workers)).submit, self.function)
        return self

    def __exit__(self, *exception: object) -> None:
        with self.stack:
            for future in self.pending:
                future.cancel()

    def _submitter(self, executor: Executor) -> Callable[..., Future[Any]]:
        client = getattr(executor, "_client", None)
        if client is None or not type(executor).__module__.startswith("distributed."):
            return partial(executor.submit, self.function)
        # On Dask the function, which holds the factorised covariance, is itself the result of a task. So each
        # worker fetches it once, and it is made again if they are all lost. Impure tasks have keys of their own,
        # which no other run's cancellation can touch.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(partial(_itself, self.function), pure=False, **_placement(executor))
        self.stack.callback(shared.release)
        submit: Callable[..., Future[Any]] = executor.submit
        return partial(submit, _apply, shared, pure=False)

    def results(self, tasks: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        """function(*task) for each task in order, with boundedly many under way."""
        if self.submit is None:
            yield from (self.function(*task) for task in tasks)
            return
        window = IN_FLIGHT if self.executor is not None else 4 * self.workers
        for task in tasks:
            self.pending.append(self.submit(*task))
            if len(self.pending) >= window:
                yield self._oldest()
        while self.pending:
            yield self._oldest()

    def _oldest(self) -> Any:
        result = _result(self.pending[0])
        self.pending.popleft()
        return result


def _placement(executor: Executor) -> dict[str, Any]:
    """The workers that a Dask executor was confined to."""
    options = getattr(executor, "_kwargs", {})
    return {name: options[name] for name in ("workers", "resources", "allow_other_workers") if name in options}


def fill(function: Callable[[int, int], None], total: int, size: int, workers: int) -> None:
    """Call function(first, end) on each block."""
    with Pool(function, workers) as pool:
        deque(pool.results(blocks(total, size)), maxlen=0)
