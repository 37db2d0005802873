"""Quadratic functionals of Gaussian Volterra processes."""

try:
    from vwishart._core import base as _base  # noqa: F401
except ImportError as _error:
    import os as _os

    if not _os.path.exists(_os.path.join(_os.path.dirname(__file__), "_core", "meson.build")):
        raise
    raise ImportError(
        "vwishart was imported from its source folder, which has no compiled core. Run `pip install .`, then "
        "start Python from another folder, or as `python -P`; use `pytest` rather than `python -m pytest`. "
        "To work in the checkout, see the editable install in docs/architecture.md."
    ) from _error

from vwishart import _moved, plot
from vwishart._accuracy import AccuracyWarning
from vwishart.approximation import Approximation, approximate_by_exponentials
from vwishart.conditioning import ConditionalMean
from vwishart.curves import Curve
from vwishart.fredholm import Fredholm
from vwishart.kernels import (
    BrownianBridge,
    Constant,
    Convolution,
    DampedOscillation,
    Diagonal,
    Exponential,
    ExponentialMixture,
    FractionalBrownian,
    Humped,
    Kernel,
    MittagLeffler,
    RiemannLiouville,
    ShiftedFractional,
    SumOfExponentials,
    TemperedFractional,
    Volterra,
)
from vwishart.law import IntegralLaw
from vwishart.methods import Galerkin, Method, Nystrom, Riccati, gauss_legendre
from vwishart.models.calibration import Calibration
from vwishart.models.rates.credit import Spread
from vwishart.models.rates.dynamics import PrincipalComponents, autocorrelation
from vwishart.models.rates.short_rate import QuadraticShortRate
from vwishart.models.rates.simulation import RatePaths
from vwishart.models.volatility.assets import AssetPaths
from vwishart.models.volatility.covariance import CovarianceModel
from vwishart.models.volatility.multi_factor import MultiFactor
from vwishart.models.volatility.stein_stein import SteinStein
from vwishart.process import QuadraticGaussian, VolterraWishart
from vwishart.riccati import RiccatiSolution
from vwishart.simulation.estimate import Estimate
from vwishart.simulation.monte_carlo import monte_carlo, monte_carlo_laplace
from vwishart.simulation.paths import Paths

_moved.restore_modules()

__version__ = "0.1.0"
__all__ = [
    "AccuracyWarning",
    "Approximation",
    "AssetPaths",
    "BrownianBridge",
    "Calibration",
    "ConditionalMean",
    "Constant",
    "Convolution",
    "CovarianceModel",
    "Curve",
    "DampedOscillation",
    "Diagonal",
    "Estimate",
    "Exponential",
    "ExponentialMixture",
    "FractionalBrownian",
    "Fredholm",
    "Galerkin",
    "Humped",
    "IntegralLaw",
    "Kernel",
    "Method",
    "MittagLeffler",
    "MultiFactor",
    "Nystrom",
    "Paths",
    "PrincipalComponents",
    "QuadraticGaussian",
    "QuadraticShortRate",
    "RatePaths",
    "Riccati",
    "RiccatiSolution",
    "RiemannLiouville",
    "ShiftedFractional",
    "Spread",
    "SteinStein",
    "SumOfExponentials",
    "TemperedFractional",
    "Volterra",
    "VolterraWishart",
    "approximate_by_exponentials",
    "autocorrelation",
    "gauss_legendre",
    "monte_carlo",
    "monte_carlo_laplace",
    "plot",
]
