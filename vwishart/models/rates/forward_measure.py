"""X under the forward measure, whose density is proportional to exp(−∫ₜᵀ tr(w XXᵀ) ds). It is still Gaussian."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from vwishart import _accuracy, _transform
from vwishart._bilinear import BilinearForm
from vwishart._core import kernels as core_kernels
from vwishart._core import riccati as core_riccati
from vwishart._gaussian import Gaussian
from vwishart._types import Array
from vwishart.curves import BoundCurve
from vwishart.methods import AUTOMATIC

TOLERANCE = 1e-6
_BACKWARD = np.array([49 / 20, -6, 15 / 2, -20 / 3, 15 / 4, -6 / 5, 1 / 6])  # a sixth-order first derivative


def _by_moments(X: Gaussian, curve: BoundCurve, w: Array, t: float, T: float) -> tuple[Array, float]:
    """E[X_T X_Tᵀ] for each scenario, and its relative error."""
    form, end = BilinearForm(X._handle, w, t, T, _accuracy.DEFAULT_RTOL), np.array([T])
    prior, mean = form.covariances(end, end)[0], curve.at(end)[:, 0]
    error = 0.0
    if not form.trivial:
        section, alpha = form.covariance_section(T), X._handle.hurst + 0.5
        size = float(np.abs(prior).max())
        shrink, first = form.evaluate(section, section, TOLERANCE / 10, size / 2, 12 * alpha - 2)
        size = float(np.abs(mean).max(initial=0)) + math.sqrt(size)
        pull, second = form.against_curve(section, curve, TOLERANCE / 10, size / 2)
        prior, mean, error = prior + 2 * shrink, mean + 2 * pull, max(first, second)
    return X.m * prior + mean @ mean.swapaxes(1, 2), error


def _by_differences(X: Gaussian, curve: BoundCurve, w: Array, t: float, T: float) -> Array:
    """−∂ log L/∂T. The transform is exact for finitely many states, however stiff, and smooth between knots."""
    knots = curve.on(t, T).knots
    step = min((T - t) / 400, (T - knots[knots < T - 1e-4 * (T - t)].max(initial=t)) / 6)
    values, _ = _transform.log_transform(X._handle, AUTOMATIC, curve, w, t, T - step * np.arange(7))
    return np.asarray(-values.reshape(-1, 7) @ _BACKWARD / step)


def expected_rates(
    X: Gaussian, curve: BoundCurve, w: Array, forms: Sequence[Array], t: float, ends: Array
) -> Array:
    """E[tr(u X_T X_Tᵀ)] under each T's forward measure, of shape (forms u, scenarios, ends)."""
    result, worst = np.empty((len(forms), math.prod(curve.batch), len(ends))), 0.0
    finite = core_riccati.markov_class(X._handle) == "finite"
    shares = np.array([np.trace(u) / (np.trace(w) or 1) for u in forms])
    parallel = all(np.allclose(u, share * w, rtol=1e-14, atol=0) for u, share in zip(forms, shares, strict=True))
    for i, T in enumerate(ends):
        moments, error = _by_moments(X, curve, w, t, T)
        result[:, :, i] = np.einsum("uab,sab->us", np.array(forms), moments)
        if error > TOLERANCE and finite and parallel:
            result[:, :, i], error = np.outer(shares, _by_differences(X, curve, w, t, T)), 0.0
        worst = max(worst, error)
    _accuracy.check("the forward rate", 1.0, worst, TOLERANCE)
    return result


def exposures(X: Gaussian, curve: BoundCurve, w: Array, t: float, ends: Array) -> Array:
    """∫ K(s, t)ᵀ (Ψ g_t)(s) ds, which is half of d log L/dW_t, of shape (scenarios, ends, d, m)."""
    result, worst = np.zeros((math.prod(curve.batch), len(ends), X.d, X.m)), 0.0
    for i, T in enumerate(ends):
        if core_riccati.markov_class(X._handle) == "finite":
            linear = core_riccati.solve(X._handle, X._handle, w, np.array([t]), T, curve.on(t, T))[1][0]
            result[:, i] = (linear @ core_riccati.matrices(X._handle)[1]).swapaxes(1, 2)
            continue
        if not np.isfinite(core_kernels.values(X._handle, np.array([T]), np.array([t]))).all():
            raise ValueError(f"t must be positive for this kernel, which is infinite at s = 0; got {t}")
        form = BilinearForm(X._handle, w, t, T, _accuracy.DEFAULT_RTOL)
        section = form.kernel_section()
        scale = 0.01 * form.bound(section, curve)
        result[:, i], error = form.against_curve(section, curve, TOLERANCE, scale, 4 * X._handle.hurst + 2)
        worst = max(worst, error)
    _accuracy.check("the yield covariance", 1.0, worst, 10 * TOLERANCE)
    return result
