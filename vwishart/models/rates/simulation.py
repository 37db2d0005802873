"""Simulated short rates and yield curves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks, _transform
from vwishart._core.base import COVARIANCE_RTOL
from vwishart._core.model_paths import YIELD_TOLERANCE, YieldHandle
from vwishart._core.simulation import PathNumbers
from vwishart._types import Array, Seed
from vwishart.curves import CurveLike
from vwishart.simulation import streaming
from vwishart.simulation._documentation import with_shared_arguments
from vwishart.simulation.paths import PathGrid

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate

# Where each path takes its own transforms, a block shares their factorisations, and so is this many times longer.
LONGER_BLOCKS = 32
# Of the time since the first date. Derived: two integrals that are each good to 1e-8 then leave 1e-5 of their gap.
SHORT_TENOR = 2e-3


@dataclass(frozen=True, eq=False)
class RatePaths:
    """Simulated rates, from `QuadraticShortRate.simulate`.

    Parameters
    ----------
    times : ndarray, shape (n,)
        The times, in years.
    short_rates : ndarray, shape (paths, n)
        The short rate at each time.
    discount_factors : ndarray, shape (paths, n)
        From the first time to each, with the trapezoidal rule for the random part of the rate.
    tenors : ndarray, shape (k,), or None
        The times to maturity of the yields, in years.
    yields : ndarray, shape (paths, n, k), or None
        Continuously compounded zero rates.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.QuadraticShortRate(vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.03), 0.15), 1.0)
    >>> drawn = model.simulate([0.0, 0.5, 1.0], 20, tenors=[1, 10], rng=0)
    >>> drawn.short_rates.shape, drawn.yields.shape
    ((20, 3), (20, 3, 2))
    """

    times: Array
    short_rates: Array
    discount_factors: Array
    tenors: Array | None
    yields: Array | None


def _with_transforms(
    grid: PathGrid, Q: Array, tenors: Array, paths: int, rng: Seed, threads: int
) -> tuple[Array, Array]:
    """X, of shape (paths, times, d, m), and log L over each tenor, of shape (paths, times, tenors)."""
    X, n = grid.process, len(grid.times)
    ends = _transform.horizons(X._handle, grid.t, grid.times[[0, -1], None] + tenors)
    mean = _transform.curve_for(grid.curve, grid.t, ends)
    handle = YieldHandle(X._handle, Q, mean, grid.t, grid.times, tenors, paths)
    deviations, logs = np.empty((paths, n, X.d, X.m)), np.empty((paths, n, len(tenors)))
    seed, errors = streaming.seed_from(rng), [0.0]

    def draw(first: int, end: int) -> None:
        errors.append(handle.fill(PathNumbers(seed, first, end - first), deviations[first:end], logs[first:end]))

    numbers = n * handle.points * X.d
    block = streaming.block_size(numbers * X.m if handle.by_forms else numbers // LONGER_BLOCKS)
    streaming.fill(draw, paths, block, threads)
    if not (handle.covariance_error <= COVARIANCE_RTOL and max(errors) <= YIELD_TOLERANCE):
        largest_yield = _accuracy.largest(np.abs(logs) / tenors)  # of the part that is not the shift
        _accuracy.check_covariance(handle.covariance_error, largest_yield)
        _accuracy.check(
            "the simulated yields",
            1.0,
            max(errors),
            YIELD_TOLERANCE,
            result_errors=lambda: max(errors) * largest_yield,
        )
    return deviations + grid.mean(), logs


def _shift_integrals(self: QuadraticShortRate, dates: Array, tenors: Array) -> tuple[Array, Array]:
    """From the first date to each, and from each date over each tenor."""
    if not len(dates):
        return np.empty(0), np.empty((0, len(tenors)))
    from_first = self._shift.integral(dates[0], dates[:, None] + np.append(0.0, tenors))
    over_tenors = from_first[:, 1:] - from_first[:, :1]
    cancels = tenors < SHORT_TENOR * (dates[:, None] - dates[0])
    for i in np.flatnonzero(cancels.any(axis=1)):
        over_tenors[i, cancels[i]] = self._shift.integral(dates[i], dates[i] + tenors[cancels[i]])
    return from_first[:, 0], over_tenors


@with_shared_arguments
def simulate(
    self: QuadraticShortRate,
    times: ArrayLike,
    paths: int,
    *,
    tenors: ArrayLike | None = None,
    t: float = 0.0,
    forward: CurveLike | None = None,
    rng: Seed = None,
    workers: int | None = None,
) -> RatePaths:
    """Draw short rates, exact in law, and on request the yield curve at each time.

    Asking for yields changes neither the short rates nor the discount factors of a seed.

    Parameters
    ----------
    times : array_like, shape (n,)
        Strictly increasing times from t on, in years.
    paths : int
        The number of paths.
    tenors : array_like, shape (k,), optional
        Positive times to maturity, in years, at which to give yields.
    {state}
    {rng}

    Returns
    -------
    RatePaths
        Short rates, discount factors and yields.

    Warns
    -----
    AccuracyWarning
        If the part of a yield that is not the shift may have a relative error over 1e-5, or the kernel's
        covariance one over 1e-9.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.QuadraticShortRate(vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.03), 0.15), 1.0)
    >>> drawn = model.simulate([0.0, 1.0], 5, tenors=[10.0], rng=0)
    >>> bool(abs(drawn.yields[0, 0, 0] - model.yields(10.0)) < 1e-6)
    True
    """
    X, grid = self.X, PathGrid(self.X, times, t, forward)
    dates, paths = grid.times, _checks.integer("paths", paths, 0, _checks.MAX_ENTRIES)
    spans = np.empty(0) if tenors is None else _checks.positive("tenors", _checks.vector("tenors", tenors)).copy()
    _checks.check_size("the result of paths and times", paths, len(dates), max(len(spans), X.d * X.m))
    if paths and len(dates) and len(spans):
        values, logs = _with_transforms(grid, self.Q, spans, paths, rng, streaming.threads(workers))
    else:
        drawn = X.simulate(dates, paths, t=t, forward=forward, rng=rng, workers=workers)
        values, logs = drawn.reshape(paths, len(dates), X.d, X.m), np.empty((paths, len(dates), len(spans)))

    shift_to_dates, shift_over_tenors = _shift_integrals(self, dates, spans)
    random = np.einsum("piac,ab,pibc->pi", values, self.Q, values)
    integrals = np.zeros_like(random)
    integrals[:, 1:] = np.cumsum(0.5 * (random[:, 1:] + random[:, :-1]) * np.diff(dates), axis=1)
    with np.errstate(over="ignore"):
        short_rates, discount_factors = random + self._shift(dates), np.exp(-integrals - shift_to_dates)
    if not np.isfinite(discount_factors).all():
        raise ValueError(f"the discount factors overflow: the shift integrates to {shift_to_dates.min():g}")
    if tenors is None:
        return RatePaths(grid.given.copy(), short_rates, discount_factors, None, None)
    yields = (shift_over_tenors - logs) / spans
    return RatePaths(grid.given.copy(), short_rates, discount_factors, spans, yields)
