"""The public names, as a user meets them."""

import functools
import inspect

import vwishart as vw

COMPUTED = property | functools.cached_property | classmethod | staticmethod


def members(cls):
    """The methods and computed attributes of a class, as they are defined."""
    names = [name for name in dir(cls) if name == "__call__" or not name.startswith("_")]
    found = {name: inspect.getattr_static(cls, name) for name in names}
    return {
        name: value for name, value in found.items() if inspect.isfunction(value) or isinstance(value, COMPUTED)
    }


def public_objects():
    """Each class, function and member by its name under `vwishart`. Inherited members are repeated."""
    found = {f"plot.{name}": getattr(vw.plot, name) for name in vw.plot.__all__}
    for name in vw.__all__:
        value = getattr(vw, name)
        if callable(value):
            found[name] = value
        if isinstance(value, type):
            found |= {f"{name}.{member}": defined for member, defined in members(value).items()}
    return found


def distinct_objects():
    """The same, with an inherited member under its first class only."""
    first = {}
    for name, value in public_objects().items():
        first.setdefault(id(value), (name, value))
    return dict(first.values())
