"""Seeded cases over the whole domain, each judged against a value reached by another route."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from riccati_ode import log_transform_by_ode

import vwishart as vw
from vwishart import _checks, _transform
from vwishart.methods import method_handle

RTOL = 1e-8


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def hurst(rng):
    pick = rng.random()
    if pick < 0.1:
        return 0.5 + rng.choice([-1, 1]) * log_uniform(rng, 1e-10, 1e-3)
    if pick < 0.25:
        edge = log_uniform(rng, 0.005, 0.05)
        return edge if rng.random() < 0.6 else 1 - edge
    return rng.uniform(0.05, 0.95)


def power_law(H, scale):
    return lambda lag: scale * lag ** (H - 0.5) / math.gamma(H + 0.5)


def fbm_covariance(H, scale):
    return lambda s, u: 0.5 * scale**2 * (s ** (2 * H) + u ** (2 * H) - np.abs(u - s) ** (2 * H))


def mixture(rng, span):
    H, scale, kind = hurst(rng), rng.uniform(0.3, 1), rng.integers(4)
    if kind == 0:
        return vw.RiemannLiouville(H, scale)
    if kind == 1:
        return vw.ShiftedFractional(H, span * log_uniform(rng, 1e-5, 1), scale)
    return (vw.TemperedFractional, vw.MittagLeffler)[kind - 2](H, log_uniform(rng, 0.01, 10), scale)


def exponentials(rng):
    n = rng.integers(1, 8)
    rates = np.exp(rng.uniform(-3, rng.choice([2, 6]), n))
    return vw.SumOfExponentials(rng.uniform(-0.3, 1, n) * (1 + rates) ** 0.3, rates)


def build_kernel(family, rng, span, T):
    """The kernel under test, and one for the same process that the library treats by another route."""
    H, scale = hurst(rng), rng.uniform(0.3, 1)
    if family == "Riemann–Liouville":
        kernel = vw.RiemannLiouville(H, scale)
    elif family == "fBm":
        return vw.FractionalBrownian(H, scale), None
    elif family == "tempered, shifted, Mittag-Leffler":
        kernel = mixture(rng, span)
    elif family == "exponentials":
        kernel = exponentials(rng)
    elif family == "matrix exponential":
        d = rng.integers(2, 5)
        kernel = vw.Exponential(rng.normal(size=(d, d)) * 0.3 + np.eye(d), rng.normal(size=(d, d)) * scale)
    elif family == "bridge":
        pin = T * rng.choice([1, 1.001, 2])
        return vw.BrownianBridge(pin, scale), vw.Volterra(lambda t, s: scale * (pin - t) / (pin - s))
    elif family == "user convolution":
        rate, k = log_uniform(rng, 0.01, 3), power_law(H, scale)
        return vw.Convolution(lambda lag: k(lag) * np.exp(-rate * lag), H), vw.TemperedFractional(H, rate, scale)
    elif family == "user Volterra":
        k = power_law(H, scale)
        return vw.Volterra(lambda t, s: k(t - s), H), vw.RiemannLiouville(H, scale)
    elif family == "sums and ⋆":
        first, second = (
            vw.RiemannLiouville(H, scale),
            mixture(rng, span) if rng.random() < 0.6 else exponentials(rng),
        )
        kernel = first + second if rng.random() < 0.7 else first.star(second)
    elif family == "2 or 3 factors":
        d = rng.integers(2, 4)
        kernel = (
            rng.normal(size=(d, d)) / d @ vw.Diagonal(*(vw.RiemannLiouville(hurst(rng), scale) for _ in range(d)))
        )
    else:
        d = rng.integers(8, 21)
        kernel = vw.Diagonal(*(vw.RiemannLiouville(hurst(rng), scale / d) for _ in range(d)))
    return kernel, kernel


FAMILIES = {
    "Riemann–Liouville": 5,
    "fBm": 4,
    "tempered, shifted, Mittag-Leffler": 4,
    "exponentials": 2,
    "matrix exponential": 1,
    "bridge": 1,
    "user convolution": 1,
    "user Volterra": 1,
    "sums and ⋆": 1,
    "2 or 3 factors": 1,
    "8 to 20 factors": 0.1,
}


def build_curve(rng, t, T, d, ordinary):
    """The curve, and times between which it is smooth."""
    level, span, kind = rng.normal(size=d) * 0.3, T - t, rng.integers(5 if ordinary else 6)
    if kind < 2:
        return level * kind, [t, T]
    if kind == 2:
        return lambda s: np.multiply.outer(1 + np.sin(3 * (s - t) / span), level), [t, T]
    knots = t + span * np.sort(np.r_[0, rng.random(rng.integers(1, 6)), 1])
    knots[-1] = T
    if kind == 5:
        return lambda s: np.multiply.outer(np.where(s < knots[1], 1.0, -0.5), level), [t, knots[1], T]
    return vw.Curve(knots, level + 0.1 * rng.normal(size=(len(knots), d)), axis=0), knots


@dataclass
class Case:
    family: str
    X: vw.VolterraWishart
    twin: vw.Kernel | None
    w: np.ndarray
    t: float
    T: float
    forward: object
    knots: list


def build_case(seed, ordinary=False):
    """`ordinary` keeps to market sizes: a day to 30 years, and a total variance w·Var X·T of at most a few."""
    rng = np.random.default_rng([seed, ordinary])
    shares = np.array(list(FAMILIES.values()))
    family = list(FAMILIES)[rng.choice(len(shares), p=shares / shares.sum())]
    span = log_uniform(rng, 1 / 365, 30) if ordinary else log_uniform(rng, 1e-6, 100)
    t = 0.0 if rng.random() < 0.6 else log_uniform(rng, 0.01, 10)
    kernel, twin = build_kernel(family, rng, span, t + span)
    d = kernel.dim
    root = rng.normal(size=(d, rng.integers(1, d + 1))) if d > 1 else np.ones((1, 1))
    size = log_uniform(rng, 1e-4, 1) / max(span, 1) ** 1.5 if ordinary else log_uniform(rng, 1e-12, 1e8)
    curve = build_curve(rng, t, t + span, d, ordinary)
    return Case(family, vw.VolterraWishart(kernel), twin, size * root @ root.T / d, t, t + span, *curve)


def with_error(X, case, method):
    curve = X._forward(case.t, case.forward)
    weight = _checks.weight("w", case.w, X.d)
    value, error = _transform.log_transform(
        X._handle, method_handle(method), curve, weight, case.t, case.T, quiet=True
    )
    return float(value), float(error)


def rivals(case):
    """Values and errors by routes that differ from the default in the solver, or else in the assembly."""
    kernel, galerkin, riccati = case.X.kernel, vw.Galerkin(RTOL / 30), vw.Riccati(RTOL / 30)
    if case.family == "fBm" and case.t == 0:
        covariance = fbm_covariance(kernel.hurst, kernel.scale)
        yield with_error(vw.QuadraticGaussian(covariance, hurst=kernel.hurst), case, galerkin)
    elif case.family == "fBm":
        yield with_error(vw.VolterraWishart(vw.Volterra(kernel, kernel.hurst)), case, galerkin)
    elif case.family == "bridge":
        yield with_error(vw.VolterraWishart(case.twin), case, galerkin)
    elif case.family in ("exponentials", "matrix exponential"):
        yield with_error(case.X, case, galerkin)
        loose, tight = (log_transform_by_ode(kernel, case.w, case.forward, case.knots, r) for r in (1e-11, 1e-12))
        yield tight, abs(loose - tight)
    elif case.family == "8 to 20 factors":
        if not callable(case.forward):  # a thousand states on each piece of a curve would take minutes
            yield with_error(case.X, case, riccati)
        parts = (vw.Convolution(power_law(part.hurst, part.scale), part.hurst) for part in kernel.parts)
        yield with_error(vw.VolterraWishart(vw.Diagonal(*parts)), case, galerkin)
    else:
        yield with_error(vw.VolterraWishart(case.twin), case, riccati)


def judge(case):
    """The verdict, and the error over the tolerance. It is "unchecked" if no other route is accurate enough."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        w = case.w if case.X.d > 1 else case.w.item()
        value = case.X.log_laplace(w, case.T, t=case.t, forward=case.forward)
    if any(issubclass(warning.category, vw.AccuracyWarning) for warning in caught):
        return "warned", math.nan
    allowed = max(RTOL * abs(value), 1e-14)
    for truth, error in rivals(case):
        if abs(value - truth) > allowed + error:
            return "wrong", abs(value - truth) / allowed
        if error <= allowed:
            return "within", abs(value - truth) / allowed
    return "unchecked", math.nan
