"""A kernel given by a user's measure μ."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from vwishart import _accuracy, _checks
from vwishart._core import kernels as core
from vwishart._functions import UserFunction
from vwishart._types import Array
from vwishart.kernels.base import Kernel

STEP = 0.125  # in the logarithm of the distance to an end of the support
LARGEST_RATE = 1e43  # the core asks for lags down to 1e-40


def _atoms(density: UserFunction, low: float, high: float, offset: float) -> tuple[Array, Array]:
    """The trapezoidal rule in log(x − low), or in its logistic analogue on a bounded support.

    It stops where x can no longer be told from an end, and sums the power law beyond in closed form.
    """
    width = high - low
    bounded = np.isfinite(width)
    nearest = max(1e-9 * low, 1e-30 * min(width, 1.0)) / (width if bounded else 1.0)
    farthest = width / (1e-9 * high) if bounded else LARGEST_RATE
    ratio = np.exp(np.arange(np.log(nearest) + offset, np.log(farthest), STEP))
    rates = low + (width * ratio / (1 + ratio) if bounded else ratio)
    masses = STEP * density(rates) * (rates - low) * ((high - rates) / width if bounded else 1.0)
    for end, inward in ((0, 16), (-1, -17)) if bounded else ((0, 16),):
        if masses[end] * masses[inward] > 0:
            fall = (masses[end] / masses[inward]) ** (1 / 16)
            if fall >= 1:
                raise ValueError(f"density must be integrable at the ends of its support {low, high}")
            masses[end] /= 1 - fall
    return masses, rates


def _mix(masses: Array, rates: Array, lags: Array) -> Array:
    blocks = np.array_split(np.ravel(lags), 1 + np.size(lags) // 1024)
    return np.concatenate([np.exp(-np.outer(block, rates)) @ masses for block in blocks])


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
    _density: UserFunction

    def __init__(self, density: Callable[[Any], Any], support: tuple[float, float] = (0.0, np.inf)) -> None:
        ends = _checks.numbers("support", support)
        if ends.shape != (2,) or not 0 <= ends[0] < ends[1] * (1 - 1e-6):
            raise ValueError(f"support must be (low, high) with 0 ≤ low < high, got {support!r}")
        low, high = map(float, ends)
        function = UserFunction("density", density, min(2 * low + 1, 0.5 * (low + high)))
        if function.shape:
            raise ValueError(f"density must return a number, got shape {function.shape}")
        masses, rates = _atoms(function, low, high, 0.0)
        lags = np.geomspace(1e-12, 1e2, 57)
        gap = np.abs(_mix(masses, rates, lags) - _mix(*_atoms(function, low, high, 0.37 * STEP), lags))
        error = float(np.max(gap / (_mix(np.abs(masses), rates, np.minimum(lags, 1)) + 1e-300)))
        if error > 1e-9:
            _accuracy.warn(f"density is not smooth on its support: the kernel is only good to {error:.2g}")
        handle = core.from_function("convolution", partial(_mix, masses, rates), 1, 0.5, masses, rates)
        self.__dict__.update(density=density, support=(low, high), _density=function, _handle=handle)

    def _atoms_between(self, low: float, high: float) -> tuple[Array, Array]:
        low, high = max(low, self.support[0]), min(high, self.support[1])
        return _atoms(self._density, low, high, 0.0) if low < high * (1 - 1e-6) else (np.empty(0), np.empty(0))
