"""Spreads, and the quadrature of a default leg."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks, _transform
from vwishart._core import base as core_base
from vwishart._parameters import Domain, Parametric
from vwishart._types import Array, Result
from vwishart.curves import BoundCurve, CurveLike
from vwishart.methods import Method
from vwishart.models.rates import forward_measure
from vwishart.models.rates.schedules import regular_dates
from vwishart.models.rates.shift import Shift, ShiftLike

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate

ORDER = 6
TOLERANCE = 1e-5


def rate_domains(Q: float | Array) -> dict[str, Domain]:
    """Those of tr(XᵀQX) + shift. The entries of a matrix Q have no bounds of their own."""
    return {"Q": Domain(low=0.0) if np.size(Q) == 1 else Domain(), "shift": Domain()}


class Spread(Parametric):
    """λ = tr(XᵀQX) + shift(t), on the short rate's own X: a default intensity, or the spread of a risky curve."""

    _fields = ("Q", "shift")
    Q: float | Array
    shift: ShiftLike

    def __init__(self, Q: ArrayLike, shift: ShiftLike = 0.0) -> None:
        self.__dict__.update(Q=_checks.square("Q", Q), shift=Shift(shift).source)

    def _own_domains(self) -> dict[str, Domain]:
        return rate_domains(self.Q)


Spreads: TypeAlias = Spread | Sequence[Spread]


def default_legs(
    risky: QuadraticShortRate, hazard: QuadraticShortRate, dates: Array, t: float, curve: BoundCurve
) -> tuple[Array, Array]:
    """The values of 1, and of the time of default, paid at a default in each period between `dates`.

    Default at s has the discounted density P̃(t, s)·E[λ_s], under the risky forward measure.
    """
    end = dates[-1]
    knots = np.append(risky._shift.knots(t, end), curve.on(t, end).knots)
    # The variance grows as (s − t)^(2H) at first, so panels shrink geometrically towards t.
    edges = np.unique([*dates, *knots[(knots > t) & (knots < end)], *(t + (end - t) * 0.4 ** np.arange(1, 14))])
    x, weights = core_base.gauss(ORDER)
    nodes = (edges[:-1, None] + np.outer(np.diff(edges), 0.5 + 0.5 * x)).ravel()
    masses = np.outer(np.diff(edges), 0.5 * weights).ravel()
    bonds = risky._bonds(np.append(nodes, end), t, curve).reshape(-1, len(nodes) + 1)
    total, own = forward_measure.expected_rates(risky.X, curve, risky.Q, [risky.Q, hazard.Q], t, nodes)

    # The same rule on the whole quadratic rate has a known integral, which measures its error.
    alone = type(risky)(risky.X, risky.Q)._bonds(np.append(nodes, end), t, curve).reshape(bonds.shape)
    exact = 1 - alone[:, -1]
    _accuracy.check("the default leg", exact, np.abs((alone[:, :-1] * total) @ masses - exact), TOLERANCE, 1e-12)

    density = bonds[:, :-1] * (own + hazard._shift(nodes)) * masses
    starts = np.searchsorted(nodes, dates[:-1])
    shape = (*curve.batch, len(starts))
    return (
        np.add.reduceat(density, starts, axis=1).reshape(shape),
        np.add.reduceat(density * nodes, starts, axis=1).reshape(shape),
    )


def _recovery(recovery: float) -> float:
    share = _checks.real("recovery", recovery)
    if not 0 <= share <= 1:
        raise ValueError(f"recovery must be in [0, 1], got {share}")
    return share


def survival_probability(
    self: QuadraticShortRate,
    T: ArrayLike,
    spread: Spreads,
    *,
    t: float = 0.0,
    forward: CurveLike | None = None,
    method: Method | None = None,
) -> Result:
    """P(no default up to T | none up to t), for the default intensity `spread`."""
    return self._hazard(spread).bond(T, t=t, forward=forward, method=method)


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
    """Pays 1 at T if there has been no default, and otherwise `recovery` at the time of default."""
    recovery, hazard = _recovery(recovery), self._hazard(spread)
    risky, ends = self._with_hazard(hazard), _checks.array("T", T)
    t, curve = self._state(t, forward)
    prices, dates = risky._bonds(ends, t, curve, method), np.union1d(t, ends)
    if recovery and len(dates) > 1:
        paid, _ = default_legs(risky, hazard, dates, t, curve)
        paid = np.cumsum(np.insert(paid, 0, 0, axis=-1), axis=-1)
        prices = prices + recovery * paid[..., np.searchsorted(dates, ends)]
    return _checks.unwrap(prices)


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
    """The par spread of protection from t to T, with premiums paid `frequency` times a year in arrears.

    At default the seller pays 1 − `recovery`, and the buyer the `accrued` premium. The relative error is 1e-5.
    """
    loss, hazard = 1 - _recovery(recovery), self._hazard(spread)
    risky = self._with_hazard(hazard)
    t, curve = self._state(t, forward)
    ends = _transform.horizons(self.X._handle, t, T)
    schedules = [regular_dates(t, end, frequency) for end in ends.flat]
    result = np.empty((*curve.batch, len(schedules)))
    if schedules:
        dates = np.unique(np.concatenate(schedules))
        bonds = risky._bonds(dates, t, curve)
        paid, timed = default_legs(risky, hazard, dates, t, curve)
    for i, own in enumerate(schedules):
        index = np.searchsorted(dates, own)
        protection, timing = (np.add.reduceat(leg[..., : index[-1]], index[:-1], -1) for leg in (paid, timed))
        premium = bonds[..., index[1:]] @ np.diff(own) + accrued * (timing - protection * own[:-1]).sum(-1)
        result[..., i] = loss * protection.sum(axis=-1) / premium
    return _checks.unwrap(result.reshape(curve.batch + ends.shape))
