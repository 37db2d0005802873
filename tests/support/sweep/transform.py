"""The conditional transform, against routes that differ from the default in the solver or else in the assembly."""

import functools
from dataclasses import dataclass, replace

import mpmath as mp
import numpy as np
from finite_difference import difference
from riccati_ode import log_transform_by_ode

import vwishart as vw
from sweep import Check, entry, exempt
from sweep.draws import FAMILIES
from sweep.frame import UNDERSTATEMENT, with_warnings
from vwishart import _checks, _transform
from vwishart._core.transform import MethodHandle
from vwishart.methods import method_handle

RTOL = 1e-8
FINITE_STATE = ("exponentials", "stiff", "matrix exponential")
NO_RICCATI = ("fBm", "bridge", "kinked")
DEAR = ("kinked", "user Volterra", "8 to 20 factors")
WITH_STATES = (
    *FINITE_STATE,
    "oscillating",
    "Riemann–Liouville",
    "tempered, shifted, Mittag-Leffler",
    "sums",
    "stars",
)

exempt("they return an argument or its shape", "VolterraWishart.d", "VolterraWishart.m", "QuadraticGaussian.mean")
exempt("they return an argument", "VolterraWishart.g0", "SteinStein.x0")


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


def build_case(draw, families=tuple(FAMILIES)):
    t, span = draw.start(), draw.span()
    kernel, twin = draw.kernel(t + span, families)
    curve = draw.curve(t, t + span, draw.pick(0, 0.3, 0.3, 0.3) * draw.rng.normal(size=kernel.dim))
    return Case(draw.family, kernel, twin, draw.weight(kernel.dim, span), t, t + span, *curve)


def with_error(kernel, case, method, rtol=RTOL / 3):
    """log L and its error by a method, or by the default one at `rtol`."""
    handle = MethodHandle("automatic", rtol) if method is None else method_handle(method)
    X = vw.VolterraWishart(kernel)
    curve = X._forward(case.t, case.forward)
    weight = _checks.weight("w", case.w, X.d)
    value, error = _transform.log_transform(X._handle, handle, curve, weight, case.t, case.T, quiet=True)
    # An estimate that misses the tolerance would be a warning's, which is only promised to within a factor.
    return float(value), float(error) * (UNDERSTATEMENT if error > max(RTOL * abs(value), 1e-14) else 1)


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
            # A twin does not declare its singularity at time 0, so an estimate that misses is only an order of
            # size.
            value, error = with_error(case.twin, case, galerkin)
            yield value, 10 * error
    else:
        yield with_error(case.kernel, case, riccati)


def remembered(generate):
    """The same truths for several checks, each computed once."""
    source, known = generate(), []

    def replay():
        yield from known
        for pair in source:
            known.append(pair)
            yield pair

    return replay


def exponentials(truths):
    return lambda: ((np.exp(value), np.exp(value) * error) for value, error in truths())


@entry("VolterraWishart.log_laplace", "VolterraWishart.laplace", share=3)
def log_laplace(draw):
    case = build_case(draw)
    X, truths = vw.VolterraWishart(case.kernel), remembered(lambda: rivals(case))
    arguments = {"w": case.w, "T": case.T, "t": case.t, "forward": case.forward}
    found = []

    def call():
        found.append(X.log_laplace(**arguments))
        return found[0]

    yield Check("VolterraWishart.log_laplace", call, truths, RTOL, 1e-14)
    if found[0] > -700:
        rtol = RTOL * abs(found[0]) + 1e-14
        yield Check("VolterraWishart.laplace", lambda: X.laplace(**arguments), exponentials(truths), rtol)


@entry("VolterraWishart.log_laplace", share=0.15)
def batches(draw):
    """Interpolated and shared work, against single calls at a tighter tolerance."""
    case = build_case(draw, tuple(family for family in FAMILIES if family not in DEAR))
    X, span, chosen = vw.VolterraWishart(case.kernel), case.T - case.t, draw.rng.integers(60, size=3)
    ends = np.minimum(case.t + span * np.arange(1, 61) / 60, case.T)
    sizes = np.geomspace(0.01, 1, 60)
    runs = {
        "T": (case.w, ends, [replace(case, T=ends[i]) for i in chosen]),
        "w": (np.multiply.outer(sizes, case.w), case.T, [replace(case, w=sizes[i] * case.w) for i in chosen]),
    }
    for w, T, singles in runs.values():
        yield Check(
            "VolterraWishart.log_laplace",
            lambda w=w, T=T: X.log_laplace(w, T, t=case.t, forward=case.forward)[chosen],
            lambda singles=singles: tuple(np.transpose([with_error(one.kernel, one, None) for one in singles])),
            RTOL,
            1e-14,
            one_contract=False,
        )


@entry("VolterraWishart.fredholm", share=0.15)
def fredholm(draw):
    case = build_case(draw, ("Riemann–Liouville", "exponentials", "tempered, shifted, Mittag-Leffler"))
    X = vw.VolterraWishart(case.kernel)
    yield Check(
        "VolterraWishart.fredholm",
        lambda: -0.5 * X.fredholm(case.w, case.T, t=case.t).logdet,
        lambda: with_error(case.kernel, replace(case, forward=0.0), vw.Riccati(RTOL / 10)),
        RTOL,
        1e-14,
    )


def curve_at(curve, time, d):
    return np.broadcast_to(np.ravel(curve(time) if callable(curve) else curve), d)


def wishart_transform(C, g, u):
    """log E exp(−XᵀuX) for X ~ N(g, C), and its rounding."""
    values, vectors = np.linalg.eigh(np.atleast_2d(u))
    root = vectors * np.sqrt(np.maximum(values, 0))
    spectrum, axes = np.linalg.eigh(2 * root.T @ np.atleast_2d(C) @ root)
    value = -0.5 * np.log1p(spectrum).sum() - ((g @ root @ axes) ** 2 / (1 + spectrum)).sum()
    # The largest eigenvalue's rounding is in the least too, and through that in the mean's form.
    from_spectrum = spectrum.max() * (1 + abs(value) / (1 + spectrum.min()))
    return value, 1e-15 * len(g) * (from_spectrum + values.max() * g @ g + abs(value))


@entry("VolterraWishart.terminal_laplace", share=2)
def terminal_laplace(draw):
    case = build_case(draw)
    X = vw.VolterraWishart(case.kernel)

    def truth():
        # At its pin a bridge's twin is 0/0.
        kernel = case.kernel if case.twin is None or case.family == "bridge" else case.twin
        C = kernel.covariance(case.T, case.T, case.t)
        value, error = wishart_transform(C, curve_at(case.forward, case.T, X.d), case.w)
        return np.exp(value), np.exp(value) * (error + 1e-9 * abs(value))

    call = functools.partial(X.terminal_laplace, case.w, case.T, t=case.t, forward=case.forward)
    yield Check("VolterraWishart.terminal_laplace", call, truth, 1e-7, 1e-300)


def moved_entry(value, index, number):
    if isinstance(value, vw.Curve):
        return vw.Curve(value.times, moved_entry(value.values, index, number), axis=value.axis)
    if not np.ndim(value):
        return number
    changed = np.array(value)
    changed[index] = number
    return changed


def bumps(draw, case):
    """For a few entries: the name, the index, a function from the entry to the case, its value and its scale."""
    parameters = case.kernel.parameters
    for name in draw.rng.permutation(list(parameters))[:2]:
        index = tuple(draw.rng.integers(np.shape(parameters[name]))) if np.ndim(parameters[name]) else ()
        value = np.asarray(parameters[name])[index]

        def with_parameter(number, name=name, index=index):
            return replace(
                case, kernel=case.kernel.replace(**{name: moved_entry(parameters[name], index, number)})
            )

        scale = min(abs(value), 1 - value) if name.endswith("hurst") else abs(value)
        if name.endswith("frequency"):
            scale = min(scale, 10 / (case.T - case.t))
        if case.family == "cancelling":  # a step must be small beside the difference of the two terms
            scale = min(case.T - case.t, 1) if name == "weights" else np.ptp(parameters[name])
        if scale > 0 and not (name.endswith("pin") and value < 1.5 * case.T):
            yield name, index, with_parameter, value, scale
    span = case.T - case.t
    if case.T - case.knots[-2] > 0.05 * span:
        # The curve may end at T, and the derivative is from the left.
        yield "T", (), lambda number: replace(case, T=number), case.T, -min(span, 10) / 10
    if isinstance(case.forward, vw.Curve):
        index = tuple(draw.rng.integers(case.forward.values.shape))

        def with_knot(number):
            return replace(case, forward=moved_entry(case.forward, index, number))

        yield "forward", index, with_knot, case.forward.values[index], 30.0


@entry("VolterraWishart.sensitivities", share=0.6)
def sensitivities(draw):
    case = build_case(draw, tuple(family for family in FAMILIES if family != "8 to 20 factors"))
    slopes = functools.partial(
        vw.VolterraWishart(case.kernel).sensitivities, case.w, case.T, t=case.t, forward=case.forward
    )

    def value_of(moved):
        return with_error(moved.kernel, moved, None, rtol=1e-10)

    size = abs(value_of(case)[0])
    yield Check(
        "VolterraWishart.sensitivities",
        lambda: np.vdot(slopes()["w"], case.w),
        lambda: difference(lambda z: value_of(replace(case, w=z * case.w)), 1.0, 0.02),
        1e-6,
        1e-8 * size + 1e-14,
    )
    found, stated = with_warnings(slopes)
    if stated is not None:
        return
    for name, index, moved, value, scale in bumps(draw, case):
        yield Check(
            "VolterraWishart.sensitivities",
            lambda name=name, index=index: np.asarray(found[name])[index],
            lambda moved=moved, value=value, scale=scale: difference(
                lambda number: value_of(moved(number)), value, 0.02 * scale
            ),
            1e-6,
            1e-6 * np.abs(found[name]).max() + (1e-8 * size + 1e-14) / min(abs(scale), 1),
            one_contract=False,
        )


@entry("VolterraWishart.riccati", share=0.2)
def riccati(draw):
    case = build_case(draw, WITH_STATES)
    X, times = vw.VolterraWishart(case.kernel, case.forward), case.t + (case.T - case.t) * np.array([0, 0.7])
    galerkin = vw.Galerkin(RTOL / 3)
    truth = np.transpose([with_error(case.kernel, replace(case, t=t), galerkin) for t in times])
    yield Check(
        "VolterraWishart.riccati",
        lambda: X.riccati(case.w, case.T, t=times).theta,
        lambda: tuple(truth),
        RTOL,
        RTOL * abs(truth[0, 0]) + 1e-14,
        one_contract=False,
    )


@entry("RiccatiSolution.log_laplace", "RiccatiSolution.laplace", share=0.5)
def riccati_states(draw):
    case = build_case(draw, ("exponentials",))
    X = vw.VolterraWishart(case.kernel, case.forward)
    # A state adds its own decay to the forward curve.
    state = 0.2 * draw.rng.normal(size=len(case.kernel.rates))

    def forward(s):
        decay = np.exp(-np.multiply.outer(np.maximum(s - case.t, 0), case.kernel.rates)) @ state
        return np.reshape(case.forward(s) if callable(case.forward) else case.forward, -1) + decay

    def solution():
        return X.riccati(case.w, case.T, t=case.t)

    value, error = with_error(case.kernel, replace(case, forward=forward), vw.Galerkin(RTOL / 3))
    yield Check(
        "RiccatiSolution.log_laplace", lambda: solution().log_laplace(state), lambda: (value, error), RTOL, 1e-14
    )
    as_transform, rtol = exponentials(lambda: [(value, error)]), RTOL * abs(value) + 1e-14
    yield Check("RiccatiSolution.laplace", lambda: solution().laplace(state), as_transform, rtol, 1e-300)


@entry(
    *(f"QuadraticGaussian.{name}" for name in ("log_laplace", "laplace", "terminal_laplace", "sensitivities")),
    share=0.25,
)
def by_covariance(draw):
    """fBm and the Ornstein–Uhlenbeck process from their covariance functions, against their kernels."""
    T, H, rate = draw.span(), draw.hurst(), draw.log_uniform(0.01, 10)
    draw.family, kernel, covariance = draw.pick(
        ("fBm", vw.FractionalBrownian(H), lambda s, u: 0.5 * (s ** (2 * H) + u ** (2 * H) - (u - s) ** (2 * H))),
        (
            "exponentials",
            vw.Exponential(rate),
            lambda s, u: -np.exp(rate * (s - u)) * np.expm1(-2 * rate * s) / (2 * rate),
        ),
    )
    (mean, _), w = draw.curve(0.0, T, 0.3), draw.weight(1, T)
    G, X = (
        vw.QuadraticGaussian(covariance, mean, H if draw.family == "fBm" else 0.5),
        vw.VolterraWishart(kernel, mean),
    )
    value, error = with_error(kernel, Case(draw.family, kernel, None, w, 0.0, T, mean, []), None, rtol=RTOL / 10)
    yield Check("QuadraticGaussian.log_laplace", lambda: G.log_laplace(w, T), lambda: (value, error), RTOL, 1e-14)
    as_transform = exponentials(lambda: [(value, error)])
    yield Check(
        "QuadraticGaussian.laplace", lambda: G.laplace(w, T), as_transform, RTOL * abs(value) + 1e-14, 1e-300
    )
    yield Check(
        "QuadraticGaussian.terminal_laplace",
        lambda: G.terminal_laplace(w, T),
        lambda: (np.exp(wishart_transform(covariance(T, T), curve_at(mean, T, 1), w)[0]), 0.0),
        1e-10,
        1e-300,
    )
    yield Check(
        "QuadraticGaussian.sensitivities",
        lambda: G.sensitivities(w, T)["w"],
        lambda: (lambda slope: (slope, 3e-7 * abs(slope)))(X.sensitivities(w, T)["w"]),
        1e-6,
    )


@entry("gauss_legendre", share=0.25)
def gauss_legendre(draw):
    n = int(draw.log_uniform(2, 500))
    i = int(draw.rng.integers(n))

    def truth():
        with mp.workdps(30):
            x = mp.cos(mp.pi * (n - i - 0.25) / (n + 0.5))
            for _ in range(6):
                before, value = mp.mpf(1), x
                for k in range(1, n):
                    before, value = value, ((2 * k + 1) * x * value - k * before) / (k + 1)
                slope = n * (before - x * value) / (1 - x * x)
                x -= value / slope
            return np.array([x, 2 / ((1 - x * x) * slope**2)], dtype=float), 0.0

    yield Check("gauss_legendre", lambda: np.array(vw.gauss_legendre(n))[:, i], truth, 1e-14, 1e-20)
