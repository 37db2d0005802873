"""Curves: `g0`, `forward`, `shift` and `x0` are constants, functions of time, or a `Curve`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks, _ranges
from vwishart._core.base import CURVE_TOLERANCE, CurveHandle
from vwishart._frozen import Frozen
from vwishart._functions import UserFunction
from vwishart._types import Array, Result

MAX_COLUMNS = 2**20
# A function's shape is read just after the start, since at the start itself it may be infinite.
JUST_AFTER, SMALLEST_TIME = 1e-13, 1e-30


class Curve(Frozen):
    """A function of time given by its values at some times: piecewise linear, or a step function.

    Parameters
    ----------
    times : array_like, shape (n,)
        Strictly increasing absolute times, in years.
    values : array_like, shape (…, n), (…, n, d) or (…, n, d, m)
        The values at those times. Axes in front hold a batch of scenarios.
    axis : int, optional
        The time axis of `values`. By default, where a shape can be read in two ways, the process that the curve is
        used with decides.
    kind : {"linear", "step"}, default "linear"
        A linear curve joins its values, and is not extrapolated. A step curve holds each value from its time up to
        the next, and the last one for ever. Either is constant if it has a single time.

    Raises
    ------
    ValueError
        If the times do not increase, a number is not finite, or no axis of `values` has length n.

    Examples
    --------
    >>> import vwishart as vw
    >>> vw.Curve([0, 1, 2], [0.25, 0.75, 0.5])(0.5)
    0.5
    >>> vw.Curve([0, 1, 2], [0.25, 0.75, 0.5], kind="step")([0.5, 1, 30]).tolist()
    [0.25, 0.75, 0.5]
    """

    _fields = ("times", "values", "axis", "kind")
    times: Array
    values: Array
    axis: int | None
    kind: str
    _axes: list[int]

    def __init__(
        self, times: ArrayLike, values: ArrayLike, *, axis: int | None = None, kind: str = "linear"
    ) -> None:
        knots, data = _checks.increasing("times", times), _checks.array("values", values)
        if data.ndim == 1:
            _checks.same_labels(times=times, values=values)
        axes = [i for i in range(max(data.ndim - 3, 0), data.ndim) if data.shape[i] == len(knots)]
        if axis is not None:
            axis = _checks.integer("axis", axis, -data.ndim, data.ndim - 1) % data.ndim
            axes = [i for i in axes if i == axis]
        if not axes or not len(knots):
            raise ValueError(
                f"values must have shape (…, n), (…, n, d) or (…, n, d, m) for n = {len(knots)} times, "
                f"and n ≥ 1; got shape {data.shape}"
            )
        self.__dict__.update(times=_checks.owned(knots), values=_checks.owned(data), axis=axis, _axes=axes)
        self.__dict__.update(kind=_checks.choice("kind", kind, "linear", "step"))

    def _with_values(self, values: ArrayLike) -> Curve:
        """The same kind of curve on the same times, through other values of the same shape."""
        return Curve(self.times, values, axis=self.axis, kind=self.kind)

    def _handle(self, values: Array) -> CurveHandle:
        """The core's curve, given the values as scenarios × times × rows × columns."""
        if self.kind == "step" and len(self.times) > 1:
            return CurveHandle.steps(self.times, values)
        return CurveHandle.piecewise(self.times, values, 0)

    def __call__(self, times: ArrayLike) -> Result:
        """Evaluate the curve.

        Parameters
        ----------
        times : array_like
            Absolute times, in years.

        Returns
        -------
        float or ndarray
            The values, with the axes of `times` in place of the time axis.

        Raises
        ------
        ValueError
            If the curve does not cover a time.
        """
        at, axis = _checks.array("times", times), self._axes[0]
        batch, shape = self.values.shape[:axis], self.values.shape[axis + 1 :]
        handle = self._handle(self.values.reshape(math.prod(batch), len(self.times), math.prod(shape), 1))
        if at.size:
            handle.check_span(at.min(), at.max(), "the curve")
        return _checks.unwrap(handle.evaluate(_checks.flat(at)).reshape(batch + at.shape + shape))


class ComputedCurve(Frozen):
    """A function of time that the library computes, and so can give the core without searching it for features."""

    _shape: tuple[int, int]
    _batch: tuple[int, ...]

    def _at(self, times: Array) -> Array:
        """Values of shape (scenarios, times, d, m)."""
        raise NotImplementedError

    def _on(self, start: float, end: float, shortest: float) -> CurveHandle:
        raise NotImplementedError

    def _fits(self, d: int, m: int | None) -> bool:
        return not self._batch and self._shape[0] == d and m in (None, self._shape[1])


def check_resolved(what: str, relative_error: float, advice: str = "", scale: float = math.inf) -> None:
    """Warn if a function of time is not resolved. `scale` is as in `_accuracy.warn_of_ingredient`."""
    if relative_error > CURVE_TOLERANCE:
        message = f"{what} could only be resolved to a relative error of {relative_error:.2g}{advice}"
        _accuracy.warn_of_ingredient(message, relative_error, scale)


type CurveLike = ArrayLike | Curve | Callable[[Any], Any]


def _columns(shape: tuple[int, ...], d: int, m: int | None) -> int | None:
    """m for values of this shape, or None if they do not fit."""
    if len(shape) > 2 or (shape and shape[0] != d) or 0 in shape:
        return None
    if len(shape) < 2:
        return m or 1
    return shape[1] if m in (None, shape[1]) else None


class BoundCurve:
    """A curve checked against a process's shape. A number fills the matrix, and a vector every column."""

    __slots__ = ("_computed", "_function", "batch", "columns", "constant", "fixed", "name", "rows", "source")
    columns: int

    def __init__(self, name: str, curve: CurveLike, d: int, m: int | None, start: float = 0.0) -> None:
        self.name, self.rows = name, d
        self.batch: tuple[int, ...] = ()
        self.source: CurveLike = curve
        self.fixed: CurveHandle | None = None  # unless it is a function, which is resolved on each interval
        self.constant: CurveHandle | None = None  # when it is one, and so serves any interval
        self._computed: ComputedCurve | None = None
        if type(curve) is float and abs(curve) <= _ranges.ORDINARY and d == 1 and m in (None, 1):
            self.columns = 1
            self.fixed = self.constant = CurveHandle.scalar(curve)
        elif isinstance(curve, Curve):
            _ranges.check_curve(name, curve.values)
            shapes = [curve.values.shape[axis + 1 :] for axis in curve._axes]
            axis = curve._axes[self._fit(shapes, m)]
            self.batch = curve.values.shape[:axis]
            values = curve.values.reshape(math.prod(self.batch), *curve.values.shape[axis:])
            self.fixed = curve._handle(self._filled(values, 2))
        elif isinstance(curve, ComputedCurve) and curve._fits(d, m):
            self._computed, self.columns = curve, curve._shape[1]
        elif callable(curve):
            self._function = UserFunction(name, curve, start + JUST_AFTER * start + SMALLEST_TIME)
            self._fit([self._function.shape], m)
        else:
            values = _checks.owned(_checks.array(name, curve))
            _ranges.check_curve(name, values)
            self.source = values if values.ndim else float(values)
            if m is None and values.ndim == 2 and len(values) == d and 0 < values.size <= MAX_COLUMNS:
                self.columns = values.shape[1]  # the usual matrix, which is quick to accept
            else:
                self._fit([values.shape], m)
                values = self._filled(values, 0)
            self.fixed = self.constant = CurveHandle.constant(values)

    def _fit(self, shapes: list[tuple[int, ...]], m: int | None) -> int:
        for i, shape in enumerate(shapes):
            if columns := _columns(shape, self.rows, m):
                self.columns = _checks.integer("m", columns, 1, MAX_COLUMNS)
                return i
        raise ValueError(
            f"{self.name} must have values of shape (), ({self.rows},) or ({self.rows}, {m or 'm'}), "
            f"got shape {shapes[0]}"
        )

    def _filled(self, values: Array, leading: int) -> Array:
        shape = (*values.shape[:leading], self.rows, self.columns)
        if values.size == math.prod(shape):
            return np.ascontiguousarray(values.reshape(shape))
        _checks.check_size(self.name, *shape)
        values = values.reshape(values.shape + (1,) * (leading + 2 - values.ndim))
        return np.ascontiguousarray(np.broadcast_to(values, shape))

    def single(self) -> BoundCurve:
        if self.batch:
            raise ValueError(f"{self.name} must be one curve here, got a batch of shape {self.batch}")
        return self

    def knot_values(self) -> Array:
        """A `Curve`'s values, of shape (scenarios, times, d, m)."""
        assert isinstance(self.source, Curve)
        return self.at(self.source.times)

    def on(self, start: float, end: float, shortest: float | None = None) -> CurveHandle:
        """The curve as the core takes it, for intervals from `start` between `shortest` and `end` long."""
        if self.fixed is not None:
            self.fixed.check_span(start, end, self.name)
            return self.fixed
        if end <= start:
            return self.through(np.array([start]))
        interval = (start, end, shortest or end - start)
        if self._computed is not None:
            return self._computed._on(*interval)
        rows, columns = (*self._function.shape, 1, 1)[:2]
        with np.errstate(all="ignore"):
            handle, relative_error = CurveHandle.of_function(
                self._function.sampler(), (rows, columns), (self.rows, self.columns), interval
            )
        advice = "; pass a Curve if it is piecewise linear or a step function"
        check_resolved(f"the function {self.name}", relative_error, advice)
        return handle

    def through(self, times: Array) -> CurveHandle:
        """A curve that is exact at increasing `times`."""
        if self.fixed is not None:
            return self.on(times[0], times[-1])
        return CurveHandle.piecewise(times, self.at(times), 0)

    def at(self, times: Array) -> Array:
        """Values of shape (scenarios, times, d, m)."""
        if self._computed is not None:
            return self._computed._at(times)
        if self.fixed is None:
            return self._filled(self._function(times)[None], 2)
        if len(times):
            self.fixed.check_span(times.min(), times.max(), self.name)
        _checks.check_size(self.name, *self.batch, len(times), self.rows, self.columns)
        return self.fixed.evaluate(np.ascontiguousarray(times))
