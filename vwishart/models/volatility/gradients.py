"""Derivatives of a one-asset model's prices and implied volatilities in its parameters."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core import volatility as core
from vwishart._types import Result
from vwishart.methods import AUTOMATIC
from vwishart.models.volatility._factors import OneAsset, Slopes, core_factors
from vwishart.models.volatility.smile import Contracts, option_kind

# A slope errs by up to ten times what its value does (SLOPE_GAIN in dynamics.pxd), so values are refined to a
# tenth of the 1e-6 that is wanted of it. A year's price is about 0.1 of the forward, and the share of it that the
# noise accounts for shrinks about as T does.
SHORTEST = 5e-3  # years, under which that would ask for more than rounding allows
PRICE_TOLERANCE = 1e-8
DIGITAL_TOLERANCE = 2e-8
VOLATILITY_TOLERANCE = 1e-8  # a slope of a volatility can be as small as 0.1
# Those estimates are cautious, and rounding alone can put them this far over: more in a wing, where vega is small.
PRICE_WARNING_EXCESS = 30.0
VOLATILITY_WARNING_EXCESS = 300.0


def _gradients(model: OneAsset, name: str, contracts: Contracts, tolerance: float) -> dict[str, Result]:
    slopes = Slopes(model)
    factors = core_factors(model, contracts.rows[1])
    results, worst, columns = core.quotes(factors, AUTOMATIC, name, contracts.rows, tolerance, slopes.wanted)
    allowed = VOLATILITY_WARNING_EXCESS if name == "implied_vol" else PRICE_WARNING_EXCESS
    if worst > allowed:
        _accuracy.warn(
            "the sensitivities may miss 1e-6 of their scale at the strikes "
            f"{contracts.named(~(results[2] <= allowed))}, by a factor of up to {worst:.2g}"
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
        A derivative for each of `parameters`, in the prices' shape followed by the parameter's, to 1e-6 of its
        scale. "x0" moves the whole curve in parallel, even if it is a function. For a `Curve` there is also
        "x0.values", with a derivative in each of its values.

    Warns
    -----
    AccuracyWarning
        If that tolerance may be missed.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.SteinStein(vw.RiemannLiouville(0.1), 0.15, 0.1, -0.5, 0.2, -0.7)
    >>> round(model.sensitivities(90, T=1.0, forward=100)["hurst"], 2)
    -34.59
    """
    contracts, kind = Contracts(strike, T, forward, discount), option_kind(kind)
    if kind.startswith("digital"):
        return _gradients(self, kind, contracts, DIGITAL_TOLERANCE)
    ends = contracts.rows[1]
    shortest = float(np.min(ends, initial=1.0, where=ends > 0))
    return _gradients(self, kind, contracts, PRICE_TOLERANCE * max(shortest, SHORTEST))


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
        If the tolerance of `sensitivities` may be missed.

    Examples
    --------
    >>> import vwishart as vw
    >>> flat = vw.SteinStein(vw.RiemannLiouville(0.1), 0.2, 0, 0, 0, 0)
    >>> round(flat.implied_vol_sensitivities(90, T=1.0, forward=100)["x0"], 6)
    1.0
    """
    return _gradients(self, "implied_vol", Contracts(strike, T, forward), VOLATILITY_TOLERANCE)
