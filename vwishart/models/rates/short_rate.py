"""The quadratic Volterra short rate model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks, _transform
from vwishart._core import rates as core_rates
from vwishart._core import transform as core
from vwishart._core.rates import RateHandle
from vwishart._parameters import Domain, Parametric
from vwishart._types import Array
from vwishart.curves import BoundCurve, CurveLike
from vwishart.methods import Method, method_handle
from vwishart.models.rates import (
    calibration,
    caps,
    credit,
    dynamics,
    option_risk,
    options,
    simulation,
    swaption_sampling,
)
from vwishart.models.rates import curve as term_structure
from vwishart.models.rates import sensitivities as derivatives
from vwishart.models.rates.credit import Spread, Spreads
from vwishart.models.rates.curve import Bonds, check_overflow
from vwishart.models.rates.schedules import checked_time, horizons
from vwishart.models.rates.shift import FittedShift, Shift, ShiftLike, check_discount_unit
from vwishart.process import VolterraWishart


class QuadraticShortRate(Parametric):
    """The short rate r = tr(XᵀQX) + shift(t).

    Maturities and dates are absolute times in years, and tenors are times to maturity. At t > 0 pass the forward
    curve g_t; the axes of a batch of them come first in each result. The parameters are those of X, "Q" and
    "shift".

    Parameters
    ----------
    X : VolterraWishart
        The Gaussian process that drives the rate.
    Q : float or array_like, shape (d, d)
        Positive semidefinite. A number means that multiple of the identity.
    shift : float, Curve or callable, default 0
        The deterministic part, for each year, as a function of absolute time. `fit` takes it from the market.

    Raises
    ------
    ValueError
        If Q is not positive semidefinite, or does not match X.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.RiemannLiouville(0.1, scale=0.03), g0=0.15)
    >>> model = vw.QuadraticShortRate(X, Q=1.0).fit([1, 5, 10], [0.96, 0.86, 0.75])
    >>> round(model.replace(hurst=0.3).bond(5.0), 12)
    0.86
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
        """The deterministic part of the rate: what was given, or after `fit` a function of time."""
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
        t = checked_time(t)
        return t, self.X._forward(t, forward)

    def _dates(self, T: ArrayLike, t: float, curve: BoundCurve, name: str = "T") -> Array:
        """Checked dates from t on. `name` is what the user knows them as."""
        dates = horizons(name, self.X, t, T)
        _checks.check_size("the result", *curve.batch, *dates.shape)
        return dates

    def _bind(self, t: float, curve: BoundCurve, ends: Array, shift: Shift | None = None) -> RateHandle:
        """The model as the core takes it, from t up to each of the checked `ends`, perhaps with another shift."""
        forward = _transform.curve_for(curve, t, ends)
        bound = (shift or self._shift).bind(t, ends, {curve: forward} if t == 0 else {})
        return RateHandle(self.X._handle, self.Q, t, forward, bound)

    def _estimate_bonds(self, ends: Array, t: float, curve: BoundCurve, method: Method | None = None) -> Bonds:
        dates, handle = self._dates(ends, t, curve), method_handle(method)
        found = self._bind(t, curve, dates).log_bonds(handle, _checks.flat(dates))
        found = found.swapaxes(1, 2).reshape(3, *curve.batch, *dates.shape)
        if self._shift.may_be_negative:
            check_overflow(found[0], dates)
        return Bonds(np.exp(found[0]), found[1], found[2], handle.rtol)

    def _pillar_loadings(self, t: float, dates: Array) -> Array:
        """∂ log P(t, date)/∂(each discount factor of `fit`), of shape (dates, pillars)."""
        if not self._shift.fitted:
            raise ValueError("the model must come from `fit`, whose maturities are the pillars of the risk")
        fit = self._shift.fitted[0]
        return core_rates.pillar_loadings(fit.maturities, fit.discount_factors, t, _checks.flat(dates))

    def _bonds(self, ends: Array, t: float, curve: BoundCurve, method: Method | None = None) -> Array:
        bonds = self._estimate_bonds(ends, t, curve, method)
        bonds.check()
        return bonds.values

    def fit(self, maturities: ArrayLike, discount_factors: ArrayLike) -> QuadraticShortRate:
        """Return the model whose shift reprices zero-coupon bonds exactly.

        Market forward rates are constant between the maturities, and the last one continues. The result of
        `replace` on this model reprices the same bonds.

        Parameters
        ----------
        maturities : array_like, shape (n,)
            In years from time 0, in any order.
        discount_factors : array_like, shape (n,)
            The bonds' prices at time 0, on a face value of 1.

        Returns
        -------
        QuadraticShortRate
            With the same X and Q.

        Raises
        ------
        ValueError
            If a price is not positive, or two at one maturity differ.

        Warns
        -----
        UserWarning
            If the prices seem to be on a face value of 100.

        Examples
        --------
        >>> import vwishart as vw
        >>> model = vw.QuadraticShortRate(vw.VolterraWishart(vw.Exponential(0.2, 0.03), 0.15), Q=1.0)
        >>> model.fit([1, 5], [0.96, 0.86]).bond([1, 5]).round(12).tolist()
        [0.96, 0.86]
        """
        shift = FittedShift(self.X, self.Q, maturities, discount_factors)
        check_discount_unit(shift)
        return QuadraticShortRate(self.X, self.Q, shift)

    def _hazard(self, spread: Spreads) -> QuadraticShortRate:
        """The model whose short rate is the sum of the spreads."""
        given = spread if isinstance(spread, Sequence) else [spread]
        parts = [_checks.instance("spread", one, Spread, "a Spread or several") for one in given]
        curves = [QuadraticShortRate(self.X, one.Q, one.shift) for one in parts or [Spread(0.0)]]
        if len(curves) == 1:
            return curves[0]
        return QuadraticShortRate(self.X, sum(c.Q for c in curves), Shift(*(c.shift for c in curves)))

    def risky(self, spread: Spreads) -> QuadraticShortRate:
        """Return the model with the short rate r + λ, whose bonds default with no recovery.

        Parameters
        ----------
        spread : Spread or sequence of Spread
            The spread λ. Several add up.

        Returns
        -------
        QuadraticShortRate
            On the same X.
        """
        hazard = self._hazard(spread)
        return QuadraticShortRate(self.X, self.Q + hazard.Q, Shift(self.shift, hazard.shift))

    bond = term_structure.bond
    yields = term_structure.yields
    forward_rates = term_structure.forward_rates
    coupon_bond = term_structure.coupon_bond
    swap_rate = term_structure.swap_rate
    swap = term_structure.swap
    sensitivities = derivatives.sensitivities
    swap_sensitivities = derivatives.swap_sensitivities

    survival_probability = credit.survival_probability
    defaultable_bond = credit.defaultable_bond
    cds_spread = credit.cds_spread
    fit_spread = credit.fit_spread

    yield_covariance = dynamics.yield_covariance
    yield_variance = dynamics.yield_variance
    principal_components = dynamics.principal_components

    bond_option = options.bond_option
    coupon_bond_option = options.coupon_bond_option
    caplet = caps.caplet
    floorlet = caps.floorlet
    cap = caps.cap
    floor = caps.floor
    cap_vol = caps.cap_vol
    cap_sensitivities = option_risk.cap_sensitivities
    swaption = swaption_sampling.swaption
    swaption_price = options.swaption_price
    swaption_vol = options.swaption_vol
    swaption_sensitivities = option_risk.swaption_sensitivities
    calibrate = calibration.calibrate

    simulate = simulation.simulate
