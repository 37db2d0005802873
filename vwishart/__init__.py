"""Quadratic functionals of Gaussian Volterra processes."""

try:
    from vwishart._core import handles as _handles  # noqa: F401
except ImportError as _error:
    import os as _os

    if not _os.path.exists(_os.path.join(_os.path.dirname(__file__), "meson.build")):
        raise
    raise ImportError(
        "vwishart was imported from its source folder, which has no compiled core. Run `pip install .`, then "
        "start Python from another folder, or as `python -P`; use `pytest` rather than `python -m pytest`. "
        "To work in the checkout, see the editable install in docs/architecture.md."
    ) from _error

from vwishart._accuracy import AccuracyWarning
from vwishart.curves import Curve
from vwishart.kernels import *
from vwishart.methods import Galerkin, Method, Nystrom, Riccati, gauss_legendre
from vwishart.process import QuadraticGaussian, VolterraWishart
