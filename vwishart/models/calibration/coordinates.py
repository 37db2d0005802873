"""The free parameters of a model as one bounded vector."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart._parameters import Domain, Parametric
from vwishart._types import Array, Result
from vwishart.curves import Curve

type Bounds = Mapping[str, tuple[float, float]]
type Fixed = Sequence[str] | Mapping[str, Any]

# An open end of a domain is kept this far away: H = 0.001 is as rough as prices can tell.
OPEN_END = 1e-3


@dataclass(frozen=True)
class Choice:
    """Which parameters to fit, and within what.

    `free`, `fixed` and `bounds` are the user's arguments. `default` is what the model fits when `free` is None,
    and `usual_bounds` holds its bounds by the last part of a name; they stretch to hold the start. `curve_times`
    maps a parameter to the times on which to fit it as a curve, which the user gave as `<name>_times`. Such a
    curve is flat outside those times, from 0 to `horizon`.
    """

    default: Sequence[str]
    free: Sequence[str] | None = None
    fixed: Fixed = ()
    bounds: Bounds | None = None
    usual_bounds: Bounds = field(default_factory=dict)
    curve_times: Mapping[str, ArrayLike | None] = field(default_factory=dict)
    horizon: float = 0.0


class Block:
    """One parameter. Its entries are its coordinates, or `spread` times them."""

    def __init__(self, start: Array, build: Callable[[Array], object], spread: Array | None = None) -> None:
        self.start, self.shape, self._build, self._spread = start.ravel(), start.shape, build, spread

    def value(self, x: Array) -> object:
        return self._build(x if self._spread is None else self._spread @ x)

    def columns(self, x: Array, derivatives: Array) -> Array:
        """Derivatives in the coordinates, from those in the parameter's entries."""
        return derivatives if self._spread is None else derivatives @ self._spread

    def shown(self, x: Array) -> Result:
        """A number for each coordinate, in the shape that the user thinks of."""
        return _checks.unwrap(x.reshape(self.shape))


class SymmetricBlock(Block):
    """A symmetric matrix, by its lower triangle."""

    def __init__(self, matrix: Array) -> None:
        rows, columns = np.tril_indices(len(matrix))
        self._owner = np.empty(matrix.shape, dtype=int)
        self._owner[rows, columns] = self._owner[columns, rows] = np.arange(len(rows))
        spread = np.eye(len(rows))[self._owner.ravel()]
        super().__init__(matrix[rows, columns], lambda entries: entries.reshape(matrix.shape), spread)

    def shown(self, x: Array) -> Result:
        return np.asarray(x[self._owner])


class BallBlock(Block):
    """An array of norm at most 1. A point outside stands for the nearest, so steps slide along the edge."""

    def __init__(self, start: Array) -> None:
        super().__init__(start, lambda x: x.reshape(start.shape) / max(float(np.linalg.norm(x)), 1.0))

    def columns(self, x: Array, derivatives: Array) -> Array:
        norm = float(np.linalg.norm(x))
        if norm <= 1:
            return derivatives
        return np.asarray((derivatives - np.outer(derivatives @ x, x) / norm**2) / norm)


def _levels_at(value: Any, times: Array) -> Array:
    """A constant, a `Curve` or a function at these times, with the time axis first."""
    if isinstance(value, Curve):
        times = np.clip(times, value.times[0], value.times[-1])
    return np.array([value(time) if callable(value) else value for time in times], dtype=float)


def _curve_block(value: object, times: Array, horizon: float) -> Block:
    levels = _levels_at(value, times)
    knots = np.union1d([0.0, horizon], times)
    hats = np.column_stack([np.interp(knots, times, unit) for unit in np.eye(len(times))])
    spread = np.kron(hats, np.eye(levels[0].size)).astype(float)
    return Block(levels, lambda entries: Curve(knots, entries.reshape(-1, *levels.shape[1:]), axis=0), spread)


def _block(name: str, value: Any, domain: Domain, choice: Choice) -> Block:
    argument, times = f"{name.split('.')[-1]}_times", choice.curve_times.get(name)
    if times is not None:
        times = _checks.non_negative(argument, _checks.increasing(argument, times))
        if not len(times):
            raise ValueError(f"{argument} must hold at least one time")
        return _curve_block(value, times, choice.horizon)
    if isinstance(value, Curve):
        falls_short = value.times[0] > 0 or value.times[-1] < choice.horizon
        if value.values.ndim == 1 and value.kind == "linear" and falls_short:
            return _curve_block(value, value.times, choice.horizon)
        return Block(value.values, lambda entries: value._with_values(entries.reshape(value.values.shape)))
    if not isinstance(value, float | int | np.ndarray):
        advice = f"{argument} is required to fit it" if name in choice.curve_times else "it cannot be fitted"
        raise ValueError(f"{name} is a function, so {advice}; or fix {name}")
    start = np.asarray(value, dtype=float)
    if domain.symmetric and start.ndim == 2:
        return SymmetricBlock(start)
    if domain.in_unit_ball and start.size > 1:
        return BallBlock(start)
    return Block(start, lambda entries: _checks.unwrap(entries.reshape(start.shape)))


def _range(name: str, start: Array, domain: Domain, choice: Choice) -> tuple[Array, Array]:
    """The bounds of each coordinate."""
    low = domain.low + (OPEN_END if domain.open_low else 0)
    high = domain.high - (OPEN_END if domain.open_high else 0)
    if choice.bounds is not None and name in choice.bounds:
        pair = _checks.numbers("bounds", choice.bounds[name])
        if pair.shape != (2,) or not max(pair[0], low) < min(pair[1], high):
            raise ValueError(
                f"bounds for {name} must be (low, high) with room in {(low, high)}, got {choice.bounds[name]}"
            )
        return np.full(start.shape, max(pair[0], low)), np.full(start.shape, min(pair[1], high))
    usual = choice.usual_bounds.get(name.split(".")[-1], (low, high))
    return np.minimum(max(usual[0], low), start), np.maximum(min(usual[1], high), start)


def _listed(label: str, names: Sequence[str] | Mapping[str, Any], known: Sequence[str]) -> list[str]:
    names = [names] if isinstance(names, str) else list(names)
    return list(dict.fromkeys(_checks.choice(f"each name in {label}", name, *known) for name in names))


def _free_names(model: Parametric, choice: Choice) -> list[str]:
    known = model._names()
    _listed("bounds", choice.bounds or {}, known)
    fixed = _listed("fixed", choice.fixed, known)
    free = _listed("free", choice.default if choice.free is None else choice.free, known)
    free += [name for name, times in choice.curve_times.items() if times is not None and name not in free]
    return [name for name in free if name not in fixed]


class Coordinates[Model: Parametric]:
    """The free parameters of `model`, end to end, with their `start` and their bounds `low` and `high`."""

    def __init__(self, model: Model, choice: Choice) -> None:
        self.names = _free_names(model, choice)
        self.model = model.replace(**choice.fixed) if isinstance(choice.fixed, Mapping) else model
        domains = self.model._domains()
        self._blocks = {name: _block(name, self.model._value(name), domains[name], choice) for name in self.names}
        self._slices, rows = {}, [np.empty((3, 0))]
        for name, block in self._blocks.items():
            first = sum(row.shape[1] for row in rows)
            self._slices[name] = slice(first, first + len(block.start))
            rows.append(np.array([block.start, *_range(name, block.start, domains[name], choice)]))
        start, self.low, self.high = np.hstack(rows)
        self.start: Array = np.clip(start, self.low, self.high)

    def model_at(self, x: Array) -> Model:
        return self.model.replace(**{name: self._blocks[name].value(x[at]) for name, at in self._slices.items()})

    def jacobian(self, x: Array, derivatives: Mapping[str, ArrayLike], quotes: int) -> Array:
        """Quotes by coordinates, from each parameter's derivatives, which have the quotes' axis first."""
        columns = [
            self._blocks[name].columns(x[at], np.reshape(derivatives[name], (quotes, -1)))
            for name, at in self._slices.items()
        ]
        return np.hstack(columns)

    def place(self, name: str) -> int:
        """Where the coordinates of a parameter start."""
        return int(self._slices[name].start)

    def by_name(self, x: Array) -> dict[str, Result]:
        return {name: self._blocks[name].shown(x[at]) for name, at in self._slices.items()}

    def on_unit_sphere(self, x: Array, closeness: float) -> list[str]:
        """The parameters that are held back by their norm."""
        balls = [name for name, block in self._blocks.items() if isinstance(block, BallBlock)]
        return [name for name in balls if np.linalg.norm(x[self._slices[name]]) > 1 - closeness]
