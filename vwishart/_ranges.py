"""The largest size of each argument that needs one, by its name. The core holds the table, which binds C too."""

import math

import numpy as np

from vwishart._core.base import RANGES
from vwishart._types import Array

# No range is narrower, so that a number within this needs no look at its name.
ORDINARY = min(RANGES.values())
LARGEST_IN_A_CURVE = RANGES["a curve's values"]
FEW_ENTRIES = 32  # up to here Python checks an array sooner than NumPy can start to


def _is_ordinary(values: Array) -> bool:
    if values.size <= FEW_ENTRIES:
        return math.hypot(*values.ravel().tolist()) <= ORDINARY
    return bool(np.vdot(values, values) <= ORDINARY**2)  # one pass, and no warning if it overflows


def _refuse_past(largest: float, name: str, values: Array) -> None:
    """Whether an entry may be infinite or missing is for others to say."""
    finite = values[np.isfinite(values)]
    past = finite[np.abs(finite) > largest]
    if past.size:
        raise ValueError(
            f"the size of {name} is limited to {largest:g}, past which a result overflows or loses its digits; "
            f"got {past[0]}"
        )


def check(name: str, values: Array) -> None:
    """Refuse entries past the range of `name`, which need not have one."""
    if name in RANGES and not _is_ordinary(values):
        _refuse_past(RANGES[name], name, values)


def check_curve(name: str, values: Array) -> None:
    """The same for a curve, which has a range whatever it is called: a forward price has none."""
    if not _is_ordinary(values):
        _refuse_past(RANGES.get(name, LARGEST_IN_A_CURVE), name, values)
