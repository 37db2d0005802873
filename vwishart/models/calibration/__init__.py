"""The least-squares driver that every model's `calibrate` uses.

A model gives its `Quotes`, the `Choice` of parameters, and a function that returns a `Surface`.
"""

from vwishart.models.calibration.coordinates import Bounds, Choice, Fixed
from vwishart.models.calibration.driver import Search, Surface, fit
from vwishart.models.calibration.quotes import LOGNORMAL, NORMAL, Quotes, Unit
from vwishart.models.calibration.result import Calibration

__all__ = [
    "LOGNORMAL",
    "NORMAL",
    "Bounds",
    "Calibration",
    "Choice",
    "Fixed",
    "Quotes",
    "Search",
    "Surface",
    "Unit",
    "fit",
]
