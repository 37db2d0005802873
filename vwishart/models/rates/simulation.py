"""Simulated short rates and yield curves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks, _transform
from vwishart._core.transform import MethodHandle
from vwishart._types import Array, Seed
from vwishart.curves import CurveLike

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate

CURVE_POINTS = 64  # of each simulated forward curve, crowded towards its rough start
_SIMULATED = MethodHandle("automatic", 1e-5)  # interpolating those curves costs more than this


@dataclass(frozen=True, eq=False)
class RatePaths:
    """Simulated rates. `short_rates` and `discount_factors` are (paths, times), `yields` (paths, times, tenors).

    The discount factors run from the first time, with the trapezoidal rule for the random part.
    """

    times: Array
    short_rates: Array
    discount_factors: Array
    tenors: Array | None
    yields: Array | None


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
    """Short rates, exact in law at `times`, and with `tenors` the yield curve at each of them.

    Yields come from forward curves that are exact at 64 points and linear in between.
    """
    X, spans, grid = self.X, None, None
    if tenors is not None:
        spans = _checks.positive("tenors", _checks.vector("tenors", tenors)).copy()
        grid = spans.max(initial=1e-3) * np.linspace(0, 1, CURVE_POINTS) ** 3
    drawn = X.simulate_joint(
        times, paths, increments=False, tenors=grid, t=t, forward=forward, rng=rng, workers=workers
    )
    dates = drawn.times
    values = drawn.values.reshape(*drawn.values.shape[:2], X.d, X.m)
    random = np.einsum("piac,ab,pibc->pi", values, self.Q, values)
    integrals = np.zeros_like(random)
    integrals[:, 1:] = np.cumsum(0.5 * (random[:, 1:] + random[:, :-1]) * np.diff(dates), axis=1)
    integrals += self._shift.integral(dates[0] if len(dates) else t, dates)
    yields = None
    if spans is not None:
        yields = np.empty((*random.shape, len(spans)))
        for i, date in enumerate(dates):
            curve = X._forward(date, drawn.forward_curve(i))
            logs, _ = _transform.log_transform(X._handle, _SIMULATED, curve, self.Q, date, date + spans)
            yields[:, i] = (self._shift.integral(date, date + spans) - logs) / spans
    return RatePaths(dates, random + self._shift(dates), np.exp(-integrals), spans, yields)
