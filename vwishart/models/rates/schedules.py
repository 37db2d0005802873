"""Payment dates."""

from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart._core import rates as core
from vwishart._types import Array


def schedule(name: str, dates: ArrayLike, t: float, least: int) -> Array:
    """Increasing dates from t on."""
    values = _checks.not_before(_checks.increasing(name, dates), t)
    if len(values) < least:
        raise ValueError(f"{name} must have at least {least} entries, got {len(values)}")
    return _checks.require(name, values, values >= t, f"at least t = {t}")


def regular_dates(start: float, end: float, frequency: float) -> Array:
    """The start, then payment dates counted back from the end, so that any short period comes first."""
    return core.regular_dates(start, end, _checks.real("frequency", frequency))
