"""Running numbered blocks of work, in an order that no scheduling can change."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from typing import Any, TypeVar

import numpy as np

from vwishart import _checks
from vwishart._types import Seed

T = TypeVar("T")
MAX_WORKERS = 1024
IN_FLIGHT = 128  # tasks that an executor is given at a time


def seed_from(rng: Seed) -> int:
    """The 64-bit key of a run. A generator is advanced by one draw."""
    try:
        return int(np.random.default_rng(rng).integers(2**64, dtype=np.uint64))
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a seed or a numpy.random.Generator, got {rng!r:.80}") from None


def threads(workers: int | None) -> int:
    """None means one thread, and −1 one for each processor."""
    if workers == -1:
        return os.cpu_count() or 1
    return 1 if workers is None else _checks.integer("workers", workers, 1, MAX_WORKERS)


def blocks(total: int, size: int) -> Iterator[tuple[int, int]]:
    return ((first, min(first + size, total)) for first in range(0, total, size))


def _result(future: Future[T]) -> T:
    while not wait([future], timeout=0.1).done:  # an untimed wait cannot be interrupted everywhere
        pass
    return future.result()


def in_order(
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    workers: int,
    executor: Executor | None = None,
) -> Generator[T, None, None]:
    """function(*task) for each task, with boundedly many under way. Closing it cancels those that wait."""
    if executor is None and workers == 1:
        yield from (function(*task) for task in tasks)
        return
    pending: deque[Future[T]] = deque()
    with ExitStack() as stack:
        window = IN_FLIGHT if executor is not None else 4 * workers
        pool = executor or stack.enter_context(ThreadPoolExecutor(workers))
        stack.callback(lambda: [future.cancel() for future in pending])
        for task in tasks:
            pending.append(pool.submit(function, *task))
            if len(pending) >= window:
                yield _result(pending.popleft())
        while pending:
            yield _result(pending.popleft())


def fill(function: Callable[[int, int], None], total: int, size: int, workers: int) -> None:
    """Call function(first, end) on each block."""
    with closing(in_order(function, blocks(total, size), workers)) as results:
        deque(results, maxlen=0)
