"""The Fredholm object. Its bilinear form is checked against the transform, which is quadratic in the curve."""

import math
from functools import cache

import numpy as np

import vwishart as vw
from sweep import Check, entry
from sweep.term_structure import crowded_rule, fine_transform

RTOL, POINTWISE = 1e-8, 1e-6


class Case:
    def __init__(self, draw, spans=(0, np.inf), **kernel_options):
        self.t, self.span = draw.start(), float(np.clip(draw.span(), *spans))
        self.T = self.t + self.span
        self.kernel, self.twin = draw.kernel(self.T, **kernel_options)
        self.d = self.kernel.dim
        self.w = np.atleast_2d(draw.weight(self.d, self.span))
        self.g0, self.knots = draw.curve(self.t, self.T, 0.3 * draw.rng.normal(size=self.d))
        self.X = vw.VolterraWishart(self.kernel, self.g0)

    def operator(self):
        return self.X.fredholm(self.w, self.T, t=self.t)

    def transform(self, forward):
        return fine_transform(self.twin or self.kernel, self.w, self.t, self.T, forward)

    def mean(self, s):
        values = self.g0(s) if callable(self.g0) else np.multiply.outer(np.ones_like(s), self.g0)
        return np.reshape(values, (*np.shape(s), self.d))

    def form(self, f, h, f_size, h_size):
        """⟨f, Ψh⟩ by polarisation, for functions of about these sizes, enlarged until φ is a small part."""
        size = 10 * max(
            1.0, math.sqrt(np.abs(self.kernel.covariance(*[self.t + self.span / 2] * 2, self.t)).max())
        )
        a, b = size / f_size, size / h_size
        (plus, first), (minus, second) = (
            fine_transform(self.kernel, self.w, self.t, self.T, lambda s, c=c: a * f(s) + c * h(s))
            for c in (b, -b)
        )
        return (plus - minus) / (4 * a * b), (first + second) / (4 * a * b)


@entry(*(f"Fredholm.{name}" for name in ("log_laplace", "laplace", "theta", "logdet", "det", "error")), share=0.6)
def stored_transform(draw):
    case = Case(draw)
    centred, whole = cache(lambda: case.transform(0.0)), cache(lambda: case.transform(case.g0))

    def mapped(truth, function, slope):
        value, error = truth()
        return function(value), abs(slope(value)) * error

    yield Check("Fredholm.log_laplace", lambda: case.operator().log_laplace(case.g0), whole, RTOL, 1e-14)
    yield Check("Fredholm.theta", lambda: case.operator().theta, whole, RTOL, 1e-14)
    yield Check(
        "Fredholm.laplace",
        lambda: case.operator().laplace(case.g0),
        lambda: mapped(whole, np.exp, np.exp),
        RTOL,
        RTOL,
    )
    yield Check(
        "Fredholm.logdet",
        lambda: case.operator().logdet,
        lambda: mapped(centred, lambda phi: -2 * phi, lambda _: 2),
        RTOL,
        2e-14,
    )
    yield Check(
        "Fredholm.det",
        lambda: 1 / case.operator().det,
        lambda: mapped(centred, lambda phi: np.exp(2 * phi), lambda phi: 2 * np.exp(2 * phi)),
        RTOL,
        RTOL,
    )

    def measured_error():
        F = case.X.fredholm(case.w, case.T, t=case.t, method=vw.Nystrom(12))
        return abs(F.phi - centred()[0]), centred()[1]

    yield Check(
        "Fredholm.error",
        lambda: case.X.fredholm(case.w, case.T, t=case.t, method=vw.Nystrom(12)).error,
        measured_error,
        RTOL,
        2e-14 + 2 * RTOL * abs(centred()[0]),
    )


@entry("Fredholm.Lambda", "Fredholm.Gamma", share=0.5)
def exponentials(draw):
    case = Case(draw)
    x, y = (draw.pick(0.0, 1.0, 1.0, 1.0) * draw.log_uniform(0.1, 300) / case.span for _ in range(2))
    a, b = draw.rng.normal(size=(2, case.d))
    size = np.abs(case.w).max() * np.abs(a).sum() * case.span / (1 + x * case.span)

    def decay(rate, vector):
        return lambda s: np.multiply.outer(np.exp(-rate * (s - case.t)), vector)

    level = np.abs(case.mean(np.linspace(case.t, case.T, 9))).max()
    yield Check(
        "Fredholm.Lambda",
        lambda: a @ np.reshape(case.operator().Lambda(x), case.d),
        lambda: case.form(decay(x, a), case.mean, 1, level),
        POINTWISE,
        POINTWISE * size * level * case.d,
        gain=np.abs(a).sum(),
    )
    yield Check(
        "Fredholm.Gamma",
        lambda: a @ np.reshape(case.operator().Gamma(x, y), (case.d, case.d)) @ b,
        lambda: case.form(decay(x, a), decay(y, b), 1, 1),
        POINTWISE,
        0 if case.d == 1 else POINTWISE * size * np.abs(b).sum(),
        gain=np.abs(a).sum() * np.abs(b).sum(),
    )


@entry("Fredholm.psi", "Fredholm.resolvent", "Fredholm.apply", share=0.15)
def points(draw):
    case = Case(draw, (0.01, 10))
    d, w = case.d, case.w
    s, u = (min(case.t + case.span * draw.pick(1.0, *draw.rng.random(3)), case.T) for _ in range(2))
    a, b = draw.rng.normal(size=(2, d))
    middle = case.t + case.span / 2
    variance = np.abs(case.kernel.covariance(middle, middle, case.t)).max()
    values, vectors = np.linalg.eigh(w)
    root = vectors * np.sqrt(np.maximum(values, 0) * (values > 1e-14 * values[-1])) @ vectors.T

    def section(point, vector):
        return lambda z: np.reshape(case.kernel.covariance(z, point, case.t), (*np.shape(z), d, d)) @ vector

    def tilted(left, right):
        sizes = variance * np.abs(left).sum(), variance * np.abs(right).sum()
        value, error = case.form(section(s, left), section(u, right), *sizes)
        return left @ section(u, right)(s) + 2 * value, 2 * error

    def applied():
        level = np.abs(case.mean(np.linspace(case.t, case.T, 9))).max()
        value, error = case.form(section(s, w @ a), case.mean, variance * np.abs(w @ a).sum(), level)
        return -a @ w @ case.mean(s) - 2 * value, 2 * error

    # With a′ = √w·a, ψ is −R: one truth serves both.
    truth = cache(lambda: 2 * np.array(tilted(w @ a, w @ b)))
    allowed = 4 * POINTWISE * variance * np.abs(w @ a).sum() * np.abs(w @ b).sum()
    yield Check(
        "Fredholm.psi",
        lambda: a @ np.reshape(case.operator().psi(s, u), (d, d)) @ b,
        truth,
        POINTWISE,
        allowed,
        gain=np.abs(a).sum() * np.abs(b).sum(),
    )
    yield Check(
        "Fredholm.resolvent",
        lambda: -a @ root @ np.reshape(case.operator().resolvent(s, u), (d, d)) @ root @ b,
        truth,
        POINTWISE,
        allowed,
        gain=np.abs(a @ root).sum() * np.abs(root @ b).sum(),
    )
    bound = 4 * variance * case.span * np.abs(w).max() * d * np.abs(w @ a).sum() * np.abs(case.mean(middle)).max()
    yield Check(
        "Fredholm.apply",
        lambda: a @ np.reshape(case.operator().apply(case.g0, s), d),
        applied,
        POINTWISE,
        POINTWISE * bound,
        gain=np.abs(a).sum(),
    )


@entry("Fredholm.eigenvalues", "Fredholm.eigenfunctions", share=0.03)
def eigenpairs(draw):
    """The leading pair, against its own equation by quadrature."""
    case = Case(draw, families=("Riemann–Liouville", "fBm", "exponentials", "bridge"))
    F, w, s = case.operator(), case.w[0, 0], case.t + case.span * draw.rng.uniform(0.3, 0.7)

    @cache
    def applied():
        """∫ C(s, u)·w·e(u) du at two resolutions, and e(s)."""
        sums = []
        for n in (32, 44):
            nodes, weights = crowded_rule([case.t, s, case.T], n)
            sums.append(w * weights @ (case.kernel.covariance(s, nodes, case.t) * F.eigenfunctions(nodes)[:, 0]))
        return np.array([sums[1], abs(sums[1] - sums[0])]), F.eigenfunctions(s)[0]

    yield Check(
        "Fredholm.eigenvalues",
        lambda: F.eigenvalues[:1],
        lambda: applied()[0] / [applied()[1], abs(applied()[1])],
        1e-6,
    )
    yield Check(
        "Fredholm.eigenfunctions", lambda: F.eigenfunctions(s)[:1], lambda: applied()[0] / F.eigenvalues[0], 1e-6
    )
