"""The deterministic part ξ of a rate or a spread."""

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks, _transform
from vwishart._core import rates as core
from vwishart._core.base import CurveHandle
from vwishart._frozen import Frozen
from vwishart._types import Array, Result
from vwishart.curves import BoundCurve, Curve, CurveLike
from vwishart.methods import Method, method_handle
from vwishart.models.rates.schedules import horizons
from vwishart.process import VolterraWishart

SAME_PRICE = 1e-12  # a convention: how far quotes at one maturity may differ, relative to their size
# Conventions: no market's discount factor is more than twice what this yearly rate would give. With rates at 3.5%,
# a price out of 100 is more than that up to 50 years.
LOWEST_RATE = -0.04
IMPLAUSIBLE_RATIO = 2.0


def _market_pillars(maturities: ArrayLike, discount_factors: ArrayLike) -> tuple[Array, Array]:
    """The distinct positive maturities in order, with their discount factors."""
    _checks.same_labels(maturities=maturities, discount_factors=discount_factors)
    ends = _checks.vector("maturities", np.atleast_1d(_checks.time("maturities", maturities)))
    prices = np.atleast_1d(_checks.positive("discount_factors", discount_factors))
    if prices.shape != ends.shape or not (ends > 0).any():
        raise ValueError(
            "maturities and discount_factors must have one length, with a positive maturity; "
            f"got shapes {ends.shape} and {prices.shape}"
        )
    order = np.argsort(ends, kind="stable")
    ends, prices = np.append(0.0, ends[order]), np.append(1.0, prices[order])
    repeated = _checks.same_time(ends[1:], ends[:-1])
    conflict = repeated & (np.abs(prices[1:] / prices[:-1] - 1) > SAME_PRICE)
    if (conflict & (ends[1:] == ends[:-1])).any():
        i = int(np.argmax(conflict & (ends[1:] == ends[:-1])))
        raise ValueError(
            "discount_factors must agree at duplicate maturities, and be 1 at 0; "
            f"got {prices[i + 1]} and {prices[i]} at maturity {ends[i]}"
        )
    kept = conflict | ~repeated
    return _checks.owned(ends[1:][kept]), _checks.owned(prices[1:][kept])


class FittedShift(Frozen):
    """ξ(s) = market forward rate − the forward rate of tr(XᵀQX) alone, so that today's curve is the market's.

    Market forward rates are constant between `maturities`, and the last one continues beyond them.
    """

    _fields = ("X", "Q", "maturities", "discount_factors")
    X: VolterraWishart
    Q: Array
    maturities: Array
    discount_factors: Array
    _market: CurveHandle

    def __init__(self, X: VolterraWishart, Q: Array, maturities: ArrayLike, discount_factors: ArrayLike) -> None:
        ends, prices = _market_pillars(maturities, discount_factors)
        X._mean.single()
        horizons("maturities", X, 0.0, ends[-1])
        market = core.market_curve(ends, prices)
        self.__dict__.update(X=X, Q=Q, maturities=ends, discount_factors=prices, _market=market)

    def __call__(self, s: ArrayLike) -> Result:
        """ξ at the times `s`."""
        return Shift(self)(_checks.time("s", s))


def check_discount_unit(fit: FittedShift) -> None:
    """Warn of discount factors that negative rates do not explain."""
    logs = np.log(fit.discount_factors)
    implausible = logs + LOWEST_RATE * fit.maturities > np.log(IMPLAUSIBLE_RATIO)
    if implausible.any():
        i = int(np.argmax(implausible))
        _accuracy.warn_of_input(
            f"discount_factors has {fit.discount_factors[i]:g} at maturity {fit.maturities[i]:g}, which is "
            f"a yield of {-logs[i] / fit.maturities[i]:.0%}; give prices on a face value of 1, so 97 as 0.97"
        )


type ShiftLike = CurveLike | FittedShift


def _may_be_negative(part: ShiftLike) -> bool:
    """False only for numbers, none of which is negative."""
    if isinstance(part, float):
        return part < 0
    if isinstance(part, Curve):
        return bool((part.values < 0).any())
    return callable(part) or bool((np.asarray(part) < 0).any())


class Shift:
    """A sum of checked shifts."""

    def __init__(self, *sources: ShiftLike) -> None:
        self.fitted: list[FittedShift] = []
        self._curves: list[BoundCurve] = []
        for source in sources:
            if isinstance(source, Shift):
                self.fitted += source.fitted
                self._curves += source._curves
            elif isinstance(source, FittedShift):
                self.fitted.append(source)
            else:
                self._curves.append(BoundCurve("shift", source, 1, 1).single())
        self.sources: tuple[ShiftLike, ...] = (*self.fitted, *(curve.source for curve in self._curves))
        self.may_be_negative = any(map(_may_be_negative, self.sources))

    def __reduce__(self) -> tuple[type[Shift], tuple[ShiftLike, ...]]:
        return Shift, self.sources

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.sources))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shift) and self.sources == other.sources

    def __hash__(self) -> int:
        return hash(self.sources)

    @property
    def source(self) -> ShiftLike:
        """What a user would pass for it."""
        return self.sources[0] if len(self.sources) == 1 else self

    def bind(self, t: float, ends: Array, resolved: dict[BoundCurve, CurveHandle]) -> core.ShiftHandle:
        """The shift as the core takes it, from t to `ends`. `resolved` has curves that are ready from time 0."""
        fits = []
        for fit in self.fitted:
            mean = fit.X._mean
            if mean not in resolved:
                resolved[mean] = _transform.curve_for(mean, 0.0, np.append(ends, t))
            fits.append((fit.X._handle, fit.Q, resolved[mean], fit._market))
        return core.ShiftHandle([_transform.curve_for(curve, t, ends) for curve in self._curves], fits)

    def curve_values(self, times: Array) -> Array:
        """The sum of the parts that are not fitted, exactly as the user gave them."""
        total = np.zeros(times.shape)
        for curve in self._curves:
            total += curve.at(times.ravel()).reshape(times.shape)
        return total

    def __call__(self, s: ArrayLike) -> Result:
        times = _checks.array("s", s)
        total = self.curve_values(times)
        for fit in self.fitted:
            dates = horizons("s", fit.X, 0.0, times)
            values, errors, scales = Shift(fit).bind(0.0, dates, {}).values(_checks.flat(dates))
            _accuracy.check("the fitted shift", scales, errors, core.TOLERANCES["forward rate"])
            total += values.reshape(times.shape)
        return _checks.unwrap(total)

    def integral(self, t: float, ends: Array, method: Method | None = None) -> Array:
        """∫ ξ from t to each of `ends`."""
        handle = method_handle(method)
        values, errors, scales = self.bind(t, ends, {}).integrals(handle, t, _checks.flat(ends))
        _accuracy.check("the integral of the shift", scales, errors, handle.rtol)
        return np.asarray(values.reshape(ends.shape))
