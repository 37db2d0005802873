"""Drawing paths of X on a grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks, _transform
from vwishart._core import riccati as core_riccati
from vwishart._core import transform as core
from vwishart._core.base import COVARIANCE_RTOL
from vwishart._core.simulation import PathNumbers, SamplerHandle
from vwishart._gaussian import Gaussian
from vwishart._types import Array, Seed
from vwishart.curves import BoundCurve, Curve, CurveLike
from vwishart.simulation import streaming
from vwishart.simulation._documentation import with_shared_arguments

MAX_STEPS = 2**24 - 1
SAMPLES_IN_A_STEP = 16  # which place a jump well enough for a bias that is promised to a factor of two
# Conventions for a jump: its share of all that a curve moves in the step, and of the curve's largest value.
JUMP_SHARE, LEAST_JUMP = 0.3, 0.01
MOST_AVERAGED_STEPS = 2**16  # beyond which a jump's delay is under any run's noise


@dataclass(frozen=True, eq=False)
class Paths:
    """Paths of X with what drove them, from `VolterraWishart.simulate_joint`.

    The arrays of paths end in the axes (d, m), or (states, m), unless d = m = 1. Those not asked for are None.

    Parameters
    ----------
    times : ndarray, shape (n,)
        The times, in years.
    values : ndarray, shape (paths, n, ...)
        X at those times.
    increments : ndarray, shape (paths, n, ...), or None
        W's step up to each time, from the time before or from t.
    states : ndarray, shape (paths, n, states, ...), or None
        The factor states of `RiccatiSolution`.
    tenors : ndarray, shape (k,), or None
        The distances ahead at which the forward curves are given, in years.
    forwards : ndarray, shape (paths, n, k, ...), or None
        The forward curve g_r(r + tenor) at each time r.
    error : float
        The largest share of a variance that the scheme leaves out, which is 0 when it is exact.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.3), 0.2)
    >>> drawn = X.simulate_joint([0.25, 0.5], 100, tenors=[0, 0.1, 1], rng=0)
    >>> drawn.values.shape, drawn.forwards.shape
    ((100, 2), (100, 2, 3))
    """

    times: Array
    values: Array
    increments: Array | None
    states: Array | None
    tenors: Array | None
    forwards: Array | None
    error: float

    def forward_curve(self, index: int) -> Curve:
        """Give the forward curves at one of the times, to pass as `forward`.

        Parameters
        ----------
        index : int
            The place of that time in `times`.

        Returns
        -------
        Curve
            A batch with one scenario for each path, linear between the tenors.

        Raises
        ------
        ValueError
            If no tenors were simulated.

        Examples
        --------
        >>> import vwishart as vw
        >>> X = vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.3), 0.2)
        >>> drawn = X.simulate_joint([0.5], 3, tenors=[0, 0.1, 1], rng=0)
        >>> X.laplace(1.0, T=1.5, t=0.5, forward=drawn.forward_curve(0)).shape
        (3,)
        """
        if self.forwards is None or self.tenors is None:
            raise ValueError("forward curves were not simulated: pass tenors")
        return Curve(self.times[index] + self.tenors, self.forwards[:, index], axis=1)


def is_hybrid(scheme: str) -> bool:
    return _checks.choice("scheme", scheme, "exact", "hybrid") == "hybrid"


def uniform_grid(X: Gaussian, t: float, T: float, steps: int) -> Array:
    """Equal steps from t to T, or t alone if that is T."""
    t, T, steps = _transform.start_time(t), _checks.real("T", T), _checks.integer("steps", steps, 1, MAX_STEPS)
    T = float(_checks.not_before(np.asarray(T), t))
    core.check_interval(X._handle, t, T)
    T = min(T, X._handle.horizon)
    return np.linspace(t, T, steps + 1) if t < T else np.array([t])


def step_averages(curve: BoundCurve, times: Array) -> Array | None:
    """The average of x·|x| over each of the equal steps, flat, as the bias needs it; or None if it does not."""
    steps = len(times) - 1
    if curve.constant is not None or not 1 < steps <= MOST_AVERAGED_STEPS:
        return None
    midpoints = np.linspace(times[0], times[-1], 2 * SAMPLES_IN_A_STEP * steps + 1)[1::2]
    values = curve.at(midpoints).reshape(steps, SAMPLES_IN_A_STEP, -1)
    return _checks.flat(np.mean(values * np.abs(values), axis=1))


def jumps_within_a_step(curve: BoundCurve, times: Array) -> bool:
    """Whether a scalar curve makes most of some step's move at once, by enough to matter."""
    steps = len(times) - 1
    if curve.constant is not None or steps > MOST_AVERAGED_STEPS:
        return False
    values = curve.at(np.linspace(times[0], times[-1], SAMPLES_IN_A_STEP * steps + 1)).ravel()
    moves = np.abs(np.diff(values)).reshape(steps, SAMPLES_IN_A_STEP)
    largest = moves.max(axis=1)
    return bool(np.any((largest > JUMP_SHARE * moves.sum(axis=1)) & (largest > LEAST_JUMP * np.abs(values).max())))


class PathGrid:
    """A process from some state on, at checked times."""

    def __init__(self, process: Gaussian, times: ArrayLike, t: float, forward: CurveLike | None) -> None:
        self.process, self.t, self.given = process, _transform.start_time(t), _checks.increasing("times", times)
        self.curve = process._forward(self.t, forward).single()
        self.times = _checks.not_after(_checks.not_before(self.given, self.t), process._handle.horizon)
        _checks.require("times", self.times, self.times >= self.t, f"at least t = {self.t}")
        _checks.check_size("a path", len(self.times), process.d, process.m)

    def mean(self, tenors: Array | None = None) -> Array:
        """Of shape (times × points, d, m). The points of each time are itself, and then each tenor beyond it."""
        points = self.times if tenors is None else (self.times[:, None] + np.append(0.0, tenors)).ravel()
        return np.ascontiguousarray(self.curve.at(points)[0])

    def sampler(
        self, scheme: str, sobol: bool = False, tenors: Array | None = None, **extras: bool
    ) -> SamplerHandle:
        X = self.process
        return SamplerHandle.build(
            X._handle,
            self.t,
            self.times,
            tenors,
            hybrid=is_hybrid(scheme),
            sobol_columns=X.m if sobol else 0,
            **extras,
        )


@with_shared_arguments
def simulate(
    self: Gaussian,
    times: ArrayLike,
    paths: int,
    *,
    rng: Seed = None,
    workers: int | None = None,
    t: float = 0.0,
    forward: CurveLike | None = None,
    scheme: str = "exact",
) -> Array:
    """Draw paths of X.

    Path number i depends on the seed and on i alone.

    Parameters
    ----------
    times : array_like, shape (n,)
        Strictly increasing times from t on, in years.
    paths : int
        The number of paths.
    {rng}
    {state}
    {scheme}

    Returns
    -------
    ndarray, shape (paths, n) or (paths, n, d, m)
        X at the times. The last two axes are there unless both are 1.

    Warns
    -----
    {path_warnings}

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.FractionalBrownian(0.1))
    >>> paths = X.simulate([0.5, 1.0], 100_000, rng=0)
    >>> paths.shape, round(float(paths[:, 1].var()), 1)
    ((100000, 2), 1.0)
    """
    return simulate_joint(
        self, times, paths, increments=False, rng=rng, workers=workers, t=t, forward=forward, scheme=scheme
    ).values


@with_shared_arguments
def simulate_joint(
    self: Gaussian,
    times: ArrayLike,
    paths: int,
    *,
    increments: bool = True,
    states: bool = False,
    tenors: ArrayLike | None = None,
    rng: Seed = None,
    workers: int | None = None,
    t: float = 0.0,
    forward: CurveLike | None = None,
    scheme: str = "exact",
) -> Paths:
    """Draw paths of X jointly with W's steps, its factor states, and its forward curves.

    Asking for states or forward curves changes neither X nor W's steps. Without those steps, X is that of
    `simulate`. With them it has the same law, but other draws.

    Parameters
    ----------
    times : array_like, shape (n,)
        Strictly increasing times from t on, in years.
    paths : int
        The number of paths.
    increments : bool, default True
        Whether to give W's step up to each time.
    states : bool, default False
        Whether to give the states of a kernel that has finitely many.
    tenors : array_like, shape (k,), optional
        Increasing distances ahead, in years, at which to give the forward curve of each time.
    {rng}
    {state}
    {scheme}

    Returns
    -------
    Paths
        The values of X, and what was asked for beside them.

    Raises
    ------
    ValueError
        If `states` are asked of a kernel that has infinitely many, or `tenors` of the hybrid scheme.

    Warns
    -----
    {path_warnings}

    Examples
    --------
    >>> import vwishart as vw
    >>> drawn = vw.VolterraWishart(vw.Constant()).simulate_joint([0.5, 1.0], 3, rng=0)
    >>> bool(abs(drawn.increments.sum(axis=1) - drawn.values[:, -1]).max() < 1e-7)
    True
    """
    grid, increments, states = PathGrid(self, times, t, forward), bool(increments), bool(states)
    d, m, n = self.d, self.m, len(grid.times)
    ahead = None if tenors is None else _checked_tenors(grid, tenors)
    if is_hybrid(scheme) and ahead is not None:
        raise ValueError("scheme must be 'exact' when forward curves are simulated, got 'hybrid'")
    width = _count_states(self) if states else 0
    points = 1 if ahead is None else 1 + len(ahead)
    paths, threads = _checks.integer("paths", paths, 0, _checks.MAX_ENTRIES), streaming.threads(workers)
    _checks.check_size("the result of paths and times", paths, n, max(width, d * points), m)

    seed, error = streaming.seed_from(rng), 0.0
    values, curves = np.empty((paths, n, d, m)), np.empty((paths, n, points - 1, d, m))
    steps = np.empty((paths, n, d, m)) if increments else None
    tracked: Array | None = np.zeros((paths, n, width, m)) if states else None
    if values.size:
        sampler, mean = grid.sampler(scheme, tenors=ahead, increments=increments, states=states), grid.mean(ahead)
        error = sampler.lost_share

        def draw(first: int, end: int) -> None:
            extras = (None if extra is None else extra[first:end] for extra in (steps, tracked))
            block = values[first:end] if points == 1 else np.empty((end - first, n, points, d, m))
            sampler.draw(mean, PathNumbers(seed, first, end - first), block, *extras)
            if points > 1:
                values[first:end], curves[first:end] = block[:, :, 0], block[:, :, 1:]

        streaming.fill(draw, paths, streaming.block_size(mean.size), threads)
        if not sampler.covariance_error <= COVARIANCE_RTOL:
            _accuracy.check_covariance(sampler.covariance_error, _accuracy.largest(np.abs(values - grid.mean())))

    if tracked is not None and d == m == 1:
        tracked = tracked[..., 0]
    return Paths(
        times=grid.given.copy(),
        values=_checks.squeeze(values),
        increments=None if steps is None else _checks.squeeze(steps),
        states=tracked,
        tenors=None if ahead is None else ahead.copy(),
        forwards=None if ahead is None else _checks.squeeze(curves),
        error=error,
    )


def _checked_tenors(grid: PathGrid, tenors: ArrayLike) -> Array:
    ahead = _checks.time("tenors", _checks.increasing("tenors", tenors))
    core.check_interval(grid.process._handle, grid.t, grid.times.max(initial=grid.t) + ahead.max(initial=0))
    return ahead


def _count_states(X: Gaussian) -> int:
    if core_riccati.markov_class(X._handle) != "finite":
        raise ValueError("states needs a kernel with finitely many: see approximate_by_exponentials")
    return int(core_riccati.count_states(X._handle, 0))
