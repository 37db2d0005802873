"""Monte-Carlo on the paths of a process. Memory does not grow with the number of paths."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart._core import kernels as core_kernels
from vwishart._core import transform as core
from vwishart._gaussian import Gaussian
from vwishart._progress import Progress
from vwishart._types import Array, Seed
from vwishart.curves import CurveLike
from vwishart.simulation import estimate, streaming
from vwishart.simulation.estimate import Estimate
from vwishart.simulation.paths import Blocks, Sampler

MAX_STEPS = 2**24 - 1


def check_process(X: object) -> Gaussian:
    return _checks.instance("X", X, Gaussian, "a VolterraWishart or a QuadraticGaussian")


def uniform_grid(X: Gaussian, t: float, T: float, steps: int) -> Array:
    t, T, steps = _checks.real("t", t), _checks.real("T", T), _checks.integer("steps", steps, 1, MAX_STEPS)
    core.check_interval(X._handle, t, T)
    return np.linspace(t, T, steps + 1) if t < T else np.array([t])


def _laplace_samples(
    source: Blocks,
    seed: int,
    root: Array,
    quadrature: Array,
    multiples: Array,
    antithetic: bool,
    mean: float | None,
    first: int,
    end: int,
) -> tuple[Array, Array | None]:
    integrals = source.plan.integrals(source.mean, root, quadrature, seed, first, end - first)
    integrals = integrals[:, : 1 + antithetic].reshape(end - first, -1, *(1,) * multiples.ndim)
    return np.exp(-multiples * integrals).mean(axis=1), None if mean is None else integrals.mean(axis=1) - mean


def monte_carlo_laplace(
    X: Gaussian,
    w: ArrayLike,
    T: float,
    *,
    paths: int,
    steps: int,
    t: float = 0.0,
    forward: CurveLike | None = None,
    antithetic: bool = False,
    control: bool = False,
    scheme: str = "exact",
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Estimate:
    """E[exp(−∫ₜᵀ tr(w XXᵀ) ds) | F_t] by the trapezoidal rule on `steps` equal steps.

    For d = 1, `w` may be an array, whose entries share the paths. `antithetic` pairs each path with its mirror
    image about the mean, which helps only if the mean is not 0. `control` uses the integral itself, whose mean
    is known, as a control variate. One seed gives the same bits for any `workers` and any `executor`.
    """
    times = uniform_grid(check_process(X), t, T, steps)
    multiples = _checks.non_negative("w", w) if X.d == 1 else np.array(1.0)
    root = np.ascontiguousarray(core.root(_checks.weight("w", 1.0 if X.d == 1 else w, X.d)))
    source = Sampler(X, times, t, forward, scheme).blocks()
    quadrature = np.convolve(np.diff(times), [0.5, 0.5]) if len(times) > 1 else np.zeros(1)
    mean = None
    if control:
        if scheme != "exact":
            raise ValueError(f"control needs scheme='exact', whose mean is known, got {scheme!r}")
        variances, _ = core_kernels.covariances(X._handle, times[0], times, times)
        squares = X.m * np.einsum("ra,iab,rb->i", root, variances, root) + np.sum(
            (root @ source.mean) ** 2, (1, 2)
        )
        mean = float(quadrature @ squares)
    seed, antithetic = streaming.seed_from(rng), bool(antithetic)
    samples = partial(_laplace_samples, source, seed, root, quadrature, multiples, antithetic, mean)
    block = estimate.block_size(max(source.mean.size, 8 * multiples.size))
    return estimate.stream(samples, block, paths, antithetic, workers, executor, progress)


Function = Callable[[Array], ArrayLike]


def function_samples(
    name: str, function: Function, control: tuple[Function, Array] | None, versions: list[Array]
) -> tuple[Array, Array | None]:
    """A user's function and centred control, averaged over a block's versions: itself and perhaps its mirror."""
    for block in versions:
        block.flags.writeable = False

    def average(label: str, f: Function) -> Array:
        values = [estimate.checked_samples(label, f(block), len(block)) for block in versions]
        return np.asarray(np.mean(values, axis=0))

    samples = average(name, function)
    if control is None:
        return samples, None
    controls = average("control", control[0]) - control[1]
    return samples, controls.reshape(controls.shape + (1,) * (samples.ndim - controls.ndim))


def check_functions(
    name: str, function: Function, control: tuple[Function, ArrayLike] | None
) -> tuple[Function, Array] | None:
    if not callable(function):
        raise TypeError(f"{name} must be a function of a block of paths, got {function!r:.80}")
    if control is None:
        return None
    if not (isinstance(control, tuple) and len(control) == 2 and callable(control[0])):
        raise TypeError(f"control must be a pair (function, its exact mean), got {control!r:.80}")
    return control[0], _checks.array("the mean of control", control[1])


def _path_samples(
    source: Blocks,
    seed: int,
    function: Function,
    control: tuple[Function, Array] | None,
    antithetic: bool,
    first: int,
    end: int,
) -> tuple[Array, Array | None]:
    values = source.values(seed, first, end)
    versions = [values, 2 * source.mean - values] if antithetic else [values]
    return function_samples("function", function, control, [_checks.squeeze(block) for block in versions])


def monte_carlo(
    X: Gaussian,
    function: Function,
    times: ArrayLike,
    *,
    paths: int,
    t: float = 0.0,
    forward: CurveLike | None = None,
    antithetic: bool = False,
    control: tuple[Function, ArrayLike] | None = None,
    scheme: str = "exact",
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Estimate:
    """The mean of `function`, which maps a read-only block of paths at `times` to a value or array for each.

    Blocks are shaped as by `simulate`. `control` is a second such function with its exact mean.
    """
    checked = check_functions("function", function, control)
    source = Sampler(check_process(X), times, t, forward, scheme).blocks()
    samples = partial(_path_samples, source, streaming.seed_from(rng), function, checked, bool(antithetic))
    return estimate.stream(samples, source.size, paths, bool(antithetic), workers, executor, progress)
