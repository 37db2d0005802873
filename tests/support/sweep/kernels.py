"""Kernels' values, covariances, stars and approximations."""

import math

import mpmath
import numpy as np
from panels import by_lag, covariance_by_panels, panel_rule

import vwishart as vw
from sweep.draws import SCALAR
from sweep.frame import Check, entry, exempt, with_warnings

exempt("it is the size of the matrices that were given", "Kernel.dim")

RTOL = 1e-9


def stated_breaks(draw, kernel, T):
    """A drawn ramp or box is positive up to one lag, which bisection finds."""
    if draw.family != "kinked":
        return []
    low, high = 0.0, T
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if kernel(middle, 0.0) > 0 else (low, middle)
    return [high]


def even_panels(draw, span):
    """Enough for the fastest oscillation that is drawn."""
    return 8 + math.ceil(span * (0.5 if draw.market else 12))


@entry("Kernel.covariance")
def covariance(draw):
    t = draw.start()
    T = t + draw.span()
    kernel, twin = draw.kernel(T)
    s = t + (T - t) * draw.rng.uniform(0.3, 0.99)
    u = draw.pick(s, s + (T - s) * draw.log_uniform(1e-9, 1), T)
    plain = twin if draw.family == "cancelling" else kernel
    # A star is dear, and has no singularity to speak of. Its panels need only reach under the fastest layer.
    depths = (20, 24, 28) if draw.family == "stars" else (60, 120, 180)
    breaks = stated_breaks(draw, kernel, T)

    def truth():
        # What lies under the last panel falls geometrically with the depth, so Aitken's step sums it.
        even = even_panels(draw, s - t)
        first, second, third = (covariance_by_panels(plain, s, u, t, even, breaks, depth) for depth in depths)
        finer = covariance_by_panels(plain, s, u, t, even + 3, breaks, depths[2])
        ratio = np.abs(third - second).max() / max(np.abs(second - first).max(), 1e-300)
        tail = (third - second) * ratio / (1 - ratio) if ratio < 0.9 else np.abs(third - second) * 1e3
        error = np.abs(finer - third).max() + np.abs(tail).max() * (ratio if kernel.dim == 1 else 1)
        return np.squeeze(third + tail), error + 1e-13 * np.abs(third).max()

    size = max(by_variance(kernel, s, t), by_variance(kernel, u, t))
    yield Check("Kernel.covariance", lambda: kernel.covariance(s, u, t), truth, RTOL, RTOL * size)


def by_variance(kernel, time, t):
    """The largest variance, which is the scale of a covariance."""
    return np.abs(covariance_by_panels(kernel, time, time, t, 8, depth=12)).max()


def formula(kernel, t, s):
    """K(t, s) in mpmath, for the kernels with a special function in them."""
    lag, H = mpmath.mpf(t) - s, mpmath.mpf(kernel.hurst)
    power = kernel.scale * lag ** (H - 0.5) * mpmath.rgamma(H + 0.5)
    if isinstance(kernel, vw.FractionalBrownian):
        factor = mpmath.sqrt(mpmath.gamma(2 * H + 1) * mpmath.sinpi(H))
        return factor * power * mpmath.hyp2f1(H - 0.5, 0.5 - H, H + 0.5, -lag / s)
    if isinstance(kernel, vw.MittagLeffler):
        return kernel.scale * mpmath.invertlaplace(lambda z: 1 / (z ** (H + 0.5) + kernel.rate), lag, degree=150)
    if isinstance(kernel, vw.TemperedFractional):
        return power * mpmath.exp(-kernel.rate * lag)
    if isinstance(kernel, vw.ShiftedFractional):
        return power * (1 + kernel.shift / lag) ** (H - 0.5)
    return power


@entry("Kernel.__call__")
def values(draw):
    s = draw.log_uniform(1e-3, 10)
    t = s + draw.span()
    families = ("Riemann–Liouville", "fBm", "tempered, shifted, Mittag-Leffler", "matrix exponential")
    kernel = draw.kernel(t, families).kernel

    def truth():
        with mpmath.workdps(30):
            if kernel.dim == 1:
                return float(formula(kernel, t, s)), 0.0
            flow = mpmath.expm(mpmath.matrix(kernel.rate.tolist()) * (s - mpmath.mpf(t)))
            return np.array(flow.tolist(), float) @ kernel.scale, 0.0

    yield Check(
        "Kernel.__call__", lambda: kernel(t, s), truth, RTOL, 1e-14 * np.abs(kernel(t, (s + t) / 2)).max() + 1e-14
    )


@entry("Kernel.star")
def star(draw):
    s = draw.log_uniform(1e-2, 3)
    lag = draw.span()
    families = tuple(family for family in SCALAR if family not in ("stars", "kinked", "cancelling", "bridge"))
    outer = draw.kernel(s + lag, families).kernel
    inner = draw.kernel(s + lag, (*families, "kinked")).kernel
    breaks = np.array(stated_breaks(draw, inner, s + lag))

    def terms(even):
        near, first = panel_rule(lag / 2, even, breaks, 50)
        far, second = panel_rule(lag / 2, even, lag - breaks, 50)
        inside, outside = np.r_[near, lag - far], np.r_[lag - near, far]
        return np.r_[first, second] * (by_lag(outer, outside, s + inside) * by_lag(inner, inside, s)).ravel()

    coarse, fine = terms(2 * even_panels(draw, lag)), terms(2 * even_panels(draw, lag) + 3)
    size = np.abs(fine).sum()
    truth = fine.sum(), abs(fine.sum() - coarse.sum()) + 1e-13 * size
    # The promise is relative to the kernel's size, so a value far under the peak keeps the rounding of that.
    peak = np.abs(with_warnings(lambda: outer.star(inner)(s + lag * np.geomspace(1e-6, 1, 13), s))[0]).max()
    atol = 1e-2 * RTOL * size + 1e-14 * peak
    yield Check("Kernel.star", lambda: outer.star(inner)(s + lag, s), lambda: truth, RTOL, atol)


@entry("approximate_by_exponentials", share=0.3)
def approximation(draw):
    T = draw.span()
    kernel = draw.kernel(T, ("Riemann–Liouville", "tempered, shifted, Mittag-Leffler", "sums")).kernel
    factors = int(draw.rng.integers(1, 25))

    def truth():
        finite = vw.approximate_by_exponentials(kernel, T, factors=factors).kernel
        distances = []
        for count in (1500, 2200):
            lags, weights = panel_rule(T, 8 * even_panels(draw, T), np.geomspace(1e-25 * T, T, count), 50)
            exact = by_lag(kernel, lags).ravel()
            distances.append(weights @ np.abs(exact - by_lag(finite, lags).ravel()) / (weights @ np.abs(exact)))
        return distances[1], abs(distances[1] - distances[0])

    def call():
        return vw.approximate_by_exponentials(kernel, T, factors=factors).error

    yield Check("approximate_by_exponentials", call, truth, 0.01, 1e-12)
