"""The humped volatility of rates."""

from vwishart._checks import real
from vwishart._core import kernels as core
from vwishart.kernels.base import Kernel


class Humped(Kernel):
    """The kernel (level + slope·τ)·e^(−rate·τ), with τ = t − s: the usual humped volatility of rates.

    It has two states, so its Riccati equations are exact. It peaks at τ = 1/rate − level/slope.

    Parameters
    ----------
    level : float
        The value at τ = 0, in units of X per √year.
    slope : float
        How fast the factor in front grows, in those units per year.
    rate : float
        The decay, per year.

    Raises
    ------
    ValueError
        If a parameter is not finite.

    Examples
    --------
    >>> import vwishart as vw
    >>> round(float(vw.Humped(0.01, 0.02, 0.5)(2.0, 0.0)), 6)
    0.018394
    """

    _fields = ("level", "slope", "rate")
    _scale_fields = ("level", "slope")
    level: float
    slope: float
    rate: float

    def __init__(self, level: float, slope: float, rate: float) -> None:
        level, slope, rate = real("level", level), real("slope", slope), real("rate", rate)
        self.__dict__.update(level=level, slope=slope, rate=rate, _handle=core.new_humped(level, slope, rate))
