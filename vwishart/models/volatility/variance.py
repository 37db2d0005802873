"""Members of `CovarianceModel`: swaps and options on realised variance and volatility."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks, _transform
from vwishart._core import law as core
from vwishart._gaussian import Gaussian
from vwishart._types import Array, Result
from vwishart.curves import CurveLike
from vwishart.law import checked_values

if TYPE_CHECKING:
    from vwishart.models.volatility.covariance import CovarianceModel


class _Terms(NamedTuple):
    """What the contracts realise, as the caller gave it."""

    T: ArrayLike
    t: float
    forward: CurveLike | None
    accrued: ArrayLike
    annualised: bool


def years(annualised: bool, T: Array) -> Array:
    """What realised variance is divided by."""
    return _checks.positive("T", T) if annualised else np.ones(T.shape)


def _same_assets(forward: Any, **baskets: object) -> None:
    """Warn if pandas objects disagree in their labels for the assets. Those of a forward curve are its rows."""
    is_table = hasattr(forward, "columns") and forward.size > 0
    _checks.same_labels(**baskets, forward=forward.iloc[:, 0] if is_table else forward)


def _answers(
    X: Gaussian, weights: Array, question: str, x: ArrayLike, terms: _Terms, epsilon: ArrayLike = 0.0
) -> Array:
    """The answers to a question on each contract's realised variance, at the argument `x`.

    The first axis holds the values, their errors and the errors that they are allowed.
    """
    name, t = "q" if question == "moment" else "strike", _transform.start_time(terms.t)
    _checks.same_labels(**{name: x}, T=terms.T, accrued=terms.accrued, epsilon=epsilon)
    curve = X._forward(t, terms.forward)
    arguments, ends, past, extra = _checks.broadcast(
        **{name: _checks.array(name, x)},
        T=_transform.horizons(X._handle, t, terms.T),
        accrued=_checks.non_negative("accrued", terms.accrued),
        epsilon=_checks.non_negative("epsilon", epsilon),
    )
    shape = curve.batch + ends.shape
    _checks.check_size("the result", *shape)
    if 0 in shape:
        return np.empty((3, *shape))
    divisors = years(terms.annualised, ends)
    contracts = np.stack([ends, 1 / divisors, past / divisors + extra, arguments]).reshape(4, -1)
    order = np.lexsort(contracts[::-1])  # neighbours on the same law share their work
    answers = core.contracts(
        X._handle,
        np.outer(weights, weights),
        t,
        _transform.curve_for(curve, t, ends),
        question,
        np.ascontiguousarray(contracts.T[order]),
    )
    in_given_order = answers.reshape(3, len(order), -1)[:, np.argsort(order)]
    return np.asarray(in_given_order.swapaxes(1, 2).reshape(3, *shape))


def _on_basket(
    model: CovarianceModel,
    basket: ArrayLike | None,
    question: str,
    x: ArrayLike,
    terms: _Terms,
    epsilon: ArrayLike = 0.0,
) -> Result:
    _same_assets(terms.forward, basket=basket)
    answers = _answers(model.X, model._basket("basket", basket), question, x, terms, epsilon)
    return _checks.unwrap(checked_values(question, answers))


def power_swap(
    self: CovarianceModel,
    q: ArrayLike,
    T: ArrayLike,
    basket: ArrayLike | None = None,
    *,
    epsilon: ArrayLike = 0.0,
    annualised: bool = False,
    t: float = 0.0,
    forward: CurveLike | None = None,
    accrued: ArrayLike = 0.0,
) -> Result:
    """Return the fair strikes of swaps on a power of realised variance.

    Parameters
    ----------
    q : array_like
        Powers, from −1000 to 1000.
    T : array_like
        Maturities, in years. The variance is realised from time 0.
    basket : array_like, shape (d,), optional
        The weights a of the assets' log returns, whose variance is ∫ aᵀXXᵀa ds. Required unless d = 1.
    epsilon : array_like, default 0
        A constant of at least 0 that is added to the variance, after any annualising.
    annualised : bool, default False
        Whether the realised variance is divided by T.
    t : float, default 0
        The time of valuation, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean s ↦ E[X_s | F_t]. Required when t > 0. A `Curve` may hold a batch of scenarios.
    accrued : array_like, default 0
        The variance realised up to t, not annualised, at least 0.

    Returns
    -------
    float or ndarray
        E (realised variance + epsilon)^q. The arguments broadcast, after the axes of any scenarios.

    Raises
    ------
    ValueError
        If a maturity is before t, or an argument is out of its range.

    Warns
    -----
    AccuracyWarning
        If a result may miss a relative error of 1e-8, or of 1e-6 for q > 1.
    """
    terms = _Terms(T, t, forward, accrued, annualised)
    return _on_basket(self, basket, "moment", q, terms, epsilon)


def variance_swap(
    self: CovarianceModel,
    T: ArrayLike,
    basket: ArrayLike | None = None,
    *,
    epsilon: ArrayLike = 0.0,
    annualised: bool = False,
    t: float = 0.0,
    forward: CurveLike | None = None,
    accrued: ArrayLike = 0.0,
) -> Result:
    """Return the fair strikes of variance swaps.

    Parameters
    ----------
    T : array_like
        Maturities, in years. The variance is realised from time 0.
    basket : array_like, shape (d,), optional
        The weights a of the assets' log returns, whose variance is ∫ aᵀXXᵀa ds. Required unless d = 1.
    epsilon : array_like, default 0
        A constant of at least 0 that is added to the variance, after any annualising.
    annualised : bool, default False
        Whether the realised variance is divided by T.
    t : float, default 0
        The time of valuation, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean s ↦ E[X_s | F_t]. Required when t > 0. A `Curve` may hold a batch of scenarios.
    accrued : array_like, default 0
        The variance realised up to t, not annualised, at least 0.

    Returns
    -------
    float or ndarray
        The expected realised variance. The arguments broadcast, after the axes of any scenarios.

    Raises
    ------
    ValueError
        If a maturity is before t, or an argument is out of its range.

    Warns
    -----
    AccuracyWarning
        If a result may miss a relative error of 1e-8.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.CovarianceModel(vw.VolterraWishart(vw.Constant(0.1), 0.2))
    >>> round(model.variance_swap(2.0, annualised=True), 10)
    0.05
    """
    return power_swap(
        self, 1.0, T, basket, epsilon=epsilon, annualised=annualised, t=t, forward=forward, accrued=accrued
    )


def volatility_swap(
    self: CovarianceModel,
    T: ArrayLike,
    basket: ArrayLike | None = None,
    *,
    epsilon: ArrayLike = 0.0,
    annualised: bool = False,
    t: float = 0.0,
    forward: CurveLike | None = None,
    accrued: ArrayLike = 0.0,
) -> Result:
    """Return the fair strikes of volatility swaps.

    Parameters
    ----------
    T : array_like
        Maturities, in years. The variance is realised from time 0.
    basket : array_like, shape (d,), optional
        The weights a of the assets' log returns, whose variance is ∫ aᵀXXᵀa ds. Required unless d = 1.
    epsilon : array_like, default 0
        A constant of at least 0 that is added to the variance, after any annualising.
    annualised : bool, default False
        Whether the realised variance is divided by T.
    t : float, default 0
        The time of valuation, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean s ↦ E[X_s | F_t]. Required when t > 0. A `Curve` may hold a batch of scenarios.
    accrued : array_like, default 0
        The variance realised up to t, not annualised, at least 0.

    Returns
    -------
    float or ndarray
        The expected square root of realised variance. The arguments broadcast, after the axes of any scenarios.

    Raises
    ------
    ValueError
        If a maturity is before t, or an argument is out of its range.

    Warns
    -----
    AccuracyWarning
        If a result may miss a relative error of 1e-8.
    """
    return power_swap(
        self, 0.5, T, basket, epsilon=epsilon, annualised=annualised, t=t, forward=forward, accrued=accrued
    )


def covariance_swap(
    self: CovarianceModel,
    T: ArrayLike,
    first: ArrayLike,
    second: ArrayLike,
    *,
    annualised: bool = False,
    t: float = 0.0,
    forward: CurveLike | None = None,
    accrued: ArrayLike = 0.0,
) -> Result:
    """Return the fair strikes of swaps on the realised covariance of two baskets.

    Parameters
    ----------
    T : array_like
        Maturities, in years. The covariance is realised from time 0.
    first : array_like, shape (d,)
        The weights of the assets' log returns in one basket.
    second : array_like, shape (d,)
        The weights in the other.
    annualised : bool, default False
        Whether the realised covariance is divided by T.
    t : float, default 0
        The time of valuation, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean s ↦ E[X_s | F_t]. Required when t > 0. A `Curve` may hold a batch of scenarios.
    accrued : array_like, default 0
        The covariance realised up to t, not annualised.

    Returns
    -------
    float or ndarray
        The expected realised covariance. The arguments broadcast, after the axes of any scenarios.

    Raises
    ------
    ValueError
        If a maturity is before t, or an argument is out of its range.

    Warns
    -----
    AccuracyWarning
        If a result may be off by more than 1e-8 of the baskets' variances.
    """
    _checks.same_labels(T=T, accrued=accrued)
    _same_assets(forward, first=first, second=second)
    a, b = self._basket("first", first), self._basket("second", second)
    ends, past = _checks.broadcast(T=_checks.array("T", T), accrued=_checks.array("accrued", accrued))
    # The covariance is a difference of two variances, which cancel least when the baskets are equally long.
    balance = math.sqrt(math.hypot(*a)) / math.sqrt(math.hypot(*b)) if a.any() and b.any() else 1.0
    terms, divisors = _Terms(ends, t, forward, 0.0, False), years(annualised, ends)
    plus = _answers(self.X, a / balance + balance * b, "moment", 1.0, terms)
    minus = _answers(self.X, a / balance - balance * b, "moment", 1.0, terms)
    values = (past + 0.25 * (plus[0] - minus[0])) / divisors
    errors, allowed = 0.25 * (plus[1:] + minus[1:]) / divisors
    return _checks.unwrap(checked_values("covariance", np.stack([values, errors, allowed])))


def variance_option(
    self: CovarianceModel,
    strike: ArrayLike,
    T: ArrayLike,
    basket: ArrayLike | None = None,
    kind: str = "call",
    *,
    annualised: bool = False,
    t: float = 0.0,
    forward: CurveLike | None = None,
    accrued: ArrayLike = 0.0,
) -> Result:
    """Return the prices of calls or puts on realised variance.

    Parameters
    ----------
    strike : array_like
        Strikes, as a variance.
    T : array_like
        Maturities, in years. The variance is realised from time 0.
    basket : array_like, shape (d,), optional
        The weights a of the assets' log returns, whose variance is ∫ aᵀXXᵀa ds. Required unless d = 1.
    kind : {"call", "put"}, default "call"
        The kind of option.
    annualised : bool, default False
        Whether the realised variance is divided by T.
    t : float, default 0
        The time of valuation, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean s ↦ E[X_s | F_t]. Required when t > 0. A `Curve` may hold a batch of scenarios.
    accrued : array_like, default 0
        The variance realised up to t, not annualised, at least 0.

    Returns
    -------
    float or ndarray
        The undiscounted prices. The arguments broadcast, after the axes of any scenarios.

    Raises
    ------
    ValueError
        If a maturity is before t, or an argument is out of its range.

    Warns
    -----
    AccuracyWarning
        If a price may miss the tolerance that `IntegralLaw` states.
    """
    kind, terms = _checks.choice("kind", kind, "call", "put"), _Terms(T, t, forward, accrued, annualised)
    return _on_basket(self, basket, kind, strike, terms)


def volatility_option(
    self: CovarianceModel,
    strike: ArrayLike,
    T: ArrayLike,
    basket: ArrayLike | None = None,
    kind: str = "call",
    *,
    annualised: bool = False,
    t: float = 0.0,
    forward: CurveLike | None = None,
    accrued: ArrayLike = 0.0,
) -> Result:
    """Return the prices of calls or puts on the square root of realised variance.

    Parameters
    ----------
    strike : array_like
        Strikes, as a volatility.
    T : array_like
        Maturities, in years. The variance is realised from time 0.
    basket : array_like, shape (d,), optional
        The weights a of the assets' log returns, whose variance is ∫ aᵀXXᵀa ds. Required unless d = 1.
    kind : {"call", "put"}, default "call"
        The kind of option.
    annualised : bool, default False
        Whether the realised variance is divided by T.
    t : float, default 0
        The time of valuation, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean s ↦ E[X_s | F_t]. Required when t > 0. A `Curve` may hold a batch of scenarios.
    accrued : array_like, default 0
        The variance realised up to t, not annualised, at least 0.

    Returns
    -------
    float or ndarray
        The undiscounted prices. The arguments broadcast, after the axes of any scenarios.

    Raises
    ------
    ValueError
        If a maturity is before t, or an argument is out of its range.

    Warns
    -----
    AccuracyWarning
        If a price may miss the tolerance that `IntegralLaw` states.
    """
    kind, terms = _checks.choice("kind", kind, "call", "put"), _Terms(T, t, forward, accrued, annualised)
    return _on_basket(self, basket, f"volatility {kind}", strike, terms)
