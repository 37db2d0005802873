"""Calling a user's function on arrays, whether or not it is vectorised."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vwishart._types import Array


class UserFunction:
    """Maps n points to an array of shape (n, *shape), where `shape` is that of the value at `probe`."""

    def __init__(self, name: str, function: Callable[..., Any], *probe: float) -> None:
        if not callable(function):
            raise TypeError(f"{name} must be a function, got {function!r:.80}")
        self.name, self.function = name, function
        self.shape = self._at(*probe).shape

    def _convert(self, value: object) -> Array:
        raw = np.asarray(value)
        if value is None or raw.dtype.kind not in "fiubO":
            raise TypeError(f"it returned {value!r:.60} instead of real numbers")
        return raw.astype(float, copy=False)

    def _at(self, *point: float) -> Array:
        with np.errstate(all="ignore"):
            try:
                return self._convert(self.function(*map(np.float64, point)))
            except Exception as error:
                try:  # it may take arrays only
                    (value,) = self._convert(self.function(*(np.array([x]) for x in point)))
                except Exception:
                    where = ", ".join(f"{x:g}" for x in point)
                    raise ValueError(f"the function {self.name} failed at ({where}): {error!r}") from error
                return np.asarray(value)

    def _together(self, arguments: tuple[Array, ...]) -> Array | None:
        """The values from one call, if they agree with single calls at a few points."""
        n = len(arguments[0])
        try:
            with np.errstate(all="ignore"):
                raw = self._convert(self.function(*(x.copy() for x in arguments)))
        except Exception:
            return None
        picks = [0, n // 3, n - 1]
        singles = np.array([self._checked(*(x[i] for x in arguments)) for i in picks])
        slack = 1e-9 * np.abs(singles).max(axis=tuple(range(1, singles.ndim)), keepdims=True)
        for layout in (raw, np.moveaxis(raw, -1, 0)) if raw.ndim else ():
            if layout.shape == (n, *self.shape) and (np.abs(layout[picks] - singles) <= slack).all():
                return layout
        return None

    def _checked(self, *point: float) -> Array:
        value = self._at(*point)
        if value.shape != self.shape:
            raise ValueError(f"{self.name} must always return shape {self.shape}, got shape {value.shape}")
        return value

    def __call__(self, *arguments: Array) -> Array:
        n = len(arguments[0])
        with np.errstate(all="ignore"):
            values = self._together(arguments) if n > 4 else None
        if values is None:
            values = np.array([self._checked(*point) for point in zip(*arguments, strict=True)])
        values = values.reshape(n, *self.shape)
        if not np.isfinite(values).all():
            index = tuple(np.argwhere(~np.isfinite(values))[0])
            where = ", ".join(f"{x[index[0]]:g}" for x in arguments)
            raise ValueError(f"{self.name} must return finite values, got {values[index]} at ({where})")
        return values

    def dimension(self) -> int:
        """d, for a function whose values are numbers or d × d matrices."""
        if self.shape == ():
            return 1
        if len(self.shape) != 2 or self.shape[0] != self.shape[1]:
            raise ValueError(f"{self.name} must return a number or a square matrix, got shape {self.shape}")
        return int(self.shape[0])
