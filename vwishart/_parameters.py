"""Named parameters: what `parameters`, `replace`, `sensitivities` and `calibrate` all count by."""

import math
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from vwishart._frozen import Frozen
from vwishart.curves import Curve


class Domain(NamedTuple):
    """The values that each entry of a parameter may take. An open end is not itself allowed."""

    low: float = -math.inf
    high: float = math.inf
    open_low: bool = False
    open_high: bool = False
    symmetric: bool = False  # if it is a matrix
    in_unit_ball: bool = False  # its entries together have a norm of at most 1


class _Place(NamedTuple):
    """Where a parameter of a part lives: the part's position, and the name that the part gives it."""

    part: int
    name: str


class Parametric(Frozen):
    """An immutable object with parameters of its own, and perhaps parts that have theirs.

    A subclass names its own parameters and their domains in `_own_domains`, and the constructor argument that
    holds its part, or its tuple of parts, in `_part_field`. Several parts are numbered: "0.hurst". A single part's
    names pass through, unless the owner has taken them; those get the argument's name in front: "kernel.shift".
    """

    _part_field: ClassVar[str | None] = None

    def _own_domains(self) -> dict[str, Domain]:
        return {}

    def _from_arguments(self, arguments: dict[str, Any]) -> Self:
        return type(self)(**arguments)

    def _own_parameters(self) -> dict[str, Any]:
        """Those of `_own_domains` that hold numbers. A function of time has nothing to vary."""
        values = {name: getattr(self, name) for name in self._own_domains()}
        return {name: value for name, value in values.items() if isinstance(value, Curve) or _is_numeric(value)}

    def _parts(self) -> tuple[Parametric, ...]:
        if self._part_field is None:
            return ()
        held = getattr(self, self._part_field)
        return held if isinstance(held, tuple) else (held,)

    def _name_of(self, part: int, name: str) -> str:
        """This object's name for what one of its parts calls `name`."""
        if isinstance(getattr(self, str(self._part_field)), tuple):
            return f"{part}.{name}"
        return f"{self._part_field}.{name}" if name in self._fields else name

    def _places(self) -> dict[str, _Place]:
        return {
            self._name_of(index, name): _Place(index, name)
            for index, part in enumerate(self._parts())
            for name in part._names()
        }

    def _names(self) -> list[str]:
        """The names that `replace` takes, which include those of functions."""
        return [*self._places(), *self._own_domains()]

    def _value(self, name: str) -> Any:
        place = self._places().get(name)
        return getattr(self, name) if place is None else self._parts()[place.part]._value(place.name)

    def _domains(self) -> dict[str, Domain]:
        inner = [part._domains() for part in self._parts()]
        return {
            name: inner[place.part][place.name] for name, place in self._places().items()
        } | self._own_domains()

    @property
    def parameters(self) -> dict[str, Any]:
        """A flat dict from each parameter's name to its value: a number, an array or a `Curve`.

        Parts are numbered with dots, as in "0.rate" and "1.0.hurst". An argument given as a function is not a
        parameter.
        """
        found = {
            self._name_of(index, name): value
            for index, part in enumerate(self._parts())
            for name, value in part.parameters.items()
        }
        return found | self._own_parameters()

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some parameters changed.

        Parameters
        ----------
        **changes
            New values, by the names in `parameters` or by the constructor's. Pass a dotted name in a dict, as in
            ``replace(**{"0.rate": 2.0})``.

        Returns
        -------
        object
            A new object of the same class.

        Raises
        ------
        UnknownParameterError
            A `TypeError` and a `ValueError`, if a name is unknown. The message lists the known ones.
        ValueError
            If a value is outside its domain.

        Examples
        --------
        >>> import vwishart as vw
        >>> vw.RiemannLiouville(0.1).replace(hurst=0.3).parameters
        {'hurst': 0.3, 'scale': 1.0}
        """
        direct = {name: value for name, value in changes.items() if name in self._fields}
        nested = {name: value for name, value in changes.items() if name not in direct}
        if not nested:
            return self._from_arguments(self._arguments() | direct)
        # A new part takes the changes that are meant for it.
        owner = self._from_arguments(self._arguments() | direct) if self._part_field in direct else self
        return owner._from_arguments(owner._arguments() | direct | owner._changed_parts(nested))

    def _changed_parts(self, changes: dict[str, Any]) -> dict[str, Any]:
        """The constructor's argument that holds the parts, with the changes made in them."""
        places, parts = self._places(), list(self._parts())
        by_part: dict[int, dict[str, Any]] = {}
        for name, value in changes.items():
            if name not in places:
                known = ", ".join(self._names()) or "none"
                raise UnknownParameterError(f"{type(self).__name__} has no parameter {name!r}; it has {known}")
            by_part.setdefault(places[name].part, {})[places[name].name] = value
        for index, inner in by_part.items():
            parts[index] = parts[index].replace(**inner)
        field = str(self._part_field)
        return {field: tuple(parts) if isinstance(getattr(self, field), tuple) else parts[0]}


class UnknownParameterError(TypeError, ValueError):
    """An unknown keyword is a `TypeError`, and `hurst` on a kernel without one is a `ValueError`: this is both."""


def _is_numeric(value: object) -> bool:
    return isinstance(value, float | int | np.ndarray)
