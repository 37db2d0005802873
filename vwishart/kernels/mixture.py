"""A kernel given by a user's measure μ."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vwishart import _accuracy, _checks
from vwishart._core import kernels as core
from vwishart._functions import UserFunction
from vwishart.kernels.base import TOLERANCE, Kernel


class ExponentialMixture(Kernel):
    """k(τ) = ∫ e^(−xτ) μ(dx), where μ has the scalar, possibly signed `density` on `support`.

    The density may be singular at the ends of the support and must be smooth inside; add kernels for further
    pieces, and a `SumOfExponentials` for atoms. A tail like x^(−H−½) makes k behave as τ^(H−½), and H is
    measured from it. Unlike a `Convolution`, this kernel has Riccati equations.
    """

    _fields = ("density", "support")
    _scale_field = None
    density: Callable[[Any], Any]
    support: tuple[float, float]

    def __init__(self, density: Callable[[Any], Any], support: tuple[float, float] = (0.0, np.inf)) -> None:
        ends = _checks.numbers("support", support)
        if ends.shape != (2,) or not 0 <= ends[0] < ends[1] * (1 - 1e-6):
            raise ValueError(f"support must be (low, high) with 0 ≤ low < high, got {support!r}")
        low, high = map(float, ends)
        function = UserFunction("density", density, min(2 * low + 1, 0.5 * (low + high)))
        if function.shape:
            raise ValueError(f"density must return a number, got shape {function.shape}")
        handle, error = core.new_mixture(function, low, high)
        if not error <= TOLERANCE:
            _accuracy.warn(f"density is not smooth on its support: the kernel is only good to {error:.2g}")
        self.__dict__.update(density=density, support=(low, high), _handle=handle)
