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
