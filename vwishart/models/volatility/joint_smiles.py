"""Members of `CovarianceModel`: implied volatilities and correlations, and the fit to several smiles."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core import assets as core
from vwishart._progress import Progress
from vwishart._types import Array, Result
from vwishart.models import calibration
from vwishart.models.volatility.joint_inputs import Derivatives, Moves, core_model
from vwishart.models.volatility.pair_options import PairOptions, per_asset
from vwishart.models.volatility.smile import Contracts

if TYPE_CHECKING:
    from vwishart.models.volatility.covariance import CovarianceModel

CASH = -1
VOLATILITY_TOLERANCE = 1e-5
JACOBIAN_TOLERANCE = 1e-3  # of the pass that gives a fit its derivatives, which only steer the search
CORRELATION_TOLERANCE = 1e-4
# A correlation's error is a price's over its slope, which is 1e-3 of the forward at the money on one day.
CORRELATION_PRICE_RTOL = 2e-8
MOST_NAMED = 12  # strikes in one message


def _indices(name: str, values: Array, lowest: int, d: int) -> Array:
    good = (values == np.floor(values)) & (values >= lowest) & (values < d)
    return _checks.require(name, values, good, f"a whole number from {lowest} to {d - 1}")


class _Smiles:
    """Flat arrays of quotes on assets and cross rates, grouped as the core shares their work."""

    def __init__(self, d: int, strike: Array, T: Array, forward: Array, asset: Array, per: Array) -> None:
        self.rows = np.array([strike, T, forward])
        pairs = _indices("asset", asset, 0, d) * (d + 1) + (_indices("per", per, CASH, d) + 1)
        order = np.lexsort((T, pairs))
        groups = np.split(order, np.flatnonzero(np.diff(pairs[order])) + 1) if len(order) else []
        self.groups = [(int(asset[group[0]]), int(per[group[0]]), group) for group in groups]

    def volatilities(
        self, model: CovarianceModel, tolerance: float, moves: Moves | None = None
    ) -> tuple[Array, Array]:
        """The rows value, error and excess, and the slopes."""
        handle, table = core_model(model, self.rows[1]), np.empty(self.rows.shape)
        slopes = np.empty((len(table[0]), 0 if moves is None else len(moves)))
        for asset, per, group in self.groups:
            rows = self.rows.take(group, axis=1)
            table[:, group], found = core.volatilities(handle, asset, per, rows, tolerance, moves)
            if found is not None:
                slopes[group] = found
        return table, slopes


def _listed(strikes: Array, T: Array) -> str:
    shown = ", ".join(f"{strike:g} (T = {end:g})" for strike, end in zip(strikes[:MOST_NAMED], T, strict=False))
    return shown + (f" and {len(strikes) - MOST_NAMED} more" if len(strikes) > MOST_NAMED else "")


def _warn_of_errors(what: str, strikes: Array, T: Array, errors: Array, tolerance: float) -> None:
    if (errors <= tolerance).all():
        return
    unresolved = ~np.isfinite(errors)
    rough = ~unresolved & (errors > tolerance)
    if unresolved.any():
        _accuracy.warn(
            f"the price is too near a bound to resolve the {what} at the strikes "
            f"{_listed(strikes[unresolved], T[unresolved])}: {_accuracy.stated(math.inf)}",
            math.inf,
        )
    if rough.any():
        _accuracy.warn(
            f"the {what} has an estimated error of up to {errors[rough].max():.2g} at the strikes "
            f"{_listed(strikes[rough], T[rough])}",
            errors[rough].max(),
        )


def implied_vol(
    self: CovarianceModel,
    strike: ArrayLike,
    T: ArrayLike,
    forward: ArrayLike,
    *,
    asset: ArrayLike = 0,
    per: ArrayLike | None = None,
) -> Result:
    """Return the Black volatility of one asset, or of the cross rate of two.

    The cross rate S[asset]/S[per] is priced under the measure of `per`, so one model gives a consistent triangle
    of exchange rates. All the arguments broadcast together.

    Parameters
    ----------
    strike : array_like
        Positive, in the units of the quantity quoted.
    T : array_like
        The expiry in years, positive.
    forward : array_like
        The forward of the quantity quoted: of the asset, or of the cross rate.
    asset : int or array_like of int, default 0
        The asset's index.
    per : int or array_like of int, optional
        The index of the asset in which it is quoted. None or −1 means cash.

    Returns
    -------
    float or numpy.ndarray
        Annual volatilities as fractions, to 1e-5.

    Raises
    ------
    ValueError
        If an index is out of range, `asset` equals `per`, or an argument is invalid.

    Warns
    -----
    AccuracyWarning
        Naming the strikes that miss that tolerance. One whose price is too small to resolve gets the volatility of
        the farthest that is not.

    Examples
    --------
    >>> import vwishart as vw
    >>> kernel = [[0.06, 0.01], [0.02, 0.05]] @ vw.RiemannLiouville(0.1)
    >>> model = vw.CovarianceModel(vw.VolterraWishart(kernel, [[0.2, 0.02], [0.1, 0.18]]), leverage=[-0.6, -0.4])
    >>> model.implied_vol([0.9, 1.0, 1.1], 1, 1.0, asset=0, per=1).round(4).tolist()
    [0.2179, 0.2149, 0.2135]
    """
    per = CASH if per is None else per
    if type(asset) is int and type(per) is int and isinstance(T, float | int):  # one smile needs no grouping
        contracts, last = Contracts(strike, T, forward), self.X.d - 1
        rows, shape = contracts.rows, contracts.shape
        pair = _checks.integer("asset", asset, 0, last), _checks.integer("per", per, CASH, last)
        table, _ = core.volatilities(core_model(self, rows[1]), *pair, rows, VOLATILITY_TOLERANCE, None)
    else:
        given = {"strike": strike, "T": T, "forward": forward, "asset": asset, "per": per}
        _checks.same_labels(**given)
        columns = _checks.broadcast(**{name: _checks.numbers(name, value) for name, value in given.items()})
        smiles = _Smiles(self.X.d, *(column.ravel() for column in columns))
        rows, shape = smiles.rows, columns[0].shape
        table, _ = smiles.volatilities(self, VOLATILITY_TOLERANCE)
    _warn_of_errors("implied volatility", rows[0], rows[1], table[1], VOLATILITY_TOLERANCE)
    return _checks.unwrap(table[0].reshape(shape))


def _deviations_at_the_money(model: CovarianceModel, assets: Array, ends: Array) -> Array:
    """The two assets' total implied volatilities, and then their errors: of shape (2, len(ends), 2)."""
    expiries, places = np.unique(ends, return_inverse=True)
    T, ones = np.repeat(expiries, 2), np.ones(2 * len(expiries))
    smiles = _Smiles(model.X.d, ones, T, ones, np.tile(assets, len(expiries)), CASH * ones)
    table, _ = smiles.volatilities(model, CORRELATION_PRICE_RTOL)
    return np.asarray((np.sqrt(T) * table[:2]).reshape(2, -1, 2).take(places, axis=1))


def implied_correlation(
    self: CovarianceModel,
    strike: ArrayLike,
    T: ArrayLike,
    forward: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    vols: ArrayLike | None = None,
) -> Result:
    """Return the correlation at which two lognormal assets give a spread option this model's price.

    Parameters
    ----------
    strike : array_like
        The strike of the option on the weighted sum, of any sign.
    T : array_like
        The expiry in years, positive.
    forward : array_like, shape (…, d)
        The assets' forward prices.
    weights : array_like, shape (d,), optional
        Exactly two are not 0. The default is the first asset less the second. Two of one sign give the implied
        correlation of a basket.
    vols : array_like, shape (…, d), optional
        The lognormal assets' annual volatilities. The default is this model's, at the money and at T.

    Returns
    -------
    float or numpy.ndarray
        The correlations, to 1e-4, in the broadcast shape of `strike`, `T` and `forward`.

    Raises
    ------
    ValueError
        If the weights do not choose two assets, or an argument is invalid.

    Warns
    -----
    AccuracyWarning
        Naming the strikes that miss that tolerance, and those at which no correlation gives the price. The latter
        get NaN.

    Examples
    --------
    >>> import vwishart as vw
    >>> kernel = [[0.06, 0.01], [0.02, 0.05]] @ vw.RiemannLiouville(0.1)
    >>> model = vw.CovarianceModel(vw.VolterraWishart(kernel, [[0.2, 0.02], [0.1, 0.18]]), leverage=[-0.6, -0.4])
    >>> model.implied_correlation([-10, 5, 20], 1, [100, 95]).round(3).tolist()
    [0.533, 0.547, 0.566]
    """
    d = self.X.d
    if weights is None:
        weights = np.eye(1, d)[0] - np.eye(1, d, 1)[0]
    options = PairOptions(self, strike, T, forward, 1.0, weights, "sum", vols)
    assets, (strikes, ends) = np.flatnonzero(options.weights), options.rows
    if len(assets) != 2:
        raise ValueError("weights must have two entries that are not 0, since a correlation needs two assets")
    _checks.positive("T", ends)
    calls = options.value("call", CORRELATION_PRICE_RTOL)
    amounts = (options.weights * options.forwards).take(assets, axis=1)
    if vols is None:
        deviations, deviation_errors = _deviations_at_the_money(self, assets.astype(float), ends)
    else:
        given = per_asset("vols", _checks.positive("vols", vols), d)
        if _checks.common_shape(vols=given.shape[:-1], options=options.shape) != options.shape:
            raise ValueError(f"vols must broadcast to the shape {(*options.shape, d)}, got {np.shape(vols)}")
        table = np.broadcast_to(given, (*options.shape, d)).reshape(-1, d).take(assets, axis=1)
        deviations, deviation_errors = np.sqrt(ends)[:, None] * table, np.zeros(table.shape)
    # A price's derivative in an asset's deviation is at most its amount over √(2π).
    price_errors = calls.errors + np.sum(np.abs(amounts) * deviation_errors, axis=1) / np.sqrt(2 * np.pi)
    values, errors = core.correlations(strikes, amounts, deviations, calls.values, price_errors)
    unreached = np.isnan(values)
    if unreached.any():
        _accuracy.warn(
            "no correlation in [-1, 1] gives the price with these volatilities at the strikes "
            f"{_listed(strikes[unreached], ends[unreached])}, which get NaN",
            math.inf,
        )
    _warn_of_errors("implied correlation", strikes, ends, errors, CORRELATION_TOLERANCE)
    return _checks.unwrap(values.reshape(options.shape))


def _usual_names(model: CovarianceModel) -> list[str]:
    """Every parameter but a scale that a matrix around it already sets."""
    names = list(model.parameters)
    mixed = tuple(name.removesuffix("matrix") for name in names if name.endswith("matrix"))
    return [name for name in names if not (name.endswith("scale") and name.startswith(mixed))]


def calibrate(
    self: CovarianceModel,
    strike: ArrayLike,
    T: ArrayLike,
    forward: ArrayLike,
    implied_vol: ArrayLike,
    *,
    asset: ArrayLike,
    per: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    free: Sequence[str] | None = None,
    fixed: Sequence[str] | Mapping[str, Any] = (),
    bounds: Mapping[str, tuple[float, float]] | None = None,
    g0_times: ArrayLike | None = None,
    loss: str = "linear",
    loss_scale: float | None = None,
    starts: int = 1,
    max_iterations: int = 200,
    progress: Progress = None,
) -> calibration.Calibration[CovarianceModel]:
    """Fit the smiles of several assets and of their cross rates at once, starting from this model.

    Each parameter keeps its shape, so start from a full matrix g0 to fit the assets' correlations. Rotating the
    columns of g0 changes no price under `leverage`, so judge a fit by g0·g0ᵀ.

    Parameters
    ----------
    strike, T, forward : array_like
        Of each quote, as for `implied_vol`. They broadcast with the next four arguments.
    implied_vol : array_like
        The quoted Black volatilities, as fractions. A quote with a NaN is skipped.
    asset : int or array_like of int
        The index of each quote's asset.
    per : int or array_like of int, optional
        The index of the asset in which it is quoted. None or −1 means cash.
    weights : array_like, optional
        What multiplies each squared error.
    free : sequence of str, optional
        The names in `parameters` to fit. The default is all, but for a scale that a matrix around it already sets.
    fixed : sequence of str or mapping, optional
        Names to keep, or to set to the values given.
    bounds : mapping, optional
        From a name to (low, high) for each of its entries.
    g0_times : array_like, optional
        Increasing times in years on which to fit g0 as a `Curve`.
    loss : {"linear", "huber", "soft_l1", "cauchy", "arctan"}
        Least squares, or a loss that discounts outliers.
    loss_scale : float, optional
        The error in volatility from which such a loss discounts a quote.
    starts : int, default 1
        How many starting points to try: this model, and others scattered around it.
    max_iterations : int, default 200
        For each start.
    progress : bool or callable, optional
        Whether to show a progress bar, or a function to report to.

    Returns
    -------
    Calibration
        The fitted `model`, with its `rmse`, `residuals`, `standard_errors` and whether it `converged`.

    Raises
    ------
    ValueError
        If a name is unknown, an argument is invalid, or this model cannot price the quotes.

    Warns
    -----
    AccuracyWarning
        Naming the quotes that the fitted model does not resolve.

    Examples
    --------
    >>> import numpy as np
    >>> import vwishart as vw
    >>> kernel = [[0.06, 0.01], [0.02, 0.05]] @ vw.RiemannLiouville(0.1)
    >>> true = vw.CovarianceModel(vw.VolterraWishart(kernel, [[0.2, 0.02], [0.1, 0.18]]), leverage=[-0.6, -0.4])
    >>> triangle = {"asset": np.array([[0], [1], [0]]), "per": np.array([[-1], [-1], [1]])}
    >>> quotes = true.implied_vol([0.9, 1.0, 1.1], 0.5, 1.0, **triangle)
    >>> start = true.replace(hurst=0.3, leverage=[0, 0])
    >>> fit = start.calibrate([0.9, 1.0, 1.1], 0.5, 1.0, quotes, **triangle, free=["hurst", "leverage"])
    >>> round(fit.model.parameters["hurst"], 3), fit.model.leverage.round(3).tolist()
    (0.1, [-0.6, -0.4])
    """
    contracts = {"strike": strike, "T": T, "forward": forward, "asset": asset, "per": CASH if per is None else per}
    quotes = calibration.Quotes("implied_vol", implied_vol, contracts, weights, calibration.LOGNORMAL)
    for name in ("strike", "T", "forward"):
        _checks.positive(name, quotes.contracts[name])
    smiles = _Smiles(self.X.d, **quotes.contracts)

    def price(model: CovarianceModel, names: Sequence[str]) -> calibration.Surface:
        derivatives = Derivatives(model, names)
        table, slopes = smiles.volatilities(model, VOLATILITY_TOLERANCE)
        if names:
            _, slopes = smiles.volatilities(model, JACOBIAN_TOLERANCE, derivatives.moves)
        return calibration.Surface(table[0], table[1], derivatives.by_name(slopes))

    choice = calibration.Choice(
        _usual_names(self), free, fixed, bounds, curve_times={"g0": g0_times}, horizon=float(smiles.rows[1].max())
    )
    search = calibration.Search(loss, loss_scale, starts, max_iterations, progress)
    return calibration.fit(self, quotes, price, choice, search)
