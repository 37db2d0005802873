"""Volterra kernels K(t, s). Throughout, τ = t − s and α = H + ½."""

from vwishart.kernels.base import Diagonal, Kernel
from vwishart.kernels.bridge import BrownianBridge
from vwishart.kernels.exponential import Constant, DampedOscillation, Exponential, SumOfExponentials
from vwishart.kernels.fractional import (
    FractionalBrownian,
    MittagLeffler,
    RiemannLiouville,
    ShiftedFractional,
    TemperedFractional,
)
from vwishart.kernels.humped import Humped
from vwishart.kernels.mixture import ExponentialMixture
from vwishart.kernels.user import Convolution, Volterra

__all__ = [
    "BrownianBridge",
    "Constant",
    "Convolution",
    "DampedOscillation",
    "Diagonal",
    "Exponential",
    "ExponentialMixture",
    "FractionalBrownian",
    "Humped",
    "Kernel",
    "MittagLeffler",
    "RiemannLiouville",
    "ShiftedFractional",
    "SumOfExponentials",
    "TemperedFractional",
    "Volterra",
]
