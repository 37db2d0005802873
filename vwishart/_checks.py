"""Conversion and checking of arguments. Every error names the argument, what was expected and what came."""

import datetime
import math
import operator
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vwishart import _accuracy, _ranges
from vwishart._core.base import ABSOLUTE_TIME_ROUNDING, RELATIVE_TIME_ROUNDING
from vwishart._ranges import FEW_ENTRIES, ORDINARY
from vwishart._types import Array, ComplexArray, Result

MAX_ENTRIES = 2**29  # in any one argument or result: 4 GiB
SINGLE_ROUNDING = 1e-6  # of a matrix's largest entry: ten roundings in single precision


_FLOAT = np.dtype(float)  # quicker to compare with than the type itself
_CALENDAR_TYPES = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)


def check_size(name: str, *shape: int) -> None:
    if math.prod(shape) > MAX_ENTRIES:
        raise ValueError(f"{name} is limited to {MAX_ENTRIES} entries, got shape {shape}")


def _refuse_calendar(name: str, raw: NDArray[Any]) -> None:
    """NumPy would read 30 days as 30."""
    for item in raw.flat:
        if isinstance(item, _CALENDAR_TYPES) or type(item).__name__ in ("Period", "DateOffset"):
            raise TypeError(
                f"{name} must be real numbers, not dates or durations, got {item!r:.60}; give times in years, "
                'such as (date - today) / np.timedelta64(365, "D")'
            )


def _without_gaps(raw: NDArray[Any]) -> NDArray[Any]:
    """An array of objects, with NaN for pandas' NA."""
    gaps = np.array([type(item).__name__ == "NAType" for item in raw.flat], dtype=bool)
    return np.where(gaps.reshape(raw.shape), np.nan, raw)


def _as_floats(name: str, value: object) -> Array:
    if type(value) is np.ndarray and value.dtype == _FLOAT and value.size <= MAX_ENTRIES:
        return value
    try:
        raw = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a regular array of real numbers: {error}") from None
    if raw.size > MAX_ENTRIES:
        check_size(name, *raw.shape)
    if raw.dtype == _FLOAT and not isinstance(value, np.ma.MaskedArray):
        return raw
    if raw.dtype.kind in "mMO":
        _refuse_calendar(name, raw)
    try:
        if value is None or raw.dtype.kind not in "fiubO":
            raise TypeError
        values = (_without_gaps(raw) if raw.dtype.kind == "O" else raw).astype(float, copy=False)
    except TypeError:
        raise TypeError(f"{name} must be real numbers, got {value!r:.80}") from None
    except ValueError as error:
        raise ValueError(f"{name} must be a regular array of real numbers: {error}") from None
    except OverflowError:
        raise ValueError(f"{name} must be finite, got an integer too large for a float") from None
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, values)
    return values


def numbers(name: str, value: object) -> Array:
    """`value` as a float64 array, which may share its memory. Masked and missing entries become NaN.

    Like every converter below, it refuses what is past the range that goes with `name`.
    """
    if type(value) is float and -ORDINARY <= value <= ORDINARY:
        return np.array(value)
    values = _as_floats(name, value)
    _ranges.check(name, values)
    return values


def require(name: str, values: Array, good: Any, expected: str) -> Array:
    if not (good.all() if good.ndim else good):
        bad = np.broadcast_to(values, np.shape(good))[~np.asarray(good)].flat[0]
        raise ValueError(f"{name} must be {expected}, got {bad}")
    return values


def array(name: str, value: object) -> Array:
    if type(value) is float and -ORDINARY <= value <= ORDINARY:
        return np.array(value)
    values = _as_floats(name, value)
    if values.size <= FEW_ENTRIES and math.hypot(*values.ravel().tolist()) <= ORDINARY:
        return values
    _ranges.check(name, values)
    return require(name, values, np.isfinite(values), "finite")


def complex_array(name: str, value: ArrayLike) -> ComplexArray:
    given = np.asarray(value)
    if given.dtype.kind != "c":
        return array(name, value).astype(complex)
    return np.asarray(array(name, given.real) + 1j * array(name, given.imag))


def positive(name: str, value: object) -> Array:
    values = numbers(name, value)
    return require(name, values, (values > 0) & (values < np.inf), "positive and finite")


def non_negative(name: str, value: object) -> Array:
    values = array(name, value)
    return require(name, values, values >= 0, "at least 0")


def time(name: str, value: object) -> Array:
    """Times from 0 on. One that only rounding puts under 0, such as 0.3 - 3 * 0.1, is read as 0."""
    values = array(name, value)
    if values.size <= FEW_ENTRIES and min(values.ravel().tolist(), default=0.0) >= 0:
        return values
    values = not_before(values, 0.0)
    return require(name, values, values >= 0, "at least 0")


def owned(values: ArrayLike) -> Array:
    """A read-only, contiguous copy."""
    result = np.array(values, dtype=float, order="C")
    result.setflags(write=False)
    return result


def flat(values: ArrayLike) -> Array:
    return np.ascontiguousarray(values, dtype=float).ravel()


def real(name: str, value: object) -> float:
    if type(value) is float and -ORDINARY <= value <= ORDINARY:
        return value
    values = array(name, value)
    if values.ndim:
        raise TypeError(f"{name} must be a single number, got shape {values.shape}")
    return float(values)


def fraction(name: str, value: object) -> float:
    number = real(name, value)
    if not 0 < number < 1:
        raise ValueError(f"{name} must be in (0, 1), got {number}")
    return number


def integer(name: str, value: Any, lowest: int, highest: int) -> int:
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, got {value!r:.80}") from None
    if number < lowest:
        raise ValueError(f"{name} must be at least {lowest}, got {value}")
    if number > highest:
        raise ValueError(f"{name} is limited to {highest}, got {value}")
    return number


def choice(name: str, value: object, *options: str) -> str:
    """The option that `value` names, as a plain string: the bindings refuse subclasses such as NumPy's."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, str) and value in options:
        return options[options.index(value)]
    listed = ", ".join(map(repr, options))
    if isinstance(value, Collection) and not isinstance(value, (str, bytes)):
        raise ValueError(
            f"{name} must be one of {listed}, as one string for the whole call, got {len(value)} in a "
            f"{type(value).__name__}; make one call for each"
        )
    raise ValueError(f"{name} must be one of {listed}, got {value!r:.80}")


def is_call(kind: str) -> bool:
    return choice("kind", kind, "call", "put") == "call"


def instance[T](name: str, value: object, kind: type[T], expected: str) -> T:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be {expected}, got {value!r:.80}")
    return value


def vector(name: str, value: object) -> Array:
    values = array(name, value)
    if values.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {values.shape}")
    return np.ascontiguousarray(values)


def increasing(name: str, value: object) -> Array:
    values = vector(name, value)
    require(name, values[1:], values[1:] > values[:-1], "strictly increasing")
    return values


def square(name: str, value: object) -> float | Array:
    """A number, or an owned square matrix."""
    values = array(name, value)
    if values.ndim == 0:
        return float(values)
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise ValueError(f"{name} must be a number or a square matrix, got shape {values.shape}")
    return owned(values)


def _is_single_precision(value: object) -> bool:
    """Judged by the first entry, where the value is nested lists."""
    while isinstance(value, (list, tuple)) and value:
        value = value[0]
    return not isinstance(value, (float, int)) and np.asarray(value).dtype == np.float32


def weights(name: str, value: object, d: int) -> Array:
    """A batch of weights, of shape (…, d, d). The core checks that each is positive semidefinite."""
    values = numbers(name, value)
    if d == 1:
        return values[..., None, None]
    if values.ndim == 0:
        return np.diag(np.full(d, values))
    if values.shape[-2:] != (d, d):
        raise ValueError(f"{name} must be a number or have shape (…, {d}, {d}), got shape {values.shape}")
    if _is_single_precision(value) and np.isfinite(values).all():
        # Single precision leaves ααᵀ indefinite by far more than the core's allowance for rounding.
        eigenvalues, vectors = np.linalg.eigh(0.5 * (values + values.swapaxes(-1, -2)))
        mended = (vectors * np.maximum(eigenvalues, 0)[..., None, :]) @ vectors.swapaxes(-1, -2)
        gap, size = (np.abs(part).max(axis=(-1, -2), keepdims=True) for part in (mended - values, values))
        return np.where(gap <= SINGLE_ROUNDING * size, mended, values)
    return values


def weight(name: str, value: object, d: int) -> Array:
    """One owned d × d weight."""
    values = weights(name, value, d)
    if values.size != d * d:
        raise ValueError(
            f"{name} must be a single number or {d} × {d} matrix, got shape {np.asarray(value).shape}"
        )
    return owned(values.reshape(d, d))


def same_time(a: float | Array, b: float | Array) -> Any:
    """Whether times differ only by rounding, that of single precision included."""
    slack = RELATIVE_TIME_ROUNDING * np.minimum(np.abs(a), np.abs(b)) + ABSOLUTE_TIME_ROUNDING
    return np.abs(np.subtract(a, b)) <= slack


def not_before(times: Array, start: float | Array) -> Array:
    """The times, with `start` in place of those that only rounding puts before it."""
    early = times < start
    return np.where(early & same_time(times, start), start, times) if early.any() else times


def not_after(times: Array, end: float | Array) -> Array:
    """The times, with `end` in place of those that only rounding puts after it."""
    late = times > end
    return np.where(late & same_time(times, end), end, times) if late.any() else times


def same_labels(**arguments: object) -> None:
    """Warn if pandas objects, which are about to be paired by position, disagree in their labels.

    It takes the arguments as the caller gave them, before they become arrays.
    """
    seen: dict[tuple[int, int], tuple[str, Any]] = {}
    for name, value in arguments.items():
        if type(value) is float or not hasattr(value, "iloc"):
            continue
        for position, labels in enumerate(reversed(getattr(value, "axes", ()))):
            first_name, first_labels = seen.setdefault((position, len(labels)), (name, labels))
            if len(labels) > 1 and not labels.equals(first_labels):
                _accuracy.warn_of_input(
                    f"the index of {name} differs from the index of {first_name}, and their values are paired by "
                    "position, not by label; align them first, or pass arrays"
                )
                return


def common_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    distinct = set(shapes.values()) - {()}
    if len(distinct) < 2:
        return distinct.pop() if distinct else ()
    try:
        shape = np.broadcast_shapes(*distinct)
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"the shapes must broadcast together, got {listed}") from None
    check_size("the result of " + ", ".join(shapes), *shape)
    return shape


def broadcast(**arrays: Array) -> list[Array]:
    shape = common_shape(**{name: values.shape for name, values in arrays.items()})
    return [values if values.shape == shape else np.broadcast_to(values, shape) for values in arrays.values()]


def unwrap(values: ArrayLike) -> Result:
    """A float for a result with no axes."""
    result = np.asarray(values, dtype=float)
    return result if result.ndim else float(result)


def squeeze(values: Array) -> Array:
    """Remove the last two axes if both have length 1."""
    return values[..., 0, 0] if values.shape[-2:] == (1, 1) else values


def drop_unit_matrix(values: Array) -> Result:
    return unwrap(squeeze(values))
