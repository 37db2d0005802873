"""Payment dates."""

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart._types import Array

MAX_PAYMENTS = 10**5


def schedule(name: str, dates: ArrayLike, t: float, least: int) -> Array:
    """Increasing dates from t on."""
    values = _checks.increasing(name, dates)
    if len(values) < least:
        raise ValueError(f"{name} must have at least {least} entries, got {len(values)}")
    return _checks.require(name, values, values >= t, f"at least t = {t}")


def regular_dates(start: float, end: float, frequency: float) -> Array:
    """The start, then payment dates counted back from the end, so that any short period comes first."""
    if not end > start:
        raise ValueError(f"T must be after the start {start}, got {end}")
    frequency = float(_checks.positive("frequency", _checks.real("frequency", frequency)))
    count = _checks.integer(
        "the number of payments", int(np.ceil((end - start) * frequency - 1e-9)), 0, MAX_PAYMENTS
    )
    return np.append(start, end - np.arange(max(count, 1))[::-1] / frequency)
