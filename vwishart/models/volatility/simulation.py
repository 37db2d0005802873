"""Simulation of the one-asset models."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from vwishart import _checks
from vwishart._core import kernels as core_kernels
from vwishart._progress import Progress
from vwishart._types import Array, Seed
from vwishart.models.volatility import assets
from vwishart.process import VolterraWishart
from vwishart.simulation import monte_carlo as estimators
from vwishart.simulation.estimate import Estimate
from vwishart.simulation.paths import Sampler

if TYPE_CHECKING:
    from vwishart.models.volatility.stein_stein import SteinStein

MAX_STEPS = 4096


def _feed_back(level: Array, gain: Array | float, noise: Array) -> Array:
    moved = np.einsum("ij,pj->pi", gain, noise[:, :, 0, 0]) if np.ndim(gain) else gain * noise[:, :, 0, 0]
    return np.asarray(level + moved)[:, :, None, None]


def _assets(self: SteinStein, T: float, steps: int, forward: float) -> assets.Assets:
    noise = VolterraWishart(self.kernel)
    feeds_back = bool(self.theta or self.kappa)
    steps = _checks.integer("steps", steps, 1, MAX_STEPS if feeds_back else estimators.MAX_STEPS)
    times = estimators.uniform_grid(noise, 0.0, T, steps)
    level: Array = self._x0.at(times).ravel()
    gain: Array | float = self.nu
    if feeds_back:
        # The drift takes the kernel's exact integral over each step, times the mean of X at its ends.
        integrals = core_kernels.step_integrals(self.kernel._handle, times)
        system = np.eye(len(times)) - 0.5 * self.kappa * (integrals + np.roll(integrals, -1, axis=1))
        if not (np.diag(system) > 0.5).all():
            raise ValueError(f"steps must be enough to resolve kappa = {self.kappa}, got {steps}")
        level = linalg.solve_triangular(system, level + self.theta * integrals.sum(axis=1), lower=True)
        if self.kappa:
            gain = linalg.solve_triangular(system, self.nu * np.eye(len(times)), lower=True)
    source = Sampler(noise, times, increments=True).blocks()
    start = _checks.positive("forward", _checks.real("forward", forward))
    return assets.Assets(source, times, start, np.full((1, 1, 1), self.rho), partial(_feed_back, level, gain))


def simulate(
    self: SteinStein,
    T: float,
    *,
    paths: int,
    steps: int,
    forward: float = 1.0,
    rng: Seed = None,
    workers: int | None = None,
) -> assets.AssetPaths:
    """The forward price and X on `steps` equal steps. The noise of X is exact, and log S takes Euler steps."""
    return _assets(self, T, steps, forward).simulate(paths, rng, workers)


def monte_carlo(
    self: SteinStein,
    payoff: Callable[[Array], ArrayLike],
    T: float,
    *,
    paths: int,
    steps: int,
    forward: float = 1.0,
    antithetic: bool = False,
    control: tuple[Callable[[Array], ArrayLike], Any] | None = None,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Estimate:
    """The mean of `payoff`, a function of blocks of prices of shape (paths, steps + 1)."""
    source = _assets(self, T, steps, forward)
    return source.price(payoff, paths, antithetic, control, rng, workers, executor, progress)
