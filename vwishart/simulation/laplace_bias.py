"""What the trapezoidal rule adds to the Laplace transform. Its expectation is Nyström's determinant."""

import numpy as np

from vwishart import _checks, _transform
from vwishart._core.transform import MethodHandle
from vwishart._types import Array, Result
from vwishart.methods import AUTOMATIC, Nystrom, method_handle
from vwishart.simulation.paths import PathGrid

MAX_UNKNOWNS = 4096  # times × d: a determinant of this size takes about a second
ORDERS = (1.0, 2.0)  # derived: the rule's bias falls as the step to the power min(1 + 2H, 2)


def trapezoid_weights(times: Array) -> Array:
    return np.convolve(np.diff(times), [0.5, 0.5]) if len(times) > 1 else np.zeros(1)


def laplace_bias(grid: PathGrid, weights: Array, lost_covariance: Array) -> Result:
    """For weights of shape (…, d, d). The variance that a scheme leaves out is short-lived, so nearly constant."""
    X, t, T, steps = grid.process, grid.t, grid.times[-1], len(grid.times) - 1

    def log_transform(method: MethodHandle) -> Array:
        return _transform.log_transform(X._handle, method, grid.curve, weights, t, T)[0]

    def added_by(count: int) -> Array:
        nodes = np.linspace(0, 1, count + 1)
        return log_transform(method_handle(Nystrom(count + 1, (nodes, trapezoid_weights(nodes))))) - exact

    exact, most = log_transform(AUTOMATIC), MAX_UNKNOWNS // X.d
    if steps <= most:
        added = added_by(max(steps, 1))
    else:
        coarse, added = added_by(most // 4), added_by(most // 2)
        gain = np.divide(coarse, added, out=np.zeros_like(added), where=added != 0)
        added = added * (most // 2 / steps) ** np.log2(np.clip(gain, 2 ** ORDERS[0], 2 ** ORDERS[1]))
    lost = X.m * (T - t) * np.einsum("...ab,ab->...", weights, lost_covariance)
    return _checks.unwrap(np.exp(exact + added + lost) - np.exp(exact))
