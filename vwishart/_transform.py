"""Broadcasting the transform over w, T and scenarios."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core import transform as core
from vwishart._core.base import CurveHandle, KernelHandle
from vwishart._types import Array
from vwishart.curves import BoundCurve

TERMINAL = core.MethodHandle("terminal", _accuracy.DEFAULT_RTOL)


def start_time(t: object) -> float:
    """t as a number. One that only rounding puts under 0 is read as 0."""
    start = _checks.real("t", t)
    return start if start >= 0 else float(_checks.time("t", start))


def horizons(kernel: KernelHandle, t: float, T: ArrayLike) -> Array:
    """T as an array in [t, the kernel's horizon]. What lies outside by rounding is moved in."""
    ends = _checks.array("T", T)
    if ends.size == 0:
        core.check_interval(kernel, t, t)
        return ends
    given = ends.min(), ends.max()
    checked = core.check_interval(kernel, t, given[0]), core.check_interval(kernel, t, given[1])
    return ends if checked == given else np.asarray(np.clip(ends, t, max(kernel.horizon, t)))


def curve_for(curve: BoundCurve, t: float, ends: Array) -> CurveHandle:
    """The curve on every interval from t to one of `ends`."""
    if curve.constant is not None:
        return curve.constant
    later = ends[ends > t]
    return curve.on(t, later.max(), later.min() - t) if later.size else curve.on(t, t)


def _errors_of_exponential(values: ArrayLike, errors: ArrayLike) -> Array:
    """The errors of L ≤ 1, from those of log L.

    The exponential magnifies any understatement of the latter, so they are taken at the most that they may be.
    """
    reach = _accuracy.UNDERSTATEMENT * np.asarray(errors)
    highest = np.exp(np.minimum(values + reach, 0))
    in_result: Array = highest * -np.expm1(-reach) / _accuracy.UNDERSTATEMENT
    return np.where(reach < math.inf, in_result, math.inf)


def _check(values: ArrayLike, errors: ArrayLike, rtol: float, for_laplace: bool) -> None:
    if for_laplace:
        result_errors = partial(_errors_of_exponential, values, errors)
        _accuracy.check("log L", values, errors, rtol, result_errors=result_errors, result="L itself")
    else:
        _accuracy.check("log L", values, errors, rtol)


def one_transform(
    kernel: KernelHandle,
    method: core.MethodHandle,
    curve: BoundCurve,
    w: float | Array,
    t: float,
    T: float,
    for_laplace: bool = False,
) -> float:
    """log L for one scenario and one w, a number if d = 1 and else a matrix, with nothing to broadcast.

    With `for_laplace`, a warning states the error of L.
    """
    handle = curve.constant
    if handle is None:
        T = core.check_interval(kernel, t, T)
        handle = curve.on(t, T)
    if isinstance(w, float):
        value, error, met = core.one(kernel, method, handle, w, t, T)
    else:
        value, error, met = core.one_matrix(kernel, method, handle, np.ascontiguousarray(w), t, T)
    if not met:
        _check(value, error, method.rtol, for_laplace)
    return value


def log_transform(
    kernel: KernelHandle,
    method: core.MethodHandle,
    curve: BoundCurve,
    w: Array,
    t: float,
    T: ArrayLike,
    name: str = "w",
    quiet: bool = False,
    for_laplace: bool = False,
) -> tuple[Array, Array]:
    """log L and its errors, with the scenarios' axes before those of w and T.

    With `for_laplace`, a warning states the error of L.
    """
    ends = horizons(kernel, t, T)
    shape = _checks.common_shape(**{name: w.shape[:-2], "T": ends.shape})
    _checks.check_size("the result", *curve.batch, *shape, *(w.shape[-2:] if w.ndim > 2 else ()))
    if math.prod(shape) == 0:
        return np.empty(curve.batch + shape), np.empty(curve.batch + shape)
    handle = curve.through(np.unique(ends)) if method is TERMINAL else curve_for(curve, t, ends)
    # The core shares work along runs of cases, so the longest axis goes last.
    order = np.argsort(shape, kind="stable")
    d = kernel.dim
    if w.size > d * d:
        w = np.broadcast_to(w, (*shape, d, d)).transpose(*order, -2, -1)
    if ends.size > 1:
        ends = np.broadcast_to(ends, shape).transpose(*order)
    values, errors, met = core.many(
        kernel, method, handle, _checks.flat(w).reshape(-1, d, d), t, _checks.flat(ends), name
    )
    if not (met or quiet):
        _check(values, errors, method.rtol, for_laplace)

    def arranged(flat: Array) -> Array:
        grid = flat.reshape(*(shape[axis] for axis in order), flat.shape[1])
        return grid.transpose(-1, *np.argsort(order)).reshape(curve.batch + shape)

    return arranged(values), arranged(errors)
