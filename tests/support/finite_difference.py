"""Derivatives by high-order differences, with their errors."""

import numpy as np


def _weights(offsets):
    """Those of the derivative at 0 of the polynomial through the offsets."""
    return np.linalg.solve(np.vander(offsets, increasing=True).T, np.eye(len(offsets))[1])


def difference(function, x, step):
    """The derivative at x of a function that returns (value, error). A negative step keeps to the left of x."""
    if step > 0:
        offsets, fewer = np.array([-1.0, 1, -2, 2, -3, 3]), 4
    else:
        offsets, fewer = np.arange(7.0), 6
    offsets = ((x + step * offsets) - x) / step  # as rounding leaves them
    values, errors = np.transpose([function(x + step * offset) for offset in offsets])
    values = values - values[0]  # the weights add up to 0 only to rounding, yet a constant must give exactly 0
    slope = _weights(offsets) @ values / step
    rough = _weights(offsets[:fewer]) @ values[:fewer] / step
    return slope, abs(slope - rough) + np.abs(_weights(offsets)) @ errors / abs(step)
