"""Kernels with finitely many states."""

from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart._core import kernels as core
from vwishart._types import Array
from vwishart.kernels.base import Kernel


class Constant(Kernel):
    """Σ, a number or a matrix: Brownian motion, and the classical Wishart process."""

    _fields = ("scale",)
    scale: float | Array

    def __init__(self, scale: ArrayLike = 1.0) -> None:
        value = _checks.square("scale", scale)
        self.__dict__.update(scale=value, _handle=core.new_constant(value))


class Exponential(Kernel):
    """e^(−Bτ)·η with B = `rate` and η = `scale`, numbers or matrices. B may be singular or defective."""

    _fields = ("rate", "scale")
    rate: float | Array
    scale: float | Array

    def __init__(self, rate: ArrayLike, scale: ArrayLike = 1.0) -> None:
        drift, noise = _checks.square("rate", rate), _checks.square("scale", scale)
        self.__dict__.update(rate=drift, scale=noise, _handle=core.new_exponential(drift, noise))


class SumOfExponentials(Kernel):
    """Σ cᵢ·e^(−xᵢτ), with `weights` cᵢ that are signed numbers or d × d matrices, and `rates` xᵢ."""

    _fields = ("weights", "rates")
    _scale_field = "weights"
    weights: Array
    rates: Array

    def __init__(self, weights: ArrayLike, rates: ArrayLike) -> None:
        c, x = _checks.owned(_checks.array("weights", weights)), _checks.owned(_checks.vector("rates", rates))
        if c.ndim not in (1, 3) or len(c) != len(x) or c.shape[1:2] != c.shape[2:3]:
            raise ValueError(f"weights must have shape ({len(x)},) or ({len(x)}, d, d), got shape {c.shape}")
        handle = core.new_exponential_sum(c if c.ndim == 3 else c[:, None, None], x)
        self.__dict__.update(weights=c, rates=x, _handle=handle)


class DampedOscillation(Kernel):
    """scale·e^(−rate·τ)·cos(frequency·τ + phase): a conjugate pair of exponentials."""

    _fields = ("rate", "frequency", "phase", "scale")
    rate: float
    frequency: float
    phase: float
    scale: float

    def __init__(self, rate: float, frequency: float, phase: float = 0.0, scale: float = 1.0) -> None:
        given = dict(zip(self._fields, (rate, frequency, phase, scale), strict=True))
        values = {name: _checks.real(name, value) for name, value in given.items()}
        self.__dict__.update(values, _handle=core.new_oscillation(**values))
