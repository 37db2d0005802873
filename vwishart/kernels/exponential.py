"""Kernels with finitely many states."""

from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart._core import kernels as core
from vwishart._types import Array
from vwishart.kernels.base import Kernel, number_or_square


class Constant(Kernel):
    """A constant kernel: Brownian motion, and the classical Wishart process.

    Parameters
    ----------
    scale : float or array_like of shape (d, d), optional
        The volatility Σ, in units of X per √year.

    Raises
    ------
    ValueError
        If `scale` is not a finite number or square matrix.

    Examples
    --------
    >>> import vwishart as vw
    >>> float(vw.Constant(0.5).covariance(1.0, 2.0))
    0.25
    """

    _fields = ("scale",)
    scale: float | Array

    def __init__(self, scale: ArrayLike = 1.0) -> None:
        value = number_or_square("scale", scale)
        self.__dict__.update(scale=value, _handle=core.new_constant(value))


class Exponential(Kernel):
    """The kernel e^(−Bτ)·η of an Ornstein–Uhlenbeck process, with τ = t − s.

    Parameters
    ----------
    rate : float or array_like of shape (d, d)
        The reversion B, per year. It may be negative, singular or defective.
    scale : float or array_like of shape (d, d), optional
        The volatility η, in units of X per √year. A number beside a matrix is that multiple of the identity.

    Raises
    ------
    ValueError
        If an entry is not finite, or the two matrices differ in size.

    Examples
    --------
    >>> import vwishart as vw
    >>> round(float(vw.Exponential(2.0)(1.0, 0.5)), 6)
    0.367879
    >>> vw.Exponential([[1.0, 1.0], [0.0, 1.0]]).dim
    2
    """

    _fields = ("rate", "scale")
    rate: float | Array
    scale: float | Array

    def __init__(self, rate: ArrayLike, scale: ArrayLike = 1.0) -> None:
        drift, noise = number_or_square("rate", rate), number_or_square("scale", scale)
        self.__dict__.update(rate=drift, scale=noise, _handle=core.new_exponential(drift, noise))


class SumOfExponentials(Kernel):
    """The kernel Σ cᵢ·e^(−xᵢτ), with τ = t − s, whose terms share one Brownian motion.

    Parameters
    ----------
    weights : array_like of shape (n,) or (n, d, d)
        The cᵢ, of either sign, in units of X per √year.
    rates : array_like of shape (n,)
        The xᵢ, per year. There are at most 2,048.

    Raises
    ------
    ValueError
        If an entry is not finite, or the shapes do not match.

    Examples
    --------
    >>> import vwishart as vw
    >>> float(vw.SumOfExponentials([1.0, 3.0], [0.5, 30.0])(1.0, 1.0))
    4.0
    """

    _fields = ("weights", "rates")
    _scale_fields = ("weights",)
    weights: Array
    rates: Array

    def __init__(self, weights: ArrayLike, rates: ArrayLike) -> None:
        c, x = _checks.owned(_checks.array("weights", weights)), _checks.owned(_checks.vector("rates", rates))
        if c.ndim not in (1, 3) or len(c) != len(x) or c.shape[1:2] != c.shape[2:3]:
            raise ValueError(f"weights must have shape ({len(x)},) or ({len(x)}, d, d), got shape {c.shape}")
        handle = core.new_exponential_sum(c if c.ndim == 3 else c[:, None, None], x)
        self.__dict__.update(weights=c, rates=x, _handle=handle)


class DampedOscillation(Kernel):
    """A cycle or a season: scale·e^(−rate·τ)·cos(frequency·τ + phase), with τ = t − s.

    Parameters
    ----------
    rate : float
        The damping, per year.
    frequency : float
        In radians per year, so 2π for a yearly season.
    phase : float, optional
        In radians.
    scale : float, optional
        The amplitude, in units of X per √year.

    Raises
    ------
    ValueError
        If a parameter is not finite.

    Examples
    --------
    >>> import vwishart as vw
    >>> round(float(vw.DampedOscillation(0.0, 6.283185307)(0.5, 0.0)), 6)
    -1.0
    """

    _fields = ("rate", "frequency", "phase", "scale")
    rate: float
    frequency: float
    phase: float
    scale: float

    def __init__(self, rate: float, frequency: float, phase: float = 0.0, scale: float = 1.0) -> None:
        given = dict(zip(self._fields, (rate, frequency, phase, scale), strict=True))
        values = {name: _checks.real(name, value) for name, value in given.items()}
        self.__dict__.update(values, _handle=core.new_oscillation(**values))
