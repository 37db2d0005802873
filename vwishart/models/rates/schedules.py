"""Payment dates."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vwishart import _checks, _transform
from vwishart._core import rates as core
from vwishart._types import Array
from vwishart.process import VolterraWishart


class Schedules(NamedTuple):
    """Schedule i is dates[places[i]:places[i + 1]]: its start, and then its payments."""

    places: NDArray[np.intp]
    dates: Array


def checked_time(t: float) -> float:
    """The time of valuation."""
    time = _checks.real("t", t)
    return time if time >= 0 else float(_checks.time("t", time))


def horizons(name: str, X: VolterraWishart, t: float, T: ArrayLike) -> Array:
    """Dates from t up to the kernel's last time. The core's message would call them T, whatever their name."""
    try:
        return _transform.horizons(X._handle, t, T)
    except ValueError as error:
        if not str(error).startswith("T "):
            raise
        raise ValueError(name + str(error).removeprefix("T")) from None


def at_least(name: str, times: Array, bound: float | Array, described: str) -> Array:
    """The times, which only rounding may put before the bound."""
    mended = _checks.not_before(times, bound)
    return _checks.require(name, mended, mended >= bound, f"at least {described}")


def schedule(name: str, dates: ArrayLike, t: float, least: int) -> Array:
    """Increasing dates from t on."""
    values = _checks.increasing(name, dates)
    if len(values) < least:
        raise ValueError(f"{name} must have at least {least} entries, got {len(values)}")
    return at_least(name, values, t, f"t = {t}")


def regular_schedules(starts: Array, ends: Array, frequencies: Array) -> Schedules:
    """Payments are counted back from the ends, so that any short period comes first. The arrays have one shape."""
    return Schedules(*core.regular_schedules(_checks.flat(starts), _checks.flat(ends), _checks.flat(frequencies)))
