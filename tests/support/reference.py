"""The high-precision values in tests/data/values.json, as objects of the library."""

import json
from pathlib import Path

import vwishart as vw

VALUES = json.loads((Path(__file__).parents[1] / "data" / "values.json").read_text())


def kernel_of(description):
    ((name, arguments),) = description.items()
    if name == "Diagonal":
        return vw.Diagonal(*map(kernel_of, arguments))
    return getattr(vw, name)(**arguments)


def log_laplace_of(case, method=None):
    X = vw.VolterraWishart(kernel_of(case["kernel"]), case.get("g0", 0.0))
    t, line = case.get("t", 0.0), case.get("forward")
    forward = line and (lambda s: line["level"] + line["slope"] * (s - t))
    return X.log_laplace(case["w"], case["T"], t=t, forward=forward, method=method)


def name_of(case):
    return next(iter(case["kernel"])) if "kernel" in case else f"H={case['hurst']}-T={case['T']:.3g}"
