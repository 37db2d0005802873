"""Kernels and curves for the probes: free combinations, with the exact values at which code changes its path."""

import functools
import math
import operator

import numpy as np

import vwishart as vw

YEARLY = 2 * math.pi


def size(draw, low, high, *exact):
    """Log-uniform, or one time in four one of the `exact` values."""
    if exact and draw.rng.random() < 0.25:
        return draw.pick(*exact)
    return draw.log_uniform(low, high)


def correlation(draw):
    """Anywhere, or next to ±1."""
    if draw.rng.random() < 0.7:
        return draw.pick(0.0, *[draw.rng.uniform(-1, 1)] * 5)
    return draw.pick(-1, 1) * (1 - size(draw, 1e-4, 0.1, 0.0))


def hurst(draw):
    return 0.5 if draw.rng.random() < 0.15 else draw.hurst()


def horizon(draw, longest=30.0):
    return draw.log_uniform(*draw.pick((0.1, 5), (0.1, 5), (1 / 365, longest)))


def _term_with_states(draw):
    rate, scale = size(draw, 0.03, 50, 0.0), draw.pick(1, 1, -1) * draw.log_uniform(0.2, 6)
    kind = draw.pick("exponential", "exponential", "oscillation", "oscillation", "hump")
    if kind == "exponential":
        return vw.Exponential(rate, scale)
    if kind == "hump":
        return vw.Humped(scale, draw.rng.uniform(-3, 3), rate)
    frequency = size(draw, 0.3, 15, YEARLY, 2 * YEARLY)
    return vw.DampedOscillation(rate / 10, frequency, draw.pick(0.0, draw.rng.uniform(-3, 3)), scale)


def _rough_term(draw):
    H, scale, rate = hurst(draw), draw.log_uniform(0.3, 2), draw.log_uniform(0.01, 20)
    kind = draw.pick(*[vw.RiemannLiouville] * 3, vw.TemperedFractional, vw.MittagLeffler, vw.ShiftedFractional)
    if kind is vw.RiemannLiouville:
        return kind(H, scale)
    return kind(H, 0.03 / rate if kind is vw.ShiftedFractional else rate, scale)


def kernel_with_states(draw, most=3):
    """A sum of exponentials, oscillations and humps, of either sign."""
    terms = [_term_with_states(draw) for _ in range(draw.rng.integers(1, most + 1))]
    return functools.reduce(operator.add, terms)


def any_kernel(draw, fbm=True):
    kind = draw.pick("states", "states", "rough", "rough", "both", "fBm" if fbm else "rough")
    if kind == "states":
        return kernel_with_states(draw, 2)
    if kind == "fBm":
        return vw.FractionalBrownian(hurst(draw))
    return _rough_term(draw) if kind == "rough" else _rough_term(draw) + _term_with_states(draw)


def with_deviation(kernel, T, deviation):
    """The kernel, scaled so that X has about this standard deviation on [0, T]."""
    times = T * np.array([0.4, 1.0])
    return float(f"{deviation / math.sqrt(np.abs(kernel.covariance(times, times)).max()):.2g}") * kernel


def curve(draw, start, end, level):
    """A number, or a curve from time 0 whose knots crowd into [start, end]."""
    kind = draw.pick("constant", "constant", "linear", "step")
    if kind == "constant":
        return level
    inner = np.unique(start + (end - start) * draw.rng.uniform(0.002, 0.998, draw.rng.integers(1, 4)))
    times = np.r_[0, inner, end + 100]
    return vw.Curve(times, level * draw.rng.uniform(0.5, 1.5, len(times)), kind=kind)


def with_a_knot(given, time, end):
    """The same number or curve, as a curve that has a knot at this time too."""
    if not isinstance(given, vw.Curve):
        return vw.Curve([0, time, end + 100], [given] * 3)
    times = np.union1d(given.times, time)
    return vw.Curve(times, given(times), kind=given.kind)
