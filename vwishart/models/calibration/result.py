"""What a calibration returns."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from vwishart._types import Array, Result


@dataclass(frozen=True, eq=False)
class Calibration[Model]:
    """The result of a model's `calibrate`.

    Parameters
    ----------
    model : SteinStein, MultiFactor, CovarianceModel or QuadraticShortRate
        The fitted model.
    rmse : float
        The unweighted root mean square of the residuals, in the quotes' unit.
    converged : bool
        Whether the search ended at a local minimum: no small step within the bounds lowers the misfit.
    message : str
        Why the search stopped.
    evaluations : int
        How many times the quotes were priced, each time with their derivatives.
    residuals : ndarray
        Model minus market, in the quotes' shape. NaN where `skipped`.
    skipped : ndarray of bool
        The quotes that were left out because one of their arguments was missing.
    standard_errors : dict
        For each fitted parameter, in its own shape, the standard error if the residuals were independent noise.
        It is infinite for a parameter that the quotes do not determine, and NaN for one left at a bound.
    at_bounds : list of str
        The fitted parameters that ended at a bound, in at least one entry.

    Examples
    --------
    >>> import vwishart as vw
    >>> truth = vw.SteinStein(vw.RiemannLiouville(0.1), x0=0.2, theta=0, kappa=0, nu=0.2, rho=-0.7)
    >>> strikes = [90, 100, 110]
    >>> quotes = truth.implied_vol(strikes, 1.0, 100)
    >>> fit = truth.replace(rho=0).calibrate(strikes, 1.0, 100, quotes, free=["rho"])
    >>> round(fit.model.rho, 3), fit.converged, fit.at_bounds
    (-0.7, True, [])
    """

    model: Model
    rmse: float
    converged: bool
    message: str
    evaluations: int
    residuals: Array = field(repr=False)
    skipped: NDArray[np.bool_] = field(repr=False)
    standard_errors: dict[str, Result] = field(default_factory=dict, repr=False)
    at_bounds: list[str] = field(default_factory=list)
