"""Streaming means, with their standard errors."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import special

from vwishart import _checks
from vwishart._progress import Progress, ProgressBar
from vwishart._types import Array, Result
from vwishart.simulation import streaming

MAX_PATHS = 2**53
BLOCKS_IN_TASK = 16  # so that an executor's cost for each task stays small

# Given the first and the end of a block of draws: their samples, and their centred controls or None.
Samples: TypeAlias = Callable[[int, int], tuple[Array, Array | None]]


@dataclass(frozen=True)
class Estimate:
    """A Monte-Carlo mean. `stderr` measures sampling noise only, not the bias of a time grid."""

    value: Result
    stderr: Result
    paths: int

    def interval(self, level: float = 0.95) -> tuple[Result, Result]:
        """The normal confidence interval."""
        half = float(special.ndtri(0.5 + 0.5 * _checks.fraction("level", level))) * self.stderr
        return self.value - half, self.value + half


@dataclass(frozen=True)
class _Moments:
    count: int
    means: Array  # of the samples and of the controls
    products: Array  # the 2 × 2 sums of products of their deviations

    @staticmethod
    def of(samples: Array, controls: Array | None) -> _Moments:
        pair = np.stack([samples, np.broadcast_to(0.0 if controls is None else controls, samples.shape)])
        means = pair.mean(axis=1)
        pair -= means[:, None]
        return _Moments(len(samples), means, (pair[:, None] * pair).sum(axis=2))

    def __add__(self, other: _Moments) -> _Moments:
        count, step = self.count + other.count, other.means - self.means
        products = self.products + other.products + step[:, None] * step * (self.count * other.count / count)
        return _Moments(count, self.means + step * (other.count / count), products)

    def estimate(self, paths: int) -> Estimate:
        (samples, joint), (_, controls) = self.products
        slope = np.divide(joint, controls, out=np.zeros_like(joint), where=controls > 0)
        freedom = self.count - 1 - (controls > 0)
        variance = np.maximum(samples - slope * joint, 0) / np.maximum(freedom, 1)
        stderr = np.where(freedom > 0, np.sqrt(variance / self.count), np.inf)
        return Estimate(_checks.unwrap(self.means[0] - slope * self.means[1]), _checks.unwrap(stderr), paths)


def _task(samples: Samples, block: int, first: int, end: int) -> list[_Moments]:
    return [_Moments.of(*samples(first + low, first + high)) for low, high in streaming.blocks(end - first, block)]


def block_size(numbers: int) -> int:
    """Paths in a block, when each takes so many numbers. It depends on the problem alone."""
    return min(max(2**20 // max(numbers, 1) // 8 * 8, 8), 4096)


def stream(
    samples: Samples,
    block: int,
    paths: int,
    antithetic: bool,
    workers: int | None,
    executor: Executor | None,
    progress: Progress,
) -> Estimate:
    """The mean over `paths` paths, of which each draw gives two if `antithetic`."""
    each = 2 if antithetic else 1
    draws = -(-_checks.integer("paths", paths, 2, MAX_PATHS) // each)
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)  # type: ignore[union-attr]
    if executor is not None:
        _checks.instance("executor", executor, Executor, "a concurrent.futures.Executor")
    tasks = streaming.blocks(draws, block * (1 if executor is None else BLOCKS_IN_TASK))
    results = streaming.in_order(partial(_task, samples, block), tasks, streaming.threads(workers), executor)
    total: _Moments | None = None
    with closing(results), ProgressBar(progress, each * draws, "paths") as bar:
        for parts in results:
            for part in parts:
                total = part if total is None else total + part
                bar.update(each * total.count)
    assert total is not None
    return total.estimate(each * draws)


def checked_samples(name: str, values: object, count: int) -> Array:
    """What a user's function returned for a block of `count` paths."""
    samples = _checks.array(f"the result of {name}", values)
    if samples.shape[:1] != (count,):
        raise ValueError(f"{name} must return one value for each of {count} paths, got shape {samples.shape}")
    return samples
