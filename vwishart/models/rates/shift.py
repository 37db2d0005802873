"""The deterministic part ξ of a rate or a spread."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks, _transform
from vwishart._core import rates as core
from vwishart._core.base import CurveHandle
from vwishart._frozen import Frozen
from vwishart._types import Array, Result
from vwishart.curves import BoundCurve, CurveLike
from vwishart.methods import Method, method_handle
from vwishart.models.rates import forward_measure
from vwishart.process import VolterraWishart


class FittedShift(Frozen):
    """ξ(s) = market forward rate − the forward rate of tr(XᵀQX) alone, so that today's curve is the market's.

    Market forward rates are constant between `maturities`, and the last one continues beyond them.
    """

    _fields = ("X", "Q", "maturities", "discount_factors")
    X: VolterraWishart
    Q: Array
    maturities: Array
    discount_factors: Array
    _knots: Array
    _logs: Array
    _market_rates: CurveHandle

    def __init__(self, X: VolterraWishart, Q: Array, maturities: ArrayLike, discount_factors: ArrayLike) -> None:
        ends = _checks.non_negative("maturities", _checks.vector("maturities", np.atleast_1d(maturities)))
        prices = _checks.positive("discount_factors", np.atleast_1d(discount_factors))
        if prices.shape != ends.shape or not (ends > 0).any():
            raise ValueError(
                "maturities and discount_factors must have one length, with a positive maturity; "
                f"got shapes {ends.shape} and {prices.shape}"
            )
        ends, prices = np.append(0.0, ends), np.append(1.0, prices)
        knots, first, group = np.unique(ends, return_index=True, return_inverse=True)
        conflict = np.abs(prices / prices[first][group] - 1) > 1e-12
        if conflict.any():
            i = int(np.argmax(conflict))
            raise ValueError(
                f"discount_factors must agree at duplicate maturities, and be 1 at 0; "
                f"got {prices[i]} and {prices[first][group][i]} at maturity {ends[i]}"
            )
        X._mean.single()
        _transform.horizons(X._handle, 0.0, knots)
        self.__dict__.update(
            X=X,
            Q=Q,
            maturities=_checks.owned(knots[1:]),
            discount_factors=_checks.owned(prices[first][1:]),
            _knots=knots,
            _logs=np.log(prices[first]),
            _market_rates=core.market_curve(knots[1:], prices[first][1:]),
        )

    def _market(self, s: Array) -> tuple[Array, Array]:
        """The market's log discount factor and forward rate."""
        piece = np.minimum(np.searchsorted(self._knots, s, side="right"), len(self._knots) - 1) - 1
        rate = -(np.diff(self._logs) / np.diff(self._knots))[piece]
        return self._logs[piece] - rate * (s - self._knots[piece]), rate

    def __call__(self, s: ArrayLike) -> Result:
        times = _checks.non_negative("s", s)
        model = forward_measure.expected_rates(self.X, self.X._mean, self.Q, [self.Q], 0.0, times.ravel())
        return _checks.unwrap(self._market(times)[1] - model.reshape(times.shape))


ShiftLike: TypeAlias = CurveLike | FittedShift


class Shift:
    """A sum of checked shifts."""

    def __init__(self, *sources: ShiftLike) -> None:
        sources = tuple(part for one in sources for part in (one.sources if isinstance(one, Shift) else (one,)))
        self._fitted = [source for source in sources if isinstance(source, FittedShift)]
        others = (source for source in sources if not isinstance(source, FittedShift))
        self._curves = [BoundCurve("shift", source, 1, 1).single() for source in others]
        self.sources: tuple[ShiftLike, ...] = (*self._fitted, *(curve.source for curve in self._curves))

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

    def __call__(self, s: ArrayLike) -> Result:
        times = _checks.array("s", s)
        parts = [curve.at(times.ravel()).reshape(times.shape) for curve in self._curves]
        return _checks.unwrap(np.array([*parts, *(fitted(times) for fitted in self._fitted)]).sum(axis=0))

    def bind(self, t: float, ends: Array, resolved: dict[BoundCurve, CurveHandle]) -> core.ShiftHandle:
        """The shift as the core takes it, from t to `ends`. `resolved` has curves that are ready from time 0."""
        fits = []
        for fit in self._fitted:
            mean = fit.X._mean
            if mean not in resolved:
                resolved[mean] = _transform.curve_for(mean, 0.0, np.append(ends, t))
            fits.append((fit.X._handle, fit.Q, resolved[mean], fit._market_rates))
        return core.ShiftHandle([_transform.curve_for(curve, t, ends) for curve in self._curves], fits)

    def integral(self, t: float, ends: Array, method: Method | None = None) -> Array:
        """∫ ξ from t to each of `ends`."""
        handle = method_handle(method)
        values, errors, scales = self.bind(t, ends, {}).integrals(handle, t, _checks.flat(ends))
        _accuracy.check("the integral of the shift", scales, errors, handle.rtol)
        return np.asarray(values.reshape(ends.shape))

    def pillars(self) -> Array:
        """The maturities of the one market curve that it was fitted to."""
        if len(self._fitted) != 1:
            raise ValueError("the model must come from `fit`, whose maturities are the pillars of the risk")
        return self._fitted[0].maturities

    def knots(self, t: float, T: float) -> Array:
        """Where it may have kinks or jumps."""
        return np.concatenate([*(c.on(t, T).knots for c in self._curves), *(f._knots for f in self._fitted)])
