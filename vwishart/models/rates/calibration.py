"""Fitting the short rate to the normal volatilities of swaptions and caps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart._core import rate_options as core
from vwishart._progress import Progress
from vwishart._types import Array
from vwishart.models import calibration
from vwishart.models.calibration import Bounds, Calibration, Fixed
from vwishart.models.rates import contracts, option_risk
from vwishart.models.rates.contracts import Contracts

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate

INSTRUMENTS = ("swaption", "cap", "compounded cap")
# A search may err by this many tolerances, a few hundredths of a basis point. That keeps its wild trials cheap.
SEARCH_SLACK = 200.0
LEAST_RATE = -0.1  # a convention: a kernel that grows faster than this is no model of rates over decades
CURVE_HORIZON = 100.0  # years that a fitted g0 covers, so that the model prices more than it was fitted to


def _products(instrument: ArrayLike) -> Array:
    """The core's number for each instrument."""
    names = np.asarray(instrument, dtype=object)
    codes = [core.PRODUCTS[_checks.choice("instrument", name, *INSTRUMENTS)] for name in names.flat]
    return np.array(codes, dtype=float).reshape(names.shape)


def _options(columns: dict[str, Array]) -> Contracts:
    products = columns["instrument"].astype(np.intp)
    # A cap may start today, since its later rates are still open.
    _checks.positive("expiry", columns["expiry"][products == core.PRODUCTS["swaption"]])
    options = contracts.swaptions(
        columns["strike"], columns["expiry"], columns["tenor"], "payer", columns["frequency"], 0.0
    )
    return options._replace(products=products)


def _usual_bounds(model: QuadraticShortRate) -> Bounds:
    """The entries of a matrix of rates may have any sign."""
    rates = [value for name, value in model.parameters.items() if name.split(".")[-1] == "rate"]
    return {} if any(np.ndim(rate) for rate in rates) else {"rate": (LEAST_RATE, np.inf)}


def calibrate(
    self: QuadraticShortRate,
    strike: ArrayLike,
    expiry: ArrayLike,
    tenor: ArrayLike,
    normal_vol: ArrayLike,
    *,
    frequency: ArrayLike = 1,
    instrument: ArrayLike = "swaption",
    weights: ArrayLike | None = None,
    free: Sequence[str] | None = None,
    fixed: Fixed = (),
    bounds: Bounds | None = None,
    g0_times: ArrayLike | None = None,
    loss: str = "linear",
    loss_scale: float | None = None,
    starts: int = 1,
    max_iterations: int = 200,
    progress: Progress = None,
) -> Calibration[QuadraticShortRate]:
    """Fit the model to normal volatilities of swaptions and caps, by least squares with analytic gradients.

    The search starts from this model. One from `fit` reprices its curve exactly at every step. A strike that the
    model cannot reach counts with a volatility of 0.

    Parameters
    ----------
    strike : array_like
        Each quote's fixed rate, such as 0.03.
    expiry : array_like
        When each swap or cap starts, in years.
    tenor : array_like
        Its length in years.
    normal_vol : array_like
        The quotes, with 80 basis points as 0.008. A NaN is skipped. These four and the next three broadcast.
    frequency : array_like, default 1
        Fixed payments or caplets a year.
    instrument : str or array_like of str, default "swaption"
        What each quote is for: "swaption", "cap" or "compounded cap".
    weights : array_like, optional
        Of the squared residuals.
    free : sequence of str, optional
        The names in `parameters` to fit. By default they are the kernel's and "g0".
    fixed : sequence of str or dict, optional
        Names to hold where they are, or at the values given.
    bounds : dict, optional
        From a name to its (low, high). Unless they say otherwise, a kernel's rate stays above −0.1.
    g0_times : array_like, optional
        Increasing times in years. g0 is then fitted as a `Curve` through them, which is flat outside them up to
        100 years.
    loss : {"linear", "huber", "soft_l1", "cauchy", "arctan"}, default "linear"
        The others discount residuals beyond `loss_scale`.
    loss_scale : float, optional
        In volatility; one basis point by default.
    starts : int, default 1
        How many searches to run. The others start around this model.
    max_iterations : int, default 200
        The most evaluations in each search.
    progress : bool or callable, optional
        Whether to show a progress bar, or a function of (done, total).

    Returns
    -------
    Calibration
        The fitted `model`, with its `rmse` and `residuals` in volatility and its `standard_errors`.

    Raises
    ------
    ValueError
        If no quote is left, a name is unknown, or a contract has no volatility.

    Warns
    -----
    AccuracyWarning
        If a fitted volatility may be off by 0.2 basis points.
    UserWarning
        If the quotes seem to be in percent or basis points, or a column of them is crossed with a row.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.Exponential(0.1, scale=0.03), g0=0.15)
    >>> model = vw.QuadraticShortRate(X, Q=1.0).fit([1, 10], [0.965, 0.705])
    >>> strike, expiry, tenor = [0.03, 0.04, 0.03, 0.04], [1, 1, 5, 5], [2, 10, 10, 2]
    >>> quotes = model.swaption_vol(strike, expiry, tenor)
    >>> fit = model.replace(rate=0.05, g0=0.2).calibrate(strike, expiry, tenor, quotes)
    >>> round(fit.model.parameters["rate"], 4)
    0.1
    """
    terms = {"strike": strike, "expiry": expiry, "tenor": tenor, "frequency": frequency}
    _checks.same_labels(normal_vol=normal_vol, instrument=instrument)
    terms["instrument"] = _products(instrument)
    quotes = calibration.Quotes("normal_vol", normal_vol, terms, weights, calibration.NORMAL)
    options = _options(quotes.contracts)
    del quotes.contracts["instrument"]  # its numbers would mean nothing in a message

    def price(model: QuadraticShortRate, names: Sequence[str]) -> calibration.Surface:
        slack = SEARCH_SLACK if names else 1.0
        quoted, derivatives = option_risk.with_derivatives(model, options, names, volatility=True, slack=slack)
        # A time value that underflows is, for the search, none at all. Its error is infinite, and is reported.
        return calibration.Surface(np.nan_to_num(quoted.values[0]), quoted.errors[0], derivatives)

    choice = calibration.Choice(
        default=[*option_risk.kernel_names(self), "g0"],
        free=free,
        fixed=fixed,
        bounds=bounds,
        usual_bounds=_usual_bounds(self),
        curve_times={"g0": g0_times},
        horizon=max(float(options.dates.max()), CURVE_HORIZON),
    )
    search = calibration.Search(loss, loss_scale, starts, max_iterations, progress)
    return calibration.fit(self, quotes, price, choice, search)
