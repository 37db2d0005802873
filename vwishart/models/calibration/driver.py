"""Fitting a model to quotes, from one start or several."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._parameters import Parametric
from vwishart._progress import Progress, ProgressBar
from vwishart._types import Array
from vwishart.models.calibration import descent
from vwishart.models.calibration.coordinates import Choice, Coordinates
from vwishart.models.calibration.quotes import Quotes
from vwishart.models.calibration.result import Calibration

MAX_ITERATIONS = 10**6
LEAST_LOSS_SCALE = 1e-100  # a misfit over it is squared
MAX_STARTS = 1000
MORE_STARTS = 8  # for a search that stays stuck
HELD_WIDTH = 1e-9  # of the bounds that hold a parameter in place
SCATTER = 0.7  # further starts multiply each parameter by exp(this × a normal), so mostly by ½ to 2
UNDETERMINED = 1e-7  # a singular value of the scaled Jacobian under this is within the Jacobian's own error


class Surface(NamedTuple):
    """The model's value for each quote, its absolute error, and its derivatives with the quotes' axis first."""

    values: Array
    errors: ArrayLike
    derivatives: Mapping[str, ArrayLike]


# Prices the quotes, with derivatives in the named parameters. It must not warn. With no names it is the last call,
# whose errors are reported, so it may use a tighter tolerance.
type Pricer[Model] = Callable[[Model, Sequence[str]], Surface]


@dataclass(frozen=True)
class Search:
    """The user's arguments that steer the search. `loss_scale` is in the quotes' unit.

    `stuck` names a model's parameters whose values suggest a poor local minimum, with a more usual value for each.
    """

    loss: str = "linear"
    loss_scale: float | None = None
    starts: int = 1
    max_iterations: int = 200
    progress: Progress = None
    stuck: Callable[[Any], Mapping[str, float]] | None = None


class _Misfit[Model: Parametric]:
    """The weighted residuals as a function of the coordinates."""

    def __init__(self, coordinates: Coordinates[Model], quotes: Quotes, price: Pricer[Model], bar: ProgressBar):
        self.coordinates, self.quotes, self.price, self.bar = coordinates, quotes, price, bar
        self.roots = np.sqrt(quotes.weights / quotes.weights[quotes.weights > 0].mean())
        self.evaluations = 0

    def _point(self, x: Array) -> descent.Point:
        self.evaluations += 1
        surface = self.price(self.coordinates.model_at(x), self.coordinates.names)
        residuals = surface.values - self.quotes.values
        jacobian = self.coordinates.jacobian(x, surface.derivatives, len(residuals))
        ignored = self.roots == 0
        residuals[ignored], jacobian[ignored] = 0, 0
        failed = np.flatnonzero(~np.isfinite(residuals + jacobian.sum(axis=1)))
        if len(failed):
            raise ValueError(f"the model has no finite {self.quotes.name} at {self.quotes.described(failed)}")
        # A quote that is far from resolved must not excuse a misfit in the others.
        errors = np.fmin(surface.errors, self.quotes.unit.tolerance) * self.roots
        noise = float(np.sort(errors)[len(errors) // 2] * np.sqrt(len(errors)))  # np.median is far slower
        return descent.Point(x, self.roots * residuals, self.roots[:, None] * jacobian, noise)

    def _shown(self, point: descent.Point) -> descent.Point:
        self.bar.update(min(self.evaluations, self.bar.total), f"rmse {np.sqrt(np.mean(point.residuals**2)):.3g}")
        return point

    def at_start(self, x: Array) -> descent.Point:
        """The user's own start, where a failure is theirs to see."""
        return self._shown(self._point(x))

    def at_trial(self, x: Array) -> descent.Point | None:
        try:
            point = self._point(x)
        except ValueError, ArithmeticError:
            return None
        return self._shown(point)


def _starts[Model: Parametric](misfit: _Misfit[Model], count: int) -> Iterator[descent.Point]:
    """The user's start, then others scattered around it, the same on every call."""
    start, low, high = misfit.coordinates.start, misfit.coordinates.low, misfit.coordinates.high
    yield misfit.at_start(descent.moved_inside(start, low, high))
    rng, size = np.random.default_rng(0), descent.sizes(start, low, high)
    for _ in range(count - 1):
        moves = SCATTER * rng.standard_normal(len(start))
        x = np.where(start == 0, size * moves, start * np.exp(moves))
        # What falls outside goes part of the way to its bound.
        nearest = np.clip(x, low, high)
        x = np.where(x == nearest, x, start + rng.random(len(start)) * (nearest - start))
        point = misfit.at_trial(descent.moved_inside(x, low, high))
        if point is not None:
            yield point


def _standard_errors(minimum: descent.Minimum, quotes: int) -> Array:
    """From the curvature at the minimum, with the parameters that are at a bound held there."""
    inner = ~minimum.at_bounds
    result = np.where(inner, np.inf, np.nan)
    freedom = quotes - int(inner.sum())
    if freedom <= 0 or not inner.any():
        return result
    norms = np.linalg.norm(minimum.jacobian[:, inner], axis=0)
    norms[norms == 0] = 1
    _, singular, directions = np.linalg.svd(minimum.jacobian[:, inner] / norms, full_matrices=False)
    resolved = singular > UNDETERMINED
    variances = np.sum((directions[resolved] / singular[resolved, None]) ** 2, axis=0)
    undetermined = np.sum(directions[~resolved] ** 2, axis=0) > UNDETERMINED
    result[inner] = np.where(undetermined, np.inf, np.sqrt(2 * minimum.cost / freedom * variances) / norms)
    return result


def _stuck_places[Model: Parametric](misfit: _Misfit[Model], search: Search, x: Array) -> dict[int, float]:
    coordinates = misfit.coordinates
    stuck = {} if search.stuck is None else search.stuck(coordinates.model_at(x))
    return {coordinates.place(name): value for name, value in stuck.items() if name in coordinates.names}


def _detour[Model: Parametric](
    misfit: _Misfit[Model], problem: descent.Problem, x: Array, held: Mapping[int, float], budget: int
) -> list[descent.Minimum]:
    """Descend with some coordinates held at other values, and then with them free. Empty if that is unpriced."""
    low, high = problem.low.copy(), problem.high.copy()
    for place, value in held.items():
        low[place] = np.clip(value, low[place], high[place] - HELD_WIDTH)
        high[place] = low[place] + HELD_WIDTH
    for stage in (problem._replace(low=low, high=high), problem):
        point = misfit.at_trial(descent.moved_inside(x, stage.low, stage.high))
        if point is None:
            return []
        found = descent.descend(stage, point, budget)
        x = found.x
    return [found]


def _lowest(minima: Sequence[descent.Minimum]) -> descent.Minimum:
    return min(minima, key=lambda minimum: minimum.cost)


def _minimise[Model: Parametric](
    misfit: _Misfit[Model], search: Search, starts: int, iterations: int
) -> descent.Minimum:
    coordinates = misfit.coordinates
    loss = cast(descent.Loss, _checks.choice("loss", search.loss, *get_args(descent.Loss.__value__)))
    scale = misfit.quotes.unit.spread if search.loss_scale is None else search.loss_scale
    scale = float(_checks.positive("loss_scale", _checks.real("loss_scale", scale)))
    if scale < LEAST_LOSS_SCALE:
        raise ValueError(f"loss_scale must be at least {LEAST_LOSS_SCALE:g}, got {scale}")
    if not coordinates.names:
        nothing = np.empty((len(misfit.roots), 0))
        return descent.Minimum(coordinates.start, 0, nothing, np.empty(0, bool), True, "every parameter is fixed")
    problem = descent.Problem(misfit.at_trial, coordinates.low, coordinates.high, loss, scale)
    budget = iterations - 1
    best = _lowest([descent.descend(problem, point, budget) for point in _starts(misfit, starts)])
    if held := _stuck_places(misfit, search, best.x):
        best = _lowest([best, *_detour(misfit, problem, best.x, held, budget)])
    if _stuck_places(misfit, search, best.x):
        others = itertools.islice(_starts(misfit, MORE_STARTS), 1, None)
        best = _lowest([best, *(descent.descend(problem, point, budget) for point in others)])
    return best


def _warn_of_errors(quotes: Quotes, surface: Surface) -> None:
    errors = np.nan_to_num(np.broadcast_to(surface.errors, quotes.values.shape), nan=np.inf, posinf=np.inf)
    missed = np.flatnonzero((errors > quotes.unit.tolerance) & (quotes.weights > 0))
    if len(missed):
        worst_first = missed[np.argsort(-errors[missed])]
        error = _accuracy.largest(errors[missed])
        _accuracy.warn(
            f"the fitted {quotes.name} may miss its tolerance of {quotes.unit.tolerance:g} at "
            f"{quotes.described(worst_first)}: {_accuracy.stated(error)}",
            error,
        )


def fit[Model: Parametric](
    model: Model, quotes: Quotes, price: Pricer[Model], choice: Choice, search: Search
) -> Calibration[Model]:
    """Minimise the weighted misfit of `price` to the quotes, from `model`."""
    coordinates = Coordinates(model, choice)
    starts = _checks.integer("starts", search.starts, 1, MAX_STARTS)
    iterations = _checks.integer("max_iterations", search.max_iterations, 1, MAX_ITERATIONS)
    with ProgressBar(search.progress, starts * iterations, "iterations") as bar:
        misfit = _Misfit(coordinates, quotes, price, bar)
        best = _minimise(misfit, search, starts, iterations)

    fitted = coordinates.model_at(best.x)
    surface = price(fitted, ())
    _warn_of_errors(quotes, surface)
    residuals = surface.values - quotes.values
    held = coordinates.by_name(best.at_bounds.astype(float))
    on_sphere = coordinates.on_unit_sphere(best.x, descent.INSIDE)
    return Calibration(
        model=fitted,
        rmse=float(np.sqrt(np.mean(residuals**2))),
        converged=bool(best.converged),
        message=best.message,
        evaluations=misfit.evaluations,
        residuals=quotes.in_given_shape(residuals),
        skipped=quotes.skipped,
        standard_errors=coordinates.by_name(_standard_errors(best, int(np.count_nonzero(quotes.weights)))),
        at_bounds=[name for name in coordinates.names if np.any(held[name]) or name in on_sphere],
    )
