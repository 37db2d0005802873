"""Describe a failing check by the calls that it makes."""

import inspect
import sys
import warnings
from pathlib import Path

import numpy as np
from sweep.frame import routes, with_warnings

LONGEST_LINE, MOST_CALLS = 1500, 3


def _in_package(frame):
    return frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "vwishart"


def _shown(value):
    """A function is shown by where it is written, and the numbers that it has captured."""
    if not inspect.isfunction(value):
        return repr(value)
    captured = inspect.getclosurevars(value).nonlocals
    numbers = {name: number for name, number in captured.items() if isinstance(number, (int, float))}
    return f"<{Path(value.__code__.co_filename).name}:{value.__code__.co_firstlineno} with {numbers}>"


def _written(frame):
    code = frame.f_code
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    given = {name: frame.f_locals[name] for name in names if frame.f_locals[name] is not None}
    subject = repr(given.pop("self")) if "self" in given else "vw"
    return f"{subject}.{code.co_name}({', '.join(f'{name}={_shown(value)}' for name, value in given.items())})"


def calls_of(function):
    """The function's result or its exception, and the public calls that it made, as text."""
    calls = []

    def record(frame, event, _):
        is_public = not frame.f_code.co_name.startswith("_")
        if event == "call" and is_public and _in_package(frame) and not _in_package(frame.f_back):
            calls.append(_written(frame))

    sys.setprofile(record)
    try:
        return function(), calls
    except Exception as error:
        return error, calls
    finally:
        sys.setprofile(None)


def describe(check):
    """Lines that give the call, its result with what it claimed, and the second answer where they differ most."""
    with np.printoptions(precision=17, linewidth=LONGEST_LINE, threshold=40), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        outcome, calls = calls_of(lambda: with_warnings(check.call))
    lines = [f"{call:.{LONGEST_LINE}}" for call in calls[:MOST_CALLS] if not call.startswith("Estimate")]
    if isinstance(outcome, Exception):
        return [*lines, f"raised {outcome!r}"]
    value, stated = outcome
    lines.append("no warning" if stated is None else f"a warning that states an error of {stated:.3g}")
    for truth, error in routes(check):
        allowed = np.maximum(check.rtol * np.abs(value), check.atol)
        table = [np.ravel(part) for part in np.broadcast_arrays(value, allowed, truth, error)]
        with np.errstate(all="ignore"):
            excess = np.nan_to_num(np.abs(table[0] - table[2]) / (table[1] + table[3] + 1e-300), nan=np.inf)
        worst = int(np.argmax(excess))
        given, claimed, second, doubt = (part[worst] for part in table)
        lines.append(f"entry {worst}: {given:.12g} ± {claimed:.2g}, against {second:.12g} ± {doubt:.2g}")
        if excess[worst] > 1:
            break
    return lines
