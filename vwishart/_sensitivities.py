"""The gradient of log L, by the names of a process's parameters."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks, _transform
from vwishart._core import transform as core
from vwishart._core.base import KernelHandle
from vwishart._types import Array, Result
from vwishart.curves import BoundCurve, Curve


def value_shape(curve: BoundCurve) -> tuple[int, ...] | None:
    """The shape of one scenario's numbers as they were given, or None for a function."""
    if isinstance(curve.source, Curve):
        return curve.source.values.shape[len(curve.batch) :]
    return None if callable(curve.source) else np.shape(curve.source)


def _by_curve_value(table: Array, curve: BoundCurve, shape: tuple[int, ...]) -> Array:
    """Add up the derivatives in the matrix entries that one given number fills."""
    knots = shape[:1] if isinstance(curve.source, Curve) else ()
    entries = table.reshape(*table.shape[:-1], *knots, curve.rows, curve.columns)
    filled = 2 - (len(shape) - len(knots))
    return np.asarray(entries.sum(axis=tuple(range(-filled, 0))))


def _by_weight(table: Array, d: int, w: ArrayLike) -> Array:
    entries = table.reshape(*table.shape[:-1], d, d)
    is_number = d == 1 or np.ndim(w) == 0
    return np.asarray(np.trace(entries, axis1=-2, axis2=-1)) if is_number else entries


def _tables(kernel: KernelHandle, curve: BoundCurve, weights: Array, t: float, T: ArrayLike, name: str) -> Array:
    """The derivatives, errors and scales, of shape (3, *scenarios, *cases, entries)."""
    ends, d = _transform.horizons(kernel, t, T), kernel.dim
    shape = _checks.common_shape(**{name: weights.shape[:-2], "T": ends.shape})
    handle, with_curve = _transform.curve_for(curve, t, ends), value_shape(curve) is not None
    full_shape = (3, *curve.batch, *shape, core.gradient_size(kernel, handle, with_curve))
    _checks.check_size("the result", *full_shape)
    if math.prod(full_shape) == 0:
        return np.empty(full_shape)
    weights = _checks.flat(np.broadcast_to(weights, (*shape, d, d))).reshape(-1, d, d)
    tables = core.gradients(
        kernel, handle, weights, t, _checks.flat(np.broadcast_to(ends, shape)), with_curve, name
    )
    return tables.swapaxes(1, 2).reshape(full_shape)


def estimates(
    kernel: KernelHandle,
    parameters: dict[str, Any],
    curve: BoundCurve,
    w: ArrayLike,
    t: float,
    T: ArrayLike,
    name: str = "w",
) -> dict[str, Array]:
    """The derivatives in the kernel's `parameters`, the curve under its own name, w under `name`, and T.

    Each is stacked with its errors and the scales that those are judged against. Nothing warns.
    """
    d = kernel.dim
    tables = _tables(kernel, curve, _checks.weights(name, w, d), t, T, name)
    found, first = {}, 0
    for key, value in parameters.items():
        found[key] = tables[..., first : first + np.size(value)].reshape(tables.shape[:-1] + np.shape(value))
        first += np.size(value)
    if (shape := value_shape(curve)) is not None:
        found[curve.name] = _by_curve_value(tables[..., first + d * d + 1 :], curve, shape)
    found[name] = _by_weight(tables[..., first : first + d * d], d, w)
    found["T"] = tables[..., first + d * d]
    return found


def sensitivities(
    kernel: KernelHandle,
    parameters: dict[str, Any],
    curve: BoundCurve,
    w: ArrayLike,
    t: float,
    T: ArrayLike,
    name: str = "w",
) -> dict[str, Result]:
    """The derivatives among the `estimates`, with a warning for each that misses its tolerance."""
    found = estimates(kernel, parameters, curve, w, t, T, name)
    stacked = np.concatenate([table.reshape(3, -1) for table in found.values()], axis=1)
    if not _accuracy.within(stacked[2], stacked[1], core.SENSITIVITY_RTOL, 0.0):
        for key, (_, errors, scales) in found.items():
            _accuracy.check(f"the derivative in {key}", scales, errors, core.SENSITIVITY_RTOL, 0.0)
    return {key: _checks.unwrap(np.array(table[0])) for key, table in found.items()}
