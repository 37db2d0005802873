"""European options in a one-asset model: prices, implied volatilities and their derivatives in the forward."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vwishart import _accuracy, _checks
from vwishart._core import volatility as core
from vwishart._types import Array, Result
from vwishart.methods import AUTOMATIC, Method
from vwishart.models.volatility._factors import OneAsset, core_factors, core_method

PRICE_RTOL = 1e-7  # of the forward
VOLATILITY_TOLERANCE = 1e-5
KINDS = ("call", "put", "digital_call", "digital_put")
MOST_NAMED = 12  # strikes in one message


def option_kind(kind: str) -> str:
    return _checks.choice("kind", "digital_call" if isinstance(kind, str) and kind == "digital" else kind, *KINDS)


class Contracts:
    """Strikes, expiries and forwards as the three rows that the core checks, and the discount factors."""

    __slots__ = ("discount", "rows", "shape")

    def __init__(self, strike: ArrayLike, T: ArrayLike, forward: ArrayLike, discount: ArrayLike = 1.0) -> None:
        _checks.same_labels(strike=strike, T=T, forward=forward, discount=discount)
        K, F = _checks.numbers("strike", strike), _checks.numbers("forward", forward)
        ends = np.array(T) if type(T) is float and T >= 0 else _checks.time("T", T)  # the first is quicker
        self.discount: Array | None = None
        if not (type(discount) is float and discount == 1):
            self.discount = _checks.positive("discount", discount)
        self.shape = _checks.common_shape(
            strike=K.shape,
            T=ends.shape,
            forward=F.shape,
            discount=() if self.discount is None else self.discount.shape,
        )
        stacked = np.empty((3, *self.shape))
        stacked[0], stacked[1], stacked[2] = K, ends, F
        self.rows = stacked if stacked.ndim == 2 else stacked.reshape(3, -1)

    def discounted(self, values: Array) -> Array:
        """From a row of undiscounted values for each contract, to the contracts' shape followed by the rows'."""
        shaped = values.reshape(self.shape + values.shape[1:])
        if self.discount is None:
            return shaped
        return np.asarray(self.discount.reshape(self.discount.shape + (1,) * (values.ndim - 1)) * shaped)

    def largest_error(self, errors: Array, chosen: NDArray[np.bool_]) -> float:
        """Among the chosen contracts, once discounted."""
        return _accuracy.largest(self.discounted(errors).ravel()[chosen])

    def named(self, chosen: NDArray[np.bool_]) -> str:
        strikes, ends = self.rows[:2, chosen]
        shown = ", ".join(f"{K:g} (T = {T:g})" for K, T in zip(strikes[:MOST_NAMED], ends, strict=False))
        return shown + (f" and {len(strikes) - MOST_NAMED} more" if len(strikes) > MOST_NAMED else "")


def _warn_of_values(name: str, contracts: Contracts, results: Array, rtol: float) -> None:
    _, errors, excess = results
    missed = ~(excess <= 1)
    error = contracts.largest_error(errors, missed)
    _accuracy.warn(
        f"the {name.replace('_', ' ')} may miss rtol = {rtol:g} at the strikes {contracts.named(missed)}: "
        + _accuracy.stated(error),
        error,
    )


def _values(model: OneAsset, name: str, contracts: Contracts, rtol: float, method: Method | None = None) -> Result:
    factors = core_factors(model, contracts.rows[1])
    results, worst, _ = core.quotes(factors, core_method(method), name, contracts.rows, rtol)
    if worst > 1:
        _warn_of_values(name, contracts, results, rtol)
    return _checks.unwrap(contracts.discounted(results[0]))


def warn_of_volatilities(model: OneAsset, contracts: Contracts, errors: Array) -> None:
    unresolved, rough = ~np.isfinite(errors), np.isfinite(errors) & (errors > VOLATILITY_TOLERANCE)
    if unresolved.any():
        strikes, ends, forwards = contracts.rows
        calls = core.quotes(core_factors(model, ends), AUTOMATIC, "call", contracts.rows, 1e-3)[0][0]
        large = unresolved & (forwards - calls < 0.5 * np.minimum(strikes, forwards))
        if large.any():
            _accuracy.warn(
                f"the price is too close to its upper bound to resolve at the strikes {contracts.named(large)}; "
                "their implied volatilities are lower bounds, whose error cannot be estimated",
                math.inf,
            )
        if (unresolved & ~large).any():
            _accuracy.warn(
                f"the price is too small to resolve at the strikes {contracts.named(unresolved & ~large)}; "
                "their implied volatilities are carried over from nearer the money, and their error cannot be "
                "estimated",
                math.inf,
            )
    if rough.any():
        error = contracts.largest_error(errors, rough)
        _accuracy.warn(
            f"the implied volatility has an estimated error of up to {error:.2g} "
            f"at the strikes {contracts.named(rough)}",
            error,
        )


def price(
    self: OneAsset,
    strike: ArrayLike,
    T: ArrayLike,
    forward: ArrayLike,
    discount: ArrayLike = 1.0,
    kind: str = "call",
    *,
    rtol: float | None = None,
    method: Method | None = None,
) -> Result:
    """Price European options, with no simulation.

    The arguments broadcast, so one call prices a surface. Strikes of one expiry share their work.

    Parameters
    ----------
    strike : array_like
        Strikes, in the asset's currency.
    T : array_like
        Expiries, in years.
    forward : array_like
        The asset's forward price to each expiry.
    discount : array_like, default 1
        The discount factor to each expiry.
    kind : {"call", "put", "digital_call", "digital_put"}, default "call"
        Digitals pay 1.
    rtol : float, optional
        The error allowed, as a share of the forward, or of 1 for a digital: 1e-7 by default. A small price also
        has a relative error of at most 1000·`rtol`, down to 1e-30 of the forward.
    method : Galerkin or Riccati, optional
        The representation to use. Its own `rtol` then serves, unless `rtol` is given.

    Returns
    -------
    float or ndarray
        The prices, in the broadcast shape.

    Raises
    ------
    ValueError
        If a forward or discount is not positive, or a strike or expiry is negative.

    Warns
    -----
    AccuracyWarning
        If the tolerance may be missed. It names the strikes.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.SteinStein(vw.RiemannLiouville(0.1), 0.15, 0.1, -0.5, 0.2, -0.7)
    >>> round(model.price(90, T=1.0, forward=100, discount=0.97, kind="put"), 4)
    6.5003
    """
    if rtol is None:
        rtol = PRICE_RTOL if method is None else core_method(method).rtol
    contracts = Contracts(strike, T, forward, discount)
    return _values(self, option_kind(kind), contracts, _checks.fraction("rtol", rtol), method)


def implied_vol(
    self: OneAsset, strike: ArrayLike, T: ArrayLike, forward: ArrayLike, *, method: Method | None = None
) -> Result:
    """Compute Black implied volatilities, to 1e-5, however far from the money.

    Parameters
    ----------
    strike : array_like
        Strikes, in the asset's currency.
    T : array_like
        Positive expiries, in years.
    forward : array_like
        The asset's forward price to each expiry. It broadcasts with `strike` and `T`.
    method : Galerkin or Riccati, optional
        The representation to use.

    Returns
    -------
    float or ndarray
        Yearly volatilities, with 20% as 0.2, in the broadcast shape.

    Raises
    ------
    ValueError
        If a strike, expiry or forward is not positive.

    Warns
    -----
    AccuracyWarning
        If the tolerance may be missed. A price under 1e-280 of the forward cannot be resolved: its strike gets the
        volatility of the farthest one that can, and is named.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.SteinStein(vw.Constant(), 0.15, 0, -1, 0.3, -0.7)
    >>> round(model.implied_vol(75, T=7 / 365, forward=100), 5)
    0.27741
    """
    contracts = Contracts(strike, T, forward)
    factors = core_factors(self, contracts.rows[1])
    results, worst, _ = core.quotes(
        factors, core_method(method), "implied_vol", contracts.rows, VOLATILITY_TOLERANCE
    )
    if worst > 1:
        warn_of_volatilities(self, contracts, results[1])
    return _checks.unwrap(contracts.discounted(results[0]))


def delta(
    self: OneAsset,
    strike: ArrayLike,
    T: ArrayLike,
    forward: ArrayLike,
    discount: ArrayLike = 1.0,
    kind: str = "call",
) -> Result:
    """Compute the derivative of `price` in the forward.

    Parameters
    ----------
    strike : array_like
        Strikes, in the asset's currency.
    T : array_like
        Expiries, in years.
    forward : array_like
        The asset's forward price to each expiry.
    discount : array_like, default 1
        The discount factor to each expiry.
    kind : {"call", "put", "digital_call", "digital_put"}, default "call"
        Digitals pay 1.

    Returns
    -------
    float or ndarray
        The deltas, in the broadcast shape, to 1e-7 of their scale.

    Warns
    -----
    AccuracyWarning
        If that tolerance may be missed.
    """
    return _values(self, option_kind(kind) + "_delta", Contracts(strike, T, forward, discount), PRICE_RTOL)


def gamma(
    self: OneAsset, strike: ArrayLike, T: ArrayLike, forward: ArrayLike, discount: ArrayLike = 1.0
) -> Result:
    """Compute the second derivative of a call's or a put's price in the forward.

    Parameters
    ----------
    strike : array_like
        Strikes, in the asset's currency.
    T : array_like
        Expiries, in years.
    forward : array_like
        The asset's forward price to each expiry.
    discount : array_like, default 1
        The discount factor to each expiry.

    Returns
    -------
    float or ndarray
        The gammas, in the broadcast shape, to about 1e-7 of their peak.

    Warns
    -----
    AccuracyWarning
        If that tolerance may be missed.
    """
    return _values(self, "gamma", Contracts(strike, T, forward, discount), PRICE_RTOL)
