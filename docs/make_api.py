"""Write api.md from the signatures and docstrings of the installed package. The tests check that it is current."""

import dataclasses
import functools
import inspect
from pathlib import Path

import vwishart as vw

INTRODUCTION = """\
# API

The public names are those of `vwishart` and `vwishart.plot` listed here, and later releases keep them working. The
modules that define them are private. `help()` on any of them gives each argument, the result and an example.

Kernels, curves, processes and models are immutable. They pickle, so that they can be sent between processes; a
pickle is not a format for storage. `python docs/make_api.py` writes this page.
"""
COMPUTED = property | functools.cached_property | classmethod | staticmethod


def summary(value: object) -> str:
    return " ".join((inspect.getdoc(value) or "").split("\n\n")[0].split()).replace("|", "\\|")


def call(name: str, value: object) -> str:
    """The name with its positional arguments, and an ellipsis for those that are keywords only."""
    if not callable(value) or (isinstance(value, type) and not made_by_users(value)):
        return f"`{name}`"
    parameters = [one for one in inspect.signature(value).parameters.values() if one.name != "self"]
    shown = [str(one.replace(annotation=one.empty)) for one in parameters if one.kind != one.KEYWORD_ONLY]
    required = [one.name for one in parameters if one.kind == one.KEYWORD_ONLY and one.default is one.empty]
    if required:
        shown += ["*", *required]
    if any(one.kind == one.KEYWORD_ONLY and one.default is not one.empty for one in parameters):
        shown.append("…")
    return f"`{name}({', '.join(shown)})`"


def made_by_users(cls: type) -> bool:
    return inspect.isfunction(cls.__init__) and not dataclasses.is_dataclass(cls)


def own_members(cls: type) -> list[str]:
    """Methods and computed attributes, but for those that a public base class already lists."""
    bases = [base for base in cls.__mro__[1:] if getattr(vw, base.__name__, None) is base]
    names = [name for name in dir(cls) if not name.startswith("_") and not any(hasattr(b, name) for b in bases)]
    defined = {name: inspect.getattr_static(cls, name) for name in names}
    return [name for name, value in defined.items() if inspect.isfunction(value) or isinstance(value, COMPUTED)]


def table(heading: str, values: dict[str, object]) -> str:
    rows = [f"| {call(name, value)} | {summary(value)} |\n" for name, value in values.items()]
    return f"\n## {heading}\n\n| Name | Summary |\n|---|---|\n" + "".join(rows)


def page() -> str:
    public = {name: getattr(vw, name) for name in vw.__all__ if name != "plot"}
    classes = {name: value for name, value in public.items() if isinstance(value, type)}
    kernels = {name: value for name, value in classes.items() if issubclass(value, vw.Kernel)}
    text = INTRODUCTION + table("Kernels", kernels)
    text += table("Other classes", {name: value for name, value in classes.items() if name not in kernels})
    text += table("Functions", {name: value for name, value in public.items() if name not in classes})
    for name, cls in classes.items():
        if members := own_members(cls):
            text += table(f"`{name}`", {member: getattr(cls, member) for member in members})
    return text + table("`plot`", {name: getattr(vw.plot, name) for name in vw.plot.__all__})


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
