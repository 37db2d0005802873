"""Swaptions by Monte-Carlo, from the law of the bonds at their expiry."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core import rate_options as core
from vwishart._progress import Progress
from vwishart._types import Array, Seed
from vwishart.curves import CurveLike
from vwishart.models.rates.contracts import is_payer
from vwishart.models.rates.schedules import schedule
from vwishart.simulation._documentation import with_shared_arguments
from vwishart.simulation.estimate import Estimate
from vwishart.simulation.runs import Run, Samples, over_normals

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate

VARIANCE_TOLERANCE = 1e-4  # a convention: the standard error of 10⁸ paths


class _Swap(NamedTuple):
    """What the holder's payments are worth today, and the forms of their bonds, as in bond_forms.pxd."""

    values: Array
    squares: Array
    linears: Array
    log_means: Array


def _deviation(swap: _Swap) -> float:
    """The swap's, to first order in the logarithms of its bonds."""
    square, linear = (np.tensordot(swap.values, part, 1) for part in (swap.squares, swap.linears))
    return float(np.sqrt(2 * len(linear) * np.sum(square**2) + 4 * np.sum(linear**2)))


def _samples(swap: _Swap, normals: Array) -> Samples:
    _, columns, count = swap.linears.shape
    points = normals[:, : count * columns].reshape(len(normals), count, columns)
    total = np.zeros(len(normals))
    for value, square, linear, log_mean in zip(*swap, strict=True):
        slopes = np.einsum("kn,pnc->pkc", square, points) + 2 * linear.T
        total += value * np.exp(-np.einsum("pkc,pkc->p", slopes, points) - log_mean)
    return Samples(np.maximum(total, 0), [(total, swap.values.sum())])


@with_shared_arguments
def swaption(
    self: QuadraticShortRate,
    strike: float,
    dates: ArrayLike,
    kind: str = "payer",
    *,
    paths: int | None = None,
    t: float = 0.0,
    forward: CurveLike | None = None,
    sampling: str = "random",
    stderr: float | None = None,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Estimate:
    """Estimate by Monte-Carlo the right at `dates[0]` to enter `swap(strike, dates)`.

    The curve at expiry is drawn directly, so there are no time steps. The swap is the control variate. For regular
    dates `swaption_price` needs no simulation.

    Parameters
    ----------
    strike : float
        The fixed rate, such as 0.03.
    dates : array_like, shape (payments + 1,)
        The expiry and then the payments, increasing, in years from time 0.
    kind : {"payer", "receiver"}, default "payer"
        Whether the holder would pay or receive the fixed rate.
    {paths}
    {state}
    {run}

    Returns
    -------
    Estimate
        The price on a notional of 1, with its standard error.

    Raises
    ------
    ValueError
        If the dates do not increase, or the first is before t.

    Warns
    -----
    AccuracyWarning
        If the variance of a bond may have a relative error over 1e-4, `stderr` is not reached within `paths`, or
        the payoff's tail is too heavy for a standard error.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.Exponential(0.1, scale=0.03), g0=0.15)
    >>> model = vw.QuadraticShortRate(X, Q=1.0).fit([1, 10], [0.965, 0.705])
    >>> payer = model.swaption(0.035, [2, 3, 4, 5], paths=20_000, rng=0)
    >>> bool(abs(payer.value - model.swaption_price(0.035, 2, 3)) < 4 * payer.stderr)
    True
    """
    sign = 1.0 if is_payer(kind) else -1.0
    t, curve = self._state(t, forward)
    times = self._dates(schedule("dates", dates, t, 2), t, curve.single())
    amounts = np.append(1.0, -_checks.real("strike", strike) * np.diff(times))
    amounts[-1] -= 1
    run = Run(
        paths=paths,
        stderr=stderr,
        sampling=sampling,
        rng=rng,
        workers=workers,
        executor=executor,
        progress=progress,
    )
    squares, linears, log_means, error = core.future_curve(self._bind(t, curve, times), _checks.flat(times))
    swap = _Swap(sign * amounts * self._bonds(times, t, curve), squares, linears, log_means)
    # An option moves by less than the deviation of the swap does.
    _accuracy.check(
        "the variance of the swap", 1.0, error, VARIANCE_TOLERANCE, result_errors=lambda: error * _deviation(swap)
    )
    return over_normals(partial(_samples, swap), max(linears[0].size, 1), run)
