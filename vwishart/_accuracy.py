"""How a missed tolerance is reported."""

import math
import sys
import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from vwishart._core.base import COVARIANCE_RTOL, FLOOR

DEFAULT_RTOL = 1e-8
TINY = 1e-290  # stands for a value of 0, so that an error can be divided by it
UNDERSTATEMENT = 3  # a true error is at most this many times the stated one


class AccuracyWarning(UserWarning):
    """A result may miss its tolerance. The message and `error` state the error reached.

    To make it an error, use ``warnings.simplefilter("error", vw.AccuracyWarning)``.

    Parameters
    ----------
    *args : object
        The message, as for any warning.
    error : float, optional
        The attribute of that name.

    Attributes
    ----------
    error : float
        The largest estimated absolute error among the results that the warning is about, in their own unit. It is
        infinite where there is no estimate that can be trusted.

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
    >>> abs(value - X.laplace(1.0, T=1.0)) < 3 * caught[0].message.error
    True
    """

    def __init__(self, *args: object, error: float = math.inf) -> None:
        super().__init__(*args)
        self.error = math.inf if math.isnan(error) else float(error)


AccuracyWarning.__module__ = "vwishart"


def _issue(warning: Warning) -> None:
    """Warn at the first caller outside the package."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__name__", "").split(".")[0] == "vwishart":
        level, frame = level + 1, frame.f_back
    warnings.warn(warning, stacklevel=level)


def warn(message: str, error: float) -> None:
    """Warn of a missed tolerance. `error` is absolute, in the unit of what the public function returns."""
    _issue(AccuracyWarning(message, error=error))


def warn_of_input(message: str) -> None:
    """Warn of input that can be computed with, but is probably not what was meant."""
    _issue(UserWarning(message))


def largest(errors: ArrayLike) -> float:
    """The largest of some errors, of which a NaN counts as infinite."""
    worst = float(np.asarray(errors).max(initial=0.0))
    return math.inf if math.isnan(worst) else worst


def stated(error: float) -> str:
    """The words that give an error in a warning's message."""
    return f"the estimated error is up to {error:.2g}" if error < math.inf else "its error cannot be estimated"


def within(values: ArrayLike, errors: ArrayLike, rtol: float, floor: ArrayLike = FLOOR) -> bool:
    return bool((np.asarray(errors) <= np.maximum(rtol * np.abs(np.asarray(values)), floor)).all())


def check(
    what: str,
    values: ArrayLike,
    errors: ArrayLike,
    rtol: float,
    floor: ArrayLike = FLOOR,
    result_errors: Callable[[], ArrayLike] | None = None,
    result: str = "",
) -> None:
    """Warn unless every error is within `rtol` of its value, or under the floor.

    What is judged may not be what the user gets, as log L is not L. Then `result_errors` gives the errors of what
    the user gets, in a shape that broadcasts with `errors`. It is only called for a warning, whose message
    names it as `result`.
    """
    if within(values, errors, rtol, floor):
        return
    with np.errstate(all="ignore"):
        parts = np.abs(np.asarray(values)), errors, floor, errors if result_errors is None else result_errors()
        size, error, least, in_result = (np.ravel(part) for part in np.broadcast_arrays(*parts))
        missed = ~(error <= np.maximum(rtol * size, least))
        relative = largest(error[missed] / np.maximum(size[missed], TINY))
    worst = largest(in_result[missed])
    count = f" for {missed.sum()} of {missed.size} values" if missed.size > 1 else ""
    factor = f", by a factor of up to {relative / rtol:.2g}" if max(worst, relative) < math.inf else ""
    subject = f"for {result}, " if result else ""
    warn(f"{what} may miss rtol = {rtol:g}{count}{factor}: {subject}{stated(worst)}", worst)


def warn_of_ingredient(message: str, relative_error: float, scale: float) -> None:
    """Warn of a relative error in something that the result is made from.

    `scale` is how far the result moves for each unit of that error, and is infinite if that is not known.
    """
    error = largest(relative_error * float(scale))
    warn(f"{message}; for the result, {stated(error)}", error)


def check_covariance(error: float, scale: float = math.inf) -> None:
    """Warn if a covariance's relative error is past its tolerance. `scale` is as in `warn_of_ingredient`."""
    if not error <= COVARIANCE_RTOL:
        cause = "the kernel is not smooth, or does not behave as its hurst declares"
        warn_of_ingredient(f"the covariance has an estimated relative error of {error:.2g}: {cause}", error, scale)
