"""Options on bonds and rates, on a notional of 1."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._progress import Progress
from vwishart._types import Array, Result, Seed
from vwishart.curves import BoundCurve, CurveLike
from vwishart.models.rates import future_bonds
from vwishart.models.rates.future_bonds import FutureBond
from vwishart.models.rates.schedules import schedule
from vwishart.simulation.estimate import Estimate
from vwishart.simulation.runs import Run, Samples, over_normals

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate

RTOL, FLOOR = 1e-6, 1e-9  # the floor is on a notional of 1


def _swaption_samples(bonds: list[FutureBond], values: Array, sign: float, drawn: Array) -> Samples:
    """`values` holds the value today of the notional at expiry, then of each payment."""
    normals = drawn.reshape(len(drawn), bonds[0].shifts.shape[1], bonds[0].loadings.shape[1])
    swap = np.full(len(drawn), values[0])
    for bond, value in zip(bonds, values[1:], strict=True):
        moved = np.einsum("pcn,rn->prc", normals, bond.loadings) + bond.shifts
        swap -= value * np.exp(-np.sum(moved**2, axis=(1, 2)) - bond.log_mean)
    return Samples(np.maximum(sign * swap, 0), [(swap, values[0] - values[1:].sum())])


def _relative_options(
    self: QuadraticShortRate,
    strikes: Array,
    expiry: float,
    maturity: float,
    call: bool,
    t: float,
    curve: BoundCurve,
) -> tuple[Array, Array]:
    prices = np.maximum((1 - strikes) * (1 if call else -1), 0)
    if expiry == t or maturity == expiry or not self.Q.any():
        return prices, 0 * prices
    errors = np.full(len(strikes), np.inf)
    sizes = future_bonds.refinements(self.X, curve, self.Q, t, expiry, np.array([maturity]))
    for attempt, (bond,) in enumerate(sizes):
        previous, prices = prices, bond.options(strikes, call)
        # The error falls at least as size⁻², so it is at most a third of the change.
        errors = np.abs(prices - previous) / 3 if attempt else errors
        if _accuracy.within(prices, errors, RTOL, FLOOR):
            break
    return prices, errors


def bond_option(
    self: QuadraticShortRate,
    strike: ArrayLike,
    expiry: ArrayLike,
    maturity: ArrayLike,
    kind: str = "call",
    *,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """A European call or put, at `expiry`, on the zero-coupon bond that pays 1 at `maturity`."""
    call = _checks.is_call(kind)
    strikes, starts, ends = _checks.broadcast(
        strike=_checks.positive("strike", strike),
        expiry=_checks.array("expiry", expiry),
        maturity=_checks.array("maturity", maturity),
    )
    t, batch = self._state(t, forward)
    _checks.require("expiry", starts, starts >= t, f"at least t = {t}")
    _checks.require("maturity", ends, ends >= starts, "at least the expiry")
    dates, scenarios = np.union1d(starts, ends), batch.scenarios()
    bonds = self._bonds(dates, t, batch).reshape(len(scenarios), len(dates))
    prices, errors = np.empty((2, len(scenarios), *strikes.shape))
    for start, end in set(zip(starts.flat, ends.flat, strict=True)):
        chosen = (starts == start) & (ends == end)
        for i, curve in enumerate(scenarios):
            near, far = bonds[i, np.searchsorted(dates, [start, end])]
            values, doubts = _relative_options(self, strikes[chosen] * near / far, start, end, call, t, curve)
            prices[i, ...][chosen], errors[i, ...][chosen] = far * values, far * doubts
    _accuracy.check("the option's price", prices, errors, RTOL, FLOOR)
    return _checks.unwrap(prices.reshape(batch.batch + strikes.shape))


def _optionlet(
    self: QuadraticShortRate,
    kind: str,
    strike: ArrayLike,
    start: ArrayLike,
    end: ArrayLike,
    t: float,
    forward: CurveLike | None,
) -> Result:
    rates, starts, ends = _checks.broadcast(
        strike=_checks.array("strike", strike),
        start=_checks.array("start", start),
        end=_checks.array("end", end),
    )
    growth = 1 + rates * (ends - starts)
    _checks.require("strike", rates, growth > 0, "above −1/(end − start)")
    return _checks.unwrap(growth * self.bond_option(1 / growth, starts, ends, kind, t=t, forward=forward))


def caplet(
    self: QuadraticShortRate,
    strike: ArrayLike,
    start: ArrayLike,
    end: ArrayLike,
    *,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """Pays (end − start)·(simple rate fixed at `start` − strike)⁺ at `end`."""
    return _optionlet(self, "put", strike, start, end, t, forward)


def floorlet(
    self: QuadraticShortRate,
    strike: ArrayLike,
    start: ArrayLike,
    end: ArrayLike,
    *,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """Pays (end − start)·(strike − simple rate fixed at `start`)⁺ at `end`."""
    return _optionlet(self, "call", strike, start, end, t, forward)


def _strip(
    self: QuadraticShortRate, kind: str, strike: ArrayLike, dates: ArrayLike, t: float, forward: CurveLike | None
) -> Result:
    times, rates = schedule("dates", dates, _checks.real("t", t), 2), _checks.array("strike", strike)
    return _checks.unwrap(np.sum(_optionlet(self, kind, rates[..., None], times[:-1], times[1:], t, forward), -1))


def cap(
    self: QuadraticShortRate,
    strike: ArrayLike,
    dates: ArrayLike,
    *,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """The caplets on the periods between `dates`."""
    return _strip(self, "put", strike, dates, t, forward)


def floor(
    self: QuadraticShortRate,
    strike: ArrayLike,
    dates: ArrayLike,
    *,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """The floorlets on the periods between `dates`."""
    return _strip(self, "call", strike, dates, t, forward)


def _converged_bonds(self: QuadraticShortRate, t: float, curve: BoundCurve, dates: Array) -> list[FutureBond]:
    """Refined until the deviation of each log price has five digits."""
    previous, error = np.zeros(len(dates) - 1), np.inf
    for bonds in future_bonds.refinements(self.X, curve, self.Q, t, dates[0], dates[1:]):
        terms = [bond.terms for bond in bonds]
        current = np.sqrt([values @ (0.5 * self.X.m * values + 2 * loads) for values, loads in terms])
        error, previous = float(np.max(np.abs(current - previous) / (3 * current + 1e-300))), current
        if error <= 1e-5:
            break
    _accuracy.check("the volatility of the swap", 1.0, error, 1e-4)
    return future_bonds.on_few_normals(bonds)


def swaption(
    self: QuadraticShortRate,
    strike: float,
    dates: ArrayLike,
    kind: str = "payer",
    *,
    paths: int,
    t: float = 0.0,
    forward: CurveLike | None = None,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Estimate:
    """The right at `dates[0]` to enter `swap(strike, dates)`, by Monte-Carlo.

    The curve at expiry is drawn directly, so there are no time steps. The swap is the control variate.
    """
    sign = 1.0 if _checks.choice("kind", kind, "payer", "receiver") == "payer" else -1.0
    t, curve = self._state(t, forward)
    times = schedule("dates", dates, t, 2)
    amounts = np.append(1.0, _checks.real("strike", strike) * np.diff(times))
    amounts[-1] += 1
    values = amounts * self._bonds(times, t, curve.single())
    bonds = [FutureBond(np.zeros((0, 1)), np.zeros((0, 1)))] * (len(times) - 1)
    if times[0] > t and self.Q.any():
        bonds = _converged_bonds(self, t, curve, times)
    run = Run(paths=paths, rng=rng, workers=workers, executor=executor, progress=progress)
    count = bonds[0].shifts.shape[1] * bonds[0].loadings.shape[1]
    return over_normals(partial(_swaption_samples, bonds, values, sign), count, run)
