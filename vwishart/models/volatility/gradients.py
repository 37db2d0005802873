"""Derivatives of a one-asset model's prices and implied volatilities in its parameters."""

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core import volatility as core
from vwishart._types import Result
from vwishart.methods import AUTOMATIC
from vwishart.models.volatility._factors import OneAsset, Slopes, core_factors
from vwishart.models.volatility.smile import Contracts, option_kind

# The core's error covers each slope times its parameter's size. It may be RTOL of the quote's scale.
RTOL = 1e-6
AIM = 0.25  # of that, which refinement asks for so that rounding in a wing seldom leads to a warning
# The scales, from an option at the money with a volatility of 20%. A price's is in forwards, and grows as √T.
PRICE_SCALE = 0.08
DIGITAL_SCALE = 0.2
VOLATILITY_SCALE = 0.2
SHORTEST = 1e-4  # years, under which a price's scale would ask for more than rounding allows


def _gradients(model: OneAsset, name: str, contracts: Contracts, scale: float) -> dict[str, Result]:
    slopes = Slopes(model)
    factors = core_factors(model, contracts.rows[1])
    results, worst, columns = core.quotes(
        factors, AUTOMATIC, name, contracts.rows, AIM * RTOL * scale, slopes.wanted
    )
    if AIM * worst > 1:
        missed = ~(AIM * results[2] <= 1)
        error = contracts.largest_error(results[1], missed)
        _accuracy.warn(
            f"the sensitivities may miss 1e-6 of their scale at the strikes {contracts.named(missed)}: "
            + _accuracy.stated(error),
            error,
        )
    found = slopes.by_name(contracts.discounted(columns))
    order = [name for name in model._names() if name in found]
    return {name: _checks.unwrap(found[name]) for name in dict.fromkeys([*order, *found])}


def sensitivities(
    self: OneAsset,
    strike: ArrayLike,
    T: ArrayLike,
    forward: ArrayLike,
    discount: ArrayLike = 1.0,
    kind: str = "call",
) -> dict[str, Result]:
    """Compute the derivative of `price` in each parameter.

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
    dict
        A derivative for each of `parameters`, in the prices' shape followed by the parameter's. "x0" moves the
        whole curve in parallel, even if it is a function. For a `Curve` there is also "x0.values", with a
        derivative in each of its values.

    Warns
    -----
    AccuracyWarning
        If a derivative, times its parameter's size, may err by more than 1e-6 of both itself and a price at the
        money.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.SteinStein(vw.RiemannLiouville(0.1), 0.15, 0.1, -0.5, 0.2, -0.7)
    >>> round(model.sensitivities(90, T=1.0, forward=100)["hurst"], 2)
    -34.59
    """
    contracts, kind = Contracts(strike, T, forward, discount), option_kind(kind)
    if kind.startswith("digital"):
        return _gradients(self, kind, contracts, DIGITAL_SCALE)
    ends = contracts.rows[1]
    shortest = float(np.min(ends, initial=1.0, where=ends > 0))
    return _gradients(self, kind, contracts, PRICE_SCALE * max(shortest, SHORTEST) ** 0.5)


def implied_vol_sensitivities(
    self: OneAsset, strike: ArrayLike, T: ArrayLike, forward: ArrayLike
) -> dict[str, Result]:
    """Compute the derivative of `implied_vol` in each parameter.

    Parameters
    ----------
    strike : array_like
        Strikes, in the asset's currency.
    T : array_like
        Positive expiries, in years.
    forward : array_like
        The asset's forward price to each expiry.

    Returns
    -------
    dict
        As for `sensitivities`.

    Warns
    -----
    AccuracyWarning
        If a derivative, times its parameter's size, may err by more than 1e-6 of both itself and 0.2.

    Examples
    --------
    >>> import vwishart as vw
    >>> flat = vw.SteinStein(vw.RiemannLiouville(0.1), 0.2, 0, 0, 0, 0)
    >>> round(flat.implied_vol_sensitivities(90, T=1.0, forward=100)["x0"], 6)
    1.0
    """
    return _gradients(self, "implied_vol", Contracts(strike, T, forward), VOLATILITY_SCALE)
