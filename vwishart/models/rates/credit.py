"""Spreads, and the quadrature of a default leg."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core import base as core_base
from vwishart._frozen import Frozen
from vwishart._types import Array
from vwishart.curves import BoundCurve
from vwishart.models.rates import forward_measure
from vwishart.models.rates.shift import Shift, ShiftLike
from vwishart.models.rates.term_structure import TermStructure

ORDER = 6
TOLERANCE = 1e-5


class Spread(Frozen):
    """λ = tr(XᵀQX) + shift(t), on the short rate's own X: a default intensity, or the spread of a risky curve."""

    _fields = ("Q", "shift")
    Q: float | Array
    shift: ShiftLike

    def __init__(self, Q: ArrayLike, shift: ShiftLike = 0.0) -> None:
        self.__dict__.update(Q=_checks.square("Q", Q), shift=Shift(shift).source)


def default_legs(
    risky: TermStructure, hazard: TermStructure, dates: Array, t: float, curve: BoundCurve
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
    alone = TermStructure(risky.X, risky.Q)._bonds(np.append(nodes, end), t, curve).reshape(bonds.shape)
    exact = 1 - alone[:, -1]
    _accuracy.check("the default leg", exact, np.abs((alone[:, :-1] * total) @ masses - exact), TOLERANCE, 1e-12)

    density = bonds[:, :-1] * (own + hazard._shift(nodes)) * masses
    starts = np.searchsorted(nodes, dates[:-1])
    shape = (*curve.batch, len(starts))
    return (
        np.add.reduceat(density, starts, axis=1).reshape(shape),
        np.add.reduceat(density * nodes, starts, axis=1).reshape(shape),
    )
