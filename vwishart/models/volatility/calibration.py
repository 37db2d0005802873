"""Fitting the Stein–Stein model to implied volatilities."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._progress import Progress, ProgressBar
from vwishart._types import Array
from vwishart.curves import Curve
from vwishart.models.calibration import Calibration

if TYPE_CHECKING:
    from vwishart.models.volatility.stein_stein import SteinStein

Model = TypeVar("Model", bound="SteinStein")

DOMAINS = {"hurst": (1e-3, 0.999), "nu": (0.0, np.inf), "rho": (-1.0, 1.0)}
BOUNDS = {
    "hurst": (0.01, 0.99),
    "x0": (-5, 5),
    "theta": (-50, 50),
    "kappa": (-50, 10),
    "nu": (0, 10),
    "rho": (-1, 1),
}
TOLERANCE = 1e-3  # on a volatility while fitting; the errors reached are far under their estimates
STEP = 1e-4


class Quotes:
    """The quotes that are not missing."""

    def __init__(
        self,
        strike: ArrayLike,
        T: ArrayLike,
        forward: ArrayLike,
        implied_vol: ArrayLike,
        weights: ArrayLike | None,
    ) -> None:
        given = {"strike": strike, "T": T, "forward": forward, "implied_vol": implied_vol}
        given["weights"] = 1.0 if weights is None else weights
        columns = _checks.broadcast(**{name: _checks.numbers(name, value) for name, value in given.items()})
        self.skipped = np.asarray(np.isnan(columns).any(axis=0))
        used = [column[~self.skipped] for column in columns]
        *contracts, self.volatility = (
            _checks.positive(name, column) for name, column in zip(list(given)[:4], used, strict=False)
        )
        self.contracts = np.array(contracts)
        weights = _checks.non_negative("weights", used[4])
        if not weights.any():
            raise ValueError("implied_vol must hold a quote that is not missing and has a positive weight")
        self.roots = np.sqrt(weights / weights.sum())


class _Parameters(Generic[Model]):
    """The free parameters as one vector."""

    def __init__(
        self,
        model: Model,
        bounds: Mapping[str, tuple[float, float]],
        fixed: Sequence[str] | Mapping[str, float],
        x0_times: ArrayLike | None,
        horizon: float,
    ) -> None:
        names, fixed = model._parameter_names(), [fixed] if isinstance(fixed, str) else fixed
        for label, chosen in (("fixed", fixed), ("bounds", bounds)):
            for name in chosen:
                _checks.choice(f"each name in {label}", name, *names)
        self.model = model = model.replace(**fixed) if isinstance(fixed, Mapping) else model
        self.times = None
        levels = model._x0.at(np.zeros(1)).ravel()
        if "x0" not in fixed and (x0_times is not None or not isinstance(model.x0, float)):
            if x0_times is None and not isinstance(model.x0, Curve):
                raise ValueError("x0_times is required to fit an x0 that is a function; or fix x0")
            given = model.x0.times if isinstance(model.x0, Curve) and x0_times is None else x0_times
            times = _checks.non_negative("x0_times", _checks.increasing("x0_times", given))
            levels, self.times = model._x0.at(times).ravel(), times
        self.horizon = horizon
        self.names = [
            name for name in names if name not in fixed for _ in range(len(levels) if name == "x0" else 1)
        ]
        current = {**model._arguments(), "hurst": model.kernel._handle.hurst}
        remaining = iter(levels)
        start = np.array([next(remaining) if name == "x0" else current[name] for name in self.names], dtype=float)
        ranges = [self._range(name, value, bounds) for name, value in zip(self.names, start, strict=True)]
        self.low, self.high = np.reshape(ranges, (-1, 2)).T
        self.start = np.clip(start, self.low, self.high)

    @staticmethod
    def _range(name: str, start: float, bounds: Mapping[str, tuple[float, float]]) -> tuple[float, float]:
        if name not in bounds:
            return min(BOUNDS[name][0], start), max(BOUNDS[name][1], start)
        pair, domain = _checks.numbers("bounds", bounds[name]), DOMAINS.get(name, (-np.inf, np.inf))
        if pair.shape != (2,) or not max(pair[0], domain[0]) < min(pair[1], domain[1]):
            raise ValueError(f"bounds for {name} must be (low, high) with room in {domain}, got {bounds[name]}")
        return max(pair[0], domain[0]), min(pair[1], domain[1])

    def __call__(self, x: Array) -> Model:
        changes: dict[str, object] = dict(zip(self.names, map(float, x), strict=True))
        if self.times is not None:
            # The curve is flat before its first time and after its last.
            times = np.union1d([0.0, self.horizon], self.times)
            changes["x0"] = Curve(times, np.interp(times, self.times, x[np.array(self.names) == "x0"]))
        return self.model.replace(**changes)


def calibrate(
    model: Model,
    quotes: Quotes,
    bounds: Mapping[str, tuple[float, float]],
    fixed: Sequence[str] | Mapping[str, float],
    x0_times: ArrayLike | None,
    max_iterations: int,
    progress: Progress,
) -> Calibration[Model]:
    from scipy.optimize import least_squares  # slow to import

    parameters = _Parameters(model, bounds, fixed, x0_times, float(quotes.contracts[1].max()))
    max_iterations = _checks.integer("max_iterations", max_iterations, 1, 10**6)
    latest: dict[bytes, Array] = {}
    evaluations = iterations = 0

    def misfit(x: Array) -> Array:
        nonlocal evaluations
        evaluations += 1
        volatilities, _ = parameters(x)._quotes("volatility", quotes.contracts, TOLERANCE)
        return np.asarray(quotes.roots * (volatilities - quotes.volatility))

    def trial(x: Array) -> Array:
        nonlocal iterations
        latest.clear()
        result = latest[x.tobytes()] = misfit(x)
        iterations += 1
        bar.update(iterations, f"rmse {np.linalg.norm(result):.5f}")
        return result

    def jacobian(x: Array) -> Array:
        base = latest[x.tobytes()] if x.tobytes() in latest else misfit(x)
        room = np.maximum(parameters.high - x, x - parameters.low)
        steps = np.minimum(STEP * np.maximum(np.abs(x), 0.2), room)
        steps = np.where(x + steps <= parameters.high, steps, -steps)
        return np.column_stack([(misfit(x + move) - base) / move.sum() for move in np.diag(steps)])

    best, converged, message = parameters.start, True, "every parameter is fixed"
    with ProgressBar(progress, max_iterations, "iterations") as bar:
        if len(best):
            limits = parameters.low, parameters.high
            fit = least_squares(
                trial,
                best,
                jacobian,
                limits,
                x_scale="jac",
                ftol=1e-5,
                xtol=1e-7,
                gtol=1e-13,
                max_nfev=max_iterations,
            )
            best, converged, message = fit.x, fit.status > 0, fit.message
    fitted = parameters(best)
    volatilities, errors = fitted._quotes("volatility", quotes.contracts, 0.1 * TOLERANCE)
    _accuracy.check("the fitted implied volatility", 1.0, errors, TOLERANCE)
    residuals = np.full(quotes.skipped.shape, np.nan)
    residuals[~quotes.skipped] = volatilities - quotes.volatility
    rmse = float(np.sqrt(np.mean(residuals[~quotes.skipped] ** 2)))
    return Calibration(fitted, rmse, bool(converged), message, evaluations, residuals, quotes.skipped)
