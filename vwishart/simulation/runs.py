"""A Monte-Carlo run: blocks of paths, drawn anywhere and merged in order, until there are enough."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core.simulation import PathNumbers, normals
from vwishart._progress import Progress, ProgressBar
from vwishart._types import Array, Seed
from vwishart.simulation import extremes, sobol, streaming
from vwishart.simulation.estimate import Estimate
from vwishart.simulation.moments import CONSTANT, Moments, RandomTally, SobolTally

MAX_PATHS = 2**53
LARGEST_SAMPLE = 1e145  # derived: the squares of MAX_PATHS such numbers still have a finite sum
DEFAULT_CAP = 10**8  # paths, when only a standard error is asked for
BLOCKS_IN_TASK = 16  # so that an executor's cost for each task, or that of starting a scramble, stays small
SIGNIFICANT = 3.0  # standard errors. A convention: noise alone passes it less than once in a hundred runs.
SHARING_DRAWS = 100  # a convention: a mean that this many draws must share in is not made by rare ones

# Conventions for a run that stops at a standard error.
FIRST_STAGE = 4096  # draws, enough to estimate a variance
MARGIN = 1.1  # on the predicted number of draws, so that one more stage is usually the last
GROWTH = (1.25, 8.0)  # the least and the most by which a stage multiplies them
RARE_EVENTS = 2**16  # draws without any noise, before a payoff is believed to be constant

# A payoff that shows no noise is tried on a few paths whose noise is multiplied by these. Conventions: the
# farthest then lie ten deviations out, and the nearest at the mean.
STRETCHES = (1.5, 2.0, 3.0, 4.0, 0.5, 0.1, 1e-6)
STRETCHED_PATHS = 128


class Samples(NamedTuple):
    """A block's values, with the path on the first axis, and its control variates, each with its exact mean."""

    values: Array
    controls: Sequence[tuple[Array, ArrayLike]] = ()
    growth: Array | None = None  # of positive martingales, whose mean falls short of 1 if their tail is missed


class Sampler(Protocol):
    """The samples of some paths on the grid, and perhaps again on coarser ones."""

    def __call__(self, paths: PathNumbers, stretch: float = 1.0) -> Sequence[Samples]:
        """`stretch` multiplies each path's distance from their centre."""


@dataclass(frozen=True)
class Job:
    """What is to be averaged. It must pickle to reach other processes."""

    sample: Sampler
    block: int  # draws at a time
    sobol_dimensions: int = 0
    # Rows of weights on what each coarser grid adds: for the bias's leading term, and perhaps a correction to it.
    bias_weights: Sequence[Sequence[float]] = ()
    bound: float = math.inf  # on the size of every sample, where that is known


class _Part(NamedTuple):
    scramble: int
    moments: list[Moments]  # of the samples, and of each row of the bias
    known_means: Array
    far: Array  # the series of its most unusual draws,
    first: extremes.Body | None  # and of its first ones if Sobol points lead them
    growth: Moments | None


class Outcome(NamedTuple):
    """An estimate, with what a second run needs to measure its bias."""

    estimate: Estimate
    seed: int
    weights: Array  # on the samples and the controls
    unsettled: bool  # whether the correction to an extrapolated bias rivals its leading term, and matters


def attempt[T](compute: Callable[[], T]) -> T | None:
    """For a user's function on paths that no run would give it. It owes them no answer, so any failure is None."""
    try:
        with np.errstate(all="ignore"):
            return compute()
    except Exception:
        return None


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
    largest = max(series.max(initial=0), -series.min(initial=0))
    if not largest <= LARGEST_SAMPLE:
        raise ValueError(
            f"a payoff and its controls are limited to a size of {LARGEST_SAMPLE:g}, got {float(largest)!r}"
        )
    return series, known


def _block(job: Job, paths: PathNumbers) -> tuple[Array, Array, list[Moments], Moments | None]:
    """The series and known means of some paths, and the moments of each row of the bias and of their growth."""
    fine, *coarser = job.sample(paths)
    series, known = _series(fine)
    changes = np.array([_series(coarse)[0] - series for coarse in coarser])
    biases = [Moments.of(np.einsum("g,g...->...", row, changes)) for row in job.bias_weights]
    return series, known, biases, None if fine.growth is None else Moments.of(fine.growth.T[None])


def _task(job: Job, seed: int, size: int, scramble: int, start: int, end: int) -> list[_Part]:
    points = sobol.Scramble(seed, scramble, job.sobol_dimensions, size, start) if job.sobol_dimensions else None
    parts = []
    for first in range(start, end, job.block):
        count = min(job.block, end - first)
        leading = None if points is None else points.normals(count)
        paths = PathNumbers(seed, scramble * sobol.MAX_POINTS + first, count, leading)
        series, known, biases, growth = _block(job, paths)
        moments = Moments.of(series)
        body = None
        if leading is not None and first < extremes.BODY:
            body = extremes.Body(series[..., : extremes.BODY].copy(), leading[: extremes.BODY, 0].copy())
        far = extremes.farthest(series, moments, known)
        parts.append(_Part(scramble, [moments, *biases], known, far, body, growth))
    return parts


def _bias(leading: tuple[Array, Array], correction: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
    """From estimates with their standard errors. The correction counts as far as it stands out of its noise."""
    if correction is None:
        return leading
    change, noise = correction
    clear = np.abs(change) > SIGNIFICANT * noise
    share = 1 - np.divide(SIGNIFICANT * noise, change, out=np.ones_like(change), where=clear) ** 2
    return leading[0] + share * change, leading[1] + np.where(clear, noise, 0)


def _is_unsettled(
    stderr: Array, leading: tuple[Array, Array], correction: tuple[Array, Array] | None = None
) -> bool:
    if correction is None:
        return False
    change, noise = np.abs(correction[0]), correction[1]
    return bool(np.any((change - SIGNIFICANT * noise > 0.5 * np.abs(leading[0])) & (change > stderr)))


class _Totals:
    """What has been drawn of a job."""

    def __init__(self, job: Job, seed: int, by_scrambles: bool) -> None:
        self.job, self.seed, self.draws = job, seed, 0
        self.growth: Moments | None = None
        self.tallies: list[RandomTally | SobolTally] = [
            SobolTally() if by_scrambles else RandomTally() for _ in range(1 + len(job.bias_weights))
        ]

    def add(self, part: _Part) -> None:
        if self.draws == 0:
            self.extremes = extremes.Extremes(part.known_means)
        for tally, moments in zip(self.tallies, part.moments, strict=True):
            tally.add(part.scramble, moments)
        self.extremes.add(part.moments[0], part.far, part.first)
        self.draws += part.moments[0].count
        if part.growth is not None:
            self.growth = part.growth if self.growth is None else self.growth + part.growth

    def _mass_missed(self) -> float:
        """The largest shortfall of a martingale's mean that neither noise nor rounding explains, or 0."""
        if self.growth is None:
            return 0.0
        short, noise = 1 - self.growth.means[0], np.sqrt(self.growth.products[0, 0]) / self.draws
        return float(np.max(short, initial=0, where=short > SIGNIFICANT * noise + CONSTANT))

    def _stretched(self) -> Iterator[Array]:
        """The series of a few paths at each stretch, if the payoff takes them."""
        count = min(STRETCHED_PATHS, self.job.block)
        leading = np.random.default_rng(0).standard_normal((count, self.job.sobol_dimensions))

        def series_at(stretch: float) -> Array:
            return _series(self.job.sample(PathNumbers(self.seed, 0, count, leading), stretch)[0])[0]

        for stretch in STRETCHES:
            series = attempt(partial(series_at, stretch))
            if series is not None:
                yield series

    def widened(self, stderr: Array, weights: Array) -> tuple[Array, extremes.Doubts]:
        """The standard error, with an allowance for what the draws may have missed."""
        doubts = self.extremes.doubts(weights, self._mass_missed())
        missed = doubts.unseen
        if doubts.sparse.any():
            size = self.extremes.rare_size(weights, doubts.sparse, self._stretched())
            missed = np.maximum(missed, math.sqrt(extremes.UNSEEN) * size)
        stderr = np.hypot(stderr, missed / self.draws)
        if self.job.sobol_dimensions:
            # Along one coordinate a scramble puts one of two counts of points past a jump. If one count is much
            # the likelier, all scrambles may agree. The deviation of such a count is at most ½.
            scrambles = self.draws / sobol.scramble_size(self.draws)
            stderr = np.maximum(stderr, 0.5 * math.sqrt(scrambles) * self.extremes.jump(weights) / self.draws)
        return stderr, doubts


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

    def _next_total(self, done: int, stderr: Array, constant: bool) -> int:
        """The draws to have after the next stage, which is `done` if there are enough."""
        if self.target is None or done == self.draws:
            return done
        excess = float(np.max(stderr, initial=0)) / self.target
        if excess <= 1 and (not constant or done >= RARE_EVENTS):
            return done
        growth = min(max(MARGIN * min(excess, GROWTH[1]) ** 2, GROWTH[0]), GROWTH[1])
        if self.sobol or excess <= 1:
            growth = 2
        return min(math.ceil(done * growth), self.draws)

    def _pool(self, job: Job, seed: int, draws: int) -> streaming.Pool:
        return streaming.Pool(partial(_task, job, seed, sobol.scramble_size(draws)), self.threads, self.executor)

    def _warn(self, stderr: Array, heavy: extremes.Flags, draws: int) -> None:
        if heavy.any():
            count = f" for {heavy.sum()} of {heavy.size} values" if heavy.size > 1 else ""
            _accuracy.warn(
                f"the standard error cannot be trusted{count}: a few of {self.versions * draws} paths carry the "
                "variance, which may be infinite, and rarer ones may carry much of the mean",
                math.inf,
            )
        if self.target is not None and not np.all(stderr <= self.target):
            worst = _accuracy.largest(stderr)
            _accuracy.warn(
                f"the standard error is still {worst:.2g} at the cap of paths = {self.versions * draws}, "
                f"where stderr = {self.target:g} was asked for",
                math.inf if heavy.any() else worst,
            )

    def outcome(self, job: Job) -> Outcome:
        totals = _Totals(job, streaming.seed_from(self.rng), self.sobol)
        samples, *bias_terms = totals.tallies
        total = self.draws if self.target is None else min(FIRST_STAGE, self.draws)
        with (
            ProgressBar(self.progress, self.versions * total, "paths") as bar,
            self._pool(job, totals.seed, self.draws) as pool,
        ):
            while totals.draws < total:
                bar.total = self.versions * total
                for parts in pool.results(self._tasks(job, totals.draws, total)):
                    for part in parts:
                        totals.add(part)
                        bar.update(self.versions * totals.draws)
                regression = samples.regression(part.known_means)
                value, stderr = samples.result(regression)
                weights = samples.pooled(regression)
                widened, doubts = totals.widened(stderr, weights)
                total = self._next_total(totals.draws, widened, not stderr.all())

        # A sum that is many times the largest possible sample is carried by many of them, whatever their tail.
        is_shared = totals.draws * np.abs(value) > SHARING_DRAWS * job.bound
        self._warn(widened, doubts.heavy & ~is_shared, totals.draws)
        result = Estimate(_checks.unwrap(value), _checks.unwrap(widened), self.versions * totals.draws)
        if isinstance(samples, SobolTally):
            result._with(_freedom=max(len(samples.groups) - 1, 1))
        terms = [tally.result(regression) for tally in bias_terms]
        if terms:
            bias, noise = _bias(*terms)
            result._with(_bias=_checks.unwrap(bias), _bias_stderr=_checks.unwrap(noise))
        return Outcome(result, totals.seed, weights, bool(terms) and _is_unsettled(widened, *terms))

    def estimate(self, job: Job) -> Estimate:
        return self.outcome(job).estimate

    def bias(self, job: Job, draws: int, of: Outcome) -> tuple[Array, Array]:
        """The bias that another job measures in so many draws, under an outcome's controls; and its noise."""
        totals = _Totals(job, of.seed, self.sobol)
        with self._pool(job, of.seed, draws) as pool:
            for parts in pool.results(self._tasks(job, 0, draws)):
                for part in parts:
                    totals.add(part)
        return totals.tallies[1].result(totals.tallies[1].fixed(of.weights))


def _on_normals(
    function: Callable[[Array], Samples], count: int, paths: PathNumbers, stretch: float = 1.0
) -> list[Samples]:
    drawn = normals(paths.seed, paths.first, 0, paths.count * count).reshape(paths.count, count)
    drawn[:, : paths.sobol.shape[1]] = paths.sobol
    return [function(stretch * drawn)]


def over_normals(function: Callable[[Array], Samples], count: int, run: Run) -> Estimate:
    """The mean of a function of rows of `count` standard normals, of which the first matter the most."""
    dimensions = min(count, sobol.MAX_DIMENSIONS) if run.sobol else 0
    return run.estimate(Job(partial(_on_normals, function, count), streaming.block_size(count), dimensions))
