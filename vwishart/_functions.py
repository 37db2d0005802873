"""Calling a user's function on arrays, whether or not it is vectorised."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vwishart._types import Array

# Up to this many points are asked for one by one, since checking a call on an array takes three such calls.
FEW_POINTS = 4
# Empirical: NumPy's loops over arrays may round differently from its scalar functions, but by far less than this.
AGREEMENT = 1e-9
_DOUBLE = np.dtype(float)


class _Watched(np.ndarray):
    """An argument that notices when the values computed from it are cut to a narrower type.

    `numpy.vectorize` computes Python objects, and casts them all to the type of the first. After a first value of
    0, every 0.02 is 0 too, and further arithmetic can hide that from the caller.
    """

    owner: UserFunction | None

    def __array_finalize__(self, source: Any) -> None:
        self.owner = getattr(source, "owner", None)
        if self.owner is None or not source.dtype.hasobject:
            return
        self.owner.may_truncate = True
        objects = np.asarray(source)
        if self.dtype != object and (objects.astype(self.dtype) != objects).any():
            raise TypeError("the values do not fit the type of the first")

    def __array_function__(self, function: Any, *rest: Any) -> Any:
        result = super().__array_function__(function, *rest)
        # `numpy.where` drops the subclass, and is the usual way to write a function with whole values.
        return _watched(result, self.owner) if function is np.where and type(result) is np.ndarray else result


def _watched(values: Array, owner: UserFunction | None) -> _Watched:
    view = values.view(_Watched)
    view.owner = owner
    return view


class UserFunction:
    """Maps n points to an array of shape (n, *shape), where `shape` is that of the value at `probe`."""

    def __init__(self, name: str, function: Callable[..., Any], *probe: float) -> None:
        if not callable(function):
            raise TypeError(f"{name} must be a function, got {function!r:.80}")
        self.name, self.function = name, function
        self.may_truncate: bool | None = None  # whether calls on arrays must be watched; the first one tells
        with np.errstate(all="ignore"):
            self.shape = self._at(*probe).shape

    def _convert(self, value: object) -> Array:
        raw = np.array(value)  # a copy, since the function may write its next result into the same array
        if raw.dtype is _DOUBLE:
            return raw
        if value is None or raw.dtype.kind not in "fiubO":
            raise TypeError(f"it returned {value!r:.60} instead of real numbers")
        return raw.astype(float, copy=False)

    def _at(self, *point: float) -> Array:
        try:
            return self._convert(self.function(*map(np.float64, point)))
        except Exception as error:
            try:  # it may take arrays only
                (value,) = self._convert(self.function(*(np.array([x]) for x in point)))
            except Exception:
                where = ", ".join(f"{x:g}" for x in point)
                raise ValueError(f"the function {self.name} failed at ({where}): {error!r}") from error
            return np.asarray(value)

    def _checked(self, *point: float) -> Array:
        value = self._at(*point)
        if value.shape != self.shape:
            raise ValueError(f"{self.name} must always return shape {self.shape}, got shape {value.shape}")
        return value

    def _agrees(self, values: Array, arguments: tuple[Array, ...], index: int) -> bool:
        single = self._checked(*[x.item(index) for x in arguments])
        if not self.shape:
            number = single.item()
            return bool(abs(values.item(index) - number) <= AGREEMENT * abs(number))
        return bool((np.abs(values[index] - single) <= AGREEMENT * np.abs(single).max(initial=0)).all())

    def _call_watched(self, arguments: tuple[Array, ...]) -> Any:
        try:
            return self.function(*[_watched(x.copy(), self) for x in arguments])
        except Exception:
            if self.may_truncate:
                raise
        return self.function(*[x.copy() for x in arguments])  # compiled code may take plain arrays only

    def _on_arrays(self, arguments: tuple[Array, ...]) -> Array:
        """The result of one call, on copies that the function may write into. It raises if values may be cut."""
        if self.may_truncate is False:
            result = self.function(*[x.copy() for x in arguments])
        else:
            result = self._call_watched(arguments)
        if np.asarray(result).dtype.kind in "iub":
            self.may_truncate = True
            if not isinstance(result, _Watched):
                raise TypeError("whole numbers that were made out of sight may have been cut")
        elif self.may_truncate is None:
            self.may_truncate = False
        return self._convert(result)

    def _layouts(self, arguments: tuple[Array, ...]) -> list[Array]:
        """The ways to read the result of one call on arrays, whose axis may come first or last."""
        try:
            raw = self._on_arrays(arguments)
        except Exception:
            return []
        wanted = (len(arguments[0]), *self.shape)
        if raw.ndim <= 1:
            return [raw] if raw.shape == wanted else []
        return [layout for layout in (raw, np.moveaxis(raw, -1, 0)) if layout.shape == wanted]

    def _in_one_call(self, times: Array) -> Array | None:
        layouts = self._layouts((times,))
        return layouts[0] if len(layouts) == 1 else None

    def _together(self, arguments: tuple[Array, ...]) -> Array | None:
        """The values from one call, if they agree with single calls at a few points."""
        n = len(arguments[0])
        for layout in self._layouts(arguments):
            for index in (0, n // 3, n - 1):
                if not self._agrees(layout, arguments, index):
                    break
            else:
                return layout
        return None

    def _one_by_one(self, arguments: tuple[Array, ...]) -> Array:
        values = [self._checked(*point) for point in zip(*arguments, strict=True)]
        return np.array(values).reshape(len(values), *self.shape)

    def _finite(self, values: Array, arguments: tuple[Array, ...]) -> Array:
        if np.count_nonzero(np.isfinite(values)) < values.size:
            index = tuple(np.argwhere(~np.isfinite(values))[0])
            where = ", ".join(f"{x[index[0]]:g}" for x in arguments)
            raise ValueError(f"{self.name} must return finite values, got {values[index]} at ({where})")
        return values

    def __call__(self, *arguments: Array) -> Array:
        with np.errstate(all="ignore"):
            values = self._together(arguments) if len(arguments[0]) > FEW_POINTS else None
            return self._finite(self._one_by_one(arguments) if values is None else values, arguments)

    def sampler(self) -> Callable[[Array], Array]:
        """A function of one array, for many calls in a row under `np.errstate(all="ignore")`.

        It checks a call on an array against single calls until one has passed.
        """
        trusted = False

        def sample(times: Array) -> Array:
            nonlocal trusted
            values = self._in_one_call(times) if trusted else self._together((times,))
            trusted = values is not None
            return self._finite(self._one_by_one((times,)) if values is None else values, (times,))

        return sample

    def dimension(self) -> int:
        """d, for a function whose values are numbers or d × d matrices."""
        if self.shape == ():
            return 1
        if len(self.shape) != 2 or self.shape[0] != self.shape[1]:
            raise ValueError(f"{self.name} must return a number or a square matrix, got shape {self.shape}")
        return int(self.shape[0])
