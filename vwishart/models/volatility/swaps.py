"""Swaps on a one-asset model's realised variance."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core import volatility as core
from vwishart._types import Result
from vwishart.curves import Curve
from vwishart.models.volatility._factors import OneAsset, core_factors
from vwishart.models.volatility.variance import years

if TYPE_CHECKING:
    from vwishart.models.volatility.multi_factor import MultiFactor
    from vwishart.models.volatility.stein_stein import SteinStein


RTOL = 1e-7
FIT_RTOL = 1e-8  # so that a fitted model's swaps are within RTOL of the quotes, with their own error


def power_swap(
    self: OneAsset, q: ArrayLike, T: ArrayLike, *, epsilon: ArrayLike = 0.0, annualised: bool = False
) -> Result:
    """Compute the fair strike E (∫₀ᵀ variance ds + epsilon)^q.

    Parameters
    ----------
    q : array_like
        Powers, at most 1.
    T : array_like
        Expiries, in years. They broadcast with `q` and `epsilon`.
    epsilon : array_like, default 0
        What is added to the realised variance, at least 0.
    annualised : bool, default False
        Whether the integral is divided by T.

    Returns
    -------
    float or ndarray
        The undiscounted strikes, to a relative error of 1e-7.

    Warns
    -----
    AccuracyWarning
        If that tolerance may be missed.
    """
    _checks.same_labels(q=q, T=T, epsilon=epsilon)
    powers, ends, extra = _checks.broadcast(
        q=_checks.array("q", q), T=_checks.time("T", T), epsilon=_checks.non_negative("epsilon", epsilon)
    )
    divisors = years(annualised, ends)
    exponents, times, offsets = map(_checks.flat, (powers, ends, extra * divisors))
    values, errors = core.moments(core_factors(self, ends), exponents, times, offsets, RTOL)
    units = _checks.flat(divisors**powers)
    _accuracy.check("the fair strike", values, errors, RTOL, result_errors=lambda: errors / units)
    return _checks.unwrap((values / units).reshape(ends.shape))


def variance_swap(self: OneAsset, T: ArrayLike, *, annualised: bool = False) -> Result:
    """Compute the fair strike E ∫₀ᵀ variance ds.

    Parameters
    ----------
    T : array_like
        Expiries, in years.
    annualised : bool, default False
        Whether the integral is divided by T.

    Returns
    -------
    float or ndarray
        `power_swap` with q = 1.

    Examples
    --------
    >>> import vwishart as vw
    >>> round(vw.SteinStein.heston(0.04, 2.0, 0.04, 0.5, -0.7).variance_swap(3.0, annualised=True), 8)
    0.04
    """
    return power_swap(self, 1.0, T, annualised=annualised)


def volatility_swap(self: OneAsset, T: ArrayLike, *, annualised: bool = False) -> Result:
    """Compute the fair strike E (∫₀ᵀ variance ds)^½.

    Parameters
    ----------
    T : array_like
        Expiries, in years.
    annualised : bool, default False
        Whether the integral is divided by T.

    Returns
    -------
    float or ndarray
        `power_swap` with q = ½.
    """
    return power_swap(self, 0.5, T, annualised=annualised)


def fit_variance_swaps[Model: (SteinStein, MultiFactor)](
    self: Model, T: ArrayLike, strike: ArrayLike, *, annualised: bool = False
) -> Model:
    """Return the model with the x0 that reprices a curve of variance swaps.

    x0 becomes a step `Curve` with a step up to each expiry. With several factors, the first one's is replaced.

    Parameters
    ----------
    T : array_like, shape (n,)
        Strictly increasing expiries, in years.
    strike : array_like, shape (n,)
        The fair strikes, as variances: a swap quoted at a volatility of 20% is 0.04, with `annualised`.
    annualised : bool, default False
        Whether the strikes are divided by T.

    Returns
    -------
    SteinStein or MultiFactor
        A model whose `variance_swap` gives the strikes, to a relative error of 1e-7.

    Raises
    ------
    ValueError
        If a strike is under the least that the model's other parameters allow. The message gives that least.
        Also if there are several swaps and the first factor has under one degree, since x0 then cannot step.

    Warns
    -----
    AccuracyWarning
        If the tolerance may be missed. Its error is that of the strikes.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.SteinStein(vw.RiemannLiouville(0.1), 0.15, 0.0, -0.5, 0.1, -0.7)
    >>> fitted = model.fit_variance_swaps([0.5, 2.0], [0.04, 0.05], annualised=True)
    >>> round(fitted.variance_swap(2.0, annualised=True), 7)
    0.05
    """
    _checks.same_labels(T=T, strike=strike)
    ends, strikes = _checks.broadcast(
        T=_checks.vector("T", np.atleast_1d(T)), strike=_checks.array("strike", strike)
    )
    ends = _checks.vector("T", ends)
    divisors = years(annualised, ends)
    totals = _checks.flat(strikes * divisors)
    name = self._prefixes[0] + "x0"
    levels, errors = core.swap_levels(core_factors(self.replace(**{name: 0.0}), ends), ends, totals, FIT_RTOL)
    _accuracy.check("the fitted variance swap", totals, errors, RTOL, result_errors=lambda: errors / divisors)
    return self.replace(**{name: Curve(np.r_[0.0, ends[:-1]], levels, kind="step")})
