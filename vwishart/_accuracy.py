"""How a missed tolerance is reported."""

import sys
import warnings

import numpy as np
from numpy.typing import ArrayLike

from vwishart._core.base import COVARIANCE_RTOL, FLOOR

DEFAULT_RTOL = 1e-8
TINY = 1e-290  # stands for a value of 0, so that an error can be divided by it


class AccuracyWarning(UserWarning):
    """A result may miss its tolerance. The message states the error reached.

    To make it an error, use ``warnings.simplefilter("error", vw.AccuracyWarning)``.

    Examples
    --------
    >>> import warnings
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.RiemannLiouville(0.1))
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     value = X.laplace(1.0, T=1.0, method=vw.Riccati(factors=2))
    >>> caught[0].category is vw.AccuracyWarning
    True
    """


AccuracyWarning.__module__ = "vwishart"


def warn(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Warn at the first caller outside the package."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__name__", "").split(".")[0] == "vwishart":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def warn_of_input(message: str) -> None:
    """Warn of input that can be computed with, but is probably not what was meant."""
    warn(message, UserWarning)


def within(values: ArrayLike, errors: ArrayLike, rtol: float, floor: ArrayLike = FLOOR) -> bool:
    return bool(np.less_equal(errors, np.maximum(rtol * np.abs(values), floor)).all())


def check(what: str, values: ArrayLike, errors: ArrayLike, rtol: float, floor: ArrayLike = FLOOR) -> None:
    """Warn unless every error is within `rtol` of its value, or under the floor."""
    if within(values, errors, rtol, floor):
        return
    size, error, least = (np.ravel(part) for part in np.broadcast_arrays(np.abs(values), errors, floor))
    missed = ~(error <= np.maximum(rtol * size, least))
    relative = np.nan_to_num(error[missed] / np.maximum(size[missed], TINY), nan=np.inf, posinf=np.inf)
    worst = int(np.argmax(relative))
    count = f" for {missed.sum()} of {missed.size} values" if missed.size > 1 else ""
    warn(
        f"{what} may miss rtol = {rtol:g}{count}: the estimated error is {error[missed][worst]:.2g}, "
        f"or {relative[worst]:.2g} of the value"
    )


def check_covariance(error: float) -> None:
    if not error <= COVARIANCE_RTOL:
        warn(
            f"the covariance has an estimated relative error of {error:.2g}: the kernel is not smooth, "
            "or does not behave as its hurst declares"
        )
