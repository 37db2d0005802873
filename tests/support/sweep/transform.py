"""The conditional transform, against routes that differ from the default in the solver or else in the assembly."""

from dataclasses import dataclass

import numpy as np
from riccati_ode import log_transform_by_ode

import vwishart as vw
from sweep import Check, entry
from vwishart import _checks, _transform
from vwishart.methods import method_handle

RTOL = 1e-8
FINITE_STATE = ("exponentials", "stiff", "matrix exponential")
NO_RICCATI = ("fBm", "bridge", "kinked")


@dataclass
class Case:
    family: str
    kernel: vw.Kernel
    twin: vw.Kernel | None
    w: object
    t: float
    T: float
    forward: object
    knots: list


def build_case(draw):
    t, span = draw.start(), draw.span()
    kernel, twin = draw.kernel(t + span)
    curve = draw.curve(t, t + span, draw.pick(0, 0.3, 0.3, 0.3) * draw.rng.normal(size=kernel.dim))
    return Case(draw.family, kernel, twin, draw.weight(kernel.dim, span), t, t + span, *curve)


def with_error(kernel, case, method):
    X = vw.VolterraWishart(kernel)
    curve = X._forward(case.t, case.forward)
    weight = _checks.weight("w", case.w, X.d)
    value, error = _transform.log_transform(
        X._handle, method_handle(method), curve, weight, case.t, case.T, quiet=True
    )
    return float(value), float(error)


def rivals(case):
    galerkin, riccati = vw.Galerkin(RTOL / 30), vw.Riccati(RTOL / 30)
    if case.family in FINITE_STATE:
        yield with_error(case.kernel, case, galerkin)
        w = np.atleast_2d(case.w)
        loose, tight = (log_transform_by_ode(case.kernel, w, case.forward, case.knots, r) for r in (1e-11, 1e-12))
        yield tight, abs(loose - tight)
    elif case.family == "oscillating":
        yield with_error(case.kernel, case, galerkin)
    elif case.family in ("user convolution", "user Volterra"):
        yield with_error(case.twin, case, riccati)
    elif case.family in (*NO_RICCATI, "cancelling", "8 to 20 factors"):
        if case.twin is not None:
            yield with_error(case.twin, case, galerkin)
    else:
        yield with_error(case.kernel, case, riccati)


@entry("VolterraWishart.log_laplace", share=4)
def log_laplace(draw):
    case = build_case(draw)
    yield Check(
        "VolterraWishart.log_laplace",
        lambda: vw.VolterraWishart(case.kernel).log_laplace(case.w, case.T, t=case.t, forward=case.forward),
        lambda: rivals(case),
        RTOL,
        1e-14,
    )
