"""The Brownian bridge."""

from vwishart import _checks
from vwishart._core import kernels as core
from vwishart.kernels.base import Kernel


class BrownianBridge(Kernel):
    """Brownian motion that returns to its start at `pin`: scale·(pin − t)/(pin − s).

    Parameters
    ----------
    pin : float
        A positive time, in years. No later time is accepted.
    scale : float, optional
        The volatility, in units of X per √year.

    Raises
    ------
    ValueError
        If a parameter is not finite or is outside its domain.

    Examples
    --------
    >>> import vwishart as vw
    >>> float(vw.BrownianBridge(1.0).covariance(0.5, 0.5))
    0.25
    """

    _fields = ("pin", "scale")
    pin: float
    scale: float

    def __init__(self, pin: float, scale: float = 1.0) -> None:
        pin, scale = _checks.real("pin", pin), _checks.real("scale", scale)
        self.__dict__.update(pin=pin, scale=scale, _handle=core.new_bridge(pin, scale))
