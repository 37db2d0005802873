"""The quadratic Volterra short rate model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks, _transform
from vwishart._core import rates as core_rates
from vwishart._core import transform as core
from vwishart._core.rates import RateHandle
from vwishart._parameters import Domain, Parametric
from vwishart._types import Array
from vwishart.curves import BoundCurve, CurveLike
from vwishart.methods import Method, method_handle
from vwishart.models.rates import credit, dynamics, options, simulation
from vwishart.models.rates import curve as term_structure
from vwishart.models.rates.credit import Spread, Spreads
from vwishart.models.rates.shift import FittedShift, Shift, ShiftLike
from vwishart.process import VolterraWishart


class QuadraticShortRate(Parametric):
    """r = tr(XᵀQX) + shift(t), for a `VolterraWishart` X and a positive semidefinite Q.

    Maturities and dates are absolute times in years, and tenors are times to maturity. At t > 0 pass the forward
    curve g_t; the axes of a batch of them come first in each result.
    """

    _fields = ("X", "Q", "shift")
    _part_field = "X"
    X: VolterraWishart
    Q: Array
    _shift: Shift

    def __init__(self, X: VolterraWishart, Q: ArrayLike, shift: ShiftLike = 0.0) -> None:
        _checks.instance("X", X, VolterraWishart, "a VolterraWishart")
        weight = _checks.weight("Q", Q, X.d)
        core.root(weight, "Q")
        self.__dict__.update(X=X, Q=weight, _shift=Shift(shift))

    @property
    def shift(self) -> ShiftLike:
        """ξ."""
        return self._shift.source

    def _own_domains(self) -> dict[str, Domain]:
        return credit.rate_domains(self.Q)

    def _own_parameters(self) -> dict[str, Any]:
        return super()._own_parameters() | {"Q": float(self.Q[0, 0]) if self.X.d == 1 else self.Q}

    def _from_arguments(self, arguments: dict[str, Any]) -> QuadraticShortRate:
        """A shift that was fitted to this model is fitted again, unless the caller gives another."""
        changed = QuadraticShortRate(**arguments)
        if arguments["shift"] is not self.shift:
            return changed
        parts = []
        for part in self._shift.sources:
            if isinstance(part, FittedShift) and part.X == self.X:
                # A risky curve holds the fit of the riskless one, whose Q is not the model's.
                weight = changed.Q if np.array_equal(part.Q, self.Q) else part.Q
                part = FittedShift(changed.X, weight, part.maturities, part.discount_factors)
            parts.append(part)
        return QuadraticShortRate(changed.X, changed.Q, Shift(*parts))

    def _state(self, t: float, forward: CurveLike | None) -> tuple[float, BoundCurve]:
        t = _checks.real("t", t)
        return t, self.X._forward(t, forward)

    def _bind(self, t: float, curve: BoundCurve, ends: Array) -> RateHandle:
        """The model as the core takes it, from t up to each of `ends`."""
        forward = _transform.curve_for(curve, t, _transform.horizons(self.X._handle, t, ends))
        shift = self._shift.bind(t, ends, {curve: forward} if t == 0 else {})
        return RateHandle(self.X._handle, self.Q, t, forward, shift)

    def _log_bonds(self, ends: Array, t: float, curve: BoundCurve, method: Method | None = None) -> Array:
        handle = method_handle(method)
        _checks.check_size("the result", *curve.batch, *ends.shape)
        values, errors, scales = self._bind(t, curve, ends).log_bonds(handle, _checks.flat(ends))
        _accuracy.check("log P", scales, errors, handle.rtol)
        return np.asarray(values.T.reshape(curve.batch + ends.shape))

    def _pillar_loadings(self, t: float, dates: Array) -> Array:
        """∂ log P(t, date)/∂(the zero rate of each pillar), of shape (dates, pillars)."""
        return core_rates.pillar_loadings(self._shift.pillars(), t, _checks.flat(dates))

    def _bonds(self, ends: Array, t: float, curve: BoundCurve, method: Method | None = None) -> Array:
        return np.exp(self._log_bonds(ends, t, curve, method))

    def fit(self, maturities: ArrayLike, discount_factors: ArrayLike) -> QuadraticShortRate:
        """The model whose shift reprices these bonds exactly, with log-linear discount factors in between."""
        return QuadraticShortRate(self.X, self.Q, FittedShift(self.X, self.Q, maturities, discount_factors))

    def _hazard(self, spread: Spreads) -> QuadraticShortRate:
        given = spread if isinstance(spread, Sequence) else [spread]
        parts = [_checks.instance("spread", one, Spread, "a Spread or several") for one in given]
        curves = [QuadraticShortRate(self.X, one.Q, one.shift) for one in parts or [Spread(0.0)]]
        return QuadraticShortRate(self.X, sum(c.Q for c in curves), Shift(*(c.shift for c in curves)))

    def risky(self, spread: Spreads) -> QuadraticShortRate:
        """The curve with the short rate r + λ, where λ is one spread or the sum of several."""
        return self._with_hazard(self._hazard(spread))

    def _with_hazard(self, hazard: QuadraticShortRate) -> QuadraticShortRate:
        return QuadraticShortRate(self.X, self.Q + hazard.Q, Shift(self.shift, hazard.shift))

    bond = term_structure.bond
    yields = term_structure.yields
    forward_rates = term_structure.forward_rates
    coupon_bond = term_structure.coupon_bond
    swap_rate = term_structure.swap_rate
    swap = term_structure.swap

    survival_probability = credit.survival_probability
    defaultable_bond = credit.defaultable_bond
    cds_spread = credit.cds_spread

    yield_covariance = dynamics.yield_covariance
    yield_variance = dynamics.yield_variance
    principal_components = dynamics.principal_components

    bond_option = options.bond_option
    caplet = options.caplet
    floorlet = options.floorlet
    cap = options.cap
    floor = options.floor
    swaption = options.swaption

    simulate = simulation.simulate
