"""One descent to a local minimum: SciPy's trust region, restarted until the linear model agrees that it is one."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vwishart._types import Array

type Loss = Literal["linear", "huber", "soft_l1", "cauchy", "arctan"]

STALL = 1e-5  # a step that lowers the cost by less than this share ends a descent
SMALLEST_STEP = 1e-7  # as a share of the parameters' sizes: about the accuracy of the prices
# A minimum is where no step promises this share of the cost, which moves the RMSE in its fourth digit. Steps are
# damped, so that a direction which barely moves the quotes cannot promise what its curvature would take back.
PROMISE = 1e-3
DAMPING = 1e-2
INSIDE = 1e-3  # of a parameter's size. SciPy's steps shrink with the distance to a bound, so it starts this far in
SMALL_MISFIT = 1e-4  # SciPy's test of the gradient is absolute, so smaller residuals are scaled up to this
LEAST_SIZE = 0.1  # the size of a parameter that starts at 0


class Point(NamedTuple):
    """Weighted residuals at x, their Jacobian, and the norm of their numerical errors."""

    x: Array
    residuals: Array
    jacobian: Array
    noise: float


class Minimum(NamedTuple):
    """Where a descent ended. Under a robust loss `jacobian` is scaled so that JᵀJ is the cost's curvature."""

    x: Array
    cost: float
    jacobian: Array
    at_bounds: NDArray[np.bool_]
    converged: bool
    message: str


class Problem(NamedTuple):
    """`evaluate` returns None at a point that cannot be priced."""

    evaluate: Callable[[Array], Point | None]
    low: Array
    high: Array
    loss: Loss
    loss_scale: float


def sizes(x: Array, low: Array, high: Array) -> Array:
    """The scale on which each parameter is expected to move."""
    return np.asarray(np.minimum(np.where(x == 0, LEAST_SIZE, np.maximum(np.abs(x), LEAST_SIZE**2)), high - low))


def moved_inside(x: Array, low: Array, high: Array) -> Array:
    margin = INSIDE * sizes(x, low, high)
    return np.asarray(np.clip(x, low + margin, high - margin))


def _best_step(problem: Problem, x: Array, gradient: Array, jacobian: Array) -> tuple[float, NDArray[np.bool_]]:
    """The fall in cost that a damped step within the bounds promises, and the bounds that stop it."""
    from scipy import linalg, optimize  # slow to import

    norms = np.linalg.norm(jacobian, axis=0)
    norms[norms == 0] = 1
    unit = jacobian / norms
    root = linalg.cholesky(unit.T @ unit + DAMPING**2 * np.eye(len(x)))
    target = -linalg.solve_triangular(root, gradient / norms, trans="T")
    length = float(np.linalg.norm(target)) or 1.0  # the solver's tolerances are absolute
    room = (problem.low - x) * norms / length, (problem.high - x) * norms / length
    step = optimize.lsq_linear(root, target / length, room, method="bvls")
    return float((0.5 - step.cost) * (target @ target)), step.active_mask != 0


def _trust_region(problem: Problem, start: Point, budget: int) -> tuple[Minimum, Point, int]:
    """One run of SciPy's solver: where it ended, the point there, and the evaluations that it used."""
    from scipy import optimize

    # SciPy's first step is as long as its variables, so they are moved to start at the parameters' sizes.
    size = sizes(start.x, problem.low, problem.high)
    offset = start.x - size
    unit = min(float(np.linalg.norm(start.residuals)) / SMALL_MISFIT, 1.0) or 1.0
    latest = accepted = start

    def residuals(z: Array) -> Array:
        nonlocal latest
        point = (
            start if np.array_equal(z, size) else problem.evaluate(np.clip(z + offset, problem.low, problem.high))
        )
        if point is None:
            return np.full(len(start.residuals), np.nan)  # SciPy then shortens the step
        latest = point
        return point.residuals / unit

    def jacobian(z: Array) -> Array:
        """SciPy asks for this at each point that it accepts, straight after the residuals."""
        nonlocal accepted
        accepted = latest
        return accepted.jacobian / unit

    found = optimize.least_squares(
        residuals,
        size,
        jacobian,
        (problem.low - offset, problem.high - offset),
        x_scale="jac",
        loss=problem.loss,
        f_scale=problem.loss_scale / unit,
        ftol=STALL,
        xtol=SMALLEST_STEP,
        gtol=1e-15,
        max_nfev=budget + 1,
    )
    x, cost, curvature_root = accepted.x, unit**2 * found.cost, unit * np.asarray(found.jac)
    promised, blocked = _best_step(problem, x, unit**2 * found.grad, curvature_root)
    near = np.minimum(x - problem.low, problem.high - x) <= INSIDE * np.maximum(size, np.abs(x))
    rounding = SMALLEST_STEP * float(np.linalg.norm(accepted.jacobian @ size))
    converged = promised <= PROMISE * cost + 0.5 * max(accepted.noise, rounding) ** 2
    return Minimum(x, cost, curvature_root, blocked & near, bool(converged), ""), accepted, found.nfev - 1


def descend(problem: Problem, start: Point, budget: int) -> Minimum:
    """Use at most `budget` further evaluations."""
    cost = np.inf
    while True:
        found, start, used = _trust_region(problem, start, budget)
        budget -= max(used, 1)
        if found.converged:
            return found._replace(message="no step within the bounds lowers the misfit")
        if budget <= 0:
            return found._replace(message="max_iterations was reached")
        if found.cost > (1 - STALL) * cost:
            message = "the misfit still slopes, but no step down it could be priced to a lower value"
            return found._replace(message=message)
        cost = found.cost
