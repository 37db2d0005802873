"""The base of every immutable public object."""

from typing import Any, ClassVar, NoReturn

import numpy as np


def _comparable(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.shape, (value + 0.0).tobytes()
    return tuple(_comparable(item) for item in value) if isinstance(value, tuple) else value


def _shown(value: object) -> str:
    if not isinstance(value, np.ndarray):
        return repr(value)
    return repr(value.tolist()) if value.size <= 16 else f"<array of shape {value.shape}>"


def _rebuild(cls: type[Frozen], arguments: dict[str, Any]) -> Frozen:
    return cls(**arguments)


class Frozen:
    """Prints, compares and pickles by the constructor arguments named in `_fields`.

    A constructor stores its attributes through `self.__dict__`.
    """

    _fields: ClassVar[tuple[str, ...]] = ()

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields}

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self._arguments())

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={_shown(value)}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({arguments})"

    def _key(self) -> object:
        return _comparable(tuple(self._arguments().values()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Frozen) and type(other) is type(self) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash((type(self), self._key()))
