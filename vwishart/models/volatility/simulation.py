"""Members of `SteinStein` and `MultiFactor`: simulated prices, and Monte-Carlo on them."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart._core.model_paths import AssetHandle
from vwishart._progress import Progress
from vwishart._types import Array, Seed
from vwishart.models.volatility.asset_runs import AssetRun
from vwishart.models.volatility.assets import AssetPaths, Assets, Options, check_request, planning
from vwishart.process import VolterraWishart
from vwishart.simulation._documentation import with_shared_arguments
from vwishart.simulation.estimate import Estimate
from vwishart.simulation.paths import jumps_within_a_step, step_averages, uniform_grid
from vwishart.simulation.payoffs import Control, Function, Payoff
from vwishart.simulation.runs import Run

if TYPE_CHECKING:
    from vwishart.models.volatility._factors import OneAsset

MAX_CONTROL_STRIKES = 32  # the regression's work grows as their square


def _assets(self: OneAsset, T: float, steps: int, forward: float, options: Options) -> Assets:
    start = _checks.positive("forward", _checks.real("forward", forward))
    factors = []
    for factor in self._factors:
        times = uniform_grid(VolterraWishart(factor.kernel), 0.0, T, steps)
        x0 = _checks.flat(factor._x0.at(times))
        averages = step_averages(factor._x0, times) if options["coarse"] else None
        numbers = factor.theta, factor.kappa, factor.nu, factor.rho, factor.degrees
        factors.append((factor.kernel._handle, x0, averages, *numbers))
    return Assets(AssetHandle.one_asset(factors, times[-1], len(times) - 1, options), times, start.reshape(1))


def _asset_run(
    self: OneAsset, T: float, steps: int, forward: float, scheme: str, run: Run, bias: bool
) -> AssetRun:
    def is_erratic(times: Array) -> bool:
        return any(factor.kappa != 0 and jumps_within_a_step(factor._x0, times) for factor in self._factors)

    def plan(count: int, options: Options) -> Assets:
        return _assets(self, T, count, forward, options)

    return AssetRun(plan, steps, scheme, run, bias, is_erratic)


@with_shared_arguments
def simulate(
    self: OneAsset,
    T: float,
    *,
    paths: int,
    steps: int,
    forward: float = 1.0,
    scheme: str = "exact",
    rng: Seed = None,
    workers: int | None = None,
) -> AssetPaths:
    """Draw paths of the forward price and its volatility.

    The noise of X is exact, its drift is integrated with X linear on each step, and log S takes Euler steps. A
    fraction of `degrees` is a square-root variance, stepped by Andersen's quadratic-exponential scheme. The
    price is a martingale on any grid.

    Parameters
    ----------
    T : float
        The last time, in years.
    paths : int
        The number of paths.
    steps : int
        The number of equal steps from 0 to T.
    forward : float, default 1
        The forward price at time 0.
    {scheme}
    {rng}

    Returns
    -------
    AssetPaths
        Prices and volatilities of shape (paths, steps + 1).

    Raises
    ------
    ValueError
        If a positive `kappa` or `rho` needs more steps.

    Warns
    -----
    {path_warnings}

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.SteinStein(vw.RiemannLiouville(0.1), 0.2, 0.1, -0.5, 0.2, -0.7)
    >>> prices = model.simulate(1.0, paths=20_000, steps=50, forward=100.0, rng=0).prices
    >>> prices.shape, round(float(prices[:, -1].mean()), -1)
    ((20000, 51), 100.0)
    """
    check_request(paths, steps)
    one_square = len(self._factors) == 1 and self._factors[0].degrees == 1
    return _assets(self, T, steps, forward, planning(scheme)).simulate(paths, rng, workers, as_matrices=one_square)


@with_shared_arguments
def monte_carlo(
    self: OneAsset,
    payoff: Function,
    T: float,
    *,
    paths: int | None = None,
    steps: int,
    forward: float = 1.0,
    antithetic: bool = False,
    control: Control | None = None,
    scheme: str = "exact",
    bias: bool = True,
    sampling: str = "random",
    stderr: float | None = None,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Estimate:
    """Estimate the mean of a payoff on the whole path of the forward price.

    With Sobol points the payoff is also regressed on martingales whose means are exact on the grid. For a payoff
    on the final price alone, `european` reaches the same error sooner still.

    Parameters
    ----------
    payoff : callable
        Maps a read-only block of prices, of shape (paths, steps + 1), to a number or an array for each path.
    T : float
        The last time, in years.
    {paths}
    steps : int
        The number of equal steps from 0 to T.
    forward : float, default 1
        The forward price at time 0.
    {antithetic}
    control : tuple of (callable, array_like), optional
        A second such function and its exact mean, to use as a control variate.
    {scheme}
    {bias}
    {run}

    Returns
    -------
    Estimate
        Undiscounted. Its `bias` is that of the steps of the volatility, for a payoff on these same times.

    Warns
    -----
    {asset_warnings}

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.SteinStein(vw.RiemannLiouville(0.1), 0.2, 0.1, -0.5, 0.2, -0.7)
    >>> def asian(prices):
    ...     return (prices.mean(axis=1) - 100).clip(0)
    >>> result = model.monte_carlo(asian, 1.0, paths=20_000, steps=50, forward=100.0, rng=0)
    >>> bool(5 < result.value < model.price(100, 1.0, 100))
    True
    """
    checked = Payoff.checked("payoff", payoff, control)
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
    return _asset_run(self, T, steps, forward, scheme, run, bias).monte_carlo(checked)


def _call(strike: float, prices: Array) -> Array:
    return np.maximum(prices - strike, 0)


@with_shared_arguments
def european(
    self: OneAsset,
    payoff: Function,
    T: float,
    *,
    paths: int | None = None,
    steps: int,
    forward: float = 1.0,
    antithetic: bool = False,
    control_strikes: ArrayLike = (),
    scheme: str = "exact",
    bias: bool = True,
    sampling: str = "random",
    stderr: float | None = None,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Estimate:
    """Estimate the mean of a payoff on the final price, with the independent noise integrated out.

    Only the volatility's noise is sampled. The final price and two martingales of that noise are control variates.

    Parameters
    ----------
    payoff : callable
        Maps a read-only vector of final prices to a number or an array for each.
    T : float
        The expiry, in years.
    {paths}
    steps : int
        The number of equal steps from 0 to T.
    forward : float, default 1
        The forward price at time 0.
    {antithetic}
    control_strikes : array_like, shape (k,), optional
        The strikes of up to 32 calls that serve as further controls. The transform prices them, so they take away
        bias as well as noise.
    {scheme}
    {bias}
    {run}

    Returns
    -------
    Estimate
        Undiscounted, and shaped as the payoff of one price.

    Warns
    -----
    {asset_warnings}

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.SteinStein(vw.RiemannLiouville(0.1), 0.2, 0.1, -0.5, 0.2, -0.7)
    >>> result = model.european(lambda S: (S - 100).clip(0), 1.0, paths=8192, steps=100, forward=100.0, rng=0)
    >>> bool(abs(result.value - result.bias - model.price(100, 1.0, 100)) < 0.2)
    True
    """
    checked = Payoff.checked("payoff", payoff, None)
    strikes = _checks.positive("control_strikes", control_strikes).ravel()
    _checks.integer("the number of control_strikes", len(strikes), 0, MAX_CONTROL_STRIKES)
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
    asset_run = _asset_run(self, T, steps, forward, scheme, run, bias)
    checked = checked.with_controls((np.asarray, forward))
    if len(strikes):
        prices = np.asarray(self.price(strikes, T, forward))
        calls = [(partial(_call, strike), price) for strike, price in zip(strikes, prices, strict=True)]
        checked = checked.with_controls(*calls)
    return asset_run.european(checked, np.ones(1))
