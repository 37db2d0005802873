"""Asset prices dS = diag(S) X dB, by Euler's scheme on log S, which keeps S a martingale exactly."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart._core.simulation import Plan
from vwishart._progress import Progress
from vwishart._types import Array, Seed
from vwishart.kernels import Constant
from vwishart.simulation import estimate, monte_carlo, streaming
from vwishart.simulation.estimate import Estimate
from vwishart.simulation.paths import Blocks

OTHER_NOISE = 0x5851F42D4C957F2D  # any fixed change of key gives Philox an unrelated stream


@dataclass(frozen=True, eq=False)
class AssetPaths:
    """`prices` is (paths, times), with the axis of the assets appended if d > 1. `volatility` holds X."""

    times: Array
    prices: Array
    volatility: Array


class Assets:
    """Blocks of prices. Sums go through einsum and not BLAS, whose bits depend on its threads."""

    def __init__(
        self,
        source: Blocks,
        times: Array,
        spot: ArrayLike,
        rho: Array,
        feedback: Callable[[Array], Array] | None = None,
    ) -> None:
        d, m = source.mean.shape[1:]
        start = _checks.positive("spot", spot)
        if start.shape not in ((), (d,)):
            raise ValueError(f"spot must be a number or have shape ({d},), got shape {start.shape}")
        self.source, self.times, self.spot, self.rho, self.feedback = (
            source,
            times,
            start.copy(),
            rho,
            feedback,
        )
        values, vectors = np.linalg.eigh(np.eye(m) - np.einsum("iab,jab->ij", rho, rho))
        self.rest = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        plan = Plan.build(Constant()._handle, times[0], times, False, True)
        self.other = Blocks(plan, np.zeros((len(times), 1, m)))

    def versions(self, seed: int, first: int, end: int, antithetic: bool) -> list[tuple[Array, Array]]:
        """(prices, X) for the block, and for its mirror image if asked."""
        values, steps = self.source.with_increments(seed, first, end)
        other = self.other.with_increments(seed ^ OTHER_NOISE, first, end)[1][:, 1:, 0]
        noise = np.einsum("jab,piab->pij", self.rho, steps[:, 1:]) + np.einsum("jk,pik->pij", self.rest, other)
        result = []
        for sign in (1, -1) if antithetic else (1,):
            X = values if sign == 1 else 2 * self.source.mean - values
            X = self.feedback(X) if self.feedback else X
            drift = 0.5 * np.diff(self.times)[:, None, None] * X[:, :-1]
            logs = np.zeros(X.shape[:3])
            np.cumsum(np.sum(X[:, :-1] * (sign * noise[:, :, None] - drift), axis=3), axis=1, out=logs[:, 1:])
            prices = self.spot * np.exp(logs)
            result.append((prices[..., 0] if X.shape[2] == 1 else prices, X))
        return result

    def simulate(self, paths: int, rng: Seed, workers: int | None) -> AssetPaths:
        paths, (n, d, m) = _checks.integer("paths", paths, 0, _checks.MAX_ENTRIES), self.source.mean.shape
        _checks.check_size("the result of paths and steps", paths, n, d, m)
        prices, volatility = np.empty((paths, n, d) if d > 1 else (paths, n)), np.empty((paths, n, d, m))
        seed = streaming.seed_from(rng)

        def draw(first: int, end: int) -> None:
            ((prices[first:end], volatility[first:end]),) = self.versions(seed, first, end, False)

        streaming.fill(draw, paths, self.source.size, streaming.threads(workers))
        return AssetPaths(self.times, prices, _checks.squeeze(volatility))

    def _samples(
        self,
        seed: int,
        payoff: monte_carlo.Function,
        control: tuple[monte_carlo.Function, Array] | None,
        antithetic: bool,
        first: int,
        end: int,
    ) -> tuple[Array, Array | None]:
        blocks = [prices for prices, _ in self.versions(seed, first, end, antithetic)]
        return monte_carlo.function_samples("payoff", payoff, control, blocks)

    def price(
        self,
        payoff: monte_carlo.Function,
        paths: int,
        antithetic: bool,
        control: tuple[monte_carlo.Function, ArrayLike] | None,
        rng: Seed,
        workers: int | None,
        executor: Executor | None,
        progress: Progress,
    ) -> Estimate:
        checked = monte_carlo.check_functions("payoff", payoff, control)
        samples = partial(self._samples, streaming.seed_from(rng), payoff, checked, bool(antithetic))
        block = estimate.block_size(4 * self.source.mean.size)
        return estimate.stream(samples, block, paths, bool(antithetic), workers, executor, progress)


def _basket_value(weights: Array, prices: Array) -> Array:
    return np.asarray(np.sum(prices[:, -1].reshape(len(prices), -1) * weights, axis=1))


def _basket_payoff(weights: Array, strikes: Array, sign: float, prices: Array) -> Array:
    return np.maximum(sign * np.subtract.outer(_basket_value(weights, prices), strikes), 0)


def basket_contract(
    weights: Array, strike: ArrayLike, kind: str, spot: Array
) -> tuple[monte_carlo.Function, tuple[monte_carlo.Function, float]]:
    """The payoff on a weighted sum of final prices, and that sum as its control variate."""
    sign = 1.0 if _checks.is_call(kind) else -1.0
    payoff = partial(_basket_payoff, weights, _checks.array("strike", strike), sign)
    return payoff, (partial(_basket_value, weights), float(np.sum(weights * spot)))
