"""A Monte-Carlo run: blocks of paths, drawn anywhere and merged in order, until there are enough."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core.simulation import PathNumbers, normals
from vwishart._progress import Progress, ProgressBar
from vwishart._types import Array, Seed
from vwishart.simulation import sobol, streaming
from vwishart.simulation.estimate import Estimate
from vwishart.simulation.moments import Moments, RandomTally, SobolTally

MAX_PATHS = 2**53
DEFAULT_CAP = 10**8  # paths, when only a standard error is asked for
BLOCKS_IN_TASK = 16  # so that an executor's cost for each task, or that of starting a scramble, stays small
SIGNIFICANT = 3.0  # standard errors. A convention: noise alone passes it less than once in a hundred runs.

# Conventions for a run that stops at a standard error.
FIRST_STAGE = 4096  # draws, enough to estimate a variance
MARGIN = 1.1  # on the predicted number of draws, so that one more stage is usually the last
GROWTH = (1.25, 8.0)  # the least and the most by which a stage multiplies them
RARE_EVENTS = 2**16  # draws without any noise, before a payoff is believed to be constant


class Samples(NamedTuple):
    """A block's values, with the path on the first axis, and its control variates, each with its exact mean."""

    values: Array
    controls: Sequence[tuple[Array, ArrayLike]] = ()


@dataclass(frozen=True)
class Job:
    """What is to be averaged. It must pickle to reach other processes."""

    sample: Callable[[PathNumbers], Sequence[Samples]]  # on the grid, and perhaps again on coarser ones
    block: int  # draws at a time
    sobol_dimensions: int = 0
    # Rows of weights on what each coarser grid adds: for the bias's leading term, and perhaps a correction to it.
    bias_weights: Sequence[Sequence[float]] = ()


class _Part(NamedTuple):
    scramble: int
    moments: list[Moments]  # of the samples, and of each row of the bias
    known_means: Array


def _series(samples: Samples) -> tuple[Array, Array]:
    """The values and the centred controls, with the path on the last axis; and the controls' means."""
    shape = samples.values.shape
    series = np.empty((1 + len(samples.controls), *shape[1:], shape[0]))
    known = np.empty((len(samples.controls), *shape[1:]))
    series[0] = np.moveaxis(samples.values, 0, -1)
    for i, (control, mean) in enumerate(samples.controls):
        try:
            centred = control - np.asarray(mean)
            spread = (*centred.shape, *(1,) * (len(shape) - centred.ndim))
            series[1 + i] = np.moveaxis(centred.reshape(spread), 0, -1)
            known[i] = np.broadcast_to(mean, centred.shape).reshape(spread)[0]
        except ValueError:
            raise ValueError(
                f"control and its mean must broadcast against values of shape {shape}, "
                f"got shapes {control.shape} and {np.shape(mean)}"
            ) from None
    return series, known


def _task(job: Job, seed: int, size: int, scramble: int, start: int, end: int) -> list[_Part]:
    points = sobol.Scramble(seed, scramble, job.sobol_dimensions, size, start) if job.sobol_dimensions else None
    parts = []
    for first in range(start, end, job.block):
        count = min(job.block, end - first)
        leading = None if points is None else points.normals(count)
        fine, *coarser = job.sample(PathNumbers(seed, scramble * sobol.MAX_POINTS + first, count, leading))
        series, known = _series(fine)
        changes = np.array([_series(coarse)[0] - series for coarse in coarser])
        biases = [Moments.of(np.einsum("g,g...->...", row, changes)) for row in job.bias_weights]
        parts.append(_Part(scramble, [Moments.of(series), *biases], known))
    return parts


def _bias(leading: tuple[Array, Array], correction: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
    """From estimates with their standard errors. The correction counts as far as it stands out of its noise."""
    if correction is None:
        return leading
    change, noise = correction
    clear = np.abs(change) > SIGNIFICANT * noise
    share = 1 - np.divide(SIGNIFICANT * noise, change, out=np.ones_like(change), where=clear) ** 2
    return leading[0] + share * change, leading[1] + np.where(clear, noise, 0)


class Run:
    """The checked arguments that every estimator takes."""

    def __init__(
        self,
        *,
        paths: int | None,
        stderr: float | None = None,
        sampling: str = "random",
        antithetic: bool = False,
        rng: Seed = None,
        workers: int | None = None,
        executor: Executor | None = None,
        progress: Progress = None,
    ) -> None:
        if paths is None and stderr is None:
            raise TypeError("paths must be given, or else the stderr to reach")
        self.target = None if stderr is None else float(_checks.positive("stderr", _checks.real("stderr", stderr)))
        self.sobol = _checks.choice("sampling", sampling, "random", "sobol") == "sobol"
        self.versions = 2 if antithetic else 1  # the paths that one draw gives
        self.draws = -(
            -_checks.integer("paths", DEFAULT_CAP if paths is None else paths, 2, MAX_PATHS) // self.versions
        )
        self.threads, self.executor = streaming.threads(workers), streaming.checked_executor(executor)
        self.rng, self.progress = rng, progress

    def _tasks(self, job: Job, done: int, total: int) -> Iterator[tuple[int, int, int]]:
        size = job.block * (BLOCKS_IN_TASK if self.sobol or self.executor is not None else 1)
        for scramble, start, end in sobol.spans(done, total) if self.sobol else [(0, done, total)]:
            for first in range(start, end, size):
                yield scramble, first, min(first + size, end)

    def _next_total(self, done: int, stderr: Array) -> int:
        """The draws to have after the next stage, which is `done` if there are enough."""
        if self.target is None or done == self.draws:
            return done
        excess = float(np.max(stderr, initial=0)) / self.target
        if excess <= 1 and (stderr.all() or done >= RARE_EVENTS):
            return done
        growth = min(max(MARGIN * min(excess, GROWTH[1]) ** 2, GROWTH[0]), GROWTH[1])
        if self.sobol or excess <= 1:
            growth = 2
        return min(math.ceil(done * growth), self.draws)

    def estimate(self, job: Job) -> Estimate:
        seed = streaming.seed_from(self.rng)
        if job.sobol_dimensions:
            sobol.engine_maker()
        tallies: list[RandomTally | SobolTally] = [
            SobolTally() if self.sobol else RandomTally() for _ in range(1 + len(job.bias_weights))
        ]
        done, total = 0, self.draws if self.target is None else min(FIRST_STAGE, self.draws)
        pool = streaming.Pool(
            partial(_task, job, seed, sobol.scramble_size(self.draws)), self.threads, self.executor
        )
        with ProgressBar(self.progress, self.versions * total, "paths") as bar, pool:
            while done < total:
                bar.total = self.versions * total
                for parts in pool.results(self._tasks(job, done, total)):
                    for part in parts:
                        for tally, moments in zip(tallies, part.moments, strict=True):
                            tally.add(part.scramble, moments)
                        done += part.moments[0].count
                        bar.update(self.versions * done)
                regression = tallies[0].regression(part.known_means)
                value, stderr = tallies[0].result(regression)
                total = self._next_total(done, stderr)

        if self.target is not None and not np.all(stderr <= self.target):
            _accuracy.warn(
                f"the standard error is still {np.max(stderr):.2g} at the cap of paths = {self.versions * done}, "
                f"where stderr = {self.target:g} was asked for"
            )
        result = Estimate(_checks.unwrap(value), _checks.unwrap(stderr), self.versions * done)
        if isinstance(tallies[0], SobolTally):
            result._with(_freedom=max(len(tallies[0].groups) - 1, 1))
        if job.bias_weights:
            bias, noise = _bias(*(tally.result(regression) for tally in tallies[1:]))
            result._with(_bias=_checks.unwrap(bias), _bias_stderr=_checks.unwrap(noise))
        return result


def _on_normals(function: Callable[[Array], Samples], count: int, paths: PathNumbers) -> list[Samples]:
    drawn = normals(paths.seed, paths.first, 0, paths.count * count).reshape(paths.count, count)
    drawn[:, : paths.sobol.shape[1]] = paths.sobol
    return [function(drawn)]


def over_normals(function: Callable[[Array], Samples], count: int, run: Run) -> Estimate:
    """The mean of a function of rows of `count` standard normals, of which the first matter the most."""
    dimensions = min(count, sobol.MAX_DIMENSIONS) if run.sobol else 0
    return run.estimate(Job(partial(_on_normals, function, count), streaming.block_size(count), dimensions))
