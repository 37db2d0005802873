"""The deterministic part ξ of a rate or a spread."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks, _transform
from vwishart._frozen import Frozen
from vwishart._types import Array, Result
from vwishart.curves import BoundCurve, CurveLike
from vwishart.methods import Method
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
        )

    def _market(self, s: Array) -> tuple[Array, Array]:
        """The market's log discount factor and forward rate."""
        piece = np.minimum(np.searchsorted(self._knots, s, side="right"), len(self._knots) - 1) - 1
        rate = -(np.diff(self._logs) / np.diff(self._knots))[piece]
        return self._logs[piece] - rate * (s - self._knots[piece]), rate

    def _accumulated(self, s: Array, method: Method | None) -> Array:
        """∫ ξ from 0. A bond takes the same transform away again, so its errors cancel exactly."""
        model = self.X.log_laplace(self.Q if self.X.d > 1 else self.Q.reshape(()), s, method=method)
        return np.asarray(model - self._market(s)[0])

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

    def integral(self, t: float, ends: Array, method: Method | None = None) -> Array:
        """∫ ξ from t to each of `ends`."""
        total = np.zeros(ends.shape)
        for curve in self._curves:
            total += _transform.curve_for(curve, t, ends).integrals(t, _checks.flat(ends)).reshape(ends.shape)
        for fitted in self._fitted:
            total += fitted._accumulated(ends, method) - (fitted._accumulated(np.array(t), method) if t else 0)
        return np.where(ends > t, total, 0.0)

    def knots(self, t: float, T: float) -> Array:
        """Where it may have kinks or jumps."""
        return np.concatenate([*(c.on(t, T).knots for c in self._curves), *(f._knots for f in self._fitted)])
