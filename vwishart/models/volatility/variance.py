"""Members of `CovarianceModel`: swaps and options on realised variance and volatility."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks, _transform
from vwishart._core import base as core_base
from vwishart._types import Array, Result
from vwishart.curves import CurveLike
from vwishart.law import IntegralLaw

if TYPE_CHECKING:
    from vwishart.models.volatility.covariance import CovarianceModel


def years(annualised: bool, T: Array) -> Array:
    """What realised variance is divided by."""
    return _checks.positive("T", T) if annualised else np.ones(T.shape)


def _volatility_option(law: IntegralLaw, strike: float, call: bool) -> float:
    """E(√V − K)⁺ = ∫_K^∞ P(V > y²) dy, taken on the side that is out of the money."""
    fair, floor = float(law.moment(0.5)), law.offset**0.5
    upper, value = strike > fair, 0.0
    if law.var() > 0 and strike > floor:
        # Panels of one deviation of √V, outwards until the tail is spent.
        width, low = min(0.5 * law.std() / fair, 0.5 * fair), strike
        nodes, weights = core_base.gauss(12)
        while low > floor:
            high = low + width if upper else max(low - min(width, 0.6 * (low - floor)), floor)
            y = 0.5 * (low + high) + 0.5 * (high - low) * nodes
            tail = np.asarray(law.sf(y**2) if upper else law.cdf(y**2))
            value, low = value + 0.5 * abs(high - low) * float(weights @ tail), high
            if tail.min() * (width if upper else min(width, low - floor)) <= 1e-9 * value + 1e-13 * fair:
                break
    return value if upper == call else value + abs(fair - strike)


def _over_laws(
    self: CovarianceModel,
    value: Callable[[IntegralLaw, Array], ArrayLike],
    parameter: Array,
    T: ArrayLike,
    basket: ArrayLike | None,
    t: float,
    forward: CurveLike | None,
    accrued: ArrayLike,
    annualised: bool,
    epsilon: ArrayLike = 0.0,
) -> Result:
    """`value` on the law of each contract's realised variance, with the parameters that share it."""
    weights, t = self._basket("basket", basket), _checks.real("t", t)
    curve = self.X._forward(t, forward)
    parameter, ends, past, extra = _checks.broadcast(
        parameter=parameter,
        T=_transform.horizons(self.X._handle, t, T),
        accrued=_checks.non_negative("accrued", accrued),
        epsilon=_checks.non_negative("epsilon", epsilon),
    )
    divisors = years(annualised, ends)
    offsets, scenarios = past / divisors + extra, curve.scenarios()
    result = np.empty((len(scenarios), *ends.shape))
    for end, offset, divisor in set(zip(ends.flat, offsets.flat, divisors.flat, strict=True)):
        chosen, w = (ends == end) & (offsets == offset), np.outer(weights, weights) / divisor
        for i, one in enumerate(scenarios):
            result[i, ...][chosen] = value(IntegralLaw(self.X, w, end, t, one.source, offset), parameter[chosen])
    return _checks.unwrap(result.reshape(curve.batch + ends.shape))


def power_swap(
    self: CovarianceModel,
    q: ArrayLike,
    T: ArrayLike,
    basket: ArrayLike | None = None,
    *,
    epsilon: ArrayLike = 0.0,
    annualised: bool = False,
    t: float = 0.0,
    forward: CurveLike | None = None,
    accrued: ArrayLike = 0.0,
) -> Result:
    """The fair strike E (realised variance + epsilon)^q, for any real q."""
    powers = _checks.array("q", q)
    return _over_laws(self, IntegralLaw.moment, powers, T, basket, t, forward, accrued, annualised, epsilon)


def variance_swap(self: CovarianceModel, T: ArrayLike, basket: ArrayLike | None = None, **contract: Any) -> Result:
    """`power_swap` with q = 1."""
    return self.power_swap(1.0, T, basket, **contract)


def volatility_swap(
    self: CovarianceModel, T: ArrayLike, basket: ArrayLike | None = None, **contract: Any
) -> Result:
    """`power_swap` with q = ½."""
    return self.power_swap(0.5, T, basket, **contract)


def covariance_swap(
    self: CovarianceModel,
    T: ArrayLike,
    first: ArrayLike,
    second: ArrayLike,
    *,
    annualised: bool = False,
    t: float = 0.0,
    forward: CurveLike | None = None,
    accrued: ArrayLike = 0.0,
) -> Result:
    """The fair strike on the realised covariance of two baskets."""
    a, b = self._basket("first", first), self._basket("second", second)
    ends, past = _checks.broadcast(T=_checks.array("T", T), accrued=_checks.array("accrued", accrued))
    balance = np.sqrt(np.linalg.norm(a) / np.linalg.norm(b)) if a.any() and b.any() else 1.0
    plus, minus = (self.variance_swap(ends, a / balance + s * balance * b, t=t, forward=forward) for s in (1, -1))
    return _checks.unwrap((past + 0.25 * (plus - minus)) / years(annualised, ends))


def variance_option(
    self: CovarianceModel,
    strike: ArrayLike,
    T: ArrayLike,
    basket: ArrayLike | None = None,
    kind: str = "call",
    *,
    annualised: bool = False,
    t: float = 0.0,
    forward: CurveLike | None = None,
    accrued: ArrayLike = 0.0,
) -> Result:
    """A call or put on realised variance."""
    value = IntegralLaw.call if _checks.is_call(kind) else IntegralLaw.put
    return _over_laws(self, value, _checks.array("strike", strike), T, basket, t, forward, accrued, annualised)


def volatility_option(
    self: CovarianceModel,
    strike: ArrayLike,
    T: ArrayLike,
    basket: ArrayLike | None = None,
    kind: str = "call",
    *,
    annualised: bool = False,
    t: float = 0.0,
    forward: CurveLike | None = None,
    accrued: ArrayLike = 0.0,
) -> Result:
    """A call or put on the square root of realised variance."""
    call = _checks.is_call(kind)

    def value(law: IntegralLaw, strikes: Array) -> list[float]:
        return [_volatility_option(law, float(one), call) for one in strikes]

    return _over_laws(self, value, _checks.array("strike", strike), T, basket, t, forward, accrued, annualised)
