"""Simulated asset prices dS = diag(S) X dB: what the one-asset models and the covariance model share."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from vwishart import _accuracy, _checks
from vwishart._core.model_paths import NODES, AssetHandle
from vwishart._core.simulation import PathNumbers
from vwishart._types import Array, Seed
from vwishart.models.volatility import martingales
from vwishart.simulation import streaming
from vwishart.simulation.estimate import Estimate
from vwishart.simulation.paths import is_hybrid
from vwishart.simulation.payoffs import Function, Payoff, checked_values
from vwishart.simulation.runs import Job, Run, Samples

# Conventions for the controls that come with Sobol points.
LEAST_CONTROLLED = 512  # draws, under which nine slopes would be fitted to noise
MAX_CONTROLLED = 32  # values for one path, beyond which the regression would cost more than the path
PILOT_PATHS = 64  # they only set a scale


@dataclass(frozen=True, eq=False)
class AssetPaths:
    """Simulated prices with their volatility, from a model's `simulate`.

    Parameters
    ----------
    times : ndarray, shape (n,)
        The times, in years.
    prices : ndarray, shape (paths, n) or (paths, n, d)
        The prices. The axis of the assets is there if d > 1.
    volatility : ndarray, shape (paths, n) or (paths, n, d, m)
        X, which may be negative. For one asset with `degrees` other than 1, or with several factors, it is the
        square root of the whole variance.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.SteinStein(vw.RiemannLiouville(0.1), 0.2, 0.0, 0.0, 0.1, -0.7)
    >>> drawn = model.simulate(1.0, paths=10, steps=50, forward=100.0, rng=0)
    >>> drawn.prices.shape, float(drawn.prices[0, 0]), float(drawn.volatility[0, 0])
    ((10, 51), 100.0, 0.2)
    """

    times: Array
    prices: Array
    volatility: Array


def planning(scheme: str, run: Run | None = None, bias: bool = False) -> dict[str, bool]:
    """The core's options for planning the paths of a run, or those of `simulate`."""
    return {"hybrid": is_hybrid(scheme), "sobol": run is not None and run.sobol, "coarse": bool(bias)}


def _for_user(prices: Array) -> Array:
    return prices[..., 0] if prices.shape[-1] == 1 else prices


@dataclass(frozen=True, eq=False)
class Assets:
    """A model's planned paths from some spot. It pickles, and is what workers receive."""

    handle: AssetHandle
    times: Array
    spot: Array  # (d,)

    def __post_init__(self) -> None:
        _accuracy.check_covariance(self.handle.covariance_error)

    def _block(self, stored: int) -> int:
        """The paths in a block, when each stores so many numbers. The work for one counts too."""
        return streaming.block_size(max(stored, len(self.times) * len(self.spot) * self.handle.columns))

    def simulate(self, paths: int, rng: Seed, workers: int | None, as_matrices: bool) -> AssetPaths:
        paths, n, d = _checks.integer("paths", paths, 0, _checks.MAX_ENTRIES), len(self.times), len(self.spot)
        columns = self.handle.columns if as_matrices else 1
        _checks.check_size("the result of paths and steps", paths, n, d, columns)
        prices, volatility = np.empty((paths, n, d)), np.empty((paths, n, d, columns))
        seed = streaming.seed_from(rng)

        def draw(first: int, end: int) -> None:
            numbers = PathNumbers(seed, first, end - first)
            self.handle.fill(numbers, self.spot, prices[first:end], volatility[first:end], as_matrices)

        streaming.fill(draw, paths, self._block(0), streaming.threads(workers))
        return AssetPaths(self.times, _for_user(prices), _checks.squeeze(volatility))

    def _path_samples(
        self, payoff: Payoff, strikes: Array | None, versions: int, paths: PathNumbers
    ) -> list[Samples]:
        results = []
        for prices, summaries in zip(*self.handle.prices(paths, self.spot, versions), strict=True):
            values, controls = payoff.on_paths(list(_for_user(prices)))
            if strikes is not None and values[0].size <= MAX_CONTROLLED:
                surprises = martingales.surprises(summaries, prices[:, :, -1, 0] / self.spot, strikes)
                controls = [*controls, *surprises, *martingales.of_forward(summaries)]
                if self.handle.gaussian:
                    controls += martingales.of_correlated_return(summaries)
            results.append(Samples(values, controls))
        return results

    def monte_carlo(self, payoff: Payoff, run: Run) -> Estimate:
        """For a function of whole paths.

        Sobol points miss the noise that is in products of steps, which is most of it under a rough volatility. So
        with them one asset's payoff is also regressed on martingales, which hold that noise.
        """
        strikes = None
        if run.sobol and len(self.spot) == 1 and run.draws >= LEAST_CONTROLLED:
            normals = np.random.default_rng(0).standard_normal((PILOT_PATHS, self.handle.sobol_dimensions))
            _, summaries = self.handle.prices(PathNumbers(0, 0, PILOT_PATHS, normals), self.spot, 1)
            strikes = martingales.usual_strikes(summaries[0])
        samples = partial(self._path_samples, payoff, strikes, run.versions)
        block = self._block(2 * run.versions * len(self.times) * len(self.spot))
        return run.estimate(Job(samples, block, self.handle.sobol_dimensions, self.handle.bias_weights))

    def _final_samples(self, payoff: Payoff, along: Array, versions: int, paths: PathNumbers) -> list[Samples]:
        results = []
        for prices, weights, summaries in zip(
            *self.handle.final_prices(paths, self.spot, along, versions), strict=True
        ):
            finals = _for_user(prices.reshape(len(prices), -1).T)
            values, controls = payoff.samples(partial(_weighted_mean, finals, weights))
            if len(self.spot) == 1 and self.handle.gaussian:
                controls = [*controls, *martingales.of_correlated_return(summaries)]
            results.append(Samples(values, controls))
        return results

    def european(self, payoff: Payoff, along: Array, run: Run, outputs: int = 8) -> Estimate:
        """For a function of the final prices that has about `outputs` values, and follows Σ along·log S."""
        samples = partial(self._final_samples, payoff, along, run.versions)
        block = self._block(run.versions * NODES * (len(self.spot) + outputs))
        return run.estimate(Job(samples, block, self.handle.sobol_dimensions, self.handle.bias_weights))


def _weighted_mean(finals: Array, weights: Array, name: str, function: Function) -> Array:
    """Over the nodes and the versions, for weights of shape (versions, paths, NODES)."""
    values = checked_values(name, function, finals)
    shaped = values.reshape(*weights.shape, *values.shape[1:])
    return np.asarray(np.einsum("vpj,vpj...->p...", weights, shaped) / len(weights))
