"""What the trapezoidal rule adds to the Laplace transform. Its expectation is Nyström's determinant."""

import numpy as np

from vwishart import _accuracy, _checks, _transform
from vwishart._core.transform import MethodHandle
from vwishart._types import Array, Result
from vwishart.methods import AUTOMATIC, Nystrom, method_handle
from vwishart.simulation.paths import PathGrid

MAX_UNKNOWNS = 4096  # times × d: a determinant of this size takes about a second
ORDERS = (1.0, 2.0)  # derived: the rule's bias falls as the step to the power min(1 + 2H, 2)
STEADY = 0.35  # a convention: orders that differ by this much put a bias out by under two, six halvings on


def trapezoid_weights(times: Array) -> Array:
    return np.convolve(np.diff(times), [0.5, 0.5]) if len(times) > 1 else np.zeros(1)


def _extrapolated(levels: list[Array], ratio: float) -> tuple[Array, Array]:
    """From what three grids add, each twice as fine as the last, to a step `ratio` times the finest one's.

    Also gives the size that it may have, where the grids follow no steady order, and 0 elsewhere.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        before, order = np.log2(levels[0] / levels[1]), np.log2(levels[1] / levels[2])
        steady = (np.abs(order - before) < STEADY) & (order > ORDERS[0] - STEADY)
    added = levels[2] * ratio ** np.clip(np.nan_to_num(order), *ORDERS)
    return added, np.where(
        steady, 0, ratio * np.max([np.abs(level) / 2 ** (2 - i) for i, level in enumerate(levels)], axis=0)
    )


def laplace_bias(grid: PathGrid, weights: Array, lost_covariance: Array, stderr: Result) -> Result:
    """For weights of shape (…, d, d). The variance that a scheme leaves out is short-lived, so nearly constant.

    A doubt about an extrapolation is told only if it is over the estimate's `stderr`.
    """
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
        added, doubt = _extrapolated([added_by(most // share) for share in (8, 4, 2)], most // 2 / steps)
        if np.any(doubt * np.exp(exact) > stderr):
            _accuracy.warn(
                f"the bias of steps = {steps} cannot be trusted: it is extrapolated from {most // 2} "
                "steps or fewer, which do not resolve the process or its mean",
                np.inf,
            )
    lost = X.m * (T - t) * np.einsum("...ab,ab->...", weights, lost_covariance)
    return _checks.unwrap(np.exp(exact + added + lost) - np.exp(exact))
