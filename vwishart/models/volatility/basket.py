"""Members of `CovarianceModel`: simulated assets, and options priced on their paths."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core.model_paths import AssetHandle
from vwishart._progress import Progress
from vwishart._types import Array, Seed
from vwishart.curves import CurveLike
from vwishart.models.volatility.asset_runs import AssetRun
from vwishart.models.volatility.assets import AssetPaths, Assets, Options, check_request, planning
from vwishart.models.volatility.basket_payoffs import Basket
from vwishart.simulation._documentation import with_shared_arguments
from vwishart.simulation.estimate import Estimate
from vwishart.simulation.paths import PathGrid, step_averages, uniform_grid
from vwishart.simulation.payoffs import Control, Function, Payoff
from vwishart.simulation.runs import Run

if TYPE_CHECKING:
    from vwishart.models.volatility.covariance import CovarianceModel

# Conventions for telling prices from a state of X: a volatility that no asset has, and a factor by which no
# scenario changes one.
ABSURD_VOLATILITY = 5.0
UNUSUAL_FACTOR = 2.5


def _looks_like_prices(self: CovarianceModel, t: float, forward: CurveLike | None, spot: Array) -> bool:
    """Whether `forward` holds what `price` takes under that name: a positive number for each asset."""
    if forward is None or callable(forward):
        return False
    given = _checks.array("forward", forward)
    if given.shape not in ((), (self.X.d,)) or not np.all(given > 0):
        return False
    own = np.linalg.norm(self.X._mean.at(np.zeros(1))[0].reshape(-1, self.X.d, self.X.m)[0], axis=1)
    ratios = given * np.sqrt(self.X.m) / np.maximum(own, _accuracy.TINY)
    if np.any((given > ABSURD_VOLATILITY) & (ratios > UNUSUAL_FACTOR)):
        return True
    nothing_else_given = t == 0 and np.all(spot == 1)
    return bool(nothing_else_given and np.all(own > 0) and np.any(np.abs(np.log(ratios)) > np.log(UNUSUAL_FACTOR)))


def _assets(
    self: CovarianceModel, t: float, T: float, forward: CurveLike | None, spot: Array, steps: int, options: Options
) -> Assets:
    grid = PathGrid(self.X, uniform_grid(self.X, t, T, steps), t, forward)
    averages = step_averages(grid.curve, grid.times) if options["coarse"] else None
    handle = AssetHandle.several_assets(
        self.X._handle, grid.mean(), averages, self.leverage, self.rho, grid.t, grid.times[-1], options
    )
    return Assets(handle, grid.times, spot)


def _planner(
    self: CovarianceModel, t: float, T: float, forward: CurveLike | None, spot: ArrayLike
) -> Callable[[int, Options], Assets]:
    """The paths from this state, for any number of steps."""
    start, d = _checks.positive("spot", spot), self.X.d
    if start.shape not in ((), (d,)):
        raise ValueError(f"spot must be a number or have shape ({d},), got shape {start.shape}")
    if _looks_like_prices(self, _checks.real("t", t), forward, start):
        _accuracy.warn_of_input(
            f"forward = {np.asarray(forward).tolist()} is read as the mean of the volatility X. Pass the assets' "
            f"prices as spot; or, if X was meant, give forward as a {d} × {self.X.m} matrix"
        )
    return partial(_assets, self, t, T, forward, np.broadcast_to(start, d).copy())


@with_shared_arguments
def simulate(
    self: CovarianceModel,
    T: float,
    *,
    paths: int,
    steps: int,
    spot: ArrayLike = 1.0,
    t: float = 0.0,
    forward: CurveLike | None = None,
    scheme: str = "exact",
    rng: Seed = None,
    workers: int | None = None,
) -> AssetPaths:
    """Draw paths of the prices and of X.

    X is exact in law, and log S takes Euler steps, which keep each price a martingale on any grid.

    Parameters
    ----------
    T : float
        The last time, in years.
    paths : int
        The number of paths.
    steps : int
        The number of equal steps from t to T.
    spot : float or array_like, shape (d,), default 1
        The prices at t.
    {assets_state}
    {scheme}
    {rng}

    Returns
    -------
    AssetPaths
        Prices of shape (paths, steps + 1, d), without the last axis if d = 1, and X.

    Warns
    -----
    {path_warnings}
    {forward_warning}

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart([[0.05, 0], [0.02, 0.05]] @ vw.RiemannLiouville(0.1), [[0.2, 0], [0.1, 0.2]])
    >>> model = vw.CovarianceModel(X, leverage=[-0.5, -0.3])
    >>> drawn = model.simulate(1.0, paths=10, steps=50, spot=[100, 95], rng=0)
    >>> drawn.prices.shape, drawn.volatility.shape
    ((10, 51, 2), (10, 51, 2, 2))
    """
    check_request(paths, steps)
    assets = _planner(self, t, T, forward, spot)(steps, planning(scheme))
    return assets.simulate(paths, rng, workers, as_matrices=True)


@with_shared_arguments
def monte_carlo(
    self: CovarianceModel,
    payoff: Function,
    T: float,
    *,
    paths: int | None = None,
    steps: int,
    spot: ArrayLike = 1.0,
    t: float = 0.0,
    forward: CurveLike | None = None,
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
    """Estimate the mean of a payoff on the whole paths of the prices.

    Parameters
    ----------
    payoff : callable
        Maps a read-only block of prices, shaped as by `simulate`, to a number or an array for each path.
    T : float
        The last time, in years.
    {paths}
    steps : int
        The number of equal steps from t to T.
    spot : float or array_like, shape (d,), default 1
        The prices at t.
    {assets_state}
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
    {forward_warning}

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart([[0.05, 0], [0.02, 0.05]] @ vw.RiemannLiouville(0.1), [[0.2, 0], [0.1, 0.2]])
    >>> model = vw.CovarianceModel(X, leverage=[-0.5, -0.3])
    >>> def survives(prices):
    ...     return (prices > 0.5).all(axis=(1, 2))
    >>> round(model.monte_carlo(survives, 1.0, paths=4000, steps=50, rng=0).value, 1)
    1.0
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
    return AssetRun(_planner(self, t, T, forward, spot), steps, scheme, run, bias).monte_carlo(checked)


@with_shared_arguments
def european(
    self: CovarianceModel,
    payoff: Function,
    T: float,
    *,
    paths: int | None = None,
    steps: int,
    spot: ArrayLike = 1.0,
    t: float = 0.0,
    forward: CurveLike | None = None,
    antithetic: bool = False,
    weights: ArrayLike | None = None,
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
    """Estimate the mean of a payoff on the final prices, with some of the independent noise integrated out.

    That is the part which moves Σ weightsⱼ·Sʲ_T, and this sum is also a control variate.

    Parameters
    ----------
    payoff : callable
        Maps read-only final prices, of shape (n, d) or for one asset (n,), to a number or an array for each row.
    T : float
        The expiry, in years.
    {paths}
    steps : int
        The number of equal steps from t to T.
    spot : float or array_like, shape (d,), default 1
        The prices at t.
    {assets_state}
    {antithetic}
    weights : array_like, shape (d,), optional
        The holdings whose value the payoff follows most closely. By default they are of equal value. Any choice
        gives the same mean.
    control : tuple of (callable, array_like), optional
        A second such function and its exact mean, as from `price`, to use as a control variate.
    {scheme}
    {bias}
    {run}

    Returns
    -------
    Estimate
        Undiscounted, and shaped as the payoff of one row.

    Warns
    -----
    {asset_warnings}
    {forward_warning}

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart([[0.05, 0], [0.02, 0.05]] @ vw.RiemannLiouville(0.1), [[0.2, 0], [0.1, 0.2]])
    >>> model = vw.CovarianceModel(X, leverage=[-0.5, -0.3])
    >>> both_rise = model.european(lambda S: (S > 1).all(axis=1), 1.0, paths=4000, steps=50, rng=0)
    >>> round(both_rise.value, 1)
    0.3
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
    asset_run = AssetRun(_planner(self, t, T, forward, spot), steps, scheme, run, bias)
    assets = asset_run.assets
    holdings = 1 / assets.spot if weights is None else self._basket("weights", weights)
    linear = Basket(holdings, assets.spot, np.zeros(()), 1.0).linear_control()
    return asset_run.european(checked.with_controls(linear), holdings * assets.spot)


@with_shared_arguments
def basket_option(
    self: CovarianceModel,
    strike: ArrayLike,
    T: float,
    weights: ArrayLike,
    kind: str = "call",
    *,
    paths: int | None = None,
    steps: int,
    spot: ArrayLike = 1.0,
    t: float = 0.0,
    forward: CurveLike | None = None,
    antithetic: bool = False,
    control: str | Control | None = "auto",
    scheme: str = "exact",
    bias: bool = True,
    sampling: str = "random",
    stderr: float | None = None,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Estimate:
    """Estimate a call or put on Σ weightsⱼ·Sʲ_T, for any number of assets.

    The independent noise that moves the sum is integrated out. For one or two weights, `price` needs no paths.

    Parameters
    ----------
    strike : array_like
        Strikes of any sign and shape, which share the paths.
    T : float
        The expiry, in years.
    weights : array_like, shape (d,)
        The holding of each asset, of any sign.
    kind : {"call", "put"}, default "call"
        The kind of option.
    {paths}
    steps : int
        The number of equal steps from t to T.
    spot : float or array_like, shape (d,), default 1
        The prices at t.
    {assets_state}
    {antithetic}
    control : {"auto", "sum", "transform"}, None or tuple, default "auto"
        "sum" takes the weighted sum as control variate. "transform" adds the same option on geometric means, which
        the transform prices when t = 0 and no `forward` is given. "auto" does so for more than two weights. A pair
        is as in `monte_carlo`, and then no noise is integrated out.
    {scheme}
    {bias}
    {run}

    Returns
    -------
    Estimate
        Undiscounted, and shaped as `strike`.

    Warns
    -----
    {asset_warnings}
    {forward_warning}

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart([[0.05, 0], [0.02, 0.05]] @ vw.RiemannLiouville(0.1), [[0.2, 0], [0.1, 0.2]])
    >>> model = vw.CovarianceModel(X, leverage=[-0.5, -0.3])
    >>> result = model.basket_option(100, 1.0, [0.5, 0.5], spot=100, paths=4000, steps=50, rng=0)
    >>> round(result.value)
    8
    """
    sign = 1.0 if _checks.is_call(kind) else -1.0
    _checks.same_labels(weights=weights, spot=spot)
    holdings, strikes = self._basket("weights", weights), _checks.array("strike", strike)
    if isinstance(control, str):
        _checks.choice("control", control, "auto", "sum", "transform")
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
    asset_run = AssetRun(_planner(self, t, T, forward, spot), steps, scheme, run, bias)
    assets = asset_run.assets
    basket = Basket(holdings, assets.spot, strikes, sign)
    if not (control is None or isinstance(control, str)):
        return asset_run.monte_carlo(Payoff.checked("payoff", basket.payoff_of_paths, control))

    payoff = Payoff("payoff", basket.payoff)
    if control is not None:
        payoff = payoff.with_controls(basket.linear_control())
    wants_transform = control == "transform" or (control == "auto" and np.count_nonzero(holdings) > 2)
    if wants_transform and forward is None and assets.times[-1] > 0:
        payoff = payoff.with_controls(*basket.transform_controls(self, assets.times[-1]))
    return asset_run.european(payoff, holdings * assets.spot, strikes.size)


@with_shared_arguments
def spread_option(
    self: CovarianceModel,
    strike: ArrayLike,
    T: float,
    long: int = 0,
    short: int = 1,
    kind: str = "call",
    *,
    paths: int | None = None,
    steps: int,
    spot: ArrayLike = 1.0,
    t: float = 0.0,
    forward: CurveLike | None = None,
    antithetic: bool = False,
    control: str | Control | None = "auto",
    scheme: str = "exact",
    bias: bool = True,
    sampling: str = "random",
    stderr: float | None = None,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Estimate:
    """Estimate a call or put on the difference of two assets, as `basket_option` does.

    Parameters
    ----------
    strike : array_like
        Strikes of any sign and shape, which share the paths.
    T : float
        The expiry, in years.
    long : int, default 0
        The asset that is received.
    short : int, default 1
        The asset that is paid.
    kind : {"call", "put"}, default "call"
        The kind of option.
    {paths}
    steps : int
        The number of equal steps from t to T.
    spot : float or array_like, shape (d,), default 1
        The prices at t.
    {assets_state}
    {antithetic}
    control : {"auto", "sum", "transform"}, None or tuple, default "auto"
        As in `basket_option`. By default the difference itself is the control variate.
    {scheme}
    {bias}
    {run}

    Returns
    -------
    Estimate
        Undiscounted, and shaped as `strike`.

    Warns
    -----
    {asset_warnings}
    {forward_warning}

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart([[0.05, 0], [0.02, 0.05]] @ vw.RiemannLiouville(0.1), [[0.2, 0], [0.1, 0.2]])
    >>> model = vw.CovarianceModel(X, leverage=[-0.5, -0.3])
    >>> model.spread_option([0, 5], 1.0, spot=[100, 95], paths=4000, steps=50, rng=0).value.shape
    (2,)
    """
    unit, last = np.eye(self.X.d), self.X.d - 1
    weights = unit[_checks.integer("long", long, 0, last)] - unit[_checks.integer("short", short, 0, last)]
    return basket_option(
        self,
        strike,
        T,
        weights,
        kind,
        paths=paths,
        steps=steps,
        spot=spot,
        t=t,
        forward=forward,
        antithetic=antithetic,
        control=control,
        scheme=scheme,
        bias=bias,
        sampling=sampling,
        stderr=stderr,
        rng=rng,
        workers=workers,
        executor=executor,
        progress=progress,
    )
