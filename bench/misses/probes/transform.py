"""The transform and its derivatives, of processes and of covariances."""

from functools import partial

import numpy as np
from sweep import Check

import vwishart as vw
from misses import answers, inputs
from misses.trial import probe

RTOL, FLOOR, TIGHT = 1e-8, 1e-14, 1e-10
DERIVATIVE_RTOL = 1e-6


def process(draw):
    T = inputs.horizon(draw, 50)
    X = vw.VolterraWishart(inputs.any_kernel(draw), inputs.curve(draw, 0, T, inputs.size(draw, 0.01, 3, 0.0)))
    w = draw.log_uniform(*draw.pick((1e-3, 10), (1e-9, 1e7))) / max(T, 1) ** 2
    return X, w, T


def by_both_methods(X, w, T, **state):
    has_states = not isinstance(X.kernel, vw.FractionalBrownian)
    for method in [vw.Riccati(TIGHT), vw.Galerkin(TIGHT)] if has_states else [vw.Galerkin(TIGHT)]:
        yield answers.claimed(X.log_laplace(w, T, method=method, **state), TIGHT, FLOOR)


@probe()
def routes(draw):
    X, w, T = process(draw)
    state = draw.pick({}, {}, {"t": T * draw.rng.uniform(0, 0.99), "forward": X.g0})
    methods = [None, vw.Galerkin(), vw.Galerkin(1e-5)]
    methods += [] if isinstance(X.kernel, vw.FractionalBrownian) else [vw.Riccati(), vw.Riccati(factors=6)]
    method = draw.pick(None, *methods)
    rtol, second = RTOL if method is None else method.rtol, partial(by_both_methods, X, w, T, **state)
    call = partial(X.log_laplace, w, T, method=method, **state)
    yield Check("VolterraWishart.log_laplace", call, second, rtol, FLOOR, relation="each method, tighter")

    def exponentials():
        return ((np.exp(value), np.exp(value) * np.expm1(error) + 1e-300) for value, error in second())

    call, of_logarithm = partial(X.laplace, w, T, method=method, **state), abs(call()) * rtol + FLOOR
    yield Check("VolterraWishart.laplace", call, exponentials, 1.1 * of_logarithm, relation="each method, tighter")


@probe(0.5)
def batches(draw):
    X, w, T = process(draw)
    spacing = np.geomspace(draw.log_uniform(1e-6, 0.5), 1, draw.pick(20, 60, 200))
    weights, ends = np.broadcast_arrays(*draw.pick((w * spacing, T), (w, T * spacing)))
    chosen = draw.rng.integers(len(spacing), size=3)

    def alone():
        return answers.claimed(np.array([X.log_laplace(weights[i], ends[i]) for i in chosen]), RTOL, FLOOR)

    def together():
        return X.log_laplace(weights, ends)[chosen]

    yield Check("VolterraWishart.log_laplace", together, alone, RTOL, FLOOR, relation="a call alone")


@probe(0.7)
def derivatives(draw):
    X, w, T = process(draw)
    name, index, value, moved = answers.entry_of(draw, X)
    step, size = answers.step_for(name, value, T), abs(X.log_laplace(w, T))

    def second():
        yield from answers.differences(lambda change: next(by_both_methods(moved(change), w, T)), step)

    def derivative():
        return np.asarray(X.sensitivities(w, T)[name])[index]

    scale = np.abs(X.sensitivities(w, T)[name]).max() + 0.01 * size / max(abs(value), 0.01)
    atol = DERIVATIVE_RTOL * scale + FLOOR / step
    yield Check("VolterraWishart.sensitivities", derivative, second, 0, atol, relation="differences")


def smooth_covariance(draw):
    """Stationary and analytic, so that the Gauss–Legendre rule gives its eigenvalues to rounding."""
    frequency, width = inputs.size(draw, 0.3, 10, 0.0), inputs.size(draw, 0.01, 10, 0.0)
    if draw.rng.random() < 0.7:
        return lambda s, u: np.exp(-width * (s - u) ** 2) * np.cos(frequency * (s - u))
    return lambda s, u: np.cos(frequency * (s - u)) / (1 + width * (s - u) ** 2)


@probe(0.5)
def covariances(draw):
    covariance, T = smooth_covariance(draw), draw.log_uniform(0.1, 15)
    X, w = vw.QuadraticGaussian(covariance), draw.log_uniform(1e-3, 10)

    def by_quadrature(of_eigenvalues):
        def on(count):
            nodes, weights = vw.gauss_legendre(count)
            times, roots = T * (nodes + 1) / 2, np.sqrt(w * T * weights / 2)
            return of_eigenvalues(np.linalg.eigvalsh(roots[:, None] * covariance(times[:, None], times) * roots))

        coarse, fine = on(130), on(200)
        return fine, 3 * abs(fine - coarse) + 1e-12 * abs(fine)

    transform = partial(by_quadrature, lambda values: -0.5 * np.log1p(2 * values).sum())
    variance = partial(by_quadrature, lambda values: 2 * (values**2).sum())
    about = {"relation": "quadrature"}
    yield Check("QuadraticGaussian.log_laplace", partial(X.log_laplace, w, T), transform, RTOL, FLOOR, **about)
    yield Check("IntegralLaw.var", lambda: X.integral(w, T).var(), variance, 1e-6, **about)


def broken_function(draw, T):
    """A function of the lag with a jump, a kink or a cusp, which only a `Convolution` resolves."""
    cut, size, power = T * draw.rng.uniform(0.01, 0.99), draw.log_uniform(1e-6, 3), draw.pick(0, 1, 1, 2, 0.5)
    return lambda lag: np.exp(-lag / T) + size * (lag < cut) * np.abs(1 - lag / cut) ** power


@probe(0.5)
def broken_kernels(draw):
    T, g0 = draw.log_uniform(0.1, 10), inputs.size(draw, 0.01, 3, 0.0)
    k, w, s = broken_function(draw, T), draw.log_uniform(1e-3, 100) / T**2, T * draw.rng.uniform(0.05, 1)
    X, twin = vw.VolterraWishart(vw.Volterra(lambda t, s: k(t - s)), g0), vw.VolterraWishart(vw.Convolution(k), g0)
    name, of, rtol = draw.pick(
        ("VolterraWishart.log_laplace", lambda X: X.log_laplace(w, T), RTOL),
        ("VolterraWishart.terminal_laplace", lambda X: X.terminal_laplace(w, T), 10 * RTOL),
        ("Kernel.covariance", lambda X: X.kernel.covariance([s, T], T), 1e-9),
        ("IntegralLaw.std", lambda X: X.integral(w, T).std(), 1e-6),
        ("Fredholm.Gamma", lambda X: X.fredholm(w, T).Gamma(0.0, 0.0), 1e-6),
    )
    yield Check(name, partial(of, X), lambda: answers.claimed(of(twin), rtol), rtol, relation="as a convolution")


@probe(0.5)
def cancelling_terms(draw):
    rate, gap, T = draw.log_uniform(0.01, 10), 2.0 ** -int(draw.rng.uniform(5, 45)), draw.log_uniform(0.1, 10)
    gap, w = (rate + gap) - rate, draw.log_uniform(1e-3, 100)  # as rounding leaves it
    X = vw.VolterraWishart(vw.SumOfExponentials([1 / gap, -1 / gap], [rate, rate + gap]), 0.2)
    twin = vw.VolterraWishart(vw.Convolution(lambda lag: -np.exp(-rate * lag) * np.expm1(-gap * lag) / gap), 0.2)
    name, of, rtol = draw.pick(
        ("VolterraWishart.log_laplace", lambda X: X.log_laplace(w, T), RTOL),
        ("VolterraWishart.sensitivities", lambda X: X.sensitivities(w, T)["w"], DERIVATIVE_RTOL),
        ("Kernel.covariance", lambda X: X.kernel.covariance(T, T), 1e-9),
        ("IntegralLaw.var", lambda X: X.integral(w, T).var(), 1e-6),
    )
    yield Check(name, partial(of, X), lambda: answers.claimed(of(twin), rtol), rtol, relation="without cancelling")


@probe(0.5)
def large_weights(draw):
    """Brownian motion, whose transform and resolvent are known however large w is."""
    T, root = draw.log_uniform(0.1, 30), draw.log_uniform(1, 1e5)
    X, w, s = vw.VolterraWishart(vw.Constant()), root**2 / 2, T * draw.log_uniform(1e-4, 1)
    variance = (
        -np.expm1(-2 * root * s) * (1 + np.exp(-2 * root * (T - s))) / (2 * root * (1 + np.exp(-2 * root * T)))
    )
    logarithm = -0.5 * (np.logaddexp(root * T, -root * T) - np.log(2))
    name, call, truth, rtol, scale = draw.pick(
        ("VolterraWishart.log_laplace", partial(X.log_laplace, w, T, method=vw.Galerkin()), logarithm, RTOL, 0),
        ("Fredholm.psi", lambda: X.fredholm(w, T).psi(s, s), 2 * w * w * variance, 1e-6, w * w * T),
        ("Fredholm.Gamma", lambda: X.fredholm(w, T).Gamma(0.0, 0.0), -root / 2 * np.tanh(root * T), 1e-6, 0),
    )
    yield Check(name, call, lambda: (truth, 1e-13 * abs(truth)), rtol, rtol * scale, relation="a closed form")


@probe(0.5)
def horizon_after_a_break(draw):
    X, w, T = process(draw)
    cut, size, power = T * draw.rng.uniform(0.05, 0.95), draw.rng.uniform(-1, 1), draw.pick(0, 0, 1)
    X = vw.VolterraWishart(X.kernel, lambda s: 1 + size * (s > cut) * (s / cut - 1) ** power)

    def second():
        yield from answers.differences(lambda change: next(by_both_methods(X, w, T + change)), 0.005 * T)

    def derivative():
        return X.sensitivities(w, T)["T"]

    atol = (0.01 * DERIVATIVE_RTOL * abs(X.log_laplace(w, T)) + FLOOR) / T
    yield Check("VolterraWishart.sensitivities", derivative, second, DERIVATIVE_RTOL, atol, relation="differences")
