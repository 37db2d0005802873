"""Market quotes as people give them: broadcast, with gaps, and sometimes in the wrong unit or shape."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vwishart import _accuracy, _checks
from vwishart._types import Array

MOST_NAMED = 8  # quotes in one message


class Unit(NamedTuple):
    """The sizes that go with a kind of quote."""

    implausible: float  # a median above this was most likely given in another unit
    advice: str
    spread: float  # a typical gap between bid and ask, beyond which a robust loss discounts a residual
    tolerance: float  # the numerical error in a fitted quote that is worth a warning: a fifth of the spread


LOGNORMAL = Unit(3.0, "in percent; give 20% as 0.2", 5e-3, 1e-3)
NORMAL = Unit(0.1, "in percent or basis points; give 80 basis points as 0.008", 1e-4, 2e-5)


def _varies_along(values: Array, axis: int) -> bool:
    """`axis` counts from the end, as broadcasting does. A gap is no variation."""
    if values.ndim < -axis or values.size == 0:
        return False
    return bool((np.fmax.reduce(values, axis) > np.fmin.reduce(values, axis)).any())


def _sharing_an_axis(terms: Mapping[str, Array], shape: tuple[int, ...]) -> list[str]:
    """The terms that run along one axis of the quotes, if they are several and none runs along another as long."""
    along = [
        (length, [label for label, values in terms.items() if _varies_along(values, axis)])
        for axis, length in enumerate(shape, -len(shape))
    ]
    unused_lengths = {length for length, labels in along if not labels}
    for length, labels in along:
        if len(labels) > 1 and length > 1 and length in unused_lengths:
            return labels
    return []


def _row_labels_among(terms: Mapping[str, Array], quoted: object) -> str | None:
    """A one-dimensional term whose values are the index of a square DataFrame, and not its columns."""
    axes = getattr(quoted, "axes", [])
    if len(axes) != 2 or not len(axes[0]) == len(axes[1]) > 1:
        return None
    rows, columns = (list(labels) for labels in axes)
    return next((label for label, values in terms.items() if values.tolist() == rows != columns), None)


class Quotes:
    """The quotes that are not missing, as flat arrays.

    `name` is the caller's argument that holds them, and `contracts` are the arguments that say what each is for.
    """

    def __init__(
        self,
        name: str,
        quoted: ArrayLike,
        contracts: Mapping[str, ArrayLike],
        weights: ArrayLike | None,
        unit: Unit,
    ) -> None:
        self.name, self.unit = name, unit
        given = {**contracts, name: quoted, "weights": 1.0 if weights is None else weights}
        _checks.same_labels(**given)
        arrays = {label: _checks.numbers(label, value) for label, value in given.items()}
        columns = dict(zip(arrays, _checks.broadcast(**arrays), strict=True))
        self.skipped: NDArray[np.bool_] = np.asarray(np.isnan(np.stack(list(columns.values()))).any(axis=0))
        used = {label: column[~self.skipped] for label, column in columns.items()}
        self.contracts: dict[str, Array] = {label: used[label] for label in contracts}
        self.values = _checks.positive(name, used[name])
        self.weights = _checks.non_negative("weights", used["weights"])
        if not self.weights.any():
            raise ValueError(f"{name} must hold a quote that is not missing and has a positive weight")
        self._check_crossing(arrays)
        self._check_square(given, arrays)
        self._check_unit()

    def _check_crossing(self, arrays: Mapping[str, Array]) -> None:
        """One quote for several contracts is nearly always a column that met a row."""
        count = arrays[self.name].size
        if 1 < count < self.skipped.size:
            shapes = ", ".join(f"{label} {values.shape}" for label, values in arrays.items() if values.ndim)
            _accuracy.warn_of_input(
                f"the {count} quotes in {self.name} are repeated over {self.skipped.size} contracts, because the "
                f"shapes {shapes} cross a column with a row; flatten the column if each quote has one contract"
            )

    def _check_square(self, given: Mapping[str, ArrayLike], arrays: Mapping[str, Array]) -> None:
        """A square table broadcasts with both of its axes as rows, where any other shape is refused."""
        terms = {label: arrays[label] for label in self.contracts}
        if crowded := _sharing_an_axis(terms, arrays[self.name].shape):
            _accuracy.warn_of_input(
                f"{' and '.join(crowded)} run along the same axis of {self.name}, so each contract is "
                "repeated over several quotes; give the one that labels the rows as a column, such as x[:, None]"
            )
        elif turned := _row_labels_among(terms, given[self.name]):
            _accuracy.warn_of_input(
                f"{turned} holds the index of {self.name}, but is paired with its columns; give it as a "
                "column, such as x[:, None]"
            )

    def _check_unit(self) -> None:
        median = float(np.median(self.values))
        if median > self.unit.implausible:
            _accuracy.warn_of_input(f"{self.name} has a median of {median:.4g}, so seems to be {self.unit.advice}")

    def described(self, chosen: NDArray[np.intp]) -> str:
        """The contracts at these positions, for a message."""
        shown = [
            "(" + ", ".join(f"{label} = {column[i]:g}" for label, column in self.contracts.items()) + ")"
            for i in chosen[:MOST_NAMED]
        ]
        rest = len(chosen) - len(shown)
        return ", ".join(shown) + (f" and {rest} more" if rest else "")

    def in_given_shape(self, values: Array) -> Array:
        """A value for each quote, with NaN for those skipped."""
        result = np.full(self.skipped.shape, np.nan)
        result[~self.skipped] = values
        return result
