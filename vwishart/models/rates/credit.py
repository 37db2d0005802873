"""Spreads, and claims on a name that defaults with such an intensity."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core.rates import TOLERANCES, HazardHandle
from vwishart._parameters import Domain, Parametric
from vwishart._types import Array, Result
from vwishart.curves import Curve, CurveLike
from vwishart.methods import Method, method_handle
from vwishart.models.rates.contracts import one_flag
from vwishart.models.rates.curve import Bonds, arranged
from vwishart.models.rates.shift import Shift, ShiftLike

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate


# A convention: most of a curve at over 10,000 basis points was more likely given in another unit.
IMPLAUSIBLE_SPREAD = 1.0
# Derived: a rise in a probability of up to this, beyond its estimated error, is rounding.
ROUNDING = 1e-12


def rate_domains(Q: float | Array) -> dict[str, Domain]:
    """Those of tr(XᵀQX) + shift. The entries of a matrix Q have no bounds of their own."""
    return {"Q": Domain(low=0.0) if np.size(Q) == 1 else Domain(symmetric=True), "shift": Domain()}


class Spread(Parametric):
    """A default intensity, or the spread of a risky curve: λ = tr(XᵀQX) + shift(t), on the short rate's own X.

    Parameters
    ----------
    Q : float or array_like, shape (d, d)
        Positive semidefinite. A number means that multiple of the identity.
    shift : float, Curve or callable, default 0
        The deterministic part, for each year, as a function of absolute time.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.QuadraticShortRate(vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.03), 0.15), Q=1.0)
    >>> round(model.survival_probability(5.0, vw.Spread(0.5, shift=0.005)), 6)
    0.916787
    """

    _fields = ("Q", "shift")
    Q: float | Array
    shift: ShiftLike

    def __init__(self, Q: ArrayLike, shift: ShiftLike = 0.0) -> None:
        self.__dict__.update(Q=_checks.square("Q", Q), shift=Shift(shift).source)

    def _own_domains(self) -> dict[str, Domain]:
        return rate_domains(self.Q)


type Spreads = Spread | Sequence[Spread]


def _bind_hazard(hazard: QuadraticShortRate, t: float, dates: Array) -> HazardHandle:
    return HazardHandle(hazard.X._handle, hazard.Q, hazard._shift.bind(t, dates, {}))


def _terms(recovery: float, frequency: float, accrued: bool) -> dict[str, float]:
    return {
        "recovery": _checks.real("recovery", recovery),
        "frequency": _checks.real("frequency", frequency),
        "accrued": one_flag("accrued", accrued),
    }


def _warn_of_negative_hazard(effect: str) -> None:
    _accuracy.warn_of_input(f"{effect}, since the spread's shift makes the hazard negative")


def _check_survival(survival: Bonds, dates: Array) -> None:
    """Warn if the probabilities rise, from 1 at t or from one date to a later one."""
    order = np.argsort(dates, axis=None)
    values, errors = (np.reshape(part, (-1, dates.size))[:, order] for part in (survival.values, survival.errors))
    least_so_far = np.minimum(np.minimum.accumulate(values + errors, axis=1), 1.0)
    risen = (values - errors > least_so_far + ROUNDING).any(axis=0)
    if risen.any():
        _warn_of_negative_hazard(f"the survival probability rises before T = {dates.flat[order[risen][0]]:g}")


def _check_against_riskless(risky: Bonds, riskless: Bonds, dates: Array) -> None:
    dearer = risky.values - risky.errors > (riskless.values + riskless.errors) * (1 + ROUNDING)
    if dearer.any():
        date = np.broadcast_to(dates, dearer.shape)[dearer][0]
        _warn_of_negative_hazard(f"even with no recovery the bond for T = {date:g} is dearer than a riskless one")


def _check_spreads(highest: Array, dates: Array) -> None:
    """`highest` is the most that each spread can be, by date and scenario."""
    negative = (highest < -TOLERANCES["spread floor"]).any(axis=1)
    if negative.any():
        _warn_of_negative_hazard(f"the CDS spread for T = {dates.flat[np.argmax(negative)]:g} is negative")


def _check_quote_unit(quotes: Array) -> None:
    median = np.quantile(quotes, 0.5, method="lower")
    if median > IMPLAUSIBLE_SPREAD:
        _accuracy.warn_of_input(
            f"cds_spreads has a median of {median:.4g}, so seems to be in percent or basis points; give 100 basis "
            "points as 0.01"
        )


def survival_probability(
    self: QuadraticShortRate,
    T: ArrayLike,
    spread: Spreads,
    *,
    t: float = 0.0,
    forward: CurveLike | None = None,
    method: Method | None = None,
) -> Result:
    """Return the probability of no default up to T, given none up to t.

    Parameters
    ----------
    T : array_like
        Absolute times, in years.
    spread : Spread or sequence of Spread
        The default intensity. Several add up.
    t : float, default 0
        Today, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean g_t of X, which is required when t > 0. The axes of a batch come first in the result.
    method : Galerkin, Riccati or Nystrom, optional
        How the transform is computed. By default it is chosen to meet a relative error of 1e-8 in log P.

    Returns
    -------
    float or ndarray
        With the shape of `T`.

    Raises
    ------
    ValueError
        If a date is before t, or beyond the kernel or a curve.

    Warns
    -----
    AccuracyWarning
        If a result may miss its tolerance.
    UserWarning
        If a negative hazard makes a probability exceed 1, or that of an earlier date.
    """
    hazard, (t, curve) = self._hazard(spread), self._state(t, forward)
    dates = self._dates(T, t, curve)
    survival = hazard._estimate_bonds(dates, t, curve, method)
    survival.check()
    if dates.size and hazard._shift.may_be_negative:
        _check_survival(survival, dates)
    return _checks.unwrap(survival.values)


def defaultable_bond(
    self: QuadraticShortRate,
    T: ArrayLike,
    spread: Spreads,
    recovery: float = 0.0,
    *,
    t: float = 0.0,
    forward: CurveLike | None = None,
    method: Method | None = None,
) -> Result:
    """Price bonds that pay 1 at T if there has been no default, and otherwise `recovery` at the time of default.

    The value of the recovery has a relative error of 1e-5.

    Parameters
    ----------
    T : array_like
        Maturities, as absolute times in years.
    spread : Spread or sequence of Spread
        The default intensity. Several add up.
    recovery : float, default 0
        A share of the face value, in [0, 1].
    t : float, default 0
        Today, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean g_t of X, which is required when t > 0. The axes of a batch come first in the result.
    method : Galerkin, Riccati or Nystrom, optional
        How the transform is computed. By default it is chosen to meet a relative error of 1e-8 in log P.

    Returns
    -------
    float or ndarray
        The prices, with the shape of `T`.

    Raises
    ------
    ValueError
        If a date is before t, or beyond the kernel or a curve.

    Warns
    -----
    AccuracyWarning
        If a result may miss its tolerance.
    UserWarning
        If a negative hazard makes a bond with no recovery dearer than a riskless one.
    """
    recovery, hazard, (t, curve) = (
        _checks.real("recovery", recovery),
        self._hazard(spread),
        self._state(t, forward),
    )
    dates = self._dates(T, t, curve)
    values, errors, allowed = self._bind(t, curve, dates).defaultable_bonds(
        _bind_hazard(hazard, t, dates), method_handle(method), recovery, _checks.flat(dates)
    )
    _accuracy.check("the defaultable bond", allowed / TOLERANCES["leg"], errors, TOLERANCES["leg"])
    if hazard._shift.may_be_negative:
        risky, riskless = (model._estimate_bonds(dates, t, curve, method) for model in (self.risky(spread), self))
        _check_against_riskless(risky, riskless, dates)
    return _checks.unwrap(arranged(values, curve, dates))


def cds_spread(
    self: QuadraticShortRate,
    T: ArrayLike,
    spread: Spreads,
    recovery: float = 0.4,
    *,
    frequency: float = 4,
    accrued: bool = True,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """Return the par spreads of credit default swaps that start at t, to a relative error of 1e-5.

    Parameters
    ----------
    T : array_like
        Their ends, as absolute times in years.
    spread : Spread or sequence of Spread
        The default intensity. Several add up.
    recovery : float, default 0.4
        In [0, 1]. At default the seller pays 1 − `recovery`.
    frequency : float, default 4
        Premiums a year, paid in arrears. They are counted back from T, so that any short period comes first.
    accrued : bool, default True
        Whether at default the buyer pays the premium since the last date.
    t : float, default 0
        Today, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean g_t of X, which is required when t > 0. The axes of a batch come first in the result.

    Returns
    -------
    float or ndarray
        The yearly premiums, with the shape of `T`: 0.01 is 100 basis points.

    Raises
    ------
    ValueError
        If T is not after t, or is beyond the kernel or a curve.

    Warns
    -----
    AccuracyWarning
        If a result may miss its tolerance.
    UserWarning
        If a negative hazard makes a spread negative.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.QuadraticShortRate(vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.03), 0.15), Q=1.0)
    >>> round(model.cds_spread(5.0, vw.Spread(0.5, shift=0.005)), 5)
    0.01041
    """
    terms, hazard, (t, curve) = _terms(recovery, frequency, accrued), self._hazard(spread), self._state(t, forward)
    dates = self._dates(T, t, curve)
    bound = self._bind(t, curve, dates)
    values, errors = bound.cds_spreads(_bind_hazard(hazard, t, dates), terms, _checks.flat(dates))
    _accuracy.check("the CDS spread", values, errors, TOLERANCES["leg"], TOLERANCES["spread floor"])
    if hazard._shift.may_be_negative:
        _check_spreads(values + errors, dates)
    return _checks.unwrap(arranged(values, curve, dates))


def fit_spread(
    self: QuadraticShortRate,
    maturities: ArrayLike,
    cds_spreads: ArrayLike,
    spread: Spread,
    recovery: float = 0.4,
    *,
    frequency: float = 4,
    accrued: bool = True,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Spread:
    """Return the spread whose shift reprices a curve of par CDS quotes exactly.

    The shift is constant between maturities, and its last value continues. It is negative where the quadratic part
    alone gives more than the quotes. If the survival probability would then rise somewhere, the shift takes many
    short steps instead, which follow the quadratic part and leave a hazard that is nearly constant between
    maturities.

    Parameters
    ----------
    maturities : array_like, shape (n,)
        The ends of the swaps, as distinct absolute times after t, in any order.
    cds_spreads : array_like, shape (n,)
        Their par spreads: 0.01 is 100 basis points.
    spread : Spread
        Its Q is kept, and its shift replaced.
    recovery : float, default 0.4
        In [0, 1), as in `cds_spread`.
    frequency : float, default 4
        As in `cds_spread`.
    accrued : bool, default True
        As in `cds_spread`.
    t : float, default 0
        Today, in years.
    forward : float, array_like, Curve or callable, optional
        One conditional mean g_t of X, which is required when t > 0.

    Returns
    -------
    Spread
        With a step `Curve` as its shift.

    Raises
    ------
    ValueError
        If the quotes imply a negative hazard, which is when protection between two maturities would have a
        negative value; or if a quote is more than any hazard can give. The message names the maturities.

    Warns
    -----
    AccuracyWarning
        If a repriced quote may miss its tolerance. The error stated is that of the shift.
    UserWarning
        If no shift was found whose survival probability falls, or if the quotes seem to be in percent or basis
        points.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.QuadraticShortRate(vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.03), 0.15), Q=1.0)
    >>> spread = model.fit_spread([1, 3, 5], [0.009, 0.011, 0.0125], vw.Spread(0.5))
    >>> model.cds_spread([1, 3, 5], spread).round(10).tolist()
    [0.009, 0.011, 0.0125]
    """
    _checks.same_labels(maturities=maturities, cds_spreads=cds_spreads)
    quadratic = _checks.instance("spread", spread, Spread, "a Spread").replace(shift=0.0)
    terms, hazard, (t, curve) = (
        _terms(recovery, frequency, accrued),
        self._hazard(quadratic),
        self._state(t, forward),
    )
    ends = np.atleast_1d(_checks.array("maturities", maturities))
    quotes = np.atleast_1d(_checks.array("cds_spreads", cds_spreads))
    if ends.ndim != 1 or quotes.shape != ends.shape or not ends.size:
        raise ValueError(
            "maturities and cds_spreads must have one length, of at least 1; "
            f"got shapes {ends.shape} and {quotes.shape}"
        )
    _checks.require("maturities", ends, ends > t, f"after t = {t}")
    _check_quote_unit(quotes)
    order = np.argsort(ends)
    dates, quotes = self._dates(ends[order], t, curve.single(), "maturities"), quotes[order]
    starts, levels, errors, level_errors, negative_at = self._bind(t, curve, dates).fit_hazard(
        _bind_hazard(hazard, t, dates), terms, dates, quotes
    )
    tolerances = TOLERANCES["leg"], TOLERANCES["spread floor"]
    _accuracy.check("the fitted CDS spread", quotes, errors, *tolerances, result_errors=level_errors.max)
    if not math.isnan(negative_at):
        _accuracy.warn_of_input(
            f"the fitted hazard is negative near time {negative_at:.4g}, so the survival probability rises there: "
            "the quotes are too low for the spread's Q"
        )
    return quadratic.replace(shift=Curve(starts, levels, kind="step"))
