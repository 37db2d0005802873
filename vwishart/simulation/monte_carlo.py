"""Monte-Carlo on the paths of a process. Memory does not grow with the number of paths."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core import kernels as core_kernels
from vwishart._core import transform as core
from vwishart._core.simulation import PathNumbers, SamplerHandle
from vwishart._gaussian import Gaussian
from vwishart._progress import Progress
from vwishart._types import Array, Seed
from vwishart.curves import CurveLike
from vwishart.simulation import streaming
from vwishart.simulation._documentation import with_shared_arguments
from vwishart.simulation.estimate import Estimate
from vwishart.simulation.laplace_bias import laplace_bias, trapezoid_weights
from vwishart.simulation.paths import PathGrid, is_hybrid, uniform_grid
from vwishart.simulation.payoffs import Control, Function, Payoff
from vwishart.simulation.runs import Job, Run, Samples

# The most that exp(−x) moves for a relative change of 1 in x, and so for one in the covariance.
LAPLACE_SCALE = 1 / np.e


def _checked_process(X: object) -> Gaussian:
    return _checks.instance("X", X, Gaussian, "a VolterraWishart or a QuadraticGaussian")


@dataclass(frozen=True, eq=False)
class _LaplaceSamples:
    """exp(−multiple·Σ quadrature·|root·X|²), with the sum as control if its mean is given."""

    sampler: SamplerHandle
    mean: Array
    root: Array
    quadrature: Array
    multiples: Array
    versions: int
    expected_integral: float | None

    def __call__(self, paths: PathNumbers, stretch: float = 1.0) -> list[Samples]:
        both = self.sampler.integrals(self.mean / stretch, paths, stretch * self.root, self.quadrature)
        integrals = both[:, : self.versions]
        values = np.exp(-np.multiply.outer(integrals, self.multiples)).mean(axis=1)
        if self.expected_integral is None:
            return [Samples(values)]
        return [Samples(values, [(integrals.mean(axis=1), self.expected_integral)])]


def _expected_integral(grid: PathGrid, mean: Array, root: Array) -> float:
    X = grid.process
    variances, error = core_kernels.covariances(X._handle, grid.t, grid.times, grid.times)
    _accuracy.check_covariance(error, LAPLACE_SCALE)
    squares = X.m * np.einsum("ra,iab,rb->i", root, variances, root) + np.sum((root @ mean) ** 2, (1, 2))
    return float(trapezoid_weights(grid.times) @ squares)


@with_shared_arguments
def monte_carlo_laplace(
    X: Gaussian,
    w: ArrayLike,
    T: float,
    *,
    paths: int | None = None,
    steps: int,
    t: float = 0.0,
    forward: CurveLike | None = None,
    antithetic: bool = False,
    control: bool = False,
    scheme: str = "exact",
    sampling: str = "random",
    stderr: float | None = None,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Estimate:
    """Estimate E[exp(−∫ₜᵀ tr(w XXᵀ) ds) | F_t] from paths, by the trapezoidal rule.

    Parameters
    ----------
    X : VolterraWishart or QuadraticGaussian
        The process.
    w : array_like
        A number or a positive semidefinite d × d matrix. For d = 1, an array of numbers that share the paths.
    T : float
        The end of the interval, in years.
    {paths}
    steps : int
        The number of equal steps from t to T.
    {state}
    {antithetic}
    control : bool, default False
        Whether to use the integral itself, whose mean is known, as a control variate.
    {scheme}
    {run}

    Returns
    -------
    Estimate
        Shaped as `w` for d = 1. Its `bias` is exact up to 4096 ÷ d steps, and extrapolated beyond.

    Raises
    ------
    ValueError
        If `control` is combined with the hybrid scheme, under which that mean is not known.

    Warns
    -----
    {run_warnings}

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.FractionalBrownian(0.1))
    >>> result = vw.monte_carlo_laplace(X, 1.0, T=1.0, stderr=1e-4, steps=100, sampling="sobol", rng=0)
    >>> bool(abs(result.value - result.bias - X.laplace(1.0, T=1.0)) < 4e-4)
    True
    """
    grid = PathGrid(X, uniform_grid(_checked_process(X), t, T, steps), t, forward)
    multiples = _checks.owned(_checks.non_negative("w", w) if X.d == 1 else 1.0)
    weight = _checks.weight("w", 1.0 if X.d == 1 else w, X.d)
    root = np.ascontiguousarray(core.root(weight))
    if control and is_hybrid(scheme):
        raise ValueError(f"control needs scheme='exact', whose mean is known, got {scheme!r}")
    run = Run(
        paths=paths,
        stderr=stderr,
        sampling=sampling,
        antithetic=antithetic,
        rng=rng,
        workers=workers,
        executor=executor,
        progress=progress,
    )
    sampler, mean = grid.sampler(scheme, run.sobol), grid.mean()
    _accuracy.check_covariance(sampler.covariance_error, LAPLACE_SCALE)
    expected = _expected_integral(grid, mean, root) if control else None
    samples = _LaplaceSamples(
        sampler, mean, root, trapezoid_weights(grid.times), multiples, run.versions, expected
    )
    # No path is stored, so a block can be longer than others.
    block = streaming.block_size(max(mean.size // 2, 4 * multiples.size))
    result = run.estimate(Job(samples, block, sampler.sobol_dimensions, bound=1.0))
    bias = partial(
        laplace_bias, grid, np.multiply.outer(multiples, weight), sampler.lost_covariance, result.stderr
    )
    return result._with(_bias=bias, _bias_stderr=_checks.unwrap(np.zeros(multiples.shape)))


def _path_samples(
    sampler: SamplerHandle, mean: Array, payoff: Payoff, versions: int, paths: PathNumbers, stretch: float = 1.0
) -> list[Samples]:
    values = np.empty((paths.count, *mean.shape))
    sampler.draw(mean, paths, values)
    if stretch != 1:
        values = mean + stretch * (values - mean)
    blocks = [values] if versions == 1 else [values, 2 * mean - values]
    return [payoff.on_paths([_checks.squeeze(block) for block in blocks])]


@with_shared_arguments
def monte_carlo(
    X: Gaussian,
    function: Function,
    times: ArrayLike,
    *,
    paths: int | None = None,
    t: float = 0.0,
    forward: CurveLike | None = None,
    antithetic: bool = False,
    control: Control | None = None,
    scheme: str = "exact",
    sampling: str = "random",
    stderr: float | None = None,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Estimate:
    """Estimate the mean of a function of the paths of X.

    Parameters
    ----------
    X : VolterraWishart or QuadraticGaussian
        The process.
    function : callable
        Maps a read-only block of paths, shaped as by `simulate`, to a number or an array for each path.
    times : array_like, shape (n,)
        Strictly increasing times from t on, in years.
    {paths}
    {state}
    {antithetic}
    control : tuple of (callable, array_like), optional
        A second such function and its exact mean, to use as a control variate.
    {scheme}
    {run}

    Returns
    -------
    Estimate
        Shaped as one path's value. Its `bias` is None, since the times are part of the function.

    Warns
    -----
    {run_warnings}

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.FractionalBrownian(0.3))
    >>> result = vw.monte_carlo(X, lambda x: x[:, -1] ** 2, [0.5, 1.0], paths=4096, sampling="sobol", rng=0)
    >>> round(result.value, 1)
    1.0
    """
    payoff = Payoff.checked("function", function, control)
    grid = PathGrid(_checked_process(X), times, t, forward)
    run = Run(
        paths=paths,
        stderr=stderr,
        sampling=sampling,
        antithetic=antithetic,
        rng=rng,
        workers=workers,
        executor=executor,
        progress=progress,
    )
    sampler, mean = grid.sampler(scheme, run.sobol), grid.mean()
    _accuracy.check_covariance(sampler.covariance_error)
    samples = partial(_path_samples, sampler, mean, payoff, run.versions)
    return run.estimate(Job(samples, streaming.block_size(mean.size), sampler.sobol_dimensions))
