"""Kernels given by a user's function."""

from collections.abc import Callable
from typing import Any

from vwishart import _checks
from vwishart._core import kernels as core
from vwishart._functions import UserFunction
from vwishart.kernels.base import Kernel


class Convolution(Kernel):
    """A kernel of your own that depends on the lag alone: K(t, s) = k(t − s).

    Seasons, jumps, kinks and spikes are found and resolved, down to a width of one day over 50 years.

    Parameters
    ----------
    k : callable
        The whole kernel at a lag in years, as a number or a d × d matrix. It is called with lags down to 1e-40,
        and is much faster if it takes arrays.
    hurst : float, optional
        In (0, 1). It declares that the function behaves as (t − s)^(H−½) as s → t. If it is rougher than that,
        the measured exponent is used.

    Raises
    ------
    ValueError
        If the function fails, is not finite, changes shape or is not square integrable.

    Examples
    --------
    >>> import vwishart as vw
    >>> box = vw.Convolution(lambda lag: 1.0 * (lag < 2))
    >>> round(float(box.covariance(5.0, 5.5)), 9)
    1.5
    """

    _fields = ("k", "hurst")
    _scale_fields = ()
    k: Callable[[Any], Any]
    hurst: float

    def __init__(self, k: Callable[[Any], Any], hurst: float = 0.5) -> None:
        hurst, function = _checks.real("hurst", hurst), UserFunction("k", k, 1e-6)
        handle = core.from_function("convolution", function, function.dimension(), hurst)
        self.__dict__.update(k=k, hurst=hurst, _handle=handle)


class Volterra(Kernel):
    """A kernel of your own that depends on both times.

    Seasons are resolved. A jump or a kink gives an `AccuracyWarning` wherever the kernel is integrated.

    Parameters
    ----------
    K : callable
        The whole kernel K(t, s), as a number or a d × d matrix. It is only called with 0 < s < t, in years, and is
        much faster if it takes arrays.
    hurst : float, optional
        In (0, 1). It declares that the function behaves as (t − s)^(H−½) as s → t. If it is rougher than that,
        the measured exponent is used.

    Raises
    ------
    ValueError
        If the function fails, is not finite, changes shape or is not square integrable.

    Examples
    --------
    >>> import vwishart as vw
    >>> round(float(vw.Volterra(lambda t, s: s).covariance(3.0, 3.0)), 9)
    9.0
    """

    _fields = ("K", "hurst")
    _scale_fields = ()
    K: Callable[[Any, Any], Any]
    hurst: float

    def __init__(self, K: Callable[[Any, Any], Any], hurst: float = 0.5) -> None:
        hurst, function = _checks.real("hurst", hurst), UserFunction("K", K, 2e-6, 1e-6)
        handle = core.from_function("volterra", function, function.dimension(), hurst)
        self.__dict__.update(K=K, hurst=hurst, _handle=handle)
