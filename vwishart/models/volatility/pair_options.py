"""Members of `CovarianceModel`: European options on one or two assets, without simulation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vwishart import _accuracy, _checks
from vwishart._core import assets as core
from vwishart._types import Array, Result
from vwishart.models.volatility.joint_inputs import Derivatives, Moves, core_model, same_labels

if TYPE_CHECKING:
    from vwishart.models.volatility.covariance import CovarianceModel

PRICE_RTOL = 1e-6  # of the larger forward
DERIVATIVE_RTOL = 1e-4  # likewise, for each unit of a parameter
NOTHING = _checks.owned([])


class Valuation(NamedTuple):
    """Undiscounted, with a row for each option. The slopes and the deltas are empty unless they were asked for."""

    values: Array
    errors: Array
    scales: Array
    slopes: Array
    deltas: Array
    is_within: bool


class PairOptions:
    """Options on one combination of at most two assets, broadcast together and flattened. The core checks them.

    Of `vols`, only the labels are read.
    """

    def __init__(
        self,
        model: CovarianceModel,
        strike: ArrayLike,
        T: ArrayLike,
        forward: ArrayLike,
        discount: ArrayLike,
        weights: ArrayLike,
        on: str,
        vols: ArrayLike | None = None,
    ) -> None:
        d = model.X.d
        by_asset = {"forward": forward, "weights": weights, "vols": vols}
        same_labels(d, by_asset, strike=strike, T=T, discount=discount)
        self.model, self.on = model, _checks.choice("on", on, *core.COMBINATIONS)
        self.weights = _one_each("weights", weights, d)
        strikes, ends = _checks.numbers("strike", strike), _checks.time("T", T)
        forwards = per_asset("forward", _checks.numbers("forward", forward), d)
        self.discount = _checks.positive("discount", discount)
        self.shape = _checks.common_shape(
            strike=strikes.shape, T=ends.shape, forward=forwards.shape[:-1], discount=self.discount.shape
        )
        rows, table = np.empty((2, *self.shape)), np.empty((*self.shape, d))
        rows[0], rows[1], table[...] = strikes, ends, forwards
        self.rows, self.forwards, self.has_one_expiry = rows.reshape(2, -1), table.reshape(-1, d), ends.size == 1

    def value(
        self, kind: str, tolerance: float, moves: Moves | None = None, *, with_deltas: bool = False
    ) -> Valuation:
        rows, forwards = self.rows, self.forwards
        places: slice | NDArray[np.intp] = slice(None)
        if not self.has_one_expiry:  # the core shares work along a run of equal expiries
            order = np.argsort(rows[1], kind="stable")
            rows, forwards, places = rows.take(order, axis=1), forwards[order], np.argsort(order)
        model, is_call = core_model(self.model, rows[1]), _checks.is_call(kind)
        table, slopes, deltas, is_within = core.prices(
            model, self.weights, self.on, is_call, rows, forwards, tolerance, moves, with_deltas
        )
        slopes = NOTHING if slopes is None else slopes[places]
        deltas = NOTHING if deltas is None else deltas[places]
        return Valuation(table[0, places], table[1, places], table[2, places], slopes, deltas, is_within)

    def discounted(self, values: Array) -> Array:
        """From a row for each option to the options' shape, followed by the row's."""
        shaped = values.reshape(self.shape + values.shape[1:])
        return np.asarray(shaped * (self.discount if values.ndim == 1 else self.discount[..., None]))

    def warn(self, what: str, found: Valuation, rtol: float, loss: float = 1.0) -> None:
        """Warn of a miss. The errors of what was asked for are `loss` times those that were found."""
        if found.is_within:
            return
        errors = loss * found.errors
        returned = self.discounted(errors).ravel()
        if found.deltas.size:
            returned = returned / self.forwards[:, self.weights != 0].min(axis=1)
        _accuracy.check(what, found.scales, errors, rtol, 0.0, lambda: returned)


def _one_each(name: str, given: ArrayLike, d: int) -> Array:
    values = _checks.numbers(name, given)
    if values.ndim > 1 or values.size != d:
        raise ValueError(f"{name} must have shape ({d},), got shape {values.shape}")
    return np.ascontiguousarray(values)


def per_asset(name: str, values: Array, d: int) -> Array:
    """`values` with a last axis that broadcasts to the assets. A number stands for them all."""
    if values.ndim == 0 or (d == 1 and values.shape[-1] != 1):
        return values[..., None]
    if values.shape[-1] != d:
        raise ValueError(f"{name} must have shape (…, {d}), with the assets last; got shape {values.shape}")
    return values


def _tolerance(rtol: float | None, default: float) -> float:
    return default if rtol is None else _checks.fraction("rtol", rtol)


def price(
    self: CovarianceModel,
    strike: ArrayLike,
    T: ArrayLike,
    forward: ArrayLike,
    discount: ArrayLike = 1.0,
    kind: str = "call",
    *,
    weights: ArrayLike,
    on: str = "sum",
    rtol: float | None = None,
) -> Result:
    """Price a call or a put on one or two assets, without simulation.

    The option is on the sum, the maximum or the minimum of the weightsᵢ·Sⁱ_T that are not 0. That covers
    vanillas, exchanges, spreads, baskets of two, and the best or the worst of two. Options with the same expiry
    share nearly all their work.

    Parameters
    ----------
    strike : array_like
        In units of price, and of any sign.
    T : array_like
        The expiry in years.
    forward : array_like, shape (…, d)
        The assets' forward prices for that expiry. Its leading axes broadcast with `strike`, `T` and `discount`.
    discount : array_like, default 1
        The discount factor.
    kind : {"call", "put"}
        The side of the option.
    weights : array_like, shape (d,)
        One or two are not 0. They have any sign for a sum, and are positive for a maximum or a minimum.
    on : {"sum", "max", "min"}
        How the weighted prices are combined.
    rtol : float, optional
        The error allowed, over the larger of the weighted forwards. The default is 1e-6.

    Returns
    -------
    float or numpy.ndarray
        The prices, in the broadcast shape.

    Raises
    ------
    ValueError
        If more than two weights are not 0, which `basket_option` simulates, or an argument is invalid.

    Warns
    -----
    AccuracyWarning
        If the estimated error is above the tolerance.

    Examples
    --------
    >>> import vwishart as vw
    >>> kernel = [[0.06, 0.01], [0.02, 0.05]] @ vw.RiemannLiouville(0.1)
    >>> model = vw.CovarianceModel(vw.VolterraWishart(kernel, [[0.2, 0.02], [0.1, 0.18]]), leverage=[-0.6, -0.4])
    >>> model.price([0, 7], 1, [100, 95], weights=[1, -1]).round(3).tolist()
    [11.126, 7.384]
    >>> round(model.price(98, 1, [100, 95], weights=[1, 1], on="min"), 3)
    3.993
    """
    options, tolerance = PairOptions(self, strike, T, forward, discount, weights, on), _tolerance(rtol, PRICE_RTOL)
    found = options.value(kind, tolerance)
    options.warn("the price", found, tolerance)
    return _checks.unwrap(options.discounted(found.values))


def delta(
    self: CovarianceModel,
    strike: ArrayLike,
    T: ArrayLike,
    forward: ArrayLike,
    discount: ArrayLike = 1.0,
    kind: str = "call",
    *,
    weights: ArrayLike,
    on: str = "sum",
    rtol: float | None = None,
) -> Array:
    """Return the derivatives of `price` in the assets' forwards.

    Parameters
    ----------
    strike, T, forward, discount, kind, weights, on : array_like or str
        As for `price`.
    rtol : float, optional
        The error allowed in a delta times its forward, over the larger of the weighted forwards. The default is
        1e-6.

    Returns
    -------
    numpy.ndarray
        The shape of the prices, followed by the d assets.

    Raises
    ------
    ValueError
        As `price` does.

    Warns
    -----
    AccuracyWarning
        If the estimated error is above the tolerance.

    Examples
    --------
    >>> import vwishart as vw
    >>> kernel = [[0.06, 0.01], [0.02, 0.05]] @ vw.RiemannLiouville(0.1)
    >>> model = vw.CovarianceModel(vw.VolterraWishart(kernel, [[0.2, 0.02], [0.1, 0.18]]), leverage=[-0.6, -0.4])
    >>> model.delta(7, 1, [100, 95], weights=[1, -1]).round(3).tolist()
    [0.514, -0.429]
    """
    options, tolerance = PairOptions(self, strike, T, forward, discount, weights, on), _tolerance(rtol, PRICE_RTOL)
    found = options.value(kind, tolerance, with_deltas=True)
    options.warn("the delta", found, tolerance)
    return options.discounted(found.deltas)


def sensitivities(
    self: CovarianceModel,
    strike: ArrayLike,
    T: ArrayLike,
    forward: ArrayLike,
    discount: ArrayLike = 1.0,
    kind: str = "call",
    *,
    weights: ArrayLike,
    on: str = "sum",
    names: Sequence[str] | None = None,
    rtol: float | None = None,
) -> dict[str, Result]:
    """Return the derivatives of `price` in the model's parameters.

    Parameters
    ----------
    strike, T, forward, discount, kind, weights, on : array_like or str
        As for `price`.
    names : sequence of str, optional
        Which of `parameters` to take. The default is all; the cost grows with the number of their entries.
    rtol : float, optional
        The error allowed in a derivative, over the larger of the weighted forwards. The default is 1e-4.

    Returns
    -------
    dict
        For each name, the shape of the prices followed by the parameter's. A `Curve` has that of its values.

    Raises
    ------
    ValueError
        If a name is unknown, and as `price` does.

    Warns
    -----
    AccuracyWarning
        If the estimated error is above the tolerance.

    Examples
    --------
    >>> import vwishart as vw
    >>> kernel = [[0.06, 0.01], [0.02, 0.05]] @ vw.RiemannLiouville(0.1)
    >>> model = vw.CovarianceModel(vw.VolterraWishart(kernel, [[0.2, 0.02], [0.1, 0.18]]), leverage=[-0.6, -0.4])
    >>> model.sensitivities(7, 1, [100, 95], weights=[1, -1])["g0"].round(1).tolist()
    [[20.1, -28.1], [-18.8, 26.3]]
    """
    options, derivatives = PairOptions(self, strike, T, forward, discount, weights, on), Derivatives(self, names)
    tolerance = _tolerance(rtol, DERIVATIVE_RTOL)
    found = options.value(kind, tolerance / core.DERIVATIVE_LOSS, derivatives.moves)
    options.warn("a derivative", found, tolerance, core.DERIVATIVE_LOSS)
    slopes = derivatives.by_name(options.discounted(found.slopes))
    return {name: _checks.unwrap(values) for name, values in slopes.items()}
