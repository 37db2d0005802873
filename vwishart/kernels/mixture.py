"""A kernel given by a user's measure μ."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from vwishart import _accuracy, _checks
from vwishart._core import kernels as core
from vwishart._functions import UserFunction
from vwishart.kernels.base import TOLERANCE, Kernel


class ExponentialMixture(Kernel):
    """The kernel ∫ e^(−xτ) μ(dx), with τ = t − s, for a measure μ of your own.

    Unlike a `Convolution`, it has Riccati equations. A density with the tail x^(−H−½) makes it behave as τ^(H−½),
    and H is measured from that. For several pieces add kernels, and for atoms add a `SumOfExponentials`.

    Parameters
    ----------
    density : callable
        The density of μ at a rate x, per year. It may be signed, and singular at the ends of the support. Inside
        it must be smooth.
    support : (float, float), optional
        The lowest and highest rates, with 0 ≤ low < high ≤ ∞.

    Raises
    ------
    ValueError
        If the density fails, is not integrable at an end, or gives a kernel that is not square integrable.

    Warns
    -----
    AccuracyWarning
        If the density is not smooth.

    Examples
    --------
    >>> import vwishart as vw
    >>> round(float(vw.ExponentialMixture(lambda x: 1.0, (0.0, 2.0))(1.0, 0.0)), 6)
    0.864665
    """

    _fields = ("density", "support")
    _scale_fields = ()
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
            message = f"density is not smooth on its support: the kernel is only good to {error:.2g} of its size"
            # The size depends on the lag, and has no bound if the kernel is singular.
            _accuracy.warn_of_ingredient(message, error, math.inf)
        self.__dict__.update(density=density, support=(low, high), _handle=handle)
