"""Kernels given by a user's function."""

from collections.abc import Callable
from typing import Any

from vwishart import _checks
from vwishart._core import kernels as core
from vwishart._functions import UserFunction
from vwishart.kernels.base import Kernel


class Convolution(Kernel):
    """K(t, s) = k(t − s), for a function `k` that returns a number or a d × d matrix.

    `k` is the whole kernel, and `hurst` declares that it behaves as τ^(H−½) at τ = 0. It is called with lags
    down to 1e-40, and is much faster if it takes arrays.
    """

    _fields = ("k", "hurst")
    _scale_field = None
    k: Callable[[Any], Any]
    hurst: float

    def __init__(self, k: Callable[[Any], Any], hurst: float = 0.5) -> None:
        hurst, function = _checks.real("hurst", hurst), UserFunction("k", k, 1e-6)
        handle = core.from_function("convolution", function, function.dimension(), hurst)
        self.__dict__.update(k=k, hurst=hurst, _handle=handle)


class Volterra(Kernel):
    """A function `K(t, s)` that returns a number or a d × d matrix, and is only called with 0 < s < t.

    `K` is the whole kernel, and `hurst` declares that it behaves as (t − s)^(H−½) on the diagonal.
    """

    _fields = ("K", "hurst")
    _scale_field = None
    K: Callable[[Any, Any], Any]
    hurst: float

    def __init__(self, K: Callable[[Any, Any], Any], hurst: float = 0.5) -> None:
        hurst, function = _checks.real("hurst", hurst), UserFunction("K", K, 2e-6, 1e-6)
        handle = core.from_function("volterra", function, function.dimension(), hurst)
        self.__dict__.update(K=K, hurst=hurst, _handle=handle)
