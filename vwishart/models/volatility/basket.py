"""Members of `CovarianceModel`: simulated assets, and options priced on their paths."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart._progress import Progress
from vwishart._types import Array, Seed
from vwishart.curves import CurveLike
from vwishart.models.volatility import assets
from vwishart.simulation.estimate import Estimate
from vwishart.simulation.monte_carlo import uniform_grid
from vwishart.simulation.paths import Sampler

if TYPE_CHECKING:
    from vwishart.models.volatility.covariance import CovarianceModel


def _assets(
    self: CovarianceModel, T: float, steps: int, spot: ArrayLike, t: float, forward: CurveLike | None
) -> assets.Assets:
    times = uniform_grid(self.X, t, T, steps)
    return assets.Assets(
        Sampler(self.X, times, t, forward, increments=True).blocks(), times, spot, self._correlations()
    )


def simulate(
    self: CovarianceModel,
    T: float,
    *,
    paths: int,
    steps: int,
    spot: ArrayLike = 1.0,
    t: float = 0.0,
    forward: CurveLike | None = None,
    rng: Seed = None,
    workers: int | None = None,
) -> assets.AssetPaths:
    """Prices and X on `steps` equal steps from t to T. X is exact in law, and log S takes Euler steps."""
    return _assets(self, T, steps, spot, t, forward).simulate(paths, rng, workers)


def monte_carlo(
    self: CovarianceModel,
    payoff: Callable[[Array], ArrayLike],
    T: float,
    *,
    paths: int,
    steps: int,
    spot: ArrayLike = 1.0,
    t: float = 0.0,
    forward: CurveLike | None = None,
    antithetic: bool = False,
    control: tuple[Callable[[Array], ArrayLike], ArrayLike] | None = None,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Estimate:
    """The mean of `payoff`, a function of blocks of prices shaped as by `simulate`."""
    source = _assets(self, T, steps, spot, t, forward)
    return source.price(payoff, paths, antithetic, control, rng, workers, executor, progress)


def basket_option(
    self: CovarianceModel,
    strike: ArrayLike,
    T: float,
    weights: ArrayLike,
    kind: str = "call",
    *,
    spot: ArrayLike = 1.0,
    **run: Any,
) -> Estimate:
    """A call or put on Σ weightsⱼ·Sʲ_T, with that sum as control variate. `run` goes to `monte_carlo`."""
    start = self._basket("spot", np.broadcast_to(spot, self.X.d) if np.ndim(spot) == 0 else spot)
    payoff, control = assets.basket_contract(self._basket("weights", weights), strike, kind, start)
    return self.monte_carlo(payoff, T, spot=start, **{"control": control, **run})


def spread_option(
    self: CovarianceModel,
    strike: ArrayLike,
    T: float,
    long: int = 0,
    short: int = 1,
    kind: str = "call",
    **run: Any,
) -> Estimate:
    """A call or put on the difference of two assets. `run` goes to `basket_option`."""
    unit, last = np.eye(self.X.d), self.X.d - 1
    weights = unit[_checks.integer("long", long, 0, last)] - unit[_checks.integer("short", short, 0, last)]
    return self.basket_option(strike, T, weights, kind, **run)
