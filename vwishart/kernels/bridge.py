"""The Brownian bridge."""

from vwishart import _checks
from vwishart._core import kernels as core
from vwishart.kernels.base import Kernel


class BrownianBridge(Kernel):
    """scale·(pin − t)/(pin − s): Brownian motion that returns to its start at `pin`. Times end there."""

    _fields = ("pin", "scale")
    pin: float
    scale: float

    def __init__(self, pin: float, scale: float = 1.0) -> None:
        pin, scale = _checks.real("pin", pin), _checks.real("scale", scale)
        self.__dict__.update(pin=pin, scale=scale, _handle=core.new_bridge(pin, scale))
