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
from vwishart.simulation.paths import MAX_STEPS, is_hybrid
from vwishart.simulation.payoffs import Function, Payoff, checked_values
from vwishart.simulation.runs import Job, Run, Samples

# Conventions for the controls that come with Sobol points.
LEAST_CONTROLLED = 512  # draws, under which nine slopes would be fitted to noise
MAX_CONTROLLED = 32  # values for one path, beyond which the regression would cost more than the path
PILOT_PATHS = 64  # they only set a scale
# Conventions for the paths that show what a payoff reads: one in 64 of the run's, within these bounds.
READING_PATHS = (64, 1024)

type Options = dict[str, int]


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


def planning(scheme: str, run: Run | None = None, bias: bool = False) -> Options:
    """The core's options for planning the paths of a run, or those of `simulate`."""
    return {"hybrid": is_hybrid(scheme), "sobol": run is not None and run.sobol, "coarse": bool(bias)}


def check_request(paths: int, steps: int) -> None:
    """Refuse too large a result before its paths are planned, which may take seconds."""
    counts = _checks.integer("paths", paths, 0, _checks.MAX_ENTRIES), _checks.integer("steps", steps, 1, MAX_STEPS)
    _checks.check_size("the result of paths and steps", *counts)


def _for_user(prices: Array) -> Array:
    return prices[..., 0] if prices.shape[-1] == 1 else prices


@dataclass(frozen=True, eq=False)
class Assets:
    """A model's planned paths from some spot. It pickles, and is what workers receive."""

    handle: AssetHandle
    times: Array
    spot: Array  # (d,)
    substeps: int = 1  # between two of the times that a payoff sees

    def check_covariance(self) -> None:
        _accuracy.check_covariance(self.handle.covariance_error)

    def _block(self, stored: int) -> int:
        """The paths in a block, when each stores so many numbers. The work for one counts too."""
        return streaming.block_size(max(stored, len(self.times) * len(self.spot) * self.handle.columns))

    def simulate(self, paths: int, rng: Seed, workers: int | None, as_matrices: bool) -> AssetPaths:
        paths, n, d = _checks.integer("paths", paths, 0, _checks.MAX_ENTRIES), len(self.times), len(self.spot)
        self.check_covariance()
        columns = self.handle.columns if as_matrices else 1
        _checks.check_size("the result of paths and steps", paths, n, d, columns)
        prices, volatility = np.empty((paths, n, d)), np.empty((paths, n, d, columns))
        seed = streaming.seed_from(rng)

        def draw(first: int, end: int) -> None:
            numbers = PathNumbers(seed, first, end - first)
            self.handle.fill(numbers, self.spot, prices[first:end], volatility[first:end], as_matrices)

        streaming.fill(draw, paths, self._block(0), streaming.threads(workers))
        return AssetPaths(self.times, _for_user(prices), _checks.squeeze(volatility))

    def _pilot(self, count: int) -> tuple[Array, Array]:
        """The prices and summaries of a few paths, which are the same in every run."""
        normals = np.random.default_rng(0).standard_normal((count, self.handle.sobol_dimensions))
        prices, summaries = self.handle.prices(PathNumbers(0, 0, count, normals), self.spot, 1)
        return prices[0, 0], summaries[0]

    def control_strikes(self, run: Run) -> Array | None:
        """For the martingales that a function of whole paths is regressed on, or None if it is not.

        Sobol points miss the noise that is in products of steps, which is most of it under a rough volatility. For
        one asset the martingales hold that noise.
        """
        if not (run.sobol and len(self.spot) == 1 and run.draws >= LEAST_CONTROLLED):
            return None
        return martingales.usual_strikes(self._pilot(PILOT_PATHS)[1], run.draws)

    def smoothed_pilot(self, draws: int) -> tuple[Array, Array]:
        """A few paths for a run of so many draws, and the same with prices linear within the coarsest steps."""
        count = min(max(draws // 64, READING_PATHS[0]), READING_PATHS[1], self._block(0))
        prices, steps, stride = self._pilot(count)[0], np.arange(len(self.times)), max(self.handle.strides)
        before = steps - steps % stride
        after = np.minimum(before + stride, steps[-1])
        along = ((steps - before) / np.maximum(after - before, 1))[:, None]
        smoothed = prices[:, before] + along * (prices[:, after] - prices[:, before])
        return _for_user(prices), _for_user(smoothed)

    def _path_samples(
        self, payoff: Payoff, strikes: Array | None, versions: int, paths: PathNumbers, stretch: float = 1.0
    ) -> list[Samples]:
        results = []
        for drawn, summaries in zip(*self.handle.prices(paths, self.spot, versions), strict=True):
            prices = np.ascontiguousarray(drawn[:, :, :: self.substeps])
            if stretch != 1:
                prices = self.spot * (prices / self.spot) ** stretch
            values, controls, _ = payoff.on_paths(list(_for_user(prices)))
            if strikes is not None and values[0].size <= MAX_CONTROLLED:
                surprises = martingales.surprises(summaries, prices[:, :, -1, 0] / self.spot, strikes)
                controls = [*controls, *surprises, *martingales.of_forward(summaries)]
                if self.handle.gaussian:
                    controls += martingales.of_correlated_return(summaries)
            results.append(Samples(values, controls, prices[:, :, -1].mean(axis=0) / self.spot))
        return results

    def path_job(self, payoff: Payoff, strikes: Array | None, run: Run) -> Job:
        samples = partial(self._path_samples, payoff, strikes, run.versions)
        block = self._block(2 * run.versions * len(self.times) * len(self.spot))
        return Job(samples, block, self.handle.sobol_dimensions, self.handle.bias_weights)

    def _final_samples(
        self, payoff: Payoff, along: Array, versions: int, paths: PathNumbers, stretch: float = 1.0
    ) -> list[Samples]:
        results: list[Samples] = []
        for prices, weights, summaries in zip(
            *self.handle.final_prices(paths, self.spot, along, versions), strict=True
        ):
            if stretch != 1:  # only what is drawn, and not the direction that is summed over
                centres = np.sum(weights * np.log(prices), axis=-1, keepdims=True)
                prices = prices * np.exp((stretch - 1) * (centres - centres.mean(axis=(1, 2), keepdims=True)))
            finals = _for_user(prices.reshape(len(prices), -1).T)
            values, controls, _ = payoff.samples(partial(_weighted_mean, finals, weights))
            if len(self.spot) == 1 and self.handle.gaussian:
                controls = [*controls, *martingales.of_correlated_return(summaries)]
            growth = np.einsum("vpj,avpj->pa", weights, prices) / (versions * self.spot) if not results else None
            results.append(Samples(values, controls, growth))
        return results

    def final_job(self, payoff: Payoff, along: Array, run: Run, outputs: int) -> Job:
        samples = partial(self._final_samples, payoff, along, run.versions)
        block = self._block(run.versions * NODES * (len(self.spot) + outputs))
        return Job(samples, block, self.handle.sobol_dimensions, self.handle.bias_weights)


def _weighted_mean(finals: Array, weights: Array, name: str, function: Function) -> Array:
    """Over the nodes and the versions, for weights of shape (versions, paths, NODES)."""
    values = checked_values(name, function, finals)
    shaped = values.reshape(*weights.shape, *values.shape[1:])
    return np.asarray(np.einsum("vpj,vpj...->p...", weights, shaped) / len(weights))
