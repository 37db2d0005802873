"""A user's function of a block of paths, and its control variate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart._types import Array
from vwishart.simulation.runs import Samples, attempt

type Function = Callable[[Array], ArrayLike]
type Control = tuple[Function, ArrayLike]


def checked_values(name: str, function: Function, block: Array) -> Array:
    block.flags.writeable = False
    values = _checks.array(f"the result of {name}", function(block))
    if values.shape[:1] != (len(block),):
        raise ValueError(f"{name} must return one value for each of {len(block)} paths, got shape {values.shape}")
    return values


@dataclass(frozen=True)
class Payoff:
    name: str  # of the argument
    function: Function
    controls: tuple[tuple[Function, ArrayLike], ...] = ()

    @staticmethod
    def checked(name: str, function: Function, control: Control | None) -> Payoff:
        if not callable(function):
            raise TypeError(f"{name} must be a function of a block of paths, got {function!r:.80}")
        if control is None:
            return Payoff(name, function)
        if not (isinstance(control, tuple) and len(control) == 2 and callable(control[0])):
            raise TypeError(f"control must be a pair (function, its exact mean), got {control!r:.80}")
        return Payoff(name, function, ((control[0], _checks.array("the mean of control", control[1])),))

    def with_controls(self, *controls: Control) -> Payoff:
        return Payoff(self.name, self.function, self.controls + controls)

    def tried_on(self, block: Array) -> Array | None:
        """The values on paths that are no part of the run, or None if the function does not take them."""
        return attempt(lambda: checked_values(self.name, self.function, block))

    def samples(self, average: Callable[[str, Function], Array]) -> Samples:
        """From what `average` makes of each function, given its name."""
        values = average(self.name, self.function)
        return Samples(values, [(average("control", control), mean) for control, mean in self.controls])

    def on_paths(self, versions: Sequence[Array]) -> Samples:
        """Averaged over a block's versions: itself, and perhaps its mirror image."""

        def average(name: str, function: Function) -> Array:
            return np.asarray(np.mean([checked_values(name, function, block) for block in versions], axis=0))

        return self.samples(average)
